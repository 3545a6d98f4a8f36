"""The recorder node: copies topics into a bag, without deserializing them.

Publishes:
    None.

Subscribes:
    TOPIC (TYPE): Each of `topics`.

Services:
    None.

Parameters:
    bag: The folder to write the bag to.
    topics, types: The topics to record, and the type of each.
"""

from functools import partial
from pathlib import Path

from rclpy.logging import get_logger

from msrpa_ros.msg import RobotState
from msrpa_ros.parameters.viewers import RecorderSettings
from msrpa_ros.results.bag import Bag
from msrpa_ros.results.disk import Disk, Limit
from msrpa_ros.ros.cdr import import_type
from msrpa_ros.ros.node import SwarmNode

#: This process's account of failed writes. The monitor shares it, so its verdict covers the bag.
DISK = Disk(get_logger("results").error)
#: This process's limit on the size of results. The monitor sets it, and the bag keeps to it too.
LIMIT = Limit(get_logger("results").info)


class RecorderNode(SwarmNode):
    """The ROS node that writes the messages of the given topics to a rosbag2 folder."""

    def __init__(self, arguments: list[str]) -> None:
        super().__init__("recorder", arguments)
        settings = self.read_settings(RecorderSettings)
        self._bag = Bag(Path(settings.bag), DISK, LIMIT)
        for topic, type_name in zip(settings.topics, settings.types, strict=True):
            kind, write = import_type(type_name), partial(self._write, topic, type_name)
            self.subscribe(kind, topic, write, 100, reliable=kind is not RobotState, raw=True)

    def _write(self, topic: str, type_name: str, data: bytes) -> None:
        """Add a serialized message to the bag, with the present ROS time."""
        self._bag.write(topic, type_name, self.get_clock().now().nanoseconds, data)

    def halt(self) -> None:
        """Close the bag early in shutdown, so that the monitor's verdict can say if that failed."""
        self._bag.close()
