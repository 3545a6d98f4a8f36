"""Reads a scenario's `graph`, and generates the kinds of graph that a few numbers describe.

The agents of a generated graph are 1 to n, or those that have positions. Graphs from files and
from Python objects are read in external_graphs.py.
"""

import itertools
import math
import random
import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from msrpa_ros.errors import list_some
from msrpa_ros.formats import limits
from msrpa_ros.formats.graph import AgentId, Edge, Graph, check_size
from msrpa_ros.formats.graphs.reading import Reading
from msrpa_ros.formats.tables import points
from msrpa_ros.formats.tables.table import refuse_other_formats
from msrpa_ros.protocol.robustness import find_threshold, format_threshold
from msrpa_ros.protocol.values import MAX_DIMENSION, Value
from msrpa_ros.scenario import external_graphs
from msrpa_ros.scenario.fields import Field

#: The keys of each kind of graph. Every kind also takes `positions` and `extra_edges`.
KEYS = {
    "circulant": ("n", "k", "directed"),
    "complete": ("n",),
    "robust": ("n", "seed"),
    "edges": ("edges", "agents", "directed"),
    "positions": ("range",),
    "file": (*external_graphs.FILE_KEYS, *external_graphs.SHARED_KEYS),
    "python": ("object", *external_graphs.SHARED_KEYS),
}
#: Each layer of a `robust` graph is this many times as large as all layers before it.
_GROWTH = 3
#: What may stand between a name and its number, since robot_01 may be meant as robot1.
_NUMBERING = re.compile(r"(?<=[^\W\d_])[\W_]*0*(?=\d)")


def read_graph(root: Field, tolerance: float | None) -> Reading:
    """Read the scenario's `graph`, and return it with remarks for the user on what was assumed.

    `tolerance` is how far honest leaders' values may differ, or None if they agree exactly. A
    generated graph of the kind `robust` needs more edges if they may differ.
    """
    field = root.get("graph")
    if isinstance(field.raw, Mapping | str):
        graph, notes, caveats = _read_section(field, root, tolerance)
    else:
        graph, notes, caveats = external_graphs.read_bare_object(field)
    return Reading(graph, notes + _note_similar_names(graph), caveats)


def _note_similar_names(graph: Graph) -> list[str]:
    """Return a note on agents' names that may be one name typed in two ways; [] if none are."""
    first: dict[str, str] = {}
    pairs = []
    for name in (agent for agent in graph.agents if isinstance(agent, str)):
        if (twin := first.setdefault(_NUMBERING.sub("", name.casefold()), name)) != name:
            pairs.append(f"{twin!r} and {name!r}")
    return [f"these are read as different agents: {list_some(pairs, most=3)}"] if pairs else []


def _read_section(field: Field, root: Field, tolerance: float | None) -> Reading:
    """Read or generate the graph that the section `graph: {kind: ..., ...}`, in `field`, describes.

    A graph of the kind `robust` also depends on the leaders and `f` of the whole scenario, `root`,
    and on `tolerance`: how far honest leaders' values may differ, or None if not at all.
    """
    if isinstance(field.raw, str) and "." in field.raw:
        raise field.ask_for(f"a file as {{kind: file, path: {field.raw}}}")
    kind = field.read_kind(KEYS)
    field.allow_only("kind", *KEYS[kind], "positions", "extra_edges")

    notes, caveats = list[str](), list[str]()
    if kind == "positions":
        positions = _read_positions(field.get("positions"), None, notes, caveats)
        radio_range = field.get("range").as_positive()
        with field.blame():
            graph = _connect_within_range(positions, radio_range)
    elif kind in ("edges", "file", "python"):
        graph, notes, caveats = _read_listed(field, kind)
    else:
        graph = _generate(field, kind, root, tolerance)
    if kind != "positions" and field.get("positions").given:
        # These positions make no edges, so a guess at them cannot change the verdict.
        positions = _read_positions(field.get("positions"), graph.index, notes, [])
        graph = replace(graph, positions=positions)
    if field.get("extra_edges").given:
        graph = graph.copy_with(_read_edges(field.get("extra_edges"), graph.index))
    # A graph from outside resolves to the Graph itself, so that it is saved with all its edges.
    return Reading(field.keep(graph) if kind in ("file", "python") else graph, notes, caveats)


def _read_listed(field: Field, kind: str) -> Reading:
    """Read a graph whose edges are listed: in the scenario, in a file or in a Python object."""
    declared = field.get("agents")
    agents = set(declared.as_agents(None)) if declared.given else None
    if kind == "edges":
        reading = Reading(
            Graph.from_edges(_read_edges(field.get("edges"), agents), agents or ()), [], []
        )
    else:
        read = external_graphs.read_file if kind == "file" else external_graphs.read_object
        reading = read(field)
    graph = reading.graph
    if agents and kind != "edges":
        if unknown := [agent for agent in graph.agents if agent not in agents]:
            raise declared.make_error(f"the graph has unknown agents: add {list_some(unknown)}")
        graph = graph.copy_with((), agents)
    directed = field.get("directed", True).as_flag()
    with field.blame():
        return reading._replace(graph=graph if directed else graph.to_two_way())


def _read_edges(field: Field, known: Collection[AgentId] | None) -> list[Edge]:
    """Read a list of edges between `known` agents. None allows any agents."""
    return field.keep([item.as_edge(known) for item in field.as_list("edges, each [from, to]")])


def _read_positions(
    field: Field, known: Collection[AgentId] | None, notes: list[str], caveats: list[str]
) -> dict[AgentId, Value]:
    """Read each agent's position, from the scenario itself or from the table that it names.

    Unless `known` is None, exactly those agents must have one. What was skipped or guessed in a
    table is appended to `notes`, and guesses that the user should confirm to `caveats`.
    """
    positions: dict[AgentId, Value] = {}
    if isinstance(field.raw, str | Path):
        field.raw = {"path": field.raw}
    if isinstance(field.get("path").raw, str | Path):
        field.allow_only("path", "columns", "agent")
        path, agent = field.get("path").as_path(), field.get("agent").as_column()
        columns = field.get("columns").as_columns(0, MAX_DIMENSION)
        with field.blame():
            refuse_other_formats(path)
            positions = points.read_positions(path, notes, caveats, columns, agent)
    else:
        dimension = None
        for agent, item in field.index_by_agent(known).items():
            positions[agent] = item.as_point(dimension)
            dimension = len(positions[agent])
    if not positions:
        raise field.ask_for("{agent: [x, y]} for every agent, or the path of a table")
    if known is not None and (odd := list_some(set(known) ^ set(positions))):
        raise field.make_error(f"differs from the graph in {odd}: give each agent a position")
    return field.keep(positions)


def _generate(field: Field, kind: str, root: Field, tolerance: float | None) -> Graph:
    """Build a graph of the `kind` circulant, complete or robust, from its settings in `field`.

    A robust graph also depends on the leaders and `f` of the whole scenario, `root`, and on
    `tolerance`: how far honest leaders' values may differ, or None if not at all.
    """
    n = field.get("n").as_int(2, limits.AGENTS)
    if kind == "robust":
        leaders = root.get("leaders").as_agents(range(1, n + 1))
        r = find_threshold(root.get("f").as_int(0), tolerance)
        seed = field.get("seed", root.get("seed", 0).raw).as_int(0, limits.WHOLE)
        if len(leaders) < r:
            raise root.get("leaders").ask_for(
                f"at least {format_threshold(tolerance)} = {r} leaders"
            )
        with field.blame():
            return _make_robust(n, leaders, r, seed)
    k = field.get("k").as_int(1, n - 1) if kind == "circulant" else n - 1
    directed = kind == "circulant" and field.get("directed", False).as_flag()
    with field.blame():
        return _make_circulant(n, k, directed)


def _make_circulant(n: int, k: int, directed: bool) -> Graph:
    """Make a ring of n agents, in which each sends to the k after it.

    Unless the graph is `directed`, each also sends to the k before it.
    """
    check_size(n, n * min(k if directed else 2 * k, n - 1))
    hops = {hop % n for hop in range(1 if directed else -k, k + 1)} - {0}
    sends_to = [sorted((agent + hop) % n for hop in hops) for agent in range(n)]
    return Graph(list(range(1, n + 1)), sends_to)


def _make_robust(n: int, leaders: Collection[AgentId], r: int, seed: int) -> Graph:
    """Make a random digraph of n agents that is strongly r-robust with the fewest edges possible.

    The leaders are the first layer, and every follower hears exactly r agents of earlier layers.
    The layers grow geometrically, so there are few, and the leaders need not send to everyone.
    """
    check_size(n, (n - len(leaders)) * r)
    rng = random.Random(f"graph {seed}")
    earlier = sorted(leaders)
    waiting = sorted(set(range(1, n + 1)).difference(leaders))
    rng.shuffle(waiting)
    edges: list[Edge] = []
    while waiting:
        size = _GROWTH * len(earlier)
        layer, waiting = waiting[:size], waiting[size:]
        edges += [(sender, agent) for agent in layer for sender in rng.sample(earlier, r)]
        earlier += layer
    return Graph.from_edges(edges, earlier)


def _connect_within_range(positions: Mapping[AgentId, Value], radio_range: float) -> Graph:
    """Make the graph that joins, both ways, any two agents at most `radio_range` apart."""
    reach = radio_range * (1 + 1e-12)  # 0.4 - 0.1 is more than 0.3 in floats
    cells: dict[tuple[int, ...], list[AgentId]] = defaultdict(list)
    for agent, position in positions.items():
        cells[tuple(math.floor(x / reach) for x in position)].append(agent)
    receivers: dict[AgentId, list[AgentId]] = {}
    edges = 0
    for cell, agents in cells.items():
        around = itertools.product(*({x - 1, x, x + 1} for x in cell))
        near = [(b, positions[b]) for key in around for b in cells.get(key, ())]
        for a in agents:
            here = positions[a]
            receivers[a] = [b for b, there in near if b != a and math.dist(here, there) <= reach]
            edges += len(receivers[a])
            check_size(len(positions), edges)
    return replace(Graph.from_adjacency(receivers), positions=positions)
