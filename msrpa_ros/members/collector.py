"""Gathers the agents' reports, which come in any order or never, into whole periods.

A report may be missing because its agent failed, or because the monitor was stalled or out of
reach. In the second case the period is left out, so that nobody is blamed for it.
"""

from collections.abc import Collection, Iterator

from msrpa_ros.members.barrier import Barrier
from msrpa_ros.members.messages import AgentState

#: Reports further ahead than this many periods are dropped, which bounds memory.
_WINDOW = 1_000


class Collector:
    """It waits `patience` beats for a report, and once only for those of a dead agent."""

    def __init__(self, names: Collection[str], patience: int) -> None:
        self._names, self._patience = set(names), patience
        self._barrier = Barrier(names, probation=False)
        self._reports: dict[int, dict[str, AgentState]] = {}
        self._absent = set(names)
        self._next = 0  # the first period not yet handed out
        self._begun = self._over = -1  # the last period that has begun, and that has ended
        self._blind_beats, self._blind_until = 0, -1

    def add(self, name: str, report: AgentState) -> None:
        period = report.period
        if period >= self._begun + _WINDOW:
            return
        self._absent.discard(name)
        # One that answers a roll call repeats its last period, which may be of an earlier run.
        self._barrier.arrive(name, min(period, max(self._begun, 0)) + 1)
        if period >= self._next:
            reports = self._reports.setdefault(period, {})
            if name not in reports or not reports[name].accepted:
                reports[name] = report

    def clock_says(self, period: int, done: bool) -> None:
        first = self._begun < 0
        if (first and period > 1) or not self._next - 1 + done <= period < self._begun + _WINDOW:
            self.skip_to(period, first)
        elif first:
            self._barrier.expect(1)
        self._begun, self._over = period, period if done else period - 1
        if self._blind_beats:
            self.excuse()

    def skip_to(self, period: int, first: bool = False) -> None:
        """Go on from `period`, in a run that is under way, was stopped or has started again."""
        self._next = period
        self._reports = {p: of for p, of in self._reports.items() if first and p >= period}
        self._barrier = Barrier(self._names, probation=False)
        self._barrier.expect(period + 1)
        self.look_away()

    def excuse(self) -> None:
        """The monitor may have lost reports for the periods so far."""
        self._blind_until = self._begun

    def look_away(self) -> None:
        """It may also lose more, until DDS has connected it again."""
        self.excuse()
        self._blind_beats = 2 * self._patience

    def wait_a_beat(self) -> None:
        self._blind_beats = max(self._blind_beats - 1, 0)
        if self.behind and self._barrier.overdue(self._patience):
            self._barrier.give_up()

    @property
    def behind(self) -> bool:
        """Tell whether a period is over and not yet dealt with."""
        return self._next <= self._over

    def whole_periods(self) -> Iterator[tuple[int, dict[str, AgentState]]]:
        """Yield the periods that everyone has reported, or everyone who still can."""
        while (period := self._next) <= self._begun:
            reports = self._reports.get(period, {})
            if len(reports) < len(self._names) and (self._barrier.pending or not self.behind):
                return
            self._reports.pop(period, None)
            self._next += 1
            self._barrier.expect(self._next + 1)
            missing = self._names.difference(reports)
            if period > self._blind_until or missing <= self._absent:
                self._absent = missing
                yield period, reports
