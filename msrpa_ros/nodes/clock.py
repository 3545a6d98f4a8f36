"""The clock node: calls the roll, then ticks the steps that make up the periods.

In lockstep the next tick waits until every agent has finished the step. In realtime it waits
for nobody. A clock that starts among running agents goes on from the period that they reached.
"""

import math
import secrets
import time
from typing import Any

from geometry_msgs.msg import PoseStamped
from std_msgs.msg import Empty

from msrpa_ros.errors import RunError, listed, shown
from msrpa_ros.msg import Ack, Tick
from msrpa_ros.nodes.barrier import Barrier
from msrpa_ros.nodes.base import BEAT, LINGER, SwarmNode, beats, scenario_at
from msrpa_ros.nodes.roster import Roster
from msrpa_ros.nodes.seal import Seal
from msrpa_ros.nodes.settings import ClockSettings
from msrpa_ros.protocol.references import Steered
from msrpa_ros.scenario import limits
from msrpa_ros.scenario.names import CLOCK, MONITOR

#: A roll call makes every agent send, so a large swarm is called less often.
_AGENTS_CALLED_PER_BEAT = 50
_RIVALS_TIME = 4.0


class ClockNode(SwarmNode):
    def __init__(self, arguments: list[str]) -> None:
        super().__init__(CLOCK, arguments)
        self.finished = False
        settings = self.read_settings(ClockSettings)
        self._scenario = scenario = scenario_at(settings.scenario)
        agents = [name for agent, name in scenario.names.items() if agent not in scenario.external]
        self._tick = Tick(run=secrets.randbits(63) + 1, scenario=settings.fingerprint)
        self._roster = Roster([*agents, MONITOR], self._tick.run, settings.fingerprint)
        self._seal = Seal(settings.keys, CLOCK, agents)
        self._barrier = Barrier()
        self._next_step = 0  # 0 until the roll call is over
        self._due = not scenario.rate
        self._ticked = False
        self._beats = self._beats_with_rival = 0
        self._deadline = beats(scenario.timeouts.discovery)

        self._ticks = self.advertise(Tick, "tick")
        self._done = self.advertise(Empty, "done")
        self.subscribe(Ack, "ack", self._on_ack, depth=100 + 4 * len(agents))
        reference = scenario.own_reference()
        self._course = reference if isinstance(reference, Steered) else None
        if self._course:
            self._steering = self.advertise(Tick, "steering")
            self._goal: tuple[float, ...] | None = None
            self.subscribe(PoseStamped, "goal_pose", self._on_goal)
        self.every(BEAT, self._on_beat)

    def _on_ack(self, ack: Any) -> None:
        signer = CLOCK if ack.member == MONITOR else ack.member
        if not self._seal.holds(ack, signer, ack.run):
            self.get_logger().warning(
                f"dropped an Ack with a bad signature that claims to be {shown(ack.member)}'s",
                throttle_duration_sec=10,
            )
            return
        if ack.scenario != self._tick.scenario:
            self.get_logger().warning(
                f"refused {shown(ack.member)}: its scenario differs", throttle_duration_sec=10
            )
        if self._roster.take(ack, time.monotonic()) and ack.member != MONITOR:
            self._barrier.arrive(ack.member, ack.step)
            self._step_if_free()

    def _on_beat(self) -> None:
        self._beats += 1
        if self._tick.done:
            self.finished = self._beats > LINGER
        elif not self._next_step:
            self._call_roll()
            return
        elif self._barrier.overdue(2 * beats(self._scenario.timeouts.step)):
            # Twice the agents' patience: they may first have to wait for a neighbour themselves.
            late = listed(self._barrier.give_up())
            self.get_logger().warning(f"no answer from {late}: going on without, until back")
            self._step_if_free()
        if not self._ticked:
            self._publish()  # a sign of life, and a second chance for a lost tick
        self._ticked = False

    def _call_roll(self) -> None:
        roster = self._roster
        absent = [member for member in roster.members if member not in roster.seated]
        unready = [member for member, ack in roster.seated.items() if not ack.ready]
        if roster.last_period():  # robots are waiting: do not wait long for the dead
            soon = self._beats + 2 * beats(self._scenario.timeouts.step)
            self._deadline = min(self._deadline, soon)
        # If another clock is on the topic, give it time to refuse our members before we start.
        rival = self.count_publishers(self._ticks.topic_name) > 1 and not roster.last_period()
        self._beats_with_rival += rival
        if rival and self._beats_with_rival < beats(_RIVALS_TIME):
            self._publish()
        elif not (absent or unready):
            self._start()
        elif self._beats < self._deadline:
            if self._beats % beats(10) == 0:
                self.get_logger().info(f"waiting for {listed(absent or unready)}")
            if self._beats % math.ceil(len(roster.members) / _AGENTS_CALLED_PER_BEAT) == 0:
                self._publish()
        elif set(roster.seated) <= {MONITOR}:
            raise RunError(
                f"no agent answered within {self._beats * BEAT:g} s; missing: {listed(absent)}: "
                "check ROS_DOMAIN_ID, ROS_AUTOMATIC_DISCOVERY_RANGE and the keys on every host"
            )
        else:
            who = f"missing: {listed(absent)}" if absent else f"not connected: {listed(unready)}"
            self.get_logger().warning(
                f"starting after {self._beats * BEAT:g} s, although some are {who}. "
                "They may join later; `timeouts.discovery` sets this wait"
            )
            self._start()

    def _start(self) -> None:
        scenario, roster = self._scenario, self._roster
        passed = roster.last_period()
        if self._course and passed:
            course, dimension = self._course, scenario.dimension
            course.position = roster.most_common("reference", dimension) or course.position
            course.goal = roster.most_common("goal", dimension) or course.position
        if not scenario.realtime:
            self._barrier = Barrier(set(roster.seated) - {MONITOR})
        self._next_step = passed * scenario.eta + 1
        self._tick.period = passed  # with step 0 it is still a roll call
        self.get_logger().info(f"resuming at period {passed + 1}" if passed else "started")
        if scenario.rate:
            self.create_timer(1 / scenario.rate, self._on_pace)  # follows use_sim_time
            if not self.get_clock().now().nanoseconds:
                self.get_logger().warning("use_sim_time is set: waiting for /clock")
        self._step_if_free()

    def _on_pace(self) -> None:
        self._due = True
        self._step_if_free()

    def _step_if_free(self) -> None:
        tick, scenario = self._tick, self._scenario
        if not self._next_step or not self._due or self._barrier.pending or tick.done:
            return
        self._due = not scenario.rate
        period = (self._next_step - 1) // scenario.eta + 1
        if 0 < scenario.periods < period:
            tick.done, tick.period, self._beats = True, scenario.periods, 0
            self._done.publish(Empty())
        else:
            if self._course and period > tick.period:
                self._course.goal, self._goal = self._goal or self._course.goal, None
                self._course.advance()
            tick.period, tick.step = period, self._next_step
            self._next_step += 1
            if not scenario.realtime:
                self._barrier.expect(tick.step)
        self._publish()
        self._ticked = True

    def _publish(self) -> None:
        tick = self._tick
        tick.header.stamp = self.get_clock().now().to_msg()
        tick.serial += 1
        tick.admitted, tick.refused = self._roster.answers(time.monotonic())
        if self._course:
            tick.reference, tick.goal = self._course.position, self._course.goal
            self._steering.publish(self._seal.signed(tick, tick.run))
            tick.reference = tick.goal = ()
        self._ticks.publish(self._seal.signed(tick, tick.run))

    def _on_goal(self, goal: Any) -> None:
        at, turn, frame = goal.pose.position, goal.pose.orientation, self._scenario.frame
        numbers = (at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w)
        if goal.header.frame_id.lstrip("/") not in ("", frame.lstrip("/")):
            self.get_logger().warning(
                f"refused a goal in the frame {shown(goal.header.frame_id)}: send it in {frame!r}"
            )
        elif not all(abs(number) <= limits.MAGNITUDE for number in numbers):
            self.get_logger().warning("refused a goal that is not finite: send real coordinates")
        else:
            self._goal = numbers[: self._scenario.dimension]
            self.get_logger().info(f"new goal: ({', '.join(f'{x:.3g}' for x in self._goal)})")
