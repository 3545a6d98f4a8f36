"""The file in which a supervisor leaves its record to its own restart."""

import json
import os

from msrpa_ros.members.messages import Order
from msrpa_ros.members.recovery import Record
from msrpa_ros.ros.state_file import StateFile

#: Without a file, this variable carries the record through a restart for a new network address.
_VARIABLE = "MSRPA_RECORD"


class RecordFile:
    """`path` may be empty, for none."""

    def __init__(self, path: str) -> None:
        self._file = StateFile(path) if path else None

    @property
    def problem(self) -> str:
        return self._file.problem if self._file else ""

    def read(self) -> Record:
        try:
            saved = self._file.load() if self._file else json.loads(os.environ[_VARIABLE])
            history, period, orders, stopped = saved
            orders = tuple(Order(at, tuple(origin), tuple(goal)) for at, origin, goal in orders)
            return Record(int(history), int(period), orders, str(stopped))
        except (FileNotFoundError, KeyError):
            return Record()
        except (OSError, ValueError, TypeError):
            return Record(stopped="the record of the swarm's state is damaged")

    def keep(self, record: Record) -> None:
        if self._file:
            self._file.keep(_as_json(record))

    def close(self, record: Record) -> None:
        if self._file:
            self._file.close(_as_json(record))
        else:
            os.environ[_VARIABLE] = json.dumps(_as_json(record))


def _as_json(record: Record) -> list[object]:
    return [record.history, record.period, [order[:3] for order in record.orders], record.stopped]
