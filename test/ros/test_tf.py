"""Tests the TF that a swarm publishes, and what controllers read from drivers and localisers."""

import cmath
import math
import re

import pytest
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import LaserScan
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from support.driving import NODES, Base, node, pose, running
from support.swarm import Swarm, wait_until
from support.trials import THERE
from support.turtlebot import TfLog, TurtleBot, place_of, transform

QUARTER, UPSIDE_DOWN = math.pi / 2, math.pi


@pytest.fixture
def log(tmp_path):
    return tmp_path / "nodes.log"


def nearest_thing(probe, name):
    """Return how far ahead and to the left `check_lidar` says that the nearest thing is."""
    client = probe.create_client(Trigger, f"/{name}/check_lidar")

    def seen():
        answer = probe.ask(lambda: client.call_async(Trigger.Request()))
        return answer.success and answer.message

    said = wait_until(seen, "a fresh scan")
    ahead, left = re.fullmatch(r".* is (\S+) m ahead and (\S+) m to the left", said).groups()
    return float(ahead), float(left)


def test_pose_and_lidar_come_from_tf_in_both_conventions(probe, log):
    # Each robot has the box 0.6 m ahead and 0.8 m to its left. Two have the same frames' names.
    box = complex(0.6, 1.0)
    cases = {
        "tb3_0": ((0.0, 0.2, 0.0), True, (QUARTER, UPSIDE_DOWN)),
        "tb4_0": ((1.4, 0.4, QUARTER), False, (QUARTER, 0.0)),
        "tb4_1": ((1.2, 1.8, math.pi), False, (-0.5, UPSIDE_DOWN)),
        "tilted": ((0.0, 0.2, 0.0), True, (0.0, 0.3)),
    }
    command = list(NODES)
    for name in cases:
        from_tf = {"pose_from_tf": True, "scan_origin_from_tf": True}
        command += node("controller", f"/{name}", avoid="scan", **from_tf)
    robots = {name: TurtleBot(probe, name, *case, box=box) for name, case in cases.items()}
    bases = {n: Base(probe, f"/{n}", setpoint=pose(*case[0][:2])) for n, case in cases.items()}
    with running(command, log):
        bases["tb3_0"].holds("publish the transform from 'map' to 'tb3_0/odom'")
        bases["tb4_0"].holds("TF does not lead from 'map' to 'base_footprint'")
        for robot in robots.values():
            robot.localised = True
        bases.pop("tilted").holds("TF has 'tilted/base_scan' over 10 degrees from level")
        for name, base in bases.items():
            free = probe.spin_until(lambda b=base: [s for s in b.states if not s.holding], name)
            assert free[0].pose[:2].tolist() == pytest.approx(cases[name][0][:2])
            assert nearest_thing(probe, name) == pytest.approx((0.54, 0.72), abs=0.03)

        robots["tb3_0"].localised = robots["tb4_0"].localised = False
        bases["tb3_0"].holds("the transform from 'map' to 'tb3_0/odom' is stale")
        bases["tb4_0"].holds("the transform from 'map' to 'odom' is stale")  # though tb4_1's is not
        robots["tb4_0"].localised, bases["tb4_0"].feeds["setpoint"] = True, pose(1.4, 2)
        bases["tb4_0"].drives()


def test_a_robot_without_odometry_is_tracked_through_tf(probe, log):
    command = list(NODES)
    for name in ("a", "b"):
        tracked = {"pose_from_tf": True, "use_odom": False, "base_frame": f"{name}/base_link"}
        command += node("controller", f"/{name}", **tracked)
    shared, own = (transform("map", frame, 1 + 2j) for frame in ("a/base_link", "base_link"))
    tracker = Base(probe, kind=None, tf=TFMessage(transforms=[shared]))
    a = Base(probe, "/a", setpoint=pose(5, 0))
    b = Base(probe, "/b", setpoint=pose(5, 0), tf=TFMessage(transforms=[own]))
    with running(command, log):
        for base in (a, b):
            base.drives()
        tracker.feeds["tf"].transforms[0].header.stamp.sec = 7  # it has lost a, and repeats itself
        a.holds("the transform from 'map' to 'a/base_link' is stale")


def test_a_controller_places_the_odometry_unless_a_localiser_does(probe, log):
    origins = {"tb3_0": (1.0, 2.0, 0.5), "tb4_0": (-1.0, 0.5, -1.0), "amcl": (2.0, 0.0, 0.0)}
    command = list(NODES)
    for name, origin in origins.items():
        command += node("controller", f"/{name}", origin=str(list(origin)))
    robots = {name: TurtleBot(probe, name, (0.5, 0.5, 0), name != "tb4_0") for name in origins}
    robots["amcl"].localised = True
    shared, own = TfLog(probe), TfLog(probe, "/tb4_0/tf")

    def ours(frames, child):
        return [t for t in frames.to.get(child, []) if place_of(t)[:2] != (0.5, 0.5)]

    with running(command, log):
        probe.spin_until(lambda: ours(shared, "tb3_0/odom")[3:] and ours(own, "odom"), "the edges")
        assert place_of(ours(shared, "tb3_0/odom")[-1]) == pytest.approx(origins["tb3_0"])
        assert place_of(ours(own, "odom")[-1]) == pytest.approx(origins["tb4_0"])
        assert shared.parents["tb3_0/odom"] == own.parents["odom"] == {"map"}
        assert "odom" not in shared.to and not ours(shared, "amcl/odom")

        robots["tb3_0"].localised = True  # AMCL is started late

        def given_way():
            latest = shared.to["tb3_0/odom"][-5:]
            return all(place_of(t)[:2] == (0.5, 0.5) for t in latest)

        probe.spin_until(given_way, "the controller to give way")


def test_a_rehearsal_has_a_whole_tree_and_can_drive_by_it(probe, small, out):
    robots = {"pose": "tf", "scan_origin": [0.05, 0, QUARTER], "scan_upside_down": True}
    scenario = small(
        graph={"kind": "complete", "n": 2},
        leaders=[1],
        f=0,
        periods=0,
        eta=2,
        rate=10,
        frame="world",
        heading="goal",
        initial="reference",
        reference={"kind": "goal", "start": [1, 1], "speed": 0.1},
        offsets={1: [0, 0.5], 2: [0, -0.5]},
        robots=robots | {"origins": {2: [3, 4, 1]}},
    )
    frames, scans = TfLog(probe), probe.collect(LaserScan, "/lab/agent_2/scan")
    place = complex(1.5, 1) + cmath.rect(0.5, 0.2 - QUARTER)

    def arrived():
        if len(frames.to) < 7 or not scans:
            return False
        x, y, _ = place_of(frames.to["agent_2/base_link"][-1])
        there = abs(complex(3, 4) + complex(x, y) * cmath.rect(1, 1) - place) < THERE
        return there and place_of(frames.to["lab/formation"][-1]) == pytest.approx((1.5, 1, 0.2))

    with Swarm(scenario, out, "--robots", "simulated", "--namespace", "lab") as swarm:
        goal = pose(1.5, 1, "world")
        goal.pose.orientation.z, goal.pose.orientation.w = math.sin(0.1), math.cos(0.1)
        probe.connected(PoseStamped, "/lab/goal_pose").publish(goal)
        probe.spin_until(arrived, "the robot and the frame `formation` to arrive")
        assert swarm.stop() == 0 and "another swarm" not in swarm.output

    chain = {"odom": "world", "base_link": "{}/odom", "base_scan": "{}/base_link"}
    assert frames.parents == {"lab/formation": {"world"}} | {
        f"{agent}/{child}": {parent.format(agent)}
        for agent in ("agent_1", "agent_2")
        for child, parent in chain.items()
    }
    assert scans[-1].header.frame_id == "agent_2/base_scan"
    assert place_of(frames.to["agent_2/odom"][-1]) == pytest.approx((3, 4, 1))
    mount = frames.to["agent_2/base_scan"][-1]
    wanted = transform("", "", 0.05 + 0j, QUARTER, UPSIDE_DOWN)
    turns = [[getattr(t.transform.rotation, axis) for axis in "xyzw"] for t in (mount, wanted)]
    assert turns[0] == pytest.approx(turns[1]) and mount.transform.translation.x == 0.05


def test_a_simulated_robot_leaves_a_real_robots_frames_alone(probe, log):
    names = {"base_frame": "tb3_0/base_link", "scan_frame": "tb3_0/base_scan"}
    robot = node("robot", "/lab/tb3_0", odom_frame="tb3_0/odom", rehearsal=True, **names)
    TurtleBot(probe, "tb3_0", (0, 0, 0)).localised = True
    frames = TfLog(probe)

    def only_the_real_one_is_heard():
        frames.to.clear()
        probe.spin_until(lambda: len(frames.to.get("tb3_0/base_footprint", ())) > 10, "more")
        return "tb3_0/base_link" not in frames.to  # which the real one gives only as static

    with running([*NODES, *robot], log) as child:
        probe.spin_until(lambda: "another swarm or robot has the frames" in child.said, "a warning")
        wait_until(only_the_real_one_is_heard, "the simulated robot to give way")
        assert child.poll() is None
