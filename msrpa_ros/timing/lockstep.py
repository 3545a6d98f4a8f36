"""Lockstep: every agent answers every tick, with an empty value if it has nothing to relay.

An agent decides, and acknowledges the step, once all its inputs have answered. No message can then
be early or late, which makes a run deterministic.

An input that stays away is waited for once, for `timeouts.step`, and again when it is back. From
its fifth absence in 1,000 steps it is waited for ever more rarely (see members/barrier.py), and its
votes may then come a step late.
"""

from msrpa_ros.members.agent import AgentMember
from msrpa_ros.members.barrier import Barrier
from msrpa_ros.members.messages import Broadcast, Tick
from msrpa_ros.members.ports import Log
from msrpa_ros.protocol.agent import Claim


class Lockstep(AgentMember):
    """An agent that ends each step only once all its in-neighbours have answered that step."""

    waits = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._barrier = Barrier()
        self._roll_called = self._step_open = False

    def on_join(self) -> None:
        """Forget the last run's votes, any unfinished step, and which in-neighbours to wait for."""
        super().on_join()
        self._barrier, self._step_open = Barrier(), False

    def on_roll_call(self) -> bool:
        """Make the agent known to its listeners, and return whether it is ready for step 1.

        Having seen the roll call, it will wait in its first step for each in-neighbour heard so
        far.
        """
        self._roll_called = True
        return super().on_roll_call()

    def on_step(self, tick: Tick) -> None:
        """Send this step's votes, or an empty one, and begin to wait for the in-neighbours'."""
        if self._roll_called:  # a latecomer waits for an input only once it has heard it
            self._barrier.awaited.update(self._greeted)
            self._roll_called = False
        if self._step_open:  # the clock did not wait for us
            self.agent.decide()
        self._enter_period(tick.period)
        self._speak(if_nothing=() if self.agent.mute else (Claim(tick.period, ()),))
        self._step_open = True
        self._barrier.expect(tick.step)
        self._end_step_if_free()

    def _on_broadcast(self, sender: str, message: Broadcast) -> None:
        # A message that the scenario's bad links lose still ends the wait for its sender.
        if self._hear(sender, message) and not message.more:
            self._barrier.arrive(sender, message.step)
            self._end_step_if_free()

    def on_beat(self) -> None:
        """Stop waiting for in-neighbours whose messages for this step are overdue."""
        super().on_beat()
        if self._step_open and self._barrier.count_beat(self.schedule.patience):
            late = ", ".join(self._barrier.give_up())
            self._ports.emit(Log("debug", f"no message from {late}: not waiting until it is back"))
            self._end_step_if_free()

    def _end_step_if_free(self) -> None:
        """End the present step and tell the clock node, unless an in-neighbour is still awaited."""
        if self._step_open and not self._barrier.pending:
            self._step_open = False
            self._end_step()
            self.schedule.finish_step()

    def on_done(self) -> None:
        """Abandon any unfinished step, and end and report the run's last period."""
        self._step_open = False
        super().on_done()
