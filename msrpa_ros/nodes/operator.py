"""The operator node: without a clock, it takes `goal_pose`, `stop` and `resume`."""

import secrets
from functools import partial

from msrpa_ros.members.messages import CLOCK
from msrpa_ros.members.settings import OperatorSettings
from msrpa_ros.parameters import factories
from msrpa_ros.parameters.defaults import fill_member, scenario_of
from msrpa_ros.process.searcher import search_aside
from msrpa_ros.ros.member_node import SupervisorNode


class OperatorNode(SupervisorNode):
    def __init__(self, arguments: list[str]) -> None:
        super().__init__("operator", arguments)
        settings = self.read_settings(OperatorSettings, partial(fill_member, CLOCK))  # its key
        scenario = scenario_of(vars(settings))
        search_aside(scenario.reference)
        record = self.open_memory(settings.record).read_record()
        operator = factories.operator(self.ports, settings, scenario, secrets.randbits, record)
        self.supervise(operator.supervisor)
