"""Which edges are down in a period of a run in memory. On ROS the real radios decide that."""

import math
from collections.abc import Mapping, Sequence

from msrpa_ros.errors import users_code
from msrpa_ros.formats.agent_ids import AgentId
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.protocol.values import Value
from msrpa_ros.scenario.model import Scenario

#: For rounding, which is coarser between setpoints than between the offsets that `check` judges.
_SLACK = 1 + 1e-9


def edges_down(
    scenario: Scenario,
    period: int,
    before: Mapping[AgentId, Outcome],
    robots: Sequence[Value] | None = None,
) -> set[tuple[int, int]]:
    """Return the edges, as indices, that the range or the user's function removes.

    Agents are where their `robots` are as the period begins, or else where the last left them.
    """
    links, agents = scenario.links, scenario.agents
    edges = ((a, b) for a, receivers in enumerate(scenario.graph.sends_to) for b in receivers)
    if links.function:
        with users_code("the function given as `links`"):
            return {(a, b) for a, b in edges if not links.function(agents[a], agents[b], period)}
    if links.range is None:
        return set()
    places = robots or [scenario.setpoint(agent, before[agent].state) for agent in agents]
    reach = links.range * _SLACK
    return {(a, b) for a, b in edges if not math.dist(places[a], places[b]) <= reach}
