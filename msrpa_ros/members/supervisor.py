"""The supervisor: the part of the clock, or of the operator, that lets the swarm move or stops it.

It repeats a directive, and supervised.py has the members' side. When it starts it calls the roll,
and each member's first answer tells what that member remembers. One rule then holds for those
answers, also if they come late: the swarm stops if one says that it is stopped, or contradicts
what can be believed. After a `resume` no such answer counts, so a liar costs one call.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from msrpa_ros.errors import counted, listed
from msrpa_ros.members import topics
from msrpa_ros.members.goals import Goals, spelt
from msrpa_ros.members.messages import MONITOR, Directive, MemberStatus, Order, key_of
from msrpa_ros.members.orders import follow, sound
from msrpa_ros.members.ports import Ports, beats
from msrpa_ros.members.recovery import Record, contradicts, recall
from msrpa_ros.protocol.references import Steered
from msrpa_ros.protocol.values import Value
from msrpa_ros.security.signer import Signer
from msrpa_ros.security.trust import Trust

#: Every member may answer a call, so a large swarm is called less often.
_AGENTS_CALLED_PER_BEAT = 50
#: Periods by which an honest member may have been ahead of the others when a clock died.
_SLACK = 2
_MOST_NAMED = 4


@dataclass(frozen=True)
class SupervisorConfig:
    agents: list[str]
    trust: Trust
    frame: str
    #: A `goal` reference as it is at the start; None for any other.
    course: Steered | None
    #: Beats that the roll call may take, and that a member waits for another.
    roll_call: int
    patience: int
    clockless: bool


class Supervisor:
    """`record` is what it kept before a restart. `draw` gives random bits."""

    def __init__(
        self,
        ports: Ports,
        signer: Signer,
        run: int,
        config: SupervisorConfig,
        record: Record,
        draw: Callable[[int], int],
    ) -> None:
        self.config, self.record = config, record
        self._ports, self._signer, self._draw = ports, signer, draw
        self._directive = Directive(run, draw(63) + 1)
        #: Without a clock: tells the seconds since `start`.
        self.time: Callable[[], float] = float
        self.calling = True
        #: Without a clock and without goals, the time alone tells where the reference is.
        self._timed = config.clockless and not config.course
        #: Beats from one call of the roll to the next.
        self.pace = math.ceil(len(config.agents) / _AGENTS_CALLED_PER_BEAT)
        self._beats, self._deadline = 0, config.roll_call
        self._members = {*config.agents, MONITOR}
        self._first: dict[str, MemberStatus] = {}
        self._latest: dict[str, MemberStatus] = {}
        #: The members that contradict the record, and whether a person has had the last word.
        self._doubters: list[str] = []
        self._resumed = self._asked = False
        ports.advertise(topics.DIRECTIVE)
        ports.subscribe(topics.STATUS, self._on_status, depth=100 + 4 * len(config.agents))
        ports.on_beat.append(self._on_beat)
        course = config.course
        self._goals = course and Goals(ports, config.frame, len(course.position))

    @property
    def going(self) -> bool:
        return not (self.calling or self.record.stopped)

    @property
    def _in_doubt(self) -> bool:
        return self.calling or bool(self._doubters) or not self.record.history

    def began(self, period: int) -> None:
        """Note the swarm's period. Orders name periods, so if those go back they need renewing."""
        if period < self.record.period and self.record.orders:
            self._renew(period, self._new_history(), None)
        self.record = self.record._replace(period=period)

    def take_goal(self) -> Value | None:
        return self._goals.take() if self._goals else None

    def order(self, period: int, origin: Value, goal: Value) -> None:
        """Send the reference from `origin` in `period` to `goal`."""
        order = self._signer.sign(Order(period, origin, goal), self._directive.run)
        earlier = [other for other in self.record.orders if other.period < period]
        self.record = self.record._replace(orders=(*earlier[-1:], order))
        self.publish()

    def _renew(self, period: int, history: int, place: Value | None) -> None:
        """Park the reference at `place`, or else where it is. Its goal is then taken anew."""
        record, course = self.record, self.config.course
        self.record = record._replace(history=history, period=period, orders=())
        if course and self._goals:
            orders = record.orders or [Order(0, course.position, course.position)]
            self._goals.put(place or self._goals.take() or orders[-1].goal)
            place = place or follow(orders, record.period, course.speed)[0]
            self.order(period, place, place)

    # The roll call

    def heard(self, member: str) -> bool:
        return member in self._latest

    @property
    def remembered(self) -> bool:
        """Tell whether anyone knows of an earlier run."""
        return bool(self.record.history) or any(s.directive.history for s in self._first.values())

    def waits_for(self, missing: list[str]) -> bool:
        """Tell whether to call the roll for another beat. If robots wait, that is not for long."""
        if recall(self.record, self._first, self.config.trust).history:
            self._deadline = min(self._deadline, self._beats + 2 * self.config.patience)
        if missing and self._beats % beats(10) == 0:
            self._ports.info(f"waiting for {listed(missing)}")
        return bool(missing) and self._beats < self._deadline

    def end_roll_call(self, place: bool = True) -> None:
        """If nobody remembers anything, start anew, and `place` the reference at its start."""
        self.calling, course = False, self.config.course
        if self._timed or not (self.remembered or self.record.stopped):
            self.record = self.record._replace(history=self._new_history())
            if place and course:
                self.order(0, course.position, course.position)
        self.record = recall(self.record, self._first, self.config.trust)
        self._weigh()
        self.publish()

    def _new_history(self) -> int:
        return self._directive.run if self._timed else self._draw(63) + 1

    def _on_status(self, status: MemberStatus) -> None:
        name, course, run = status.member, self.config.course, self._directive.run
        if status.session != self._directive.session or name not in self._members:
            return
        if status.serial < self._latest.get(name, status).serial:
            return
        if course and not sound(status.directive.orders, len(course.position)):
            return
        if not self._signer.verify(status, key_of(name), run):
            return
        self._latest[name] = status
        self._asked |= bool(status.challenge)
        if name not in self._first and not self._resumed:
            self._first[name] = status
            if not self.calling:
                self._weigh()
            if status.stopped and not self.record.stopped:
                self.stop(f"{name} says that it was stopped before")

    def _weigh(self) -> None:
        if not self.record.history:
            self.record = recall(self.record, self._first, self.config.trust)
        before, slack = self._doubters, math.inf if self.config.clockless else _SLACK
        self._doubters = [
            name for name, s in self._first.items() if contradicts(Record.of(s), self.record, slack)
        ]
        if self._doubters != before:
            self.stop(self._doubt() if self._doubters else "enough members remember the run by now")

    def _doubt(self) -> str:
        def memory(name: str) -> str:
            return f"{name} ({self._where(Record.of(self._first[name]))})"

        who = listed(map(memory, self._doubters), _MOST_NAMED)
        if self.record.history:
            return f"another run, or more of this one, is remembered by {who}"
        return f"an earlier run is remembered by {who}, who are too few to be believed"

    def _where(self, record: Record) -> str:
        if (course := self.config.course) and record.orders:
            return f"at {spelt(follow(record.orders, record.period, course.speed)[0])}"
        return f"in period {record.period + 1:,}"

    # Stopping

    def stop(self, cause: str = "") -> int:
        """Stop the swarm, or keep it stopped. Return the serial that members are to confirm."""
        cause = cause or self.record.stopped or "`stop` was called"
        self.record = self.record._replace(stopped=cause)
        self.publish()
        return self._directive.serial

    def unconfirmed(self, serial: int) -> list[str]:
        """Return the agents that have not confirmed a stop, or whose robots have not."""
        latest, none = self._latest, MemberStatus()
        return [name for name in self.config.agents if latest.get(name, none).confirmed < serial]

    def answer_to_stop(self, serial: int) -> tuple[bool, str]:
        if self.going:
            return False, "The swarm was stopped, but has been resumed since."
        if not (late := self.unconfirmed(serial)):
            agents = counted(len(self.config.agents), "agent")
            return True, f"Stopped: {agents} and any robots have confirmed. {self._plan()}."
        heard = {name for name, status in self._latest.items() if status.serial >= serial}
        names = (f"{name} (its controller)" if name in heard else name for name in late)
        return False, (
            f"Stopped, but NOT CONFIRMED by {listed(names, len(late))}: they may still be "
            "moving. They stop as soon as they are in reach."
        )

    def resume(self) -> tuple[bool, str]:
        if self.calling:
            return False, "The roll call is not over: call `resume` again in a moment."
        if not self.record.stopped:
            return True, "The swarm was not stopped."
        doubt, self._doubters, self._resumed = self._in_doubt, [], True
        # Members that were out of reach may have run on.
        period = recall(self.record, self._latest, self.config.trust).period
        self.record = self.record._replace(
            period=self.record.period if doubt else period, stopped=""
        )
        if doubt:
            # Not in period 1 if it is put elsewhere: there, followers would set off from `initial`.
            place = self.take_goal()
            self._renew(self.record.period or int(bool(place)), self._new_history(), place)
        elif self.record.orders:
            self._renew(period, self.record.history, None)
        self.publish()
        said = f"Resumed {self._where(self.record)}." if doubt else "Resumed."
        self._ports.info(said)
        return True, said

    def _plan(self) -> str:
        """Say what `resume` will do."""
        course, record = self.config.course, self.record
        if self.calling or self._timed or (course and not (record.orders or self._in_doubt)):
            return "`resume` lets the swarm go on"
        if not self._in_doubt:
            return f"`resume` lets the swarm go on {self._where(record)}"
        if not course:
            return f"`resume` goes on {self._where(record)}, and the robots drive there"
        where = self._where(record) if record.orders else f"at its start, {spelt(course.position)}"
        return (
            f"`resume` puts the reference {where}, and the robots drive there; "
            "send a goal first to put it at that goal instead"
        )

    # The directive

    def _on_beat(self) -> None:
        self._beats += 1
        if self._beats % (self.pace * (1 if self._asked or self.calling else 2)) == 0:
            self.publish()

    def publish(self) -> None:
        record, self._asked = self.record, False
        # While it is in doubt, it leaves the members what they remember.
        known = Record() if self._in_doubt else record
        decided = self._latest.values() if known.history or record.stopped else ()
        before = self._directive
        self._directive = before._replace(
            serial=before.serial + 1,
            answered=tuple(status.challenge for status in decided if status.challenge),
            stopped=record.stopped and f"{record.stopped}. {self._plan()}",
            time=self.time(),
            history=known.history,
            period=known.period,
            orders=known.orders,
        )
        self._ports.send(topics.DIRECTIVE, self._signer.sign(self._directive, before.run))
        if self._directive.stopped not in ("", before.stopped):
            self._ports.warn(f"the swarm is stopped: {self._directive.stopped}")
