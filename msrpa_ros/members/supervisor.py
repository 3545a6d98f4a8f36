"""The supervisor: the part of the clock, or of the operator, that tells the swarm where it is.

It repeats a directive, and supervised.py has the members' side. It is stopped whenever any member
is, and it stops the swarm itself when swarm_state.py has doubters. Only a person's `resume` ends a
stop. No robot relies on any of this for standing still: guard.py sees to that.
"""

import math
from collections.abc import Callable

from msrpa_ros.members import stop_reasons, topics
from msrpa_ros.members.goals import sound
from msrpa_ros.members.guard import GuardMemory
from msrpa_ros.members.messages import MONITOR, Directive, MemberStatus, key_of
from msrpa_ros.members.ports import Ports, beats
from msrpa_ros.members.stops import Confirmations, SupervisorLatch
from msrpa_ros.members.swarm_state import Record, SwarmState
from msrpa_ros.security.signer import Signer, hash_session

#: Every member may answer a call, so a large swarm is called less often.
_AGENTS_CALLED_PER_BEAT = 50
#: Leaders give a sign of life twice a second. It waits for at least three of those.
_LEAST_PATIENCE = beats(1.5)


class Supervisor:
    """Tells members of the `run` what `state` knows. `draw` gives random bits."""

    def __init__(
        self, ports: Ports, signer: Signer, state: SwarmState, run: int, draw: Callable[[int], int]
    ) -> None:
        self._ports, self._signer, self.state = ports, signer, state
        self._directive, agents = Directive(run, draw(63) + 1), state.config.agents
        #: Without a clock: tells the seconds since `start`.
        self.time: Callable[[], float] = lambda: 0.0
        #: Tells from which period a new goal can take effect, or None if it must wait.
        self.next_period: Callable[[], int | None] = lambda: state.record.period
        #: Beats from one call of the roll to the next.
        self.pace, self._beats = math.ceil(len(agents) / _AGENTS_CALLED_PER_BEAT), 0
        self._members = {*agents, MONITOR}
        #: Each member's latest status, and the beat of its last sign of life.
        self.heard: dict[str, MemberStatus] = {}
        self._alive: dict[str, int] = {}
        self._asked = False
        #: What it last said of the present stop; empty once it has gone on.
        self._logged: object = ""
        ports.advertise(topics.DIRECTIVE)
        ports.subscribe(topics.STATUS, self._on_status, depth=100 + 4 * len(agents))
        ports.on_beat.append(self._on_beat)
        self.latch = SupervisorLatch(ports, signer, draw, agents, self.publish, self._plan)
        self.latch.recall(GuardMemory(state.record.stopped, state.record.stops))

    @property
    def memory(self) -> Record:
        """All that it leaves to its own restart."""
        (reason, stops, _), goals = self.latch.memory, self.state.goals
        wanted = tuple(goals.wanted.items()) if goals else ()
        return self.state.record._replace(stopped=reason, stops=stops, wanted=wanted)

    @property
    def going(self) -> bool:
        return self.state.known and not self.latch.stops and self.state.planned

    def note_alive(self, name: str) -> None:
        self._alive[name] = self._beats

    @property
    def in_reach(self) -> bool:
        """Whether it is in touch with enough leaders to give any follower a quorum."""
        config = self.state.config
        since = self._beats - max(config.patience, _LEAST_PATIENCE)
        leaders = config.trust.leaders.intersection(config.agents)
        alive = [name for name in leaders if name in self.heard and self._alive[name] >= since]
        return len(alive) >= min(config.f + 1, len(leaders))

    def call_roll(self, missing: list[str], last: bool = False, place: bool = True) -> None:
        """Go on with the roll call, as `SwarmState.call_roll` does, and act on its outcome."""
        state = self.state
        state.call_roll(missing, last, place)
        if state.doubters:
            self.latch.stop(stop_reasons.doubt(state))
        elif state.anew and state.config.begin_stopped:
            self.latch.stop("the scenario says `begin: stopped`")
        if not state.calling:
            self.publish()

    def stop(self) -> Confirmations:
        """Stop the swarm, or keep it stopped. Return the count of those who confirm that."""
        return self.latch.request("`stop` was called")

    def answer_to_stop(self, confirmations: Confirmations) -> tuple[bool, str]:
        confirmations.plan = self._plan()
        return confirmations.answer()

    def resume(self) -> tuple[bool, str]:
        if self.state.calling:
            return False, "The roll call is not over: call `resume` again in a moment."
        if not self.state.planned:
            return False, "The route is being planned: call `resume` again in a moment."
        if not self.in_reach:
            return False, f"NOT resumed: {stop_reasons.OUT_OF_REACH}."
        if self.going:
            return True, "The swarm was not stopped."
        self._catch_up()
        said = f"Resumed: the swarm goes {self._way()}."
        self.latch.resume()
        self._ports.info(said)
        return True, said

    def take_goal(self) -> None:
        """If a goal has come, make an order of it: in a stop too, so that members remember it.

        Out of reach it keeps the goal, since what the leaders remember may yet replace its orders.
        """
        state, record = self.state, self.state.record
        period = max(record.period, record.ordered) if self.latch.stops else self.next_period()
        if state.known and period is not None and self.in_reach and state.take_goal(period):
            self.publish()

    def _way(self) -> str:
        return stop_reasons.way(self.state, self.time(), self.latch.positions)

    def _plan(self) -> str:
        if self.state.calling:
            return "`resume` must wait for the end of the roll call"
        if not self.state.planned:
            return "`resume` must wait until the route is planned"
        if not self.in_reach:
            return f"`resume` cannot work while {stop_reasons.OUT_OF_REACH}"
        return f"`resume` sends the swarm {self._way()}{stop_reasons.hint(self.state)}"

    def _catch_up(self) -> None:
        if self.latch.stops and self.state.config.clockless:
            self.state.stood_at({name: s for name, s in self.heard.items() if s.stopped})

    def _on_status(self, status: MemberStatus) -> None:
        name, state, course = status.member, self.state, self.state.config.course
        if status.session != self._directive.session or name not in self._members:
            return
        if status.serial < self.heard.get(name, status).serial:
            return
        if status.stopped and name not in self.latch.reporters:
            return  # it counts as missing until its report says which stop holds it
        if course and not sound(status.directive.orders, len(course.position)):
            return
        if not self._signer.verify(status, key_of(name), self._directive.run):
            return
        joining = status.challenge or name not in self.heard
        self.heard[name] = status
        self.note_alive(name)
        self._asked |= bool(status.challenge)
        doubted = bool(state.doubters)
        if joining and state.hear(name, status):
            if not state.doubters:
                self.latch.stop("members remember more than the supervisor did")
            elif not doubted:
                self.latch.stop(stop_reasons.doubt(state))
            self.publish()

    def _on_beat(self) -> None:
        self._beats += 1
        self._catch_up()
        self.take_goal()
        if self._beats % (self.pace * (1 if self._asked or self.state.calling else 2)) == 0:
            self.publish()

    def publish(self) -> None:
        state, stopped, self._asked = self.state, bool(self.latch.stops), False
        if not (stopped or state.calling) and (self._logged or not state.known):
            self._logged = ""
            state.go_on()
            self.take_goal()
        before = self._directive
        cause = stop_reasons.doubt(state) if state.doubters else self.latch.reason
        # While it is in doubt, it leaves the members what they remember.
        known = state.record if state.known else Record()
        answered = self.heard.values() if known.history or cause else ()
        self._directive = before._replace(
            serial=before.serial + 1,
            answered=tuple(hash_session(s.member, s.challenge) for s in answered if s.challenge),
            stopped=cause and f"{cause}. {self._plan()}",
            time=self.time(),
            history=known.history,
            period=known.period,
            orders=known.orders,
        )
        self._ports.send(topics.DIRECTIVE, self._signer.sign(self._directive, before.run))
        # The plan's numbers can change with every directive, and that is not worth a line.
        located = sum(map(math.isfinite, self.latch.positions))
        news = cause and (cause, state.calling, state.planned, known.orders, self.in_reach, located)
        if news and news != self._logged:
            self._ports.warn(f"the swarm is stopped: {self._directive.stopped}")
        self._logged = news
