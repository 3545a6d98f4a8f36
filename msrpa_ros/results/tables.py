"""The format of a run's CSV tables, and how to read them again.

A table may be as it was written, cut off at any byte, or saved again by a spreadsheet.
"""

import csv
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, groupby, islice, pairwise, takewhile
from pathlib import Path
from typing import BinaryIO

from msrpa_ros.errors import InputError, quote, suggest
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.formats.tables.columns import Columns, find_header, simplify
from msrpa_ros.formats.tables.table import Table
from msrpa_ros.protocol.formation import Formation
from msrpa_ros.protocol.values import Value
from msrpa_ros.results.folder import OLDER, TRACE
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.scenario.model import ROLES
from msrpa_ros.scoring.reports import FARTHEST

_TRACE_COLUMNS = ("period", "agent", "role", "x", "y", "z")
ERROR_COLUMNS = ("period", "error", "missed")
ROBOT_COLUMNS = ("time", "agent", "x", "y", "yaw")
#: A spreadsheet takes a cell that starts with one of these for a formula, or drops the quote.
_FORMULA_STARTS = ("=", "+", "-", "@", "'")

#: Each agent's role and state in one period, by the agent's name.
States = Mapping[str, tuple[str, Value]]
#: Each period's number and tracking error.
Errors = Iterable[tuple[int, float]]
#: Each instant's time in seconds, and some robots' poses by the names of their agents.
Poses = Iterable[tuple[float, Mapping[str, Pose]]]
#: A table's rows. Each has the numbers among its cells, all its cells, its file and its line.
_Rows = Iterator[tuple[Value, Sequence[str], Path, int]]


def as_cell(agent: AgentId) -> str:
    """Return an agent's name for a CSV cell, after a ' if a spreadsheet would see a formula in it.

    >>> as_cell("=1+1"), as_cell(-3)
    ("'=1+1", '-3')
    """
    risky = isinstance(agent, str) and agent.startswith(_FORMULA_STARTS)
    return f"'{agent}" if risky else str(agent)


def list_trace_columns(formation: Formation) -> tuple[str, ...]:
    """Return the names of the columns of trace.csv, for a run with this formation."""
    heading = ("heading", "cos", "sin") if formation.radius else ()
    shapes = (f"shape_{name}" for name in formation.names)
    return (*_TRACE_COLUMNS[: 3 + formation.dimension], *heading, *shapes)


def to_trace(formation: Formation, state: Value) -> Value:
    """Return an agent's state as the numbers of its row in trace.csv.

    They are the formation's centre, then its heading with the cosine and sine if it turns, and then
    the weight from 0 to 1 of each shape other than the default.
    """
    if formation.plain:
        return state
    centre, turn, shares = formation.split(state)
    heading = (formation.to_posture(state).heading,) if turn else ()
    return (*centre, *heading, *turn, *shares)


def _from_trace(formation: Formation, numbers: Value) -> Value:
    """Return the agent's state that the `numbers` of a row in trace.csv stand for.

    This undoes `to_trace`, apart from rounding.
    """
    centre, rest = numbers[: formation.dimension], numbers[formation.dimension :]
    scales = formation.spans
    if formation.radius:  # the heading is dropped, since its cosine and sine follow
        rest, scales = rest[1:], (formation.radius, formation.radius, *scales)
    return (*centre, *[scale * part for scale, part in zip(scales, rest, strict=True)])


def read_trace(path: Path, formation: Formation | None) -> Iterator[tuple[int, States]]:
    """Yield each period's number, and every agent's role and state in it, from trace.csv.

    Raise InputError if the file is damaged or has no period. `formation` is None if the run's
    formation neither turns nor changes shape.
    """
    columns = list_trace_columns(formation) if formation else _TRACE_COLUMNS
    counter, least = _PeriodCounter(), len(columns) if formation else 4
    before: States = {}
    for period, group in groupby(_read_table(path, columns, least), lambda row: row[0][0]):
        states = {}
        for numbers, cells, file, line in group:
            role = cells[2].strip()
            if role not in ROLES:
                raise InputError(f"{file}:{line}: {quote(role)}: {suggest(role, ROLES)}")
            state = _from_trace(formation, numbers[1:]) if formation else numbers[1:]
            states[cells[1].removeprefix("'")] = (role, state)
        yield counter.renumber(period, file, line, states.keys() <= before.keys()), states
        before = states
    if not before:
        raise InputError(f"{path}: holds no period: run the scenario again")


def read_errors(path: Path) -> Errors:
    """Yield each period's number and tracking error from error.csv, if that file exists."""
    counter = _PeriodCounter()
    for numbers, _, file, line in _read_table(path, ERROR_COLUMNS, 2):
        yield counter.renumber(numbers[0], file, line), numbers[1]


def read_poses(path: Path) -> Poses:
    """Yield each instant's time and poses from robots.csv or beliefs.csv, if that file exists."""
    before = -math.inf
    rows = _read_table(path, ROBOT_COLUMNS, len(ROBOT_COLUMNS))
    for time, group in groupby(rows, lambda row: row[0][0]):
        poses = {}
        for numbers, cells, file, line in group:
            if time < before:
                raise InputError(f"{file}:{line}: out of order: sort the rows by time")
            poses[cells[1].removeprefix("'")] = Pose(*numbers[1:])
        yield time, poses
        before = time


class _PeriodCounter:
    """Keeps a table's period numbers rising where a relaunched clock node began to count again."""

    def __init__(self) -> None:
        self._last, self._shift, self._went_back = -1, 0, False

    def renumber(self, period: float, file: Path, line: int, may_go_back: bool = True) -> int:
        """Return the number to plot for a table's next `period`, so that the numbers always rise.

        A period that is no higher than the last is taken for a restart of the clock node, and the
        count carries on. If that happens twice in a row, or `may_go_back` is false, the rows are
        out of order, and an InputError names the `file` and `line`.
        """
        back = period + self._shift <= self._last
        if back and (self._went_back or not may_go_back):
            raise InputError(f"{file}:{line}: out of order: sort the rows by period")
        if back:
            self._shift = self._last + 1 - int(period)
        self._last, self._went_back = int(period) + self._shift, back
        return self._last


def _read_table(path: Path, columns: tuple[str, ...], least: int) -> _Rows:
    """Yield the rows of the CSV table at `path`, after any earlier rows in the subfolder older/.

    The first `least` of `columns` must be there. A missing table yields nothing, except that a
    missing trace.csv raises InputError.
    """
    parts = [part for part in (path.parent / OLDER / path.name, path) if part.exists()]
    for part in parts or ([path] if path.name == TRACE else []):
        yield from _read_file(part, columns, least)


def _read_file(path: Path, columns: tuple[str, ...], least: int) -> _Rows:
    """Yield each complete row of a CSV file, as its numbers, its cells, `path` and its line.

    The cells are in the order of `columns`, of which the first `least` must be there. A file that
    is as a run wrote it is streamed. An edited one goes to a slower, more tolerant reader.
    """
    done = 0
    try:
        for record in _stream_rows(path, columns, least):
            done += 1
            yield record
        return
    except (OSError, ValueError, csv.Error):
        pass  # something has changed the file: the careful reader goes on, or says what is wrong

    table = Table(path)
    found = Columns(table, find_header(table, list(map(simplify, columns)), least))
    wanted = list(takewhile(lambda name: found.match_name(name) is not None, columns))
    if len(wanted) < least:
        raise InputError(f"{path}: not a run's file: its header should be {','.join(columns)}")
    order = found.find_all(wanted)
    for row, below in pairwise(chain(islice(found.read_rows(padded=True), done, None), [None])):
        if row and (below or row.cells[-1]):  # the last may have been cut off before it was saved
            numbers = tuple(
                table.read_number(row, order[column]) for column in _find_numeric(wanted)
            )
            yield numbers, [row.cells[column] for column in order], path, row.line


def _stream_rows(path: Path, columns: tuple[str, ...], least: int) -> _Rows:
    """Yield a CSV file's rows quickly, provided that the file is just as a run wrote it.

    Raise ValueError at the first line that is not. The header must be the first `least` or more of
    `columns`.
    """
    with path.open("rb") as file:
        first = file.readline().decode()
        if ",".join(columns).startswith(first):  # it ends within its header
            return
        header = first.removesuffix("\n").split(",")
        if len(header) < least or tuple(header) != columns[: len(header)]:
            raise ValueError(first)
        numeric = _find_numeric(header)
        for line, cells in enumerate(csv.reader(_read_whole_lines(file)), start=2):
            if len(cells) != len(header):
                raise ValueError(cells)
            numbers = tuple([float(cells[column]) for column in numeric])
            if not math.hypot(*numbers) <= FARTHEST:  # an adversary may go where no axis can span
                if any(map(math.isnan, numbers)):
                    raise ValueError(cells)
                numbers = tuple(min(max(number, -FARTHEST), FARTHEST) for number in numbers)
            yield numbers, cells, path, line


def _read_whole_lines(file: BinaryIO) -> Iterator[str]:
    """Yield the remaining lines of `file` as text, except a last one that was cut off."""
    before = b""
    for line in file:
        if line.endswith(b"\n") or _is_whole(line, before):
            yield line.decode()
        before = line


def _is_whole(last: bytes, before: bytes) -> bool:
    r"""Tell whether a CSV file's `last` line, which has no newline, is complete and not cut off.

    Some editors drop the final newline, but a cut may have taken digits from the last number. So
    the line must have as many cells as the line `before`, and end in the same number. Any number
    will do if that earlier one is not written as Python writes a float, as after an edit.

    >>> _is_whole(b"7,b,0.2", b"7,a,0.25\n"), _is_whole(b"7,b,0.25", b"7,a,0.25\n")
    (False, True)
    """
    *cells, number = last.split(b",")
    *cells_above, above = before.rstrip().split(b",")
    with suppress(ValueError):
        float(number)
        retyped = repr(float(above)).encode() != above
        return len(cells) == len(cells_above) and (number == above or retyped)
    return False


def _find_numeric(header: list[str]) -> list[int]:
    """Return the indices of the columns in `header` that hold numbers."""
    return [column for column, name in enumerate(header) if name not in ("agent", "role")]
