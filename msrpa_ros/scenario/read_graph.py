"""The `graph` key of a scenario."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from msrpa_ros.errors import listed
from msrpa_ros.protocol.values import Value
from msrpa_ros.scenario import generators, graph_files, limits, networks, points
from msrpa_ros.scenario.fields import Field
from msrpa_ros.scenario.graph import Edge, Graph, self_loop
from msrpa_ros.scenario.names import AgentId

_KEYS = {
    "circulant": ("n", "k", "directed"),
    "complete": ("n",),
    "robust": ("n", "seed"),
    "edges": ("edges", "agents", "directed"),
    "positions": ("range",),
    "file": (*graph_files.KEYS, "agents", "directed"),
}


def read_graph(scenario: Field, notes: list[str]) -> Graph:
    """Read the graph. One that comes from outside the scenario resolves to the Graph itself."""
    field = scenario.get("graph")
    if hasattr(field.raw, "adjacency"):
        with field.blamed():
            return field.keep(networks.from_networkx(field.raw))
    if not field.given:
        raise field.expected("a graph, such as {kind: circulant, n: 14, k: 5}")
    kind = field.kind(_KEYS)
    field.only("kind", *_KEYS[kind], "positions", "extra_edges")

    if kind == "positions":
        positions = _positions(field.get("positions"), None, notes)
        radio_range = field.get("range").positive()
        with field.blamed():
            graph = generators.within_range(positions, radio_range)
    else:
        graph = _listed(field, notes) if kind in ("edges", "file") else _generated(field, scenario)
        if field.get("positions").given:
            positions = _positions(field.get("positions"), graph.index, notes)
            graph = replace(graph, positions=positions)
    if field.get("extra_edges").given:
        graph = graph.plus(_edges(field.get("extra_edges"), graph.index))
    return field.keep(graph) if kind == "file" else graph


def spelt_out(graph: Graph) -> dict[str, Any]:
    """Return a `graph` key that needs no other file."""
    spelt: dict[str, Any] = {"kind": "edges", "agents": graph.agents, "edges": list(graph.edges())}
    return spelt | {"positions": graph.positions} if graph.positions else spelt


def _generated(field: Field, scenario: Field) -> Graph:
    kind, n = field.raw["kind"], field.get("n").whole(2, limits.AGENTS)
    if kind == "robust":
        leaders = scenario.get("leaders").agents(range(1, n + 1))
        f = scenario.get("f").whole(0)
        seed = field.get("seed", scenario.get("seed", 0).raw).whole(0, limits.WHOLE)
        if len(leaders) <= 2 * f:
            raise scenario.get("leaders").expected(f"at least 2f + 1 = {2 * f + 1} leaders")
        with field.blamed():
            return generators.robust(n, leaders, f, seed)
    k = field.get("k").whole(1, n - 1) if kind == "circulant" else n - 1
    directed = kind == "circulant" and field.get("directed", False).flag()
    with field.blamed():
        return generators.circulant(n, k, directed)


def _listed(field: Field, notes: list[str]) -> Graph:
    declared = field.get("agents")
    agents = set(declared.agents(None)) if declared.given else None
    if field.raw["kind"] == "edges":
        graph = Graph.of(_edges(field.get("edges"), agents), agents or ())
    else:
        graph = graph_files.read_graph_file(field, notes)
        if agents is not None:
            if unknown := [agent for agent in graph.agents if agent not in agents]:
                raise declared.error(f"the file has unknown agents: add {listed(unknown)}")
            graph = graph.plus((), agents)
    return graph if field.get("directed", True).flag() else graph.two_way()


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
    field: Field, known: Collection[AgentId] | None, notes: list[str]
) -> dict[AgentId, Value]:
    positions: dict[AgentId, Value] = {}
    if isinstance(field.raw, str):
        path = field.path()
        with field.blamed():
            positions = points.read_positions(path, notes)
    else:
        dimension = None
        for agent, item in field.by_agent(known).items():
            positions[agent] = item.value(dimension)
            dimension = len(positions[agent])
    if not positions:
        raise field.expected("{agent: [x, y]} for every agent, or the path of a table")
    if known is not None and (odd := set(known) ^ set(positions)):
        raise field.error(f"differs from the graph in {listed(odd)}: give each agent a position")
    return field.keep(positions)
