"""What range a formation needs, and how far its robots may stray at the range that it has.

If the edges of at most some length suffice, and the range exceeds that length by 2m, then every
period succeeds while each honest robot is within m of its place. The margin is half of the spare
range because two robots may stray in opposite directions. The disagreement of leaders that sense
is taken off the range first.
"""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from msrpa_ros.protocol.robustness import Adjacency, Percolation, least_length, percolate
from msrpa_ros.protocol.values import padded
from msrpa_ros.scenario.model import FOLLOWER, Scenario
from msrpa_ros.scenario.sure_edges import ends_of, in_reach

#: The most lengths among which the margin is sought, so that the time stays linear in the edges.
_TRIED = 255


class Ranges(NamedTuple):
    #: The shortest range at which the graph is robust enough; None if none is.
    least: float | None
    #: How far robots may stray. None without a range, or if that or `eta` is too small.
    margin: float | None
    problems: list[str]
    caveats: list[str]


def judge_range(scenario: Scenario, percolation: Percolation) -> Ranges:
    """Judge the range, given the `percolation` over the sure edges."""
    sure, reach = scenario.sure_edges, scenario.links.range
    least = _least_range(scenario, percolation)
    if reach is None or least is None or not _in_time(scenario, percolation):
        return Ranges(least, None, [], [])

    # Fewer edges make more layers, so `eta` may need longer edges than robustness does.
    needed, at_least = least, _percolate(scenario, sure.within(least))
    if not _in_time(scenario, at_least):
        lengths = sure.lengths_between(least, reach)
        lengths = lengths[:: -math.ceil(len(lengths) / _TRIED)][::-1]  # the longest is kept
        first = bisect_left(lengths, True, key=lambda at: _suffice(scenario, sure.within(at)))
        needed = lengths[first]
    spare = reach - scenario.error_bound
    if scenario.error_bound and not _suffice(scenario, sure.within(spare)):
        problem = (
            f"the leaders' disagreement can put setpoints {scenario.error_bound:.4g} m further "
            "apart than their places: "
            f"raise links.range to {with_margin(scenario, needed + scenario.error_bound):.15g}"
        )
        return Ranges(least, None, [problem], [])

    margin = max(spare - needed, 0.0) / 2
    allowed, widest = rounded_down(margin), rounded_down(spare / 2 - least / 2)
    caveat = f"links may break if an honest robot is more than {allowed} m from its place"
    if widest != allowed:
        caveat += f" (eta {at_least.safe_eta} would allow {widest} m)"
    return Ranges(least, margin, _start_problems(scenario, spare, margin), [caveat])


def positions_warnings(scenario: Scenario) -> list[str]:
    """Warn if `kind: positions` has joined agents whose places are out of its range."""
    graph, keys = scenario.graph, scenario.resolved["graph"]
    by_range = isinstance(keys, dict) and keys["kind"] == "positions"
    if not (by_range and any(scenario.shapes.values())):
        return []
    reach = keys["range"]
    if scenario.links.range and scenario.links.range <= reach:
        mend = "only the others are counted on"
    else:
        mend = f"the guarantee counts on them all the same, so write `links: {{range: {reach:g}}}`"
    senders, receivers = ends_of(graph.sends_to)
    lengths = scenario.sure_edges.lengths(senders, receivers)
    starts = np.array([padded(graph.positions[agent]) for agent in graph.agents])
    joined = in_reach(reach, np.linalg.norm(starts[senders] - starts[receivers], axis=1))
    if not (broken := joined & ~in_reach(reach, lengths)).any():
        return []
    worst = int(np.argmax(lengths * broken))
    return [
        f"the offsets put {broken.sum():,} edges out of the graph's range of {reach:g} m, such as "
        f"{graph.agents[senders[worst]]} -> {graph.agents[receivers[worst]]} at "
        f"{lengths[worst]:.4g} m: {mend}"
    ]


def with_margin(scenario: Scenario, least: float) -> float:
    """Return a range to advise: above the `least` by so much that robots may stray a radius."""
    return float(rounded_up(least + 2 * scenario.robots.radius))


def rounded_up(metres: float) -> str:
    """Spell a length so that what is written is enough.

    >>> rounded_up(1.23401), rounded_up(0.1 * 3), rounded_down(1.23499)
    ('1.235', '0.3', '1.234')
    """
    return f"{math.ceil(metres * 1000 * (1 - 1e-12)) / 1000:.15g}"


def rounded_down(metres: float) -> str:
    return f"{math.floor(metres * 1000 + 1e-6) / 1000:.15g}"


def _least_range(scenario: Scenario, percolation: Percolation) -> float | None:
    sure, leaders, r = scenario.sure_edges, scenario.leader_indices, scenario.threshold
    if any(scenario.shapes.values()):
        return least_length(len(scenario.agents), sure.shortest_first(), leaders, r)
    return None if percolation.lacking else 0.0  # all share one place


def _suffice(scenario: Scenario, sends_to: Adjacency) -> bool:
    return _in_time(scenario, _percolate(scenario, sends_to))


def _percolate(scenario: Scenario, sends_to: Adjacency) -> Percolation:
    return percolate(sends_to, scenario.leader_indices, scenario.threshold)


def _in_time(scenario: Scenario, percolation: Percolation) -> bool:
    """Tell whether it reaches every follower within a period."""
    safe_eta = percolation.safe_eta
    return safe_eta is not None and (scenario.realtime or safe_eta <= scenario.eta)


def _start_problems(scenario: Scenario, reach: float, margin: float) -> list[str]:
    """A follower's error does not grow, but it may move from the centre to the other parts."""
    formation, start = scenario.formation, scenario.reference(0)
    parts = 1 + bool(formation.radius) + len(formation.spans) if scenario.input_bound else 1
    strays = [
        math.sqrt(parts) * math.dist(scenario.start(agent), start) * (role == FOLLOWER)
        for agent, role in scenario.roles.items()
    ]
    if max(strays) <= margin or _suffice(scenario, scenario.sure_edges.within(reach, strays)):
        return []
    furthest = max(strays) / math.sqrt(parts)
    return [
        f"followers start up to {furthest:.4g} m from their places, so they may be out of range "
        "before they have caught up: change `initial`, or raise links.range"
    ]
