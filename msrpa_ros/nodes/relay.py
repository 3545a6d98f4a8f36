"""The relay node: lets the monitor on another host hear a confined controller. It is one-way."""

from msrpa_ros.msg import RobotState
from msrpa_ros.ros.node import SwarmNode


class RelayNode(SwarmNode):
    def __init__(self, arguments: list[str]) -> None:
        super().__init__("relay", arguments)
        states = self.advertise(RobotState, "robot_state")
        self.subscribe(RobotState, "confined_state", states.publish, reliable=False, raw=True)
