"""A verdict says what it rests on, and judges robots by where they truly are if that is known."""

import math

import pytest
from matplotlib.image import imread

from msrpa_ros import InputError, Summary, load_scenario, make_scenario, plot, simulate
from msrpa_ros.health.robot_tracker import RobotReport, RobotTracker
from msrpa_ros.results.saved import read_results, read_simulation
from msrpa_ros.robots.geometry import ORIGIN, RATE, Pose
from msrpa_ros.robots.settings import Body
from msrpa_ros.robots.world import World
from msrpa_ros.scoring.robot_score import BASES, SOLID_GAP, RobotScorer
from msrpa_ros.scoring.terminal import format_verdict
from support.swarm import read_csv

#: Four robots, far apart, which go 4 m out and come back.
ROUND_TRIP = {
    "graph": {"kind": "complete", "n": 4},
    "leaders": [1, 2, 3],
    "f": 1,
    "eta": 3,
    "rate": 10,
    "periods": 150,
    "reference": {"kind": "waypoints", "points": [[0, 0], [4, 0], [0, 0]], "speed": 0.06},
    "offsets": {1: [0, -9], 2: [0, -6], 3: [0, -3], 4: [0, 2]},
}


def round_trip(obstacles=None, **robots):
    return make_scenario(**ROUND_TRIP, robots={"avoid": "poses", **robots}, obstacles=obstacles)


@pytest.mark.parametrize("seed", range(5))
def test_odometry_errs_by_about_its_share_of_what_is_driven_and_turned(seed):
    world = World(Body(odometry_drift=0.05), seed=seed)
    driver, turner, idle = (world.add(Pose(x, 0, 0)) for x in (0, -5, -9))
    for _ in range(round(5 * RATE)):
        world.command(driver, 0.5, 0)
        world.command(turner, 0, 1)
        world.advance(1 / RATE)
    assert 0.025 <= abs(world.measure(driver).x / world.poses[driver].x - 1) <= 0.075
    assert 0.025 <= abs(world.measure(turner).yaw / world.poses[turner].yaw - 1) <= 0.075
    assert world.measure(idle) == world.poses[idle]
    assert world.measure(driver, localised=True) == world.poses[driver]


def test_a_rehearsal_with_drift_shows_how_far_the_belief_was_off(out):
    run = simulate(scenario := round_trip(odometry_drift=0.1), out, robots="simulated")
    summary, (_, poses), (_, beliefs) = run.summary, run.poses[-1], run.beliefs[-1]
    off = max(abs(poses[agent].point - beliefs[agent].point) for agent in poses)
    assert summary.belief_error >= summary.final_belief_error == off > 0.5
    assert summary.final_robot_error == pytest.approx(off, abs=0.05)
    assert all(math.dist(at[:2], ROUND_TRIP["offsets"][a]) < 0.05 for a, at in beliefs.items())
    said = format_verdict(scenario, summary, out)
    assert "ROBOTS IN TROUBLE" in said and f"{off:.3f} m at the end" in said
    assert "correct it with robots.pose" in said and "see that they drive" not in said

    assert len(read_csv(out / "beliefs.csv")) == len(read_csv(out / "robots.csv"))
    for saved in read_results(out), read_simulation(run, scenario):
        assert saved.basis == "truth"
        assert saved.tracks[-1].beliefs[-1][:2] == pytest.approx(beliefs[4][:2], abs=1e-4)
    with_beliefs = imread(out / "plot.png")
    assert plot(out, gif=True).exists()
    (out / "beliefs.csv").unlink()
    assert (imread(plot(out)) != with_beliefs).mean() > 0.01


@pytest.mark.parametrize("robots", [{}, {"odometry_drift": 0.1, "pose": "amcl_pose"}])
def test_without_drift_or_with_a_localiser_no_belief_is_recorded(robots, out):
    summary = simulate(round_trip(**robots), out, robots="simulated").summary
    assert summary.belief_error is None and summary.final_robot_error < 0.05
    assert summary.robots_judged_by == "truth" and not (out / "beliefs.csv").exists()


def test_a_robot_that_was_trapped_is_named_although_the_formation_came_back_to_it(out):
    angles = [n * math.tau / 14 for n in range(14)]
    pen = [{"center": [1.2 * math.cos(a), 2 + 1.2 * math.sin(a)], "radius": 0.3} for a in angles]
    summary = simulate(scenario := round_trip(pen), robots="simulated").summary
    assert list(summary.robot_faults) == [4] and summary.final_robot_error < 0.05
    assert "Robot 4: its way is blocked (for" in format_verdict(scenario, summary, out)


@pytest.mark.parametrize("basis", BASES)
def test_each_statement_about_robots_says_what_it_rests_on(basis, out):
    tracked = {"converged_period": 1, "final_error": 0.0, "robots_judged_by": basis}
    scenario, words = load_scenario("formation"), BASES[basis]
    clean = format_verdict(scenario, Summary(**tracked, contacts=[], robot_error=0.01), out, True)
    tracking = clean.partition("Exact tracking")[2].splitlines()[0]
    assert "is 0 from period 1" in tracking and "not their robots" in tracking
    assert f"Robots, {words}: no contact" in clean
    assert ("Odometry drifts" in clean) == (basis == "odometry")
    touched = format_verdict(scenario, Summary(**tracked, contacts=[(1, 2)]), out, True)
    assert any("CONTACT" in line and words in line for line in touched.splitlines())


def test_true_poses_decide_contacts_and_a_fast_tracker_leaves_no_instant_out():
    """Two robots believe that they touch, and a third that it is free while it leans on a box."""
    scenario = load_scenario("formation", obstacles=[{"center": [9, 0.626], "radius": 0.5}])
    believed = {1: ORIGIN, 2: Pose(0.1, 0, 0), 4: Pose(12, 0, 0)}
    true = {1: ORIGIN, 2: Pose(0.68, 0, 0), 4: Pose(9, 0, 0)}
    fleet, summary, judged = RobotTracker(true, str), Summary(), 0
    scorer = RobotScorer(scenario, summary, gap=SOLID_GAP)
    for step in range(3 * 360):
        for agent, now in ((agent, step / 360) for agent in true):
            fleet.hear_truth(agent, true[agent], 7e8 + now, now)
            if step % 18 == 0:
                fleet.hear(agent, RobotReport(now, believed[agent]), now)
        for time, poses in fleet.take_instants() if step % 90 == 0 else ():
            scorer.note_poses(time, poses)
            scorer.note_beliefs(poses, fleet.find_beliefs(time))
            judged += len(poses) == 3
    assert summary.contacts == [(4, "obstacle 1")] and summary.closest_approach == 0.68
    assert summary.belief_error == 3 and judged >= 2.2 * RATE
    assert (fleet.poses, fleet.beliefs) == (true, believed)


def test_a_robot_without_its_true_pose_is_a_fault_and_its_belief_does_not_stand_in():
    fleet = RobotTracker([1, 2], lambda agent: f"no truth of {agent}")
    for now in (beat / 4 for beat in range(20)):
        fleet.hear_truth(1, ORIGIN, 0.0, now)
        for agent in (1, 2):
            fleet.hear(agent, RobotReport(now, ORIGIN), now)
        fleet.wait(0.25, driving=True)
    assert fleet.faults == {2: "fault: no truth of 2 (at the end)"}
    assert {agent for _, poses in fleet.take_instants() for agent in poses} == {1}


def test_a_robot_that_a_reset_puts_back_has_not_driven_through_what_lies_between():
    fleet = RobotTracker([1], str)
    for step in range(40):
        stamp, x = (50 + step / RATE, 4) if step < 20 else (step / RATE - 0.99, 0)
        fleet.hear_truth(1, Pose(x, 0, 0), stamp, step / RATE + 0.025)
    assert {poses[1].x for _, poses in fleet.take_instants(last=True)} == {0, 4}


@pytest.mark.parametrize(
    "robots", [{"truth": "tf"}, {"truth": "/mocap"}, {"odometry_drift": 5}, {"model": 3}]
)
def test_a_bad_setting_is_named(robots):
    with pytest.raises(InputError, match=rf"robots\.{next(iter(robots))}"):
        load_scenario("formation", robots=robots)
