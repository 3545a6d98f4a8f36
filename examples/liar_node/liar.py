#!/usr/bin/env python3
"""An adversary as a ROS executable: ... adversaries:=4:liar_node/liar

It is started in its agent's namespace, with `tick` and `in_0`, `in_1`, ... remapped for it.
"""

import contextlib

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data

from msrpa_ros.msg import Broadcast, Tick


class Liar(Node):
    """Answers every tick with the same false value."""

    def __init__(self) -> None:
        super().__init__("liar")
        dimension = self.declare_parameter("dimension", 1).value
        self._lie = [self.declare_parameter("value", 40.0).value] * dimension
        self._publisher = self.create_publisher(Broadcast, "broadcast", 10)
        self.create_subscription(Tick, "tick", self._answer, qos_profile_sensor_data)

    def _answer(self, tick: Tick) -> None:
        self._publisher.publish(Broadcast(period=tick.period, step=tick.step, value=self._lie))


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.init()
        rclpy.spin(Liar())
