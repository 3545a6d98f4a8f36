"""The keys about the world that a swarm runs in: `links`, `hosts`, `robots` and `timeouts`."""

import re

from msrpa_ros.errors import listed
from msrpa_ros.protocol.links import ANYONE, Links, Outage
from msrpa_ros.scenario import limits
from msrpa_ros.scenario.fields import Field
from msrpa_ros.scenario.graph import Graph
from msrpa_ros.scenario.model import Robots, Timeouts
from msrpa_ros.scenario.names import AgentId, ros_name
from msrpa_ros.scenario.read_graph import read_edge

_TOKEN = r"[A-Za-z](_?[A-Za-z0-9])*_?"
RELATIVE_NAME = re.compile(rf"{_TOKEN}(/{_TOKEN})*")


def read_links(field: Field, graph: Graph, seed: int) -> Links:
    field.only("loss", "outages")
    outages = []
    for item in field.get("outages", []).items("outages, such as {agent: 7, from: 5, to: 9}"):
        item.only("agent", "edge", "from", "to")
        first = item.get("from", 1).whole(1)
        last = item.get("to", limits.COUNT).whole(first)
        if item.get("agent").given == item.get("edge").given:
            raise item.expected("either `agent` or `edge`")
        if item.get("agent").given:
            name = ros_name(item.get("agent").agent(graph.index))
            outages += [Outage(name, ANYONE, first, last), Outage(ANYONE, name, first, last)]
            continue
        sender, receiver = read_edge(item.get("edge"), graph.index)
        if receiver not in graph.receivers(sender):
            heard_by = listed(graph.receivers(sender))
            raise item.get("edge").expected(f"an edge of the graph: {sender} sends to {heard_by}")
        outages.append(Outage(ros_name(sender), ros_name(receiver), first, last))
    return Links(field.get("loss", 0).number(0, 1), tuple(outages), seed)


def read_hosts(scenario: Field, graph: Graph) -> tuple[dict[str, list[AgentId]], str]:
    """Return each host's agents, and the host of the clock and the monitor."""
    field, clock_host = scenario.get("hosts"), scenario.get("clock_host")
    hosts: dict[str, list[AgentId]] = {}
    placed: dict[AgentId, str] = {}
    for key, item in field.entries():
        hosts[str(key)] = item.agents(graph.index, least=0)
        for agent in hosts[str(key)]:
            if placed.setdefault(agent, str(key)) != str(key):
                raise item.error(f"agent {agent} is on {placed[agent]} already: keep one place")
    if not hosts:
        if clock_host.given:
            raise clock_host.error("there are no `hosts`: add them, or remove this key")
        return {}, ""
    if homeless := [agent for agent in graph.agents if agent not in placed]:
        raise field.error(f"agents {listed(homeless)} have no host: place every agent")
    clock_host.raw = str(clock_host.raw) if clock_host.given else next(iter(hosts))
    return hosts, clock_host.choice(hosts)


def read_robots(field: Field, graph: Graph) -> Robots:
    field.only(*Robots.__dataclass_fields__)
    origins = {}
    for agent, item in field.get("origins").by_agent(graph.index).items():
        origins[agent] = item.value()
        if len(origins[agent]) != 3:
            raise item.expected("[x, y, yaw]")
    return Robots(
        max_speed=field.get("max_speed", 0.8).positive(),
        max_turn_rate=field.get("max_turn_rate", 3.0).positive(),
        timeout=field.get("timeout", 1.0).positive(),
        stamped=field.get("stamped", False).flag(),
        cmd_vel=_topic(field.get("cmd_vel", "cmd_vel")),
        odom=_topic(field.get("odom", "odom")),
        origins=origins,
    )


def _topic(field: Field) -> str:
    what = "a topic within the agent's namespace, such as diff_drive/cmd_vel"
    if len(field.text(what)) > limits.NAME_LENGTH or not RELATIVE_NAME.fullmatch(field.raw):
        raise field.expected(what)
    return field.raw


def read_timeouts(field: Field, agents: int, several_hosts: bool) -> Timeouts:
    field.only(*Timeouts.__dataclass_fields__)
    discovery = 120 if several_hosts else max(30, agents / 4)  # people start hosts one by one
    return Timeouts(
        discovery=field.get("discovery", discovery).number(0.1, 1e6),
        step=field.get("step", max(2, agents / 25)).number(0.5, 1e6),
        clock=field.get("clock", 120).number(1, 1e6),
    )
