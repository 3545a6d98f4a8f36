"""A whole run in memory: the agents, their robots, and the score."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from msrpa_ros.analysis.robot_simulator import Frame, SimulatedRobots, Step
from msrpa_ros.analysis.score import Period, Scorer, Summary
from msrpa_ros.analysis.simulator import outcomes
from msrpa_ros.formats.agent_ids import AgentId
from msrpa_ros.protocol.values import Value
from msrpa_ros.scenario.model import Scenario

#: Is shown each period and the robots' steps in it, and says whether to go on.
Watcher = Callable[[Period, Sequence[Step]], bool]


@dataclass(frozen=True)
class Simulation:
    """A simulated run. `errors` and `states` have an entry for each period, from 0, the start."""

    summary: Summary
    errors: list[float]
    states: list[dict[AgentId, Value]]
    #: For each step of the robots, if there were any: the time in seconds, and their poses.
    poses: list[Frame] = field(default_factory=list)
    scenario: Scenario | None = None
    #: Where the results were saved, if they were.
    folder: Path | None = field(default=None, compare=False)
    #: Like `poses`, but where the robots believed that they were, if their odometry drifted.
    beliefs: list[Frame] = field(default_factory=list)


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
