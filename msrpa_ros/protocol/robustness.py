"""Tests whether a graph is strongly robust, by percolation, in time linear in the edges.

Start from the leaders and keep adding every agent that has at least r in-neighbours already
added. The digraph is strongly r-robust with respect to the leaders (Definition 3 of the paper)
exactly when all get added. Agents are indices here; `sends_to[a]` lists a's out-neighbours.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

#: A digraph, as each agent's out-neighbours by index.
Adjacency = Sequence[Sequence[int]]


class Percolation(NamedTuple):
    """Which followers are reached from the leaders in which round, and which are never reached.

    A follower is reached, or added, once it hears r agents that have already been added.
    """

    #: The followers added in each round.
    layers: list[list[int]]
    #: The followers that were never added, and how many more added in-neighbours each would need.
    lacking: dict[int, int]

    @property
    def safe_eta(self) -> int | None:
        """How many steps a period needs for tracking; None if some follower is never reached.

        That is one step for each layer of followers, and one to update. It holds if the layers were
        found with the r that `find_threshold` gives.
        """
        return None if self.lacking else len(self.layers) + 1


def find_threshold(f: int, tolerance: float | None) -> int:
    """Return the r for which the graph must be strongly r-robust: 2f + 1, or 3f + 1.

    That is the votes that settle a value, and f more that may stay away. A quorum takes f + 1
    votes. With a `tolerance`, a median takes 2f + 1.
    """
    return 2 * f + 1 if tolerance is None else 3 * f + 1


def format_threshold(tolerance: float | None) -> str:
    """Return the formula for the robustness that the graph needs, as text for a message.

    It is "2f + 1", or "3f + 1" if a `tolerance` lets honest leaders differ.
    """
    return "2f + 1" if tolerance is None else "3f + 1"


def find_largest_f(robustness: int, tolerance: float | None) -> int | None:
    """Return the largest f that a graph of this `robustness` withstands; None if not even 0.

    The robustness must be at least 2f + 1, or with a `tolerance` 3f + 1.
    """
    return (robustness - 1) // (2 if tolerance is None else 3) if robustness else None


def percolate(sends_to: Adjacency, leaders: Iterable[int], r: int) -> Percolation:
    """Starting from `leaders`, add in rounds every agent that hears `r` agents already added.

    Return the followers of each round, and those that are never added.

    >>> percolate([[2], [2, 3], [3], [4], []], leaders=[0, 1], r=2)
    Percolation(layers=[[2], [3]], lacking={4: 1})
    """
    needs = [r] * len(sends_to)
    layer = list(leaders)
    for leader in layer:
        needs[leader] = 0
    layers = []
    while layer := spread(sends_to, needs, layer):
        layers.append(sorted(layer))
    return Percolation(layers, {agent: need for agent, need in enumerate(needs) if need > 0})


def spread(sends_to: Adjacency, needs: list[int], added: Iterable[int]) -> list[int]:
    """Count the agents in `added` at their out-neighbours, and return those that now have enough.

    This is one round of `percolate`. `sends_to` lists each agent's out-neighbours by index. `needs`
    has how many more in-neighbours each agent needs, and is lowered in place by one for each edge
    from an agent in `added`.
    """
    satisfied = []
    for sender in added:
        for receiver in sends_to[sender]:
            needs[receiver] -= 1
            if not needs[receiver]:
                satisfied.append(receiver)
    return satisfied


def find_least_length(
    agents: int, edges: Iterable[tuple[float, int, int]], leaders: Iterable[int], r: int
) -> float | None:
    """Return the least length such that edges up to that length make the graph r-robust.

    Return None if not even all edges do. `agents` is how many agents there are, and `edges` are
    (length, sender, receiver), the shortest first. Percolation goes on after each new edge.

    >>> find_least_length(3, [(1.0, 1, 2), (2.0, 0, 1), (5.0, 0, 2)], leaders=[0], r=1)
    2.0
    """
    needs = [r] * agents
    for leader in leaders:
        needs[leader] = 0
    left = agents - needs.count(0)
    sends_to: list[list[int]] = [[] for _ in needs]
    for length, sender, receiver in edges:
        if needs[sender] > 0:
            sends_to[sender].append(receiver)  # it counts once the sender is added
            continue
        needs[receiver] -= 1
        added = [] if needs[receiver] else [receiver]
        while added:
            left -= len(added)
            added = spread(sends_to, needs, added)
        if not left:
            return length
    return None


def find_robustness(sends_to: Adjacency, leaders: Sequence[int]) -> int:
    """Return the largest r for which the graph is strongly r-robust from `leaders`, or 0.

    `sends_to` lists each agent's out-neighbours by index. Starting from the leaders, agents that
    hear r added ones are added. One pass suffices: whoever is added at r is added at any lower r
    too, so whenever nobody more can be added, r is lowered by one.

    >>> find_robustness([[2], [2, 3], [3], []], leaders=[0, 1])
    2
    """
    counts = [0] * len(sends_to)
    added = [False] * len(sends_to)
    # having[k] lists the agents that have ever had exactly k added in-neighbours. By the time that
    # r falls to k, that is enough.
    having: list[list[int]] = [[] for _ in leaders] + [list(leaders)]
    left = len(sends_to)
    for r in range(len(leaders), 0, -1):
        while having[r]:
            agent = having[r].pop()
            if added[agent]:
                continue
            added[agent] = True
            left -= 1
            for receiver in sends_to[agent]:
                if not added[receiver]:
                    count = counts[receiver] = counts[receiver] + 1
                    if count <= r:
                        having[count].append(receiver)
        if not left:
            return r
    return 0
