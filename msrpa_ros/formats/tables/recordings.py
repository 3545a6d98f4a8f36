"""Reads a path from a table: a list of points, or a log of ROS, SLAM or motion capture.

Rows whose coordinates are all blank are skipped. Unless the user names it, the time is in the first
column that is named as one, or without a header in a first column that rises. Its unit comes from
the column's name, the file's frame rate, or for times since 1970 their size. A unit that is not
known, as in `time (min)`, is refused until the scenario gives `time_unit`. A log that holds the
paths of several robots is refused too.

Throughout, `axes` are the columns of the coordinates. `timed` are the columns of the time: none,
one, or one of seconds and one of nanoseconds.
"""

import math
import re
import unicodedata
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timezone
from decimal import Decimal
from itertools import accumulate, pairwise, starmap
from pathlib import Path

from msrpa_ros.errors import pluralize
from msrpa_ros.formats import limits
from msrpa_ros.formats.tables.columns import NONE, Choice, Columns, simplify
from msrpa_ros.formats.tables.names import MACHINES, split_words
from msrpa_ros.formats.tables.points import find_coordinates, guess_coordinates, read_columns
from msrpa_ros.formats.tables.table import Row, Table, is_missing, is_number
from msrpa_ros.protocol.values import Value

#: The seconds in each unit of time that a scenario may name.
UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
#: The names of a column of times by which a header is recognized.
_TIMES = "t time times timestamp stamp sec seconds period tau step index frame"
#: The second, in any spelling, and its parts. Each group is one of the UNITS.
_SECOND = re.compile(
    r"\b(?:(?:(?P<ms>m|milli ?)|(?P<us>[uμ]|micro ?)|(?P<ns>n|nano ?))?s(?:ec(?:ond)?s?)?)\b"
)
#: Any sign that a name has a unit, known or not: brackets with a number or a word, or a suffix.
_OTHER_UNIT = re.compile(r"[(\[].*\w|(?<![a-z])(min(ute)?s?|h|h(ou)?rs?|days?|ticks?)$", re.I)
_SMALL_UNIT = re.compile(r"\b([mc]m|(milli|centi)met(er|re)s)\b")
#: The line that gives the frames a second, above Vicon's and Qualisys's tables.
_FRAME_RATE = re.compile(r"(frequency )?([1-9][0-9]*\.?[0-9]*)")
#: Rows zigzag between robots if their path is this many times as long as the robots' own together.
_ZIGZAG_RATIO = 3


@dataclass(frozen=True)
class Resampling:
    """How to turn a recorded path into evenly timed points, one every so many `seconds`.

    `time` is the column that holds the times, and `unit` is the seconds in one unit of that column,
    such as 0.001 for milliseconds. Either is worked out from the file if it is None.
    """

    seconds: float
    time: Choice | None = None
    unit: float | None = None


def read_samples(
    path: Path,
    notes: list[str],
    chosen: Sequence[Choice],
    resampling: Resampling | None,
    scale: float | None,
    periodic: bool,
) -> list[Value]:
    """Read a table that holds a trajectory, and return its points.

    There is a point for each row, unless `resampling` asks for evenly timed ones. `chosen` are the
    columns of the coordinates, which are guessed if there are none. `scale` multiplies every
    coordinate. `periodic` says that each point is the reference for one period, and not a waypoint.
    Whatever was guessed or skipped is added to `notes`.
    """
    time = resampling.time if resampling else None
    columns = read_columns(path, [*chosen, time, *_TIMES.split()])
    table = columns.table
    timed = [] if time is None or time == NONE else [columns.find(time)]
    axes, guessed = find_coordinates(columns, chosen), False
    if not axes:
        axes, guessed = guess_coordinates(columns, timed)
    if time is None:
        timed = [column for column in _find_times(columns) if column not in axes][:1]
    timed += _find_nanoseconds(columns, timed, axes)
    _refuse_decimal_commas(columns)

    values, times = _read_rows(columns, axes, timed, bool(resampling))
    taken = {"the coordinates": axes, "the time": timed if resampling else []}
    columns.report(taken, "`columns`" if guessed else "")
    if resampling:
        values = _resample(columns, values, times, timed, resampling)
    elif periodic and timed and len(values) > 1:
        table.note(None, "each row is one period, whatever its time: to go by that, say `resample`")
    elif not columns.names and guessed and _starts_with_time(columns):
        table.note(None, "column 1 is read as x, but rises as a time would: if so, leave it out")
    if scale:
        values = [tuple([x * scale for x in value]) for value in values]
    elif unit := _find_small_unit(columns, axes):
        table.note(None, f"lengths seem to be in {unit[0]}, but robots take metres: give `scale`")
    notes += table.take_notes()
    return values


def _read_rows(
    columns: Columns, axes: list[int], timed: list[int], resampling: bool
) -> tuple[list[Value], list[Decimal]]:
    """Return the point in each row of a recorded path, and each row's time.

    The list of times is empty unless `resampling`. `axes` are the columns of the coordinates, and
    `timed` those of the time. Without any of those, a row's time is its number from 0. Rows without
    coordinates are skipped. Raise InputError if the rows mix several robots' paths, or if the times
    to be returned go back.
    """
    table = columns.table
    groupings = [_Grouping(c) for c in _find_name_columns(columns, timed) if c not in axes + timed]
    values: list[Value] = []
    times: list[Decimal] = []
    gaps: list[int] = []
    back = None
    # Between spaces, a missing cell would shift the others. Otherwise a row may end in blanks.
    for number, row in enumerate(columns.read_rows(padded=table.delimiter != " ")):
        cells = [row.cells[column] for column in axes]
        if not any(cells) or (resampling and all(map(is_missing, cells))):
            gaps.append(row.line)  # another topic's message, or a marker out of sight
            continue
        values.append(tuple([table.read_number(row, column) for column in axes]))
        for grouping in groupings:
            grouping.add(row, values[-1], timed)
        if resampling:
            times.append(_read_time(table, row, timed) if timed else Decimal(number))
            if len(times) > 1 and times[-1] < times[-2]:
                back = back or row
    for grouping in groupings:
        grouping.refuse_several_paths(columns, values)
    if back:
        raise table.error(back, "the time goes back: sort the rows, or choose with `time`")
    if not values:
        raise columns.error(f"the columns {columns.describe(axes)} are blank: choose others")
    if gaps:
        skipped = f"skipped {pluralize(len(gaps), 'row')} without coordinates, from this one on"
        table.note(Row(gaps[0], []), skipped)
    if table.open_ended and not row.cells[-1] and any(columns.sample(columns.width - 1)[:-1]):
        table.note(row, "the last row may be cut off: check it")
    return values, times


@dataclass
class _Grouping:
    """Groups a log's rows by their text in one `column`, to detect several robots' paths."""

    column: int
    #: The last point of each name, and the length of all the names' own paths together.
    points: dict[str, Value] = field(default_factory=dict)
    length: float = 0.0
    #: How many rows had a name, and the last of those names.
    rows: int = 0
    name: str = ""
    #: How often a name has come back after another.
    returns: int = 0
    #: Whether the time ever stood still or went back where the name changed.
    overlaps: bool = False
    previous: Row = Row(0, ())

    def add(self, row: Row, point: Value, timed: list[int]) -> None:
        """Add a log's next row, at position `point`, to the group named in the grouping column.

        A row that is blank there joins no group. `timed` are the columns of the time, which show
        whether two groups overlap in time.
        """
        if name := row.cells[self.column]:
            if self.name not in ("", name):
                self.returns += name in self.points
                self.overlaps = self.overlaps or _is_no_later(row, self.previous, timed)
            self.length += math.dist(self.points.get(name, point), point)
            self.points[name], self.name = point, name
            self.rows += 1
        self.previous = row

    def refuse_several_paths(self, columns: Columns, path: list[Value]) -> None:
        """Raise InputError if the grouping column's names show that a log mixes several robots.

        `path` is the points of all rows, in order. For a column with a heading such as `robot`,
        several names are enough. Any other column may name the phases of one flight, so it takes
        more: ids whose times overlap, or groups between which the rows zigzag.
        """
        in_turns = self.returns > max(1, self.rows / 10)
        lengths = accumulate(starmap(math.dist, pairwise(path)))  # of `path`, up to each row
        several = in_turns and any(0 < _ZIGZAG_RATIO * self.length < length for length in lengths)
        if self.column in columns.find_by_role("id"):
            robots = re.search(MACHINES.replace(" ", "|"), simplify(columns.names[self.column]))
            several = several or self.overlaps or bool(robots and self.length)
        if several and 1 < len(self.points) < self.rows:
            raise columns.error(
                f"column {columns.describe([self.column])} has several agents: keep the rows of "
                "one, since a reference is one path, or remove that column if they are one path"
            )


def _find_name_columns(columns: Columns, timed: list[int]) -> list[int]:
    """Return the columns of a log that may say which robot each row belongs to.

    These are the columns headed as ids. If the log has columns of time, `timed`, they also include
    any column that repeats a few names or whole numbers.
    """
    found = set(columns.find_by_role("id"))
    for column in range(columns.width if timed else 0):
        cells = [cell for cell in columns.sample(column) if cell]
        named = all(cell.isdecimal() or not is_number(cell) for cell in cells)
        if named and 1 < len(set(cells)) < len(cells):
            found.add(column)
    return sorted(found)


def _is_no_later(row: Row, before: Row, timed: list[int]) -> bool:
    """Tell whether `row`'s time is at most that of the row `before`.

    `timed` are the columns that hold the time. If there are none, return False.
    """
    now, then = ([r.cells[column] for column in timed] for r in (row, before))
    try:
        return bool(now) and list(map(_to_number, now)) <= list(map(_to_number, then))
    except ValueError:  # dates
        return now <= then


def _to_number(cell: str) -> float:
    """Return a cell's number, which stays exact if it is whole, or raise ValueError."""
    return int(cell) if cell.isdecimal() else float(cell.replace(",", "."))


def _find_small_unit(columns: Columns, axes: list[int]) -> re.Match[str] | None:
    """Search a table's titles and headings for the unit millimetres or centimetres.

    Only the headings of `axes`, the columns of the coordinates, count. Return the unit's match, or
    None if there is none.
    """
    texts = [cell for row in columns.table.titles for cell in row.cells]
    texts += [name for column, name in enumerate(columns.full_names) if column in axes]
    return _SMALL_UNIT.search(" ".join(split_words(" ".join(texts))))


def _find_times(columns: Columns) -> list[int]:
    """Return the columns that may hold the time, the likeliest first."""
    if columns.names:
        return [*columns.find_by_role("time"), *columns.find_by_role("counter")]
    return [0] if _starts_with_time(columns) else []


def _starts_with_time(columns: Columns) -> bool:
    """Tell whether a table's first column rises over the first rows, as a time would.

    If the rows start with a ROS stamp, its nanoseconds in the second column count too.
    """
    cells = 2 if _starts_with_stamp(columns) else 1
    try:
        starts = [[float(c.replace(",", ".")) for c in row.cells[:cells]] for row in columns.head]
    except ValueError:
        return False
    return all(a <= b for a, b in pairwise(starts)) and starts[:1] < starts[-1:]


def _starts_with_stamp(columns: Columns) -> bool:
    """Tell whether the rows start as `ros2 topic echo --csv` has it: sec, nanosec, frame."""
    starts = (" ".join(row.cells[:3]) for row in columns.head)
    return all(re.fullmatch(r"[0-9]+ [0-9]{1,9} ([^-+.0-9].*)?", start) for start in starts)


def _find_nanoseconds(columns: Columns, timed: list[int], axes: list[int]) -> list[int]:
    """Return the column of a ROS stamp's nanoseconds, in a list, or [] if the table has none.

    `timed` holds the column of the stamp's seconds. `axes` are the columns of the coordinates.
    """
    if not columns.names:
        return [1] if timed == [0] and 1 not in axes and _starts_with_stamp(columns) else []
    names = [" ".join(split_words(name)) for name in columns.names]
    rest = {names[c].replace("sec", prefix + "sec") for c in timed for prefix in ("nano", "n")}
    return [column for column, name in enumerate(names) if name in rest and column not in timed]


def _refuse_decimal_commas(columns: Columns) -> None:
    """Raise InputError if rows such as 1,5 may be either two columns or the one number 1.5.

    That doubt arises when the line above those rows holds only a single name.
    """
    table, head = columns.table, columns.head
    if not columns.names and table.delimiter == "," and table.width == 2 and table.titles:
        above, cells = table.titles[-1].cells, [cell for row in head for cell in row.cells]
        whole = not any("." in cell for cell in cells) and "-" not in "".join(columns.sample(1))
        if whole and len(above) == 1 and " " not in above[0]:
            problem = "ambiguous: the commas may part columns or be decimal commas"
            raise table.error(head[0], f"{problem}: use decimal points, or the header x,y")


def _read_time(table: Table, row: Row, timed: list[int]) -> Decimal:
    """Return a row's time in the file's own unit, or for a date in seconds since 1970.

    `timed` is the column of the time, or two columns of seconds and nanoseconds. The result is a
    Decimal, because a float is too coarse for times since 1970.
    """
    cell = row.cells[timed[0]]
    if stamp := re.fullmatch(r"([-0-9]{10}[T ][:0-9]{8})(\.[0-9]+)?(?:Z|([-+][:0-9]{5}))?", cell):
        try:
            moment = datetime.fromisoformat(stamp[1] + (stamp[3] or ""))
        except ValueError as error:
            raise table.error(row, f"{error}: fix the date") from None
        seconds = moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
        return Decimal(seconds) + Decimal(stamp[2] or 0)
    numbers = [Decimal(repr(table.read_number(row, column))) for column in timed]
    whole = Decimal(cell) if cell.isdecimal() else numbers[0]
    return whole + numbers[1].scaleb(-9) if len(timed) > 1 else whole


def _infer_unit(columns: Columns, times: list[Decimal], timed: list[int]) -> float:
    """Work out how many seconds one unit of a log's `times` is, such as 0.001 for milliseconds.

    `timed` are the columns that the times came from. The clues are the column's name, a frame rate
    above the table, and the size of times since 1970. A column of times with no sign of a unit is
    in seconds. Raise InputError for an unknown unit, or for a mere count of rows or frames.
    """
    if len(timed) > 1:
        return UNITS["s"]
    name = columns.full_names[timed[0]] if timed and columns.names else ""
    if unit := _parse_unit(name):
        return unit
    whole = all(time % 1 == 0 for time in times[:100])
    if whole and any(name.startswith("field.") for name in columns.names):  # rostopic echo -p
        return UNITS["ns"]
    above = (" ".join(row.cells).lower() for row in columns.table.head if row.line <= columns.after)
    if whole and (rate := next(filter(None, map(_FRAME_RATE.fullmatch, above)), None)):
        return 1 / float(rate[2])
    if not timed or timed[0] in columns.find_by_role("counter"):
        advice = "choose one with `time`, or give the seconds from row to row as `time_unit`"
        raise columns.error(f"has no column of times: {advice}")
    if _OTHER_UNIT.search(name) and abs(times[0]) < 1e8:  # too small to count from 1970
        advice = f"give `time_unit` as {', '.join(UNITS)} or a number of seconds"
        raise columns.error(f"the unit of column {columns.describe(timed)} is unknown: {advice}")
    # Counted from 1970, it is the unit that puts the first row before the year 5000.
    return next((unit for unit in UNITS.values() if abs(float(times[0])) * unit < 1e11), 1e-9)


def _parse_unit(name: str) -> float | None:
    """Return the length in seconds of the unit of time in a column's name.

    Return None if the name has no known unit, or has a multiple of one, such as "10 ms".

    >>> [_parse_unit(name) for name in ("time (msec)", "tMicros", "t [mS]", "t (10 ms)", "time")]
    [0.001, 1e-06, 0.001, None, None]
    """
    name = unicodedata.normalize("NFKC", name)
    if re.search(r"[(\[]\W*[0-9]", name):
        return None
    spellings = ", ".join(" ".join(split_words(n)) for n in (name, name.lower()))
    units = list(_SECOND.finditer(spellings))
    return UNITS[units[-1].lastgroup or "s"] if units else None


def _resample(
    columns: Columns, values: list[Value], stamps: list[Decimal], timed: list[int], how: Resampling
) -> list[Value]:
    """Return a recorded path's position every `how.seconds` seconds, by linear interpolation.

    `values` are the recorded points, and `stamps` their times in the file's unit, from the columns
    `timed`. The last point is always included. This is plain Python, so that every host gets the
    same bits.
    """
    unit = how.unit or _infer_unit(columns, stamps, timed)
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
    result = f"resampled to {pluralize(len(samples), 'period')} of {how.seconds:g} s"
    method = f"in straight lines across at most {gap:g} s"
    columns.table.note(None, f"lasts {span} (`time_unit`): {result}, {method}")
    return [*samples, values[-1]]
