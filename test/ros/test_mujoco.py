"""External robots in a simulator that shares no code with ours: the example bridge to MuJoCo."""

import math
import sys

import pytest
from nav_msgs.msg import Odometry
from std_msgs.msg import String

from msrpa_ros import load_scenario
from support.driving import running
from support.isolation import ROOT
from support.probe import position
from support.swarm import Swarm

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


def test_robots_that_do_not_avoid_collide_and_are_warned_of(contacts, probe, out, tmp_path):
    blind = tmp_path / "blind.yaml"
    blind.write_text((EXAMPLE / "swap.yaml").read_text().replace("  avoid: scan\n", ""))
    with Swarm(blind, out, *OPTIONS) as swarm:
        probe.spin_until(lambda: contacts, "a contact")
    assert swarm.output.count("these robots avoid neither each other") == 1


def test_robots_swap_places_by_their_lidars_without_a_contact(contacts, probe, out):
    names = load_scenario(EXAMPLE / "swap.yaml").names.values()
    odometry = [probe.collect(Odometry, f"/{name}/odom") for name in names]

    def arrived(messages):
        return messages and math.dist(position(messages[-1]), (2, 0, 0)) < 0.03

    with Swarm(EXAMPLE / "swap.yaml", out, *OPTIONS) as swarm:
        probe.spin_until(lambda: contacts or all(map(arrived, odometry)), "all to be 2 m ahead")
        assert swarm.stop() == 0
    assert not contacts and swarm.summary["contacts"] == []
    assert "avoid neither" not in swarm.output
