"""The simulator's shortcut for the built-in rules: all honest followers take a step at once.

It calls the same `refined` as each follower would, on arrays that hold them all. The result is
the same bit for bit, and a large swarm takes a tenth of the time.
"""

from collections.abc import Callable, Collection, Sequence

import numpy

from msrpa_ros.protocol.agent import Agent, Outcome
from msrpa_ros.protocol.averaging import Average
from msrpa_ros.protocol.rule import RuleFollower
from msrpa_ros.scenario.model import LEADER, Scenario

Edge = tuple[int, int]


class Crowd:
    """Carries the edges from honest agents to honest followers. Agents go by their indices."""

    def __init__(self, scenario: Scenario, agents: Sequence[Agent], rule: Average) -> None:
        graph, self._rule, self._f = scenario.graph, rule, scenario.f
        self.followers = {i: a for i, a in enumerate(agents) if isinstance(a, RuleFollower)}
        self._leaders = {graph.index[a]: agents[graph.index[a]] for a in scenario.having(LEADER)}
        self._rows, nobody = numpy.array(list(self.followers), int), len(agents)
        #: What each honest agent sends. The rows of the liars, and a last one, stay NaN.
        self._said = numpy.full((nobody + 1, scenario.formation.size), numpy.nan)
        self._senders = numpy.full((len(self.followers), rule.width), nobody)
        for row, index in enumerate(self.followers):
            self._senders[row, : len(graph.hears[index])] = graph.hears[index]
        for index, follower in self.followers.items():
            self._said[index] = follower.estimate
        #: Where each edge's message is in the array of all that is heard.
        self._slots = {
            (sender, index): (row, column)
            for row, index in enumerate(self.followers)
            for column, sender in enumerate(graph.hears[index])
        }
        liars = [graph.index[liar] for liar in scenario.adversaries]
        exposed = {b for a in liars for b in graph.sends_to[a] if b in self.followers}
        self._inboxes = [
            (self.followers[b].inbox, {graph.agents[a]: self._slots[a, b] for a in graph.hears[b]})
            for b in exposed
        ]
        overheard = {a for b in liars if agents[b].overhears for a in graph.hears[b]}
        self._overheard = overheard.intersection(self.followers)

    def begin(self, down: Collection[Edge]) -> None:
        """Begin a period, in which these edges do not exist."""
        for index, leader in self._leaders.items():
            self._said[index] = leader.value
        self._heard_from = self._senders.copy() if down else self._senders
        for slot in filter(None, map(self._slots.get, down)):
            self._heard_from[slot] = -1

    def step(self, loses: Callable[[int, int], bool] | None) -> None:
        """Take a step, once the liars' messages are in the followers' inboxes."""
        said = self._said
        heard = said.take(self._heard_from, axis=0)
        if loses:
            for edge, slot in self._slots.items():
                if loses(*edge):
                    heard[slot] = numpy.nan
        for inbox, slots in self._inboxes:
            for liar, value in inbox.take().items():
                heard[slots[liar]] = value
        said[self._rows] = self._rule.refined(said.take(self._rows, axis=0), heard, self._f)
        for index in self._overheard:  # the simulator asks these what they send
            self.followers[index].adopt(said[index].tolist())

    def update(self) -> dict[int, Outcome]:
        """End the period for all followers."""
        estimates = self._said[self._rows]
        if not numpy.isfinite(estimates).all():
            for follower, estimate in zip(self.followers.values(), estimates.tolist(), strict=True):
                follower.adopt(estimate)  # which raises
        pairs = zip(self.followers.items(), map(tuple, estimates.tolist()), strict=True)
        return {index: follower.move_toward(target) for (index, follower), target in pairs}
