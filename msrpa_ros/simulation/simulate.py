"""`simulate`: runs a scenario's agents and robots in memory, scores them, and saves the results."""

import time
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path

from msrpa_ros.results.folder import RESOLVED, claim_folder
from msrpa_ros.results.in_memory import Simulation
from msrpa_ros.results.recorder import Recorder
from msrpa_ros.scenario.load import as_scenario
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.storage import UnsavableError, save_scenario
from msrpa_ros.scoring.score import Period, Scorer
from msrpa_ros.simulation.agents import require_simulable, run_agents
from msrpa_ros.simulation.robots import SimulatedRobots, Step, prepare_robots

#: A run as it goes on: each scored period, with the steps that any robots took in it.
Periods = Generator[tuple[Period, list[Step]], None, None]


def simulate(
    scenario: Scenario | str | Path,
    out: str | Path | None = None,
    overwrite: bool = False,
    robots: str = "none",
) -> Simulation:
    """Run a scenario in memory, without ROS, and return what happened in each period.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or a bundled scenario's name.
        out: A folder in which to save the results, as `msrpa simulate` does. None saves nothing.
        overwrite: Whether earlier results in `out` may be replaced.
        robots: "simulated" gives each agent a robot that follows its setpoints. "none" does not.

    Returns:
        A `Simulation`, with the run's `summary`, each period's `errors` and `states`, and the
        `poses` of any robots.

    Raises:
        InputError: The scenario is invalid, has no end, or has adversaries that are ROS programs;
            or `out` or `robots` cannot be used.
        RunError: The run failed, as when the user's own adversary, rule or reference raised.

    >>> run = simulate("paper_unbounded")
    >>> run.summary.converged_period, run.summary.suspects, run.errors[1:4]
    (1, [1, 5], [0.0, 0.0, 0.0])
    """
    scenario = as_scenario(scenario)
    require_simulable(scenario)
    scenario = prepare_robots(scenario, robots)
    scorer = Scorer(scenario)
    folder = None if out is None else claim_folder(out, scenario.name, overwrite)
    run = Simulation(scorer.summary, [], [], [], scenario, folder)
    periods = play(scenario, scorer, robots)
    with closing(_record(periods, scenario, scorer, folder) if folder else periods) as periods:
        for period, steps in periods:
            run.errors.append(period.error)
            run.states.append(dict(period.states))
            run.poses.extend((seconds, poses) for seconds, poses, _ in steps)
            run.beliefs.extend((seconds, beliefs) for seconds, _, beliefs in steps if beliefs)
    return run


def simulate_into(
    scenario: Scenario, folder: Path, scorer: Scorer, go_on: Callable[[Period], bool], robots: str
) -> None:
    """Run a scenario in memory and save its results in `folder`, keeping no period in memory.

    `go_on` is shown each period, and ends the run early by returning False. However the run ends,
    the periods so far are saved. `robots` is "simulated" or "none".
    """
    with closing(_record(play(scenario, scorer, robots), scenario, scorer, folder)) as periods:
        for period, _ in periods:
            if not go_on(period):
                break


def play(scenario: Scenario, scorer: Scorer, robots: str) -> Periods:
    """Run a scenario in memory, and yield each period as `scorer` scores it, from period 0.

    Each comes with a list of the robots' poses at every control step of that period. The list is
    empty unless `robots` is "simulated".
    """
    fleet = SimulatedRobots(scenario, scorer) if robots == "simulated" else None
    for number, reports in enumerate(run_agents(scenario, fleet.get_positions if fleet else None)):
        if not number:
            started = time.perf_counter()
        period = scorer.score(number, reports)
        yield period, list(fleet.follow(period)) if fleet else []
        if number:
            scorer.summary.updates_per_second = number / (time.perf_counter() - started)
    scorer.summary.complete = True


def _record(periods: Periods, scenario: Scenario, scorer: Scorer, folder: Path) -> Periods:
    """Write each of a run's `periods` into `folder`, and yield it.

    The summary and the plot are written when the run ends or fails, or this generator is closed.
    """
    from msrpa_ros.plots.plot import plot  # matplotlib takes long to load

    try:
        save_scenario(scenario, folder / RESOLVED)
    except UnsavableError as reason:
        scorer.summary.unrecorded[RESOLVED] = str(reason)
    recorder = Recorder(scenario, folder)
    try:
        for period, steps in periods:
            recorder.add(period)
            for step in steps:
                recorder.add_robots(*step)
            yield period, steps
    finally:
        recorder.close(scorer.summary)
        whole = scorer.summary.unrecorded.keys() <= {RESOLVED}
        if whole and scorer.summary.final_error is not None:
            plot(folder)
