"""Swarms in the real Gazebo, behind the real ros_gz_bridge, judged by Gazebo's own poses."""

import re

import psutil
import pytest
from std_srvs.srv import Trigger

from msrpa_ros import load_scenario, save_scenario
from msrpa_ros.msg import RobotState
from support.gazebo import ROVER, Truth, control
from support.launching import ros2
from support.swarm import PAIR, Swarm, alive, read_summary
from support.trials import THERE
from support.turtlebot import TfLog

GAZEBO = ("--robots", "gazebo")
TRACKED = {"pose": "ground_truth"}
#: Two robots side by side, which go where they are sent.
TWO = PAIR | {"adversaries": "none", "offsets": {1: [0, -0.5], 2: [0, 0.5]}}


@pytest.fixture
def start(probe, out, tmp_path):
    """Run a bundled scenario with some keys replaced. Return the swarm and its true poses."""
    swarms = []

    def start(name, *options, prefix="", **keys):
        save_scenario(scenario := load_scenario(name, **keys), path := tmp_path / "scenario.yaml")
        swarms.append(Swarm(path, out, *GAZEBO, "--namespace", prefix, *options))
        return swarms[-1], Truth(probe, scenario, prefix)

    yield start
    for swarm in swarms:
        swarm.__exit__(True)


def arrives(truth, centre, seconds=60):
    """Tell whether every honest robot comes to its place, and is still there a little later."""
    there = truth.wait(seconds, lambda: truth.miss(centre) < THERE)
    truth.wait(3)
    return there and truth.miss(centre) < THERE


def assert_untouched(swarm, truth):
    assert swarm.stop() == 0 and not swarm.nodes()
    assert truth.closest > 0.26 and swarm.summary["contacts"] == []
    assert swarm.summary["robots_judged_by"] == "truth"
    assert swarm.summary["final_robot_error"] < THERE


def test_steering_goes_to_a_goal_while_a_leader_lies(start):
    swarm, truth = start("steering", robots=TRACKED)
    swarm.reach(1)
    truth.send_goal((-2, -3))
    assert arrives(truth, (-2, -3))
    assert_untouched(swarm, truth)
    assert swarm.summary["suspects"] == [2] and "Exact tracking" in swarm.output


def test_the_ring_of_door_passes_its_door(start):
    swarm, truth = start("door", robots=TRACKED, periods=0)
    assert arrives(truth, (3, 0), seconds=150)
    assert_untouched(swarm, truth)


def test_our_own_robots_odometry_is_true_from_its_first_turn(start):
    north = {"kind": "waypoints", "points": [[0, 0], [0, 3]], "speed": 0.1}
    swarm, _ = start("steering", **TWO, reference=north, periods=40)
    assert swarm.wait() == 0 and swarm.summary["final_belief_error"] < 0.02


def test_a_users_model_steers_round_an_obstacle_in_any_namespace_and_frame(start, probe):
    robots = TRACKED | {"model": ROVER, "scan_origin": "tf", "stamped": True, "cmd_vel": "mux/in"}
    robots |= {"max_speed": 0.5, "max_turn_acceleration": 5, "origins": {1: [0, -0.5, 2]}}
    pillar = [{"center": [1.5, 0.5], "radius": 0.3}]
    swarm, truth = start(
        "steering", prefix="/lab", **TWO, frame="world", robots=robots, obstacles=pillar
    )
    frames = TfLog(probe)
    swarm.reach(1)
    truth.send_goal((3, 0))
    assert arrives(truth, (3, 0))
    assert_untouched(swarm, truth)
    chain = {
        "odom": "world",
        "base_footprint": "agent_2/odom",
        "base_scan": "agent_2/base_footprint",
    }
    assert all(frames.parents[f"agent_2/{frame}"] == {outer} for frame, outer in chain.items())


def test_a_robot_that_spins_its_wheels_against_a_wall_is_not_believed(start):
    way = {"kind": "waypoints", "points": [[-1.5, 2], [1.5, 2]], "speed": 0.1}
    swarm, truth = start("door", **TWO, reference=way, periods=60, robots={"avoid": "none"})
    truth.wait(10)
    assert swarm.wait() == 0 and all(x < 0 for x, _ in truth.at.values())
    assert swarm.summary["contacts"] == [[1, "wall"], [2, "wall"]]
    assert swarm.summary["final_belief_error"] > 1 and "ROBOTS IN TROUBLE" in swarm.output


def test_a_pause_is_no_trouble_and_after_a_reset_robots_are_at_their_origins(start, probe):
    swarm, truth = start("steering", **TWO)
    states = probe.collect(RobotState, "/agent_1/robot_state")
    swarm.reach(1)
    truth.send_goal((2, 0))
    truth.wait(2)
    control("pause: true")
    probe.spin_until(lambda: sum("stands still" in s.holding for s in states) > 24, "a long pause")
    control("pause: false")
    assert arrives(truth, (2, 0)) and not swarm.summary["robot_faults"]

    control("reset: {all: true}")
    swarm.says("the simulator was reset")
    probe.spin_until(lambda: "stands at (0.0, -0.5) facing" in states[-1].holding, "its origin")
    assert truth.wait(2, lambda: truth.miss((0, 0)) < THERE)
    for name in ("agent_1", "agent_2"):
        client = probe.create_client(Trigger, f"/{name}/resume")
        probe.ask(lambda client=client: client.call_async(Trigger.Request()))
    assert arrives(truth, (2, 0))
    assert_untouched(swarm, truth)


def test_gazebo_keeps_its_connections_to_this_machine_and_its_end_is_the_runs(start):
    swarm, _ = start("steering", **TWO)
    (gazebo,) = [node for node in swarm.nodes() if "world.sdf" in " ".join(node.cmdline())]
    listening = [c for c in gazebo.net_connections("tcp") if c.status == psutil.CONN_LISTEN]
    assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
    gazebo.kill()
    assert swarm.wait() == 1 and not any(map(alive, swarm.nodes()))
    assert "msrpa: gazebo was killed" in swarm.output


def test_ros2_launch_starts_gazebo_and_ends_it_with_the_run(out):
    arguments = ["scenario:=formation", "robots:=gazebo", "periods:=20", f"out:={out}"]
    status, said = ros2("launch", "msrpa_ros", "swarm.launch.py", *arguments)
    assert status == 0 and read_summary(out)["robots_judged_by"] == "truth", said
    assert not psutil.pid_exists(int(re.search(r"gazebo-\d+\].* pid \[(\d+)", said)[1]))
    assert "[ERROR]" not in said


def test_what_only_gazebo_finds_wrong_with_a_model_is_one_line(msrpa, variant, tmp_path):
    model = tmp_path / "broken.sdf"
    model.write_text(ROVER.read_text().replace("<child>left<", "<child>lfet<"))
    status, _, err = msrpa("run", variant("steering", robots={"model": model}), *GAZEBO)
    assert status == 2 and len(err.splitlines()) == 1 and "lfet" in err and "broken.sdf" in err
