"""The clock node: calls the roll, ticks the steps, and steers by `goal_pose`."""

import secrets

from msrpa_ros.members.messages import CLOCK
from msrpa_ros.nodes import assembly
from msrpa_ros.nodes.defaults import scenario_at
from msrpa_ros.nodes.settings import ClockSettings
from msrpa_ros.nodes.translator import Translator


class ClockNode(Translator):
    def __init__(self, arguments: list[str]) -> None:
        super().__init__(CLOCK, arguments)
        settings = self.read_settings(ClockSettings)
        assembly.clock(self.ports, settings, scenario_at(settings.scenario), secrets.randbits)
        self._simulated = self.get_parameter("use_sim_time").value
        self.connect()

    def wall(self) -> int:
        """Everyone's stamps come from the ticks, so only these need follow simulated time."""
        return self.get_clock().now().nanoseconds if self._simulated else super().wall()
