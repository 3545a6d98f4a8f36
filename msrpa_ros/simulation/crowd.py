"""The simulator's shortcut for the built-in rules: all honest followers take a step at once.

It calls the same `refined` as each follower would, on arrays that hold them all. The result is
the same bit for bit, and a large swarm takes a fraction of the time.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cached_property
from itertools import repeat

import numpy

from msrpa_ros.errors import RunError
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.protocol.agent import Agent, Outcome
from msrpa_ros.protocol.averaging import Average
from msrpa_ros.protocol.rule import RuleFollower
from msrpa_ros.protocol.values import approach
from msrpa_ros.scenario.model import FOLLOWER, LEADER, Scenario

Edge = tuple[int, int]


class Crowd:
    """Carries the edges from honest agents to honest followers. Agents go by their indices.

    The simulator still carries the edges to and from liars. So `agents` has the followers at the
    ends of those, beside the leaders and the liars, and the crowd does their thinking.
    """

    def __init__(self, scenario: Scenario, agents: Mapping[int, Agent], rule: Average) -> None:
        self._scenario, self._rule, graph = scenario, rule, scenario.graph
        self._names = scenario.having(FOLLOWER)
        self._states = [scenario.initial[name] for name in self._names]
        self._followers = [graph.index[name] for name in self._names]
        self._rows, nobody = numpy.array(self._followers, int), len(graph.agents)
        self._leaders = {
            i: agents[i] for i in map(graph.index.__getitem__, scenario.having(LEADER))
        }
        self.beside_liars = {i: a for i, a in agents.items() if isinstance(a, RuleFollower)}

        #: What each honest agent sends. The rows of the liars, and a last one, stay NaN.
        self._said = numpy.full((nobody + 1, scenario.formation.size), numpy.nan)
        self._said[self._rows] = numpy.reshape(self._states, (-1, scenario.formation.size))
        self._senders = numpy.full((len(self._names), rule.width), nobody)
        self._inboxes = []
        for row, index in enumerate(self._followers):
            senders = graph.hears[index]
            self._senders[row, : len(senders)] = senders
            if follower := self.beside_liars.get(index):
                slots = {graph.agents[a]: (row, column) for column, a in enumerate(senders)}
                self._inboxes.append((follower.inbox, slots))
        overheard = {a for i, its in agents.items() if its.overhears for a in graph.hears[i]}
        self._overheard = overheard.intersection(self.beside_liars)

    @cached_property
    def _slots(self) -> dict[Edge, tuple[int, int]]:
        """Where each edge's message is in the array of all that is heard."""
        return {
            (sender, index): (row, column)
            for row, index in enumerate(self._followers)
            for column, sender in enumerate(self._scenario.graph.hears[index])
        }

    def begin(self, period: int, down: Collection[Edge]) -> None:
        """Begin a period, in which the edges `down` do not exist."""
        for index, leader in self._leaders.items():
            self._said[index] = leader.value
        for follower in self.beside_liars.values():
            follower.skip_to(period)
        self._heard_from = self._senders.copy() if down else self._senders
        for edge in down:
            if slot := self._slots.get(edge):
                self._heard_from[slot] = -1

    def step(self, loses: Callable[[int, int], bool] | None) -> None:
        """Take a step, once the liars' messages are in the followers' inboxes."""
        said, f = self._said, self._scenario.f
        heard = said.take(self._heard_from, axis=0)
        if loses:
            for edge, slot in self._slots.items():
                if loses(*edge):
                    heard[slot] = numpy.nan
        for inbox, slots in self._inboxes:
            for liar, value in inbox.take().items():
                heard[slots[liar]] = value
        said[self._rows] = self._rule.refined(said.take(self._rows, axis=0), heard, f)
        for index in self._overheard:
            self.beside_liars[index].estimate = tuple(said[index].tolist())

    def update(self) -> Iterator[tuple[AgentId, Outcome]]:
        """End the period for all followers."""
        estimates, bound = self._said[self._rows], self._scenario.input_bound
        if not numpy.isfinite(estimates).all():
            raise RunError("an average has overflowed: let the liars claim smaller numbers")
        targets = list(zip(*estimates.T.tolist(), strict=True))
        self._states = (
            list(map(approach, self._states, targets, repeat(bound))) if bound else targets
        )
        return zip(self._names, map(Outcome, self._states, targets), strict=True)
