"""GML, the Graph Modelling Language.

networkx's reader will not do: it refuses repeated edges and labels and any letter beyond ASCII,
and overlooks an edge's own `directed`, which Gephi writes.
"""

import html
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from msrpa_ros.errors import InputError, counted, shown
from msrpa_ros.formats import limits
from msrpa_ros.formats.graph import check_size
from msrpa_ros.formats.graphs.link_states import truth
from msrpa_ros.formats.graphs.networks import Link, Network
from msrpa_ros.formats.text import decode
from msrpa_ros.formats.yaml_io import scalar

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
        raise _invalid(f"it holds {counted(len(graphs), 'graph')}")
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
            raise _invalid(f"{shown(key)} is no key with a value")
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
