"""Tests external robots in a simulator that shares no code with ours: the MuJoCo example."""

import math
import sys

import pytest
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String

from msrpa_ros import load_scenario
from msrpa_ros.ros.conversions import read_pose, read_stamp
from support.driving import running
from support.isolation import ROOT
from support.probe import position
from support.swarm import Swarm
from support.trials import THERE

EXAMPLE = ROOT / "examples" / "mujoco"
OPTIONS = ("--robots", "external", "--use-sim-time", "--processes", 1)


@pytest.fixture
def contacts(probe, tmp_path):
    """Start the simulator, and return the pairs that it has seen touch."""
    pairs = probe.collect(String, "/contacts")
    bridge = [sys.executable, EXAMPLE / "bridge.py", EXAMPLE / "swap.yaml"]
    with running(bridge, tmp_path / "bridge.log") as simulator:
        probe.spin_until(lambda: probe.count_publishers("/contacts"), "the simulator")
        yield pairs
    assert "Traceback" not in simulator.said


def test_wheels_saturate_one_by_one_and_a_wall_is_seen_and_hit(contacts, probe):
    odometry, scans = probe.collect(Odometry, "/east/odom"), []
    probe.create_subscription(LaserScan, "/east/scan", scans.append, qos_profile_sensor_data)
    ranges = probe.spin_until(lambda: scans, "a scan")[0].ranges
    assert ranges[len(ranges) // 2] == pytest.approx(0.8, abs=0.01)  # the wall behind it

    # The wheels are asked for -0.45 and -1.05 m/s, and can do 0.5.
    command, cmd_vel = TwistStamped(), probe.connected(TwistStamped, "/east/cmd_vel")
    command.twist.linear.x, command.twist.angular.z = -0.75, -4.0
    probe.create_subscription(Odometry, "/east/odom", lambda _: cmd_vel.publish(command), 1)
    probe.spin_until(lambda: contacts, "a contact")
    assert contacts[0].data == "east and wall"
    before, after = [message for message in odometry if -0.5 < position(message)[0] < -0.2][:2]
    moved, seconds = (
        read_pose(before).invert().compose(read_pose(after)),
        read_stamp(after) - read_stamp(before),
    )
    assert (moved.x / seconds, moved.yaw / seconds) == pytest.approx(
        (-0.475, -0.05 / 0.15), rel=0.1
    )


def test_robots_that_do_not_avoid_collide_and_are_warned_of(contacts, probe, out, tmp_path):
    blind = tmp_path / "blind.yaml"
    text = (EXAMPLE / "swap.yaml").read_text().replace("  avoid: scan\n", "")
    blind.write_text(text.replace("room.yaml", str(EXAMPLE / "room.yaml")))
    with Swarm(blind, out, *OPTIONS) as swarm:
        probe.spin_until(lambda: contacts, "a contact")
    assert swarm.output.count("these robots avoid neither each other") == 1


def test_robots_swap_places_by_their_lidars_without_a_contact(contacts, probe, out):
    names = load_scenario(EXAMPLE / "swap.yaml").names.values()
    odometry = [probe.collect(Odometry, f"/{name}/odom") for name in names]

    def arrived(messages):
        return messages and math.dist(position(messages[-1]), (2, 0, 0)) < THERE

    with Swarm(EXAMPLE / "swap.yaml", out, *OPTIONS) as swarm:
        probe.spin_until(lambda: contacts or all(map(arrived, odometry)), "all to be 2 m ahead")
        assert swarm.stop() == 0
    assert not contacts and swarm.summary["contacts"] == []
    assert "avoid neither" not in swarm.output
