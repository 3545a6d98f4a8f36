"""Finds changes to a scenario's settings that let it withstand its liars, for `check --suggest`.

Each change is tried out before it is offered.
"""

import json
import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from msrpa_ros.checks.guarantee import check, find_liars_heard
from msrpa_ros.checks.ranges import advise_range, round_up
from msrpa_ros.checks.repair import suggest_edges
from msrpa_ros.errors import InputError
from msrpa_ros.protocol.robustness import find_threshold
from msrpa_ros.scenario.load import amend_scenario
from msrpa_ros.scenario.model import Scenario

#: Settings and their new values, as `amend_scenario` takes them.
Change = Mapping[str, Any]
#: The sections within which a change may alter single settings.
_SECTIONS = ("graph", "links")
#: How often the search for a ring's k, or a graph's range, may double its stride.
_MAX_DOUBLINGS = 10
#: The most edges that a piece of advice lists. Beyond that, it only counts them.
_MAX_EDGES_LISTED = 100


def find_remedies(scenario: Scenario) -> list[Change]:
    """Return alternative changes to the scenario's settings, each of which lets it withstand liars.

    A change may alter the graph, the radio range, the leaders, f and eta. The list is empty if
    nothing needs to change, or if nothing helps. More edges let an agent hear more liars, and more
    liars take more edges, so f is raised until the graph is robust enough and no honest agent hears
    more than f liars. A change that lowers f comes last, and never to 0, which would protect
    nobody.

    >>> from msrpa_ros import make_scenario
    >>> ring = {"kind": "circulant", "n": 6, "k": 2, "directed": True}
    >>> find_remedies(make_scenario(graph=ring, leaders=[1, 2, 3], f=1))
    [{'graph': {'k': 3}}, {'graph': {'extra_edges': [[1, 4], [1, 5], [1, 6]]}}]
    """
    found: list[Change] = []
    f = max(scenario.f, _count_most_liars_heard(scenario))
    while find_threshold(f, scenario.tolerance) < len(scenario.agents):
        trials = [(change, amend_scenario(scenario, change)) for change in _propose(scenario, f)]
        found = [remedy for trial in trials for remedy in _confirm(*trial)]
        heard = max((_count_most_liars_heard(trial) for _, trial in trials), default=0)
        if found or heard <= f:
            break
        f = heard
    if (lower := check(scenario).max_f) and lower < scenario.f:
        found += _confirm({"f": lower}, amend_scenario(scenario, {"f": lower}))
    return [change for change in found if change]


def describe_change(change: Change) -> str:
    """Return a sentence that tells the user which YAML to type to make the `change`.

    >>> describe_change({"f": 2, "graph": {"k": 3}})
    'Set `f: 2`, and `k: 3` in `graph`.'
    >>> describe_change({"graph": {"extra_edges": [[1, "rover"]]}})
    'Add `extra_edges: [[1, "rover"]]` to `graph`.'
    """
    parts = [_as_yaml(key, value) for key, value in change.items() if key not in _SECTIONS]
    edges = change.get("graph", {}).get("extra_edges", [])
    for section in _SECTIONS:
        settings = change.get(section, {}).items()
        parts += [f"{_as_yaml(k, v)} in `{section}`" for k, v in settings if k != "extra_edges"]
    parts = [f"set {part}" for part in parts[:1]] + parts[1:]
    if len(edges) > _MAX_EDGES_LISTED:
        parts.append(f"add the {len(edges):,} edges that `--write` then saves")
    elif edges:
        parts.append(f"add {_as_yaml('extra_edges', edges)} to `graph`")
    sentence = ", and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
    return f"{sentence[0].upper()}{sentence[1:]}."


def _as_yaml(key: str, value: object) -> str:
    """Return a setting as `key: value`, in backquotes."""
    return f"`{key}: {json.dumps(value, ensure_ascii=False)}`"


def _confirm(change: Change, trial: Scenario) -> Iterator[Change]:
    """Yield a proposed `change` of settings if it works, and otherwise nothing.

    It works if, in the changed scenario `trial`, the leaders' value reaches every follower and no
    honest agent hears more than f liars. The yielded change also raises eta if that is needed, and
    adds some spare to any radio range that it sets.
    """
    if _count_most_liars_heard(trial) <= trial.f and (safe_eta := trial.percolate().safe_eta):
        if "links" in change:  # only now, or `eta` might come to rely on the spare range
            change = {**change, "links": {"range": advise_range(trial, change["links"]["range"])}}
        yield change if trial.realtime or trial.eta >= safe_eta else {**change, "eta": safe_eta}


def _propose(scenario: Scenario, f: int) -> list[Change]:
    """Return changes of settings to try, each of which sets this `f` and makes the graph fit it.

    A change adds whatever leaders, edges or radio range the leaders' value needs to reach everyone.
    """
    basis: dict[str, Any] = {"f": f} if f != scenario.f else {}
    if (lacking := find_threshold(f, scenario.tolerance) - len(scenario.leaders)) > 0:
        # Promote the followers that hear most leaders.
        heard = Counter(a for leader in scenario.leaders for a in scenario.graph.receivers(leader))
        leaders = set(scenario.leaders)
        others = sorted((a for a in scenario.agents if a not in leaders), key=lambda a: -heard[a])
        basis["leaders"] = [*scenario.leaders, *others[:lacking]]
    base = amend_scenario(scenario, basis)
    found = _propose_edges(base)
    if base.links.range and base.percolate().lacking:
        unlimited = amend_scenario(base, {"links": {"range": None}})
        for edges in _propose_edges(unlimited):
            trial = amend_scenario(unlimited, edges)
            reach = (check(trial).least_range or 0.0) + trial.error_bound
            if reach > base.links.range and edges not in found:
                found.append({**edges, "links": {"range": float(round_up(reach))}})
    return [{**basis, **change} for change in found]


def _propose_edges(scenario: Scenario) -> list[Change]:
    """Return alternative changes of the graph, with each of which the leaders' value reaches all.

    A change raises the graph's `k` or `range`, or adds single edges. If the value reaches every
    follower already, the list holds one empty change.
    """
    if not scenario.percolate().lacking:
        return [{}]
    found: list[Change] = []
    graph = scenario.resolved["graph"]
    kind = graph["kind"] if isinstance(graph, dict) else None  # a file resolves to a Graph
    if kind == "circulant":
        found += _widen(scenario, "k", graph["k"], 1)
    if kind == "positions":
        step = 10.0 ** (math.floor(math.log10(graph["range"])) - 1)
        found += _widen(scenario, "range", graph["range"], step)
    with suppress(InputError):  # no edges can help
        found.append({"graph": {"extra_edges": list(map(list, suggest_edges(scenario)))}})
    return found


def _count_most_liars_heard(scenario: Scenario) -> int:
    """Return the most adversaries that any one honest agent hears."""
    return max(map(len, find_liars_heard(scenario).values()), default=0)


def _widen(scenario: Scenario, key: str, now: float, step: float) -> Iterator[Change]:
    """Yield the least increase of a graph's setting with which the leaders' value reaches everyone.

    `key` names the setting, `k` or `range`, and `now` is its present value. The new value is a
    multiple of `step`, and is yielded as a change to the scenario. Nothing is yielded if no value
    is enough.
    """

    def make_change(steps: int) -> Change:
        value = type(step)(f"{steps * step:.12g}")
        return {"graph": {key: min(value, len(scenario.agents) - 1) if key == "k" else value}}

    def is_enough(steps: int) -> bool:
        return not amend_scenario(scenario, make_change(steps)).percolate().lacking

    # Double the stride and then bisect, so that no trial is far larger than the answer.
    low = math.floor(now / step)
    with suppress(InputError):  # the graph has grown past the limits
        if high := next(filter(is_enough, (low + 2**n for n in range(_MAX_DOUBLINGS))), None):
            yield make_change(bisect_left(range(high), True, lo=low + 1, key=is_enough))
