"""Gathers the agents' reports, which come in any order or never, into whole periods."""

from collections.abc import Iterator, Mapping

from msrpa_ros.nodes.barrier import Barrier
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.scenario.names import AgentId

#: Reports further ahead than this many periods are dropped, which bounds memory.
_WINDOW = 1_000


class Collector:
    def __init__(self, names: Mapping[AgentId, str]) -> None:
        self._names = names
        self._barrier = Barrier(names.values(), probation=0)
        self._reports: dict[int, dict[AgentId, Outcome]] = {}
        self._next = 0  # the first period not yet handed out
        self._begun = self._over = -1  # the last period that the clock has begun, and ended

    def add(self, agent: AgentId, period: int, outcome: Outcome) -> None:
        if period < self._next + _WINDOW:
            self._barrier.arrive(self._names[agent], period + 1)
            if period >= self._next:
                self._reports.setdefault(period, {}).setdefault(agent, outcome)

    def clock_says(self, period: int, done: bool) -> None:
        if self._begun < 0:
            if period > 1:  # we have joined a run that is under way
                self._next = period
                self._reports = {p: of for p, of in self._reports.items() if p >= period}
            self._barrier.expect(self._next + 1)
        self._begun, self._over = period, period if done else period - 1

    def wait_a_beat(self, patience: int) -> None:
        if self.behind and self._barrier.overdue(patience):
            self._barrier.give_up()

    @property
    def behind(self) -> bool:
        """Tell whether a period is over and not yet handed out."""
        return self._next <= self._over

    def whole_periods(self) -> Iterator[tuple[int, dict[AgentId, Outcome]]]:
        """Yield the periods that everyone has reported, or everyone who still can."""
        while self._next <= self._begun:
            reports = self._reports.get(self._next, {})
            if len(reports) < len(self._names) and (self._barrier.pending or not self.behind):
                return
            self._reports.pop(self._next, None)
            self._next += 1
            self._barrier.expect(self._next + 1)
            yield self._next - 1, reports
