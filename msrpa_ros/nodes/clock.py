"""The clock node: calls the roll, ticks the steps, and steers by `goal_pose`."""

import secrets

from msrpa_ros.members.messages import CLOCK
from msrpa_ros.ros import factories
from msrpa_ros.ros.defaults import scenario_at
from msrpa_ros.ros.member_node import MemberNode
from msrpa_ros.ros.settings import ClockSettings


class ClockNode(MemberNode):
    def __init__(self, arguments: list[str]) -> None:
        super().__init__(CLOCK, arguments)
        settings = self.read_settings(ClockSettings)
        factories.clock(self.ports, settings, scenario_at(settings.scenario), secrets.randbits)
        self._simulated = self.get_parameter("use_sim_time").value
        self.connect()

    def wall(self) -> int:
        """Everyone's stamps come from the ticks, so only these need follow simulated time."""
        return self.get_clock().now().nanoseconds if self._simulated else super().wall()
