"""The simulator's shortcut for W-MSR and averaging: all honest followers take a step at once.

It calls the same `refine` as each follower would, on arrays that hold them all. The result is the
same bit for bit. Without it, `compare` took 4 times as long on the paper's swarm, and 72 times as
long on 200 agents.
"""

from collections.abc import Callable, Collection
from functools import cached_property
from itertools import repeat

import numpy

from msrpa_ros.errors import RunError
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.protocol.averaging import Average
from msrpa_ros.protocol.rule import RuleFollower
from msrpa_ros.protocol.values import approach
from msrpa_ros.scenario.model import FOLLOWER, LEADER, Scenario

#: The indices of a sender and a receiver.
Edge = tuple[int, int]
#: Tells from a sender's and a receiver's index whether their message of this step is lost.
Loses = Callable[[int, int], bool]


class Crowd:
    """Runs W-MSR or plain averaging for all honest followers at once, in numpy arrays, for speed.

    It delivers the messages from honest agents to honest followers itself. The caller must deliver
    those to and from the `liars`, between the ordinary agent objects in the attribute `agents`. An
    agent is named by its index in the scenario's list.
    """

    def __init__(self, scenario: Scenario, rule: Average, liars: list[int]) -> None:
        self._scenario, self._rule, graph = scenario, rule, scenario.graph
        beside = (a for liar in liars for a in (*graph.hears[liar], *graph.sends_to[liar]))
        needed = {*scenario.leader_indices, *liars, *beside}
        #: The only agents that need objects: the leaders, the liars and the liars' neighbours.
        self.agents = {index: scenario.make_agent(graph.agents[index]) for index in needed}
        #: The honest followers among them. They only pass messages on, and the crowd decides.
        self.proxies = {i: a for i, a in self.agents.items() if isinstance(a, RuleFollower)}
        #: The senders whose messages the caller must carry, each with its receivers.
        self.senders = {liar: graph.sends_to[liar] for liar in liars}
        for liar in (liar for liar in liars if self.agents[liar].overhears):
            for sender in set(graph.hears[liar]).difference(liars):
                self.senders.setdefault(sender, []).append(liar)
        self._overheard = self.senders.keys() & self.proxies.keys()
        self._leaders = [graph.index[name] for name in scenario.list_agents(LEADER)]

        # These have a row for each honest follower.
        self._names = scenario.list_agents(FOLLOWER)
        self._states = [scenario.initial[name] for name in self._names]
        self._indices = numpy.array([graph.index[name] for name in self._names], int)
        #: Whom each follower hears. A -1 is nobody, since it picks the last row of `_said`.
        self._inputs = numpy.full((len(self._names), rule.width), -1)
        #: Each proxy's inbox, with the row and column for the message of each in-neighbour.
        self._inboxes = []
        for row, index in enumerate(self._indices.tolist()):
            senders = graph.hears[index]
            self._inputs[row, : len(senders)] = senders
            if proxy := self.proxies.get(index):
                slots = {graph.agents[a]: (row, column) for column, a in enumerate(senders)}
                self._inboxes.append((proxy.inbox, slots))
        #: What each honest agent sends. The rows of the liars, and one more at the end, stay NaN.
        self._said = numpy.full((len(graph.agents) + 1, scenario.formation.size), numpy.nan)
        self._said[self._indices] = numpy.reshape(self._states, (-1, scenario.formation.size))

    @cached_property
    def _slots(self) -> dict[Edge, tuple[int, int]]:
        """For each edge into an honest follower, where its message goes in a step's array.

        That is a row, for the follower, and a column, for the sender among its in-neighbours.
        """
        return {
            (sender, index): (row, column)
            for row, index in enumerate(self._indices.tolist())
            for column, sender in enumerate(self._scenario.graph.hears[index])
        }

    def begin(self, period: int, down: Collection[Edge]) -> None:
        """Begin a period: read the honest leaders' values, and cut the graph's edges in `down`."""
        for index in self._leaders:
            self._said[index] = self.agents[index].value
        for proxy in self.proxies.values():
            proxy.skip_to(period)
        self._heard_from = self._inputs.copy() if down else self._inputs
        for edge in down:
            if slot := self._slots.get(edge):
                self._heard_from[slot] = -1

    def step(self, loses: Loses | None) -> None:
        """Update every honest follower's estimate by averaging what it hears in one step.

        `loses(sender, receiver)` tells whether a message is lost; with None, none is. The caller
        must already have delivered the liars' messages to the follower objects in the attribute
        `proxies`.
        """
        said, f = self._said, self._scenario.f
        heard = said.take(self._heard_from, axis=0)
        if loses:
            for edge, slot in self._slots.items():
                if loses(*edge):
                    heard[slot] = numpy.nan
        for inbox, slots in self._inboxes:
            for liar, value in inbox.take().items():
                heard[slots[liar]] = value
        said[self._indices] = self._rule.refine(said.take(self._indices, axis=0), heard, f)
        for index in self._overheard:
            self.proxies[index].estimate = tuple(said[index].tolist())

    def update(self) -> dict[AgentId, Outcome]:
        """End the period: move each follower toward its estimate, and return their outcomes."""
        estimates, bound = self._said[self._indices], self._scenario.input_bound
        if not numpy.isfinite(estimates).all():
            raise RunError("an average has overflowed: let the liars claim smaller numbers")
        targets = list(zip(*estimates.T.tolist(), strict=True))
        moved = map(approach, self._states, targets, repeat(bound))
        self._states = list(moved) if bound else targets
        return dict(zip(self._names, map(Outcome, self._states, targets), strict=True))
