"""Which columns of a table are coordinates, and the table of agents' positions."""

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile
from pathlib import Path

from msrpa_ros.errors import InputError, pluralize
from msrpa_ros.formats import limits
from msrpa_ros.formats.graph import AgentId, check_size
from msrpa_ros.formats.tables.columns import (
    NONE,
    Choice,
    Columns,
    axis,
    in_degrees,
    named_header,
    role,
    simplified,
)
from msrpa_ros.formats.tables.table import Row, Table
from msrpa_ros.protocol.values import MAX_DIMENSION, Value

_AXES = ("x", "y", "z")
_LABELS = ("agent", "name", "id", "node", "robot", "label")
_KEYS = "`positions: {path: FILE, agent: COLUMN, columns: [X, Y]}`"
_TO_METRES = "degrees are not metres: convert them to x and y in metres, as UTM does"
_THIRD = re.compile(r"h|up|down|d|.*(height|alt|depth|elev|level|floor).*")


def headed(table: Table, known: Sequence[Choice | None]) -> Columns:
    """Find the header of a table of numbers: a row with `known` names, or else with none."""
    names = {simplified(name) for name in (*_AXES, *known) if isinstance(name, str)} - {"", NONE}
    header = named_header(table, names)
    if header is None:
        body = table.head[len(table.titles) :]
        wordy = list(takewhile(lambda row: table.is_words(row.cells), body))
        telling = [
            row
            for row in (*table.comment, *table.titles[-1:])
            if table.width <= len(row.cells) <= table.span and any(map(_is_telling, row.cells))
        ]
        index = [row for row in body[:1] if not row.cells[0]]  # pandas: ",0,1"
        header = next(iter([*wordy[-1:], *index, *telling]), None)
        if header:
            table.note(header, f"read as a header: {' '.join(header.cells)[:60]!r}")
    return Columns(table, header, units=True)


def chosen_coordinates(columns: Columns, chosen: Sequence[Choice]) -> list[int]:
    return _in_metres(columns, columns.find_all(chosen))


def _in_metres(columns: Columns, axes: list[int]) -> list[int]:
    if angles := [c for c in axes if columns.names and _in_degrees(columns, c)]:
        raise columns.error(
            f"has a place on the globe in {columns.listed(angles)}, but {_TO_METRES}"
        )
    return axes


def _in_degrees(columns: Columns, column: int) -> bool:
    """Go by the name and the unit below it. What stands above may be of another column."""
    name = columns.names[column]
    return in_degrees(name + columns.full_names[column].rpartition(name)[2] if name else "")


def coordinates(columns: Columns, others: Sequence[int] = ()) -> tuple[list[int], bool]:
    """Take x, y and z, or else guess: all but the `others`, angles, ids and times."""
    free = columns.having(None) if columns.names else range(columns.width)
    free = [column for column in free if column not in others]
    names = dict(enumerate(map(simplified, columns.names)))
    if axes := sorted({names[column] for column in free if names.get(column) in _AXES}):
        if axes not in (list(_AXES[: len(axes)]), ["y"]):
            raise columns.error(f"has the columns {axes}: give x first, or choose with `columns`")
        return chosen_coordinates(columns, axes), False
    letters = {column: axis(columns.names[column]) for column in free if columns.names}
    if len(lettered := [column for column in letters if letters[column]]) > 1:
        rest = [column for column in free if column not in lettered]
        free = sorted(lettered, key=lambda column: letters[column] or "") + rest
        fits = all(_THIRD.fullmatch(names[column]) for column in rest)
        fits = fits and len(set(map(letters.get, lettered))) == len(lettered)
    else:
        fits = bool(free)
    mend = f"choose up to three with `columns`, by {'name or ' if names else ''}number"
    on_globe = [column for column in names if _in_degrees(columns, column)]
    if on_globe and sum(not _THIRD.fullmatch(names[c]) for c in free if c not in on_globe) < 2:
        fits, mend = False, _TO_METRES  # what is left is no place, but its altitude at best
    if not fits or len(free) > MAX_DIMENSION:
        raise columns.error(
            f"{pluralize(len(free), 'column')} could be coordinates, "
            f"of {columns.listed(range(columns.width))}: {mend}"
        )
    return free, bool(names) or len(free) > 1


def point_rows(columns: Columns) -> Iterator[Row]:
    """Yield the rows. Blanks at their ends are fine, if a missing cell cannot shift the others."""
    return columns.rows(padded=columns.table.delimiter != " ")


def read_positions(
    path: Path, notes: list[str], caveats: list[str], chosen: Sequence[Choice], agent: Choice | None
) -> dict[AgentId, Value]:
    """Read one position a row. Without a column of agents, the rows are agents 1, 2, ..."""
    table = Table(path)
    columns = headed(table, [*chosen, agent, *_LABELS])
    check_size(table.more_rows_than(limits.AGENTS, columns.after), 0)
    axes, guessed = chosen_coordinates(columns, chosen), False
    if agent is None:
        label = _label(columns, axes)
        guessed = label is None or simplified("".join(columns.names[label:][:1])) not in _LABELS
    else:
        label = None if agent == NONE else columns.find(agent)
    labels = [] if label is None else [label]
    unnamed = not axes and not columns.names and label == 0 and columns.width > 4
    if unnamed:
        axes = [1, 2, 3]
    elif not axes:
        axes, unnamed = coordinates(columns, labels)
    rows = list(point_rows(columns))
    for column in range(columns.width) if agent is None and label is None else ():
        _refuse_ids(columns, column, [row.cells[column] for row in rows], axes, bool(chosen))

    positions: dict[AgentId, Value] = {}
    for number, row in enumerate(rows, start=1):
        name = number if label is None else table.agent(row, label)
        if name in positions:
            mend = f"keep one, or choose another column with {_KEYS}"
            raise table.error(row, f"duplicate: agent {name} has a position already: {mend}")
        positions[name] = tuple([table.number(row, column) for column in axes])
    if str(name).lower() in ("total", "sum"):
        raise table.error(row, f"ambiguous: {name} may be no agent: remove or rename the row")
    what = "the coordinates" if labels else "the coordinates of agents 1, 2, ..."
    columns.report({"the agent": labels, what: axes}, guessed or unnamed, _KEYS)
    if unnamed:
        keys = f"agent: {NONE if label is None else label + 1}, columns: {[c + 1 for c in axes]}"
        caveats.append(
            f"{path.name}: distances are measured in the columns {columns.listed(axes)}: "
            f"confirm with `positions: {{path: FILE, {keys}}}`, or choose others there"
        )
    notes += table.take_notes()
    return positions


def _is_telling(name: str) -> bool:
    """Tell a column's name from a word of prose, as in '# time series'."""
    return bool(axis(name)) or (role(name) in ("time", "angle") and not name.isalpha())


def _label(columns: Columns, axes: list[int]) -> int | None:
    if not columns.names:
        named = not all(map(columns.table.is_number, columns.sample(0)))
        wide = columns.width > MAX_DIMENSION and not axes
        return 0 if columns.width > 1 and (named or wide) and 0 not in axes else None
    for name in _LABELS:
        if (column := columns.called(name, "agent")) is not None:
            return column
    if ids := columns.having("id"):
        return columns.only(ids, "the agent", "agent")
    return None if simplified(columns.names[0]) or 0 in axes else 0  # pandas' index


def _refuse_ids(
    columns: Columns, column: int, cells: list[str], axes: list[int], chosen: bool
) -> None:
    """Refuse to number the rows if a column may give them other names."""
    table, names = columns.table, columns.names
    try:
        numbers = [table.number(Row(0, [cell]), 0) for cell in cells]
    except InputError:
        numbers = []
    distinct = len(set(cells)) == len(cells)
    if not distinct or not all(map(float.is_integer, numbers)) or not all(cells):
        return
    counting = bool(numbers) and min(numbers) in (0, 1) and max(numbers) <= len(cells)
    if column not in axes:
        doubt = (counting or column < min(axes)) and numbers != list(range(1, len(cells) + 1))
    elif chosen or column or len(axes) < 3:
        doubt = False
    elif names:
        doubt = counting and not axis(names[0]) and simplified(names[0]) not in ("east", "north")
    else:
        raise columns.error("ambiguous: the columns may be agent,x,y or x,y,z: add a header row")
    if doubt:
        raise columns.error(
            f"ambiguous: column {columns.listed([column])} may name the agents: say "
            f"`positions: {{path: {table.path.name}, agent: {column + 1}}}`, or `agent: {NONE}`"
        )
