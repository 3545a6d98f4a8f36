"""Few edges that make a graph strongly (2f+1)-robust, or with a tolerance (3f+1)-robust.

Whenever percolation stalls, one unreached follower is given the in-neighbours that it lacks,
and percolation goes on. Choosing whom is a form of target set selection, so the choice is
greedy: whoever unlocks most followers for each new edge. Edges that later choices have made
needless are then dropped.
"""

import heapq
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from msrpa_ros.errors import InputError, shown
from msrpa_ros.formats.graph import Edge
from msrpa_ros.protocol.robustness import Adjacency, percolate, spread
from msrpa_ros.scenario.load import as_scenario, read_scenario
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.storage import live_keys

#: Edge visits that looking ahead, and then dropping edges, may each cost.
_EFFORT = 20_000_000


def suggest_edges(scenario: Scenario | str | Path) -> list[Edge]:
    """Propose edges (sender, receiver) that make the graph robust enough for the scenario's f.

    Short edges are preferred where `positions` or `offsets` are known. No edge is proposed that
    would let a follower hear more than f of the scenario's adversaries.

    >>> from msrpa_ros import make_scenario
    >>> ring = {"kind": "circulant", "n": 6, "k": 2, "directed": True}
    >>> suggest_edges(make_scenario(graph=ring, leaders=[1, 2, 3], f=1))
    [(1, 4), (1, 5), (1, 6)]
    """
    scenario = as_scenario(scenario)
    r = scenario.threshold
    if len(scenario.leaders) < r:
        raise InputError(
            f"no edges can help: f = {scenario.f} takes {r} leaders, so "
            f"{r - len(scenario.leaders)} more leaders are needed, or a lower f"
        )
    edges = _without_needless(scenario, list(_Greedy(scenario).edges()))
    return [(scenario.agents[sender], scenario.agents[receiver]) for sender, receiver in edges]


def repaired(scenario: Scenario | str | Path, edges: Iterable[Edge]) -> Scenario:
    """Return the scenario with `edges` added, and `eta: auto` if its own is then too low."""
    scenario = as_scenario(scenario)
    if isinstance(edges, str) or not isinstance(edges, Iterable):
        raise InputError(f"got {shown(edges)} as edges: give a list of (sender, receiver)")
    keys = live_keys(scenario)
    if edges := list(edges):
        keys["graph"]["extra_edges"] = [*keys["graph"].get("extra_edges", []), *edges]
    mended = read_scenario(keys | {"eta": "auto"}, scenario.name, scenario.name, Path.cwd())
    if scenario.realtime or scenario.eta >= mended.eta:
        mended = read_scenario(keys, scenario.name, scenario.name, Path.cwd())
    return replace(mended, notes=scenario.notes)


class _Greedy:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, graph = scenario, scenario.graph
        self._sends_to = graph.sends_to
        self._liars = {graph.index[agent] for agent in scenario.adversaries}
        self._needs = [scenario.threshold] * len(graph.agents)
        self._reached = [graph.index[leader] for leader in scenario.leaders]
        for leader in self._reached:
            self._needs[leader] = 0
        self._places = None
        if graph.positions or scenario.offsets:
            place = graph.positions.__getitem__ if graph.positions else scenario.offset
            self._places = [place(agent) for agent in graph.agents]
        self._reached += _cascade(self._sends_to, self._needs, self._reached)
        self._size = len(graph.agents) + sum(map(len, graph.sends_to))

    def edges(self) -> Iterator[tuple[int, int]]:
        needs = self._needs
        queue = [self._rank(agent) for agent, need in enumerate(needs) if need > 0]
        heapq.heapify(queue)
        while len(self._reached) < len(needs):
            unreached = len(needs) - len(self._reached)
            if unreached**2 * self._size <= _EFFORT:
                candidates = sorted((a for a, need in enumerate(needs) if need > 0), key=self._cost)
                agent = next((a for a in candidates if self._senders(a)), candidates[0])
            else:
                while needs[agent := heapq.heappop(queue)[-1]] <= 0:
                    pass
            senders = self._senders(agent)
            if not senders:
                raise InputError(
                    f"no edges can help: agent {self._scenario.agents[agent]} would have to hear "
                    "more than f adversaries: more honest leaders are needed"
                )
            yield from ((sender, agent) for sender in senders)
            needs[agent] = 0
            added = [agent, *_cascade(self._sends_to, needs, [agent])]
            self._reached += added
            for helped in {b for a in added for b in self._sends_to[a] if needs[b] > 0}:
                heapq.heappush(queue, self._rank(helped))

    def _rank(self, agent: int) -> tuple[int, int, int]:
        """Without looking ahead: whoever lacks least, then whoever sends to most."""
        return self._needs[agent], -len(self._sends_to[agent]), agent

    def _cost(self, agent: int) -> tuple[float, float]:
        """Edges spent for each that others are spared; then the edges' length."""
        needs = list(self._needs)
        needs[agent] = 0
        _cascade(self._sends_to, needs, [agent])
        spared = sum(max(a, 0) - max(b, 0) for a, b in zip(self._needs, needs, strict=True))
        length = sum(self._distance(sender, agent) for sender in self._senders(agent))
        return self._needs[agent] / spared, length

    def _senders(self, agent: int) -> list[int]:
        """Choose the reached agents that `agent` lacks: honest first, then near."""
        need, heard = self._needs[agent], set(self._scenario.graph.hears[agent])
        # Without positions any will do, and the first reached keep the layers few.
        enough = None if self._places else need + len(heard) + len(self._liars)
        senders = heapq.nsmallest(
            need,
            (sender for sender in self._reached[:enough] if sender not in heard),
            key=lambda sender: (sender in self._liars, self._distance(sender, agent)),
        )
        lying = self._liars.intersection(senders)
        if lying and agent not in self._liars:
            return senders if len(lying | (heard & self._liars)) <= self._scenario.f else []
        return senders

    def _distance(self, a: int, b: int) -> float:
        return math.dist(self._places[a], self._places[b]) if self._places else 0.0


def _cascade(sends_to: Adjacency, needs: list[int], added: list[int]) -> list[int]:
    reached = []
    while added := spread(sends_to, needs, added):
        reached += added
    return reached


def _without_needless(scenario: Scenario, edges: list[tuple[int, int]]) -> list[tuple[int, int]]:
    sends_to = [list(receivers) for receivers in scenario.graph.sends_to]
    if len(edges) * (len(sends_to) + sum(map(len, sends_to))) > _EFFORT:
        return edges
    leaders = [scenario.graph.index[leader] for leader in scenario.leaders]
    for sender, receiver in edges:
        sends_to[sender].append(receiver)
    kept = []
    for sender, receiver in reversed(edges):  # a follower's longest edge comes last
        sends_to[sender].remove(receiver)
        if percolate(sends_to, leaders, scenario.threshold).lacking:
            sends_to[sender].append(receiver)
            kept.append((sender, receiver))
    return kept[::-1]
