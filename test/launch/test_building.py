"""A goal two rooms away: the formation finds its way there, while a leader lies."""

import math
import unittest

import pytest
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry, Path

from msrpa_ros import load_scenario
from support.driving import pose
from support.launching import assert_clean_exits, launch_testing, swarm_description
from support.probe import position, probing
from support.swarm import PATIENCE, read_summary

GOAL, HONEST, SECONDS = (13.8, 2.4), (1, 3, 4, 5, 6), 45


@pytest.mark.launch_test
def generate_test_description():
    return swarm_description(scenario="building", robots="simulated", processes=1)


class TestRunning(unittest.TestCase):
    def test_every_honest_robot_gets_to_its_place(self):
        building = load_scenario("building")
        with probing() as probe:
            routes = probe.collect(Path, "/route", latched=True)
            odometry = {a: probe.collect(Odometry, f"/agent_{a}/odom") for a in HONEST}
            probe.connected(PoseStamped, "/goal_pose").publish(pose(*GOAL))
            probe.spin_until(lambda: routes and position(routes[-1].poses[-1])[:2] == GOAL, "it")
            assert len(routes[-1].poses) > 4

            def there(agent):
                place = building.setpoint(agent, GOAL)
                return any(math.dist(position(at)[:2], place) < 0.05 for at in odometry[agent][-1:])

            probe.spin_until(lambda: all(map(there, HONEST)), "the robots", SECONDS + PATIENCE)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_every_process_exits_cleanly(self, proc_info, proc_output):
        assert_clean_exits(proc_info, proc_output, processes=5)

    def test_it_tracked_without_a_contact_and_caught_the_liar(self, out):
        summary = read_summary(out)
        assert (summary["suspects"], summary["missed"], summary["contacts"]) == ([2], 0, [])
        assert summary["converged_period"] == 0 and summary["route"][-1] == list(GOAL)
