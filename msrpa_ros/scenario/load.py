"""Makes a `Scenario` from a file, from keys given in Python, or from another scenario.

`_Reader` reads the top-level keys in turn, and leaves the larger ones to the `read_*.py` modules.
"""

import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

from msrpa_ros.errors import InputError, find_intended, list_some, quote, suggest
from msrpa_ros.formats import limits
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.formats.yaml_io import Located, read_yaml
from msrpa_ros.protocol.follower import NO_QUORUM_RULES
from msrpa_ros.protocol.formation import DEFAULT
from msrpa_ros.protocol.robustness import find_threshold, percolate
from msrpa_ros.protocol.values import MAX_DIMENSION
from msrpa_ros.scenario import read_formation, read_graph, read_links, read_reference, read_robots
from msrpa_ros.scenario.fields import Field, drop_defaults
from msrpa_ros.scenario.model import Scenario, Timeouts
from msrpa_ros.scenario.names import assign_ros_names
from msrpa_ros.scenario.read_adversaries import read_adversaries
from msrpa_ros.scenario.read_map import MAP, STRAIGHT, fit_to_map, read_map
from msrpa_ros.scenario.read_rule import read_rule
from msrpa_ros.share import find_bundled_scenarios

#: The newest version of the file format that can be read.
VERSION = 1
#: A scenario's top-level keys, in the order in which they are saved.
KEYS = (
    *("version", "graph", "leaders", "f", "eta", "input_bound", "periods", "seed", "reference"),
    *("initial", "adversaries", "on_no_quorum", "timing", "rate", "offsets", "frame", "links"),
    *("heading", "shapes", "shape_changes", "change_speed", "hosts", "clock_host", "robots"),
    *("obstacles", "map", "timeouts", "rule", "begin", "route"),
)
TIMINGS = ("lockstep", "realtime", "clockless")
#: Steps a second, wherever there must be a rate and none is given.
DEFAULT_RATE = 10.0
#: Defaults that are not saved, so that writing one does not change a scenario's fingerprint.
_UNSAVED = {"rule": {"kind": "msrpa"}, "begin": "running", "route": STRAIGHT}
#: The keys that may name a data file.
_FROM_FILES = ("graph", "reference", "map")
#: Words that users may write for a top-level key, each with the key that they mean.
_SYNONYMS = {
    **dict.fromkeys(("liars", "attackers", "malicious", "byzantine", "faulty"), "adversaries"),
    **dict.fromkeys(("network", "topology"), "graph"),
    **dict.fromkeys(("trajectory", "target", "goal", "waypoints"), "reference"),
    **dict.fromkeys(("steps", "duration"), "periods"),
    "formation": "offsets",
}
#: The keys within each section, to tell a user who wrote one at the top level where it belongs.
_SECTIONS: dict[str, Collection[str]] = {
    "graph": {key for keys in read_graph.KEYS.values() for key in keys} | {"extra_edges"},
    "reference": {key for keys in read_reference.KEYS.values() for key in keys},
    "robots": read_robots.KEYS,
    "links": read_links.KEYS,
}


def load_scenario(scenario: Scenario | str | Path, **overrides: Any) -> Scenario:
    """Read and validate a scenario, with some of its settings replaced.

    Args:
        scenario: The path of a YAML file, the name of a bundled scenario, or a `Scenario`. A
            `Scenario` is left unchanged, and none of its files is read again.
        **overrides: Top-level settings of docs/scenarios.md. Each replaces the whole setting.

    Returns:
        A new `Scenario`.

    Raises:
        InputError: If a file cannot be read, or a setting is wrong.

    >>> load_scenario("paper_bounded", eta="auto", adversaries="2:silent")
    <Scenario paper_bounded: 14 agents, f=2, eta=4>
    """
    if isinstance(scenario, Scenario):
        return _reread(scenario, drop_defaults(scenario.resolved) | overrides, replaced=overrides)
    path = _find_file(scenario)
    keys = read_yaml(path)
    if not isinstance(keys, Located):
        raise InputError(f"{path}: not a scenario: write keys, such as graph, leaders and f")
    for key, value in overrides.items():
        keys[key] = value
        keys.lines.pop(key, None)
    return _read_scenario(path.stem, Field(keys, str(path), path.parent))


def make_scenario(**keys: Any) -> Scenario:
    """Make a scenario without a file, from the settings that a file would have.

    Args:
        **keys: The settings of docs/scenarios.md, of which `graph`, `leaders` and `f` are required.
            `graph` may also be a networkx graph or a square array, `reference` a function of the
            period, an adversary a subclass of `Adversary`, and `rule` a subclass of `Rule`.
            Relative paths start at the working folder.

    Returns:
        A `Scenario` whose name is "scenario".

    Raises:
        InputError: If a setting is missing or wrong.

    >>> import networkx
    >>> make_scenario(graph=networkx.complete_graph(5), leaders=[0, 1, 2], f=1)
    <Scenario scenario: 5 agents, f=1, eta=2>
    """
    return _read_scenario("scenario", Field(keys, "scenario", Path.cwd()))


def amend_scenario(scenario: Scenario, change: Mapping[str, Any]) -> Scenario:
    """Return a copy of the scenario with the settings in `change`, and no others, altered.

    Unlike with `load_scenario`, `{"graph": {"k": 3}}` keeps the rest of `graph`, and `extra_edges`
    are added to any that the graph has already.
    """
    keys = drop_defaults(scenario.resolved)
    for key, value in change.items():
        if key == "graph" and "extra_edges" in value:
            value = {"extra_edges": [*keys[key].get("extra_edges", []), *value["extra_edges"]]}
        keys[key] = keys[key] | value if key in _SECTIONS else value
    return _reread(scenario, keys, replaced=())


def as_scenario(scenario: Scenario | str | Path) -> Scenario:
    """Return a `Scenario` unchanged, or load the one that a path or a bundled name stands for."""
    return scenario if isinstance(scenario, Scenario) else load_scenario(scenario)


def add_default_rate(scenario: Scenario) -> Scenario:
    """Return the scenario, or if it sets no steps a second, a copy that runs at `DEFAULT_RATE`.

    A run without a rate goes as fast as it can, which robots could not follow.
    """
    return scenario if scenario.rate else load_scenario(scenario, rate=DEFAULT_RATE)


def _find_file(scenario: str | Path) -> Path:
    """Return the file at the given path, or else the file of the bundled scenario of that name."""
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(
            f"got {quote(scenario)} as a scenario: give a path or a bundled name, "
            "or make one from keys with make_scenario"
        )
    path, bundled = Path(scenario), find_bundled_scenarios()
    with suppress(RuntimeError):  # no such user, so ~ is part of the name
        path = path.expanduser()
    try:
        if path.exists() and not path.is_dir():
            return path
    except OSError as error:
        raise InputError(f"{scenario}: {error.strerror}: check the path") from None
    name = str(scenario).removesuffix(".yaml")
    if name not in bundled:
        raise InputError(f"{scenario}: no such file or bundled scenario: {suggest(name, bundled)}")
    return bundled[name]


def _reread(scenario: Scenario, keys: Mapping[str, Any], replaced: Collection[str]) -> Scenario:
    """Make a new scenario from `keys`, an altered copy of the settings of `scenario`.

    No graph, table or map file is read again, so the remarks on how each was read are carried over,
    unless the top-level setting that named the file is among those `replaced`.
    """
    new = _read_scenario(scenario.name, Field(keys, scenario.name, Path.cwd()))
    if "periods" in replaced:  # a note may say how much of a recording is played
        replaced = [*replaced, "reference"]
    kept = {key: scenario.notes_on[key] for key in _FROM_FILES if key not in replaced}
    assumptions = new.assumptions if "graph" in replaced else scenario.assumptions
    return replace(new, notes_on={**new.notes_on, **kept}, assumptions=assumptions)


def _read_scenario(name: str, root: Field) -> Scenario:
    """Validate `root`, which holds all of a scenario's settings, and return the `Scenario`."""
    version = root.get("version", VERSION)
    if version.as_int(1) > VERSION:
        raise version.make_error(f"this release reads version {VERSION}: upgrade msrpa_ros")
    _refuse_unknown_keys(root)
    attributes = vars(_Reader(root))
    for key in KEYS:  # put the keys in order, without those that have an unsaved default
        if (value := root.resolved.pop(key, None)) != _UNSAVED.get(key):
            root.resolved[key] = value
    return Scenario(name=name, resolved=root.resolved, **attributes)


def _refuse_unknown_keys(root: Field) -> None:
    """Raise an InputError for an unknown top-level setting, with a hint at what was meant."""
    for key, field in (entry for entry in root.list_entries() if entry[0] not in KEYS):
        if homes := [f"`{name}`" for name, keys in _SECTIONS.items() if key in keys]:
            raise field.make_error(f"unknown key here: put it inside {' or '.join(homes)}")
        if (word := find_intended(key, [*KEYS, *_SYNONYMS])) in _SYNONYMS:
            raise field.make_error(f"unknown key: did you mean {_SYNONYMS[word]!r}?")
    root.allow_only(*KEYS)


class _Reader:
    """Reads a scenario's settings into attributes, each of which becomes a field of `Scenario`.

    The order matters, since what a setting means may depend on those that were read before it.
    """

    def __init__(self, root: Field) -> None:
        notes: dict[str, list[str]] = {key: [] for key in (*_FROM_FILES, "shapes")}
        self.notes_on = notes

        # Who hears whom, and when.
        reference = root.get("reference", "constant")
        self.tolerance = read_reference.read_tolerance(reference)
        self.graph, notes["graph"], self.assumptions = read_graph.read_graph(root, self.tolerance)
        with root.get("graph").blame():
            self.names = assign_ros_names(self.graph.agents)
        self.leaders = root.get("leaders").as_agents(self.graph.index)
        if len(self.leaders) == len(self.graph.agents):
            raise root.get("leaders").make_error("every agent leads: leave at least one to follow")
        self.f = root.get("f").as_int(0, limits.AGENTS)
        self.input_bound = root.read_optional("input_bound", Field.as_positive)
        self.periods = root.get("periods", 40).as_int(0)
        self.seed = root.get("seed", 0).as_int(0, limits.WHOLE)
        self.links = read_links.read_links(root.get("links"), self.graph, self.seed)
        self.eta = self._read_eta(root)
        self.timing = root.get("timing", "lockstep").as_choice(TIMINGS)
        self.rate = self._read_rate(root)
        self.rate_given = root.get("rate").given

        # Where the swarm goes. `course` is the reference of the formation's centre alone.
        seconds = self.eta / self.rate if self.rate else None
        course = read_reference.read_reference(
            reference, self.input_bound, self.periods, seconds, notes["reference"]
        )
        dimension = len(course(0))
        self.shapes = read_formation.read_shapes(root, self.graph, dimension)
        self.formation = read_formation.read_formation(root, self.graph, self.shapes, course)
        self.shape_changes = changes = read_formation.read_changes(
            root, self.formation, course, self.input_bound, notes["shapes"]
        )
        self.robots = read_robots.read_robots(root, self.graph)
        self.map = root.read_optional("map", read_map, notes["map"])
        self.route = root.get("route", STRAIGHT).as_choice((STRAIGHT, MAP))
        course = fit_to_map(root, course, self.map, self.robots, self.shapes)
        with reference.blame():
            self.reference = read_formation.add_posture(
                course, self.formation, changes, self.periods
            )
        start = self.reference(0)

        # How the agents run.
        self.hosts, self.clock_host = self._read_hosts(root.get("hosts"), root.get("clock_host"))
        self.rule = read_rule(root.get("rule", "msrpa"))
        self.begin = root.get("begin", "running").as_choice(("running", "stopped"))
        self.initial = read_formation.read_initial(root, self.graph, start, dimension, self.seed)
        self.adversaries = read_adversaries(root, self.graph.index, start, dimension)
        self.on_no_quorum = root.get("on_no_quorum", "hold").as_choice(NO_QUORUM_RULES)
        self.frame = root.get("frame", "map").as_text("a frame's name")
        self.timeouts = self._read_timeouts(root.get("timeouts"))

    def _read_eta(self, root: Field) -> int:
        """Read the scenario's `eta`, and return the number of steps in a period.

        `auto` takes enough steps for the leaders' value to reach every follower over the edges that
        no outage or radio range cuts. If those do not suffice it counts on all edges, and failing
        that it takes the paper's bound: one more than the number of followers.
        """
        field, graph = root.get("eta", "auto"), self.graph
        # Here only distances matter. The reference, which sets the dimension, may depend on eta.
        shapes: read_formation.Shapes = {DEFAULT: {}}
        if self.links.range:
            shapes = read_formation.read_shapes(root, graph, MAX_DIMENSION)
        if not isinstance(field.raw, str) or field.raw.isdigit():
            return field.as_int(1)
        if field.raw != "auto":
            raise field.ask_for("auto, or a whole number of at least 1")
        field.keep("auto")
        sure = read_links.SureEdges(graph, self.names, self.links, shapes, self.periods)
        leaders, r = [graph.index[a] for a in self.leaders], find_threshold(self.f, self.tolerance)
        safe = (percolate(edges.sends_to, leaders, r).safe_eta for edges in (sure, graph))
        return next(filter(None, safe), len(graph.agents) - len(leaders) + 1)

    def _read_rate(self, root: Field) -> float | None:
        """Return the steps in a second, or None for a lockstep run that goes as fast as it can."""
        rate = root.get("rate", 0 if self.timing == "lockstep" else DEFAULT_RATE)
        if self.timing == "lockstep" and isinstance(rate.raw, str | Real) and rate.raw in (0, "0"):
            return None
        return rate.as_number(1e-6, 1e6)

    def _read_hosts(self, field: Field, clock: Field) -> tuple[dict[str, list[AgentId]], str]:
        """Read the setting `hosts`, and return each host's agents and the base station's name.

        `clock` is the setting `clock_host`, which names the base station, by default the first
        host. Without `hosts`, both results are empty.
        """
        hosts: dict[str, list[AgentId]] = {}
        placed: dict[AgentId, str] = {}
        for key, item in field.list_entries():
            hosts[str(key)] = item.as_agents(self.graph.index, least=0)
            for agent in hosts[str(key)]:
                if (first := placed.setdefault(agent, str(key))) != str(key):
                    raise item.make_error(f"agent {agent} is on {first} already: keep one place")
        if not hosts:
            clock.forbid("there are no `hosts`: add them, or remove this key")
            return {}, ""
        if missing := [agent for agent in self.graph.agents if agent not in placed]:
            raise field.make_error(f"agents {list_some(missing)} have no host: place every agent")
        clock.raw = str(clock.raw) if clock.given else next(iter(hosts))
        return hosts, clock.as_choice(hosts)

    def _read_timeouts(self, field: Field) -> Timeouts:
        """Read `timeouts`: how many seconds nodes wait for each other.

        The defaults grow with the size of the swarm.
        """
        field.allow_only(*Timeouts.__dataclass_fields__)
        agents = len(self.names)
        discovery = 120 if len(self.hosts) > 1 else max(30, agents / 4)  # hosts start one by one
        return Timeouts(
            discovery=field.get("discovery", discovery).as_number(0.1, 1e6),
            step=field.get("step", max(2, agents / 25)).as_number(0.5, 1e6),
            clock=field.get("clock", 120).as_number(1, 1e6),
        )
