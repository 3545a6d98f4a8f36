"""Finds few edges that make a graph strongly (2f+1)-robust, or with a tolerance (3f+1)-robust.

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
from msrpa_ros.protocol.robustness import Adjacency, spread
from msrpa_ros.scenario.load import amend_scenario, as_scenario
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.read_links import is_in_reach

#: The most visits to edges that looking ahead, and then dropping needless edges, may each cost.
_EFFORT_VISITS = 20_000_000


def suggest_edges(scenario: Scenario | str | Path) -> list[Edge]:
    """Propose edges that make the graph robust enough for the scenario's f.

    Short edges are preferred where `positions` or `offsets` are known. No edge is proposed that
    would let a follower hear more than f of the scenario's adversaries, and none that would be out
    of range or cut by an outage.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or a bundled scenario's name.

    Returns:
        The edges to add, each as (sender, receiver). They are few, but not always the fewest
        possible. The list is empty if the graph is robust enough already.

    Raises:
        InputError: If the scenario cannot be loaded, or if no edges can help, as when there are too
            few leaders.

    >>> from msrpa_ros import make_scenario
    >>> ring = {"kind": "circulant", "n": 6, "k": 2, "directed": True}
    >>> suggest_edges(make_scenario(graph=ring, leaders=[1, 2, 3], f=1))
    [(1, 4), (1, 5), (1, 6)]
    """
    scenario = as_scenario(scenario)
    if (lacking := scenario.threshold - len(scenario.leaders)) > 0:
        raise InputError(
            f"no edges can help: f = {scenario.f} takes {scenario.threshold} leaders, so "
            f"{lacking} more leaders are needed, or a lower f"
        )
    # An edge must stay in range even where the leaders' disagreement lengthens it.
    sure, reach = scenario.sure_edges, scenario.links.range
    usable = sure.select_within(reach - scenario.error_bound) if reach else sure.sends_to
    edges = _drop_needless(scenario, usable, list(_GreedySearch(scenario, usable).add_edges()))
    return [(scenario.agents[sender], scenario.agents[receiver]) for sender, receiver in edges]


def repaired(scenario: Scenario | str | Path, edges: Iterable[Edge]) -> Scenario:
    """Return a copy of the scenario with more edges, and with `eta: auto` if its own is too low.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or a bundled scenario's name.
        edges: The edges to add, each as (sender, receiver), such as those of `suggest_edges`.

    Returns:
        A new `Scenario`.

    Raises:
        InputError: If the scenario cannot be loaded, or an edge does not join two of its agents.

    >>> from msrpa_ros import check, make_scenario
    >>> weak = make_scenario(graph={"kind": "circulant", "n": 8, "k": 2}, leaders=[1, 2, 3], f=1)
    >>> check(weak).guaranteed, check(repaired(weak, suggest_edges(weak))).guaranteed
    (False, True)
    """
    scenario = as_scenario(scenario)
    if isinstance(edges, str) or not isinstance(edges, Iterable):
        raise InputError(f"got {quote(edges)} as edges: give a list of (sender, receiver)")
    edges = list(edges)
    change = {"graph": {"extra_edges": edges}} if edges else {}
    with_auto = amend_scenario(scenario, {**change, "eta": "auto"})
    if scenario.realtime or scenario.eta >= with_auto.eta:
        return amend_scenario(scenario, change)
    return with_auto


class _GreedySearch:
    """Chooses new edges, for one follower at a time, until the leaders' value reaches everyone.

    Agents go by their indices. `sends_to` lists each agent's receivers, over those of the existing
    edges that are sure to be there.
    """

    def __init__(self, scenario: Scenario, sends_to: Adjacency) -> None:
        self._scenario, self._sends_to, graph = scenario, sends_to, scenario.graph
        self._liars = {graph.index[agent] for agent in scenario.adversaries}
        #: How many more reached in-neighbours each agent needs. At most 0 once it is reached.
        self._needs = [scenario.threshold] * len(graph.agents)
        #: The agents reached so far, in the order in which they were reached.
        self._reached = self._mark_reached(self._needs, scenario.leader_indices)
        known = graph.positions or scenario.offsets
        self._places = (
            [known.get(a) or scenario.get_offset(a) for a in graph.agents] if known else []
        )

    def add_edges(self) -> Iterator[tuple[int, int]]:
        """Yield new edges, as (sender, receiver), until the leaders' value reaches every follower.

        Raise InputError if some follower cannot be given the edges that it needs.
        """
        needs = self._needs
        size = len(needs) + sum(map(len, self._scenario.graph.sends_to))
        queue = sorted(self._rank(agent) for agent, need in enumerate(needs) if need > 0)  # a heap
        while unreached := len(needs) - len(self._reached):
            order: Iterable[int] = (heapq.heappop(queue)[-1] for _ in range(len(queue)))
            if unreached**2 * size <= _EFFORT_VISITS:  # few enough are left to look ahead
                order = sorted((a for a, need in enumerate(needs) if need > 0), key=self._weigh)
            skipped = []
            for agent in (a for a in order if needs[a] > 0):
                if senders := self._choose_senders(agent):
                    break
                skipped.append(agent)
            else:
                raise InputError(f"no edges can help: {self._explain_failure(skipped[0])}")
            yield from ((sender, agent) for sender in senders)
            added = self._mark_reached(needs, [agent])
            self._reached += added
            helped = {b for a in added for b in self._sends_to[a] if needs[b] > 0}
            for waiting in helped.union(skipped):
                heapq.heappush(queue, self._rank(waiting))

    def _mark_reached(self, needs: list[int], agents: list[int]) -> list[int]:
        """Record that the leaders' value has reached `agents`, and let it spread on from them.

        `needs` says how many more in-neighbours with the value each agent needs, and is updated in
        place. Return `agents` and all the others that the value reaches as a result.
        """
        reached = list(agents)
        for agent in agents:
            needs[agent] = 0
        while agents := spread(self._sends_to, needs, agents):
            reached += agents
        return reached

    def _explain_failure(self, agent: int) -> str:
        """Return a sentence on why no new edges bring `agent` the leaders' value, with a fix."""
        who = f"agent {self._scenario.agents[agent]}"
        if len(self._list_candidates(agent)) >= self._needs[agent]:
            fix = "more honest leaders are needed"
            return f"{who} would have to hear more than f adversaries: {fix}"
        if not self._scenario.links.range:
            return f"outages cut {who} off from too many others: remove them, or lower f"
        return f"{who} has too few others in range: raise links.range, or move the places closer"

    def _rank(self, agent: int) -> tuple[int, int, int]:
        """Return a cheap sort key that decides which follower is given new edges next.

        Whoever lacks the fewest in-neighbours comes first, and then whoever sends to the most
        agents. The key's last item is `agent` itself.
        """
        return self._needs[agent], -len(self._sends_to[agent]), agent

    def _weigh(self, agent: int) -> tuple[float, float]:
        """Return a sort key for how costly it is to give `agent` its missing in-neighbours next.

        The first item is the number of new edges, divided by how many missing in-neighbours they
        make up for in the whole swarm once the leaders' value spreads on from `agent`. The second
        is the new edges' total length, which breaks ties.
        """
        needs = list(self._needs)
        self._mark_reached(needs, [agent])
        spared = sum(max(a, 0) - max(b, 0) for a, b in zip(self._needs, needs, strict=True))
        length = sum(self._measure(sender, agent) for sender in self._choose_senders(agent))
        return self._needs[agent] / spared, length

    def _choose_senders(self, agent: int) -> list[int]:
        """Choose the new in-neighbours that `agent` needs to be sure of getting the leaders' value.

        Honest agents are preferred, and then near ones. Return [] if too few are available, or if
        `agent` is honest and would then hear more than f liars.
        """
        need, liars, candidates = self._needs[agent], self._liars, self._list_candidates(agent)
        senders = heapq.nsmallest(need, candidates, lambda a: (a in liars, self._measure(a, agent)))
        if agent not in liars and not liars.isdisjoint(senders):
            heard = {*senders, *self._scenario.graph.hears[agent]}
            if len(heard & liars) > self._scenario.f:
                return []
        return senders if len(senders) == need else []

    def _list_candidates(self, agent: int) -> list[int]:
        """Return agents that could become new in-neighbours of `agent`.

        The leaders' value already reaches each of them. Each is in radio range of `agent`, and no
        outage in the scenario would cut the new edge.
        """
        scenario, sure = self._scenario, self._scenario.sure_edges
        reached, heard = self._reached, set(scenario.graph.hears[agent])
        if reach := scenario.links.range:
            near = is_in_reach(reach - scenario.error_bound, sure.measure(reached, agent))
            reached = [reached[index] for index in near.nonzero()[0]]
        if sure.outages:
            reached = [sender for sender in reached if not sure.is_cut(sender, agent)]
        # Without positions any will do, and the first reached keep the layers few.
        enough = None if self._places else self._needs[agent] + len(heard) + len(self._liars)
        return [sender for sender in reached[:enough] if sender not in heard]

    def _measure(self, a: int, b: int) -> float:
        """Return the distance between two agents' positions or offsets; 0 if there are none."""
        return math.dist(self._places[a], self._places[b]) if self._places else 0.0


def _drop_needless(
    scenario: Scenario, usable: Adjacency, edges: list[tuple[int, int]]
) -> list[tuple[int, int]]:
    """Return the proposed `edges`, less those without which the leaders' value still reaches all.

    `usable` lists each agent's receivers over the existing edges. If testing each proposed edge
    would take too long, all are kept.
    """
    if len(edges) * (len(usable) + sum(map(len, usable))) > _EFFORT_VISITS:
        return edges
    sends_to = [list(receivers) for receivers in usable]
    for sender, receiver in edges:
        sends_to[sender].append(receiver)
    for sender, receiver in reversed(edges):  # a follower's longest edge comes last
        sends_to[sender].remove(receiver)
        if scenario.percolate(sends_to).lacking:
            sends_to[sender].append(receiver)
    return [(sender, receiver) for sender, receiver in edges if receiver in sends_to[sender]]
