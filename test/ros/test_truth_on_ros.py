"""Tests how the monitor judges robots by their true poses, and under simulated time."""

import pytest
from rosgraph_msgs.msg import Clock

from msrpa_ros.msg import RobotState
from support.driving import Base, odometry, pose
from support.swarm import PAIR, Swarm, read_csv, run_to_end

TWO = PAIR | {"adversaries": "none", "offsets": {2: [0, 2]}}
AHEAD = {"kind": "waypoints", "points": [[0, 0], [1, 0]], "speed": 0.1}


@pytest.fixture
def standing(variant, probe):
    """Two real robots that believe that they are at their places. Return them, and a scenario."""

    def standing(periods=0, **robots):
        bases = [Base(probe, f"/agent_{n}", odom=odometry(0, y)) for n, y in ((1, 0), (2, 2))]
        return bases, variant("steering", **TWO, periods=periods, robots=robots)

    return standing


@pytest.mark.parametrize("localised", [{}, {"pose": "tf"}, {"pose": "mocap", "truth": "mocap"}])
def test_simulated_robots_that_drift_are_judged_by_the_truth(localised, variant, out):
    robots = {"odometry_drift": 0.3} | localised
    scenario = variant("steering", **TWO, reference=AHEAD, periods=24, robots=robots)
    summary = run_to_end(scenario, out, "--robots", "simulated").summary
    assert summary["robots_judged_by"] == "truth" and not summary["robot_faults"]
    assert (summary["final_belief_error"] > 0.1) == (not localised)
    assert (summary["final_robot_error"] > 0.08) == (not localised)


def test_real_robots_are_judged_by_their_odometry_and_the_run_says_so(standing, probe, out):
    _, scenario = standing()
    with Swarm(scenario, out, "--robots", "external") as swarm:
        probe.spin_until(lambda: read_csv(out / "robots.csv"), "their poses")
        assert swarm.stop() == 0
    assert "have only their odometry" in swarm.output
    assert "Robots, by their odometry alone" in swarm.output
    assert not swarm.summary["ignored_sim_time"]


def test_a_tracker_shows_the_belief_to_be_wrong_and_no_controller_hears_it(standing, probe, out):
    (first, second), scenario = standing(truth="mocap")
    first.feeds["mocap"], second.feeds["mocap"] = pose(1, 0), pose(0, 2, frame="vicon")
    with Swarm(scenario, out, "--robots", "external") as swarm:

        def judged():
            faults = swarm.period > 0 and swarm.summary["robot_faults"]
            return faults and "'vicon'" in faults.get("2", "") and swarm.summary["robot_error"]

        probe.spin_until(judged, "the verdict on both")
        listeners = probe.get_subscriptions_info_by_topic("/agent_1/mocap")
        assert [listener.node_name for listener in listeners] == ["monitor"]
        assert swarm.stop() == 0
    assert swarm.summary["belief_error"] == swarm.summary["final_robot_error"] == 1
    assert {row["agent"] for row in read_csv(out / "robots.csv")} == {"1"}
    assert "ROBOTS IN TROUBLE" in swarm.output


def simulator(probe):
    """Publish /clock at the pace of real time, until the returned timer is cancelled."""
    ticks, now = probe.create_publisher(Clock, "/clock", 1), Clock()

    def tick():
        whole, now.clock.nanosec = divmod(now.clock.nanosec + 50_000_000, 10**9)
        now.clock.sec += whole
        ticks.publish(now)

    return probe.create_timer(0.05, tick)


def test_a_pause_of_the_simulator_is_no_trouble(standing, probe, out):
    (base, _), scenario = standing()
    timer = simulator(probe)
    with Swarm(scenario, out, "--robots", "external", "--use-sim-time") as swarm:
        probe.spin_until(lambda: base.states, "its controller")
        probe.spin_until(lambda: swarm.period > 4 and not base.states[-1].holding, "the start")
        timer.cancel()
        paused = probe.collect(RobotState, "/agent_1/robot_state")
        probe.spin_until(lambda: sum("stands still" in s.holding for s in paused) > 16, "4 s")
        period = swarm.period
        timer.reset()
        probe.spin_until(lambda: swarm.period > period + 4, "more periods")
        assert swarm.stop() == 0
    assert "stands still" not in str(swarm.summary["robot_faults"])
    assert swarm.summary["updates_per_second"] > 3


def test_a_forgotten_use_sim_time_is_named_as_the_cause(standing, probe, out):
    (base, _), scenario = standing()
    simulator(probe)
    with Swarm(scenario, out, "--robots", "external") as swarm:
        probe.spin_until(lambda: "say --use-sim-time" in swarm.output, "the warning")
        base.feeds.clear()  # as when the simulator is slow
        probe.spin_until(lambda: swarm.period > 0 and swarm.summary["robot_faults"], "its hold")
        assert swarm.stop() == 0
    assert "A likely cause: a simulator publishes /clock" in swarm.output
