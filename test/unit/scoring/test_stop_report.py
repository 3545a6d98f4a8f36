"""What the summary, the diagnostics and the verdict make of a swarm that is stopped."""

from pathlib import Path

import pytest

from msrpa_ros import Summary, load_scenario
from msrpa_ros.health.robot_tracker import RobotReport, RobotTracker
from msrpa_ros.health.statuses import Health, Level
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.results.disk import Disk
from msrpa_ros.robots.geometry import ORIGIN
from msrpa_ros.scoring.robot_score import RobotScorer, Stopwatch
from msrpa_ros.scoring.score import Scorer
from msrpa_ros.scoring.terminal import format_verdict

CLOCKED = load_scenario("steering", adversaries={}, periods=30, eta=4, rate=8)
CLOCKLESS = load_scenario("steering", adversaries={}, periods=30, timing="clockless")
FINE = dict.fromkeys(CLOCKED.agents, Outcome((0.0, 0.0), (0.0, 0.0)))
HELD = RobotReport(0, ORIGIN, holding="the swarm is stopped: lunch")
STALE = RobotReport(0, ORIGIN, holding="its setpoints are stale")


def played(scenario, *events, complete=False):
    """Each event is a period's number, the reason of a stop, or "" for its end."""
    scorer = Scorer(scenario)
    for event in events:
        scorer.note_stop(event) if isinstance(event, str) else scorer.score(event, FINE)
    scorer.finish(complete)
    return scorer.summary, format_verdict(scenario, scorer.summary, Path("out"), on_ros=True)


def statuses(summary, troubles=None, reports=FINE):
    health = Health(CLOCKED, summary, Disk(print), {}, signed=False)
    if reports:
        health.update(1, reports)
    return {status.name: status for status in health.make_statuses(troubles or {}, False, False)}


@pytest.mark.parametrize(
    ("events", "skipped", "unobserved"),
    [
        ([0, 1, "a", "", 20], 18, 0),
        ([0, 1, "a", 2, 3, "", 20], 16, 0),
        ([0, 1, "a", "", 2, 3, 20], 16, 0),
        ([0, 1, "a", 20, ""], 18, 0),
        (["a", "", 20], 19, 0),
        ([0, 5, "a", "", 10, 11, 12, 20], 4, 11),
        ([0, 1, "a", "", 2, 3, 4, 20], 0, 15),
        ([0, 1, "a", "", "b", 10, "", 20], 17, 0),
    ],
)
def test_only_the_gap_of_a_stop_is_put_down_to_it(events, skipped, unobserved):
    summary, said = played(CLOCKLESS, *events, *range(21, 31), complete=True)
    assert (summary.skipped, summary.unobserved, summary.stopped) == (skipped, unobserved, "")
    assert ("did not see" in said) == bool(unobserved) and "stopped and resumed" in said


def test_with_a_clock_node_a_stop_accounts_for_no_gap():
    summary, _ = played(CLOCKED, 0, 1, "a", "", 20)
    assert (summary.skipped, summary.unobserved) == (0, 18)


def test_a_run_that_ends_stopped_does_not_read_as_all_well():
    summary, said = played(CLOCKLESS, 0, 1, "a", "", 2, "b", "b", "two\nlines", complete=True)
    assert (summary.stops, summary.stopped, summary.skipped) == (2, "two\nlines", 28)
    assert said.startswith("STOPPED: ") and "two lines." in said and "resumed 1 time" in said
    assert "Exact tracking" not in said and "did not see" not in said
    assert "Exact tracking" in played(CLOCKED, 0, 1, "a", "", 2)[1]


@pytest.mark.parametrize("start", [[], [0]])
def test_a_run_that_is_stopped_before_its_first_period_says_so(start):
    early, stopped, results = played(CLOCKED, *start, "lunch")[1].splitlines()
    assert early.startswith("Ended early, after 0 periods") and results == "Results: out"
    assert stopped.startswith("STOPPED: ") and stopped.endswith("lunch.")


@pytest.mark.parametrize("reports", [None, dict.fromkeys(FINE, Outcome((0.0, 0.0)))])
def test_diagnostics_warn_of_a_stop_and_give_its_whole_reason(reports):
    reason = "because " * 75
    found = statuses(Summary(stopped=reason), reports=reports)
    assert {status.level for status in found.values()} == {Level.WARN}
    assert found["monitor"].facts["stopped"] == reason and reason in found["monitor"].message
    assert statuses(Summary(), reports=reports)["monitor"].facts["stopped"] == ""


def test_the_stopwatch_leaves_stops_out():
    watch = Stopwatch(CLOCKED)
    watch.note_stop(True, 0)
    watch.start(10)
    assert watch.count_seconds(11) == 0
    for now, stopped in ((12, False), (13, False), (17, True), (18, True), (100, False)):
        watch.note_stop(stopped, now)
    assert watch.count_seconds(102) == 7
    assert (
        watch.is_resting(102.9)
        and not watch.is_resting(103.1)
        and not Stopwatch(CLOCKED).is_resting(0)
    )


def endure(fleet, seconds, report, resting):
    """Return the gravest level that the robot had."""
    levels = set()
    for _ in range(4 * seconds):
        if report:
            fleet.hear(7, report, 0.0)
        fleet.wait(0.25, True, resting)
        levels.add(statuses(Summary(), fleet.troubles)["agent_7"].level)
    return max(levels)


def test_holding_for_a_stop_is_no_fault_but_holding_on_is():
    fleet = RobotTracker([7])
    for seconds, report, resting in ((1, HELD, False), (9, HELD, True), (3, STALE, True)):
        assert endure(fleet, seconds, report, resting) == Level.WARN and not fleet.faults
    assert endure(fleet, 3, HELD, resting=False) == Level.ERROR and "lunch" in fleet.faults[7]


@pytest.mark.parametrize("report", [None, HELD._replace(fault="nobody hears")])
def test_a_stop_excuses_nothing_but_holding(report):
    fleet = RobotTracker([7])
    assert endure(fleet, 4, report, resting=True) == Level.ERROR and 7 in fleet.faults


@pytest.mark.parametrize("stopped", [False, True])
def test_a_stopped_robot_is_not_judged_by_its_last_setpoint(stopped):
    summary = Summary()
    scorer = RobotScorer(CLOCKED, summary)
    scorer.note_setpoints(0.0, {7: (9.0, 9.0)})
    if stopped:
        scorer.drop_setpoints()
    for step in range(20):
        scorer.note_poses(step / 20, {7: ORIGIN})
    assert (summary.final_robot_error is None) == stopped
