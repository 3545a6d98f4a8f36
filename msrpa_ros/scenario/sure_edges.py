"""The edges that progress may count on: those that no outage cuts, and that stay in range.

An edge is as long as its two places are apart in the shape where that is most. A turn changes no
distance, and a blend of shapes gives none longer than the longest among them. So an edge that is in
range in every shape stays in range between them.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from msrpa_ros.formats.graph import AgentId, Graph
from msrpa_ros.protocol.links import ANYONE, Links
from msrpa_ros.protocol.robustness import Adjacency
from msrpa_ros.protocol.values import padded
from msrpa_ros.scenario.read_formation import Shapes

#: For rounding: places that are meant to be just in range may be a hair further apart.
_SLACK = 1 + 1e-11

Indices = NDArray[np.intp]


class SureEdges:
    """Agents are indices here. Only outages within the run's `periods` count."""

    def __init__(
        self, graph: Graph, names: Mapping[AgentId, str], links: Links, shapes: Shapes, periods: int
    ) -> None:
        self._graph, self._range, self._shapes = graph, links.range, shapes
        self._names = [names[agent] for agent in graph.agents]
        self.outages = {o[:2] for o in links.outages if o.first <= periods or not periods}

    @cached_property
    def sends_to(self) -> Adjacency:
        if self._range is None and not self.outages:
            return self._graph.sends_to
        return self.within(self._range or np.inf)

    def cut(self, sender: int, receiver: int) -> bool:
        a, b = self._names[sender], self._names[receiver]
        return not self.outages.isdisjoint([(a, b), (a, ANYONE), (ANYONE, b)])

    def lengths(
        self, senders: Sequence[int] | Indices, receivers: int | Indices
    ) -> NDArray[np.float64]:
        """Return the lengths of edges, which need not be in the graph."""
        gaps = (table[senders] - table[receivers] for table in self._tables)
        return np.max([np.linalg.norm(gap, axis=-1) for gap in gaps], axis=0)

    def within(self, reach: float, strays: Sequence[float] | None = None) -> Adjacency:
        """Return the uncut edges that `reach` spans, even if each agent `strays` from its place."""
        senders, receivers, lengths = self._uncut
        if strays is not None:
            lengths = lengths + np.take(strays, senders) + np.take(strays, receivers)
        kept = in_reach(reach, lengths)
        ends = np.searchsorted(senders[kept], np.arange(len(self._names) + 1)).tolist()
        heard = tuple(receivers[kept].tolist())  # the garbage collector would walk lists
        return [heard[start:end] for start, end in pairwise(ends)]

    def shortest_first(self) -> Iterator[tuple[float, int, int]]:
        """Yield the length, the sender and the receiver of each uncut edge, in range or not."""
        senders, receivers, lengths = self._uncut
        order = np.argsort(lengths)
        return zip(
            *(column[order].tolist() for column in (lengths, senders, receivers)), strict=True
        )

    def lengths_between(self, least: float, most: float) -> list[float]:
        """Return the different lengths of the uncut edges, from `least` to `most`."""
        lengths = self._uncut[2]
        return list(np.unique(lengths[(least <= lengths) & in_reach(most, lengths)]).tolist())

    @cached_property
    def _tables(self) -> list[NDArray[np.float64]]:
        agents = self._graph.agents
        return [np.array([padded(s.get(a, ())) for a in agents]) for s in self._shapes.values()]

    @cached_property
    def _uncut(self) -> tuple[Indices, Indices, NDArray[np.float64]]:
        sends_to = self._graph.sends_to
        if self.outages:
            sends_to = [[b for b in out if not self.cut(a, b)] for a, out in enumerate(sends_to)]
        senders, receivers = ends_of(sends_to)
        return senders, receivers, self.lengths(senders, receivers)


def ends_of(sends_to: Adjacency) -> tuple[Indices, Indices]:
    """Return the sender and the receiver of every edge."""
    senders = np.repeat(np.arange(len(sends_to)), list(map(len, sends_to)))
    return senders, np.fromiter(chain.from_iterable(sends_to), np.intp, len(senders))


def in_reach(reach: float, lengths: NDArray[np.float64]) -> NDArray[np.bool_]:
    return lengths <= reach * _SLACK
