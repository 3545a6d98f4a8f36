"""Graphs whose nodes and edges have attributes: networkx's, and those of GraphML and GML.

An edge that is listed several times counts once.

GML, the Graph Modelling Language.

networkx's reader will not do: it refuses repeated edges and labels and any letter beyond ASCII,
and overlooks an edge's own `directed`, which Gephi writes.

GraphML, on ElementTree.

networkx's reader will not do: it refuses a graph with both kinds of edge, and takes
`directed="1"`, and a graph that does not say, for two-way.
"""

import html
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from msrpa_ros.errors import InputError, pluralize, quote, suggest
from msrpa_ros.formats import limits
from msrpa_ros.formats.graph import AgentId, Edge, Graph, agent_id, check_size
from msrpa_ros.formats.graphs.link_states import EdgeData, truth
from msrpa_ros.formats.graphs.reading import Reading, Settled, direction_caveats
from msrpa_ros.formats.text import decode
from msrpa_ros.formats.yaml_io import scalar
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
            problem = "a node has no id" if node is None else f"two nodes have the id {quote(node)}"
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
            raise InputError(f"an edge names the unknown agent {quote(end)}: add its node")
    links = [edge for edge in network.links if edge.source != edge.target]
    graph, notes, caveats = _reading(links, agents, settled)
    if any(link.two_way is None for link in links):
        caveats += direction_caveats(graph, settled)
    if network.hyperedges and not settled.skip_hyperedges:
        caveats.append(
            f"dropped {pluralize(network.hyperedges, 'hyperedge')}: "
            "confirm with `skip_hyperedges: true`, or list the edges in pairs"
        )
    if loops := len(network.links) - len(links):
        notes.append(f"dropped {pluralize(loops, 'self-loop')}")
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
            mend = "give each its own" if chosen in keys else suggest(chosen, keys)
            raise InputError(f"the nodes are not told apart by {quote(chosen)}: {mend}")
        return by(chosen)
    if network.names != "id" and tell_apart(by(network.names)):
        return by(network.names)
    for key in ("label", "name"):
        for node, label in ((n, label) for n, label in by(key).items() if str(n) != str(label)):
            caveats.append(
                f"agents go by their ids, but node {quote(node)} has the {key} {quote(label)}: "
                f"confirm with `names: id`, or say `names: {key}`"
            )
            return ids
    return ids


def _agents(names: Mapping[Any, Any]) -> dict[Any, AgentId]:
    owners: dict[AgentId, Any] = {}
    for node, name in names.items():
        if (owner := owners.setdefault(agent_id(name), node)) is not node:
            raise InputError(f"{quote(names[owner])} and {quote(name)} are one agent: rename one")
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
        raise InputError(f"node {quote(node)} is at {quote(raw)}: give up to 3 finite numbers")
    return position


_TOKEN = re.compile(r'"[^"]*"|#.*|[\[\]"]|[^\s\[\]"]+')
_Pairs = list[tuple[str, Any]]


def parse_gml(data: bytes, path: Path) -> Network:
    """Read GML. Agents go by their labels if each has its own, and else by their ids."""
    network = Network(names="label")
    try:
        text = decode(data, path)
    except InputError:
        text = data.decode("latin-1")
        network.notes.append("not UTF-8, so it is read as Latin-1, as the format prescribes")
    check_size(*(len(re.findall(rf"{key}(?=\s*\[)()", text)) for key in ("node", "edge")))
    tokens = (found[0] for found in _TOKEN.finditer(text) if found[0][0] != "#")
    graphs = [value for key, value in _pairs(tokens, 0) if key == "graph"]
    if len(graphs) != 1 or not isinstance(graphs[0], list):
        raise _invalid(f"it holds {pluralize(len(graphs), 'graph')}")
    directed = dict(graphs[0]).get("directed", 0)
    for key, pairs in graphs[0]:
        if key in ("node", "edge") and isinstance(pairs, list):
            found = _attributes(pairs)
            if key == "node":
                network.add(found.pop("id", None), found)
            else:
                ends = found.pop("source", None), found.pop("target", None)
                two_way = truth(found.pop("directed", directed)) is False
                network.links.append(Link(*ends, two_way, found))
    return network


def _pairs(tokens: Iterator[str], depth: int) -> _Pairs:
    if depth > limits.DEPTH:
        raise _invalid(f"nested deeper than the limit of {limits.DEPTH}")
    pairs: _Pairs = []
    for key in tokens:
        if key == "]" and depth:
            return pairs
        value = next(tokens, "]")
        if not key[0].isalpha() or value in ("]", '"'):
            raise _invalid(f"{quote(key)} is no key with a value")
        if value == "[":
            pairs.append((key, _pairs(tokens, depth + 1)))
        elif value[0] == '"':
            pairs.append(
                (key, re.sub(r"&#?\w+;", lambda code: html.unescape(code[0]), value[1:-1]))
            )
        else:
            pairs.append((key, scalar(value)))
    if depth:
        raise _invalid("it ends before its last ]")
    return pairs


def _attributes(pairs: _Pairs) -> dict[str, Any]:
    """Keep the plain values. networkx writes a position as several `pos`."""
    found = {key: value for key, value in pairs if not isinstance(value, list)}
    position = [value for key, value in pairs if key == "pos"]
    return found | {"pos": position} if len(position) > 1 else found


def _invalid(problem: str) -> InputError:
    return InputError(f"not valid GML ({problem}): fix that, or export it again")


_DECLARED = re.compile(rb"<\?xml[^>]*encoding=.(iso-8859-1?[1-9]|windows-125[0-8])", re.IGNORECASE)
_TWO_WAY = {
    "undirected": True,
    "false": True,
    "0": True,
    "directed": False,
    "true": False,
    "1": False,
}


def parse_graphml(data: bytes, path: Path) -> Network:
    declared = _DECLARED.match(data)
    text = data.decode(declared[1].decode(), "replace") if declared else decode(data, path)
    if "<!ENTITY" in text:
        raise InputError("XML entities can expand without limit: write them out")
    check_size(text.count("<node "), text.count("<edge "))
    try:  # the declaration may name an encoding that the file has lost
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text, count=1))
    except ElementTree.ParseError as error:
        raise InputError(f"not valid GraphML ({error}): fix that, or export it again") from None
    if not (graphs := root.findall("{*}graph")):
        raise InputError("not valid GraphML (it has no <graph>): export it again")
    if len(graphs) > 1:
        raise InputError("ambiguous: it holds several graphs: keep one")

    keys = root.findall("{*}key")
    names = {key.get("id"): key.get("attr.name", key.get("id", "")) for key in keys}
    defaults = [(key, key.findtext("{*}default", "")) for key in keys]

    def attributes(element: ElementTree.Element, kind: str) -> dict[str, str]:
        found = {
            names[key.get("id")]: default
            for key, default in defaults
            if default and key.get("for", "all") in (kind, "all")
        }
        for datum in element.iterfind("{*}data") if len(element) else ():
            if not len(datum):
                found[names.get(datum.get("key"), datum.get("key", ""))] = datum.text or ""
            elif label := datum.findtext(".//{*}NodeLabel", "").strip():  # yEd's
                found.setdefault("label", label)
        return found

    network, groups = Network(hyperedges=len(root.findall(".//{*}hyperedge"))), set()
    for graph in root.iterfind(".//{*}graph"):
        for node in graph.iterfind("{*}node"):
            network.add(node.get("id"), attributes(node, "node"))
            groups.update([node.get("id")] if node.find("{*}graph") is not None else [])
        for edge in graph.iterfind("{*}edge"):
            way = edge.get("directed", graph.get("edgedefault", "")).strip().lower()
            if way and way not in _TWO_WAY:
                raise InputError(f"an edge's direction is {quote(way)}: write true or false")
            ends = edge.get("source"), edge.get("target")
            network.links.append(Link(*ends, _TWO_WAY.get(way), attributes(edge, "edge")))
    if groups := groups - {end for link in network.links for end in link[:2]}:
        network.nodes = {node: data for node, data in network.nodes.items() if node not in groups}
        network.notes.append(f"{pluralize(len(groups), 'group')} of nodes read as no agent")
    return network
