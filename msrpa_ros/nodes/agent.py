"""The agent node: one leader, follower or adversary.

It publishes `broadcast` and listens on `in_0`, `in_1`, ...; only remapping says who those are.
members/topics.py lists all its topics, and members/agent.py has what it does.
"""

import secrets
from functools import partial

from msrpa_ros.members import topics
from msrpa_ros.ros import factories
from msrpa_ros.ros.defaults import fill_agent, scenario_of
from msrpa_ros.ros.member_node import MemberNode
from msrpa_ros.ros.settings import AgentSettings
from msrpa_ros.ros.state_file import StateFile

_SHARED = {topic.name for topic in topics.SHARED}
#: The topics whose messages show that the guard has something new to remember.
_REMEMBERED = {topics.SETPOINT.name, topics.STOP_NOTICE.name}


class AgentNode(MemberNode):
    def __init__(self, arguments: list[str]) -> None:
        super().__init__("agent", arguments)
        settings = self.read_settings(AgentSettings, partial(fill_agent, self.get_namespace()))
        scenario = scenario_of(vars(settings)) if settings.scenario else None
        member = factories.agent(self.ports, settings, scenario, secrets.randbits)
        self._member, self._guard = settings.member, member.guard
        self._file = StateFile(settings.memory, self.get_fully_qualified_name())
        memory = self._file.read_guard(len(settings.offset))
        self.gives_way = member.waits and not settings.robot
        self.connect()
        self.react(self._guard.recall, memory)

    def after_sending(self, topic: str) -> None:
        if topic in _REMEMBERED:
            self._file.keep(self._guard.memory)

    def on_beat(self) -> None:
        super().on_beat()
        self._file.keep(self._guard.memory)
        if self._file.problem:
            warning = f"a restart may forget a stop, or the last setpoint: {self._file.problem}"
            self.react(self.ports.warn, warning, "memory")

    def close(self) -> None:
        self._file.close(self._guard.memory)

    def where(self, topic: str) -> list[str]:
        """Return where a topic is. Unless remapped, the swarm's are one namespace up."""
        if topic not in _SHARED or self.remapped(topic):
            return [topic]
        if (found := super().where(topic)) != [topic]:
            return found
        swarm = self.get_namespace().removesuffix(f"/{self._member}").rstrip("/")
        return [self.beside(topic, topics.ACK) or f"{swarm}/{topic}"]
