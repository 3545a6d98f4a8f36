"""Where the swarm is, as its supervisor knows: found by a roll call, and kept up to date.

A member that joins tells what it remembers, and recovery.py weighs those answers. Whoever
contradicts the result is a doubter, however late it joins. If nobody remembers anything, the swarm
starts anew.

What a supervisor that has just started knows of the swarm.

It believes its own record, the monitor, which has its key, and agents that remember the same, if
security/trust.py finds that one of them must be honest. It guesses nothing.

The record is saved four times a second. So a clock node that restarts, and hears too few members,
may repeat the periods since the last save.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from msrpa_ros.errors import list_some
from msrpa_ros.members.goals import Goals, follow, planned
from msrpa_ros.members.messages import MONITOR, MemberStatus, Order
from msrpa_ros.members.ports import BEAT, Ports, beats
from msrpa_ros.protocol.formation import Formation
from msrpa_ros.protocol.references import Reference, Steered
from msrpa_ros.protocol.values import Value
from msrpa_ros.security.trust import Trust


class Record(NamedTuple):
    """All that must outlive a restart. msg/Directive.msg describes the first three fields."""

    history: int = 0
    period: int = 0
    orders: tuple[Order, ...] = ()
    #: Why the swarm is stopped, and the numbers of those stops.
    stopped: str = ""
    stops: tuple[int, ...] = ()
    #: What has been asked for and is in no order yet, as the items of `Goals.wanted`.
    wanted: tuple[tuple[str, Any], ...] = ()

    @classmethod
    def of(cls, status: MemberStatus) -> "Record":
        return cls(status.directive.history, status.period, status.directive.orders)

    @property
    def ordered(self) -> int:
        """The period of the latest order."""
        return self.orders[-1].period if self.orders else -1


def recall(own: Record, statuses: Mapping[str, MemberStatus], trust: Trust) -> Record:
    """Return the latest that can be believed. If nothing can, it has no history."""
    memories = {name: Record.of(status) for name, status in statuses.items()}
    believed = [own, memories.pop(MONITOR, Record())]
    alike: dict[Record, list[str]] = {}
    for name, memory in memories.items():
        alike.setdefault(memory._replace(period=0), []).append(name)
    believed += [memory for memory, names in alike.items() if trust.vouches(names)]
    if not (history := next((memory.history for memory in believed if memory.history), 0)):
        return own
    believed = [memory for memory in believed if memory.history == history]
    periods = {name: m.period for name, m in memories.items() if m.history == history}
    period = max(_reached(periods, trust), *(memory.period for memory in believed))
    return Record(history, period, max(believed, key=lambda m: m.ordered).orders)


def contradicts(status: MemberStatus, known: Record, slack: float) -> bool:
    """Tell whether a member remembers another history, a later order, or `slack` periods more."""
    memory = Record.of(status)
    further = memory.ordered > known.ordered or memory.period > known.period + slack
    return bool(memory.history) and (memory.history != known.history or further)


def _reached(periods: Mapping[str, int], trust: Trust) -> int:
    """Return the latest period that an honest one of these agents must have run, or 0."""

    def doubted(period: int) -> bool:
        return not trust.vouches([name for name, its in periods.items() if its >= period])

    claims = sorted(set(periods.values()))
    believed = bisect_left(claims, True, key=doubted)
    return claims[believed - 1] if believed else 0


#: Periods by which an honest member may have been ahead of the others when a clock died.
_SLACK = 2


@dataclass(frozen=True)
class SwarmConfig:
    """What a supervisor knows of the scenario."""

    #: Each agent's offset in each shape, by its name.
    offsets: dict[str, list[Value]]
    formation: Formation
    trust: Trust
    f: int
    frame: str
    #: A `goal` reference as it is at the start, or else a scripted one; None for any other.
    course: Steered | None
    script: Reference | None
    #: How many periods there are, 0 for no end, and the seconds that each takes.
    periods: int
    period_length: float
    begin_stopped: bool
    #: Beats that the roll call may take, and that a member waits for another.
    roll_call: int
    patience: int
    clockless: bool

    @cached_property
    def agents(self) -> list[str]:
        return list(self.offsets)


class SwarmState:
    """`record` is what it kept before a restart. `draw` gives random bits."""

    def __init__(
        self, ports: Ports, config: SwarmConfig, record: Record, draw: Callable[[int], int]
    ) -> None:
        self._ports, self.config, self.record, self._draw = ports, config, record, draw
        course = config.course
        self.goals = Goals(ports, config.frame, course, self.position) if course else None
        if self.goals:
            self.goals.wanted = dict(record.wanted)
        #: Without a clock and without goals, the time alone tells where the reference is.
        self.timed = config.clockless and not course
        self.calling, self._beats, self._deadline = True, 0, config.roll_call
        #: Whether the roll call has ended without finding a run under way.
        self.anew = False
        #: What each member remembered on joining, unless a person has resumed in spite of it.
        self.answers: dict[str, MemberStatus] = {}
        self._overruled: dict[str, Record] = {}
        self.doubters: list[str] = []

    @property
    def known(self) -> bool:
        return bool(self.record.history) and not (self.calling or self.doubters)

    @property
    def planned(self) -> bool:
        """Whether `reference` would answer at once, and not wait for a search of the map."""
        return not self.config.course or planned(self.record.orders, self.config.course)

    @property
    def remembered(self) -> bool:
        return bool(self.record.history) or any(s.directive.history for s in self.answers.values())

    def call_roll(self, missing: list[str], last: bool = False, place: bool = True) -> None:
        """Wait a beat for the `missing`, unless this is the `last`.

        A run that then starts anew has its reference at the start, unless `place` is false.
        """
        self._beats, config = self._beats + 1, self.config
        if found := recall(self.record, self.answers, config.trust).history:  # robots are waiting
            self._deadline = min(self._deadline, self._beats + 2 * config.patience)
        if missing and self._beats < self._deadline and not last:
            if self._beats % beats(10) == 0:
                self._ports.info(f"waiting for {list_some(missing)}")
            return
        if missing:
            self._ports.warn(
                f"starting after {self._beats * BEAT:g} s, although some are missing: "
                f"{list_some(missing)}. They may join later; `timeouts.discovery` sets this wait"
            )
        if self.timed or not (self.remembered or self.record.stopped):  # as if it is damaged
            start = (Order(0, *self.reference(0)),) if place and self.goals else ()
            self.record = self.record._replace(history=self.new_history(), orders=start)
        self.record = recall(self.record, self.answers, config.trust)
        self.calling, self.anew = False, not found
        self._weigh()

    def hear(self, name: str, status: MemberStatus) -> bool:
        """Take what a member remembers on joining. Return whether that calls for a stop."""
        memory, earlier = Record.of(status), self.answers.get(name)
        if memory in (self._overruled.get(name), earlier and Record.of(earlier)):
            return False
        self.answers[name] = status
        if self.calling or not (name in self.doubters or self._doubts(status)):
            return False
        self._weigh()
        return True

    def _doubts(self, status: MemberStatus) -> bool:
        return contradicts(status, self.record, math.inf if self.config.clockless else _SLACK)

    def _weigh(self) -> None:
        """Find the doubters. If one of them must be honest, their memory replaces ours."""
        doubting = {name: status for name, status in self.answers.items() if self._doubts(status)}
        doubting.pop(MONITOR, None)
        theirs = recall(Record(), doubting, self.config.trust)
        # A run that never had a goal does not replace one that has.
        if theirs.history and (theirs.orders or not self.record.orders):
            self.record = theirs
        self.doubters = [name for name, status in self.answers.items() if self._doubts(status)]

    def stood_at(self, stopped: Mapping[str, MemberStatus]) -> None:
        """Without a clock, agents may have stopped before or after we did. Go by their periods."""
        agents = {name: status for name, status in stopped.items() if name != MONITOR}
        if period := recall(Record(self.record.history), agents, self.config.trust).period:
            self.record = self.record._replace(period=period)

    def go_on(self) -> None:
        """End a stop: overrule any doubters, and have the reference set out from where it is."""
        record, goals = self.record, self.goals
        if not self.known:
            place = self.destination if goals and goals.has_place and not record.orders else None
            # Not in period 1 if it is put elsewhere: there, followers would set off from `initial`.
            self.renew(self.new_history(), record.period or int(bool(place)), place)
        elif record.orders:
            self.renew(record.history, record.period)
        self._overruled |= {name: Record.of(status) for name, status in self.answers.items()}
        self.answers, self.doubters = {}, []

    def began(self, period: int) -> None:
        """Note the swarm's period. Orders name periods, so a break in those needs new ones."""
        last, config = self.record.period, self.config
        if self.record.orders and (period < last or (period > last + 1 and not config.clockless)):
            self.renew(self.new_history(), period)
        self.record = self.record._replace(period=period)

    @property
    def destination(self) -> Value:
        """The latest goal of a `goal` reference, whether or not it is in an order yet."""
        assert self.goals
        return self.goals.complete(self.reference(self.record.ordered)[1])

    def position(self) -> Value:
        return self.reference(self.record.period)[0]

    def reference(self, period: int, record: Record | None = None) -> tuple[Value, Value]:
        """Return a `goal` reference and its goal, by `record` or our own."""
        course = self.config.course
        assert course
        orders = (record or self.record).orders or [Order(0, course.position, course.position)]
        return follow(orders, period, course)

    def take_goal(self, period: int) -> bool:
        """If a goal or a shape has come, have the reference head for it from `period`."""
        # Without an order the robots may stand anywhere, and a shape must not send them away.
        if not (self.goals and self.planned and (self.record.orders or self.goals.has_place)):
            return False
        here, goal_so_far = self.reference(period)
        if goal := self.goals.take(here, goal_so_far):
            earlier = [order for order in self.record.orders if order.period < period]
            self.record = self.record._replace(orders=(*earlier[-1:], Order(period, here, goal)))
        return bool(goal)

    def new_history(self) -> int:
        return 1 if self.timed else self._draw(63) + 1

    def renew(self, history: int, period: int, place: Value | None = None) -> None:
        """Park the reference at `place`, or else where it is. Its goal is then taken anew."""
        orders: tuple[Order, ...] = ()
        if self.goals:
            here = place or self.position()
            self.goals.put(self.destination)
            orders = (Order(period, here, here),)
        self.record = Record(history, period, orders)
