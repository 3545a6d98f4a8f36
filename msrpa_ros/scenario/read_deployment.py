"""The keys about the world that a swarm runs in: `links`, `hosts` and `timeouts`."""

from msrpa_ros.errors import list_some
from msrpa_ros.formats import limits
from msrpa_ros.formats.graph import AgentId, Graph
from msrpa_ros.protocol.links import ANYONE, Links, Outage
from msrpa_ros.scenario.fields import Field
from msrpa_ros.scenario.model import Timeouts
from msrpa_ros.scenario.names import ros_name
from msrpa_ros.scenario.read_graph import read_edge

LINK_KEYS = ("loss", "outages", "range")


def read_links(field: Field, graph: Graph, seed: int) -> Links:
    if callable(field.raw):
        return Links(function=field.keep(field.raw))
    field.only(*LINK_KEYS)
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
            heard_by = list_some(graph.receivers(sender))
            raise item.get("edge").expected(f"an edge of the graph: {sender} sends to {heard_by}")
        outages.append(Outage(ros_name(sender), ros_name(receiver), first, last))
    loss = field.get("loss", 0).number(0, 1)
    return Links(loss, tuple(outages), seed, field.get("range").optional_positive())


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
        raise field.error(f"agents {list_some(homeless)} have no host: place every agent")
    clock_host.raw = str(clock_host.raw) if clock_host.given else next(iter(hosts))
    return hosts, clock_host.choice(hosts)


def read_timeouts(field: Field, agents: int, several_hosts: bool) -> Timeouts:
    field.only(*Timeouts.__dataclass_fields__)
    discovery = 120 if several_hosts else max(30, agents / 4)  # people start hosts one by one
    return Timeouts(
        discovery=field.get("discovery", discovery).number(0.1, 1e6),
        step=field.get("step", max(2, agents / 25)).number(0.5, 1e6),
        clock=field.get("clock", 120).number(1, 1e6),
    )
