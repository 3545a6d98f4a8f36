"""The time by which robots and their controllers run."""

import time
from collections.abc import Callable

from msrpa_ros.ros.node import SwarmNode


def robot_clock(node: SwarmNode) -> Callable[[], float]:
    """Return a reader of /clock under use_sim_time, and else of a clock that nobody can set."""
    if not node.get_parameter("use_sim_time").value:
        return time.monotonic
    clock = node.get_clock()
    return lambda: clock.now().nanoseconds / 1e9
