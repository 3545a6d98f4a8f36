"""The agent node: one leader, follower or adversary, on topics.

It publishes `broadcast` and listens on `in_0`, `in_1`, ...; only remapping says who those are.

In lockstep every agent answers every tick, with an empty value if it has nothing to relay. An
agent decides, and acknowledges the step, once all its inputs have answered. No message can then
be early or late, which makes a run deterministic. In realtime it decides on every message and
relays at once, and a period ends when the next one's first tick arrives.
"""

import json
import math
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped

from msrpa_ros.msg import AgentState, Broadcast, Lie
from msrpa_ros.nodes.barrier import Barrier
from msrpa_ros.nodes.base import scenario_at
from msrpa_ros.nodes.member import Member
from msrpa_ros.nodes.settings import AgentSettings
from msrpa_ros.protocol.adversary import Compromised
from msrpa_ros.protocol.agent import Agent, Claim, Outcome
from msrpa_ros.protocol.follower import Follower
from msrpa_ros.protocol.links import Links, Outage
from msrpa_ros.protocol.references import Steered
from msrpa_ros.protocol.values import add, padded

#: Messages kept for each input. A flood beyond this overwrites itself. With keys there is more
#: room, since forgeries share the queue with true votes until they are checked.
_QUEUE, _QUEUE_WITH_KEYS = 32, 512


class AgentNode(Member):
    def __init__(self, arguments: list[str]) -> None:
        super().__init__("agent", arguments)
        self._settings = settings = self.read_settings(AgentSettings)
        self._agent, outputs = self._cast()
        self._links = None
        if settings.links:
            loss, outages, seed = json.loads(settings.links)
            self._links = Links(loss, tuple(Outage(*outage) for outage in outages), seed)
        self._barrier = Barrier()
        self._greeted: set[str] = set()
        self._beats_matched = 0
        self._called = self._period_open = self._step_open = False
        self._had_quorum = True

        self.enrol(settings, settings.inputs)  # first, so that a tick is handled before its votes
        self._outputs = [self.advertise(Broadcast, topic, _QUEUE) for topic in outputs]
        self._states = self.advertise(AgentState, "state", depth=100)
        self._setpoints = self.advertise(PoseStamped, "setpoint")
        self._inputs = {
            name: self.subscribe(
                Broadcast,
                f"in_{number}",
                partial(self._on_broadcast, name),
                _QUEUE_WITH_KEYS if settings.keys else _QUEUE,
                reliable=not settings.realtime,
            )
            for number, name in enumerate(settings.inputs)
        }

    def _cast(self) -> tuple[Agent, list[str]]:
        settings = self._settings
        if not settings.scenario:
            initial, bound = tuple(settings.initial), settings.input_bound or None
            return Follower(settings.f, initial, bound, settings.on_no_quorum), ["broadcast"]
        scenario = scenario_at(settings.scenario)
        me = next(agent for agent, name in scenario.names.items() if name == settings.member)
        reference = scenario.own_reference()
        if isinstance(reference, Steered) and scenario.leads(me):
            self.course = reference
        agent = scenario.cast(me, reference)
        each = [f"out_{number}" for number in range(len(scenario.graph.receivers(me)))]
        return agent, each if agent.two_faced else ["broadcast"]

    # Before the first step

    def on_join(self) -> None:
        self._barrier, self._greeted, self._beats_matched = Barrier(), set(), 0
        self._step_open = False

    def on_roll_call(self) -> bool:
        self._called = True
        for output in self._outputs:
            output.publish(self.seal.signed(Broadcast(), self.ack.run))
        self._report(self._agent.period - 1, Outcome(self._agent.state))
        # Another package's node may be connected and never greet.
        return self._hears_all or self._beats_matched > self.patience

    @property
    def _hears_all(self) -> bool:
        return len(self._greeted) == len(self._inputs)

    def on_beat(self) -> None:
        if not self.tick.step:
            unheard = (sub for name, sub in self._inputs.items() if name not in self._greeted)
            self._beats_matched += all(sub.get_publisher_count() for sub in unheard)
        elif self._step_open and self._barrier.overdue(self.patience):
            late = ", ".join(self._barrier.give_up())
            self.get_logger().debug(f"no message from {late}: not waiting for it until it is back")
            self._end_step()

    # A step

    def on_step(self) -> None:
        agent, tick = self._agent, self.tick
        if tick.period < agent.period:  # a restarted clock that is behind us: never go back
            return
        self.ack.ready = self._hears_all
        if self._called:  # a latecomer waits for an input only once it has heard it
            self._barrier, self._called = Barrier(self._greeted), False
        if self._step_open:  # the clock did not wait for us
            agent.decide()
        if tick.period > agent.period:
            if self._period_open:
                self._end_period()
            elif agent.period == 1 and isinstance(agent, Follower):
                agent.placed = False  # restarted: the swarm has long left `initial`
            if tick.period > agent.period:
                agent.skip_to(tick.period)
        self._period_open = True
        if self._settings.realtime:
            agent.decide()  # on votes that came before the tick
            self._speak()
            return
        self._speak()
        self._step_open = True
        self._barrier.expect(tick.step)
        if not self._barrier.pending:
            self._end_step()

    def _speak(self) -> None:
        agent, step = self._agent, self.tick.step
        if agent.value is not None:
            self.ack.reference = agent.value
        for listener, output in enumerate(self._outputs):
            claims = agent.speak((step - 1) % self._settings.eta, listener)
            if not (claims or agent.mute or self._settings.realtime):
                claims = (Claim(agent.period, ()),)
            for count, (period, value) in enumerate(claims, start=1):
                message = Broadcast(period=period, value=value, step=step, more=count < len(claims))
                output.publish(self.seal.signed(message, self.ack.run))

    def _on_broadcast(self, sender: str, message: Any) -> None:
        agent, settings = self._agent, self._settings
        known = message.period == agent.period and tuple(message.value) == agent.value
        late = 0 < message.period < agent.period
        if settings.realtime and (known or late) and sender in self._greeted:
            return  # it could change nothing, so spare the signature check
        if not self.genuine(message, sender):
            return
        self._greeted.add(sender)
        if self._arrives(sender, message.step):
            agent.hear(sender, message.period, message.value)
        if settings.realtime:
            if self._period_open and agent.decide() and not isinstance(agent, Compromised):
                self._speak()
        elif not message.more:
            self._barrier.arrive(sender, message.step)
            if self._step_open and not self._barrier.pending:
                self._end_step()

    def _arrives(self, sender: str, step: int) -> bool:
        """Emulate the scenario's bad links. A lost message still ends the wait for its sender."""
        if not self._links:
            return True
        step = step or self.tick.step
        period = (step - 1) // self._settings.eta + 1
        return self._links.delivers(sender, self._settings.member, period, step)

    def _end_step(self) -> None:
        self._step_open = False
        self.ack.step = self.tick.step
        if self.tick.step % self._settings.eta:
            self._agent.decide()
        else:
            self._end_period()
        self.send_ack()

    # The end of a period

    def on_done(self) -> None:
        self._step_open = False
        if self._period_open:
            self._end_period()

    def _end_period(self) -> None:
        agent, period = self._agent, self._agent.period
        self._period_open = False
        outcome = agent.update()
        self._report(period, outcome)
        if self._placed:
            setpoint = PoseStamped()
            setpoint.header.stamp = self.tick.header.stamp
            setpoint.header.frame_id = self._settings.frame
            at = setpoint.pose.position
            at.x, at.y, at.z = padded(add(outcome.state, tuple(self._settings.offset)))
            self._setpoints.publish(setpoint)
        if isinstance(agent, Follower):
            if self._had_quorum and outcome.accepted is None:
                self.get_logger().warning(
                    f"no quorum in period {period}: {self._settings.on_no_quorum}",
                    throttle_duration_sec=10,
                )
            self._had_quorum = outcome.accepted is not None

    @property
    def _placed(self) -> bool:
        return not isinstance(self._agent, Follower) or self._agent.placed

    def _report(self, period: int, outcome: Outcome) -> None:
        state = AgentState(
            period=period,
            value=outcome.state if self._placed else [math.nan] * len(outcome.state),
            accepted=outcome.accepted or (),
            conflict=outcome.conflict,
            lies=[Lie(agent=sender, value=value) for sender, value in outcome.lies.items()],
            rejected=self.rejected,
        )
        state.header.stamp, state.header.frame_id = self.tick.header.stamp, self._settings.frame
        self.rejected = 0
        self._states.publish(self.seal.signed(state, self.ack.run))
