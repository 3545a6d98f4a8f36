"""The `graph` key of a scenario.

Graphs from a few numbers. Their agents are 1 to n, or those that have positions.
"""

import itertools
import math
import random
import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from msrpa_ros.errors import InputError, list_some
from msrpa_ros.formats import limits
from msrpa_ros.formats.graph import AgentId, Edge, Graph, check_size, self_loop
from msrpa_ros.formats.graphs import matrices, networks
from msrpa_ros.formats.graphs.reading import Reading, Settled
from msrpa_ros.formats.tables import points
from msrpa_ros.formats.tables.table import refuse_other_formats
from msrpa_ros.protocol.robustness import formula, threshold
from msrpa_ros.protocol.values import MAX_DIMENSION, Value
from msrpa_ros.scenario import graph_files
from msrpa_ros.scenario.fields import Field

#: Each layer of a `robust` graph is this many times as large as all before it.
GROWTH = 3


def circulant(n: int, k: int, directed: bool = False) -> Graph:
    """Agent i sends to the next k round the ring; unless `directed`, to the k before it too."""
    check_size(n, n * min(k if directed else 2 * k, n - 1))
    hops = {hop % n for hop in range(1 if directed else -k, k + 1)} - {0}
    sends_to = [sorted((agent + hop) % n for hop in hops) for agent in range(n)]
    return Graph(list(range(1, n + 1)), sends_to)


def robust(n: int, leaders: Collection[AgentId], r: int, seed: int) -> Graph:
    """Make a random digraph that is strongly r-robust with the fewest edges possible.

    Every follower hears r agents of earlier layers. The layers grow geometrically, so
    there are few, and the leaders need not send to everyone.
    """
    check_size(n, (n - len(leaders)) * r)
    rng = random.Random(f"graph {seed}")
    earlier = sorted(leaders)
    waiting = sorted(set(range(1, n + 1)).difference(leaders))
    rng.shuffle(waiting)
    edges: list[Edge] = []
    while waiting:
        size = GROWTH * len(earlier)
        layer, waiting = waiting[:size], waiting[size:]
        edges += [(sender, agent) for agent in layer for sender in rng.sample(earlier, r)]
        earlier += layer
    return Graph.of(edges, earlier)


def within_range(positions: Mapping[AgentId, Value], radio_range: float) -> Graph:
    """Connect, both ways, every two agents that are at most `radio_range` apart."""
    reach = radio_range * (1 + 1e-12)  # 0.4 - 0.1 is more than 0.3 in floats
    cells: dict[tuple[int, ...], list[AgentId]] = defaultdict(list)
    for agent, position in positions.items():
        cells[tuple(math.floor(x / reach) for x in position)].append(agent)
    receivers: dict[AgentId, list[AgentId]] = {}
    edges = 0
    for cell, residents in cells.items():
        around = itertools.product(*({x - 1, x, x + 1} for x in cell))
        near = [other for key in around for other in cells.get(key, ())]
        for agent in residents:
            here = positions[agent]
            receivers[agent] = [
                other
                for other in near
                if other != agent and math.dist(here, positions[other]) <= reach
            ]
            edges += len(receivers[agent])
            check_size(len(positions), edges)
    return replace(Graph.of_adjacency(receivers), positions=positions)


KEYS = {
    "circulant": ("n", "k", "directed"),
    "complete": ("n",),
    "robust": ("n", "seed"),
    "edges": ("edges", "agents", "directed"),
    "positions": ("range",),
    "file": (*graph_files.FILE_KEYS, *graph_files.GRAPH_KEYS),
    "python": ("object", *graph_files.GRAPH_KEYS),
}
_OBJECTS = "a networkx graph or a square array"
_NUMBERING = re.compile(r"(?<=[^\W\d_])[\W_]*0*(?=\d)")  # robot_01 may be robot1


def read_graph(
    scenario: Field, notes: list[str], assumptions: list[str], tolerance: float | None = None
) -> Graph:
    """Read the graph. One that comes from outside the scenario resolves to the Graph itself."""
    field = scenario.get("graph")
    if isinstance(field.raw, Mapping | str):
        graph = _described(field, scenario, notes, assumptions, tolerance)
    elif _form(field.raw):
        graph, found, caveats = _bare(field)
        field.keep(graph)
        notes += found
        assumptions += caveats
    else:
        or_object = f", or in Python {_OBJECTS}" if field.given else ""
        raise field.expected(f"a graph, such as {{kind: circulant, n: 14, k: 5}}{or_object}")
    notes += _twins(graph)
    return graph


def _form(raw: object) -> str | None:
    """Tell which kind of Python object a graph is, if it is one."""
    if isinstance(raw, type):
        return None
    return (
        "networkx" if hasattr(raw, "adjacency") else "matrix" if hasattr(raw, "nonzero") else None
    )


def _bare(field: Field) -> Reading:
    """Read an object that has no keys beside it, and say where to put any that it needs."""
    where = " (such keys go in graph={'kind': 'python', 'object': ..., ...})"
    try:
        graph, notes, caveats = _converted(field, Settled())
    except InputError as error:
        raise InputError(f"{error}{where if '`link' in str(error) else ''}") from None
    return Reading(graph, notes, [caveat + where for caveat in caveats])


def _converted(field: Field, settled: Settled) -> Reading:
    with field.blamed():
        if _form(field.raw) == "networkx":
            return networks.from_networkx(field.raw, settled).of("graph")
        return matrices.from_array(field.raw, "the array", settled).of("the array")


def _read_object(field: Field) -> Reading:
    if not (form := _form(field.get("object").raw)):
        raise field.get("object").expected(f"{_OBJECTS}, in Python")
    graph_files.refuse_idle(field, form, "the object")
    return _converted(field.get("object"), graph_files.read_settled(field))


def _twins(graph: Graph) -> list[str]:
    """Point out names that may be one agent, typed in two ways."""
    first: dict[str, str] = {}
    pairs = [
        f"{twin!r} and {name!r}"
        for name in graph.agents
        if isinstance(name, str)
        and (twin := first.setdefault(_NUMBERING.sub("", name.casefold()), name)) != name
    ]
    return [f"these are read as different agents: {list_some(pairs, most=3)}"] if pairs else []


def _described(
    field: Field, scenario: Field, notes: list[str], assumptions: list[str], tolerance: float | None
) -> Graph:
    if isinstance(field.raw, str) and "." in field.raw:
        raise field.expected(f"a file as {{kind: file, path: {field.raw}}}")
    kind = field.kind(KEYS)
    field.only("kind", *KEYS[kind], "positions", "extra_edges")

    if kind == "positions":
        positions = _positions(field.get("positions"), None, notes, assumptions)
        radio_range = field.get("range").positive()
        with field.blamed():
            graph = within_range(positions, radio_range)
    else:
        if kind in ("edges", "file", "python"):
            graph = _listed(field, notes, assumptions)
        else:
            graph = _generated(field, scenario, tolerance)
        if field.get("positions").given:
            # These positions make no edges, so a guess at them cannot change the verdict.
            positions = _positions(field.get("positions"), graph.index, notes, [])
            graph = replace(graph, positions=positions)
    if field.get("extra_edges").given:
        graph = graph.plus(_edges(field.get("extra_edges"), graph.index))
    return field.keep(graph) if kind in ("file", "python") else graph


def spelt_out(graph: Graph) -> dict[str, Any]:
    """Return a `graph` key that needs no other file."""
    spelt: dict[str, Any] = {"kind": "edges", "agents": graph.agents, "edges": list(graph.edges())}
    return spelt | {"positions": graph.positions} if graph.positions else spelt


def _generated(field: Field, scenario: Field, tolerance: float | None) -> Graph:
    kind, n = field.raw["kind"], field.get("n").whole(2, limits.AGENTS)
    if kind == "robust":
        leaders = scenario.get("leaders").agents(range(1, n + 1))
        needed = threshold(scenario.get("f").whole(0), tolerance)
        seed = field.get("seed", scenario.get("seed", 0).raw).whole(0, limits.WHOLE)
        if len(leaders) < needed:
            rule = formula(tolerance)
            raise scenario.get("leaders").expected(f"at least {rule} = {needed} leaders")
        with field.blamed():
            return robust(n, leaders, needed, seed)
    k = field.get("k").whole(1, n - 1) if kind == "circulant" else n - 1
    directed = kind == "circulant" and field.get("directed", False).flag()
    with field.blamed():
        return circulant(n, k, directed)


def _listed(field: Field, notes: list[str], assumptions: list[str]) -> Graph:
    declared = field.get("agents")
    agents = set(declared.agents(None)) if declared.given else None
    if field.raw["kind"] == "edges":
        graph = Graph.of(_edges(field.get("edges"), agents), agents or ())
    else:
        read = graph_files.read_graph_file if field.raw["kind"] == "file" else _read_object
        graph, found, caveats = read(field)
        notes += found
        assumptions += caveats
        if agents is not None:
            if unknown := [agent for agent in graph.agents if agent not in agents]:
                raise declared.error(f"the graph has unknown agents: add {list_some(unknown)}")
            graph = graph.plus((), agents)
    directed = field.get("directed", True).flag()
    with field.blamed():
        return graph if directed else graph.two_way()


def _edges(field: Field, known: Collection[AgentId] | None) -> list[Edge]:
    edges = [read_edge(item, known) for item in field.items("edges, each [from, to]")]
    return field.keep(edges)


def read_edge(field: Field, known: Collection[AgentId] | None) -> Edge:
    ends = field.items("two agents, [from, to]")
    if len(ends) != 2:
        raise field.expected("two agents, [from, to]")
    sender, receiver = (end.agent(known) for end in ends)
    if sender == receiver:
        raise field.error(str(self_loop(sender)))
    return sender, receiver


def _positions(
    field: Field, known: Collection[AgentId] | None, notes: list[str], caveats: list[str]
) -> dict[AgentId, Value]:
    positions: dict[AgentId, Value] = {}
    if isinstance(field.raw, str | Path):
        field.raw = {"path": field.raw}
    if isinstance(field.get("path").raw, str | Path):
        field.only("path", "columns", "agent")
        path, agent = field.get("path").path(), field.get("agent").column()
        columns = field.get("columns").columns(0, MAX_DIMENSION)
        with field.blamed():
            refuse_other_formats(path)
            positions = points.read_positions(path, notes, caveats, columns, agent)
    else:
        dimension = None
        for agent, item in field.by_agent(known).items():
            positions[agent] = item.value(dimension)
            dimension = len(positions[agent])
    if not positions:
        raise field.expected("{agent: [x, y]} for every agent, or the path of a table")
    if known is not None and (odd := set(known) ^ set(positions)):
        raise field.error(f"differs from the graph in {list_some(odd)}: give each agent a position")
    return field.keep(positions)
