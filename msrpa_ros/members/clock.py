"""The clock: calls the roll, then ticks the steps that make up the periods.

In lockstep the next tick waits until every agent has finished the step. In realtime it waits
for nobody. It ticks only while its supervisor says that the swarm may move, and from where
that says the swarm is. While too few leaders are in reach it waits, and so does the reference.

The clock's list of who takes part.

A member draws a random session number when it starts, and asks to join. The clock answers by
naming that number in its ticks. No recording of an earlier run can name it, so with signatures
the member knows that the run is a live one. Its next Ack names the run, which the clock drew at
random, so the clock knows the same of the member, and gives it the seat.

A new member that is refused exits, so nobody else must be able to bring that about. A refusal names
the session together with its member, since a liar may claim any session in its own name.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from msrpa_ros.errors import RunError, list_some, quote
from msrpa_ros.members import topics
from msrpa_ros.members.barrier import Barrier
from msrpa_ros.members.messages import MONITOR, Ack, Empty, Header, Tick, key_of
from msrpa_ros.members.ports import BEAT, LINGER, Pace, Ports, beats
from msrpa_ros.members.stop_reasons import OUT_OF_REACH
from msrpa_ros.members.supervisor import Supervisor
from msrpa_ros.security.signer import Signer, hash_session

#: Members send an Ack at least twice a second. A seat is free after this many seconds without.
VACANT_AFTER = 1.5


def differ(fingerprint: str, other: str) -> bool:
    """Compare two scenarios. A node that is wired by hand may have no fingerprint."""
    return bool(fingerprint and other) and fingerprint != other


class Roster:
    def __init__(self, members: Iterable[str], run: int, fingerprint: str) -> None:
        self.members = dict.fromkeys(members)
        #: The latest Ack from each seat's holder.
        self.seated: dict[str, Ack] = {}
        self._run, self._fingerprint, self._ticks = run, fingerprint, 0
        self._heard: dict[str, float] = {}
        self._admitted: set[int] = set()
        self._refused: set[int] = set()

    def take(self, ack: Ack, now: float) -> bool:
        """Note an Ack. Return whether it is news from the holder of a seat."""
        holder, fresh = self.seated.get(ack.member), False
        if holder and holder.session == ack.session:
            fresh = ack.run == self._run and ack.serial > holder.serial
        elif differ(ack.scenario, self._fingerprint) or ack.member not in self.members:
            self._refused.add(hash_session(ack.member, ack.session))
        elif not holder or now - self._heard[ack.member] > VACANT_AFTER:
            fresh = ack.run == self._run
            self._admitted.add(ack.session)
        if fresh:
            self.seated[ack.member], self._heard[ack.member] = ack, now
        return fresh

    def answer(self, tick: Tick) -> Tick:
        """Make it the next tick, with the answers to the Acks since the last."""
        admitted, refused = tuple(self._admitted), tuple(self._refused)
        self._ticks, self._admitted, self._refused = self._ticks + 1, set(), set()
        return tick._replace(serial=self._ticks, admitted=admitted, refused=refused)


#: Beats that a stalled monitor gets to hear of the end.
_FOR_THE_MONITOR = beats(30)


@dataclass(frozen=True)
class ClockConfig:
    """The run that a clock is to conduct."""

    fingerprint: str
    eta: int
    periods: int
    rate: float | None
    #: Whether a tick waits for the agents to finish the step before.
    waits: bool
    #: Beats without enough leaders after which the run fails; 0 for never.
    give_up: int


class Clock:
    """`run` must be drawn at random."""

    def __init__(
        self, ports: Ports, signer: Signer, config: ClockConfig, supervisor: Supervisor, run: int
    ) -> None:
        self._ports, self._signer, self._config, self.supervisor = ports, signer, config, supervisor
        self._state = supervisor.state
        agents = self._state.config.agents
        self._tick = Tick(run=run, scenario=config.fingerprint)
        self._roster = Roster([*agents, MONITOR], run, config.fingerprint)
        self._barrier = Barrier()
        self._next_step = 0  # 0 until the first
        self._due = not config.rate
        self._ticked = False
        self._beats = self._beats_out_of_reach = 0
        ports.advertise(topics.TICK, topics.DONE, *[topics.STEERING] * bool(self._state.goals))
        ports.subscribe(topics.ACK, self._on_ack, depth=100 + 4 * len(agents))
        ports.on_beat.append(self._on_beat)

    def _on_ack(self, ack: Ack) -> None:
        if not self._signer.verify(ack, key_of(ack.member), ack.run):
            claim = f"claims to be {quote(ack.member)}'s"
            self._ports.warn(f"dropped an Ack with a bad signature that {claim}", "signature")
            return
        if differ(ack.scenario, self._tick.scenario):
            self._ports.warn(f"refused {quote(ack.member)}: its scenario differs", "scenario")
        news = self._roster.take(ack, self._ports.now.steady)
        if news and not ack.lost:
            self.supervisor.note_alive(ack.member)
        if news and ack.member != MONITOR and self._config.waits:
            self._barrier.arrive(ack.member, ack.step)
            self._step_if_free()

    def _on_beat(self) -> None:
        self._beats += 1
        if self._tick.done:
            monitor = self._roster.seated.get(MONITOR)
            unaware = monitor is not None and monitor.step <= self._tick.step
            self._ports.finished = self._beats > (_FOR_THE_MONITOR if unaware else LINGER)
        elif not self._next_step:
            if self._state.calling:
                self._call_roll()
            if self.supervisor.going:
                self._start()
            elif self._beats % self.supervisor.pace == 0:
                self._publish()
            return
        elif self._barrier.overdue(2 * self._state.config.patience):
            # Twice the agents' patience: they may first have to wait for a neighbour themselves.
            late = list_some(self._barrier.give_up())
            self._ports.warn(f"no answer from {late}: going on without, until back")
        self._watch_reach()
        self._step_if_free()
        if not self._ticked:
            self._publish()  # a sign of life, and a second chance for a lost tick
        self._ticked = False

    def _watch_reach(self) -> None:
        waiting = self.supervisor.going and not (self.supervisor.in_reach or self._tick.done)
        self._beats_out_of_reach = self._beats_out_of_reach + 1 if waiting else 0
        if waiting:
            self._ports.warn(f"the reference waits, since {OUT_OF_REACH}", "reach")
        if 0 < self._config.give_up < self._beats_out_of_reach:
            raise RunError(f"giving up after `timeouts.clock`, since {OUT_OF_REACH}")

    # Before the first step

    def _call_roll(self) -> None:
        seated, state, heard = self._roster.seated, self._state, self.supervisor.heard
        ready = {name for name, ack in seated.items() if ack.ready and name in heard}
        missing = [member for member in self._roster.members if member not in ready]
        if (
            self._beats >= state.config.roll_call
            and set(seated) <= {MONITOR}
            and not state.remembered
        ):
            raise RunError(
                f"no agent answered within {self._beats * BEAT:g} s; missing: {list_some(missing)}: "
                "check ROS_DOMAIN_ID, ROS_AUTOMATIC_DISCOVERY_RANGE and the keys on every host"
            )
        self.supervisor.call_roll([name for name in missing if name not in seated] or missing)

    def _start(self) -> None:
        config, passed = self._config, self._state.record.period
        if config.waits:
            self._barrier = Barrier(set(self._roster.seated) - {MONITOR})
        self._next_step = passed * config.eta + 1
        self._tick = self._tick._replace(period=passed)  # with step 0 it is still a roll call
        self._ports.info(f"resuming at period {passed + 1}" if passed else "started")
        if config.rate:
            self._ports.emit(Pace(1 / config.rate, self._on_pace))
            if not self._ports.now.wall:
                self._ports.warn("use_sim_time is set: waiting for /clock")
        self._step_if_free()

    # The steps

    def _on_pace(self) -> None:
        self._due = True
        self._step_if_free()

    def _step_if_free(self) -> None:
        tick, config = self._tick, self._config
        free = self._next_step and self._due and self.supervisor.going
        if not free or self._barrier.pending or tick.done or not self.supervisor.in_reach:
            return
        self._due = not config.rate
        if self._state.record.period > tick.period:  # another clock node has led the swarm on
            self._next_step = self._state.record.period * config.eta + 1
        period = (self._next_step - 1) // config.eta + 1
        if 0 < config.periods < period:
            self._tick, self._beats = tick._replace(done=True, period=config.periods), 0
            self._ports.send(topics.DONE, Empty())
        else:
            if period > tick.period:
                self.supervisor.take_goal()
            self._state.began(period)
            self._tick = tick._replace(period=period, step=self._next_step)
            self._barrier.expect(self._next_step)
            self._next_step += 1
        self._publish()
        self._ticked = True

    def _publish(self) -> None:
        header = Header(self._ports.now.stamp)
        tick = self._tick = self._roster.answer(self._tick._replace(header=header))
        if self._state.goals and self._state.planned:
            reference, goal = self._state.reference(tick.period)
            steering = tick._replace(reference=reference, goal=goal)
            self._ports.send(topics.STEERING, self._signer.sign(steering, tick.run))
        self._ports.send(topics.TICK, self._signer.sign(tick, tick.run))
