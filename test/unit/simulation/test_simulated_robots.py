"""`simulate` with robots: their contacts, errors and faults, and how those are scored."""

import csv
import json

import numpy as np
import pytest

from msrpa_ros import InputError, Summary, load_scenario, simulate
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.scoring.robot_score import RobotScorer
from support.trials import PASSED, settled_errors

PILLAR = [{"center": [1, 0], "radius": 0.3}]


def test_the_formation_keeps_its_places_without_a_contact():
    scenario = load_scenario("formation", periods=100)
    run = simulate(scenario, robots="simulated")
    assert run.summary.contacts == [] and run.summary.closest_approach > 0.25
    errors = settled_errors(run)
    assert len(errors) > 300 and np.mean(errors < PASSED) >= 0.95
    assert run.summary.robot_error < PASSED
    assert run.states == simulate(scenario).states  # robots never change the protocol's state


def test_the_bundled_formation_flows_round_its_obstacles():
    run = simulate("obstacles", robots="simulated")
    assert run.summary.contacts == [] and not run.summary.robot_faults
    assert run.summary.final_robot_error < PASSED
    blind = simulate(load_scenario("obstacles", robots={"avoid": "none"}), robots="simulated")
    assert {"obstacle 1", "obstacle 2", "obstacle 3"} <= {b for _, b in blind.summary.contacts}


@pytest.mark.parametrize("avoid", ["scan", "poses"])
def test_only_the_reckless_make_contacts_and_the_results_hold_them(avoid, tmp_path):
    robots = {"avoid": avoid, "reckless": [3], "origins": {1: [5, 5, 1]}}
    scenario = load_scenario("formation", periods=24, robots=robots, obstacles=PILLAR)
    run = simulate(scenario, tmp_path / "out", robots="simulated")
    contacts = run.summary.contacts
    assert contacts and all(3 in pair for pair in contacts)
    saved = json.loads((run.folder / "summary.json").read_text())
    assert saved["contacts"] == list(map(list, contacts))
    rows = list(csv.DictReader((run.folder / "robots.csv").read_text().splitlines()))
    assert len(rows) == 14 * len(run.poses) and float(rows[-1]["time"]) == run.poses[-1][0] == 6


def test_the_bundled_ring_passes_its_door():
    summary = simulate("door", robots="simulated").summary
    assert summary.contacts == [] and summary.final_robot_error < PASSED
    assert all("blocked (for" in queued for queued in summary.robot_faults.values())


def test_a_robot_that_ends_blocked_is_a_fault():
    on_a_place = [{"center": [-1, 0], "radius": 0.2}]
    scenario = load_scenario("steering", periods=40, obstacles=on_a_place)
    faults = simulate(scenario, robots="simulated").summary.robot_faults
    assert list(faults) == [4] and faults[4].endswith("blocked")


def test_without_robots_nothing_is_claimed_of_them():
    run = simulate("formation")
    assert run.poses == [] and run.summary.contacts is run.summary.robot_error is None


@pytest.mark.parametrize(
    "rate, robots, said",
    [(16, "external", "cannot run in memory"), (0.01, "simulated", "--rate")],
)
def test_robots_that_cannot_be_simulated_are_refused_at_once(rate, robots, said, tmp_path):
    with pytest.raises(InputError, match=said):
        simulate(load_scenario("formation", rate=rate), tmp_path / "out", robots=robots)
    assert not (tmp_path / "out").exists()


def test_the_scorer_judges_gaps_among_the_robots_that_it_is_shown():
    summary = Summary()
    scorer = RobotScorer(load_scenario("formation", obstacles=PILLAR), summary)
    scorer.note_poses(0.0, {1: Pose(0, 0, 0), 2: Pose(0, 0.26, 0)})
    scorer.note_poses(0.1, {3: Pose(0, 0, 0)})
    assert (summary.contacts, summary.closest_approach) == ([], pytest.approx(0.26))
    for time in 0.2, 0.3:
        scorer.note_poses(time, {9: Pose(0, 0.24, 0), 1: Pose(0, 0, 0), 4: Pose(1.42, 0, 0)})
    assert summary.contacts == [(1, 9), (4, "obstacle 1")]
    assert summary.closest_approach == pytest.approx(0.24)


def test_the_scorer_measures_honest_robots_one_period_after_each_setpoint():
    summary = Summary()
    scorer = RobotScorer(load_scenario("formation", offsets={}), summary)
    for step in range(41):  # at 1 m/s, each 0.25 m behind is on time
        time = step * 0.07
        for period in range(12):
            if time - 0.07 < period / 4 <= time:
                scorer.note_setpoints(period / 4, dict.fromkeys([1, 2, 3, 4], (period / 4, 0.0)))
        aside = {1: 0.0, 2: 0.4, 3: 9.0, 4: 1.0}
        scorer.note_poses(time, {agent: Pose(time - 0.25, y, 0) for agent, y in aside.items()})
    assert scorer.errors == pytest.approx({1: 0.0, 2: 0.4, 4: 1.0})
    assert (summary.robot_error, summary.final_robot_error) == pytest.approx((0.4, 1.0))
