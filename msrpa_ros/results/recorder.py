"""Writes a run's results as they come, so that a run that is cut short keeps what it had."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

from msrpa_ros.errors import RunError
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.protocol.formation import DEFAULT
from msrpa_ros.results import tables
from msrpa_ros.results.disk import AtomicFile, CsvFile, Disk, Limit
from msrpa_ros.results.folder import BELIEFS, ERRORS, ROBOTS, SUMMARY, TRACE, WALLS
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scoring.score import Period, Summary

#: The version of the results' format, which summary.json gives.
_FORMAT_VERSION = 1
#: The decimals of the times and poses in robots.csv and beliefs.csv.
_ROBOT_DIGITS = 4

#: Some robots' poses at one instant, by agent.
_Poses = Mapping[AgentId, Pose]


def describe_scenario(scenario: Scenario) -> dict[str, object]:
    """Return the scenario's settings that summary.json holds for the plot, such as the offsets."""
    shapes = {
        name: {str(agent): offset for agent, offset in offsets.items()}
        for name, offsets in scenario.shapes.items()
    }
    keys = {
        "scenario": scenario.name,
        "offsets": shapes.pop(DEFAULT),
        "error_bound": scenario.error_bound,
        "robot_radius": scenario.robots.radius,
        "obstacles": [list(disc) for disc in scenario.robots.obstacles],
    }
    formation = scenario.formation
    return keys | ({} if formation.plain else {"shapes": shapes, "formation": asdict(formation)})


class Recorder:
    """Writes a run's CSV tables, summary.json and walls.json into `folder`, as the run goes on.

    `disk` keeps account of the writes that fail. If it is None, a failure raises RunError. `limit`
    bounds the tables' sizes. If it is None, the tables keep everything.
    """

    def __init__(
        self, scenario: Scenario, folder: Path, disk: Disk | None = None, limit: Limit | None = None
    ) -> None:
        def give_up(complaint: str) -> None:
            raise RunError(f"{folder}: {complaint}")

        self._disk, self._setting = disk or Disk(give_up), describe_scenario(scenario)
        self._limit = limit or Limit(print)
        self._labels = [(a, tables.as_cell(a), role) for a, role in scenario.roles.items()]
        self._formation = scenario.formation
        self._trace = CsvFile(folder / TRACE, tables.list_trace_columns(scenario.formation))
        self._errors = CsvFile(folder / ERRORS, tables.ERROR_COLUMNS)
        self._robots = CsvFile(folder / ROBOTS, tables.ROBOT_COLUMNS)
        self._beliefs = CsvFile(folder / BELIEFS, tables.ROBOT_COLUMNS)
        self._summary = AtomicFile(folder / SUMMARY)
        self.summarize(Summary())
        self._append(self._trace, [], "the start")
        self._append(self._errors, [], "the start")
        if scenario.map:
            with self._disk.note_failure(WALLS), closing(AtomicFile(folder / WALLS)) as walls:
                walls.write(json.dumps(scenario.map.spelt_out) + "\n")

    def add(self, period: Period) -> None:
        """Append a period's states to trace.csv, and its tracking error to error.csv."""
        number, when = period.number, f"period {period.number:,}"
        rows = [
            (number, cell, role, *tables.to_trace(self._formation, period.states[agent]))
            for agent, cell, role in self._labels
        ]
        self._append(self._trace, rows, when)
        self._append(self._errors, [(number, period.error, period.missed)], when)

    def add_robots(self, time: float, poses: _Poses, beliefs: _Poses | None = None) -> None:
        """Append the robots' `poses` at `time` seconds to robots.csv.

        Any `beliefs`, which are the robots' own estimates of their poses, go to beliefs.csv.
        """
        when = f"second {time:,.2f}"
        self._append(self._robots, _to_rows(time, poses), when)
        if beliefs:
            self._append(self._beliefs, _to_rows(time, beliefs), when)

    def summarize(self, summary: Summary) -> None:
        """Replace summary.json with `summary`, after noting in it which files are incomplete."""
        summary.unrecorded |= self._disk.lost
        summary.kept_from |= self._limit.kept_from
        keys = {"version": _FORMAT_VERSION, "scenario": ""} | asdict(summary) | self._setting
        lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in keys.items())
        with self._disk.note_failure(SUMMARY):
            self._summary.write("{\n" + ",\n".join(lines) + "\n}\n")

    def close(self, summary: Summary) -> None:
        """Close the tables, and write the final `summary`, noting in it any write that failed."""
        for table in (self._trace, self._errors, self._robots, self._beliefs):
            with self._disk.note_failure(table.path.name):
                table.close()
        self.summarize(summary)
        with self._disk.note_failure(SUMMARY):
            self._summary.close()
        summary.unrecorded |= self._disk.lost

    def _append(self, table: CsvFile, rows: Iterable[Sequence[object]], when: str) -> None:
        """Append `rows` to a CSV table, first moving it to the subfolder older/ if it is too large.

        `when` says where in the run the rows belong, such as "period 7".
        """
        with self._disk.note_failure(table.path.name):
            if self._limit.is_reached(table.path.name, table.size):
                self._limit.move_aside(table.path, when)
                table.close()
            table.append(rows)


def _to_rows(time: float, poses: _Poses) -> list[Sequence[object]]:
    """Return a row of robots.csv for each robot's pose at `time`."""
    return [
        (_round(time), tables.as_cell(agent), *map(_round, (x, y, math.remainder(yaw, math.tau))))
        for agent, (x, y, yaw) in poses.items()
    ]


def _round(number: float) -> float:
    """Round a number for robots.csv, and turn -0.0 into 0.0."""
    return round(float(number), _ROBOT_DIGITS) + 0.0
