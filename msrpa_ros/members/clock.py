"""The clock: calls the roll, then ticks the steps that make up the periods.

In lockstep the next tick waits until every agent has finished the step. In realtime it waits
for nobody. A clock that starts among running agents goes on where restarts.py says.
"""

import math
from dataclasses import dataclass

from msrpa_ros.errors import RunError, listed, shown
from msrpa_ros.members import topics
from msrpa_ros.members.barrier import Barrier
from msrpa_ros.members.goals import Goals
from msrpa_ros.members.messages import CLOCK, MONITOR, Ack, Empty, Header, Tick
from msrpa_ros.members.ports import BEAT, LINGER, Pace, Ports, beats
from msrpa_ros.members.recovery import EarlierRun
from msrpa_ros.members.roster import Roster, differ
from msrpa_ros.protocol.references import Steered
from msrpa_ros.security.signer import Signer
from msrpa_ros.security.trust import Trust

#: A roll call makes every agent send, so a large swarm is called less often.
_AGENTS_CALLED_PER_BEAT = 50
#: Beats that a rival clock gets to refuse our members, and a stalled monitor to hear of the end.
_FOR_A_RIVAL, _FOR_THE_MONITOR = beats(4), beats(30)


@dataclass(frozen=True)
class ClockConfig:
    """The run that a clock is to conduct."""

    agents: list[str]
    fingerprint: str
    eta: int
    periods: int
    rate: float | None
    #: Whether a tick waits for the agents to finish the step before.
    waits: bool
    #: Beats that the roll call may take, and that an agent waits for a neighbour.
    roll_call: int
    patience: int
    frame: str


class Clock:
    """`run` must be drawn at random. With a `course`, it steers by `goal_pose`."""

    def __init__(
        self,
        ports: Ports,
        signer: Signer,
        config: ClockConfig,
        trust: Trust,
        run: int,
        course: Steered | None,
    ) -> None:
        self._ports, self._signer, self._config, self._trust = ports, signer, config, trust
        self._tick = Tick(run=run, scenario=config.fingerprint)
        self._roster = Roster([*config.agents, MONITOR], run, config.fingerprint)
        self._barrier = Barrier()
        self._next_step = 0  # 0 until the roll call is over
        self._due = not config.rate
        self._ticked = False
        self._beats = self._beats_with_rival = 0
        self._deadline = config.roll_call
        ports.advertise(topics.TICK, topics.DONE)
        ports.subscribe(topics.ACK, self._on_ack, depth=100 + 4 * len(config.agents))
        ports.on_beat.append(self._on_beat)
        self._course = course
        if course:
            ports.advertise(topics.STEERING)
            self._goals = Goals(ports, config.frame, len(course.position))

    def _on_ack(self, ack: Ack) -> None:
        if not self._signer.verify(ack, CLOCK if ack.member == MONITOR else ack.member, ack.run):
            claim = f"claims to be {shown(ack.member)}'s"
            self._ports.warn(f"dropped an Ack with a bad signature that {claim}", "signature")
            return
        if differ(ack.scenario, self._tick.scenario):
            self._ports.warn(f"refused {shown(ack.member)}: its scenario differs", "scenario")
        news = self._roster.take(ack, self._ports.now.steady)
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
            self._call_roll()
            return
        elif self._barrier.overdue(2 * self._config.patience):
            # Twice the agents' patience: they may first have to wait for a neighbour themselves.
            late = listed(self._barrier.give_up())
            self._ports.warn(f"no answer from {late}: going on without, until back")
            self._step_if_free()
        if not self._ticked:
            self._publish()  # a sign of life, and a second chance for a lost tick
        self._ticked = False

    # Before the first step

    def _call_roll(self) -> None:
        roster, earlier = self._roster, EarlierRun(self._roster.seated, self._trust)
        absent = [member for member in roster.members if member not in roster.seated]
        unready = [member for member, ack in roster.seated.items() if not ack.ready]
        if earlier.period:  # robots are waiting: do not wait long for the dead
            self._deadline = min(self._deadline, self._beats + 2 * self._config.patience)
        rival = not earlier.period and self._ports.publishers("tick") > 1
        self._beats_with_rival += rival
        if rival and self._beats_with_rival < _FOR_A_RIVAL:
            self._publish()
        elif not (absent or unready):
            self._start(earlier)
        elif self._beats < self._deadline:
            if self._beats % beats(10) == 0:
                self._ports.info(f"waiting for {listed(absent or unready)}")
            if self._beats % math.ceil(len(roster.members) / _AGENTS_CALLED_PER_BEAT) == 0:
                self._publish()
        elif set(roster.seated) <= {MONITOR} and not earlier.period:
            raise RunError(
                f"no agent answered within {self._beats * BEAT:g} s; missing: {listed(absent)}: "
                "check ROS_DOMAIN_ID, ROS_AUTOMATIC_DISCOVERY_RANGE and the keys on every host"
            )
        else:
            who = f"missing: {listed(absent)}" if absent else f"not connected: {listed(unready)}"
            self._ports.warn(
                f"starting after {self._beats * BEAT:g} s, although some are {who}. "
                "They may join later; `timeouts.discovery` sets this wait"
            )
            self._start(earlier)

    def _start(self, earlier: EarlierRun) -> None:
        config, course, passed = self._config, self._course, earlier.period
        if earlier.veterans and not passed:
            self._ports.warn(
                f"{listed(earlier.veterans)} remember an earlier run, but are too few to be "
                "believed: starting anew"
            )
        if course and passed:
            dimension = len(course.position)
            course.position = earlier.reference(dimension) or course.position
            course.goal = earlier.goal(dimension) or course.position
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
        if not self._next_step or not self._due or self._barrier.pending or tick.done:
            return
        self._due = not config.rate
        period = (self._next_step - 1) // config.eta + 1
        if 0 < config.periods < period:
            self._tick, self._beats = tick._replace(done=True, period=config.periods), 0
            self._ports.send(topics.DONE, Empty())
        else:
            if self._course and period > tick.period:
                self._course.goal = self._goals.take() or self._course.goal
                self._course.advance()
            self._tick = tick._replace(period=period, step=self._next_step)
            self._barrier.expect(self._next_step)
            self._next_step += 1
        self._publish()
        self._ticked = True

    def _publish(self) -> None:
        now = self._ports.now
        self._roster.ticks += 1
        admitted, refused = self._roster.answers(now.steady)
        tick = self._tick = self._tick._replace(
            header=Header(now.stamp),
            serial=self._roster.ticks,
            admitted=tuple(admitted),
            refused=tuple(refused),
        )
        if course := self._course:
            steering = tick._replace(reference=course.position, goal=course.goal)
            self._ports.send(topics.STEERING, self._signer.sign(steering, tick.run))
        self._ports.send(topics.TICK, self._signer.sign(tick, tick.run))
