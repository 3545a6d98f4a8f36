"""A whole run in memory: the agents, their robots, and the score."""

import time
from collections.abc import Callable, Sequence

from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scoring.score import Period, Scorer
from msrpa_ros.simulation.agents import outcomes
from msrpa_ros.simulation.robots import SimulatedRobots, Step

#: Is shown each period and the robots' steps in it, and says whether to go on.
Watcher = Callable[[Period, Sequence[Step]], bool]


def play(scenario: Scenario, scorer: Scorer, robots: str, watch: Watcher) -> None:
    fleet = SimulatedRobots(scenario, scorer) if robots == "simulated" else None
    for number, reports in enumerate(outcomes(scenario, fleet.positions if fleet else None)):
        if not number:
            started = time.perf_counter()
        period = scorer.score(number, reports)
        if not watch(period, list(fleet.follow(period)) if fleet else ()):
            return
        if number:
            scorer.summary.updates_per_second = number / (time.perf_counter() - started)
    scorer.summary.complete = True
