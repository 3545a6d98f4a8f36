"""The operator: the supervisor of a swarm without a clock. It also turns goals into orders."""

import math
from collections.abc import Collection
from functools import partial

from msrpa_ros.errors import listed
from msrpa_ros.members import topics
from msrpa_ros.members.messages import Broadcast, Tick
from msrpa_ros.members.orders import follow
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
        self._notice = max(2, math.ceil(_NOTICE / period))
        supervisor.time, schedule.informed = schedule.time, True
        for number, name in enumerate(leaders):
            handler = partial(self._on_pulse, name)
            schedule.ports.subscribe(topics.IN.numbered(number), handler, reliable=False)
        schedule.ports.advertise(topics.ORDER)
        schedule.serve(self)

    def _on_pulse(self, sender: str, pulse: Broadcast) -> None:
        if self.schedule.wants_time(sender, pulse.step) and self.schedule.genuine(pulse, sender):
            self.schedule.note_time(sender, pulse.step)

    def on_beat(self) -> None:
        supervisor, time = self.supervisor, self.schedule.time()
        for order in supervisor.record.orders[-1:]:
            self.schedule.ports.send(topics.ORDER, order)
        if not supervisor.calling:
            return
        missing = [name for name in supervisor.config.agents if not supervisor.heard(name)]
        if not (supervisor.waits_for(missing) and not -2 * BEAT < time < 0):
            if missing:
                self.schedule.ports.warn(f"going on without {listed(missing)}; they may join later")
            # Robots may stand anywhere in mid-run, so the reference then waits for a goal.
            supervisor.end_roll_call(place=time < self._period)

    def on_step(self, tick: Tick) -> None:
        supervisor, course = self.supervisor, self.supervisor.config.course
        if not supervisor.going or self.schedule.adrift:
            return
        supervisor.began(tick.period)
        orders, period = supervisor.record.orders, tick.period + self._notice
        coming = tick.period < supervisor.record.ordered <= period
        if course and not coming and (goal := supervisor.take_goal()):
            origin = follow(orders, period, course.speed)[0] if orders else course.position
            supervisor.order(period, origin, goal)
