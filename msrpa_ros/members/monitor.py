"""The monitor: it follows the steps, and gathers the agents' reports into whole periods.

Nothing that it does reaches the agents, except that it passes stops on.

Reports come in any order, or never. One may be missing because its agent failed, or because the
monitor was stalled or out of reach. In the second case the period is left out, so that nobody is
blamed for it.
"""

from collections.abc import Collection, Iterator
from functools import partial
from typing import NamedTuple

from msrpa_ros.members import topics
from msrpa_ros.members.barrier import Barrier
from msrpa_ros.members.messages import AgentState, Testimony, Tick
from msrpa_ros.members.schedule import Member
from msrpa_ros.members.sources import Source
from msrpa_ros.members.supervised import Supervised
from msrpa_ros.security.proofs import ProofChecker

#: Reports further ahead than this many periods are dropped, which bounds memory.
_WINDOW_PERIODS = 1_000
#: A gap of more seconds than this between two events shows that the process was not running.
_STALL_SECONDS = 1.0
#: How many reports of each agent may wait to be handled.
_QUEUE_DEPTH = 1000


class Collector:
    """Sorts the agents' reports by period for the monitor, and hands the periods out in order.

    `names` are the agents that should report. A missing report is awaited for `patience` beats.
    After that, its agent is not waited for until it reports again.
    """

    def __init__(self, names: Collection[str], patience: int) -> None:
        self._names, self._patience = set(names), patience
        self._barrier = Barrier(names, probation=False)
        self._reports: dict[int, dict[str, AgentState]] = {}
        self._absent = set(names)
        self._next = 0  # the first period not yet handed out
        self._begun = self._over = -1  # the last period that has begun, and that has ended
        self._blind_beats, self._blind_until = 0, -1

    def add(self, name: str, report: AgentState) -> None:
        """Keep a report from the agent `name` until the rest of its period's reports have come.

        It is dropped if the monitor is already done with that period, or the period is far ahead.
        """
        period = report.period
        if period >= self._begun + _WINDOW_PERIODS:
            return
        self._absent.discard(name)
        # One that answers a roll call repeats its last period, which may be of an earlier run.
        self._barrier.arrive(name, min(period, max(self._begun, 0)) + 1)
        if period >= self._next:
            reports = self._reports.setdefault(period, {})
            if name not in reports or not reports[name].accepted:
                reports[name] = report

    def note_period(self, period: int, done: bool) -> None:
        """Note that the swarm is in `period`, or if `done`, that the run has ended with it."""
        first = self._begun < 0
        in_order = self._next - 1 + done <= period < self._begun + _WINDOW_PERIODS
        if (first and period > 1) or not in_order:
            self.skip_to(period, first)
        elif first:
            self._barrier.expect(1)
        self._begun, self._over = period, period if done else period - 1
        if self._blind_beats:
            self.excuse()

    def skip_to(self, period: int, first: bool = False) -> None:
        """Collect reports from `period` on, and give up on earlier periods, as after a stop.

        Reports that have already come are dropped, unless `first` says that this is the first
        period that the monitor sees. Then those from `period` on are kept.
        """
        self._next = period
        self._reports = {p: of for p, of in self._reports.items() if first and p >= period}
        self._barrier = Barrier(self._names, probation=False)
        self._barrier.expect(period + 1)
        self.suspend_blame()

    def excuse(self) -> None:
        """Blame no agent for reports that are missing so far: the monitor may have lost them.

        A period that lacks such a report is left out of the results.
        """
        self._blind_until = self._begun

    def suspend_blame(self) -> None:
        """Blame no agent for reports that are missing so far, or go missing in the next beats.

        The monitor itself may lose reports until DDS has connected it to the agents again.
        """
        self.excuse()
        self._blind_beats = 2 * self._patience

    def wait_a_beat(self) -> None:
        """Count one beat, and give up on the reports that are overdue."""
        self._blind_beats = max(self._blind_beats - 1, 0)
        if self.behind and self._barrier.count_beat(self._patience):
            self._barrier.give_up()

    @property
    def behind(self) -> bool:
        """Whether a period has ended whose reports `pop_periods` has not yet yielded or skipped."""
        return self._next <= self._over

    def pop_periods(self) -> Iterator[tuple[int, dict[str, AgentState]]]:
        """Yield and forget each period that is no longer waited for, with its reports by agent.

        A period is skipped if the monitor itself may have lost some of its reports.
        """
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


class Began(NamedTuple):
    """An effect that tells the monitor's node that the first step has begun."""


class Gathered(NamedTuple):
    """An effect that hands the monitor's node one period's reports, by the agents' names.

    Periods that the monitor could not watch are left out.
    """

    period: int
    reports: dict[str, AgentState]


class Monitor(Member):
    """The monitor's logic: it collects the reports of the agents `names`, period by period.

    Each period goes to the monitor's node as a `Gathered` effect. With signing keys, `checker`
    checks the proofs of lies in the reports. `source` keeps a reference that is steered by goals up
    to date.
    """

    linger_beats = 1  # its publishers live on while it draws the plot

    def __init__(
        self, supervised: Supervised, names: list[str], source: Source, checker: ProofChecker | None
    ) -> None:
        self.supervised, self._source, self._checker = supervised, source, checker
        self.schedule = schedule = supervised.schedule
        self._ports = ports = schedule.ports
        self._unheard = set(names)
        #: Whether to keep the run from beginning, as while a viewer opens.
        self.waiting = False
        # Two beats more, so that the schedule first finds out whether the clock node is heard.
        self._collector = Collector(names, schedule.patience + 2)
        self._awake: float | None = None
        self._period = self._gathered = 0
        self._cut_off = self._paused = False
        for name in names:
            topic, hear = topics.STATE, partial(self._on_state, name)
            if checker:
                topic, hear = topics.TESTIMONY, partial(self._on_testimony, checker, name)
            ports.subscribe(topic._replace(name=f"{name}/{topic.name}"), hear, depth=_QUEUE_DEPTH)
        schedule.serve(self)

    @property
    def complete(self) -> bool:
        """Whether the run has reached its end, and the monitor has gathered its last period."""
        return self.schedule.tick.done and self._gathered == self._period

    def on_roll_call(self) -> bool:
        """Return whether the monitor is ready for the run to begin.

        It is once every agent has reported, and no viewer such as RViz is still opening.
        """
        return not (self._unheard or self.waiting)

    def on_step(self, tick: Tick) -> None:
        """Note the swarm's period, and hand the node each period whose reports are all in.

        A period whose missing reports are no longer waited for is handed over too.
        """
        if not self._period:
            self._ports.emit(Began())
        elif self._cut_off and tick.period > self._period + 1:  # the run went on without us
            self._collector.suspend_blame()
        if self._paused and tick.period > self._period + 1:  # without a clock, a stop leaves a gap
            self._collector.skip_to(tick.period + 1)
        self._period, self._cut_off, self._paused = tick.period, False, False
        self._source.prepare(tick.period)
        self._look_for_stall()
        self._collector.note_period(tick.period, tick.done)
        self._gather()

    def on_done(self) -> None:
        """Note that the run is over, and hand the node each period whose reports are all in."""
        self.on_step(self.schedule.tick)

    def on_beat(self) -> None:
        """Give up on overdue reports, and hand the node the periods that are then finished.

        No agent is blamed for a report that goes missing while the swarm is stopped, or while the
        monitor is stalled, cut off, or unsure of the time.
        """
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

    def is_busy(self) -> bool:
        """Tell whether a period has ended whose reports the monitor still waits for."""
        return self._collector.behind

    def _on_state(self, name: str, state: AgentState) -> None:
        """Collect the report of the agent `name`, if the monitor has joined a run."""
        self._look_for_stall()
        if self.schedule.run:
            self._unheard.discard(name)
            if state.period:
                self.schedule.note_time(name, self.schedule.settings.find_step_after(state.period))
            self._collector.add(name, state)
            self._gather()

    def _on_testimony(self, checker: ProofChecker, name: str, testimony: Testimony) -> None:
        """Collect the report of the agent `name`, if it is signed and proves each lie in it.

        `checker` verifies the proofs, which are the liars' signed votes.
        """
        self._look_for_stall()
        signed = self.schedule.verify(testimony.state, name)
        if signed and (state := checker.admit(testimony, self.schedule.run)):
            self._on_state(name, state)

    def _look_for_stall(self) -> None:
        """Notice from a long gap between events that the monitor's own process has stalled.

        It may then have lost reports, so for a while no agent is blamed for a missing one.
        """
        now = self._ports.now.steady
        if self._awake is not None and now - self._awake > _STALL_SECONDS and self._period:
            self._collector.suspend_blame()
        self._awake = now

    def _gather(self) -> None:
        """Hand the node a `Gathered` effect for each period that awaits no more reports."""
        for period, reports in self._collector.pop_periods():
            self._gathered = period
            judged = self._checker.judge(reports) if self._checker else reports
            self._ports.emit(Gathered(period, judged))
