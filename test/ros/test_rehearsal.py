"""Tests that a rehearsal with simulated robots keeps off the topics of a real base."""

import re

import pytest
from nav_msgs.msg import Odometry

from msrpa_ros import InputError
from msrpa_ros.nodes.controller import ControllerNode
from msrpa_ros.nodes.robot import RobotNode
from support.driving import NODES, Base, node, odometry, pose, running
from support.probe import probing
from support.swarm import Swarm


@pytest.fixture
def rehearsal(monkeypatch):
    """Yield a probe that spins a controller and a simulated robot too, and that robot.

    Between processes, discovery can take seconds. Within this one it takes no time.
    """
    monkeypatch.setattr("msrpa_ros.ros.node._shared", {})  # a process keeps its worlds and its TF
    arguments = ["--ros-args", "-p", "rehearsal:=true"]
    with probing(shared=True) as probe:
        probe.executor.add_node(ControllerNode(arguments))
        probe.executor.add_node(simulated := RobotNode(arguments))
        yield probe, simulated


def test_a_base_that_is_found_in_the_first_second_is_sent_nothing(rehearsal):
    probe, _ = rehearsal
    base, track = Base(probe, setpoint=pose(500, 0)), probe.collect(Odometry, "/odom")
    base.reports("holding", "its simulated robot is starting")
    probe.create_publisher(Odometry, "/odom", 1)
    with pytest.raises(InputError, match="refusing to rehearse"):
        base.drives()
    assert not base.commands and not track


def test_a_base_that_replaces_the_simulated_robot_is_not_driven(rehearsal):
    probe, simulated = rehearsal
    base = Base(probe, setpoint=pose(500, 0))
    base.drives()
    probe.executor.remove_node(simulated)
    simulated.destroy_node()
    base.feeds["odom"] = odometry(0, 0)
    base.holds("has gone")


def test_a_base_that_is_found_later_is_left_with_a_stop(probe, tmp_path):
    command = [*NODES, *node("controller", rehearsal=True), *node("robot", rehearsal=True)]
    base = Base(probe, setpoint=pose(500, 0))
    with running(command, tmp_path / "nodes.log") as nodes:
        base.drives()
        probe.create_publisher(Odometry, "/odom", 1)
        probe.spin_until(lambda: nodes.poll() is not None, "the end")
        base.stops()
    assert nodes.returncode == 2 and "refusing to rehearse" in nodes.said


def test_a_real_base_ends_the_whole_run_which_says_why(small, out, probe):
    probe.create_publisher(Odometry, "/agent_4/odom", 1)
    with Swarm(small(), out, "--robots", "simulated", "--processes", 1) as swarm:
        assert swarm.wait() == 2
    refusals = re.findall(r"msrpa: refusing to rehearse.* /agent_4/", swarm.output)
    assert len(refusals) == 1  # the verdict may repeat it
