"""Works out what radio range a formation needs, and how far its robots may stray at a given range.

If the edges of at most some length suffice, and the range exceeds that length by 2m, then every
period succeeds while each honest robot is within m of its place. This margin m is half of the spare
range because two robots may stray in opposite directions. The disagreement of leaders that sense
is taken off the range first.
"""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from msrpa_ros.protocol.robustness import Percolation, find_least_length
from msrpa_ros.protocol.values import pad
from msrpa_ros.scenario.model import FOLLOWER, Scenario
from msrpa_ros.scenario.read_links import is_in_reach, to_edge_arrays

#: The most edge lengths among which the margin is sought, so that the time stays linear in edges.
_MAX_LENGTHS_TRIED = 255


class RangeVerdict(NamedTuple):
    """What `check` found out about the radio range. Lengths are in metres."""

    #: The shortest range at which the graph is robust enough. None if no range is enough.
    least: float | None
    #: How far robots may stray. None without a range, or if the range or `eta` is too small.
    margin: float | None
    #: Sentences for the `problems` and the `caveats` of the `Check`.
    problems: list[str]
    caveats: list[str]


def judge_range(scenario: Scenario, percolation: Percolation) -> RangeVerdict:
    """Find the least radio range that the formation needs, and how far robots may stray.

    The second is the distance from its place within which a robot keeps enough links, at the
    scenario's own range. `percolation` says in which step the leaders' value reaches each follower.
    """
    sure, reach = scenario.sure_edges, scenario.links.range
    if any(scenario.shapes.values()):
        edges, leaders = sure.sort_by_length(), scenario.leader_indices
        least = find_least_length(len(scenario.agents), edges, leaders, scenario.threshold)
    else:  # all agents share one place
        least = None if percolation.lacking else 0.0
    if reach is None or least is None or not _is_in_time(scenario, percolation):
        return RangeVerdict(least, None, [], [])

    # Fewer edges make more layers, so `eta` may need longer edges than robustness does.
    needed, at_least = least, scenario.percolate(sure.select_within(least))
    if not _is_in_time(scenario, at_least):
        _, _, lengths = sure.uncut
        lengths = np.unique(lengths[(least <= lengths) & is_in_reach(reach, lengths)])
        # Thin them out from the end, so that the longest is kept.
        tried = lengths[:: -math.ceil(len(lengths) / _MAX_LENGTHS_TRIED)][::-1].tolist()
        needed = tried[bisect_left(tried, True, key=lambda length: _is_enough(scenario, length))]
    spare = reach - scenario.error_bound
    if scenario.error_bound and not _is_enough(scenario, spare):
        advised = advise_range(scenario, needed + scenario.error_bound)
        problem = (
            f"the leaders' disagreement can put setpoints {scenario.error_bound:.4g} m further "
            f"apart than their places: raise links.range to {advised:.15g}"
        )
        return RangeVerdict(least, None, [problem], [])

    margin = max(spare - needed, 0.0) / 2
    allowed, widest = round_down(margin), round_down(spare / 2 - least / 2)
    caveat = f"links may break if an honest robot is more than {allowed} m from its place"
    if widest != allowed:
        caveat += f" (eta {at_least.safe_eta} would allow {widest} m)"
    return RangeVerdict(least, margin, _find_start_problems(scenario, spare, margin), [caveat])


def warn_of_long_edges(scenario: Scenario) -> list[str]:
    """Return a warning if a graph of kind `positions` joins agents whose places are out of range.

    Such a graph joins agents by their given positions, but the offsets may move them further apart.
    The list is empty if they do not, or if the graph is of another kind.
    """
    graph, keys = scenario.graph, scenario.resolved["graph"]
    by_range = isinstance(keys, dict) and keys["kind"] == "positions"
    if not (by_range and any(scenario.shapes.values())):
        return []
    reach = keys["range"]
    if scenario.links.range and scenario.links.range <= reach:
        fix = "only the others are counted on"
    else:
        fix = f"the guarantee counts on them all the same, so write `links: {{range: {reach:g}}}`"
    senders, receivers = to_edge_arrays(graph.sends_to)
    lengths = scenario.sure_edges.measure(senders, receivers)
    starts = np.array([pad(graph.positions[agent]) for agent in graph.agents])
    joined = is_in_reach(reach, np.linalg.norm(starts[senders] - starts[receivers], axis=1))
    if not (broken := joined & ~is_in_reach(reach, lengths)).any():
        return []
    worst = int(np.argmax(lengths * broken))
    return [
        f"the offsets put {broken.sum():,} edges out of the graph's range of {reach:g} m, such as "
        f"{graph.agents[senders[worst]]} -> {graph.agents[receivers[worst]]} at "
        f"{lengths[worst]:.4g} m: {fix}"
    ]


def advise_range(scenario: Scenario, least: float) -> float:
    """Return the radio range to recommend, in metres, when the formation needs at least `least`.

    It is longer by a robot's diameter, so that each robot may stray from its place by its radius.
    """
    return float(round_up(least + 2 * scenario.robots.radius))


def round_up(metres: float) -> str:
    """Return a length as text, rounded up to millimetres so that what is written is enough.

    >>> round_up(1.23401), round_up(0.1 * 3)
    ('1.235', '0.3')
    """
    return f"{math.ceil(metres * 1000 * (1 - 1e-12)) / 1000:.15g}"


def round_down(metres: float) -> str:
    """Return a length as text, rounded down to millimetres so that what is written is allowed.

    >>> round_down(1.23499)
    '1.234'
    """
    return f"{math.floor(metres * 1000 + 1e-6) / 1000:.15g}"


def _is_enough(scenario: Scenario, reach: float, strays: list[float] | None = None) -> bool:
    """Tell whether the leaders' value reaches everyone in a period, at a radio range of `reach` m.

    `strays` says how many metres each agent is from its place. None means that all are in place.
    """
    sends_to = scenario.sure_edges.select_within(reach, strays)
    return _is_in_time(scenario, scenario.percolate(sends_to))


def _is_in_time(scenario: Scenario, percolation: Percolation) -> bool:
    """Tell whether the leaders' value reaches every follower within one period's `eta` steps.

    `percolation` says in which step the value reaches each follower, if at all. With realtime
    timing the steps are not counted, so it is enough that all are reached.
    """
    safe_eta = percolation.safe_eta
    return safe_eta is not None and (scenario.realtime or safe_eta <= scenario.eta)


def _find_start_problems(scenario: Scenario, reach: float, margin: float) -> list[str]:
    """Return a message, in a list, if followers start so far from their places that links may fail.

    Otherwise return []. `reach` is the usable radio range, and `margin` is how far every robot may
    safely stray from its place, both in metres.
    """
    formation, start = scenario.formation, scenario.reference(0)
    # A follower's error does not grow, but it may move from the centre to the heading and shapes.
    parts = 1 + bool(formation.radius) + len(formation.spans) if scenario.input_bound else 1
    strays = [
        math.sqrt(parts) * math.dist(scenario.get_start(agent), start) if role == FOLLOWER else 0.0
        for agent, role in scenario.roles.items()
    ]
    if max(strays) <= margin or _is_enough(scenario, reach, strays):
        return []
    return [
        f"followers start up to {max(strays) / math.sqrt(parts):.4g} m from their places, so they "
        "may be out of range before they have caught up: change `initial`, or raise links.range"
    ]
