"""The throttle node: passes /clock on no more often than the swarm needs it.

Gazebo sends /clock 1,000 times a second, and merely receiving that costs a process more than its
own work does. So this node alone receives it, and sleeps through most of the messages.

Publishes:
    throttled_clock (rosgraph_msgs/Clock): The simulated time, once in each `interval`.

Subscribes:
    /clock (rosgraph_msgs/Clock): The simulator's time.

Services:
    None.

Parameters:
    interval: The simulated seconds between the messages that it passes on.
"""

import math
import time
from dataclasses import dataclass
from typing import Any

from rclpy.time_source import CLOCK_TOPIC
from rosgraph_msgs.msg import Clock

from msrpa_ros.errors import InputError
from msrpa_ros.members.ports import BEAT
from msrpa_ros.ros.node import SwarmNode
from msrpa_ros.settings import setting

#: The share of the expected wait that the node sleeps. It wakes early, so no delay builds up.
_SLEEP_SHARE = 0.8


@dataclass(frozen=True)
class ThrottleSettings:
    """The throttle node's parameters."""

    interval: float = setting(
        "It passes on the first time after each multiple of these seconds.", 0.0
    )


class ThrottleNode(SwarmNode):
    """The ROS node that republishes a simulator's /clock at a lower rate."""

    def __init__(self, arguments: list[str]) -> None:
        super().__init__("throttle", arguments)
        seconds = self.read_settings(ThrottleSettings).interval
        if not 0 < seconds <= BEAT:
            raise InputError(f"interval: got {seconds}: give more than 0 s, and at most {BEAT}")
        # Times are in nanoseconds.
        self._interval = math.ceil(seconds * 1e9)
        self._simulated = self._heard_at = self._sent_at = 0
        self._output = self.advertise(Clock, "throttled_clock", depth=1)
        self.subscribe(Clock, CLOCK_TOPIC, self._on_clock, depth=1, reliable=False)

    def _on_clock(self, message: Any) -> None:
        """Republish a /clock message if it is the first in a new `interval` of simulated time.

        Then sleep through most of the rest of that interval, to skip the messages in between. While
        the simulator is paused, its time is repeated on each beat, for nodes that start late.
        """
        simulated, now = message.clock.sec * 10**9 + message.clock.nanosec, time.monotonic_ns()
        crossed = simulated // self._interval != self._simulated // self._interval
        if crossed or now - self._sent_at > BEAT * 1e9:  # a pause is repeated for latecomers
            self._output.publish(message)
            self._sent_at = now
        # A simulator may run faster than real time.
        speed = max((simulated - self._simulated) / max(now - self._heard_at, 1), 1.0)
        self._simulated, self._heard_at = simulated, now
        time.sleep(_SLEEP_SHARE * (self._interval - simulated % self._interval) / speed / 1e9)
