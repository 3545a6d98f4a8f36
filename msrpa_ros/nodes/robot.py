"""A simulated differential-drive robot: `cmd_vel` in, `odom` out, with limited speed."""

import math
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry

from msrpa_ros.nodes.base import SwarmNode
from msrpa_ros.nodes.drive import ORIGIN, RATE, Pose, limited
from msrpa_ros.nodes.settings import RobotSettings

#: Like a real base, it stops when it has had no command for this many seconds.
_COMMAND_TIMEOUT = 0.5


class RobotNode(SwarmNode):
    def __init__(self, arguments: list[str]) -> None:
        super().__init__("robot", arguments)
        self._settings = settings = self.read_settings(RobotSettings)
        x, y = settings.start or (0.0, 0.0)
        self._pose = Pose(*settings.origin or ORIGIN).inverse().compose(Pose(x, y, 0.0))
        self._speed = self._turn_rate = self._command_age = 0.0
        self._time = self.get_clock().now()
        self._odometry = Odometry(child_frame_id=settings.base_frame)
        self._odometry.header.frame_id = settings.odom_frame

        self._odom = self.advertise(Odometry, "odom")
        self.subscribe(TwistStamped if settings.stamped else Twist, "cmd_vel", self._on_command, 1)
        self.create_timer(1 / RATE, self._move)

    def _on_command(self, command: Any) -> None:
        twist = command.twist if self._settings.stamped else command
        self._speed = limited(twist.linear.x, self._settings.max_speed)
        self._turn_rate = limited(twist.angular.z, self._settings.max_turn_rate)
        self._command_age = 0.0

    def _move(self) -> None:
        before, self._time = self._time, self.get_clock().now()
        seconds = max((self._time.nanoseconds - before.nanoseconds) / 1e9, 0.0)
        self._command_age += seconds
        if self._command_age > _COMMAND_TIMEOUT:
            self._speed = self._turn_rate = 0.0
        self._pose = pose = self._pose.driven(self._speed, self._turn_rate, seconds)

        odometry = self._odometry
        odometry.header.stamp = self._time.to_msg()
        at, turn = odometry.pose.pose.position, odometry.pose.pose.orientation
        at.x, at.y = pose.x, pose.y
        turn.z, turn.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)
        odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = self._speed, self._turn_rate
        self._odom.publish(odometry)
