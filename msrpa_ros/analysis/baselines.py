"""What MS-RPA is compared with: plain averaging, and W-MSR.

W-MSR is from LeBlanc, Zhang, Koutsoukos and Sundaram, "Resilient Asymptotic Consensus in Robust
Networks" (2013): before averaging, drop up to f values above your own and up to f below.

Both get every advantage that MS-RPA has. Leaders announce the coming reference for a whole
period. Followers refine an estimate in each of the eta steps, free of the input bound, and only
the move at the period's end is bounded. Malformed messages are dropped, a flood counts once,
and the weight that a follower gives its own estimate is tuned. Noisy leaders make the same errors
for every method. A step is one hop for them in any timing, so give `eta` at least `safe_eta`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy

from msrpa_ros.analysis.radio import edges_down
from msrpa_ros.analysis.score import Scorer, on_track, tracking_error
from msrpa_ros.analysis.simulator import outcomes, require_simulable
from msrpa_ros.protocol.adversary import Compromised
from msrpa_ros.protocol.agent import Agent, Claim
from msrpa_ros.protocol.leader import Leader
from msrpa_ros.protocol.values import Value, approach, as_value
from msrpa_ros.scenario.load import as_scenario
from msrpa_ros.scenario.model import FOLLOWER, LEADER, Scenario

#: Weights of a follower's own estimate, beside 1 for each neighbour's. 1 is the usual choice.
OWN_WEIGHTS = (1.0, 0.0, 4.0)


@dataclass(frozen=True)
class Tracking:
    """How one method did. `errors` has the tracking error of each period, from 0."""

    method: str
    errors: list[float]
    #: The error that the scenario's tolerance allows. Periods within it count as exact.
    error_bound: float = 0.0

    @property
    def settled_error(self) -> float:
        """The mean error over the second half of the run."""
        half = self.errors[(len(self.errors) + 1) // 2 :]
        return sum(half) / len(half)

    @property
    def exact_periods(self) -> int:
        return sum(on_track(error, self.error_bound) for error in self.errors[1:])


def compare(scenario: Scenario | str | Path) -> list[Tracking]:
    """Run MS-RPA, W-MSR and plain averaging in memory on one scenario.

    >>> from msrpa_ros import load_scenario
    >>> results = compare(load_scenario("paper_unbounded", periods=5))
    >>> [(result.method, result.exact_periods) for result in results]
    [('MS-RPA', 5), ('W-MSR', 0), ('averaging', 0)]
    """
    scenario = as_scenario(scenario)
    require_simulable(scenario)
    scorer, bound = Scorer(scenario), scenario.error_bound
    errors = [scorer.score(*period).error for period in enumerate(outcomes(scenario))]
    results = [Tracking("MS-RPA", errors, bound)]
    for method, dropped in (("W-MSR", scenario.f), ("averaging", 0)):
        tried = [
            Tracking(method, list(errors_of(scenario, dropped, w)), bound) for w in OWN_WEIGHTS
        ]
        results.append(min(tried, key=lambda tracking: tracking.settled_error))
    return results


def errors_of(scenario: Scenario, dropped: int, own_weight: float) -> Iterator[float]:
    """Yield each period's error when followers drop `dropped` values at each end and average."""
    honest = [scenario.seen_by(leader) for leader in scenario.having(LEADER)]
    for period, states in enumerate(states_of(scenario, dropped, own_weight)):
        truths = {seen(period) for seen in honest or [scenario.reference]}
        yield tracking_error(states, truths, scenario.formation)


def states_of(scenario: Scenario, dropped: int, own_weight: float) -> Iterator[list[Value]]:
    """Yield the honest followers' states in each period, from 0."""
    network = _Network(scenario)
    states = [scenario.initial[agent] for agent in scenario.having(FOLLOWER)]
    estimates = numpy.array(states).reshape(len(states), scenario.formation.size)
    yield states
    for period in range(1, scenario.periods + 1):
        network.announce(period, states)
        for step in range(scenario.eta):
            heard = network.exchange(estimates, period, step)
            estimates = trimmed_mean(estimates, heard, dropped, own_weight)
        for liar in network.liars.values():
            liar.update()
        targets = map(tuple, estimates.tolist())
        states = [
            approach(*pair, scenario.input_bound) for pair in zip(states, targets, strict=True)
        ]
        yield states


def trimmed_mean(own: Any, heard: Any, dropped: int, own_weight: float) -> Any:
    """One step of W-MSR for every follower and coordinate. NaN in `heard` means nothing heard.

    `own` is followers x coordinates, and `heard` followers x inputs x coordinates.
    """
    offsets = numpy.sort(heard - own[:, None], axis=1)  # NaN sorts last
    first = numpy.minimum((offsets < 0).sum(axis=1), dropped)
    end = (~numpy.isnan(offsets)).sum(axis=1) - numpy.minimum((offsets > 0).sum(axis=1), dropped)
    rank = numpy.arange(heard.shape[1])[None, :, None]
    kept = (first[:, None] <= rank) & (rank < end[:, None])
    weight = kept.sum(axis=1) + own_weight
    return own + numpy.where(kept, offsets, 0).sum(axis=1) / numpy.where(weight, weight, 1)


class _Network:
    """Gathers what each honest follower hears in a step into one array."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, graph = scenario, scenario.graph
        self._followers = [graph.index[agent] for agent in scenario.having(FOLLOWER)]
        inputs = [graph.hears[follower] for follower in self._followers]
        self._leaders = {graph.index[a]: scenario.seen_by(a) for a in scenario.having(LEADER)}
        self._led = {leader: reference(0) for leader, reference in self._leaders.items()}
        self._down: set[tuple[int, int]] = set()
        self._nobody = len(graph.agents)
        self._said = numpy.full((self._nobody + 1, scenario.formation.size), numpy.nan)
        self._senders = numpy.full((len(inputs), max(map(len, inputs), default=0)), self._nobody)
        self._slots: dict[tuple[int, int], tuple[int, int]] = {}
        for row, (follower, senders) in enumerate(zip(self._followers, inputs, strict=True)):
            self._senders[row, : len(senders)] = senders
            self._slots |= {(s, follower): (row, column) for column, s in enumerate(senders)}
        # There is no quorum for a lying follower to learn the truth from, so each is told it.
        self.liars: dict[int, Agent] = {
            graph.index[agent]: Compromised(
                Leader(scenario.seen_by(agent)),
                spec.make(),
                scenario.initial[agent],
                f"{scenario.seed} {agent}",
            )
            for agent, spec in scenario.adversaries.items()
            if spec.make
        }

    def announce(self, period: int, followers: Sequence[Value]) -> None:
        """Begin a period, in which the honest followers start from these states."""
        states = self._led | dict(zip(self._followers, followers, strict=True))
        states |= {index: liar.state for index, liar in self.liars.items()}
        self._down = edges_down(self._scenario, period, [states[a] for a in range(self._nobody)])
        for leader, reference in self._leaders.items():
            self._said[leader] = self._led[leader] = reference(period)

    def exchange(self, estimates: Any, period: int, step: int) -> Any:
        scenario, links = self._scenario, self._scenario.links
        self._said[self._followers] = estimates
        heard = self._said[self._senders]
        for sender, liar in self.liars.items():
            claims = () if liar.two_faced else liar.speak(step)
            for listener, receiver in enumerate(scenario.graph.sends_to[sender]):
                if liar.two_faced:
                    claims = liar.speak(step, listener)
                if slot := self._slots.get((sender, receiver)):
                    heard[slot] = self._first_sound(claims, period) or numpy.nan
        for edge in self._down & self._slots.keys():
            heard[self._slots[edge]] = numpy.nan
        if links.lossy:
            count = (period - 1) * scenario.eta + step + 1
            for edge, slot in self._slots.items():
                a, b = (scenario.names[scenario.agents[end]] for end in edge)
                if not links.delivers(a, b, period, count):
                    heard[slot] = numpy.nan
        return heard

    def _first_sound(self, claims: Sequence[Claim], period: int) -> Value | None:
        size = self._scenario.formation.size
        values = (as_value(claim.value, size) for claim in claims if claim.period == period)
        return next(filter(None, values), None)
