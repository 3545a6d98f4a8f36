"""Where the swarm is, as far as its supervisor knows: found by a roll call, and kept up to date.

A member that joins tells what it remembers, and `recall` weighs those answers. The supervisor
believes its own record, the monitor, which has its key, and agents that remember the same, if
security/trust.py finds that one of them must be honest. It guesses nothing. Whoever contradicts the
result is a *doubter*, however late it joins. If nobody remembers anything, the swarm starts anew.

The record is saved four times a second. So a clock node that restarts, and hears too few members,
may repeat the periods since the last save.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from msrpa_ros.errors import list_some
from msrpa_ros.members.goals import Goals, follow_orders, plan_routes
from msrpa_ros.members.messages import MONITOR, MemberStatus, Order
from msrpa_ros.members.ports import BEAT, Draw, Ports, to_beats
from msrpa_ros.members.settings import MemberSettings
from msrpa_ros.protocol.formation import Formation
from msrpa_ros.protocol.references import Reference, Steered
from msrpa_ros.protocol.values import Value
from msrpa_ros.security.trust import Trust

#: Periods by which an honest member may have been ahead of the others when a clock node died.
_SLACK_PERIODS = 2


class Record(NamedTuple):
    """The swarm's state that must outlive a restart of the supervisor, or a member's memory of it.

    It has the history's number, the last period begun, the latest orders, the stops, and any goal
    that is not yet in an order. A `history` of 0 means that none is known.
    """

    history: int = 0
    period: int = 0
    orders: tuple[Order, ...] = ()
    #: Why the swarm is stopped; empty if it is not.
    stopped: str = ""
    #: The numbers of the stops that hold the swarm.
    stops: tuple[int, ...] = ()
    #: What has been asked for and is in no order yet, as the items of `Goals.wanted`.
    wanted: tuple[tuple[str, Any], ...] = ()

    @classmethod
    def from_status(cls, status: MemberStatus) -> "Record":
        """Return the history, period and orders that a member remembers, by its status."""
        return cls(status.directive.history, status.period, status.directive.orders)

    @property
    def ordered(self) -> int:
        """The period in which the latest order begins; -1 if there is no order."""
        return self.orders[-1].period if self.orders else -1


def recall(own: Record, memories: Mapping[str, Record], trust: Trust) -> Record:
    """Return the latest history, period and orders of the swarm that can be believed.

    `own` is the supervisor's record, and `memories` has what each member remembers, by name. The
    supervisor and the monitor are believed, and so are agents that agree, if `trust` finds that one
    of them must be honest. If no history can be believed, return `own`.
    """
    agents = {name: memory for name, memory in memories.items() if name != MONITOR}
    believed = [own, memories.get(MONITOR, Record())]
    alike: dict[Record, list[str]] = {}
    for name, memory in agents.items():
        alike.setdefault(memory._replace(period=0), []).append(name)
    believed += [memory for memory, names in alike.items() if trust.vouches(names)]
    if not (history := next((memory.history for memory in believed if memory.history), 0)):
        return own
    believed = [memory for memory in believed if memory.history == history]
    periods = {name: m.period for name, m in agents.items() if m.history == history}
    period = max(_find_reached(periods, trust), *(memory.period for memory in believed))
    return Record(history, period, max(believed, key=lambda m: m.ordered).orders)


def _find_reached(periods: Mapping[str, int], trust: Trust) -> int:
    """Return the latest period that an honest agent must have reached, or 0 if none is certain.

    `periods` has the period that each agent says it has reached, by the agent's name.
    """

    def is_doubted(period: int) -> bool:
        return not trust.vouches([name for name, its in periods.items() if its >= period])

    claims = sorted(set(periods.values()))
    believed = bisect_left(claims, True, key=is_doubted)
    return claims[believed - 1] if believed else 0


@dataclass(eq=False)
class SwarmState:
    """What the supervisor knows of the swarm: its formation, history, period and orders.

    It also keeps what each member remembers, and lists as `doubters` those who contradict it.
    """

    ports: Ports
    settings: MemberSettings
    draw: Draw
    #: The swarm's present state. At first it is what the supervisor saved before a restart.
    record: Record
    #: Each agent's offset in each shape, by the agent's name.
    agents: dict[str, list[Value]]
    formation: Formation
    trust: Trust
    #: A `goal` reference as it is at the start; None for any other kind.
    course: Steered | None
    #: A scripted reference; None for any other kind.
    script: Reference | None
    #: Whether a swarm that starts anew waits for a first `resume`.
    begin_stopped: bool
    #: Beats that the roll call may take.
    roll_call_beats: int

    def __post_init__(self) -> None:
        course, frame = self.course, self.settings.frame
        self.goals = Goals(self.ports, frame, course, self.locate) if course else None
        if self.goals:
            self.goals.wanted = dict(self.record.wanted)
        #: Beats that one member waits for another.
        self.patience = to_beats(self.settings.patience)
        #: Whether the time alone tells where the reference is: without a clock and without goals.
        self.timed = self.settings.clockless and not course
        #: Whether the roll call is still going on, and the beat at which it ends at the latest.
        self.calling, self._deadline = True, self.roll_call_beats
        #: Whether the roll call has ended without finding a run under way.
        self.anew = False
        #: What each member remembered on joining, unless a person has resumed in spite of it.
        self.memories: dict[str, Record] = {}
        self._overruled: dict[str, Record] = {}
        #: The members whose memory contradicts the record.
        self.doubters: list[str] = []

    @property
    def known(self) -> bool:
        """Whether the swarm's history, period and orders are settled.

        They are once the roll call has found them, as long as no member remembers otherwise.
        """
        return bool(self.record.history) and not (self.calling or self.doubters)

    @property
    def planned(self) -> bool:
        """Whether the orders' routes are ready, so that nothing need wait for a map search."""
        return not self.course or plan_routes(self.record.orders, self.course)

    @property
    def remembered(self) -> bool:
        """Whether the supervisor or any member, believed or not, remembers a run of the swarm."""
        return any(memory.history for memory in (self.record, *self.memories.values()))

    def call_roll(self, missing: list[str], last: bool = False, place: bool = True) -> None:
        """Wait another beat for the `missing` members, or end the roll call and weigh its answers.

        The roll call ends when nobody is missing, at its deadline, or if this beat is the `last`.
        A run that then starts anew has its reference at the start, unless `place` is false.
        """
        waited = self.ports.beat_count
        if found := recall(self.record, self.memories, self.trust).history:  # robots are waiting
            self._deadline = min(self._deadline, waited + 2 * self.patience)
        if missing and waited < self._deadline and not last:
            if waited % to_beats(10) == 0:
                self.ports.info(f"waiting for {list_some(missing)}")
            return
        if missing:
            self.ports.warn(
                f"starting after {waited * BEAT:g} s, although some are missing: "
                f"{list_some(missing)}. They may join later; `timeouts.discovery` sets this wait"
            )
        # A record that is stopped and has no history may be a damaged one, so it starts nothing.
        if self.timed or not (self.remembered or self.record.stopped):
            start = (Order(0, *self.follow(0)),) if place and self.goals else ()
            self.record = self.record._replace(history=self._draw_history(), orders=start)
        self.record = recall(self.record, self.memories, self.trust)
        self.calling, self.anew = False, not found
        self._find_doubters()

    def hear(self, name: str, memory: Record) -> bool:
        """Note what the member `name` remembers on joining. Return whether the swarm must stop.

        It must if the roll call is over and this new memory contradicts the supervisor's, or comes
        from a member that already did.
        """
        if memory in (self._overruled.get(name), self.memories.get(name)):
            return False
        self.memories[name] = memory
        if self.calling or not (name in self.doubters or self._contradicts(memory)):
            return False
        self._find_doubters()
        return True

    def _contradicts(self, memory: Record) -> bool:
        """Tell whether a member's `memory` of the swarm conflicts with the supervisor's record.

        It does if it names another history, a later order or, with a clock node, a period well
        ahead.
        """
        known, slack = self.record, math.inf if self.settings.clockless else _SLACK_PERIODS
        further = memory.ordered > known.ordered or memory.period > known.period + slack
        return bool(memory.history) and (memory.history != known.history or further)

    def _find_doubters(self) -> None:
        """List in `doubters` the members whose memory contradicts the supervisor's record.

        If enough of them agree to include an honest one, their memory first replaces the record,
        unless the record has orders and their memory has none.
        """
        doubting = {name: its for name, its in self.memories.items() if self._contradicts(its)}
        doubting.pop(MONITOR, None)
        theirs = recall(Record(), doubting, self.trust)
        # A run that never had a goal does not replace one that has.
        if theirs.history and (theirs.orders or not self.record.orders):
            self.record = theirs
        self.doubters = [name for name, its in self.memories.items() if self._contradicts(its)]

    def adopt_stopped_period(self, statuses: Mapping[str, MemberStatus]) -> None:
        """Set the swarm's recorded period to the one in which the agents say that they stopped.

        `statuses` has each member's latest status. Without a clock node, the agents may have
        stopped before or after the supervisor did.
        """
        stopped = {name: Record.from_status(s) for name, s in statuses.items() if s.stopped}
        stopped.pop(MONITOR, None)
        if period := recall(Record(self.record.history), stopped, self.trust).period:
            self.record = self.record._replace(period=period)

    def go_on(self) -> None:
        """Prepare the swarm to move after a stop: the reference sets out from where it stands.

        Members whose memory contradicts the supervisor's are overruled, by starting a new history.
        """
        record, goals = self.record, self.goals
        if not self.known:
            place = self.destination if goals and goals.has_place and not record.orders else None
            # Not in period 1 if it is put elsewhere: there, followers would set off from `initial`.
            self._renew(self._draw_history(), record.period or int(bool(place)), place)
        elif record.orders:
            self._renew(record.history, record.period)
        self._overruled |= self.memories
        self.memories, self.doubters = {}, []

    def note_period(self, period: int) -> None:
        """Record that the swarm has begun `period`.

        Orders name periods, so a break in the periods starts a new history, with new orders.
        """
        skipped = period > self.record.period + 1 and not self.settings.clockless
        if self.record.orders and (period < self.record.period or skipped):
            self._renew(self._draw_history(), period)
        self.record = self.record._replace(period=period)

    @property
    def destination(self) -> Value:
        """The latest goal that the swarm was sent to, whether or not it is in an order yet.

        It is a posture in the form that `Formation.pack` gives.
        """
        assert self.goals
        return self.goals.complete(self.follow(self.record.ordered)[1])

    def locate(self) -> Value:
        """Return where a reference that is steered by goals is in the present period.

        The result is a posture in the form that `Formation.pack` gives.
        """
        return self.follow(self.record.period)[0]

    def follow(self, period: int, record: Record | None = None) -> tuple[Value, Value]:
        """Return where the orders put the reference in `period`, and the goal that it heads for.

        Both are postures in the form that `Formation.pack` gives. The orders are those of `record`,
        or if that is None, the supervisor's own.
        """
        assert self.course
        start = Order(0, self.course.position, self.course.position)
        return follow_orders((record or self.record).orders or [start], period, self.course)

    def take_goal(self, period: int) -> bool:
        """Turn a goal or a shape that a person has sent into an order that begins in `period`.

        Return whether an order was made.
        """
        # Without an order the robots may stand anywhere, and a shape must not send them away.
        if not (self.goals and self.planned and (self.record.orders or self.goals.has_place)):
            return False
        here, goal_so_far = self.follow(period)
        if goal := self.goals.take(here, goal_so_far):
            earlier = [order for order in self.record.orders if order.period < period]
            self.record = self.record._replace(orders=(*earlier[-1:], Order(period, here, goal)))
        return bool(goal)

    def _draw_history(self) -> int:
        """Return a random number to name a new history of the swarm.

        A clockless run without goals always gets 1, since the time alone says where its reference
        is.
        """
        return 1 if self.timed else self.draw(63) + 1

    def _renew(self, history: int, period: int, place: Value | None = None) -> None:
        """Replace the supervisor's record of the swarm by a new one for `history` and `period`.

        A reference that is steered by goals is ordered to stand at the posture `place`, or if that
        is None, where it is. Its goal is kept, to be made into a new order.
        """
        orders: tuple[Order, ...] = ()
        if self.goals:
            here = place or self.locate()
            self.goals.put(self.destination)
            orders = (Order(period, here, here),)
        self.record = Record(history, period, orders)
