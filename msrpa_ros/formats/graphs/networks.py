"""Reads graphs whose nodes and edges have attributes: networkx's, and GraphML and GML files.

An edge that is listed several times counts once.

The files are parsed here, because networkx's readers will not do. Its reader of GML (the Graph
Modelling Language) refuses repeated edges and labels and any letter beyond ASCII, and overlooks an
edge's own `directed`, which Gephi writes. Its reader of GraphML refuses a graph with both kinds of
edge, and takes `directed="1"`, and a graph that does not say, for two-way.
"""

import html
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from msrpa_ros.errors import InputError, pluralize, quote, suggest
from msrpa_ros.formats import limits
from msrpa_ros.formats.graph import AgentId, Edge, Graph, check_size, to_agent_id
from msrpa_ros.formats.graphs.link_states import LinkFilter, read_truth
from msrpa_ros.formats.graphs.reading import Reading, Settled, warn_one_way
from msrpa_ros.formats.text import decode
from msrpa_ros.formats.yaml_io import parse_scalar
from msrpa_ros.protocol.values import MAX_DIMENSION, Value, to_floats

#: A token of GML: quoted text, a comment, a bracket, a stray quote or a word.
_GML_TOKEN = re.compile(r'"[^"]*"|#.*|[\[\]"]|[^\s\[\]"]+')
#: An XML declaration that names a code page.
_CODE_PAGE = re.compile(rb"<\?xml[^>]*encoding=.(iso-8859-1?[1-9]|windows-125[0-8])", re.IGNORECASE)
#: The values of GraphML's `directed` and `edgedefault` that mean each kind of edge.
_ONE_WAY = ("directed", "true", "1")
_TWO_WAY = ("undirected", "false", "0")

Attributes = Mapping[str, Any]
#: The keys and values between a pair of GML's brackets. A key may come several times.
_Pairs = list[tuple[str, Any]]


class Link(NamedTuple):
    """An edge as a file or networkx lists it, between the ids of two nodes."""

    source: Any
    target: Any
    #: Whether the edge goes both ways, or None if the file does not say.
    two_way: bool | None
    attributes: Attributes


@dataclass
class Network:
    """The nodes and edges of a GraphML or GML file, as they are written there, with notes on it."""

    nodes: dict[Any, Attributes] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    #: What names the agents unless the user chooses: "id", or an attribute.
    names: str = "id"
    hyperedges: int = 0
    notes: list[str] = field(default_factory=list)

    def add(self, node: Any, attributes: Attributes) -> None:
        """Add a node by its id. Raise InputError if the id is None, or is taken."""
        if node is None or node in self.nodes:
            problem = "a node has no id" if node is None else f"two nodes have the id {quote(node)}"
            raise InputError(f"{problem}: give each its own")
        self.nodes[node] = attributes


def from_networkx(network: Any, settled: Settled) -> Reading:
    """Convert any networkx graph to a `Graph`, and return that with remarks for the user.

    Edges whose attributes mark them as down are dropped, as the user's settings in `settled`
    direct. Positions come from the nodes' attributes `pos`, or `x`, `y` and `z`.
    """
    check_size(len(network), 0)
    agents = _identify_agents({node: node for node in network})
    if settled.link or any(any(out.values()) for _, out in network.adjacency()):
        two_way = not network.is_directed()
        links = (Link(a, b, two_way, data) for a, b, data in network.edges(data=True))
        graph, notes, caveats = _build_graph(links, agents, settled)
    else:  # no edge has data to judge, so take the quick way
        receivers = {agents[node]: [agents[to] for to in out] for node, out in network.adjacency()}
        graph, notes, caveats = Graph.from_adjacency(receivers), [], []
    return Reading(replace(graph, positions=_read_positions(network, agents)), notes, caveats)


def from_file(network: Network, settled: Settled) -> Reading:
    """Convert a parsed GraphML or GML file to a `Graph`, and return that with remarks for the user.

    Self-loops, hyperedges and invalid positions are left out, and the remarks say so. `settled`
    holds the user's settings on how to read the graph.
    """
    names, naming = _choose_names(network, settled.names)
    agents = _identify_agents(names)
    for end in (end for link in network.links for end in (link.source, link.target)):
        if end not in agents:
            raise InputError(f"an edge names the unknown agent {quote(end)}: add its node")
    links = [edge for edge in network.links if edge.source != edge.target]
    graph, notes, caveats = _build_graph(links, agents, settled)
    if any(link.two_way is None for link in links):
        caveats += warn_one_way(graph, settled)
    if network.hyperedges and not settled.skip_hyperedges:
        advice = "confirm with `skip_hyperedges: true`, or list the edges in pairs"
        caveats.append(f"dropped {pluralize(network.hyperedges, 'hyperedge')}: {advice}")
    if loops := len(network.links) - len(links):
        notes.append(f"dropped {pluralize(loops, 'self-loop')}")
    try:
        graph = replace(graph, positions=_read_positions(network, agents))
    except InputError as error:
        notes.append(f"its positions are not used: {error}")
    return Reading(graph, network.notes + notes, caveats + naming)


def _choose_names(network: Network, chosen: str | None) -> tuple[dict[Any, Any], list[str]]:
    """Return the agent's name for each node of a graph file, and a list of at most one warning.

    `chosen` is the attribute that the user wants for names, or "id", or None for the format's
    default. The warning comes if the ids are used by default, although the nodes have other labels.
    """

    def get_names(key: str) -> dict[Any, Any]:
        found = ((n, n if key == "id" else data.get(key)) for n, data in network.nodes.items())
        return {node: name for node, name in found if key == "id" or name not in (None, "")}

    names = get_names(key := chosen or network.names)
    if (chosen or key != "id") and len(set(map(str, names.values()))) == len(network.nodes):
        return names, []
    if chosen:
        keys = dict.fromkeys(["id", *(key for data in network.nodes.values() for key in data)])
        advice = "give each its own" if chosen in keys else suggest(chosen, keys)
        raise InputError(f"the nodes are not told apart by {quote(chosen)}: {advice}")
    caveats = (
        f"agents go by their ids, but node {quote(node)} has the {key} {quote(label)}: "
        f"confirm with `names: id`, or say `names: {key}`"
        for key in ("label", "name")
        for node, label in get_names(key).items()
        if str(node) != str(label)
    )
    return get_names("id"), list(islice(caveats, 1))


def _identify_agents(names: Mapping[Any, Any]) -> dict[Any, AgentId]:
    """Map each node of a graph to an agent's id, given the nodes' `names`.

    Raise InputError if two names mean the same agent, as "7" and 7 do.
    """
    owners: dict[AgentId, Any] = {}
    for node, name in names.items():
        if (owner := owners.setdefault(to_agent_id(name), node)) is not node:
            raise InputError(f"{quote(names[owner])} and {quote(name)} are one agent: rename one")
    return {node: agent for agent, node in owners.items()}


def _build_graph(links: Iterable[Link], agents: Mapping[Any, AgentId], settled: Settled) -> Reading:
    """Build a graph from `links`, without those whose attributes mark them as down.

    `agents` gives each node's agent, and `settled` holds the user's settings on which edges count.
    The graph is returned with remarks for the user on what was dropped or assumed.
    """
    data, edges = LinkFilter(settled), list[Edge]()
    for source, target, two_way, attributes in links:
        a, b = agents[source], agents[target]
        if data.is_link((a, b), bool(two_way), {str(key): v for key, v in attributes.items()}):
            edges += [(a, b), (b, a)] if two_way else [(a, b)]
    return data.report(Graph.from_edges(edges, agents.values()))


def _read_positions(network: Any, agents: Mapping[Any, AgentId]) -> dict[AgentId, Value]:
    """Return each agent's position, from the nodes of a Network or of a networkx graph.

    Return {} unless every node has one, and all have the same number of coordinates.
    """
    nodes = network.nodes.items()
    found = {agents[n]: _read_position(n, d) for n, d in nodes if "pos" in d or "x" in d}
    return found if len(found) == len(agents) and len(set(map(len, found.values()))) == 1 else {}


def _read_position(node: Any, data: Attributes) -> Value:
    """Return a node's position from its `pos`, or its `x`, `y` and `z`, or raise InputError."""
    raw = data["pos"] if "pos" in data else [data[axis] for axis in "xyz" if axis in data]
    numbers: Any = raw.strip("()[]!").split(",") if isinstance(raw, str) else raw
    try:
        position = to_floats(numbers)
    except (TypeError, ValueError):
        position = (math.nan,)
    if not (0 < len(position) <= MAX_DIMENSION and math.hypot(*position) <= limits.MAGNITUDE):
        raise InputError(f"node {quote(node)} is at {quote(raw)}: give up to 3 finite numbers")
    return position


def parse_gml(data: bytes, path: Path) -> Network:
    """Parse the bytes of a GML file. Its agents go by their labels if unique, or else by id."""
    network = Network(names="label")
    try:
        text = decode(data, path)
    except InputError:
        text = data.decode("latin-1")
        network.notes.append("not UTF-8, so it is read as Latin-1, as the format prescribes")
    check_size(*(len(re.findall(rf"{key}(?=\s*\[)()", text)) for key in ("node", "edge")))
    tokens = (found[0] for found in _GML_TOKEN.finditer(text) if found[0][0] != "#")
    graphs = [value for key, value in _parse_pairs(tokens, 0) if key == "graph"]
    if len(graphs) != 1 or not isinstance(graphs[0], list):
        raise _reject_gml(f"it holds {pluralize(len(graphs), 'graph')}")
    directed = dict(graphs[0]).get("directed", 0)
    for key, pairs in graphs[0]:
        if key in ("node", "edge") and isinstance(pairs, list):
            found = _to_attributes(pairs)
            if key == "node":
                network.add(found.pop("id", None), found)
            else:
                ends = found.pop("source", None), found.pop("target", None)
                two_way = read_truth(found.pop("directed", directed)) is False
                network.links.append(Link(*ends, two_way, found))
    return network


def _parse_pairs(tokens: Iterator[str], depth: int) -> _Pairs:
    """Parse `tokens` of a GML file into (key, value) pairs, up to the next unmatched `]`.

    A value in brackets becomes a nested list of pairs. `depth` counts the brackets that are open,
    so at 0 the parsing goes on to the end of the file.
    """
    if depth > limits.DEPTH:
        raise _reject_gml(f"nested deeper than the limit of {limits.DEPTH}")
    pairs: _Pairs = []
    for key in tokens:
        if key == "]" and depth:
            return pairs
        value = next(tokens, "]")
        if not key[0].isalpha() or value in ("]", '"'):
            raise _reject_gml(f"{quote(key)} is no key with a value")
        if value == "[":
            pairs.append((key, _parse_pairs(tokens, depth + 1)))
        elif value[0] == '"':
            text = re.sub(r"&#?\w+;", lambda code: html.unescape(code[0]), value[1:-1])
            pairs.append((key, text))
        else:
            pairs.append((key, parse_scalar(value)))
    if depth:
        raise _reject_gml("it ends before its last ]")
    return pairs


def _to_attributes(pairs: _Pairs) -> dict[str, Any]:
    """Return the attributes of a GML node or edge, without the nested ones.

    networkx writes a position as several `pos`, which become one list.
    """
    found = {key: value for key, value in pairs if not isinstance(value, list)}
    position = [value for key, value in pairs if key == "pos"]
    return found | {"pos": position} if len(position) > 1 else found


def _reject_gml(problem: str) -> InputError:
    """Return the error to raise for a file that is not valid GML because of `problem`."""
    return InputError(f"not valid GML ({problem}): fix that, or export it again")


def parse_graphml(data: bytes, path: Path) -> Network:
    """Parse the bytes of a GraphML file into its nodes and edges. `path` names the file in errors.

    Nested graphs are flattened. Hyperedges, which join any number of nodes, are only counted.
    """
    declared = _CODE_PAGE.match(data)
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

    def read_data(element: ElementTree.Element, kind: str) -> dict[str, str]:
        """Return the attributes of a "node" or an "edge", with the defaults for that `kind`."""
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
            network.add(node.get("id"), read_data(node, "node"))
            if node.find("{*}graph") is not None:
                groups.add(node.get("id"))
        for edge in graph.iterfind("{*}edge"):
            way = edge.get("directed", graph.get("edgedefault", "")).strip().lower()
            if way and way not in _ONE_WAY + _TWO_WAY:
                raise InputError(f"an edge's direction is {quote(way)}: write true or false")
            ends = edge.get("source"), edge.get("target")
            two_way = way in _TWO_WAY if way else None
            network.links.append(Link(*ends, two_way, read_data(edge, "edge")))
    if groups := groups - {end for link in network.links for end in link[:2]}:
        network.nodes = {node: data for node, data in network.nodes.items() if node not in groups}
        network.notes.append(f"{pluralize(len(groups), 'group')} of nodes read as no agent")
    return network
