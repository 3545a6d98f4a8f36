"""Reads a scenario's `links`, and works out which edges are sure to be there despite them.

A *sure* edge is one that no outage cuts, and that stays within the radio range. Only those can be
counted on to carry the leaders' value.

The length of an edge is the distance between its two agents' places, in the shape where they are
furthest apart. A turn changes no distance, and a blend of shapes gives none longer than the longest
among them. So an edge that is in range in every shape stays in range between them.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from msrpa_ros.errors import list_some
from msrpa_ros.formats import limits
from msrpa_ros.formats.graph import AgentId, Graph
from msrpa_ros.protocol.links import ANYONE, Links, Outage
from msrpa_ros.protocol.robustness import Adjacency
from msrpa_ros.protocol.values import pad
from msrpa_ros.scenario.fields import Field
from msrpa_ros.scenario.names import to_ros_name
from msrpa_ros.scenario.read_formation import Shapes

KEYS = ("loss", "outages", "range")
#: A factor on the range, for rounding: places meant to be just in range may be a hair beyond it.
_SLACK = 1 + 1e-11

Indices = NDArray[np.intp]
Lengths = NDArray[np.float64]


def read_links(field: Field, graph: Graph, seed: int) -> Links:
    """Read the scenario's `links`, which says when messages between agents fail to arrive.

    It gives the chance of loss, the outages and the radio range, or is a user's function that
    decides instead. `seed` makes the random losses repeatable.
    """
    if callable(field.raw):
        return Links(function=field.keep(field.raw))
    field.allow_only(*KEYS)
    outages = []
    for item in field.get("outages", []).as_list("outages, such as {agent: 7, from: 5, to: 9}"):
        item.allow_only("agent", "edge", "from", "to")
        first = item.get("from", 1).as_int(1)
        last = item.get("to", limits.COUNT).as_int(first)
        if item.get("agent").given == item.get("edge").given:
            raise item.ask_for("either `agent` or `edge`")
        if item.get("agent").given:
            name = to_ros_name(item.get("agent").as_agent(graph.index))
            outages += [Outage(name, ANYONE, first, last), Outage(ANYONE, name, first, last)]
            continue
        sender, receiver = item.get("edge").as_edge(graph.index)
        if not graph.has(sender, receiver):
            heard_by = list_some(graph.receivers(sender))
            raise item.get("edge").ask_for(f"an edge of the graph: {sender} sends to {heard_by}")
        outages.append(Outage(to_ros_name(sender), to_ros_name(receiver), first, last))
    loss = field.get("loss", 0).as_number(0, 1)
    return Links(loss, tuple(outages), seed, field.read_optional("range", Field.as_positive))


class SureEdges:
    """The edges of a graph that no outage cuts and that stay in radio range, and their lengths.

    An edge's length is the distance between its agents' places, in the shape where they are
    furthest apart. Agents are given as indices into `graph.agents`. An outage counts only if it
    begins within the run's `periods`, of which 0 means an endless run.
    """

    def __init__(
        self, graph: Graph, names: Mapping[AgentId, str], links: Links, shapes: Shapes, periods: int
    ) -> None:
        self._graph, self._range, self._shapes = graph, links.range, shapes
        self._names = [names[agent] for agent in graph.agents]
        #: The ROS names of the sender and the receiver in each outage that counts.
        self.outages = {o[:2] for o in links.outages if o.first <= periods or not periods}

    @cached_property
    def sends_to(self) -> Adjacency:
        """Each agent's receivers, as indices, over the edges that no outage or radio range cuts."""
        if self._range is None and not self.outages:
            return self._graph.sends_to
        return self.select_within(self._range or np.inf)

    def is_cut(self, sender: int, receiver: int) -> bool:
        """Tell whether an outage stops messages from `sender` to `receiver` at some time."""
        a, b = self._names[sender], self._names[receiver]
        return not self.outages.isdisjoint([(a, b), (a, ANYONE), (ANYONE, b)])

    def measure(self, senders: Sequence[int] | Indices, receivers: int | Indices) -> Lengths:
        """Return the metres from each sender's place in the formation to its receiver's.

        Each distance is the longest in any of the formation's shapes. Agents are given as indices,
        and the pairs need not be edges of the graph.
        """
        gaps = (offsets[senders] - offsets[receivers] for offsets in self._offsets)
        return np.max([np.linalg.norm(gap, axis=-1) for gap in gaps], axis=0)

    def select_within(self, reach: float, strays: Sequence[float] | None = None) -> Adjacency:
        """Return each agent's receivers, over edges of up to `reach` metres that no outage cuts.

        Agents are given as indices. `strays` says how many metres each agent may be from its place
        in the formation, which lengthens its edges.
        """
        senders, receivers, lengths = self.uncut
        if strays is not None:
            lengths = lengths + np.take(strays, senders) + np.take(strays, receivers)
        kept = is_in_reach(reach, lengths)
        ends = np.searchsorted(senders[kept], np.arange(len(self._names) + 1)).tolist()
        heard = tuple(receivers[kept].tolist())  # the garbage collector would walk lists
        return [heard[start:end] for start, end in pairwise(ends)]

    def sort_by_length(self) -> Iterator[tuple[float, int, int]]:
        """Yield (metres, sender, receiver) for each edge that no outage cuts, shortest first.

        Edges beyond the radio range are included. Agents are given as indices.
        """
        senders, receivers, lengths = self.uncut
        order = np.argsort(lengths)
        columns = (column[order].tolist() for column in (lengths, senders, receivers))
        return zip(*columns, strict=True)

    @cached_property
    def uncut(self) -> tuple[Indices, Indices, Lengths]:
        """All edges that no outage cuts, as three arrays: senders, receivers and lengths.

        Agents are given as indices. A length is the most metres between the two agents' places.
        """
        sends_to = self._graph.sends_to
        if self.outages:
            sends_to = [[b for b in out if not self.is_cut(a, b)] for a, out in enumerate(sends_to)]
        senders, receivers = to_edge_arrays(sends_to)
        return senders, receivers, self.measure(senders, receivers)

    @cached_property
    def _offsets(self) -> list[NDArray[np.float64]]:
        """For each shape of the formation, an array of each agent's offset as x, y and z."""
        agents = self._graph.agents
        return [np.array([pad(s.get(a, ())) for a in agents]) for s in self._shapes.values()]


def to_edge_arrays(sends_to: Adjacency) -> tuple[Indices, Indices]:
    """Turn each agent's list of receivers into two arrays: every edge's sender and its receiver."""
    senders = np.repeat(np.arange(len(sends_to)), list(map(len, sends_to)))
    return senders, np.fromiter(chain.from_iterable(sends_to), np.intp, len(senders))


def is_in_reach(reach: float, lengths: Lengths) -> NDArray[np.bool_]:
    """Tell for each of `lengths` whether it is at most `reach`, allowing for rounding."""
    return lengths <= reach * _SLACK
