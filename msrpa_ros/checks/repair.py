"""Few edges that make a graph strongly (2f+1)-robust, or with a tolerance (3f+1)-robust.

Whenever percolation stalls, one unreached follower is given the in-neighbours that it lacks,
and percolation goes on. Choosing whom is a form of target set selection, so the choice is
greedy: whoever unlocks most followers for each new edge. Edges that later choices have made
needless are then dropped.
"""

import heapq
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

from msrpa_ros.errors import InputError, quote
from msrpa_ros.formats.graph import Edge
from msrpa_ros.protocol.robustness import Adjacency, percolate, spread
from msrpa_ros.scenario.load import as_scenario, revised
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.plain import live_keys
from msrpa_ros.scenario.sure_edges import in_reach

#: Edge visits that looking ahead, and then dropping edges, may each cost.
_EFFORT = 20_000_000


def suggest_edges(scenario: Scenario | str | Path) -> list[Edge]:
    """Propose edges (sender, receiver) that make the graph robust enough for the scenario's f.

    Short edges are preferred where `positions` or `offsets` are known. No edge is proposed that
    would let a follower hear more than f of the scenario's adversaries, and none that would be out
    of range or cut by an outage.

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
        raise InputError(f"got {quote(edges)} as edges: give a list of (sender, receiver)")
    keys = live_keys(scenario)
    if edges := list(edges):
        keys["graph"]["extra_edges"] = [*keys["graph"].get("extra_edges", []), *edges]
    mended = revised(scenario, keys | {"eta": "auto"}, replaced=())
    if scenario.realtime or scenario.eta >= mended.eta:
        return revised(scenario, keys, replaced=())
    return mended


def _usable(scenario: Scenario) -> Adjacency:
    """Return the sure edges that stay in range even where the leaders differ."""
    sure, reach = scenario.sure_edges, scenario.links.range
    return sure.within(reach - scenario.error_bound) if reach else sure.sends_to


class _Greedy:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, graph = scenario, scenario.graph
        self._sends_to = _usable(scenario)
        self._liars = {graph.index[agent] for agent in scenario.adversaries}
        self._needs = [scenario.threshold] * len(graph.agents)
        self._reached = scenario.leader_indices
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
                agent = self._next_in(queue)
            senders = self._senders(agent)
            if not senders:
                raise InputError(f"no edges can help: {self._obstacle(agent)}")
            yield from ((sender, agent) for sender in senders)
            needs[agent] = 0
            added = [agent, *_cascade(self._sends_to, needs, [agent])]
            self._reached += added
            for helped in {b for a in added for b in self._sends_to[a] if needs[b] > 0}:
                heapq.heappush(queue, self._rank(helped))

    def _next_in(self, queue: list[tuple[int, int, int]]) -> int:
        """Take the first unreached agent that edges can help, or else the first of all."""
        passed = []
        while queue:
            rank = heapq.heappop(queue)
            if self._needs[rank[-1]] > 0:
                passed.append(rank)
                if self._senders(rank[-1]):
                    break
        else:
            return passed[0][-1]
        for rank in passed[:-1]:
            heapq.heappush(queue, rank)
        return passed[-1][-1]

    def _obstacle(self, agent: int) -> str:
        who = f"agent {self._scenario.agents[agent]}"
        if len(self._candidates(agent)) >= self._needs[agent]:
            return (
                f"{who} would have to hear more than f adversaries: more honest leaders are needed"
            )
        if not self._scenario.links.range:
            return f"outages cut {who} off from too many others: remove them, or lower f"
        return f"{who} has too few others in range: raise links.range, or move the places closer"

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
        senders = heapq.nsmallest(
            need,
            self._candidates(agent),
            key=lambda sender: (sender in self._liars, self._distance(sender, agent)),
        )
        if len(senders) < need:
            return []
        lying = self._liars.intersection(senders)
        if lying and agent not in self._liars:
            return senders if len(lying | (heard & self._liars)) <= self._scenario.f else []
        return senders

    def _candidates(self, agent: int) -> list[int]:
        """Return the reached agents from which a new edge to `agent` would be sure."""
        scenario, sure = self._scenario, self._scenario.sure_edges
        reached, heard = self._reached, set(scenario.graph.hears[agent])
        if reach := scenario.links.range:
            near = in_reach(reach - scenario.error_bound, sure.lengths(reached, agent))
            reached = [reached[index] for index in near.nonzero()[0]]
        if sure.outages:
            reached = [sender for sender in reached if not sure.cut(sender, agent)]
        # Without positions any will do, and the first reached keep the layers few.
        enough = None if self._places else self._needs[agent] + len(heard) + len(self._liars)
        return [sender for sender in reached[:enough] if sender not in heard]

    def _distance(self, a: int, b: int) -> float:
        return math.dist(self._places[a], self._places[b]) if self._places else 0.0


def _cascade(sends_to: Adjacency, needs: list[int], added: list[int]) -> list[int]:
    reached = []
    while added := spread(sends_to, needs, added):
        reached += added
    return reached


def _without_needless(scenario: Scenario, edges: list[tuple[int, int]]) -> list[tuple[int, int]]:
    sends_to = [list(receivers) for receivers in _usable(scenario)]
    if len(edges) * (len(sends_to) + sum(map(len, sends_to))) > _EFFORT:
        return edges
    leaders = scenario.leader_indices
    for sender, receiver in edges:
        sends_to[sender].append(receiver)
    kept = []
    for sender, receiver in reversed(edges):  # a follower's longest edge comes last
        sends_to[sender].remove(receiver)
        if percolate(sends_to, leaders, scenario.threshold).lacking:
            sends_to[sender].append(receiver)
            kept.append((sender, receiver))
    return kept[::-1]
