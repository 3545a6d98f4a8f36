"""Judging a run period by period, in constant memory. The simulator and the monitor share it."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.protocol.values import Value
from msrpa_ros.scenario.model import FOLLOWER, LEADER, Scenario
from msrpa_ros.scenario.names import AgentId, agent_id, in_order


@dataclass
class Summary:
    """A run in a few numbers. The fields are keys of summary.json; docs/results.md has them."""

    converged_period: int | None = None
    missed: int = 0
    updates_per_second: float | None = None
    suspects: list[AgentId] = field(default_factory=list)
    periods: int = 0
    exact_periods: int = 0
    final_error: float | None = None
    deceived: int = 0
    conflicts: int = 0
    rejected: int = 0
    absent: list[AgentId] = field(default_factory=list)
    complete: bool = False


@dataclass(frozen=True)
class Period:
    """One period, judged. An agent that did not report has its last known state."""

    number: int
    states: Mapping[AgentId, Value]
    reference: Value
    error: float
    missed: int


def tracking_error(followers: Iterable[Value], leaders: Collection[Value]) -> float:
    """The paper's e(t): the greatest distance from an honest follower to an honest leader."""
    return max((math.dist(x, y) for x in set(followers) for y in leaders), default=0.0)


class Scorer:
    def __init__(self, scenario: Scenario) -> None:
        self.summary = Summary()
        self._reference = scenario.reference
        self._leaders, self._followers = scenario.having(LEADER), scenario.having(FOLLOWER)
        self._expected = set(scenario.agents).difference(scenario.external)
        self._states = {agent: scenario.start(agent) for agent in scenario.agents}

    def score(self, number: int, reports: Mapping[AgentId, Outcome]) -> Period:
        """Judge a period from the outcomes that were reported for it."""
        summary = self.summary
        states = self._states = self._states | {a: o.state for a, o in reports.items() if o.state}
        truths = {states[leader] for leader in self._leaders if leader in reports}
        truths = truths or {self._reference(number)}
        error = tracking_error((states[follower] for follower in self._followers), truths)

        heard = [reports[follower] for follower in self._followers if follower in reports]
        accepted = [outcome.accepted for outcome in heard if outcome.accepted is not None]
        missed = len(self._followers) - len(accepted) if number else 0
        suspects = {source for outcome in heard for source in outcome.lies}
        if not suspects.issubset(summary.suspects):
            summary.suspects = in_order(map(agent_id, suspects.union(summary.suspects)))
        if absent := self._expected.difference(reports):
            summary.absent = in_order(absent.union(summary.absent))
        summary.missed += missed
        summary.deceived += sum(value not in truths for value in accepted)
        summary.conflicts += sum(outcome.conflict for outcome in heard)
        summary.rejected += sum(outcome.rejected for outcome in reports.values())
        summary.periods += number > 0
        summary.exact_periods += number > 0 and not error
        summary.final_error = error
        if error:
            summary.converged_period = None
        elif summary.converged_period is None:
            summary.converged_period = number
        return Period(number, states, min(truths), error, missed)
