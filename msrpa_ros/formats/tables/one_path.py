"""Telling a log of one path from a log in which several robots take turns."""

import math
import re
from dataclasses import dataclass, field

from msrpa_ros.formats.tables.columns import MACHINES, Columns, simplified
from msrpa_ros.formats.tables.table import Row
from msrpa_ros.protocol.values import Value

#: The rows zigzag if their way is this many times as long as the ways of the parts together.
_ZIGZAG = 3
_MACHINE = re.compile("|".join(MACHINES.split()))


@dataclass
class _Parts:
    """The rows, parted by their names in one column."""

    #: Where each part was last, and how far they have gone in all.
    places: dict[str, Value] = field(default_factory=dict)
    way: float = 0.0
    rows: int = 0
    name: str = ""
    #: How often a name has come back after another, and whether the time ever stood or went back.
    returns: int = 0
    at_once: bool = False


class OnePath:
    """Watches the rows of a log for a column that parts them into several paths.

    A column named after robots does so if it names several. Any other may hold the phases of one
    flight, so it takes more: ids whose times overlap, or parts between which the rows zigzag.
    """

    def __init__(self, columns: Columns, axes: list[int], timed: list[int]) -> None:
        self._columns, self._timed, self._ids = columns, timed, columns.having("id")
        self._parts = {
            column: _Parts()
            for column in range(columns.width)
            if column not in axes + timed and (column in self._ids or self._may_name(column))
        }
        self._way = 0.0
        self._last: tuple[Row, Value] | None = None

    def add(self, row: Row, place: Value) -> None:
        if not self._parts:
            return
        before, last = self._last or (row, place)
        self._way += math.dist(last, place)
        self._last = row, place
        for column, parts in self._parts.items():
            if name := row.cells[column]:
                if parts.name not in ("", name):
                    parts.returns += name in parts.places
                    parts.at_once = parts.at_once or self._is_no_later(row, before)
                parts.way += math.dist(parts.places.get(name, place), place)
                parts.places[name], parts.name = place, name
                parts.rows += 1

    def refuse_several(self) -> None:
        columns = self._columns
        for column, parts in self._parts.items():
            in_turns = parts.returns > max(1, parts.rows / 10)
            several = in_turns and 0 < _ZIGZAG * parts.way < self._way
            if column in self._ids:
                of_machines = _MACHINE.search(simplified(columns.names[column]))
                several = several or parts.at_once or bool(of_machines and parts.way)
            if several and 1 < len(parts.places) < parts.rows:
                raise columns.error(
                    f"column {columns.listed([column])} has several agents: keep the rows of one, "
                    "since a reference is one path, or remove that column if they are one path"
                )

    def _may_name(self, column: int) -> bool:
        """Tell whether a column of a timed log starts with a few names or whole numbers."""
        cells = [cell for cell in self._columns.sample(column) if cell]
        named = all(cell.isdecimal() or not self._columns.table.is_number(cell) for cell in cells)
        return bool(self._timed) and named and 1 < len(set(cells)) < len(cells)

    def _is_no_later(self, row: Row, before: Row) -> bool:
        now, then = ([r.cells[column] for column in self._timed] for r in (row, before))
        try:
            return bool(now) and list(map(_number, now)) <= list(map(_number, then))
        except ValueError:  # dates
            return now <= then


def _number(cell: str) -> float:
    return int(cell) if cell.isdecimal() else float(cell.replace(",", "."))
