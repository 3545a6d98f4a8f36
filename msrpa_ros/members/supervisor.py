"""The supervisor: the part of the clock, or of the operator, that lets the swarm move or stops it.

It repeats a directive, and supervised.py has the members' side. The swarm stops when `stop` is
called, when a member's first answer says that it is stopped, and when swarm_state.py has doubters.
Only `resume` ends that. After it no first answer counts any more, so a liar costs one call.
"""

import math
from collections.abc import Callable

from msrpa_ros.errors import counted, listed
from msrpa_ros.members import stop_reasons, topics
from msrpa_ros.members.messages import MONITOR, Directive, MemberStatus, key_of
from msrpa_ros.members.orders import sound
from msrpa_ros.members.ports import Ports
from msrpa_ros.members.recovery import Record, recall
from msrpa_ros.members.swarm_state import SwarmState
from msrpa_ros.security.signer import Signer, ticket

#: Every member may answer a call, so a large swarm is called less often.
_AGENTS_CALLED_PER_BEAT = 50


class Supervisor:
    """`session` must be drawn at random. Call `publish` after changing `state`."""

    def __init__(
        self, ports: Ports, signer: Signer, state: SwarmState, run: int, session: int
    ) -> None:
        self._ports, self._signer, self.state = ports, signer, state
        self._directive, agents = Directive(run, session), state.config.agents
        #: Without a clock: tells the seconds since `start`.
        self.time: Callable[[], float] = lambda: 0.0
        #: Beats from one call of the roll to the next.
        self.pace, self._beats = math.ceil(len(agents) / _AGENTS_CALLED_PER_BEAT), 0
        self._members = {*agents, MONITOR}
        #: Each member's latest status.
        self.heard: dict[str, MemberStatus] = {}
        self._resumed = self._asked = False
        ports.advertise(topics.DIRECTIVE)
        ports.subscribe(topics.STATUS, self._on_status, depth=100 + 4 * len(agents))
        ports.on_beat.append(self._on_beat)

    @property
    def going(self) -> bool:
        return self.state.known and not self.state.record.stopped

    def stop(self, cause: str = "") -> int:
        """Stop the swarm, or keep it stopped. Return the serial that members are to confirm."""
        record = self.state.record
        self.state.record = record._replace(stopped=cause or record.stopped or "`stop` was called")
        self.publish()
        return self._directive.serial

    def unconfirmed(self, serial: int) -> list[str]:
        """Return the agents that have not confirmed a stop, or whose robots have not."""
        agents, none = self.state.config.agents, MemberStatus()
        return [name for name in agents if self.heard.get(name, none).confirmed < serial]

    def answer_to_stop(self, serial: int) -> tuple[bool, str]:
        if self.going:
            return False, "The swarm was stopped, but has been resumed since."
        if not (late := self.unconfirmed(serial)):
            agents, plan = (
                counted(len(self.state.config.agents), "agent"),
                stop_reasons.plan(self.state),
            )
            return True, f"Stopped: {agents} and any robots have confirmed. {plan}."
        reached = {name for name, status in self.heard.items() if status.serial >= serial}
        names = (f"{name} (its controller)" if name in reached else name for name in late)
        return False, (
            f"Stopped, but NOT CONFIRMED by {listed(names, len(late))}: they may still be "
            "moving. They stop as soon as they are in reach."
        )

    def resume(self) -> tuple[bool, str]:
        state, said = self.state, "Resumed."
        if state.calling:
            return False, "The roll call is not over: call `resume` again in a moment."
        if self.going:
            return True, "The swarm was not stopped."
        if state.known:
            # Members that were out of reach may have run on.
            period = recall(state.record, self.heard, state.config.trust).period
            state.record = state.record._replace(period=period, stopped="")
            if state.record.orders:
                state.renew(state.record.history, period)
        else:
            # Not in period 1 if it is put elsewhere: there, followers would set off from `initial`.
            place = None
            if state.goals and state.goals.has_place:
                place = state.goals.take(state.reference(state.record.period)[0])
            state.renew(state.new_history(), state.record.period or int(bool(place)), place)
            said = f"Resumed {stop_reasons.where(state, state.record)}."
        self._resumed = True
        self.publish()
        self._ports.info(said)
        return True, said

    def _on_status(self, status: MemberStatus) -> None:
        name, state, course = status.member, self.state, self.state.config.course
        if status.session != self._directive.session or name not in self._members:
            return
        if status.serial < self.heard.get(name, status).serial:
            return
        if course and not sound(status.directive.orders, len(course.position)):
            return
        if not self._signer.verify(status, key_of(name), self._directive.run):
            return
        self.heard[name] = status
        self._asked |= bool(status.challenge)
        if name not in state.answers and not self._resumed:
            state.answers[name], doubted = status, bool(state.doubters)
            if not state.calling:
                state.weigh()
            if doubted and not state.doubters:
                self.stop("enough members remember the run by now")
            elif state.doubters:
                self.publish()
            elif status.stopped and not state.record.stopped:
                self.stop(f"{name} says that it was stopped before")

    def _on_beat(self) -> None:
        self._beats += 1
        if self._beats % (self.pace * (1 if self._asked or self.state.calling else 2)) == 0:
            self.publish()

    def publish(self) -> None:
        state, before, self._asked = self.state, self._directive, False
        if state.doubters:
            state.record = state.record._replace(stopped=stop_reasons.doubt(state))
        # While it is in doubt, it leaves the members what they remember.
        known, cause = state.record if state.known else Record(), state.record.stopped
        answered = self.heard.values() if known.history or cause else ()
        self._directive = before._replace(
            serial=before.serial + 1,
            answered=tuple(ticket(s.member, s.challenge) for s in answered if s.challenge),
            stopped=cause and f"{cause}. {stop_reasons.plan(state)}",
            time=self.time(),
            history=known.history,
            period=known.period,
            orders=known.orders,
        )
        self._ports.send(topics.DIRECTIVE, self._signer.sign(self._directive, before.run))
        if self._directive.stopped not in ("", before.stopped):
            self._ports.warn(f"the swarm is stopped: {self._directive.stopped}")
