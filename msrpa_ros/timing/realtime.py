"""Realtime: an agent waits for nobody. It decides on every message, and relays at once.

Later steps repeat the value against loss, and a period ends when the next one's first step begins.
"""

from msrpa_ros.members.agent import AgentMember
from msrpa_ros.members.messages import Broadcast, Tick
from msrpa_ros.protocol.adversary import Compromised


class Realtime(AgentMember):
    """An agent that decides on each vote as it comes, and waits for no in-neighbour.

    A lost vote is not sent again, since that would only hold up fresher ones.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if tick := self._ports.inputs.pop("tick", None):
            self._ports.inputs["tick"] = tick  # last: waiting votes count before their period ends

    def on_step(self, tick: Tick) -> None:
        """Enter the tick's period, and send the agent's value if it has one yet."""
        self._enter_period(tick.period)
        self.agent.decide()  # on votes that came before the tick
        self._speak()

    def is_undecided(self) -> bool:
        """Tell whether the agent goes by votes and has not yet accepted a value in this period."""
        return self.agent.listens and self.agent.value is None

    def _on_broadcast(self, sender: str, message: Broadcast) -> None:
        """Count a vote, and relay the value at once if this vote completes a quorum."""
        agent, schedule = self.agent, self.schedule
        idle = sender in self._greeted and not agent.heeds(sender, message.period, message.value)
        if idle and not schedule.wants_time(sender, message.step):
            return  # spare the signature check
        if self._hear(sender, message):
            schedule.note_time(sender, message.step)
            if self._period_open and agent.decide() and not isinstance(agent, Compromised):
                self._speak()
