"""`simulate`: run a scenario in memory, judge it, and perhaps save the results.

A whole run in memory: the agents, their robots, and the score.
"""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

from msrpa_ros.results.folder import RESOLVED, claim_folder
from msrpa_ros.results.in_memory import Simulation
from msrpa_ros.results.recorder import Recorder
from msrpa_ros.scenario.load import as_scenario
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.storage import UnsavableError, save_scenario
from msrpa_ros.scoring.score import Period, Scorer
from msrpa_ros.simulation.agents import outcomes, require_simulable
from msrpa_ros.simulation.robots import SimulatedRobots, Step, with_robots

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


def simulate(
    scenario: Scenario | str | Path,
    out: str | Path | None = None,
    overwrite: bool = False,
    robots: str = "none",
) -> Simulation:
    """Run a scenario in memory. With `out`, save there what `msrpa simulate` would.

    With `robots="simulated"`, each agent has a robot that follows its setpoints.

    >>> run = simulate("paper_unbounded")
    >>> run.summary.converged_period, run.summary.suspects, run.errors[1:4]
    (1, [1, 5], [0.0, 0.0, 0.0])
    """
    scenario = as_scenario(scenario)
    require_simulable(scenario)
    scenario = with_robots(scenario, robots)
    scorer = Scorer(scenario)
    folder = None if out is None else claim_folder(out, scenario.name, overwrite)
    run = Simulation(scorer.summary, [], [], [], scenario, folder)

    def keep(period: Period, steps: Sequence[Step]) -> bool:
        run.errors.append(period.error)
        run.states.append(dict(period.states))
        run.poses.extend((time, poses) for time, poses, _ in steps)
        run.beliefs.extend((time, beliefs) for time, _, beliefs in steps if beliefs)
        return True

    if folder is None:
        play(scenario, scorer, robots, keep)
    else:
        _record(scenario, folder, scorer, robots, keep)
    return run


def simulate_into(
    scenario: Scenario,
    folder: Path,
    scorer: Scorer,
    go_on: Callable[[Period], bool],
    robots: str = "none",
) -> None:
    """Simulate in constant memory while `go_on`. However it ends, the periods so far are saved."""
    _record(scenario, folder, scorer, robots, lambda period, _: go_on(period))


def _record(scenario: Scenario, folder: Path, scorer: Scorer, robots: str, watch: Watcher) -> None:
    from msrpa_ros.plots.plot import plot  # matplotlib takes long to load

    try:
        save_scenario(scenario, folder / RESOLVED)
    except UnsavableError as reason:
        scorer.summary.unrecorded[RESOLVED] = str(reason)
    recorder = Recorder(scenario, folder)

    def record(period: Period, steps: Sequence[Step]) -> bool:
        recorder.add(period)
        for step in steps:
            recorder.add_robots(*step)
        return watch(period, steps)

    try:
        play(scenario, scorer, robots, record)
    finally:
        recorder.close(scorer.summary)
        whole = scorer.summary.unrecorded.keys() <= {RESOLVED}
        if whole and scorer.summary.final_error is not None:
            plot(folder)
