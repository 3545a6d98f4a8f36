"""Paths in tables, from a list of points to the logs of ROS, SLAM and motion capture.

Rows whose coordinates are all blank are skipped. Unless the user names it, the time is in the first
column that is named as one, or without a header in a first column that rises. Its unit comes from
the column's name, the file's frame rate, or for times since 1970 their size. A unit that is not
known, as in `time (min)`, is refused until the scenario gives `time_unit`.

Telling a log of one path from a log in which several robots take turns.
"""

import math
import re
import unicodedata
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timezone
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

from msrpa_ros.errors import pluralize
from msrpa_ros.formats import limits
from msrpa_ros.formats.tables.columns import MACHINES, NONE, Choice, Columns, simplified, words
from msrpa_ros.formats.tables.points import chosen_coordinates, coordinates, headed, point_rows
from msrpa_ros.formats.tables.table import Row, Table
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


UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_TIMES = "t time times timestamp stamp sec seconds period tau step index frame"
#: The second, in any spelling, and its parts. Each group is one of the UNITS.
_SECOND = re.compile(
    r"\b(?:(?:(?P<ms>m|milli ?)|(?P<us>[uμ]|micro ?)|(?P<ns>n|nano ?))?s(?:ec(?:ond)?s?)?)\b"
)
#: What gives a unit, but perhaps none of those: brackets with a number or a word, or a suffix.
_OTHER_UNIT = re.compile(r"[(\[].*\w|(?<![a-z])(min(ute)?s?|h|h(ou)?rs?|days?|ticks?)$", re.I)
_SMALL_UNIT = re.compile(r"\b([mc]m|(milli|centi)met(er|re)s)\b")
_FRAME_RATE = re.compile(
    r"(frequency )?([1-9][0-9]*\.?[0-9]*)"
)  # above Vicon's and Qualisys's tables


@dataclass(frozen=True)
class Resampling:
    """Take a sample every `seconds`, by the column `time`, which counts in `unit` seconds."""

    seconds: float
    time: Choice | None = None
    unit: float | None = None


def read_samples(
    path: Path,
    notes: list[str],
    chosen: Sequence[Choice] = (),
    resampling: Resampling | None = None,
    scale: float | None = None,
    periodic: bool = True,
) -> list[Value]:
    """Read a value from each row, or resample them. Waypoints are not `periodic`."""
    table, time = Table(path), resampling.time if resampling else None
    columns = headed(table, [*chosen, time, *_TIMES.split()])
    timed = [] if time is None or time == NONE else [columns.find(time)]
    axes, guessed = chosen_coordinates(columns, chosen), False
    if not axes:
        axes, guessed = coordinates(columns, timed)
    if time is None:
        timed = [column for column in _time_columns(columns) if column not in axes][:1]
    timed += _nanoseconds(columns, timed, axes)
    _refuse_decimal_commas(columns)

    values, times = _read_rows(columns, axes, timed, bool(resampling))
    taken = {"the coordinates": axes, "the time": timed if resampling else []}
    columns.report(taken, guessed, "`columns`")
    if resampling:
        values = _resampled(columns, values, times, timed, resampling)
    elif periodic and timed and len(values) > 1:
        table.note(None, "each row is one period, whatever its time: to go by that, say `resample`")
    elif not columns.names and guessed and _rises(columns):
        table.note(None, "column 1 is read as x, but rises as a time would: if so, leave it out")
    if scale:
        values = [tuple([x * scale for x in value]) for value in values]
    else:
        _note_small_units(columns, axes)
    notes += table.take_notes()
    return values


def _read_rows(
    columns: Columns, axes: list[int], timed: list[int], resampling: bool
) -> tuple[list[Value], list[Decimal]]:
    """Return the values, and for `resampling` their times: in the `timed` columns, or by row."""
    table, one_path = columns.table, OnePath(columns, axes, timed)
    values: list[Value] = []
    times: list[Decimal] = []
    gaps: list[int] = []
    back = None
    for number, row in enumerate(point_rows(columns)):
        cells = [row.cells[column] for column in axes]
        if not any(cells) or (resampling and all(map(table.is_missing, cells))):
            gaps.append(row.line)  # another topic's message, or a marker out of sight
            continue
        values.append(tuple([table.number(row, column) for column in axes]))
        one_path.add(row, values[-1])
        if resampling:
            times.append(_time(table, row, timed) if timed else Decimal(number))
            if len(times) > 1 and times[-1] < times[-2]:
                back = back or row
    one_path.refuse_several()
    if back:
        raise table.error(back, "the time goes back: sort the rows, or choose with `time`")
    if not values:
        raise columns.error(f"the columns {columns.listed(axes)} are blank: choose others")
    if gaps:
        skipped = f"skipped {pluralize(len(gaps), 'row')} without coordinates, from this one on"
        table.note(Row(gaps[0], []), skipped)
    if table.open_ended and not row.cells[-1] and any(columns.sample(columns.width - 1)[:-1]):
        table.note(row, "the last row may be cut off: check it")
    return values, times


def _note_small_units(columns: Columns, axes: list[int]) -> None:
    texts = [cell for row in columns.table.titles for cell in row.cells]
    texts += [name for column, name in enumerate(columns.full_names) if column in axes]
    if unit := _SMALL_UNIT.search(" ".join(words(" ".join(texts)))):
        mend = "robots take metres: give `scale`"
        columns.table.note(None, f"lengths seem to be in {unit[0]}, but {mend}")


def _time_columns(columns: Columns) -> list[int]:
    if columns.names:
        return [*columns.having("time"), *columns.having("counter")]
    return [0] if _rises(columns) else []


def _rises(columns: Columns) -> bool:
    """Tell whether the first column could be a time, or its seconds beside nanoseconds."""
    cells = 2 if _is_stamp(columns) else 1
    try:
        starts = [[float(c.replace(",", ".")) for c in row.cells[:cells]] for row in columns.head]
    except ValueError:
        return False
    return all(a <= b for a, b in pairwise(starts)) and starts[:1] < starts[-1:]


def _is_stamp(columns: Columns) -> bool:
    """Tell whether the rows start as `ros2 topic echo --csv` has it: sec, nanosec, frame."""
    return all(
        re.fullmatch(r"[0-9]+ [0-9]{1,9} ([^-+.0-9].*)?", " ".join(row.cells[:3]))
        for row in columns.head
    )


def _nanoseconds(columns: Columns, timed: list[int], axes: list[int]) -> list[int]:
    """Return the column that holds the rest of a time in whole seconds, if there is one."""
    if not columns.names:
        return [1] if timed == [0] and 1 not in axes and _is_stamp(columns) else []
    names = [" ".join(words(name)) for name in columns.names]
    rest = {names[c].replace("sec", prefix + "sec") for c in timed for prefix in ("nano", "n")}
    return [column for column, name in enumerate(names) if name in rest and column not in timed]


def _refuse_decimal_commas(columns: Columns) -> None:
    table, head = columns.table, columns.head
    if not columns.names and table.delimiter == "," and table.width == 2 and table.titles:
        above, cells = table.titles[-1].cells, [cell for row in head for cell in row.cells]
        whole = not any("." in cell for cell in cells) and "-" not in "".join(columns.sample(1))
        if whole and len(above) == 1 and " " not in above[0]:  # one name above rows such as 1,5
            raise table.error(
                head[0],
                "ambiguous: the commas may part columns or be decimal commas: "
                "use decimal points, or the header x,y",
            )


def _time(table: Table, row: Row, timed: list[int]) -> Decimal:
    """Read a time exactly: a float is too coarse for the seconds since 1970."""
    cell = row.cells[timed[0]]
    if stamp := re.fullmatch(r"([-0-9]{10}[T ][:0-9]{8})(\.[0-9]+)?(?:Z|([-+][:0-9]{5}))?", cell):
        try:
            moment = datetime.fromisoformat(stamp[1] + (stamp[3] or ""))
        except ValueError as error:
            raise table.error(row, f"{error}: fix the date") from None
        seconds = moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
        return Decimal(seconds) + Decimal(stamp[2] or 0)
    numbers = [Decimal(repr(table.number(row, column))) for column in timed]
    whole = Decimal(cell) if cell.isdecimal() else numbers[0]
    return whole + numbers[1].scaleb(-9) if len(timed) > 1 else whole


def _unit(columns: Columns, times: list[Decimal], timed: list[int]) -> float:
    """Work out the seconds that a time counts in, from its name, the titles or its size."""
    name = "".join(columns.full_names[column] for column in timed[:1] if columns.names)
    if len(timed) > 1:
        return 1.0
    if unit := _named_unit(name):
        return unit
    whole = all(time % 1 == 0 for time in times[:100])
    if whole and any(name.startswith("field.") for name in columns.names):  # rostopic echo -p
        return UNITS["ns"]
    above = (" ".join(row.cells).lower() for row in columns.table.head if row.line <= columns.after)
    if whole and (rate := next(filter(None, map(_FRAME_RATE.fullmatch, above)), None)):
        return 1 / float(rate[2])
    if not timed or timed[0] in columns.having("counter"):
        raise columns.error(
            "has no column of times: choose one with `time`, "
            "or give the seconds from row to row as `time_unit`"
        )
    if _OTHER_UNIT.search(name) and abs(times[0]) < 1e8:  # too small to count from 1970
        raise columns.error(
            f"the unit of column {columns.listed(timed)} is unknown: "
            f"give `time_unit` as {', '.join(UNITS)} or a number of seconds"
        )
    # Counted from 1970, it is the unit that puts the first row before the year 5000.
    return next((unit for unit in UNITS.values() if abs(float(times[0])) * unit < 1e11), 1e-9)


def _named_unit(name: str) -> float | None:
    """Return the seconds of the unit in a column's name, unless it has a factor.

    >>> [_named_unit(name) for name in ("time (msec)", "tMicros", "t [mS]", "t (10 ms)", "time")]
    [0.001, 1e-06, 0.001, None, None]
    """
    name = unicodedata.normalize("NFKC", name)
    if re.search(r"[(\[]\W*[0-9]", name):
        return None
    units = list(_SECOND.finditer(", ".join(" ".join(words(n)) for n in (name, name.lower()))))
    return UNITS[units[-1].lastgroup or "s"] if units else None


def _resampled(
    columns: Columns, values: list[Value], stamps: list[Decimal], timed: list[int], how: Resampling
) -> list[Value]:
    """Interpolate in plain Python, so that every host gets the same bits."""
    unit = how.unit or _unit(columns, stamps, timed)
    times = [float((stamp - stamps[0]) * Decimal(repr(unit))) for stamp in stamps]
    periods = times[-1] / how.seconds
    span = f"{times[-1]:g} s, if its times count in units of {unit:g} s"
    if periods > limits.SAMPLES or (not periods and len(values) > 1):
        limit = f"1 to {limits.SAMPLES:,} periods of {how.seconds:g} s"
        raise columns.error(f"lasts {span}, outside the limit of {limit}: see `time_unit`")
    samples = []
    for period in range(math.ceil(periods - 1e-9)):
        later = bisect_right(times, now := period * how.seconds)
        share = (now - times[later - 1]) / (times[later] - times[later - 1])
        pairs = zip(values[later - 1], values[later], strict=True)
        samples.append(tuple([a + (b - a) * share for a, b in pairs]))
    gap = max((after - before for before, after in pairwise(times)), default=0.0)
    columns.table.note(
        None,
        f"lasts {span} (`time_unit`): resampled to {pluralize(len(samples), 'period')} of "
        f"{how.seconds:g} s, in straight lines across at most {gap:g} s",
    )
    return [*samples, values[-1]]
