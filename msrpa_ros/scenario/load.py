"""From a file or a few keys to a Scenario.

Hints for a scenario's keys that are spelt correctly, but are the wrong word or misplaced.
"""

import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

from msrpa_ros.errors import InputError, find_intended, quote, suggest
from msrpa_ros.formats import limits
from msrpa_ros.formats.yaml_io import Located, read_yaml
from msrpa_ros.protocol.follower import NO_QUORUM_RULES
from msrpa_ros.protocol.formation import DEFAULT
from msrpa_ros.protocol.robustness import Adjacency, percolate, threshold
from msrpa_ros.protocol.values import MAX_DIMENSION
from msrpa_ros.scenario import read_deployment, read_graph, read_reference, read_robots
from msrpa_ros.scenario.fields import Field
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.names import ros_names
from msrpa_ros.scenario.plain import live_keys
from msrpa_ros.scenario.read_adversaries import read_adversaries
from msrpa_ros.scenario.read_formation import (
    read_changes,
    read_formation,
    read_initial,
    read_shapes,
    with_formation,
)
from msrpa_ros.scenario.read_map import read_map, read_route, with_route
from msrpa_ros.scenario.read_rule import read_rule
from msrpa_ros.scenario.sure_edges import SureEdges
from msrpa_ros.share import bundled_scenarios

_OTHER_WORDS = {
    **dict.fromkeys(("liars", "attackers", "malicious", "byzantine", "faulty"), "adversaries"),
    **dict.fromkeys(("network", "topology"), "graph"),
    **dict.fromkeys(("trajectory", "target", "goal", "waypoints"), "reference"),
    **dict.fromkeys(("steps", "duration"), "periods"),
    "formation": "offsets",
}
_SECTIONS: dict[str, Collection[str]] = {
    "graph": {key for keys in read_graph.KEYS.values() for key in keys} | {"extra_edges"},
    "reference": {key for keys in read_reference.KEYS.values() for key in keys},
    "robots": read_robots.KEYS,
    "links": read_deployment.LINK_KEYS,
}


def refuse_misplaced(root: Field, known: Collection[str]) -> None:
    """Refuse a key that belongs within a section, or that is another word for a `known` one."""
    for key, field in root.entries():
        if key in known:
            continue
        if homes := [f"`{name}`" for name, keys in _SECTIONS.items() if key in keys]:
            raise field.error(f"unknown key here: put it inside {' or '.join(homes)}")
        if (word := find_intended(key, [*known, *_OTHER_WORDS])) in _OTHER_WORDS:
            raise field.error(f"unknown key: did you mean {_OTHER_WORDS[word]!r}?")


VERSION = 1
KEYS = (
    *("version", "graph", "leaders", "f", "eta", "input_bound", "periods", "seed", "reference"),
    *("initial", "adversaries", "on_no_quorum", "timing", "rate", "offsets", "frame", "links"),
    *("heading", "shapes", "shape_changes", "change_speed"),
    *("hosts", "clock_host", "robots", "obstacles", "map", "timeouts", "rule", "begin"),
    "route",
)
_FROM_FILES = ("graph", "reference", "map")
TIMINGS = ("lockstep", "realtime", "clockless")
BEGINNINGS = ("running", "stopped")
#: Steps a second, wherever there must be a rate and none is given.
DEFAULT_RATE = 10.0


def load_scenario(scenario: Scenario | str | Path, **overrides: Any) -> Scenario:
    """Read a scenario file, or a bundled scenario by name. `overrides` replace its keys.

    Given a `Scenario`, it returns another with those keys replaced, and reads no file again.

    >>> load_scenario("paper_bounded", eta="auto", adversaries="2:silent")
    <Scenario paper_bounded: 14 agents, f=2, eta=4>
    """
    if isinstance(scenario, Scenario):
        return revised(scenario, live_keys(scenario) | overrides, replaced=overrides)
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


def revised(scenario: Scenario, keys: Mapping[str, Any], replaced: Collection[str]) -> Scenario:
    """Read changed `live_keys`. What was guessed about a file holds until its key is replaced."""
    new = read_scenario(keys, scenario.name, scenario.name, Path.cwd())
    if "periods" in replaced:  # a note may say how much of a recording is played
        replaced = [*replaced, "reference"]
    kept = {key: scenario.notes_on[key] for key in _FROM_FILES if key not in replaced}
    guesses = new if "graph" in replaced else scenario
    return replace(new, notes_on={**new.notes_on, **kept}, assumptions=guesses.assumptions)


def as_scenario(scenario: Scenario | str | Path) -> Scenario:
    """Take a scenario as it is, and load a path or a bundled name."""
    return scenario if isinstance(scenario, Scenario) else load_scenario(scenario)


def paced(scenario: Scenario) -> Scenario:
    """Return the scenario as it runs with robots, which cannot follow one that has no rate."""
    return scenario if scenario.rate else load_scenario(scenario, rate=DEFAULT_RATE)


def find_scenario(scenario: str | Path) -> Path:
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(
            f"got {quote(scenario)} as a scenario: give a path or a bundled name, "
            "or make one from keys with make_scenario"
        )
    path, bundled = Path(scenario), bundled_scenarios()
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


def read_scenario(keys: Mapping[str, Any], name: str, file: str, folder: Path) -> Scenario:
    root = Field(keys, file, folder)
    version = root.get("version", VERSION)
    if version.whole(1) > VERSION:
        raise version.error(f"this release reads version {VERSION}: upgrade msrpa_ros")
    refuse_misplaced(root, KEYS)
    root.only(*KEYS)

    notes: dict[str, list[str]] = {key: [] for key in (*_FROM_FILES, "shapes")}
    assumptions: list[str] = []
    followed = root.get("reference", "constant")
    tolerance = read_reference.read_tolerance(followed)
    graph = read_graph.read_graph(root, notes["graph"], assumptions, tolerance)
    with root.get("graph").blamed():
        names = ros_names(graph.agents)
    leaders = root.get("leaders").agents(graph.index)
    if len(leaders) == len(graph.agents):
        raise root.get("leaders").error("every agent leads: leave at least one to follow")
    f = root.get("f").whole(0, limits.AGENTS)
    input_bound = root.get("input_bound").optional_positive()
    periods = root.get("periods", 40).whole(0)
    seed = root.get("seed", 0).whole(0, limits.WHOLE)
    links = read_deployment.read_links(root.get("links"), graph, seed)
    # Here only distances matter. The reference, which sets the dimension, may depend on eta.
    places = read_shapes(root, graph, MAX_DIMENSION) if links.range else {DEFAULT: {}}
    sure = SureEdges(graph, names, links, places, periods).sends_to
    led_by = [graph.index[leader] for leader in leaders]
    eta = _eta(root.get("eta", "auto"), [sure, graph.sends_to], led_by, threshold(f, tolerance))
    timing = root.get("timing", "lockstep").choice(TIMINGS)
    rate = _rate(root, timing)
    seconds = eta / rate if rate else None
    course = read_reference.read_reference(
        followed, input_bound, periods, seconds, notes["reference"]
    )
    dimension = len(course(0))
    shapes = read_shapes(root, graph, dimension)
    formation = read_formation(root, graph, shapes, course)
    changes = read_changes(root, formation, course, input_bound, notes["shapes"])
    robots, grid = read_robots.read_robots(root, graph), read_map(root.get("map"), notes["map"])
    route = read_route(root, grid, course)
    course = with_route(followed, course, route, grid, robots, shapes)
    with followed.blamed():
        reference = with_formation(course, formation, changes, periods)
    start = reference(0)
    hosts, clock_host = read_deployment.read_hosts(root, graph)
    if (rule := read_rule(root.get("rule", "msrpa"))) is None:
        root.resolved.pop("rule", None)  # so that saying `msrpa` does not change the fingerprint
    if (begin := root.get("begin", "running").choice(BEGINNINGS)) == "running":
        root.resolved.pop("begin", None)  # likewise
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
        rule=rule,
        tolerance=tolerance,
        initial=read_initial(root.get("initial"), graph, start, dimension, seed),
        adversaries=read_adversaries(root.get("adversaries"), graph.index, start, dimension),
        on_no_quorum=root.get("on_no_quorum", "hold").choice(NO_QUORUM_RULES),
        timing=timing,
        begin=begin,
        rate=rate,
        rate_given=root.get("rate").given,
        shapes=shapes,
        formation=formation,
        shape_changes=changes,
        frame=root.get("frame", "map").text("a frame's name"),
        links=links,
        hosts=hosts,
        clock_host=clock_host,
        robots=robots,
        map=grid,
        route=route,
        timeouts=read_deployment.read_timeouts(root.get("timeouts"), len(names), len(hosts) > 1),
        names=names,
        notes_on=notes,
        assumptions=assumptions,
        resolved={key: root.resolved[key] for key in KEYS if key in root.resolved},
        defaults=root.defaults,
    )


def _rate(root: Field, timing: str) -> float | None:
    rate = root.get("rate", 0 if timing == "lockstep" else DEFAULT_RATE)
    if timing == "lockstep" and isinstance(rate.raw, str | Real) and rate.raw in (0, "0"):
        return None  # flat out
    return rate.number(1e-6, 1e6)


def _eta(field: Field, graphs: list[Adjacency], leaders: list[int], r: int) -> int:
    """`auto` is the safe eta of the first of `graphs` that has one, or else the paper's."""
    word = field.raw if isinstance(field.raw, str) else None
    if word == "auto":
        field.keep("auto")
        safe = (percolate(sends_to, leaders, r).safe_eta for sends_to in graphs)
        return next(filter(None, safe), len(graphs[0]) - len(leaders) + 1)
    if word is not None and not word.isdigit():
        raise field.expected("auto, or a whole number of at least 1")
    return field.whole(1)
