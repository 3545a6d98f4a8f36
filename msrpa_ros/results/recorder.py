"""Writes results as they come, so that a run that is cut short keeps what it had."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import NoReturn

from msrpa_ros.errors import RunError
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.protocol.formation import DEFAULT, Formation
from msrpa_ros.protocol.values import Value
from msrpa_ros.results.disk import AtomicFile, CsvFile, Disk, Limit
from msrpa_ros.results.folder import BELIEFS, ERRORS, ROBOTS, SUMMARY, TRACE, WALLS
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scoring.score import Period, Summary

FORMAT_VERSION = 1
TRACE_COLUMNS = ("period", "agent", "role", "x", "y", "z")
ERROR_COLUMNS = ("period", "error", "missed")
ROBOT_COLUMNS = ("time", "agent", "x", "y", "yaw")
_ROBOT_DIGITS = 4
#: A spreadsheet takes a cell that starts with one of these for a formula, or drops the quote.
_ACTIVE = ("=", "+", "-", "@", "'")


def as_cell(agent: AgentId) -> str:
    """Spell an agent so that a spreadsheet shows it as text.

    >>> as_cell("=1+1"), from_cell("'=1+1"), as_cell(-3)
    ("'=1+1", '=1+1', '-3')
    """
    return f"'{agent}" if isinstance(agent, str) and agent.startswith(_ACTIVE) else str(agent)


def from_cell(cell: str) -> str:
    return cell.removeprefix("'")


def trace_columns(formation: Formation) -> tuple[str, ...]:
    """Return the columns of trace.csv."""
    heading = ("heading", "cos", "sin") if formation.radius else ()
    return (
        *TRACE_COLUMNS[: 3 + formation.dimension],
        *heading,
        *(f"shape_{name}" for name in formation.names),
    )


def traced(formation: Formation, state: Value) -> Value:
    """Return a state as trace.csv has it. `untraced` undoes this, but for rounding."""
    if formation.plain:
        return state
    centre, turn, shares = formation.parts(state)
    heading = (formation.posture(state).heading,) if turn else ()
    return (*centre, *heading, *turn, *shares)


def untraced(formation: Formation, numbers: Value) -> Value:
    centre, rest = numbers[: formation.dimension], numbers[formation.dimension :]
    scales = (*[formation.radius] * 2 * bool(formation.radius), *formation.spans)
    rest = rest[bool(formation.radius) :]
    return (*centre, *[scale * part for scale, part in zip(scales, rest, strict=True)])


def setting(scenario: Scenario) -> dict[str, object]:
    """Return the keys of summary.json that a picture needs beside the tables."""
    shapes = {
        name: {str(agent): offset for agent, offset in offsets.items()}
        for name, offsets in scenario.shapes.items()
    }
    keys = {
        "scenario": scenario.name,
        "offsets": shapes.pop(DEFAULT),
        "error_bound": scenario.error_bound,
        "robot_radius": scenario.robots.radius,
        "obstacles": [[disc.x, disc.y, disc.radius] for disc in scenario.robots.obstacles],
    }
    formation = scenario.formation
    return keys | ({} if formation.plain else {"shapes": shapes, "formation": asdict(formation)})


class Recorder:
    """A write that fails raises a RunError, unless `disk` has another way to complain.

    Without a `limit`, the tables keep everything.
    """

    def __init__(
        self, scenario: Scenario, folder: Path, disk: Disk | None = None, limit: Limit | None = None
    ) -> None:
        def give_up(complaint: str) -> NoReturn:
            raise RunError(f"{folder}: {complaint}")

        self._disk, self._setting = disk or Disk(give_up), setting(scenario)
        self._limit = limit or Limit(print)
        self._labels = [(agent, as_cell(agent), role) for agent, role in scenario.roles.items()]
        self._formation = scenario.formation
        self._trace = CsvFile(folder / TRACE, trace_columns(scenario.formation))
        self._errors = CsvFile(folder / ERRORS, ERROR_COLUMNS)
        self._robots = CsvFile(folder / ROBOTS, ROBOT_COLUMNS)
        self._beliefs = CsvFile(folder / BELIEFS, ROBOT_COLUMNS)
        self._summary = AtomicFile(folder / SUMMARY)
        self.summarize(Summary())
        self._append(self._trace, [], "the start")
        self._append(self._errors, [], "the start")
        if scenario.map:
            with self._disk.writing(WALLS), closing(AtomicFile(folder / WALLS)) as walls:
                walls.write(json.dumps(scenario.map.spelt_out) + "\n")

    def add(self, period: Period) -> None:
        number, states = period.number, period.states
        formation, labels = self._formation, self._labels
        rows = [(number, cell, role, *traced(formation, states[a])) for a, cell, role in labels]
        when = f"period {number:,}"
        self._append(self._trace, rows, when)
        self._append(self._errors, [(number, period.error, period.missed)], when)

    def add_robots(
        self,
        time: float,
        poses: Mapping[AgentId, Pose],
        beliefs: Mapping[AgentId, Pose] | None = None,
    ) -> None:
        """Note where the robots are, `time` seconds into the run, and perhaps their beliefs."""
        when = f"second {time:,.2f}"
        self._append(self._robots, _pose_rows(time, poses), when)
        if beliefs:
            self._append(self._beliefs, _pose_rows(time, beliefs), when)

    def summarize(self, summary: Summary) -> None:
        summary.unrecorded |= self._disk.lost
        summary.kept_from |= self._limit.kept_from
        keys = {"version": FORMAT_VERSION, "scenario": ""} | asdict(summary) | self._setting
        lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in keys.items())
        with self._disk.writing(SUMMARY):
            self._summary.write("{\n" + ",\n".join(lines) + "\n}\n")

    def close(self, summary: Summary) -> None:
        for table in (self._trace, self._errors, self._robots, self._beliefs):
            with self._disk.writing(table.path.name):
                table.close()
        self.summarize(summary)
        with self._disk.writing(SUMMARY):
            self._summary.close()
        summary.unrecorded |= self._disk.lost

    def _append(self, table: CsvFile, rows: Iterable[Sequence[object]], when: str) -> None:
        with self._disk.writing(table.path.name):
            if self._limit.reached(table.path.name, table.size):
                self._limit.move_aside(table.path, when)
                table.start_anew()
            table.append(rows)


def _pose_rows(time: float, poses: Mapping[AgentId, Pose]) -> list[Sequence[object]]:
    return [
        (_rounded(time), as_cell(agent), *map(_rounded, (x, y, math.remainder(yaw, math.tau))))
        for agent, (x, y, yaw) in poses.items()
    ]


def _rounded(number: float) -> float:
    return round(float(number), _ROBOT_DIGITS) + 0.0
