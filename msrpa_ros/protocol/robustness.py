"""Strong robustness, decided by percolation in time linear in the edges.

Start from the leaders and keep adding every agent that has at least r in-neighbours already
added. The digraph is strongly r-robust with respect to the leaders (Definition 3 of the paper)
exactly when all get added. Agents are indices here; `sends_to[a]` lists a's out-neighbours.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

Adjacency = Sequence[Sequence[int]]


@dataclass(frozen=True)
class Percolation:
    #: The followers added in each round.
    layers: list[list[int]]
    #: Those never added, and how many added in-neighbours each lacks.
    lacking: dict[int, int]

    @property
    def safe_eta(self) -> int | None:
        """Steps a period that suffice, if r is the `threshold`: one a layer, one to update."""
        return None if self.lacking else len(self.layers) + 1


def threshold(f: int, tolerance: float | None) -> int:
    """Return the r that tracking takes: the votes that settle a value, and f that stay away."""
    return 2 * f + 1 if tolerance is None else 3 * f + 1


def formula(tolerance: float | None) -> str:
    """Spell the `threshold` for a message."""
    return "2f + 1" if tolerance is None else "3f + 1"


def largest_f(robustness: int, tolerance: float | None) -> int | None:
    """Return the largest f whose `threshold` is at most `robustness`."""
    return (robustness - 1) // (2 if tolerance is None else 3) if robustness else None


def percolate(sends_to: Adjacency, leaders: Iterable[int], r: int) -> Percolation:
    """Percolate from `leaders` with threshold `r`.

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
    """Count the `added` toward their out-neighbours' `needs`; return those now satisfied."""
    satisfied = []
    for sender in added:
        for receiver in sends_to[sender]:
            needs[receiver] -= 1
            if not needs[receiver]:
                satisfied.append(receiver)
    return satisfied


def least_length(
    agents: int, edges: Iterable[tuple[float, int, int]], leaders: Iterable[int], r: int
) -> float | None:
    """Return the least length such that percolation over the edges up to it reaches everyone.

    `edges` are (length, sender, receiver), the shortest first. Each lets percolation go on.

    >>> least_length(3, [(1.0, 1, 2), (2.0, 0, 1), (5.0, 0, 2)], leaders=[0], r=1)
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


def max_robustness(sends_to: Adjacency, leaders: Sequence[int]) -> int:
    """Return the largest r for which percolation reaches every follower.

    One pass suffices: whoever is added at r is added at any lower threshold too, so whenever
    percolation stalls, r is lowered by one and it goes on.

    >>> max_robustness([[2], [2, 3], [3], []], leaders=[0, 1])
    2
    """
    r = len(leaders)
    counts = [0] * len(sends_to)
    added = [False] * len(sends_to)
    # Who has ever had exactly this many; by the time that r falls to it, that is enough.
    having: list[list[int]] = [[] for _ in range(r)] + [list(leaders)]
    left = len(sends_to)
    while r:
        ready = having[r]
        while ready:
            agent = ready.pop()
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
            break
        r -= 1
    return r
