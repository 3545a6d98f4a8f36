"""A rosbag2 folder in MCAP format, written by the rosbags library."""

import time
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from msrpa_ros.errors import InputError
from msrpa_ros.results.disk import Disk, Limit
from msrpa_ros.results.folder import free_part
from msrpa_ros.share import share_folder

_BAG_VERSION = 9  # Jazzy's and Kilted's
#: Bytes that MCAP adds to a message: its record's header, and its entry in the index.
_FRAMING = 47


def require_bag_library() -> None:
    if find_spec("rosbags") is None:
        raise InputError(
            "recording needs the rosbags library: `pip install 'rosbags>=0.11,<0.12'`, "
            "or beside ROS from apt, the rosdep key python3-rosbags-pip"
        )


class Bag:
    """Takes messages that are serialized already. Their definitions are stored with them.

    It ends at the first write that fails, since a later one would follow a broken chunk.
    """

    def __init__(self, path: Path, disk: Disk, limit: Limit | None = None) -> None:
        from rosbags.typesys import Stores, get_types_from_msg, get_typestore

        self._types = get_typestore(Stores.ROS2_JAZZY)
        ours: dict[str, object] = {}
        for file in (share_folder() / "msg").glob("*.msg"):
            ours |= get_types_from_msg(file.read_text(), f"msrpa_ros/msg/{file.stem}")
        self._types.register(ours)
        self._name, self._disk = path.name, disk
        self._limit = limit or Limit(print)
        with suppress(OSError):
            path.rmdir()  # emptied by --overwrite
        self._path = free_part(path.parent, path.name) / path.name
        self._try(self._open)

    def _open(self) -> None:
        from rosbags.rosbag2 import StoragePlugin, Writer

        self._connections: dict[str, object] = {}
        self._size = 0
        self._writer = Writer(self._path, version=_BAG_VERSION, storage_plugin=StoragePlugin.MCAP)
        self._writer.open()

    def write(self, topic: str, type_name: str, nanoseconds: int, data: bytes) -> None:
        def write() -> None:
            if self._limit.reached(self._name, self._size):
                self._writer.close()
                when = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(nanoseconds // 10**9))
                self._limit.move_aside(self._path, when)
                self._open()
            if topic not in self._connections:
                connection = self._writer.add_connection(topic, type_name, typestore=self._types)
                self._connections[topic] = connection
            self._writer.write(self._connections[topic], nanoseconds, data)
            self._size += len(data) + _FRAMING

        self._try(write)

    def close(self) -> None:
        self._try(lambda: self._writer.close())  # there may be no writer, if opening failed

    def _try(self, action: Callable[[], None]) -> None:
        if self._name not in self._disk.lost:
            with self._disk.writing(self._name):
                action()
