"""Tests what each process's exit means for a run: a restart, a failure, the end, or nothing."""

import time
from pathlib import Path

import pytest

from msrpa_ros import RunError, load_scenario
from msrpa_ros.bringup.exits import Exits, Reaction
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.planner import make_plan
from msrpa_ros.errors import RefusedError

KILLED = -9


class Run:
    """A steered swarm with robots, whose processes exit as a test says."""

    def __init__(self, timing, periods, **given):
        scenario = load_scenario("steering", timing=timing, periods=periods)
        options = Options(processes=2, robots="simulated", **given)
        processes = make_plan(scenario, options, Path("/out")).processes
        self._named = {process.name: process for process in processes}
        self.exits = Exits(scenario, options, processes)

    def exit(self, name, status):
        return self.exits.judge(self._named[name], status)


@pytest.mark.parametrize("status", [KILLED, 1, 0])
@pytest.mark.parametrize(
    ("timing", "periods"), [("realtime", 0), ("clockless", 0), ("clockless", 9)]
)
def test_a_swarm_in_the_field_outlives_its_monitor(timing, periods, status):
    run = Run(timing, periods)
    reaction = run.exit("monitor", status)
    assert not reaction.stop and bool(run.exits.failure) == bool(status)
    assert ("isn't recording" in reaction.say) == bool(status or not periods)


@pytest.mark.parametrize(("timing", "periods"), [("realtime", 9), ("lockstep", 0)])
def test_an_experiment_ends_with_its_monitor(timing, periods):
    run = Run(timing, periods, respawn=True)
    assert run.exit("monitor", KILLED).stop and isinstance(run.exits.failure, RunError)


@pytest.mark.parametrize("status", [KILLED, 1])
def test_without_a_clock_no_death_stops_another_process(status):
    run = Run("clockless", 9)
    for name in ("operator", "robots", "monitor", "agents_1"):
        assert not run.exit(name, status).stop
    if status == KILLED:  # nobody could steer the swarm without it
        assert run.exit("operator", status).restart and not run.exit("operator", 0).stop
    assert run.exit("agents_2", 0).stop


def test_a_clockless_run_that_ends_well_says_nothing():
    run = Run("clockless", 9)
    for name in ("agents_2", "operator", "agents_1"):
        assert run.exit(name, 0) == Reaction()
    assert run.exit("monitor", 0) == Reaction(stop=True) and run.exits.failure is None


@pytest.mark.parametrize(
    ("respawn", "restarted"),
    [(False, {"controllers"}), (True, {"controllers", "agents_1", "clock", "monitor"})],
)
def test_who_is_respawned(respawn, restarted):
    run = Run("realtime", 0, respawn=respawn)
    names = ("controllers", "robots", "agents_1", "clock", "monitor")
    assert {name for name in names if run.exit(name, KILLED).restart} == restarted


@pytest.mark.parametrize(("name", "ends"), [("controllers", False), ("clock", True)])
def test_a_process_that_keeps_dying_is_restarted_ever_later_and_then_given_up(name, ends):
    run = Run("realtime", 0, respawn=True)
    *restarts, last = (run.exit(name, KILLED) for _ in range(6))
    assert [(each.restart, each.delay) for each in restarts] == [
        (True, s) for s in (0, 0.5, 1, 2, 4)
    ]
    assert (last.restart, last.stop) == (False, ends)
    assert "6 times in a row" in str(run.exits.failure) and (ends or "nothing drives" in last.say)


def test_deaths_are_forgotten_once_a_process_has_run_for_a_while(monkeypatch):
    run, delays = Run("realtime", 0), []
    for now in (0, 1, 2, 60, 61):
        monkeypatch.setattr(time, "monotonic", lambda now=now: now)
        delays.append(run.exit("controllers", KILLED).delay)
    assert delays == [0, 0.5, 1, 0, 0.5] and run.exits.failure is None


@pytest.mark.parametrize("timing", ["lockstep", "realtime", "clockless"])
def test_a_launch_that_is_refused_ends_whole(timing):
    run = Run(timing, 0, respawn=True)
    assert run.exit("agents_1", RefusedError.status).stop and run.exits.failure.status == 1


@pytest.mark.parametrize("periods", [0, 9])
def test_a_finite_run_ends_once_too_many_leaders_have_failed(periods):
    scenario, options = load_scenario("paper_bounded", periods=periods), Options()
    processes = make_plan(scenario, options, Path("/out")).processes
    exits, named = Exits(scenario, options, processes), {each.name: each for each in processes}
    stops = [exits.judge(named[f"agent_{agent}"], 1).stop for agent in (9, 1, 2, 3)]
    assert stops == [False, False, False, bool(periods)]


def test_a_refused_rehearsal_ends_the_run_as_bad_input():
    run = Run("clockless", 0, respawn=True)
    assert run.exit("robots", 2).stop and run.exits.failure.status == 2
