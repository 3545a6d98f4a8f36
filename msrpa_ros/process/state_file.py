"""Small JSON files in which nodes leave something to their own restart."""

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

#: The file is overwritten in place at one size, which a disk that has filled up still allows.
_SIZE = 8192
#: A slow disk must not delay a command.
_WRITER = ThreadPoolExecutor(1)
_DAMAGED = OSError, ValueError, TypeError


def _as_json(state: Any) -> str:
    return json.dumps(state, default=bytes.hex)


class StateFile:
    """The file at `path`, with a method to read each kind of node's state.

    If `path` is empty, a variable named after the `node` carries the state through a restart for a
    new network address.
    """

    def __init__(self, path: str, node: str = "") -> None:
        self._path, self._variable = path, f"MSRPA_STATE{node}"
        self._kept: Any = None
        self._newest: Any = None
        self._writing: Future[None] | None = None
        #: Why the last write failed, if it did.
        self.problem = ""

    def read_record(self) -> Record:
        """Return what a supervisor left."""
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
        """Return what a guard left, whose places have `dimension` numbers and its values `size`."""
        try:
            reason, stops, last = self._load(GuardMemory())
            setpoint = Setpoint(*map(tuple, last)) if last else None
            if setpoint and not all(map(as_value, setpoint, (size, size, dimension))):
                raise ValueError
            return GuardMemory(str(reason), tuple(map(int, stops)), setpoint)
        except _DAMAGED:
            return GuardMemory("an agent has restarted, and its memory is damaged")

    def read_locator(self, origin: Pose) -> Memory | None:
        """Return what a controller left, if there was one."""
        try:
            if not (fields := self._load(())):
                return None
            earlier, last, calm, doubt, uncorrected, checked = fields
            numbers = float(calm), str(doubt), float(uncorrected), bool(checked)
            return Memory(Pose(*earlier), Pose(*last), *numbers)
        except _DAMAGED:
            return Memory(origin, ORIGIN, 0.0, "its controller restarted and lost its memory")

    def _load(self, absent: tuple[Any, ...], newer: tuple[Any, ...] = ()) -> Any:
        """Return the fields, or `absent`. Those that an older release lacked come from `newer`."""
        try:
            text = Path(self._path).read_bytes() if self._path else os.environ[self._variable]
        except (FileNotFoundError, KeyError):
            self._kept = absent  # which then needs no file
            return absent
        fields = json.loads(text)
        return [*fields, *newer[max(len(fields), 4) :]]

    def keep(self, state: Any) -> None:
        """Have `state` written soon, in place of any earlier one that is still waiting."""
        if self._path and state and state != self._kept:
            self._newest = state
            if not self._writing or self._writing.running() or self._writing.done():
                self._writing = _WRITER.submit(lambda: self.write(self._newest))

    def close(self, state: Any) -> None:
        if not self._path:
            os.environ[self._variable] = _as_json(state)
        elif self._writing or state != self._kept:
            _WRITER.submit(self.write, state).result()

    def write(self, state: Any) -> None:
        try:
            with os.fdopen(os.open(self._path, os.O_WRONLY | os.O_CREAT, 0o644), "wb") as file:
                file.write(_as_json(state).ljust(_SIZE).encode())
            self._kept, self.problem = state, ""
        except OSError as error:
            self.problem = f"{self._path}: {error.strerror}"
