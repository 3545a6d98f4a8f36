"""The monitor's side of a run: it follows the steps, and gathers the reports into periods.

Nothing that it does reaches the agents, except that it passes stops on.
"""

from collections.abc import Collection
from functools import partial
from typing import NamedTuple

from msrpa_ros.members import topics
from msrpa_ros.members.collector import Collector
from msrpa_ros.members.messages import AgentState, Testimony, Tick
from msrpa_ros.members.schedule import Member, Schedule
from msrpa_ros.members.sources import Source
from msrpa_ros.members.supervised import Supervised
from msrpa_ros.security.proofs import ProofChecker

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
            self._collector.look_away()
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
            self._collector.look_away()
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
            self._collector.look_away()
        self._awake = now

    def _gather(self) -> None:
        for period, reports in self._collector.whole_periods():
            self._gathered = period
            self._ports.emit(
                Gathered(period, self._checker.judge(reports) if self._checker else reports)
            )
