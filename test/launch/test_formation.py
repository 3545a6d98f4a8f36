"""Simulated robots in formation, through swarm.launch.py, stopped in mid-run."""

import math
import unittest

import pytest

from msrpa_ros import load_scenario
from msrpa_ros.msg import RobotState
from support.formation import watch_formation
from support.launching import assert_clean_exits, launch_testing, swarm_description
from support.probe import probing
from support.swarm import read_summary


@pytest.mark.launch_test
def generate_test_description():
    return swarm_description(scenario="formation", robots="simulated", processes="2", periods="0")


def in_place(states):
    return any(
        s.pose and s.setpoint and math.dist(s.pose[:2], s.setpoint) < 0.2 for s in states[-1:]
    )


class TestRunning(unittest.TestCase):
    def test_the_formation_holds(self):
        scenario = load_scenario("formation")
        honest = [agent for agent in scenario.agents if agent not in scenario.adversaries]
        with probing() as probe:
            watch_formation(probe, scenario, agents=[2, 7, 12], until=50)
            robots = [probe.collect(RobotState, f"/agent_{agent}/robot_state") for agent in honest]
            probe.spin_until(lambda: all(map(in_place, robots)), "all robots to be in their places")


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_every_process_exits_cleanly(self, proc_info, proc_output):
        assert_clean_exits(proc_info, proc_output, processes=6)

    def test_the_results_are_kept(self, out):
        summary = read_summary(out)
        assert summary["periods"] >= 45 and summary["missed"] == 0 and not summary["complete"]

    def test_no_robots_touched(self, out):
        assert read_summary(out)["contacts"] == []
