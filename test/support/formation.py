"""A check of a running formation's setpoints, whichever way the swarm was started."""

import math
from itertools import pairwise

from geometry_msgs.msg import PoseStamped

from msrpa_ros import check
from support.probe import position


def watch_formation(probe, scenario, agents, until):
    """Assert that some honest agents' setpoints follow the reference, up to the period `until`."""
    setpoints = {a: probe.collect(PoseStamped, f"/agent_{a}/setpoint") for a in agents}
    probe.spin_until(lambda: min(map(len, setpoints.values())) >= until, f"period {until}")

    converged = check(scenario).periods_to_converge
    for agent, messages in setpoints.items():
        path, (dx, dy) = list(map(position, messages)), scenario.get_offset(agent)
        places = [(x + dx, y + dy, 0.0) for x, y in map(scenario.reference, range(2 * until))]
        # It may have sent some setpoints before we listened.
        tails = (places[missed + 1 :][converged : len(path)] for missed in range(until))
        assert path[converged:] in tails
        assert max(math.dist(a, b) for a, b in pairwise(path)) <= scenario.input_bound + 1e-12
        assert {message.header.frame_id for message in messages} == {"map"}
