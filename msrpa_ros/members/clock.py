"""The clock node: it calls the roll, and then ticks the steps that make up the periods.

In lockstep the next tick waits until every agent has finished the step. In realtime it waits for
nobody. The clock ticks only while its supervisor says that the swarm may move, and from where the
supervisor says that the swarm is. While too few leaders are in reach it waits, and so does the
reference.

A member joins by a handshake. It draws a random session number when it starts, and asks to join.
The clock answers by naming that number in its ticks. No recording of an earlier run can name it, so
with signatures the member knows that the run is a live one. The member's next Ack names the run,
which the clock drew at random, so the clock knows that the member is live too, and counts it in.

A new member that is refused exits, so nobody else must be able to bring that about. A refusal names
the session together with its member, since a liar may claim any session in its own name.
"""

from msrpa_ros.errors import RunError, list_some, quote
from msrpa_ros.members import topics
from msrpa_ros.members.barrier import Barrier
from msrpa_ros.members.messages import MONITOR, Ack, Empty, Header, Tick, get_key_name
from msrpa_ros.members.ports import BEAT, LINGER_BEATS, Pace, to_beats
from msrpa_ros.members.stop_reasons import OUT_OF_REACH
from msrpa_ros.members.supervisor import Supervisor
from msrpa_ros.security.signer import hash_session

#: Seconds without an Ack after which a new process may take a member's name over. Members send one
#: at least twice a second.
_VACANT_SECONDS = 1.5
#: Beats that a stalled monitor gets to hear of the end.
_MONITOR_BEATS = to_beats(30)


def are_different(fingerprint: str, other: str) -> bool:
    """Tell whether two fingerprints, which are hashes of scenarios, show different scenarios.

    An empty fingerprint matches any other, since a node that is wired by hand may have none.
    """
    return bool(fingerprint and other) and fingerprint != other


class Roster:
    """The clock node's list of who has joined its run, and of whom it admits or refuses next."""

    def __init__(self, members: list[str], run: int, fingerprint: str) -> None:
        self.members = dict.fromkeys(members)
        #: The latest Ack of each member that has joined, from the process that now has its name.
        self.joined: dict[str, Ack] = {}
        self._run, self._fingerprint = run, fingerprint
        self._heard: dict[str, float] = {}
        self._admitted: set[int] = set()
        self._refused: set[int] = set()

    def note_ack(self, ack: Ack, now: float) -> bool:
        """Note a member's Ack, and admit or refuse its sender if that has not yet joined the run.

        `now` is the seconds on a clock that never jumps. Return whether the Ack is a new one from a
        process that has joined this run.
        """
        holder, fresh = self.joined.get(ack.member), False
        if holder and holder.session == ack.session:
            fresh = ack.run == self._run and ack.serial > holder.serial
        elif are_different(ack.scenario, self._fingerprint) or ack.member not in self.members:
            self._refused.add(hash_session(ack.member, ack.session))
        elif not holder or now - self._heard[ack.member] > _VACANT_SECONDS:
            fresh = ack.run == self._run
            self._admitted.add(ack.session)
        if fresh:
            self.joined[ack.member], self._heard[ack.member] = ack, now
        return fresh

    def answer(self, tick: Tick) -> Tick:
        """Return `tick` with its serial number raised, and with the answers to requests to join.

        The answers name the sessions that have been admitted or refused since the last call.
        """
        admitted, refused = tuple(self._admitted), tuple(self._refused)
        self._admitted, self._refused = set(), set()
        return tick._replace(serial=tick.serial + 1, admitted=admitted, refused=refused)


class Clock:
    """The clock node's logic: it admits the swarm's members, and publishes a Tick for each step.

    It takes its ports, its settings and the run's number from `supervisor`. That number must be
    random, so that no recorded message can name it.
    """

    def __init__(self, supervisor: Supervisor) -> None:
        self.supervisor, self._signer = supervisor, supervisor.signer
        self._state = state = supervisor.state
        self._ports = ports = state.ports
        self._settings = settings = state.settings
        self._tick = Tick(run=supervisor.run, scenario=settings.fingerprint)
        self._roster = Roster([*state.agents, MONITOR], supervisor.run, settings.fingerprint)
        self._barrier = Barrier()
        self._next_step = 0  # 0 until the first
        #: Whether the rate, if there is one, allows the next step.
        self._due = not settings.rate
        #: Whether a step has begun since the last beat.
        self._ticked = False
        self._beats = self._beats_out_of_reach = 0
        ports.advertise(topics.TICK, topics.DONE)
        if state.goals:
            ports.advertise(topics.STEERING)
        ports.subscribe(topics.ACK, self._on_ack, depth=100 + 4 * len(state.agents))
        ports.on_beat.append(self._on_beat)

    def _on_ack(self, ack: Ack) -> None:
        """Note a member's Ack, unless its signature is bad.

        In lockstep, begin the next step if this was the last agent to finish the present one.
        """
        if not self._signer.verify(ack, get_key_name(ack.member), ack.run):
            claim = f"claims to be {quote(ack.member)}'s"
            self._ports.warn(f"dropped an Ack with a bad signature that {claim}", "signature")
            return
        if are_different(ack.scenario, self._tick.scenario):
            self._ports.warn(f"refused {quote(ack.member)}: its scenario differs", "scenario")
        news = self._roster.note_ack(ack, self._ports.now.steady)
        if news and not ack.lost:
            self.supervisor.note_alive(ack.member)
        if news and ack.member != MONITOR and not self._settings.realtime:
            self._barrier.arrive(ack.member, ack.step)
            self._step_if_free()

    def _on_beat(self) -> None:
        """Do the clock node's timed work, and repeat the last tick if no new step has begun.

        Before the run it calls the roll. During the run it gives up on agents that are overdue.
        After the run it waits for the members to hear of the end, and then lets the process exit.
        """
        self._beats += 1
        if self._tick.done:
            monitor = self._roster.joined.get(MONITOR)
            unaware = monitor is not None and monitor.step <= self._tick.step
            self._ports.finished = self._beats > (_MONITOR_BEATS if unaware else LINGER_BEATS)
        elif not self._next_step:
            if self._state.calling:
                self._call_roll()
            if self.supervisor.going:
                self._start()
            elif self._beats % self.supervisor.pace == 0:
                self._publish()
            return
        elif self._barrier.count_beat(2 * self._state.patience):
            # Twice the agents' patience: they may first have to wait for a neighbour themselves.
            late = list_some(self._barrier.give_up())
            self._ports.warn(f"no answer from {late}: going on without, until back")
        self._watch_reach()
        self._step_if_free()
        if not self._ticked:
            self._publish()  # a sign of life, and a second chance for a lost tick
        self._ticked = False

    def _watch_reach(self) -> None:
        """Warn while too few leaders are heard, and raise RunError after `timeouts.clock` of it."""
        waiting = self.supervisor.going and not (self.supervisor.in_reach or self._tick.done)
        self._beats_out_of_reach = self._beats_out_of_reach + 1 if waiting else 0
        if waiting:
            self._ports.warn(f"the reference waits, since {OUT_OF_REACH}", "reach")
        if 0 < to_beats(self._settings.give_up) < self._beats_out_of_reach:
            raise RunError(f"giving up after `timeouts.clock`, since {OUT_OF_REACH}")

    # Before the first step

    def _call_roll(self) -> None:
        """Tell the supervisor who is still missing. Raise RunError if no agent answers in time."""
        joined, state, heard = self._roster.joined, self._state, self.supervisor.heard
        ready = {name for name, ack in joined.items() if ack.ready and name in heard}
        missing = [member for member in self._roster.members if member not in ready]
        alone = set(joined) <= {MONITOR} and not state.remembered
        if alone and self._beats >= state.roll_call_beats:
            raise RunError(
                f"no agent answered within {self._beats * BEAT:g} s; missing: {list_some(missing)}"
                ": check ROS_DOMAIN_ID, ROS_AUTOMATIC_DISCOVERY_RANGE and the keys on every host"
            )
        self.supervisor.call_roll([name for name in missing if name not in joined] or missing)

    def _start(self) -> None:
        """Begin the steps, with the period after the last that the swarm is known to have run."""
        settings, passed = self._settings, self._state.record.period
        if not settings.realtime:
            self._barrier = Barrier(set(self._roster.joined) - {MONITOR})
        self._next_step = settings.find_step_after(passed)
        self._tick = self._tick._replace(period=passed)  # with step 0 it is still a roll call
        self._ports.info(f"resuming at period {passed + 1}" if passed else "started")
        if settings.rate:
            self._ports.emit(Pace(1 / settings.rate, self._on_pace))
            if not self._ports.now.wall:
                self._ports.warn("use_sim_time is set: waiting for /clock")
        self._step_if_free()

    # The steps

    def _on_pace(self) -> None:
        self._due = True
        self._step_if_free()

    def _step_if_free(self) -> None:
        """Publish the next step or the run's end, if it is due and nothing holds the swarm up."""
        tick, settings = self._tick, self._settings
        free = self._next_step and self._due and self.supervisor.going
        if not free or self._barrier.pending or tick.done or not self.supervisor.in_reach:
            return
        self._due = not settings.rate
        if self._state.record.period > tick.period:  # another clock node has led the swarm on
            self._next_step = settings.find_step_after(self._state.record.period)
        period = settings.to_period(self._next_step)
        if 0 < settings.periods < period:
            self._tick, self._beats = tick._replace(done=True, period=settings.periods), 0
            self._ports.send(topics.DONE, Empty())
        else:
            if period > tick.period:
                self.supervisor.take_goal()
            self._state.note_period(period)
            self._tick = tick._replace(period=period, step=self._next_step)
            self._barrier.expect(self._next_step)
            self._next_step += 1
        self._publish()
        self._ticked = True

    def _publish(self) -> None:
        """Publish the present tick on `tick`.

        If the swarm is steered by goals, a copy with the reference and the goal in it goes on
        `steering`, for the leaders.
        """
        header = Header(self._ports.now.stamp)
        tick = self._tick = self._roster.answer(self._tick._replace(header=header))
        if self._state.goals and self._state.planned:
            reference, goal = self._state.follow(tick.period)
            steering = tick._replace(reference=reference, goal=goal)
            self._ports.send(topics.STEERING, self._signer.sign(steering, tick.run))
        self._ports.send(topics.TICK, self._signer.sign(tick, tick.run))
