"""The recorder node: copies topics into a bag, without deserializing them."""

from functools import partial
from pathlib import Path

from msrpa_ros.msg import RobotState
from msrpa_ros.parameters.viewers import RecorderSettings
from msrpa_ros.results.bag import Bag
from msrpa_ros.ros.cdr import type_named
from msrpa_ros.ros.node import SwarmNode
from msrpa_ros.ros.reporter import shared_disk, shared_limit


class RecorderNode(SwarmNode):
    def __init__(self, arguments: list[str]) -> None:
        super().__init__("recorder", arguments)
        settings = self.read_settings(RecorderSettings)
        self._bag = Bag(Path(settings.bag), shared_disk(), shared_limit())
        for topic, type_name in zip(settings.topics, settings.types, strict=True):
            kind, write = type_named(type_name), partial(self._write, topic, type_name)
            self.subscribe(kind, topic, write, 100, reliable=kind is not RobotState, raw=True)

    def _write(self, topic: str, type_name: str, data: bytes) -> None:
        self._bag.write(topic, type_name, self.get_clock().now().nanoseconds, data)

    def halt(self) -> None:
        self._bag.close()  # before the monitor closes, whose verdict says if this failed
