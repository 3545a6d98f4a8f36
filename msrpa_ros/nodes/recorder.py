"""The recorder node: copies topics into a bag, without deserializing them."""

from functools import partial
from importlib import import_module
from pathlib import Path

from msrpa_ros.nodes.base import SwarmNode
from msrpa_ros.nodes.settings import RecorderSettings
from msrpa_ros.report.bag import Bag


class RecorderNode(SwarmNode):
    def __init__(self, arguments: list[str]) -> None:
        super().__init__("recorder", arguments)
        settings = self.read_settings(RecorderSettings)
        self._bag = Bag(Path(settings.bag))
        for topic, type_name in zip(settings.topics, settings.types, strict=True):
            package, _, name = type_name.split("/")
            kind = getattr(import_module(f"{package}.msg"), name)
            write = partial(self._write, topic, type_name)
            self.subscribe(kind, topic, write, depth=100, raw=True)

    def _write(self, topic: str, type_name: str, data: bytes) -> None:
        self._bag.write(topic, type_name, self.get_clock().now().nanoseconds, data)

    def close(self) -> None:
        self._bag.close()
