"""The operator: the supervisor of a swarm without a clock. It also turns goals into orders."""

import math
from collections.abc import Collection
from functools import partial

from msrpa_ros.members import topics
from msrpa_ros.members.messages import Broadcast, Tick
from msrpa_ros.members.ports import BEAT
from msrpa_ros.members.schedule import Member, Schedule
from msrpa_ros.members.supervisor import Supervisor

#: Seconds from an order to its period, so that all leaders have it by then.
_NOTICE = 0.5


class Operator(Member):
    """A period takes `period` seconds. It hears the `leaders` only to check its clock."""

    def __init__(
        self, schedule: Schedule, supervisor: Supervisor, period: float, leaders: Collection[str]
    ) -> None:
        self.schedule, self.supervisor, self._period = schedule, supervisor, period
        self._notice, self._stepped = max(2, math.ceil(_NOTICE / period)), -math.inf
        supervisor.time, supervisor.next_period = schedule.time, self._next_period
        schedule.informed = True
        for number, name in enumerate(leaders):
            handler = partial(self._on_pulse, name)
            schedule.ports.subscribe(topics.IN.numbered(number), handler, reliable=False)
        schedule.ports.advertise(topics.ORDER)
        schedule.serve(self)

    def _on_pulse(self, sender: str, pulse: Broadcast) -> None:
        if self.schedule.wants_time(sender, pulse.step) and self.schedule.genuine(pulse, sender):
            self.schedule.note_time(sender, pulse.step)

    def on_beat(self) -> None:
        supervisor, state, time = self.supervisor, self.supervisor.state, self.schedule.time()
        for order in state.record.orders[-1:]:
            self.schedule.ports.send(
                topics.ORDER, self.schedule.signer.sign(order, self.schedule.run)
            )
        if state.calling:
            missing = [name for name in state.config.agents if name not in supervisor.heard]
            # In mid-run robots may stand anywhere, so the reference then waits for a goal.
            supervisor.call_roll(missing, last=-2 * BEAT < time < 0, place=time < self._period)

    def on_step(self, tick: Tick) -> None:
        self._stepped = self.schedule.ports.now.steady
        if self.supervisor.going and not self.schedule.adrift:
            self.supervisor.state.began(tick.period)
            self.supervisor.take_goal()

    def _next_period(self) -> int | None:
        """Return the period for a new order. It waits for the last to begin, and for the time."""
        now = self.schedule.tick.period
        stepping = self.schedule.ports.now.steady - self._stepped <= self._period
        coming = now < self.supervisor.state.record.ordered <= now + self._notice
        return now + self._notice if stepping and not (coming or self.schedule.adrift) else None
