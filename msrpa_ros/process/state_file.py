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
    """A JSON file that keeps the state of a supervisor, agent or controller through a restart.

    If `path` is empty, an environment variable named after the `node` takes the file's place. That
    survives only when the process restarts itself to use a new network address.
    """

    def __init__(self, path: str, node: str = "") -> None:
        self._path, self._variable = path, f"MSRPA_STATE{node}"
        self._kept: Any = None
        self._newest: Any = None
        self._writing: Future[None] | None = None
        #: Why the last write failed, or "" if it did not.
        self.problem = ""

    def read_record(self) -> Record:
        """Return the swarm's period, orders and stops, as the supervisor saved them for a restart.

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
        """Return the stops and the last setpoint that an agent's guard saved before a restart.

        The saved position must have `dimension` coordinates, and the agent's values that it came
        from `size` numbers each, or the file counts as damaged. With a damaged file the result says
        that the agent is stopped. Without a file it is empty.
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

        With a damaged file, the result has a reason to doubt the pose, which holds the robot, and
        takes `origin` as the pose at which the odometry reads zero.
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
        """Return the fields of the node's saved state as a list, or `absent` if nothing was saved.

        An older release saved only the first four fields of the supervisor's record. So any that
        are missing after the fourth are taken from the same positions in `newer`.
        """
        try:
            text = Path(self._path).read_bytes() if self._path else os.environ[self._variable]
        except (FileNotFoundError, KeyError):
            self._kept = absent  # which then needs no file
            return absent
        fields = json.loads(text)
        return [*fields, *newer[max(len(fields), 4) :]]

    def keep(self, state: Any) -> None:
        """Save the node's `state` in the background, unless it is empty or already in the file.

        It replaces any earlier state that still waits to be written. Without a path, do nothing.
        """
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
        """Write the node's `state` to its file as JSON now, in the calling thread.

        A failure raises nothing; its message is kept in the attribute `problem`.
        """
        try:
            with os.fdopen(os.open(self._path, os.O_WRONLY | os.O_CREAT, 0o644), "wb") as file:
                file.write(_as_json(state).ljust(_SIZE_BYTES).encode())
            self._kept, self.problem = state, ""
        except OSError as error:
            self.problem = f"{self._path}: {error.strerror}"
