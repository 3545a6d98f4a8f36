"""Lockstep: every agent answers every tick, with an empty value if it has nothing to relay.

An agent decides, and acknowledges the step, once all its inputs have answered. No message can then
be early or late, which makes a run deterministic.

An input that stays away is waited for once, for `timeouts.step`, and again when it is back. From
its fifth absence in 1,000 steps it is waited for ever more rarely (see members/barrier.py), and its
votes may then come a step late.
"""

from msrpa_ros.members.agent import AgentConfig, AgentMember
from msrpa_ros.members.barrier import Barrier
from msrpa_ros.members.guard import Guard
from msrpa_ros.members.messages import Broadcast, Tick
from msrpa_ros.members.ports import Log
from msrpa_ros.members.schedule import Schedule
from msrpa_ros.members.sources import Source
from msrpa_ros.protocol.agent import Agent, Claim


class Lockstep(AgentMember):
    resend = waits = True

    def __init__(
        self, schedule: Schedule, agent: Agent, config: AgentConfig, source: Source, guard: Guard
    ) -> None:
        super().__init__(schedule, agent, config, source, guard)
        self._barrier = Barrier()
        self._called = self._step_open = False

    def on_join(self) -> None:
        super().on_join()
        self._barrier, self._step_open = Barrier(), False

    def on_roll_call(self) -> bool:
        self._called = True
        return super().on_roll_call()

    def on_step(self, tick: Tick) -> None:
        if self._called:  # a latecomer waits for an input only once it has heard it
            self._barrier.await_all(self._greeted)
            self._called = False
        if self._step_open:  # the clock did not wait for us
            self._agent.decide()
        self._enter(tick)
        self._speak(if_nothing=() if self._agent.mute else (Claim(tick.period, ()),))
        self._step_open = True
        self._barrier.expect(tick.step)
        self._end_step_if_free()

    def _on_broadcast(self, sender: str, message: Broadcast) -> None:
        # A message that the scenario's bad links lose still ends the wait for its sender.
        if self._hear(sender, message) and not message.more:
            self._barrier.arrive(sender, message.step)
            self._end_step_if_free()

    def on_beat(self) -> None:
        super().on_beat()
        if self._step_open and self._barrier.overdue(self.schedule.patience):
            late = ", ".join(self._barrier.give_up())
            self._ports.emit(Log("debug", f"no message from {late}: not waiting until it is back"))
            self._end_step_if_free()

    def _end_step_if_free(self) -> None:
        if not self._step_open or self._barrier.pending:
            return
        self._step_open = False
        if self.schedule.tick.step % self._config.eta:
            self._agent.decide()
        else:
            self._end_period()
        self.schedule.finish_step()

    def on_done(self) -> None:
        self._step_open = False
        super().on_done()
