"""Writes a rosbag2 folder in MCAP format, with the optional rosbags library."""

import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from msrpa_ros.errors import InputError
from msrpa_ros.results.disk import Disk, Limit
from msrpa_ros.results.folder import find_free_part
from msrpa_ros.share import find_share_folder

#: The version of rosbag2's format that Jazzy and Kilted use.
_BAG_VERSION = 9
#: Bytes that MCAP adds to a message: its record's header, and its entry in the index.
_FRAMING_BYTES = 47


def require_bag_library() -> None:
    """Raise InputError, with advice on installing it, if the rosbags library is missing."""
    if find_spec("rosbags") is None:
        raise InputError(
            "recording needs the rosbags library: `pip install 'rosbags>=0.11,<0.12'`, "
            "or beside ROS from apt, the rosdep key python3-rosbags-pip"
        )


class Bag:
    """Records serialized messages, with their definitions, into a rosbag2 bag at `path`.

    A write that fails is reported to `disk` and ends the recording, since a later write would
    follow a broken chunk. When the bag reaches the size that `limit` allows, it moves to the
    subfolder older/, and a new bag begins.
    """

    def __init__(self, path: Path, disk: Disk, limit: Limit) -> None:
        from rosbags.typesys import Stores, get_types_from_msg, get_typestore

        self._types = get_typestore(Stores.ROS2_JAZZY)
        ours: dict[str, object] = {}
        for file in (find_share_folder() / "msg").glob("*.msg"):
            ours |= get_types_from_msg(file.read_text(), f"msrpa_ros/msg/{file.stem}")
        self._types.register(ours)
        self._name, self._disk, self._limit = path.name, disk, limit
        with suppress(OSError):
            path.rmdir()  # emptied by --overwrite
        self._path = find_free_part(path.parent, path.name) / path.name
        with disk.note_failure(self._name):
            self._open()

    def _open(self) -> None:
        """Begin a new, empty bag at this bag's path."""
        from rosbags.rosbag2 import StoragePlugin, Writer

        self._connections: dict[str, object] = {}
        self._size = 0
        self._writer = Writer(self._path, version=_BAG_VERSION, storage_plugin=StoragePlugin.MCAP)
        self._writer.open()

    def write(self, topic: str, type_name: str, nanoseconds: int, data: bytes) -> None:
        """Store the serialized message `data`, which came on `topic` at the time `nanoseconds`."""
        if self._name in self._disk.lost:
            return
        with self._disk.note_failure(self._name):
            if self._limit.is_reached(self._name, self._size):
                self._writer.close()
                when = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(nanoseconds // 10**9))
                self._limit.move_aside(self._path, when)
                self._open()
            if topic not in self._connections:
                connection = self._writer.add_connection(topic, type_name, typestore=self._types)
                self._connections[topic] = connection
            self._writer.write(self._connections[topic], nanoseconds, data)
            self._size += len(data) + _FRAMING_BYTES

    def close(self) -> None:
        """Finish the bag by writing its index, unless an earlier write has failed."""
        if self._name not in self._disk.lost:
            with self._disk.note_failure(self._name):
                self._writer.close()
