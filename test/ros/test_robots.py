"""Tests whole swarms on DDS with robots: simulated ones, or one that the test plays."""

import math
import os
import shutil
import subprocess
from itertools import pairwise

import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TwistStamped
from nav_msgs.msg import Odometry
from std_srvs.srv import Trigger

from msrpa_ros import load_scenario
from msrpa_ros.msg import Tick
from msrpa_ros.protocol.values import add
from support.driving import Base, odometry, pose, seconds
from support.formation import watch_formation
from support.probe import position
from support.swarm import PAIR, Swarm, read_csv, read_states, wait_until
from support.trials import PASSED


def test_the_formation_holds_and_its_robots_reach_their_places_untouched(variant, out, probe):
    """How closely they follow on the way depends on the machine's load, so test/unit has that."""
    way = {"kind": "waypoints", "points": [[0, 0], [1.5, 0]], "speed": 0.05}
    scenario = load_scenario(path := variant("formation", reference=way, periods=0))
    honest = [agent for agent in scenario.agents if agent not in scenario.adversaries]
    waiting = {str(agent): add((1.5, 0), scenario.get_offset(agent)) for agent in honest}

    def all_have_arrived():
        for row in read_csv(out / "robots.csv"):
            place = waiting.get(row["agent"])
            if place and math.dist(place, (float(row["x"]), float(row["y"]))) < PASSED:
                del waiting[row["agent"]]
        return not waiting

    with Swarm(path, out, "--robots", "simulated", "--processes", 1) as swarm:
        watch_formation(probe, scenario, agents=[1, 6, 9, 14], until=25)
        wait_until(all_have_arrived, "the honest robots to reach their places", poll=0.5)
        assert swarm.stop() == 0
    assert (swarm.summary["suspects"], swarm.summary["contacts"]) == ([3, 10], [])


def test_goals_move_the_swarm_while_a_leader_lies(out, probe):
    with Swarm("steering", out, "--rate", 100, "--processes", 2) as swarm:
        goals = probe.connected(PoseStamped, "/goal_pose")
        swarm.reach(1)

        def everyone_at(place):
            states = {**read_states(out, "leader"), **read_states(out, "follower")}
            return all([*path.values()][-1] == place for path in states.values())

        goals.publish(pose(-9.0, 0.0))
        wait_until(lambda: not everyone_at((0, 0)), "the swarm to set off")
        goals.publish(pose(1.0, 0.7))  # it changes its mind on the way
        wait_until(lambda: everyone_at((1.0, 0.7)), "the swarm to arrive")
        goals.publish(pose(math.nan, 0.0))
        goals.publish(pose(5.0, 5.0, frame="odom"))
        swarm.says("refused a goal that is not finite")
        swarm.says("refused a goal in the frame 'odom'")
        ticks, steering = probe.collect(Tick, "/tick"), probe.connected(Tick, "/steering", 4)
        plain = probe.spin_until(lambda: ticks, "a tick")[-1]
        plain.serial, plain.step = plain.serial + 1000, plain.step + 1000
        steering.publish(plain)  # a tick without a reference must not stop the leaders
        swarm.reach(swarm.period + 5)
        hearing = {name for name, topics in probe.listening().items() if "/steering" in topics}
        assert hearing == {"/agent_1", "/agent_2", "/agent_3"}
        assert swarm.stop() == 0 and everyone_at((1.0, 0.7))
    summary, leaders = swarm.summary, read_states(out, "leader")
    assert (summary["converged_period"], summary["missed"], summary["suspects"]) == (0, 0, [2])
    assert leaders["1"] == leaders["3"]
    assert max(math.dist(a, b) for a, b in pairwise(leaders["1"].values())) < 0.1 + 1e-12


def test_tracked_robots_go_round_an_obstacle_that_a_reckless_one_hits(small, out, probe):
    scenario = small(
        **PAIR,
        reference={"kind": "waypoints", "points": [[0, 0], [2, 0]], "speed": 0.04},
        initial="reference",
        offsets={1: [0, 0], 2: [0, 2]},
        robots={"avoid": "poses", "pose": "mocap", "odom": "none", "reckless": [2]},
        obstacles=[{"center": [1.2, 0], "radius": 0.2}, {"center": [1.2, 2], "radius": 0.2}],
    )
    paths = [probe.collect(PoseStamped, f"/lab/agent_{agent}/mocap") for agent in (1, 2)]
    options = ("--robots", "simulated", "--processes", 1, "--namespace", "lab")
    with Swarm(scenario, out, *options) as swarm:
        probe.spin_until(lambda: all(p and position(p[-1])[0] > 1.95 for p in paths), "arrival")
        swarm.stop()
    assert swarm.summary["contacts"] == [[2, "obstacle 2"]]


@pytest.mark.skipif(not shutil.which("faketime"), reason="apt install faketime")
def test_periods_and_robots_go_on_when_the_wall_clock_steps_back(small, out, probe, tmp_path):
    offset, ask = tmp_path / "offset", ["faketime", "-m", "now", "printenv", "LD_PRELOAD"]
    offset.write_text("+0")
    # libfaketime 0.9.10 fails the system call behind time.sleep, so have Python use another.
    sleep = "import select, time\ntime.sleep = lambda seconds: select.select([], [], [], seconds)"
    (tmp_path / "sitecustomize.py").write_text(sleep)
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(tmp_path), os.environ["PYTHONPATH"]]),
        "LD_PRELOAD": subprocess.check_output(ask, text=True).strip(),
        "FAKETIME_TIMESTAMP_FILE": str(offset),
        "FAKETIME_CACHE_DURATION": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
    }
    base = Base(probe, "/agent_2", TwistStamped)
    track = probe.collect(Odometry, "/agent_2/odom")
    scenario = small(**PAIR, initial="reference", robots={"avoid": "none"}, timing="realtime")
    options = ("--robots", "simulated", "--stamped", "--processes", 1)
    with Swarm(scenario, out, *options, env=environment) as swarm:
        swarm.reach(1)
        base.drives()
        past = seconds(base.commands[-1]) - 300
        (tmp_path / "next").write_text("-600")
        (tmp_path / "next").replace(offset)
        probe.spin_until(lambda: track and seconds(track[-1]) < past, "odometry after the step")
        there, period = position(track[-1]), swarm.period
        probe.spin_until(lambda: math.dist(position(track[-1]), there) > 0.5, "it to drive on")
        swarm.reach(period + 10)
        probe.spin_until(lambda: seconds(base.commands[-1]) < past, "a command after the step")


def test_a_base_that_reboots_is_held_until_a_person_resumes_it(small, out, probe):
    # Its odometry says (1, 0). From this origin that is (5, 6), facing +y: the goal is dead ahead.
    robots = {"cmd_vel": "base/cmd_vel", "odom": "base/odom", "origins": {1: [5, 5, math.pi / 2]}}
    still = {"reference": {"kind": "constant", "value": [5, 9]}, "initial": "reference"}
    base = Base(probe, "/agent_1", None, **{"base/odom": odometry(1, 0)})
    base.commands = probe.collect(TwistStamped, "/agent_1/base/cmd_vel")
    options = ("--robots", "external", "--stamped", "--processes", 1)
    with Swarm(small(robots=robots, **still, **PAIR), out, *options) as swarm:
        straight = pytest.approx((0.8, 0), abs=1e-9)
        probe.spin_until(lambda: base.commands and base.twist == straight, "full speed ahead")
        assert probe.count_publishers("/agent_1/base/odom") == 1

        base.feeds["base/odom"] = odometry(0, 0)
        reason = base.holds("odometry restarted at zero: if it stands at (5.0, 6.0)")
        assert "ros2 service call /agent_1/resume std_srvs/srv/Trigger" in reason
        swarm.says(reason)

        swarm.node("agent_1.controller").kill()
        probe.spin_until(lambda: swarm.output.count(reason) == 2, "the new controller to hold")
        base.rests_for(10)
        resume = probe.create_client(Trigger, "/agent_1/resume")
        probe.ask(lambda: resume.call_async(Trigger.Request()))
        probe.spin_until(lambda: base.commands and base.twist == straight, "it to go on")

        base.feeds["base/odom"] = odometry(-40, 0)
        base.holds("odometry jumped by 40.00 m")
        base.rests_for(5)  # until fresh odometry has replaced what its last command foretold
        placed = PoseWithCovarianceStamped()
        placed.pose.pose = pose(5, 9).pose
        probe.connected(PoseWithCovarianceStamped, "/agent_1/initialpose").publish(placed)
        probe.spin_until(lambda: not base.states[-1].holding, "it to take its place")
        base.rests_for(5)
