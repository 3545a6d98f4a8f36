"""Where the swarm is, as its supervisor knows: found by a roll call, and kept up to date.

Each member's first answer tells what it remembers, and recovery.py weighs those. Whoever
contradicts the result is a doubter, also if it answers late. If nobody remembers anything, the
swarm starts anew.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from msrpa_ros.errors import listed
from msrpa_ros.members.goals import Goals
from msrpa_ros.members.messages import MemberStatus, Order
from msrpa_ros.members.orders import follow
from msrpa_ros.members.ports import BEAT, Ports, beats
from msrpa_ros.members.recovery import Record, contradicts, recall
from msrpa_ros.protocol.references import Steered
from msrpa_ros.protocol.values import Value
from msrpa_ros.security.trust import Trust

#: Periods by which an honest member may have been ahead of the others when a clock died.
_SLACK = 2


@dataclass(frozen=True)
class SwarmConfig:
    agents: list[str]
    trust: Trust
    frame: str
    #: A `goal` reference as it is at the start; None for any other.
    course: Steered | None
    #: Beats that the roll call may take, and that a member waits for another.
    roll_call: int
    patience: int
    clockless: bool


class SwarmState:
    """`record` is what it kept before a restart. `draw` gives random bits."""

    def __init__(
        self, ports: Ports, config: SwarmConfig, record: Record, draw: Callable[[int], int]
    ) -> None:
        self._ports, self.config, self.record, self._draw = ports, config, record, draw
        course = config.course
        self.goals = Goals(ports, config.frame, course.formation) if course else None
        #: Without a clock and without goals, the time alone tells where the reference is.
        self.timed = config.clockless and not course
        self.calling, self._beats, self._deadline = True, 0, config.roll_call
        self.answers: dict[str, MemberStatus] = {}
        self.doubters: list[str] = []

    @property
    def known(self) -> bool:
        return bool(self.record.history) and not (self.calling or self.doubters)

    @property
    def remembered(self) -> bool:
        return bool(self.record.history) or any(s.directive.history for s in self.answers.values())

    def call_roll(self, missing: list[str], last: bool = False, place: bool = True) -> None:
        """Wait a beat for the `missing`, unless this is the `last`.

        A run that then starts anew has its reference at the start, unless `place` is false.
        """
        self._beats, config = self._beats + 1, self.config
        if recall(self.record, self.answers, config.trust).history:  # then robots are waiting
            self._deadline = min(self._deadline, self._beats + 2 * config.patience)
        if missing and self._beats < self._deadline and not last:
            if self._beats % beats(10) == 0:
                self._ports.info(f"waiting for {listed(missing)}")
            return
        if missing:
            self._ports.warn(
                f"starting after {self._beats * BEAT:g} s, although some are missing: "
                f"{listed(missing)}. They may join later; `timeouts.discovery` sets this wait"
            )
        if self.timed or not (self.remembered or self.record.stopped):
            start = (Order(0, *self.reference(0)),) if place and self.goals else ()
            self.record = self.record._replace(history=self.new_history(), orders=start)
        self.calling, self.record = False, recall(self.record, self.answers, config.trust)
        self.weigh()

    def weigh(self) -> None:
        """Find the doubters, once the roll call is over and again for each late answer."""
        if not self.record.history:
            self.record = recall(self.record, self.answers, self.config.trust)
        known, slack = self.record, math.inf if self.config.clockless else _SLACK
        self.doubters = [n for n, s in self.answers.items() if contradicts(s, known, slack)]

    def began(self, period: int) -> None:
        """Note the swarm's period. Orders name periods, so if those go back they need renewing."""
        if period < self.record.period and self.record.orders:
            self.renew(self.new_history(), period)
        self.record = self.record._replace(period=period)

    def reference(self, period: int, record: Record | None = None) -> tuple[Value, Value]:
        """Return a `goal` reference and its goal, by `record` or our own."""
        course = self.config.course
        assert course
        orders = (record or self.record).orders or [Order(0, course.position, course.position)]
        return follow(orders, period, course)

    def take_goal(self, period: int) -> bool:
        """If a goal or a shape has come, have the reference head for it from `period`."""
        # Without an order the robots may stand anywhere, and a shape must not send them away.
        if not (self.goals and (self.record.orders or self.goals.has_place)):
            return False
        here, goal_so_far = self.reference(period)
        if goal := self.goals.take(goal_so_far):
            earlier = [order for order in self.record.orders if order.period < period]
            order = Order(period, here, self.goals.aim(here, goal))
            self.record = self.record._replace(orders=(*earlier[-1:], order))
        return bool(goal)

    def new_history(self) -> int:
        return 1 if self.timed else self._draw(63) + 1

    def renew(self, history: int, period: int, place: Value | None = None) -> None:
        """Park the reference at `place`, or else where it is. Its goal is then taken anew."""
        orders: tuple[Order, ...] = ()
        if self.goals:
            here = place or self.reference(self.record.period)[0]
            goal = self.reference(self.record.ordered)[1]
            self.goals.put(place or self.goals.take(goal) or goal)
            orders = (Order(period, here, here),)
        self.record, self.doubters = Record(history, period, orders), []
