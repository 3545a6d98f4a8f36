"""The relay node: lets the monitor on another host hear a controller that is confined to its own.

It passes messages one way only, so nothing reaches the controller through it.

Publishes:
    robot_state (msrpa_ros/RobotState): Each message from `confined_state`, unchanged.

Subscribes:
    confined_state (msrpa_ros/RobotState): The confined controller's `robot_state`, remapped.

Services:
    None.

Parameters:
    None.
"""

from msrpa_ros.msg import RobotState
from msrpa_ros.ros.node import SwarmNode


class RelayNode(SwarmNode):
    """The ROS node that republishes a confined controller's state where other hosts can hear it."""

    def __init__(self, arguments: list[str]) -> None:
        super().__init__("relay", arguments)
        states = self.advertise(RobotState, "robot_state")
        self.subscribe(RobotState, "confined_state", states.publish, reliable=False, raw=True)
