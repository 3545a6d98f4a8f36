"""Writes results as they come, so that a run that is cut short keeps what it had."""

import csv
import json
from dataclasses import asdict
from pathlib import Path

from msrpa_ros.analysis.score import Period, Summary
from msrpa_ros.report.folder import ERRORS, SUMMARY, TRACE
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.names import AgentId

FORMAT_VERSION = 1
TRACE_COLUMNS = ("period", "agent", "role", "x", "y", "z")
ERROR_COLUMNS = ("period", "error", "missed")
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


class Recorder:
    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self._scenario, self._folder = scenario, folder
        self._labels = [(agent, as_cell(agent), role) for agent, role in scenario.roles.items()]
        self._files = [
            (folder / name).open("x", encoding="utf-8", newline="") for name in (TRACE, ERRORS)
        ]
        self._trace, self._errors = (csv.writer(file, lineterminator="\n") for file in self._files)
        self._trace.writerow(TRACE_COLUMNS[: 3 + scenario.dimension])
        self._errors.writerow(ERROR_COLUMNS)
        self.summarize(Summary())

    def add(self, period: Period) -> None:
        number, states = period.number, period.states
        self._trace.writerows([(number, cell, role, *states[a]) for a, cell, role in self._labels])
        self._errors.writerow((number, period.error, period.missed))
        for file in self._files:
            file.flush()

    def summarize(self, summary: Summary) -> None:
        """Replace summary.json in one step, so that it is whole at every moment."""
        about = {"version": FORMAT_VERSION, "scenario": self._scenario.name}
        keys = about | asdict(summary) | {"offsets": self._scenario.offsets}
        lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in keys.items())
        draft = self._folder / f".{SUMMARY}"
        draft.write_text("{\n" + ",\n".join(lines) + "\n}\n")
        draft.replace(self._folder / SUMMARY)

    def close(self, summary: Summary) -> None:
        for file in self._files:
            file.close()
        self.summarize(summary)
