"""The time by which robots and their controllers run.

Telling a simulator that is paused from one that is only slow.
"""

import time
from collections import deque
from collections.abc import Callable

from msrpa_ros.ros.node import SwarmNode


def robot_clock(node: SwarmNode) -> Callable[[], float]:
    """Return a reader of /clock under use_sim_time, and else of a clock that nobody can set."""
    if not node.get_parameter("use_sim_time").value:
        return time.monotonic
    clock = node.get_clock()
    return lambda: clock.now().nanoseconds / 1e9


#: A simulator is given at most this many times as long as real time would need.
_SLOWEST = 10.0


class PauseWatch:
    """Says when simulated time has stood still for `timeout` seconds at the simulator's own pace.

    That pace is the one of the last `timeout` simulated seconds, and never above real time.
    """

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        #: Each simulated time that was new, after the real time at which it was first seen.
        self._seen: deque[tuple[float, float]] = deque()

    def paused(self, real: float, simulated: float) -> bool:
        """Take both clocks' readings, in seconds, and tell whether the simulator is paused."""
        seen = self._seen
        if seen and simulated < seen[-1][1]:  # it was reset
            seen.clear()
        if not seen or simulated > seen[-1][1]:
            seen.append((real, simulated))
        while len(seen) > 2 and seen[1][1] <= simulated - self._timeout:
            seen.popleft()
        (first_real, first), (last_real, last) = seen[0], seen[-1]
        slowness = (last_real - first_real) / (last - first) if last > first else 1.0
        return real - last_real >= self._timeout * min(max(slowness, 1.0), _SLOWEST)
