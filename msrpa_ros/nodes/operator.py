"""The operator node: without a clock, it turns `goal_pose` into signed orders for the leaders."""

import secrets
from functools import partial

from msrpa_ros.members.messages import CLOCK
from msrpa_ros.ros import factories
from msrpa_ros.ros.defaults import fill_member, scenario_at
from msrpa_ros.ros.member_node import MemberNode
from msrpa_ros.ros.settings import MemberSettings


class OperatorNode(MemberNode):
    def __init__(self, arguments: list[str]) -> None:
        super().__init__("operator", arguments)
        settings = self.read_settings(MemberSettings, partial(fill_member, CLOCK))  # its key
        factories.operator(self.ports, settings, scenario_at(settings.scenario), secrets.randbits)
        self.connect()
