"""Tables of points: the samples of a reference, and the positions of agents."""

import math
from itertools import pairwise
from pathlib import Path

from msrpa_ros.errors import InputError, advice, shown
from msrpa_ros.protocol.values import MAX_DIMENSION, Value
from msrpa_ros.scenario.names import AgentId
from msrpa_ros.scenario.table import Row, Table, column_name

_AXES = ("x", "y", "z")
_TIMES = ("t", "time", "times", "timestamp", "sec", "seconds", "period", "tau", "step", "index", "")
_LABELS = ("agent", "name", "id", "node", "robot", "label", "")


def read_samples(path: Path, columns: list[str], notes: list[str]) -> list[Value]:
    """Read one value a row, from the named `columns`, else x, y and z, else all but the time."""
    table = Table(path)
    wanted = [column_name(column) for column in columns]
    header, rows = _header(table, wanted or [*_AXES, *_TIMES[:-1]])
    for name in wanted:
        if name not in header:
            mend = advice(name, header) if header else "add a header row"
            raise InputError(f"{path}: has no column {shown(name)}: {mend}")
    chosen = [header.index(name) for name in wanted] or _coordinates(table, header, _TIMES)
    if not header:
        _refuse_decimal_commas(table)
    for column, name in enumerate(header):
        if name in _TIMES and column not in chosen:
            _require_even_steps(table, rows, column)
    notes += table.notes
    return [tuple(table.number(row, column) for column in chosen) for row in rows]


def read_positions(path: Path, notes: list[str]) -> dict[AgentId, Value]:
    """Read one position a row. Without a column of agents, the rows are agents 1, 2, ..."""
    table = Table(path)
    header, rows = _header(table, [*_AXES, *_LABELS[:-1]])
    if not header and table.width > 1:
        header = _guess_position_header(table)
    label = next((header.index(name) for name in _LABELS if name in header), None)
    chosen = _coordinates(table, header, _LABELS)
    positions: dict[AgentId, Value] = {}
    for number, row in enumerate(rows, start=1):
        agent = number if label is None else table.agent(row, label)
        if row is rows[-1] and str(agent).lower() in ("total", "sum"):
            raise table.error(row, f"ambiguous: {agent} may be no agent: remove or rename the row")
        if agent in positions:
            raise table.error(row, f"duplicate: agent {agent} has a position already: keep one")
        positions[agent] = tuple(table.number(row, column) for column in chosen)
    notes += table.notes
    return positions


def _header(table: Table, known: list[str]) -> tuple[list[str], list[Row]]:
    header, rows = table.named_header(known, least=1)
    if not header and (words := table.leading_words()):
        header, rows = [column_name(cell) for cell in words[-1].cells], table.rows[len(words) :]
        table.note(words[-1], f"read as a header: {shown(' '.join(words[-1].cells))}")
    elif not header and not rows[0].cells[0] and table.width > 1:  # pandas: ",0,1"
        header, rows = rows[0].cells, rows[1:]
    table.require_width(rows, len(header) or table.width)
    return header, rows


def _coordinates(table: Table, header: list[str], ignored: tuple[str, ...]) -> list[int]:
    axes = [name for name in header if name in _AXES]
    if sorted(axes) != list(_AXES[: len(axes)]) and axes != ["y"]:
        raise InputError(f"{table.path}: has the columns {axes}: give x, x and y, or x, y and z")
    chosen = [header.index(axis) for axis in sorted(axes)]
    others = [column for column, name in enumerate(header) if name not in ignored]
    chosen = (chosen or others) if header else list(range(table.width))
    if not 1 <= len(chosen) <= MAX_DIMENSION:
        raise InputError(
            f"{table.path}: {len(chosen)} columns could be coordinates: "
            "add a header row that calls one to three of them x, y and z"
        )
    return chosen


def _guess_position_header(table: Table) -> list[str]:
    first = [row.cells[0] for row in table.rows]
    if table.width > MAX_DIMENSION or not all(map(table.is_number, first)):
        return ["agent", *_AXES[: table.width - 1], *["other"] * (table.width - 4)]
    if table.width == 3 and len(set(first)) == len(first):
        numbers = [table.number(row, 0) for row in table.rows]
        if all(number.is_integer() for number in numbers):
            raise InputError(
                f"{table.path}: ambiguous: the columns may be agent,x,y or x,y,z: "
                "add one of these as a header row"
            )
    return []


def _refuse_decimal_commas(table: Table) -> None:
    """One name above rows such as `1,5` may head one column, not two."""
    if table.delimiter != "," or table.width != 2 or not table.titles:
        return
    above = table.titles[-1].cells
    whole = not any("." in cell or "-" in row.cells[1] for row in table.rows for cell in row.cells)
    if whole and len(above) == 1 and " " not in above[0]:
        raise table.error(
            table.rows[0],
            "ambiguous: the commas may part columns or be decimal commas: "
            "use decimal points, or the header x,y",
        )


def _require_even_steps(table: Table, rows: list[Row], column: int) -> None:
    times = [table.number(row, column) for row in rows]
    steps = [after - before for before, after in pairwise(times)]
    for row, step in zip(rows[1:], steps, strict=True):
        if step <= 0 or not math.isclose(step, steps[0], rel_tol=0.1):
            raise table.error(
                row,
                f"the times in column {column + 1} do not rise evenly, but each row is one "
                "period: resample the file, or remove that column",
            )
