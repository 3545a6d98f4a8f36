"""Finds the coordinates among a table's columns, and reads a table of the agents' positions."""

import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

from msrpa_ros.errors import InputError, pluralize
from msrpa_ros.formats import limits
from msrpa_ros.formats.graph import AgentId, check_size
from msrpa_ros.formats.tables.columns import NONE, Choice, Columns, find_header, simplify
from msrpa_ros.formats.tables.names import find_axis, find_role, is_in_degrees
from msrpa_ros.formats.tables.table import Row, Table, is_number, is_words
from msrpa_ros.protocol.values import MAX_DIMENSION, Value

_AXES = ("x", "y", "z")
#: The usual names of the column that names the agents, the likeliest first.
_LABELS = ("agent", "name", "id", "node", "robot", "label")
#: The names of a vertical coordinate.
_VERTICAL = re.compile(r"h|up|down|d|.*(height|alt|depth|elev|level|floor).*")
_KEYS = "`positions: {path: FILE, agent: COLUMN, columns: [X, Y]}`"
_TO_METRES = "degrees are not metres: convert them to x and y in metres, as UTM does"


def read_columns(path: Path, known: Sequence[Choice | None]) -> Columns:
    """Open a table of numbers, and return its columns with their names if it has a header.

    The header is a row that has x, y, z or one of the `known` names. If there is no such row, the
    header is guessed, and a note for the user says so.
    """
    table = Table(path)
    names = {simplify(name) for name in (*_AXES, *known) if isinstance(name, str)} - {"", NONE}
    if not (header := find_header(table, names)):
        body = table.head[len(table.titles) :]
        wordy = list(takewhile(is_words, body))
        index = [row for row in body[:1] if not row.cells[0]]  # pandas: ",0,1"
        above = [row for row in (*table.comment, *table.titles[-1:]) if _may_be_header(table, row)]
        if header := next(iter([*wordy[-1:], *index, *above]), None):
            table.note(header, f"read as a header: {' '.join(header.cells)[:60]!r}")
    return Columns(table, header, units=True)


def _may_be_header(table: Table, row: Row) -> bool:
    """Tell whether a comment or title names the columns, and is not prose like '# time series'."""
    return table.width <= len(row.cells) <= table.span and any(
        find_axis(name) or (find_role(name) in ("time", "angle") and not name.isalpha())
        for name in row.cells
    )


def find_coordinates(columns: Columns, chosen: Sequence[Choice]) -> list[int]:
    """Return the indices of the `chosen` columns. Refuse latitudes and longitudes among them."""
    axes = columns.find_all(chosen)
    if angles := [column for column in axes if columns.names and _has_degrees(columns, column)]:
        problem = f"has a place on the globe in {columns.describe(angles)}"
        raise columns.error(f"{problem}, but {_TO_METRES}")
    return axes


def _has_degrees(columns: Columns, column: int) -> bool:
    """Tell whether a column holds latitudes or longitudes, by its name and the unit below that.

    What stands above the name does not count, since it may be of another column.
    """
    name = columns.names[column]
    return is_in_degrees(name + columns.full_names[column].rpartition(name)[2] if name else "")


def guess_coordinates(columns: Columns, others: Sequence[int]) -> tuple[list[int], bool]:
    """Guess which columns hold the coordinates. Return them, and whether the guess is doubtful.

    They are the columns called x, y and z. Without such names, they are all but the angles, the
    ids, the times and the `others`, which have another use. If that leaves none, or more than
    three, raise InputError.
    """
    free = columns.find_by_role(None) if columns.names else range(columns.width)
    free = [column for column in free if column not in others]
    names = dict(enumerate(map(simplify, columns.names)))
    if axes := sorted({names[column] for column in free if names.get(column) in _AXES}):
        if axes not in (list(_AXES[: len(axes)]), ["y"]):
            raise columns.error(f"has the columns {axes}: give x first, or choose with `columns`")
        return find_coordinates(columns, axes), False
    fits = 0 < len(free) <= MAX_DIMENSION
    letters = {c: axis for c in free if names and (axis := find_axis(columns.names[c]))}
    if len(letters) > 1:  # such as pos_x and pos_y, beside which only a height makes sense
        rest = [column for column in free if column not in letters]
        free = sorted(letters, key=letters.__getitem__) + rest
        fits = fits and len(set(letters.values())) == len(letters)
        fits = fits and all(_VERTICAL.fullmatch(names[column]) for column in rest)
    advice = f"choose up to three with `columns`, by {'name or ' if names else ''}number"
    on_globe = [column for column in names if _has_degrees(columns, column)]
    if on_globe and sum(not _VERTICAL.fullmatch(names[c]) for c in free if c not in on_globe) < 2:
        fits, advice = False, _TO_METRES  # what is left is no place, but its altitude at best
    if not fits:
        problem = f"{pluralize(len(free), 'column')} could be coordinates"
        raise columns.error(f"{problem}, of {columns.describe(range(columns.width))}: {advice}")
    return free, bool(names) or len(free) > 1


def read_positions(
    path: Path, notes: list[str], caveats: list[str], chosen: Sequence[Choice], agent: Choice | None
) -> dict[AgentId, Value]:
    """Return each agent's position, from a table that has one in each row.

    `chosen` are the columns of the coordinates and `agent` is the column of the ids. Each is
    guessed if it is not given. Guesses are reported in `notes`, and guessed coordinates also in
    `caveats`, the list of assumptions for the user to confirm. Without a column of ids, the rows
    are agents 1, 2, and so on.
    """
    columns = read_columns(path, [*chosen, agent, *_LABELS])
    table = columns.table
    check_size(table.count_if_over(limits.AGENTS, columns.after), 0)
    axes, guessed_axes, unusual_id = find_coordinates(columns, chosen), False, False
    if agent is None:
        label = _guess_label(columns, axes)
        name = columns.names[label] if columns.names and label is not None else ""
        unusual_id = simplify(name) not in _LABELS
    else:
        label = None if agent == NONE else columns.find(agent)
    labels = [] if label is None else [label]
    if not axes and not columns.names and label == 0 and columns.width > 4:
        axes, guessed_axes = [1, 2, 3], True
    elif not axes:
        axes, guessed_axes = guess_coordinates(columns, labels)
    # Between spaces, a missing cell would shift the others. Otherwise a row may end in blanks.
    rows = list(columns.read_rows(padded=table.delimiter != " "))
    if agent is None and label is None:
        for column in range(columns.width):
            _refuse_ids(columns, column, rows, axes, bool(chosen))

    positions: dict[AgentId, Value] = {}
    for number, row in enumerate(rows, start=1):
        owner = number if label is None else table.read_agent(row, label)
        if owner in positions:
            advice = f"keep one, or choose another column with {_KEYS}"
            raise table.error(row, f"duplicate: agent {owner} has a position already: {advice}")
        positions[owner] = tuple([table.read_number(row, column) for column in axes])
    if str(owner).lower() in ("total", "sum"):
        raise table.error(row, f"ambiguous: {owner} may be no agent: remove or rename the row")
    what = "the coordinates" if labels else "the coordinates of agents 1, 2, ..."
    columns.report({"the agent": labels, what: axes}, _KEYS if unusual_id or guessed_axes else "")
    if guessed_axes:
        keys = f"agent: {NONE if label is None else label + 1}, columns: {[c + 1 for c in axes]}"
        caveats.append(
            f"{path.name}: distances are measured in the columns {columns.describe(axes)}: "
            f"confirm with `positions: {{path: FILE, {keys}}}`, or choose others there"
        )
    notes += table.take_notes()
    return positions


def _guess_label(columns: Columns, axes: list[int]) -> int | None:
    """Guess which column of a table of positions holds the agents' ids. Return None if none does.

    `axes` are the columns that the user chose as coordinates, if any.
    """
    if not columns.names:
        named = not all(map(is_number, columns.sample(0)))
        wide = columns.width > MAX_DIMENSION and not axes
        return 0 if columns.width > 1 and (named or wide) and 0 not in axes else None
    for name in _LABELS:
        if (column := columns.match_name(name, "agent")) is not None:
            return column
    if ids := columns.find_by_role("id"):
        return columns.require_one(ids, "the agent", "agent")
    return None if simplify(columns.names[0]) or 0 in axes else 0  # pandas' index


def _refuse_ids(
    columns: Columns, column: int, rows: list[Row], axes: list[int], chosen: bool
) -> None:
    """Raise InputError if `column`, in a table of positions, looks as if it holds agents' ids.

    This is for a table in which no column of ids was found: calling its rows agents 1, 2, and so on
    could give them the wrong positions. `axes` are the columns of the coordinates, and `chosen`
    says whether the user named them.
    """
    table, names, cells = columns.table, columns.names, {row.cells[column] for row in rows}
    try:
        numbers = [table.read_number(row, column) for row in rows]
    except InputError:
        numbers = []
    if len(cells) < len(rows) or "" in cells or not all(map(float.is_integer, numbers)):
        return
    counting = bool(numbers) and min(numbers) in (0, 1) and max(numbers) <= len(rows)
    if column not in axes:
        doubt = (counting or column < min(axes)) and numbers != list(range(1, len(rows) + 1))
    elif chosen or column or len(axes) < 3:
        doubt = False
    elif names:
        doubt = counting and not (find_axis(names[0]) or simplify(names[0]) in ("east", "north"))
    else:
        raise columns.error("ambiguous: the columns may be agent,x,y or x,y,z: add a header row")
    if doubt:
        raise columns.error(
            f"ambiguous: column {columns.describe([column])} may name the agents: say "
            f"`positions: {{path: {table.path.name}, agent: {column + 1}}}`, or `agent: {NONE}`"
        )
