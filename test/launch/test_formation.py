"""Simulated robots in formation, through swarm.launch.py, stopped in mid-run."""

import unittest

import pytest

from msrpa_ros import load_scenario
from support.formation import watch_formation
from support.launching import assert_clean_exits, launch_testing, swarm_description
from support.probe import probing
from support.swarm import read_summary


@pytest.mark.launch_test
def generate_test_description():
    return swarm_description(scenario="formation", robots="simulated", processes="2", periods="0")


class TestRunning(unittest.TestCase):
    def test_the_formation_holds(self):
        with probing() as probe:
            watch_formation(probe, load_scenario("formation"), agents=[2, 7, 12], until=50)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_every_process_exits_cleanly(self, proc_info, proc_output):
        assert_clean_exits(proc_info, proc_output, processes=6)

    def test_the_results_are_kept(self, out):
        summary = read_summary(out)
        assert summary["periods"] >= 45 and summary["missed"] == 0 and not summary["complete"]

    def test_the_robots_have_reached_their_places_untouched(self, out):
        summary = read_summary(out)
        assert summary["contacts"] == [] and summary["final_robot_error"] < 0.2
