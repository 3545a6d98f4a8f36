"""The agent node: one leader, follower or adversary.

It publishes `broadcast` and listens on `in_0`, `in_1`, ...; only remapping says who those are.
members/topics.py lists all its topics, and members/agent.py has what it does.
"""

import secrets
from functools import partial

from msrpa_ros.members import topics
from msrpa_ros.members.settings import AgentSettings
from msrpa_ros.parameters import factories
from msrpa_ros.parameters.defaults import fill_agent, scenario_of
from msrpa_ros.process.searcher import search_aside
from msrpa_ros.ros.member_node import MemberNode

_SHARED = {topic.name for topic in topics.SHARED}


class AgentNode(MemberNode):
    def __init__(self, arguments: list[str]) -> None:
        super().__init__("agent", arguments)
        settings = self.read_settings(AgentSettings, partial(fill_agent, self.get_namespace()))
        scenario = scenario_of(vars(settings)) if settings.scenario else None
        member = factories.agent(self.ports, settings, scenario, secrets.randbits)
        search_aside(member.source.course)
        self._member, self.memory = settings.member, lambda: member.guard.memory
        self.gives_way = member.waits and not settings.robot
        self.connect()
        sizes = len(settings.offset), len(settings.initial)
        self.react(member.guard.recall, self.open_memory(settings.memory).read_guard(*sizes))

    def where(self, topic: str) -> list[str]:
        """Return where a topic is. Unless remapped, the swarm's are one namespace up."""
        if topic not in _SHARED or self.remapped(topic):
            return [topic]
        if (found := super().where(topic)) != [topic]:
            return found
        swarm = self.get_namespace().removesuffix(f"/{self._member}").rstrip("/")
        return [self.beside(topic, topics.ACK) or f"{swarm}/{topic}"]
