"""The directed graph of who sends to whom, and the ids of its agents."""

import numbers
import unicodedata
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from msrpa_ros.errors import InputError, quote
from msrpa_ros.formats import limits
from msrpa_ros.formats.text import WHOLE_NUMBER
from msrpa_ros.protocol.values import Value

#: An agent's id is a whole number or a name.
AgentId = int | str
#: A sender and a receiver.
Edge = tuple[AgentId, AgentId]


def to_agent_id(raw: object) -> AgentId:
    """Return the canonical id for an agent as a user wrote it, or raise InputError.

    >>> to_agent_id("7"), to_agent_id(7.0), to_agent_id(" tb3_0 ")
    (7, 7, 'tb3_0')
    >>> to_agent_id((0, 1))  # a node of networkx's grids
    '(0, 1)'
    """
    if type(raw) is int:
        return raw
    if isinstance(raw, tuple):
        raw = str(tuple(part.item() if hasattr(part, "item") else part for part in raw))
    if isinstance(raw, str):
        name = unicodedata.normalize("NFC", raw.strip())
        if name and name.isprintable():
            return int(name) if WHOLE_NUMBER.fullmatch(name) else name
    elif isinstance(raw, numbers.Integral) and not isinstance(raw, bool):
        return int(raw)
    elif isinstance(raw, numbers.Real) and not isinstance(raw, bool) and float(raw).is_integer():
        return int(float(raw))
    raise InputError(f"{quote(raw)} is not an agent: use a whole number or a printable name")


def sort_agents(agents: Iterable[AgentId]) -> list[AgentId]:
    """Return agents sorted, numbers first, so that their order in a file changes no result."""
    return sorted(agents, key=lambda agent: (isinstance(agent, str), agent))


@dataclass(frozen=True)
class Graph:
    """The directed graph of which agent sends to which. It has no self-loops.

    `agents` is sorted. `sends_to[i]` lists the receivers of `agents[i]`, as rising indices into
    `agents`.
    """

    agents: list[AgentId]
    sends_to: list[list[int]]
    #: Where each agent is, if the graph's source says so. Otherwise this is empty.
    positions: Mapping[AgentId, Value] = field(default_factory=dict)

    @classmethod
    def from_edges(cls, edges: Iterable[Edge], agents: Iterable[AgentId] = ()) -> "Graph":
        """Build a graph from edges (sender, receiver), and further agents that may have no edge."""
        receivers: dict[AgentId, list[AgentId]] = {agent: [] for agent in agents}
        for sender, receiver in edges:
            receivers.setdefault(sender, []).append(receiver)
        return cls.from_adjacency(receivers)

    @classmethod
    def from_adjacency(cls, receivers: Mapping[AgentId, Iterable[AgentId]]) -> "Graph":
        """Build a graph from each sender's receivers. Refuse self-loops, and too large a graph."""
        agents = sort_agents(set(receivers).union(*receivers.values()))
        index = {agent: number for number, agent in enumerate(agents)}.__getitem__
        sends_to = [sorted(set(map(index, receivers.get(agent, ())))) for agent in agents]
        check_size(len(agents), sum(map(len, sends_to)))
        for number, listeners in enumerate(sends_to):
            if number in listeners:
                raise reject_self_loop(agents[number])
        return cls(agents, sends_to)

    @cached_property
    def index(self) -> dict[AgentId, int]:
        """The index of each agent in `agents`."""
        return {agent: number for number, agent in enumerate(self.agents)}

    @cached_property
    def hears(self) -> list[list[int]]:
        """The in-neighbours of each agent, as sorted indices into the graph's list `agents`."""
        hears: list[list[int]] = [[] for _ in self.agents]
        for sender, receivers in enumerate(self.sends_to):
            for receiver in receivers:
                hears[receiver].append(sender)
        return hears

    def senders(self, agent: AgentId) -> list[AgentId]:
        """Return the agents that send to `agent`: its in-neighbours."""
        return [self.agents[number] for number in self.hears[self.index[agent]]]

    def receivers(self, agent: AgentId) -> list[AgentId]:
        """Return the agents that `agent` sends to: its out-neighbours."""
        return [self.agents[number] for number in self.sends_to[self.index[agent]]]

    def edges(self) -> Iterator[Edge]:
        """Yield every edge as (sender, receiver), sorted by sender and then by receiver."""
        for sender, receivers in zip(self.agents, self.sends_to, strict=True):
            for receiver in receivers:
                yield sender, self.agents[receiver]

    def has(self, sender: AgentId, receiver: AgentId) -> bool:
        """Tell whether the graph has an edge from `sender` to `receiver`."""
        receivers, wanted = self.sends_to[self.index[sender]], self.index[receiver]
        place = bisect_left(receivers, wanted)
        return receivers[place : place + 1] == [wanted]

    def copy_with(self, edges: Iterable[Edge], agents: Iterable[AgentId] = ()) -> "Graph":
        """Return a copy of the graph with further edges and agents."""
        grown = Graph.from_edges([*self.edges(), *edges], [*self.agents, *agents])
        return replace(grown, positions=self.positions)

    def to_two_way(self) -> "Graph":
        """Return a copy of the graph in which every edge also goes the other way."""
        both = [sorted({*out, *into}) for out, into in zip(self.sends_to, self.hears, strict=True)]
        check_size(len(self.agents), sum(map(len, both)))
        return replace(self, sends_to=both)


def check_size(agents: int, edges: int) -> None:
    """Raise InputError if a graph with so many agents or edges would be too large to accept.

    The limits are `AGENTS` and `EDGES` in limits.py. Pass 0 for a count that is not known yet.
    """
    for count, limit, what in ((agents, limits.AGENTS, "agents"), (edges, limits.EDGES, "edges")):
        if count > limit:
            raise InputError(f"{count:,} {what} are past the limit of {limit:,}: use fewer")


def reject_self_loop(agent: AgentId) -> InputError:
    """Return the error to raise for an edge from `agent` to itself."""
    return InputError(f"self-loop: agent {agent} sends to itself: remove that edge")
