"""What must hold of a formation, whichever way it was started."""

import math
from itertools import pairwise

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry

from msrpa_ros import check
from support.probe import position

#: How far a simulated robot of `formation` trails its moving setpoint at most; docs/robots.md.
SETTLED = 0.35


def watch_formation(probe, scenario, agents, until):
    """Watch some honest agents from the start to the period `until`, and judge them."""
    setpoints = {a: probe.collect(PoseStamped, f"/agent_{a}/setpoint") for a in agents}
    gaps = []

    def measure(agent):
        def on_odometry(odometry):
            if len(setpoints[agent]) > until - 10:
                gaps.append(math.dist(position(odometry), position(setpoints[agent][-1])))

        return on_odometry

    for agent in agents:
        probe.create_subscription(Odometry, f"/agent_{agent}/odom", measure(agent), 1)
    probe.spin_until(lambda: min(map(len, setpoints.values())) >= until, f"period {until}")

    converged = check(scenario).periods_to_converge
    for agent, messages in setpoints.items():
        path, (dx, dy) = list(map(position, messages)), scenario.offset(agent)
        places = [(x + dx, y + dy, 0.0) for x, y in map(scenario.reference, range(2 * until))]
        missed = places.index(path[converged]) - converged - 1  # setpoints before we listened
        assert (
            0 <= missed < until and path[converged:] == places[missed + 1 :][converged : len(path)]
        )
        assert max(math.dist(a, b) for a, b in pairwise(path)) <= scenario.input_bound + 1e-12
        assert {message.header.frame_id for message in messages} == {"map"}
    assert len(gaps) > 20 and max(gaps) < SETTLED, max(gaps)
