"""Small JSON files in which a node keeps its state, to read it again after a restart."""

import json
import os
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from msrpa_ros.members.guard import GuardMemory, Setpoint
from msrpa_ros.members.messages import Order
from msrpa_ros.members.swarm_state import Record
from msrpa_ros.protocol.values import as_value
from msrpa_ros.robots.geometry import ORIGIN, Pose
from msrpa_ros.robots.locator import Memory

#: A file is overwritten in place at this one size, which a disk that has filled up still allows.
_SIZE_BYTES = 8192
#: The thread that writes the files, since a slow disk must not delay a command.
_WRITER = ThreadPoolExecutor(1)
#: What reading a damaged file raises.
_DAMAGED = OSError, ValueError, TypeError


def _as_json(state: Any) -> str:
    return json.dumps(state, default=bytes.hex)


class StateFile:
    """A JSON file that keeps one node's state through a restart, with a reader for each kind.

    If `path` is empty, an environment variable named after the `node` takes the file's place. That
    carries the state through a restart for a new network address.
    """

    def __init__(self, path: str, node: str = "") -> None:
        self._path, self._variable = path, f"MSRPA_STATE{node}"
        self._kept: Any = None
        self._newest: Any = None
        self._writing: Future[None] | None = None
        #: Why the last write failed, or "" if it did not.
        self.problem = ""

    def read_record(self) -> Record:
        """Return the record of the swarm that the clock node or operator saved before a restart.

        Without a file the record is empty. With a damaged file it says that the swarm is stopped.
        """
        try:
            history, period, orders, stopped, stops, wanted = self._load(Record(), Record())
            return Record(
                int(history),
                int(period),
                tuple(Order(at, tuple(origin), tuple(goal)) for at, origin, goal, _ in orders),
                str(stopped),
                tuple(map(int, stops)),
                tuple((key, tuple(to) if isinstance(to, list) else to) for key, to in wanted),
            )
        except _DAMAGED:
            return Record(stopped="the record of the swarm's state is damaged")

    def read_guard(self, dimension: int, size: int) -> GuardMemory:
        """Return the stop and the last setpoint that an agent's guard saved before a restart.

        A place must have `dimension` numbers, and a value `size`. Without a file the memory is
        empty. With a damaged file it holds a stop.
        """
        try:
            reason, stops, last = self._load(GuardMemory())
            setpoint = Setpoint(*map(tuple, last)) if last else None
            if setpoint and not all(map(as_value, setpoint, (size, size, dimension))):
                raise ValueError
            return GuardMemory(str(reason), tuple(map(int, stops)), setpoint)
        except _DAMAGED:
            return GuardMemory("an agent has restarted, and its memory is damaged")

    def read_locator(self, origin: Pose) -> Memory | None:
        """Return what a controller saved about its robot's pose before a restart; None if nothing.

        With a damaged file, the memory has the odometry's `origin` and a reason to doubt the pose.
        """
        try:
            if not (fields := self._load(())):
                return None
            earlier, last, calm, doubt, uncorrected, checked = fields
            numbers = float(calm), str(doubt), float(uncorrected), bool(checked)
            return Memory(Pose(*earlier), Pose(*last), *numbers)
        except _DAMAGED:
            return Memory(origin, ORIGIN, 0.0, "its controller restarted and lost its memory")

    def _load(self, absent: tuple[Any, ...], newer: tuple[Any, ...] = ()) -> Any:
        """Return the saved fields as a list, or `absent` if nothing was saved.

        Fields after the fourth, which an older release did not save, default to those of `newer`.
        """
        try:
            text = Path(self._path).read_bytes() if self._path else os.environ[self._variable]
        except (FileNotFoundError, KeyError):
            self._kept = absent  # which then needs no file
            return absent
        fields = json.loads(text)
        return [*fields, *newer[max(len(fields), 4) :]]

    def keep(self, state: Any) -> None:
        """Have another thread write `state` if it has changed, in place of any that still waits."""
        if self._path and state and state != self._kept:
            self._newest = state
            if not self._writing or self._writing.running() or self._writing.done():
                self._writing = _WRITER.submit(lambda: self.write(self._newest))

    def close(self, state: Any) -> None:
        """Save the node's last `state`, and return only once it has been written."""
        if not self._path:
            os.environ[self._variable] = _as_json(state)
        elif self._writing or state != self._kept:
            _WRITER.submit(self.write, state).result()

    def write(self, state: Any) -> None:
        """Write `state` to the file now. A failure is noted in `problem`, and not raised."""
        try:
            with os.fdopen(os.open(self._path, os.O_WRONLY | os.O_CREAT, 0o644), "wb") as file:
                file.write(_as_json(state).ljust(_SIZE_BYTES).encode())
            self._kept, self.problem = state, ""
        except OSError as error:
            self.problem = f"{self._path}: {error.strerror}"
