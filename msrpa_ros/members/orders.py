"""Steering without a clock: the operator's host signs orders, and leaders work the path out.

An order names a period a little ahead, the reference in that period, and the goal. So it needs no
earlier order, and all leaders that have it compute the same bits. The operator repeats its orders
and so do the leaders: one that reaches any leader spreads to the others, and outlives the operator.
"""

import math
from collections.abc import Collection
from functools import partial

from msrpa_ros.members import topics
from msrpa_ros.members.goals import Goals
from msrpa_ros.members.messages import CLOCK, Broadcast, Order, Tick
from msrpa_ros.members.ports import beats
from msrpa_ros.members.schedule import Member, Schedule
from msrpa_ros.members.sources import Source
from msrpa_ros.protocol.references import Steered
from msrpa_ros.protocol.values import Value, as_value

#: Seconds from an order to its period, and the most that a right clock could make of that.
_NOTICE, _HORIZON = 0.5, 10.0
_REPEAT = beats(0.5)


def reference_in(order: Order, period: int, speed: float) -> Value:
    """Use only arithmetic that every machine rounds alike.

    >>> [reference_in(Order(7, (0.0, 0.0), (3.0, 4.0)), period, 2.5) for period in (7, 8, 99)]
    [(0.0, 0.0), (1.5, 2.0), (3.0, 4.0)]
    """
    legs = [to - at for at, to in zip(order.origin, order.goal, strict=True)]
    length = math.sqrt(math.fsum(leg * leg for leg in legs))
    travelled = speed * (period - order.period)
    if travelled >= length:
        return order.goal
    return tuple(at + leg * travelled / length for at, leg in zip(order.origin, legs, strict=True))


class Orders(Source):
    """Keeps `course` where the order in force says. A period takes `period` seconds."""

    def __init__(self, schedule: Schedule, course: Steered, period: float, repeats: bool) -> None:
        self.schedule, self._course, self._repeats = schedule, course, repeats
        #: Periods from an order to its period.
        self.notice = max(2, math.ceil(_NOTICE / period))
        self._horizon = self.notice + math.ceil(_HORIZON / period) + 2
        #: What holds from the start. A member that missed the start cannot know that it still does.
        self.first = Order(0, course.position, course.position)
        self._from_start = False
        #: The order in force, and those to come.
        self.known: list[Order] = []
        self._beats = 0
        schedule.ports.subscribe(topics.ORDER, self._on_order)
        if repeats:
            schedule.ports.advertise(topics.ORDER)
            schedule.ports.on_beat.append(self._on_beat)

    def prepare(self, period: int) -> str:
        self._from_start |= period == 1
        self.known = self.known[max(sum(order.period <= period for order in self.known) - 1, 0) :]
        order = self.in_force(period)
        if order is None:
            return "missed the start, and heard no order since: send a goal"
        self._course.position = reference_in(order, period, self._course.speed)
        self._course.goal = order.goal
        return ""

    def in_force(self, period: int) -> Order | None:
        orders = [order for order in self.known if order.period <= period]
        return max(orders, default=self.first if self._from_start else None)

    def add(self, order: Order) -> None:
        self.known = sorted([*self.known, order])
        if self._repeats:
            self.schedule.ports.send(topics.ORDER, order)

    def _on_order(self, order: Order) -> None:
        period, dimension = self.schedule.tick.period, len(self._course.position)
        current = self.in_force(period)
        if order in self.known or (current and order < current):
            return
        if order.period > period + self._horizon or len(self.known) > self._horizon:
            return
        sound = as_value(order.origin, dimension) and as_value(order.goal, dimension)
        if sound and self.schedule.genuine(order, CLOCK):
            self.add(order)

    def _on_beat(self) -> None:
        self._beats += 1
        for order in self.known if self._beats % _REPEAT == 0 else ():
            self.schedule.ports.send(topics.ORDER, order)


class Operator(Member):
    """Turns goals into orders. It hears the `leaders`, on `in_0`, ..., only to check its clock."""

    def __init__(
        self,
        schedule: Schedule,
        course: Steered,
        period: float,
        frame: str,
        leaders: Collection[str],
    ) -> None:
        self.schedule, self._speed = schedule, course.speed
        self._orders = Orders(schedule, course, period, repeats=True)
        self._goals = Goals(schedule.ports, frame, len(course.position))
        self._beats = 0
        for number, name in enumerate(leaders):
            handler = partial(self._on_broadcast, name)
            schedule.ports.subscribe(topics.IN.numbered(number), handler, reliable=False)
        schedule.serve(self)

    def _on_broadcast(self, sender: str, message: Broadcast) -> None:
        if self.schedule.wants_time_of(sender) and self.schedule.genuine(message, sender):
            self.schedule.note_time_of(sender, message.step)

    def on_beat(self) -> None:
        self._beats += bool(self.schedule.tick.step)

    def on_step(self, tick: Tick) -> None:
        orders, schedule = self._orders, self.schedule
        if tick.period == 1 and not orders.known:
            self._issue(orders.first)  # for leaders that restart before the first goal
        orders.prepare(tick.period)
        # After a restart, the leaders must get the time to say which order they follow.
        listening = not orders.known and self._beats <= schedule.patience
        coming = any(order.period > tick.period for order in orders.known)
        if listening or coming or schedule.adrift:
            return
        if goal := self._goals.take():
            period, last = tick.period + orders.notice, orders.in_force(tick.period) or orders.first
            self._issue(Order(period, reference_in(last, period, self._speed), goal))

    def _issue(self, order: Order) -> None:
        self._orders.add(self.schedule.signer.sign(order, self.schedule.run))
