"""The supervisor: the part of the clock node or the operator that says if the swarm may move.

It repeats a directive, and supervised.py has the members' side. It is stopped whenever any member
is, and it stops the swarm itself when a member remembers the run otherwise than it does (see
swarm_state.py). Only a person's `resume` ends a stop. No robot relies on any of this for standing
still: guard.py sees to that.
"""

import math
from collections.abc import Callable

from msrpa_ros.members import stop_reasons, topics
from msrpa_ros.members.goals import are_valid
from msrpa_ros.members.guard import GuardMemory
from msrpa_ros.members.messages import Directive, MemberStatus, get_key_name
from msrpa_ros.members.ports import Draw, to_beats
from msrpa_ros.members.stops import Confirmations, SupervisorLatch
from msrpa_ros.members.swarm_state import Record, SwarmState
from msrpa_ros.security.signer import Signer, hash_session

#: Every member may answer a call, so a large swarm is called less often.
_AGENTS_CALLED_PER_BEAT = 50
#: Beats to wait for a leader's sign of life, at least. Leaders give one twice a second.
_LEAST_PATIENCE_BEATS = to_beats(1.5)


class Supervisor:
    """Stops and resumes the swarm, and publishes the directives that say whether it may move.

    Directives also carry the swarm's history, period and orders, which `state` keeps.
    """

    def __init__(self, state: SwarmState, signer: Signer, run: int, draw: Draw) -> None:
        self.state, self.signer, self.run = state, signer, run
        self._ports = ports = state.ports
        self._directive, agents = Directive(run, draw(63) + 1), list(state.agents)
        #: Returns the seconds since `start`, in a run without a clock node.
        self.read_time: Callable[[], float] = lambda: 0.0
        #: Returns from which period a new goal can take effect, or None if it must wait.
        self.choose_period: Callable[[], int | None] = lambda: state.record.period
        #: Beats from one call of the roll to the next.
        self.pace = math.ceil(len(agents) / _AGENTS_CALLED_PER_BEAT)
        #: Each member's latest status.
        self.heard: dict[str, MemberStatus] = {}
        #: The beat of each member's last sign of life.
        self._alive: dict[str, int] = {}
        #: Whether a member has asked to join since the last directive.
        self._asked = False
        #: The facts of the present stop as they were last logged; empty once the swarm goes on.
        self._logged: object = ""
        ports.advertise(topics.DIRECTIVE)
        ports.subscribe(topics.STATUS, self._on_status, depth=100 + 4 * len(agents))
        ports.on_beat.append(self._on_beat)
        self.latch = SupervisorLatch(ports, signer, draw, agents, self.publish, self._describe_plan)
        self.latch.recall(GuardMemory(state.record.stopped, state.record.stops))

    @property
    def memory(self) -> Record:
        """What to save for a restart: the swarm's history, period, orders, stops and new goal."""
        (reason, stops, _), goals = self.latch.memory, self.state.goals
        wanted = tuple(goals.wanted.items()) if goals else ()
        return self.state.record._replace(stopped=reason, stops=stops, wanted=wanted)

    @property
    def going(self) -> bool:
        """Whether the swarm may move.

        It may if its period and orders are undisputed, its routes are planned, and no stop holds.
        """
        return self.state.known and not self.latch.stops and self.state.planned

    def note_alive(self, name: str) -> None:
        """Note that the member `name` has given a sign of life in this beat."""
        self._alive[name] = self._ports.beat_count

    @property
    def in_reach(self) -> bool:
        """Whether enough leaders have been heard lately to give a follower a quorum."""
        since = self._ports.beat_count - max(self.state.patience, _LEAST_PATIENCE_BEATS)
        leaders = self.state.trust.leaders.intersection(self.state.agents)
        alive = [name for name in leaders if name in self.heard and self._alive[name] >= since]
        return len(alive) >= min(self.state.settings.f + 1, len(leaders))

    def call_roll(self, missing: list[str], last: bool = False, place: bool = True) -> None:
        """Wait another beat for the `missing` members, or end the roll call.

        The swarm is then stopped if members dispute where it is, or if a new run is to begin
        stopped. `last` ends the roll call now. If `place` is false, a new run's reference waits for
        a goal instead of being put at its start.
        """
        state = self.state
        state.call_roll(missing, last, place)
        if state.doubters:
            self.latch.stop(stop_reasons.describe_doubt(state))
        elif state.anew and state.begin_stopped:
            self.latch.stop("the scenario says `begin: stopped`")
        if not state.calling:
            self.publish()

    def stop(self) -> Confirmations:
        """Stop the swarm, or keep it stopped. Return the object that counts who confirms that."""
        return self.latch.request("`stop` was called")

    def answer_to_stop(self, confirmations: Confirmations) -> tuple[bool, str]:
        """Return the answer to a call of `stop`: whether all have confirmed, and a message."""
        confirmations.plan = self._describe_plan()
        return confirmations.answer()

    def resume(self) -> tuple[bool, str]:
        """End all stops, if the swarm can go on. Return whether it now goes, and a message."""
        if self.state.calling:
            return False, "The roll call is not over: call `resume` again in a moment."
        if not self.state.planned:
            return False, "The route is being planned: call `resume` again in a moment."
        if not self.in_reach:
            return False, f"NOT resumed: {stop_reasons.OUT_OF_REACH}."
        if self.going:
            return True, "The swarm was not stopped."
        self._catch_up()
        said = f"Resumed: the swarm goes {self._describe_way()}."
        self.latch.resume()
        self._ports.info(said)
        return True, said

    def take_goal(self) -> None:
        """Turn any goal that a person has sent into an order, and publish it in a directive.

        This is done in a stop too, so that the members remember the goal. While too few leaders are
        heard the goal waits, since what they remember may yet replace the supervisor's orders.
        """
        state, record = self.state, self.state.record
        period = max(record.period, record.ordered) if self.latch.stops else self.choose_period()
        if state.known and period is not None and self.in_reach and state.take_goal(period):
            self.publish()

    def _describe_way(self) -> str:
        """Return words that say where the swarm goes once it is resumed, and how far that is."""
        return stop_reasons.describe_way(self.state, self.read_time(), self.latch.positions)

    def _describe_plan(self) -> str:
        """Return a sentence that says what `resume` would do now, or why it would not work."""
        if self.state.calling:
            return "`resume` must wait for the end of the roll call"
        if not self.state.planned:
            return "`resume` must wait until the route is planned"
        if not self.in_reach:
            return f"`resume` cannot work while {stop_reasons.OUT_OF_REACH}"
        advice = stop_reasons.advise_goal(self.state)
        return f"`resume` sends the swarm {self._describe_way()}{advice}"

    def _catch_up(self) -> None:
        """In a stop without a clock node, adopt the period in which the agents have stopped."""
        if self.latch.stops and self.state.settings.clockless:
            self.state.adopt_stopped_period(self.heard)

    def _on_status(self, status: MemberStatus) -> None:
        """Keep a member's status if it is valid, and count it as a sign of life.

        Stop the swarm if a joining member's memory of the run contradicts the supervisor's.
        """
        name, state, course = status.member, self.state, self.state.course
        if status.session != self._directive.session or name not in self.latch.members:
            return
        if status.serial < self.heard.get(name, status).serial:
            return
        if status.stopped and name not in self.latch.reporters:
            return  # it counts as missing until its report says which stop holds it
        if course and not are_valid(status.directive.orders, len(course.position)):
            return
        if not self.signer.verify(status, get_key_name(name), self.run):
            return
        joining = status.challenge or name not in self.heard
        self.heard[name] = status
        self.note_alive(name)
        self._asked |= bool(status.challenge)
        doubted = bool(state.doubters)
        if joining and state.hear(name, Record.from_status(status)):
            if not state.doubters:
                self.latch.stop("members remember more than the supervisor did")
            elif not doubted:
                self.latch.stop(stop_reasons.describe_doubt(state))
            self.publish()

    def _on_beat(self) -> None:
        self._catch_up()
        self.take_goal()
        interval = self.pace if self._asked or self.state.calling else 2 * self.pace
        if self._ports.beat_count % interval == 0:
            self.publish()

    def publish(self) -> None:
        """Publish the next directive, and log a warning if the facts of a stop have changed.

        If a stop has just ended, the orders are first renewed, so that the reference sets out from
        where it stands.
        """
        state, stopped, self._asked = self.state, bool(self.latch.stops), False
        if not (stopped or state.calling) and (self._logged or not state.known):
            self._logged = ""
            state.go_on()
            self.take_goal()
        cause = stop_reasons.describe_doubt(state) if state.doubters else self.latch.reason
        # While it is in doubt, it leaves the members what they remember.
        known = state.record if state.known else Record()
        answered = self.heard.values() if known.history or cause else ()
        self._directive = self._directive._replace(
            serial=self._directive.serial + 1,
            answered=tuple(hash_session(s.member, s.challenge) for s in answered if s.challenge),
            stopped=cause and f"{cause}. {self._describe_plan()}",
            time=self.read_time(),
            history=known.history,
            period=known.period,
            orders=known.orders,
        )
        self._ports.send(topics.DIRECTIVE, self.signer.sign(self._directive, self.run))
        # The plan's numbers can change with every directive, and that is not worth a line.
        located = sum(map(math.isfinite, self.latch.positions))
        news = cause and (cause, state.calling, state.planned, known.orders, self.in_reach, located)
        if news and news != self._logged:
            self._ports.warn(f"the swarm is stopped: {self._directive.stopped}")
        self._logged = news
