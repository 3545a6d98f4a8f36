"""GraphML, on ElementTree.

networkx's reader will not do: it refuses a graph with both kinds of edge, and takes
`directed="1"`, and a graph that does not say, for two-way.
"""

import re
from pathlib import Path
from xml.etree import ElementTree

from msrpa_ros.errors import InputError, counted, shown
from msrpa_ros.formats.graph import check_size
from msrpa_ros.formats.graphs.networks import Link, Network
from msrpa_ros.formats.text import decode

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
                raise InputError(f"an edge's direction is {shown(way)}: write true or false")
            ends = edge.get("source"), edge.get("target")
            network.links.append(Link(*ends, _TWO_WAY.get(way), attributes(edge, "edge")))
    if groups := groups - {end for link in network.links for end in link[:2]}:
        network.nodes = {node: data for node, data in network.nodes.items() if node not in groups}
        network.notes.append(f"{counted(len(groups), 'group')} of nodes read as no agent")
    return network
