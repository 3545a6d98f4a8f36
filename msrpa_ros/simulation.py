"""`simulate`: run a scenario in memory, judge it, and perhaps save the results."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from msrpa_ros.analysis.score import Period, Scorer, Summary
from msrpa_ros.analysis.simulator import outcomes, require_simulable
from msrpa_ros.protocol.values import Value
from msrpa_ros.report.folder import RESOLVED, claim_folder
from msrpa_ros.report.recorder import Recorder
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.names import AgentId
from msrpa_ros.scenario.storage import save_scenario


@dataclass(frozen=True)
class Simulation:
    """A simulated run. The lists have an entry for each period, from 0, the start."""

    summary: Summary
    errors: list[float]
    states: list[dict[AgentId, Value]]


def simulate(
    scenario: Scenario, out: str | Path | None = None, overwrite: bool = False
) -> Simulation:
    """Run a scenario in memory. With `out`, save there what `msrpa simulate` would.

    >>> from msrpa_ros import load_scenario
    >>> run = simulate(load_scenario("paper_unbounded"))
    >>> run.summary.converged_period, run.summary.suspects, run.errors[1:4]
    (1, [1, 5], [0.0, 0.0, 0.0])
    """
    require_simulable(scenario)
    scorer = Scorer(scenario)
    run = Simulation(scorer.summary, [], [])

    def keep(period: Period) -> bool:
        run.errors.append(period.error)
        run.states.append(dict(period.states))
        return True

    if out is None:
        _play(scenario, scorer, keep)
    else:
        simulate_into(scenario, claim_folder(out, scenario.name, overwrite), scorer, keep)
    return run


def simulate_into(
    scenario: Scenario, folder: Path, scorer: Scorer, go_on: Callable[[Period], bool]
) -> None:
    """Simulate in constant memory while `go_on`. However it ends, the periods so far are saved."""
    from msrpa_ros.report.plot import plot

    save_scenario(scenario, folder / RESOLVED)
    recorder = Recorder(scenario, folder)

    def record(period: Period) -> bool:
        recorder.add(period)
        return go_on(period)

    try:
        _play(scenario, scorer, record)
    finally:
        recorder.close(scorer.summary)
        if scorer.summary.final_error is not None:
            plot(folder)


def _play(scenario: Scenario, scorer: Scorer, go_on: Callable[[Period], bool]) -> None:
    for number, reports in enumerate(outcomes(scenario)):
        if not number:
            started = time.perf_counter()
        if not go_on(scorer.score(number, reports)):
            return
        if number:
            scorer.summary.updates_per_second = number / (time.perf_counter() - started)
    scorer.summary.complete = True
