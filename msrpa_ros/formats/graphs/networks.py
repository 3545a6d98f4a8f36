"""Graphs whose nodes and edges have attributes: networkx's, and those of GraphML and GML.

An edge that is listed several times counts once.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from msrpa_ros.errors import InputError, advice, counted, shown
from msrpa_ros.formats import limits
from msrpa_ros.formats.agent_ids import AgentId, agent_id
from msrpa_ros.formats.graph import Edge, Graph, check_size
from msrpa_ros.formats.graphs.link_states import EdgeData
from msrpa_ros.formats.graphs.reading import Reading, Settled, direction_caveats
from msrpa_ros.protocol.values import MAX_DIMENSION, Value, floats

Attributes = Mapping[str, Any]


class Link(NamedTuple):
    source: Any
    target: Any
    #: None if the file does not say.
    two_way: bool | None
    attributes: Attributes


@dataclass
class Network:
    """What a file says, by the ids of its nodes."""

    nodes: dict[Any, Attributes] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    #: What names the agents unless the user chooses: "id", or an attribute.
    names: str = "id"
    hyperedges: int = 0
    notes: list[str] = field(default_factory=list)

    def add(self, node: Any, attributes: Attributes) -> None:
        if node is None or node in self.nodes:
            problem = "a node has no id" if node is None else f"two nodes have the id {shown(node)}"
            raise InputError(f"{problem}: give each its own")
        self.nodes[node] = attributes


def from_networkx(network: Any, settled: Settled) -> Reading:
    """Convert any networkx graph. Positions are the attributes `pos`, or `x`, `y` and `z`."""
    check_size(len(network), 0)
    agents = _agents({node: node for node in network})
    if settled.link or any(any(out.values()) for _, out in network.adjacency()):
        two_way = not network.is_directed()
        links = (Link(a, b, two_way, data) for a, b, data in network.edges(data=True))
        graph, notes, caveats = _reading(links, agents, settled)
    else:
        receivers = {agents[node]: [agents[to] for to in out] for node, out in network.adjacency()}
        graph, notes, caveats = Graph.of_adjacency(receivers), [], []
    positions = _positions(network.nodes(data=True), agents)
    return Reading(replace(graph, positions=positions), notes, caveats)


def from_file(network: Network, settled: Settled) -> Reading:
    """Make a graph of whatever is valid, and say what had to be left out."""
    naming: list[str] = []
    agents = _agents(_names(network, settled.names, naming))
    for source, target, _, _ in network.links:
        for end in (end for end in (source, target) if end not in agents):
            raise InputError(f"an edge names the unknown agent {shown(end)}: add its node")
    links = [edge for edge in network.links if edge.source != edge.target]
    graph, notes, caveats = _reading(links, agents, settled)
    if any(link.two_way is None for link in links):
        caveats += direction_caveats(graph, settled)
    if network.hyperedges and not settled.skip_hyperedges:
        caveats.append(
            f"dropped {counted(network.hyperedges, 'hyperedge')}: "
            "confirm with `skip_hyperedges: true`, or list the edges in pairs"
        )
    if loops := len(network.links) - len(links):
        notes.append(f"dropped {counted(loops, 'self-loop')}")
    try:
        graph = replace(graph, positions=_positions(network.nodes.items(), agents))
    except InputError as error:
        notes.append(f"its positions are not used: {error}")
    return Reading(graph, network.notes + notes, caveats + naming)


def _names(network: Network, chosen: str | None, caveats: list[str]) -> dict[Any, Any]:
    ids = {node: node for node in network.nodes}

    def by(key: str) -> dict[Any, Any]:
        found = ((node, data.get(key)) for node, data in network.nodes.items())
        return (
            ids if key == "id" else {node: name for node, name in found if name not in (None, "")}
        )

    def tell_apart(names: dict[Any, Any]) -> bool:
        return len(set(map(str, names.values()))) == len(ids)

    if chosen:
        if not tell_apart(by(chosen)):
            keys = dict.fromkeys(["id", *(key for data in network.nodes.values() for key in data)])
            mend = "give each its own" if chosen in keys else advice(chosen, keys)
            raise InputError(f"the nodes are not told apart by {shown(chosen)}: {mend}")
        return by(chosen)
    if network.names != "id" and tell_apart(by(network.names)):
        return by(network.names)
    for key in ("label", "name"):
        for node, label in ((n, label) for n, label in by(key).items() if str(n) != str(label)):
            caveats.append(
                f"agents go by their ids, but node {shown(node)} has the {key} {shown(label)}: "
                f"confirm with `names: id`, or say `names: {key}`"
            )
            return ids
    return ids


def _agents(names: Mapping[Any, Any]) -> dict[Any, AgentId]:
    owners: dict[AgentId, Any] = {}
    for node, name in names.items():
        if (owner := owners.setdefault(agent_id(name), node)) is not node:
            raise InputError(f"{shown(names[owner])} and {shown(name)} are one agent: rename one")
    return {node: agent for agent, node in owners.items()}


def _reading(links: Iterable[Link], agents: Mapping[Any, AgentId], settled: Settled) -> Reading:
    data, edges = EdgeData(settled), list[Edge]()
    for source, target, two_way, attributes in links:
        a, b = agents[source], agents[target]
        if data.is_link((a, b), bool(two_way), {str(key): v for key, v in attributes.items()}):
            edges += [(a, b), (b, a)] if two_way else [(a, b)]
    return data.reading(Graph.of(edges, agents.values()))


def _positions(
    nodes: Iterable[tuple[Any, Attributes]], agents: Mapping[Any, AgentId]
) -> dict[AgentId, Value]:
    found = {agents[n]: _position(n, data) for n, data in nodes if "pos" in data or "x" in data}
    return found if len(found) == len(agents) and len(set(map(len, found.values()))) == 1 else {}


def _position(node: Any, data: Attributes) -> Value:
    raw = data["pos"] if "pos" in data else [data[axis] for axis in "xyz" if axis in data]
    numbers: Any = raw.strip("()[]!").split(",") if isinstance(raw, str) else raw
    try:
        position = floats(numbers)
    except (TypeError, ValueError):
        position = (math.nan,)
    if not (0 < len(position) <= MAX_DIMENSION and math.hypot(*position) <= limits.MAGNITUDE):
        raise InputError(f"node {shown(node)} is at {shown(raw)}: give up to 3 finite numbers")
    return position
