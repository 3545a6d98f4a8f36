"""Realtime: an agent waits for nobody. It decides on every message, and relays at once.

Later steps repeat the value against loss, and a period ends when the next one's first step begins.
"""

from msrpa_ros.members.agent import AgentConfig, AgentMember
from msrpa_ros.members.guard import Guard
from msrpa_ros.members.messages import Broadcast, Tick
from msrpa_ros.members.schedule import Schedule
from msrpa_ros.members.sources import Source
from msrpa_ros.protocol.adversary import Compromised
from msrpa_ros.protocol.agent import Agent


class Realtime(AgentMember):
    resend = False  # a message that is sent again would only hold up fresher ones

    def __init__(
        self, schedule: Schedule, agent: Agent, config: AgentConfig, source: Source, guard: Guard
    ) -> None:
        super().__init__(schedule, agent, config, source, guard)
        if tick := self._ports.inputs.pop("tick", None):
            self._ports.inputs["tick"] = tick  # last: waiting votes count before their period ends

    def on_step(self, tick: Tick) -> None:
        self._enter(tick)
        self._agent.decide()  # on votes that came before the tick
        self._speak()

    def undecided(self) -> bool:
        return self._agent.listens and self._agent.value is None

    def _on_broadcast(self, sender: str, message: Broadcast) -> None:
        agent, schedule = self._agent, self.schedule
        idle = sender in self._greeted and not agent.heeds(sender, message.period, message.value)
        if idle and not schedule.wants_time(sender, message.step):
            return  # spare the signature check
        if self._hear(sender, message):
            schedule.note_time(sender, message.step)
            if self._period_open and agent.decide() and not isinstance(agent, Compromised):
                self._speak()
