"""Scenarios with robots: their keys, `check`'s warnings, the simulation and its scorer."""

import csv
import json

import numpy as np
import pytest

from msrpa_ros import InputError, Summary, check, load_scenario, save_scenario, simulate
from msrpa_ros.checks.places import robot_warnings
from msrpa_ros.robots.geometry import Disc, Pose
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
    assert simulate(scenario, robots="simulated").summary.robot_faults == {4: "its way is blocked"}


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
    scorer.moved(0.0, {1: Pose(0, 0, 0), 2: Pose(0, 0.26, 0)})
    scorer.moved(0.1, {3: Pose(0, 0, 0)})
    assert (summary.contacts, summary.closest_approach) == ([], pytest.approx(0.26))
    for time in 0.2, 0.3:
        scorer.moved(time, {9: Pose(0, 0.24, 0), 1: Pose(0, 0, 0), 4: Pose(1.42, 0, 0)})
    assert summary.contacts == [(1, 9), (4, "obstacle 1")]
    assert summary.closest_approach == pytest.approx(0.24)


def test_the_scorer_measures_honest_robots_one_period_after_each_setpoint():
    summary = Summary()
    scorer = RobotScorer(load_scenario("formation", offsets={}), summary)
    for step in range(41):  # at 1 m/s, each 0.25 m behind is on time
        time = step * 0.07
        for period in range(12):
            if time - 0.07 < period / 4 <= time:
                scorer.published(period / 4, dict.fromkeys([1, 2, 3, 4], (period / 4, 0.0)))
        aside = {1: 0.0, 2: 0.4, 3: 9.0, 4: 1.0}
        scorer.moved(time, {agent: Pose(time - 0.25, y, 0) for agent, y in aside.items()})
    assert scorer.errors == pytest.approx({1: 0.0, 2: 0.4, 4: 1.0})
    assert (summary.robot_error, summary.final_robot_error) == pytest.approx((0.4, 1.0))


def test_the_keys_are_read_and_survive_saving(tmp_path):
    keys = {"radius": 0.2, "scan_origin": [0.1, 0, 3], "pose": "amcl_pose", "odom": "none"}
    keys |= {"clearance": 0.1, "wheel_separation": 0.3, "max_turn_acceleration": 3, "arrival": 0.05}
    keys |= {"pose_noise": 0.01, "range_min": 0.1, "scan_time": 0.2, "scan_upside_down": True}
    scenario = load_scenario("formation", robots=keys | {"reckless": [10]}, obstacles=PILLAR)
    robots = scenario.robots
    assert (robots.radius, robots.scan_origin, robots.odom) == (0.2, (0.1, 0, 3), None)
    assert robots.obstacles == [Disc(1, 0, 0.3)]
    save_scenario(scenario, tmp_path / "saved.yaml")
    assert load_scenario(tmp_path / "saved.yaml").robots == robots


@pytest.mark.parametrize(
    "avoid, simulated, external",
    [(None, "scan", "none"), ("poses", "poses", "poses"), ("none", "none", "none")],
)
def test_avoidance_depends_on_the_kind_of_robot(avoid, simulated, external):
    robots = load_scenario("formation", robots={"avoid": avoid, "reckless": [10]}).robots
    assert [robots.avoidance(agent, True) for agent in (3, 10)] == [simulated, "none"]
    assert [robots.avoidance(agent, False) for agent in (3, 10)] == [external, external]


@pytest.mark.parametrize(
    "keys, said",
    [
        ({"robots": {"avoid": "scans"}}, "robots.avoid.*did you mean 'scan'"),
        ({"robots": {"radius": 0}}, "robots.radius.*above 0"),
        ({"robots": {"latency": -1}}, "robots.latency"),
        ({"robots": {"clearance": -0.1}}, "robots.clearance"),
        ({"robots": {"wheel_separation": -1}}, "robots.wheel_separation"),
        ({"robots": {"scan_time": 5}}, "robots.scan_time.*0.5"),
        ({"robots": {"scan_upside_down": "maybe"}}, "robots.scan_upside_down"),
        ({"robots": {"scan_origin": [0, 0]}}, r"robots.scan_origin.*\[x, y, yaw\]"),
        ({"robots": {"scan": "/scan"}}, "robots.scan.*namespace"),
        ({"robots": {"reckless": [99]}}, "unknown agent 99"),
        ({"robots": {"odom": "none"}}, "needs `pose`"),
        ({"robots": {"obstacles": PILLAR}}, "unknown key"),
        ({"obstacles": PILLAR[0]}, "obstacles.*a list"),
        ({"obstacles": [{"centre": [0, 0], "radius": 1}]}, "did you mean 'center'"),
        ({"obstacles": [{"center": [0, 0]}]}, r"obstacles\[0\].radius: missing"),
    ],
)
def test_bad_keys_are_named(keys, said):
    with pytest.raises(InputError, match=said):
        load_scenario("formation", **keys)


@pytest.mark.parametrize(
    "keys, said",
    [
        ({"robots": {"radius": 0.4}}, "overlap"),
        ({"offsets": {"kind": "ring", "radius": 1}}, "too near"),
        ({"robots": {"clearance": 0.2}}, "too near"),
        ({"robots": {"range_min": 0.3}}, "too near"),
        ({"robots": {"scan_time": 0.2}}, "too near"),
        ({"robots": {"max_speed": 0.3}}, "too fast"),
        ({"rate": 64}, "too fast"),
    ],
)
def test_check_warns_of_places_that_robots_cannot_keep(keys, said):
    scenario = load_scenario("formation", **keys)
    (warning,) = robot_warnings(scenario)
    found = check(scenario)
    assert said in warning and warning in str(found) and found.guaranteed


def test_it_does_not_warn_in_vain():
    for name in "formation", "steering", "obstacles", "paper_bounded":
        assert robot_warnings(load_scenario(name)) == []
    assert "no `offsets`" in robot_warnings(load_scenario("paper_bounded"), driven=True)[-1]
