"""Reads the rows of a run's CSV files: as written, cut off, or saved again by a spreadsheet."""

import csv
import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice, pairwise, takewhile
from pathlib import Path
from typing import BinaryIO

from msrpa_ros.errors import InputError
from msrpa_ros.formats.tables.columns import Columns, named_header, simplified
from msrpa_ros.formats.tables.table import Row, Table
from msrpa_ros.protocol.values import Value
from msrpa_ros.scoring.reports import FARTHEST

_WORDS = ("agent", "role")

Record = tuple[Row, Value]


def records(path: Path, columns: tuple[str, ...], least: int) -> Iterator[Record]:
    """Yield each whole row, with its cells in the order of `columns`, and its numbers.

    The first `least` columns must be there. A file as it was written is streamed.
    """
    done = 0
    try:
        with path.open("rb") as file:
            for record in _as_written(file, columns, least):
                done += 1
                yield record
        return
    except (OSError, ValueError, csv.Error):
        pass  # something has changed the file: the careful reader goes on, or says what is wrong

    table = Table(path)
    found = Columns(table, named_header(table, list(map(simplified, columns)), least))
    wanted = list(takewhile(lambda name: found.called(name) is not None, columns))
    if len(wanted) < least:
        raise InputError(f"{path}: not a run's file: its header should be {','.join(columns)}")
    order = found.find_all(wanted)
    for row, below in pairwise(chain(islice(found.rows(padded=True), done, None), [None])):
        if row and (below or row.cells[-1]):  # the last may have been cut off before it was saved
            numbers = tuple(table.number(row, order[column]) for column in _numeric(wanted))
            yield Row(row.line, [row.cells[column] for column in order]), numbers


def _as_written(file: BinaryIO, columns: tuple[str, ...], least: int) -> Iterator[Record]:
    """Raise a ValueError at the first line that the recorder would not have written."""
    first = file.readline().decode()
    if ",".join(columns).startswith(first):  # it ends within its header
        return
    header = first.removesuffix("\n").split(",")
    if len(header) < least or tuple(header) != columns[: len(header)]:
        raise ValueError(first)
    numeric = _numeric(header)
    for line, cells in enumerate(csv.reader(_whole_lines(file)), start=2):
        if len(cells) != len(header):
            raise ValueError(cells)
        numbers = tuple([float(cells[column]) for column in numeric])
        if not math.hypot(*numbers) <= FARTHEST:  # an adversary may go where no axis can span
            if any(map(math.isnan, numbers)):
                raise ValueError(cells)
            numbers = tuple(min(max(number, -FARTHEST), FARTHEST) for number in numbers)
        yield Row(line, cells), numbers


def _whole_lines(file: BinaryIO) -> Iterator[str]:
    before = b""
    for line in file:
        if line.endswith(b"\n") or _is_whole(line, before):
            yield line.decode()
        before = line


def _is_whole(last: bytes, before: bytes) -> bool:
    """Tell whether a last line lacks only its line end, which some editors drop.

    Its last number may have lost digits, unless it repeats the one above it, or that one is not
    spelt as the recorder spells a coordinate.

    >>> _is_whole(b"7,b,0.2", b"7,a,0.25\\n"), _is_whole(b"7,b,0.25", b"7,a,0.25\\n")
    (False, True)
    """
    *cells, number = last.split(b",")
    *cells_above, above = before.rstrip().split(b",")
    with suppress(ValueError):
        float(number)
        retyped = repr(float(above)).encode() != above
        return len(cells) == len(cells_above) and (number == above or retyped)
    return False


def _numeric(header: list[str]) -> list[int]:
    return [column for column, name in enumerate(header) if name not in _WORDS]
