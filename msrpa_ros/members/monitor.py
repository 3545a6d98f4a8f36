"""The monitor's side of a run: it follows the steps, and gathers the reports into periods.

Nothing that it does reaches the agents, except that it passes stops on.

Gathers the agents' reports, which come in any order or never, into whole periods.

A report may be missing because its agent failed, or because the monitor was stalled or out of
reach. In the second case the period is left out, so that nobody is blamed for it.
"""

from collections.abc import Collection, Iterator
from functools import partial
from typing import NamedTuple

from msrpa_ros.members import topics
from msrpa_ros.members.barrier import Barrier
from msrpa_ros.members.messages import AgentState, Testimony, Tick
from msrpa_ros.members.schedule import Member, Schedule
from msrpa_ros.members.sources import Source
from msrpa_ros.members.supervised import Supervised
from msrpa_ros.security.proofs import ProofChecker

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
        self.suspend_blame()

    def excuse(self) -> None:
        """The monitor may have lost reports for the periods so far."""
        self._blind_until = self._begun

    def suspend_blame(self) -> None:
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


#: Seconds between two events that show that the process was not running.
_STALL = 1.0
_QUEUE = 1000


class Began(NamedTuple):
    """The effect of the first step."""


class Gathered(NamedTuple):
    """The effect of a whole period. Where the monitor could not watch, periods are left out."""

    period: int
    reports: dict[str, AgentState]


class Monitor(Member):
    """With a `checker`, agents' reports come with proofs. `source` keeps up a steered reference."""

    linger = 1  # its publishers live on while it draws the plot

    def __init__(
        self,
        schedule: Schedule,
        names: Collection[str],
        eta: int,
        source: Source,
        checker: ProofChecker | None,
        supervised: Supervised,
    ) -> None:
        self.supervised = supervised
        self.schedule, self._eta, self._source, self._checker = schedule, eta, source, checker
        self._ports = ports = schedule.ports
        self._unheard = set(names)
        #: Whether to keep the run from beginning, as while a viewer opens.
        self.waiting = False
        self._collector = Collector(names, schedule.patience + 2)  # first, is the clock heard?
        self._awake: float | None = None
        self._period = self._gathered = 0
        self._cut_off = self._paused = False
        for name in names:
            topic, hear = topics.STATE, partial(self._on_state, name)
            if checker:
                topic, hear = topics.TESTIMONY, partial(self._on_testimony, checker, name)
            ports.subscribe(topic._replace(name=f"{name}/{topic.name}"), hear, depth=_QUEUE)
        schedule.serve(self)

    @property
    def complete(self) -> bool:
        """Tell whether the run has reached its end, and the monitor has seen that."""
        return self.schedule.tick.done and self._gathered == self._period

    def on_roll_call(self) -> bool:
        return not (self._unheard or self.waiting)

    def on_step(self, tick: Tick) -> None:
        if not self._period:
            self._ports.emit(Began())
        elif self._cut_off and tick.period > self._period + 1:  # the run went on without us
            self._collector.suspend_blame()
        if self._paused and tick.period > self._period + 1:  # without a clock, a stop leaves a gap
            self._collector.skip_to(tick.period + 1)
        self._period, self._cut_off, self._paused = tick.period, False, False
        self._source.prepare(tick.period)
        self._look_for_stall()
        self._collector.clock_says(tick.period, tick.done)
        self._gather()

    def on_done(self) -> None:
        self.on_step(self.schedule.tick)

    def on_beat(self) -> None:
        if self.schedule.lost and self._period:
            self._cut_off = True
            self._collector.excuse()
        if self.schedule.stopped and self._period:
            self._paused = True
            self._collector.excuse()
        if self.schedule.adrift:
            self._collector.suspend_blame()
        self._look_for_stall()
        self._collector.wait_a_beat()
        self._gather()

    def busy(self) -> bool:
        return self._collector.behind

    def _on_state(self, name: str, state: AgentState) -> None:
        self._look_for_stall()
        self._take(name, state)

    def _on_testimony(self, checker: ProofChecker, name: str, testimony: Testimony) -> None:
        self._look_for_stall()
        if self.schedule.genuine(testimony.state, name) and (
            state := checker.admit(testimony, self.schedule.run)
        ):
            self._take(name, state)

    def _take(self, name: str, state: AgentState) -> None:
        if self.schedule.run:
            self._unheard.discard(name)
            if state.period:
                self.schedule.note_time(name, state.period * self._eta + 1)
            self._collector.add(name, state)
            self._gather()

    def _look_for_stall(self) -> None:
        now = self._ports.now.steady
        if self._awake is not None and now - self._awake > _STALL and self._period:
            self._collector.suspend_blame()
        self._awake = now

    def _gather(self) -> None:
        for period, reports in self._collector.whole_periods():
            self._gathered = period
            self._ports.emit(
                Gathered(period, self._checker.judge(reports) if self._checker else reports)
            )
