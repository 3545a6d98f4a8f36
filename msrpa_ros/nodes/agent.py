"""The agent node: one leader, follower or adversary.

It publishes `broadcast` and listens on `in_0`, `in_1`, ...; only remapping says who those are.
members/topics.py lists all its topics, and members/agent.py has what it does.
"""

import secrets
from functools import partial

from msrpa_ros.ros import factories
from msrpa_ros.ros.defaults import fill_agent, scenario_at
from msrpa_ros.ros.member_node import MemberNode
from msrpa_ros.ros.settings import AgentSettings


class AgentNode(MemberNode):
    def __init__(self, arguments: list[str]) -> None:
        super().__init__("agent", arguments)
        settings = self.read_settings(AgentSettings, partial(fill_agent, self.get_namespace()))
        scenario = scenario_at(settings.scenario) if settings.scenario else None
        factories.agent(self.ports, settings, scenario, secrets.randbits)
        self.connect()
