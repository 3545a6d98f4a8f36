"""Which edges are down in a period of a run in memory. On ROS the real radios decide that."""

import math
from collections.abc import Sequence

from msrpa_ros.errors import users_code
from msrpa_ros.protocol.values import Value
from msrpa_ros.scenario.model import Scenario

#: For rounding, which is coarser between setpoints than between the offsets that `check` judges.
_SLACK = 1 + 1e-9


def edges_down(
    scenario: Scenario, period: int, states: Sequence[Value], robots: Sequence[Value] | None = None
) -> set[tuple[int, int]]:
    """Return the edges, as indices, that the range or the user's function removes.

    Agents are where their `robots` are as the period begins, or else where their `states` put them.
    """
    links, agents = scenario.links, scenario.agents
    edges = ((a, b) for a, receivers in enumerate(scenario.graph.sends_to) for b in receivers)
    if links.function:
        with users_code("the function given as `links`"):
            return {(a, b) for a, b in edges if not links.function(agents[a], agents[b], period)}
    if links.range is None:
        return set()
    places, reach = robots or list(map(scenario.setpoint, agents, states)), links.range * _SLACK
    return {(a, b) for a, b in edges if not math.dist(places[a], places[b]) <= reach}
