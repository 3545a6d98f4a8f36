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

_SHARED = {topic.name for topic in topics.SHARED}


class AgentNode(MemberNode):
    def __init__(self, arguments: list[str]) -> None:
        super().__init__("agent", arguments)
        settings = self.read_settings(AgentSettings, partial(fill_agent, self.get_namespace()))
        scenario = scenario_of(vars(settings)) if settings.scenario else None
        member = factories.agent(self.ports, settings, scenario, secrets.randbits)
        self._member = settings.member
        self.gives_way = member.waits and not settings.robot
        self.connect()

    def where(self, topic: str) -> str:
        """The swarm's topics, unless remapped, are beside `ack`, and that is one namespace up."""
        if topic not in _SHARED or self._remapped(topic):
            return topic
        if self._remapped(topics.ACK.name):
            return f"{self.resolve_topic_name(topics.ACK.name).rpartition('/')[0]}/{topic}"
        return f"{self.get_namespace().removesuffix(f'/{self._member}').rstrip('/')}/{topic}"

    def _remapped(self, topic: str) -> bool:
        return self.resolve_topic_name(topic) != self.resolve_topic_name(topic, only_expand=True)
