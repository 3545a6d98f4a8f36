"""Changes to a scenario that let it withstand its liars. Each is tried before it is offered."""

import json
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from msrpa_ros.checks.guarantee import check, liars_heard
from msrpa_ros.checks.ranges import rounded_up, with_margin
from msrpa_ros.checks.repair import suggest_edges
from msrpa_ros.errors import InputError
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.protocol.robustness import Percolation, percolate, threshold
from msrpa_ros.scenario.load import revised
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.plain import live_keys

#: Settings and their new values. Those within a section are laid over the section's own, and
#: `extra_edges` are added to any that are there.
Change = Mapping[str, Any]
_SECTIONS = ("graph", "links")

#: How often the search for a ring's k, or a graph's range, may double its stride.
_DOUBLINGS = 10
_MOST_EDGES_SPELT = 100


def remedies(scenario: Scenario) -> list[Change]:
    """Return changes, each of which alone makes the graph, the leaders, f and eta sufficient.

    More edges let an agent hear more liars, and more liars take more edges, so f goes up until
    both conditions hold. A lower f comes last, and never 0, which would protect nobody.

    >>> from msrpa_ros import make_scenario
    >>> ring = {"kind": "circulant", "n": 6, "k": 2, "directed": True}
    >>> remedies(make_scenario(graph=ring, leaders=[1, 2, 3], f=1))
    [{'graph': {'k': 3}}, {'graph': {'extra_edges': [[1, 4], [1, 5], [1, 6]]}}]
    """
    found: list[Change] = []
    f = max(scenario.f, _most_liars_heard(scenario))
    while threshold(f, scenario.tolerance) < len(scenario.agents):
        trials = [(change, changed(scenario, change)) for change in _candidates(scenario, f)]
        found = [remedy for trial in trials for remedy in _if_enough(*trial)]
        heard = max((_most_liars_heard(trial) for _, trial in trials), default=0)
        if found or heard <= f:
            break
        f = heard
    if (lower := check(scenario).max_f) and lower < scenario.f:
        found += _if_enough({"f": lower}, changed(scenario, {"f": lower}))
    return [change for change in found if change]


def changed(scenario: Scenario, change: Change) -> Scenario:
    keys = live_keys(scenario)
    for key, value in change.items():
        if key == "graph" and "extra_edges" in value:
            value = {"extra_edges": [*keys[key].get("extra_edges", []), *value["extra_edges"]]}
        keys[key] = keys[key] | value if key in _SECTIONS else value
    return revised(scenario, keys, replaced=())


def in_words(change: Change) -> str:
    """Spell a change as the YAML that a user would type.

    >>> in_words({"f": 2, "graph": {"k": 3}})
    'Set `f: 2`, and `k: 3` in `graph`.'
    >>> in_words({"graph": {"extra_edges": [[1, "rover"]]}})
    'Add `extra_edges: [[1, "rover"]]` to `graph`.'
    """
    parts = [_typed(key, value) for key, value in change.items() if key not in _SECTIONS]
    edges = change.get("graph", {}).get("extra_edges", [])
    for section in _SECTIONS:
        settings = change.get(section, {}).items()
        parts += [f"{_typed(k, v)} in `{section}`" for k, v in settings if k != "extra_edges"]
    parts = [f"set {part}" for part in parts[:1]] + parts[1:]
    if len(edges) > _MOST_EDGES_SPELT:
        parts.append(f"add the {len(edges):,} edges that `--write` then saves")
    elif edges:
        parts.append(f"add {_typed('extra_edges', edges)} to `graph`")
    sentence = ", and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
    return f"{sentence[0].upper()}{sentence[1:]}."


def _typed(key: str, value: object) -> str:
    return f"`{key}: {json.dumps(value, ensure_ascii=False)}`"


def _if_enough(change: Change, trial: Scenario) -> Iterator[Change]:
    """Yield the change that has made `trial`, with the eta that it needs, unless it fails."""
    if _most_liars_heard(trial) <= trial.f and (safe_eta := _reach(trial).safe_eta):
        if "links" in change:  # only now, or `eta` might come to rely on the spare range
            change = {**change, "links": {"range": with_margin(trial, change["links"]["range"])}}
        yield change if trial.realtime or trial.eta >= safe_eta else {**change, "eta": safe_eta}


def _candidates(scenario: Scenario, f: int) -> list[Change]:
    """Return changes that give the scenario this f, enough leaders, and edges that may do."""
    basis: dict[str, Any] = {"f": f} if f != scenario.f else {}
    if (lacking := threshold(f, scenario.tolerance) - len(scenario.leaders)) > 0:
        basis["leaders"] = [*scenario.leaders, *_nearest_followers(scenario)[:lacking]]
    base = changed(scenario, basis)
    found = _more_edges(base)
    if base.links.range and _reach(base).lacking:
        unlimited = changed(base, {"links": {"range": None}})
        for edges in _more_edges(unlimited):
            trial = changed(unlimited, edges)
            reach = (check(trial).least_range or 0.0) + trial.error_bound
            if reach > base.links.range and edges not in found:
                found.append({**edges, "links": {"range": float(rounded_up(reach))}})
    return [{**basis, **change} for change in found]


def _more_edges(scenario: Scenario) -> list[Change]:
    """Return changes of the graph alone with which the leaders' value reaches everyone."""
    if not _reach(scenario).lacking:
        return [{}]
    found: list[Change] = []
    graph = live_keys(scenario)["graph"]
    if graph["kind"] == "circulant":
        found += _widened(scenario, "k", graph["k"], 1)
    if graph["kind"] == "positions":
        step = 10.0 ** (math.floor(math.log10(graph["range"])) - 1)
        found += _widened(scenario, "range", graph["range"], step)
    with suppress(InputError):  # no edges can help
        found.append({"graph": {"extra_edges": list(map(list, suggest_edges(scenario)))}})
    return found


def _most_liars_heard(scenario: Scenario) -> int:
    return max(map(len, liars_heard(scenario).values()), default=0)


def _nearest_followers(scenario: Scenario) -> list[AgentId]:
    """Return those that do not lead; first whoever hears most leaders."""
    heard = Counter(a for leader in scenario.leaders for a in scenario.graph.receivers(leader))
    leaders = set(scenario.leaders)
    return sorted((a for a in scenario.agents if a not in leaders), key=lambda a: -heard[a])


def _widened(scenario: Scenario, key: str, now: float, step: float) -> Iterator[Change]:
    """Yield the least multiple of `step` for a graph's setting at which all are reached."""

    def change(steps: int) -> Change:
        value = type(step)(f"{steps * step:.12g}")
        return {"graph": {key: min(value, len(scenario.agents) - 1) if key == "k" else value}}

    def enough(steps: int) -> bool:
        return not _reach(changed(scenario, change(steps))).lacking

    with suppress(InputError):  # the graph has grown past the limits
        if steps := _least_above(math.floor(now / step), enough):
            yield change(steps)


def _least_above(low: int, enough: Callable[[int], bool]) -> int | None:
    """Gallop and then bisect, so that no trial is far larger than the answer."""
    high = next((low + 2**n for n in range(_DOUBLINGS) if enough(low + 2**n)), None)
    while high and high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high


def _reach(scenario: Scenario) -> Percolation:
    return percolate(scenario.sure_edges.sends_to, scenario.leader_indices, scenario.threshold)
