"""networkx graphs, and the formats that networkx reads: GraphML and GML."""

import math
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from msrpa_ros.errors import InputError, shown
from msrpa_ros.protocol.values import MAX_DIMENSION, Value, floats
from msrpa_ros.scenario import limits
from msrpa_ros.scenario.graph import Graph
from msrpa_ros.scenario.names import AgentId, agent_id
from msrpa_ros.scenario.text import decode, read_bytes, read_text

_DECLARED = re.compile(rb"<\?xml[^>]*encoding=.(iso-8859-[0-9]+|windows-125[0-8])", re.IGNORECASE)


def from_networkx(network: Any) -> Graph:
    """Convert any networkx graph. Positions are the attributes `pos`, or `x`, `y` and `z`."""
    agents: dict[Any, AgentId] = {}
    nodes: dict[AgentId, Any] = {}
    for node in network:
        agent = agents[node] = agent_id(str(node) if isinstance(node, tuple) else node)
        if nodes.setdefault(agent, node) is not node:
            raise InputError(f"{shown(nodes[agent])} and {shown(node)} are one agent: rename one")
    graph = Graph.of_adjacency(
        {agents[node]: [agents[other] for other in out] for node, out in network.adjacency()}
    )
    positions = {
        agents[node]: _position(node, data)
        for node, data in network.nodes(data=True)
        if "pos" in data or "x" in data
    }
    complete = len(positions) == len(agents) and len(set(map(len, positions.values()))) == 1
    return replace(graph, positions=positions) if complete else graph


def _position(node: Any, data: dict[str, Any]) -> Value:
    raw = data["pos"] if "pos" in data else [data[axis] for axis in "xyz" if axis in data]
    numbers: Any = raw.strip("()[]!").split(",") if isinstance(raw, str) else raw
    try:
        position = floats(numbers)
    except (TypeError, ValueError):
        position = (math.nan,)
    if not (0 < len(position) <= MAX_DIMENSION and math.hypot(*position) <= limits.MAGNITUDE):
        raise InputError(f"node {shown(node)} is at {shown(raw)}: give up to 3 finite numbers")
    return position


def read_graphml(path: Path) -> Graph:
    import networkx

    data = read_bytes(path)
    declared = _DECLARED.match(data)
    text = data.decode(declared[1].decode(), "replace") if declared else decode(data, path)
    if "<!ENTITY" in text:
        raise InputError(f"{path}: XML entities can expand without limit: write them out")
    text = re.sub(r"^\s*<\?xml[^>]*>", "", text)  # it may name an encoding that the file has lost
    try:
        root = ElementTree.fromstring(text)
        if len(root.findall(".//{*}graph")) > 1:
            raise InputError("ambiguous: it holds several graphs: keep one")
        nodes = {node.get("id") for node in root.iterfind(".//{*}node")}
        for edge in root.iterfind(".//{*}edge"):
            for end in {edge.get("source"), edge.get("target")} - nodes:
                raise InputError(f"an edge names the unknown agent {shown(end)}: add its <node>")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about attributes that are not used here
            return from_networkx(networkx.parse_graphml(text))
    except Exception as error:  # networkx raises all sorts on a damaged file
        raise _unreadable(path, "GraphML", error) from None


def read_gml(path: Path) -> Graph:
    """Read GML. Agents go by their labels if all have one, and else by their ids."""
    import networkx

    text = read_text(path).encode("ascii", "xmlcharrefreplace").decode()
    try:
        network = networkx.parse_gml(text, label=None)
        labels = networkx.get_node_attributes(network, "label")
        if len(labels) == len(network):
            if len(set(labels.values())) < len(labels):
                raise InputError("two nodes have the same label: rename one")
            network = networkx.relabel_nodes(network, labels)
        return from_networkx(network)
    except Exception as error:
        raise _unreadable(path, "GML", error) from None


def _unreadable(path: Path, kind: str, error: Exception) -> InputError:
    if isinstance(error, InputError):
        return InputError(f"{path}: {error}")
    return InputError(f"{path}: not valid {kind} ({error}): mend that, or export it again")
