"""The operator: the supervisor of a swarm without a clock node. It also turns goals into orders."""

import math
from functools import partial

from msrpa_ros.members import topics
from msrpa_ros.members.messages import Broadcast, Tick
from msrpa_ros.members.ports import BEAT
from msrpa_ros.members.schedule import Member, Schedule
from msrpa_ros.members.supervisor import Supervisor

#: Seconds from an order to its period, so that all leaders have it by then.
_NOTICE_SECONDS = 0.5


class Operator(Member):
    """The operator's logic: without a clock node, it calls the roll and says when orders begin.

    It listens to the `leaders`, each of which publishes its present step on `pulse`, only to check
    its own host's time against theirs.
    """

    def __init__(self, schedule: Schedule, supervisor: Supervisor, leaders: list[str]) -> None:
        self.schedule, self.supervisor = schedule, supervisor
        self._period_length = schedule.settings.period_length
        #: The steady time of the last step.
        self._stepped = -math.inf
        supervisor.read_time, supervisor.choose_period = schedule.read_time, self._choose_period
        schedule.informed = True
        for number, name in enumerate(leaders):
            handler = partial(self._on_pulse, name)
            schedule.ports.subscribe(topics.IN.add_number(number), handler, reliable=False)
        schedule.ports.advertise(topics.ORDER)
        schedule.serve(self)

    def _on_pulse(self, sender: str, pulse: Broadcast) -> None:
        if self.schedule.wants_time(sender, pulse.step) and self.schedule.verify(pulse, sender):
            self.schedule.note_time(sender, pulse.step)

    def on_beat(self) -> None:
        """Publish the latest order, and go on with the roll call if that is not over."""
        supervisor, state, time = self.supervisor, self.supervisor.state, self.schedule.read_time()
        if state.record.orders:
            self.schedule.send_signed(topics.ORDER, state.record.orders[-1])
        if state.calling:
            missing = [name for name in state.agents if name not in supervisor.heard]
            # In mid-run robots may stand anywhere, so the reference then waits for a goal.
            place = time < self._period_length
            supervisor.call_roll(missing, last=-2 * BEAT < time < 0, place=place)

    def on_step(self, tick: Tick) -> None:
        """Record the swarm's period and make an order of any new goal, if the swarm may move."""
        self._stepped = self.schedule.ports.now.steady
        if self.supervisor.going and not self.schedule.adrift:
            self.supervisor.state.note_period(tick.period)
            self.supervisor.take_goal()

    def _choose_period(self) -> int | None:
        """Return the period in which a new order is to begin, or None if the order must wait.

        It must wait until the last order has begun, and while the operator's time is in doubt.
        """
        now = self.schedule.tick.period
        earliest = now + max(2, math.ceil(_NOTICE_SECONDS / self._period_length))
        stepping = self.schedule.ports.now.steady - self._stepped <= self._period_length
        coming = now < self.supervisor.state.record.ordered <= earliest
        return earliest if stepping and not (coming or self.schedule.adrift) else None
