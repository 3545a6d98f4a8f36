"""From a file or a few keys to a Scenario."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msrpa_ros.errors import InputError, advice
from msrpa_ros.protocol.follower import NO_QUORUM_RULES
from msrpa_ros.protocol.robustness import percolate
from msrpa_ros.scenario import limits, read_deployment
from msrpa_ros.scenario.fields import Field
from msrpa_ros.scenario.graph import Graph
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.names import AgentId, ros_names
from msrpa_ros.scenario.read_adversaries import read_adversaries
from msrpa_ros.scenario.read_graph import read_graph
from msrpa_ros.scenario.read_places import read_initial, read_offsets
from msrpa_ros.scenario.read_reference import read_reference
from msrpa_ros.scenario.yaml_io import Located, read_yaml
from msrpa_ros.share import bundled_scenarios

VERSION = 1
KEYS = (
    *("version", "graph", "leaders", "f", "eta", "input_bound", "periods", "seed", "reference"),
    *("initial", "adversaries", "on_no_quorum", "timing", "rate", "offsets", "frame", "links"),
    *("hosts", "clock_host", "robots", "timeouts"),
)
DEFAULT_REALTIME_RATE = 10.0


def load_scenario(scenario: str | Path, **overrides: Any) -> Scenario:
    """Read a scenario file, or a bundled scenario by name. `overrides` replace its keys.

    >>> load_scenario("paper_bounded", eta="auto", adversaries="2:silent")
    <Scenario paper_bounded: 14 agents, f=2, eta=4>
    """
    path = find_scenario(scenario)
    keys = read_yaml(path)
    if not isinstance(keys, Located):
        raise InputError(f"{path}: not a scenario: write keys, such as graph, leaders and f")
    for key, value in overrides.items():
        keys[key] = value
        keys.lines.pop(key, None)
    return read_scenario(keys, path.stem, str(path), path.parent)


def make_scenario(**keys: Any) -> Scenario:
    """Make a scenario from the keys that a file would have.

    `graph` may be a networkx graph, `reference` a function of the period, and an adversary a
    subclass of `Adversary`.

    >>> import networkx
    >>> make_scenario(graph=networkx.complete_graph(5), leaders=[0, 1, 2], f=1)
    <Scenario scenario: 5 agents, f=1, eta=2>
    """
    return read_scenario(keys, "scenario", "scenario", Path.cwd())


def find_scenario(scenario: str | Path) -> Path:
    path, bundled = Path(scenario).expanduser(), bundled_scenarios()
    try:
        if path.exists() and not path.is_dir():
            return path
    except OSError as error:
        raise InputError(f"{scenario}: {error.strerror}: check the path") from None
    name = str(scenario).removesuffix(".yaml")
    if name not in bundled:
        raise InputError(f"{scenario}: no such file or bundled scenario: {advice(name, bundled)}")
    return bundled[name]


def read_scenario(keys: Mapping[str, Any], name: str, file: str, folder: Path) -> Scenario:
    root = Field(keys, file, folder)
    version = root.get("version", VERSION)
    if version.whole(1) > VERSION:
        raise version.error(f"this release reads version {VERSION}: upgrade msrpa_ros")
    root.only(*KEYS)

    notes: list[str] = []
    graph = read_graph(root, notes)
    with root.get("graph").blamed():
        names = ros_names(graph.agents)
    leaders = root.get("leaders").agents(graph.index)
    if len(leaders) == len(graph.agents):
        raise root.get("leaders").error("every agent leads: leave at least one to follow")
    f = root.get("f").whole(0, limits.AGENTS)
    eta = _eta(root.get("eta", "auto"), graph, leaders, f)
    input_bound = root.get("input_bound").optional_positive()
    periods = root.get("periods", 40).whole(0)
    seed = root.get("seed", 0).whole(0, limits.WHOLE)
    reference = read_reference(root.get("reference", "constant"), input_bound, notes)
    start = reference(0)
    timing = root.get("timing", "lockstep").choice(("lockstep", "realtime"))
    realtime = timing == "realtime"
    rate = root.get("rate", DEFAULT_REALTIME_RATE if realtime else None)
    hosts, clock_host = read_deployment.read_hosts(root, graph)
    return Scenario(
        name=name,
        graph=graph,
        leaders=leaders,
        f=f,
        eta=eta,
        input_bound=input_bound,
        periods=periods,
        seed=seed,
        reference=reference,
        initial=read_initial(root.get("initial"), graph, start, seed),
        adversaries=read_adversaries(root.get("adversaries"), graph.index, len(start)),
        on_no_quorum=root.get("on_no_quorum", "hold").choice(NO_QUORUM_RULES),
        timing=timing,
        rate=rate.number(1e-6, 1e6) if rate.raw not in (None, 0, "0") or realtime else None,
        offsets=read_offsets(root.get("offsets"), graph, len(start)),
        frame=root.get("frame", "map").text("a frame's name"),
        links=read_deployment.read_links(root.get("links"), graph, seed),
        hosts=hosts,
        clock_host=clock_host,
        robots=read_deployment.read_robots(root.get("robots"), graph),
        timeouts=read_deployment.read_timeouts(root.get("timeouts"), len(names), len(hosts) > 1),
        names=names,
        notes=notes,
        resolved={key: root.resolved[key] for key in KEYS if key in root.resolved},
    )


def _eta(field: Field, graph: Graph, leaders: list[AgentId], f: int) -> int:
    if field.raw == "auto":
        field.keep("auto")
        reach = percolate(graph.sends_to, [graph.index[leader] for leader in leaders], 2 * f + 1)
        return reach.safe_eta or len(graph.agents) - len(leaders) + 1  # the paper's
    if isinstance(field.raw, str) and not field.raw.isdigit():
        raise field.expected("auto, or a whole number of at least 1")
    return field.whole(1)
