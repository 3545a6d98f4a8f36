"""Reads saved results back, thinned to what a picture can show, in bounded memory."""

import csv
import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby, takewhile
from pathlib import Path
from typing import TypeVar

from msrpa_ros.analysis.score import tracking_error
from msrpa_ros.errors import InputError, advice, shown
from msrpa_ros.protocol.values import Value, add, floats, padded
from msrpa_ros.report.folder import ERRORS, SUMMARY, TRACE
from msrpa_ros.report.recorder import ERROR_COLUMNS, TRACE_COLUMNS, from_cell
from msrpa_ros.scenario.model import FOLLOWER, LEADER, ROLES
from msrpa_ros.scenario.table import Row, Table
from msrpa_ros.scenario.text import read_text

MOST_PERIODS = 2_000
MOST_OF_A_ROLE = 60
_FARTHEST = 1e150  # an adversary may go anywhere, but an axis must be able to span it

T = TypeVar("T")


@dataclass(frozen=True)
class Track:
    agent: str
    role: str
    #: State plus offset, in each of `Saved.periods`.
    points: list[Value]


@dataclass(frozen=True)
class Saved:
    title: str
    periods: list[int]
    tracks: list[Track]
    errors: list[tuple[int, float]]

    @property
    def dimension(self) -> int:
        return len(self.tracks[0].points[0])


def read_results(folder: Path) -> Saved:
    """Read a run's folder. Only trace.csv must be there."""
    title, offsets = _about(folder)
    roles: dict[str, str] = {}
    everyone = 0

    def drawn() -> Iterator[tuple[int, list[Value], float]]:
        nonlocal everyone
        for period, rows in _periods(folder / TRACE):
            if not roles:
                everyone = len(rows)
                roles.update(_sample(rows))
            if len(rows) == everyone and roles.keys() <= rows.keys():  # a killed run may end short
                leaders = {state for role, state in rows.values() if role == LEADER}
                error = tracking_error(
                    (s for role, s in rows.values() if role == FOLLOWER), leaders
                )
                yield period, [rows[agent][1] for agent in roles], error

    frames = _thinned(drawn())
    if not frames:
        raise InputError(f"{folder / TRACE}: holds no period: run the scenario again")
    tracks = []
    for index, (agent, role) in enumerate(roles.items()):
        states = [frame[1][index] for frame in frames]
        offset = padded(offsets.get(agent, ()), len(states[0]))[: len(states[0])]
        tracks.append(Track(agent, role, [add(state, offset) for state in states]))
    # The trace cannot tell a dead leader from a live one, so the monitor's errors come first.
    errors = _errors(folder / ERRORS) or [(period, error) for period, _, error in frames]
    if len(roles) < everyone:
        title += f" ({len(roles)} of {everyone:,} agents drawn)"
    return Saved(title, [frame[0] for frame in frames], tracks, errors)


def _about(folder: Path) -> tuple[str, dict[str, Value]]:
    if not (folder / SUMMARY).exists():
        return folder.absolute().name, {}
    try:
        summary = json.loads(read_text(folder / SUMMARY))
        offsets = {agent: floats(offset) for agent, offset in summary.get("offsets", {}).items()}
        return str(summary.get("scenario", "")), offsets
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(f"{folder / SUMMARY}: damaged ({error}): mend or remove it") from None


def _periods(path: Path) -> Iterator[tuple[int, dict[str, tuple[str, Value]]]]:
    before = -1
    for period, group in groupby(_records(path, TRACE_COLUMNS, 4), lambda record: record[1][0]):
        rows = {}
        for row, numbers in group:
            role = row.cells[2].strip()
            if role not in ROLES:
                raise InputError(f"{path}:{row.line}: {shown(role)}: {advice(role, ROLES)}")
            if period <= before:
                raise InputError(f"{path}:{row.line}: out of order: sort the rows by period")
            rows[from_cell(row.cells[1])] = (role, numbers[1:])
        before = int(period)
        yield before, rows


def _errors(path: Path) -> list[tuple[int, float]]:
    records = _records(path, ERROR_COLUMNS, 2) if path.exists() else ()
    return _thinned((int(numbers[0]), numbers[1]) for _, numbers in records)


def _records(path: Path, columns: tuple[str, ...], least: int) -> Iterator[tuple[Row, Value]]:
    """Yield each row and its numbers. A file as it was written is streamed, whatever its size."""
    line = 0
    try:
        with path.open(encoding="utf-8", newline="") as file:
            header = file.readline().removesuffix("\n").split(",")
            if len(header) >= least and tuple(header) == columns[: len(header)]:
                numeric = _numeric(header)
                for cells in csv.reader(file):
                    numbers = tuple([float(cells[column]) for column in numeric])
                    if len(cells) != len(header) or not math.hypot(*numbers) <= _FARTHEST:
                        break
                    line += 1
                    yield Row(line + 1, cells), numbers
                else:
                    return
    except (OSError, ValueError, IndexError, csv.Error):
        pass  # something has changed the file: the careful reader goes on, or says what is wrong

    table = Table(path)
    header, rows = table.named_header(columns, least)
    wanted = list(takewhile(header.__contains__, columns))
    if len(wanted) < least:
        raise InputError(f"{path}: not a run's file: its header should be {','.join(columns)}")
    if rows and len(rows[-1].cells) < len(header):  # the run was killed while writing
        rows = rows[:-1]
    table.require_width(rows, len(header))
    order = [header.index(name) for name in wanted]
    for row in rows[line:]:
        numbers = tuple(table.number(row, order[column]) for column in _numeric(wanted))
        yield Row(row.line, [row.cells[column] for column in order]), numbers


def _numeric(header: list[str]) -> list[int]:
    return [column for column, name in enumerate(header) if name not in ("agent", "role")]


def _sample(rows: dict[str, tuple[str, Value]]) -> dict[str, str]:
    chosen: dict[str, str] = {}
    for role in ROLES:
        agents = [agent for agent, (its_role, _) in rows.items() if its_role == role]
        chosen |= dict.fromkeys(agents[:: math.ceil(len(agents) / MOST_OF_A_ROLE) or 1], role)
    return chosen


def _thinned(items: Iterable[T]) -> list[T]:
    """Keep the first and last of `items`, and at most MOST_PERIODS evenly between."""
    kept: list[T] = []
    stride, last = 1, []
    for index, item in enumerate(items):
        last = [item]
        if index % stride == 0:
            kept.append(last.pop())
            if len(kept) > MOST_PERIODS:
                kept, stride = kept[::2], 2 * stride
    return kept + last
