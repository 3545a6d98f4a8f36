"""The controller node: drives one robot to its agent's setpoint, or else stops it."""

import math
from typing import Any

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from std_msgs.msg import Empty

from msrpa_ros.nodes.base import SwarmNode
from msrpa_ros.nodes.drive import ORIGIN, RATE, Pose, pose_of, steer
from msrpa_ros.nodes.settings import ControllerSettings


class ControllerNode(SwarmNode):
    def __init__(self, arguments: list[str]) -> None:
        super().__init__("controller", arguments)
        self._settings = settings = self.read_settings(ControllerSettings)
        self._origin = Pose(*settings.origin or ORIGIN)
        self._target, self._pose = (0.0, 0.0), ORIGIN
        # When each last came, by our clock: a robot's own stamps may be from another.
        self._target_time = self._pose_time = -math.inf
        self._reason, self._done = "", False

        self._commands = self.advertise(TwistStamped if settings.stamped else Twist, "cmd_vel")
        self.subscribe(PoseStamped, "setpoint", self._on_setpoint, depth=1)
        self.subscribe(Odometry, "odom", self._on_odom, depth=1, reliable=False)
        self.subscribe(Empty, "done", self._on_done)
        self.create_timer(1 / RATE, self._control)

    def _now(self) -> float:
        return self.get_clock().now().nanoseconds / 1e9

    def _on_setpoint(self, setpoint: Any) -> None:
        at = setpoint.pose.position
        if math.isfinite(at.x + at.y):
            self._target, self._target_time = (at.x, at.y), self._now()

    def _on_odom(self, odometry: Any) -> None:
        if pose := pose_of(odometry):
            self._pose, self._pose_time = self._origin.compose(pose), self._now()

    def _on_done(self, _: Any) -> None:
        self._done = True  # setpoints are about to go stale, and that is no cause for alarm

    def _control(self) -> None:
        settings, now = self._settings, self._now()
        if not 0 <= now - self._target_time <= settings.setpoint_timeout:
            reason = "its setpoints are stale: the agent or the clock has stopped"
        elif not 0 <= now - self._pose_time <= settings.odom_timeout:
            reason = f"no fresh odometry on {self.resolve_topic_name('odom')}"
        else:
            reason = ""
        if reason:
            self._command(0.0, 0.0)
        else:
            limits = settings.max_speed, settings.max_turn_rate
            self._command(*steer(self._pose, *self._target, *limits))
        if reason != self._reason and self._target_time > -math.inf:
            self._reason = reason
            if reason and not self._done:
                self.get_logger().warning(f"holding the robot: {reason}")

    def _command(self, speed: float, turn_rate: float) -> None:
        command = twist = Twist()
        twist.linear.x, twist.angular.z = speed, turn_rate
        if self._settings.stamped:
            command = TwistStamped(twist=twist)
            command.header.stamp = self.get_clock().now().to_msg()
            command.header.frame_id = self._settings.base_frame
        self._commands.publish(command)

    def halt(self) -> None:
        self._command(0.0, 0.0)

    def close(self) -> None:
        self._commands.wait_for_all_acked(Duration(seconds=0.1))
