"""The clock node: calls the roll, ticks the steps, and takes `goal_pose`, `stop` and `resume`."""

import secrets

from msrpa_ros.members.messages import CLOCK
from msrpa_ros.members.settings import ClockSettings
from msrpa_ros.parameters import factories
from msrpa_ros.parameters.defaults import scenario_at
from msrpa_ros.process.searcher import search_aside
from msrpa_ros.ros.member_node import SupervisorNode


class ClockNode(SupervisorNode):
    def __init__(self, arguments: list[str]) -> None:
        super().__init__(CLOCK, arguments)
        settings = self.read_settings(ClockSettings)
        scenario = scenario_at(settings.scenario)
        search_aside(scenario.reference)
        record = self.open_memory(settings.record).read_record()
        clock = factories.clock(self.ports, settings, scenario, secrets.randbits, record)
        self._simulated = self.get_parameter("use_sim_time").value
        self.gives_way = not scenario.rate  # flat out, which no robot can follow
        self.supervise(clock.supervisor)

    def wall(self) -> int:
        """Everyone's stamps come from the ticks, so only these need follow simulated time."""
        return self.get_clock().now().nanoseconds if self._simulated else super().wall()
