"""`stop`, `stop_request` and `resume`, as another launch test would use them."""

import subprocess
import unittest
from contextlib import suppress

import pytest
from geometry_msgs.msg import PoseStamped, Twist
from std_srvs.srv import Trigger

from msrpa_ros.msg import RobotState
from support.driving import pose
from support.launching import assert_clean_exits, launch_testing, ros2, swarm_description
from support.probe import probing
from support.swarm import read_summary


@pytest.mark.launch_test
def generate_test_description():
    return swarm_description(scenario="steering", robots="simulated", processes=1, namespace="lab")


class TestRunning(unittest.TestCase):
    def test_a_robot_stands_from_stop_until_resume(self):
        with probing() as probe:
            commands = probe.collect(Twist, "/lab/agent_7/cmd_vel")
            setpoints = probe.collect(PoseStamped, "/lab/agent_7/setpoint")
            stop = probe.create_client(Trigger, "/lab/stop")
            resume = probe.create_client(Trigger, "/lab/resume")
            probe.connected(PoseStamped, "/lab/goal_pose").publish(pose(1000, 0))

            def drives():
                commands.clear()
                probe.spin_until(lambda: setpoints and any(c.linear.x for c in commands), "it")

            def confirmed():
                return probe.ask(lambda: stop.call_async(Trigger.Request())).success

            drives()
            probe.spin_until(lambda: stop.service_is_ready() and confirmed(), "the confirmation")
            probe.spin_until(lambda: commands[-5:] == [Twist()] * 5, "the robot to stop")
            commands.clear()
            setpoints.clear()
            probe.spin_until(lambda: len(commands) > 30, "more commands")
            assert not setpoints and all(command == Twist() for command in commands)

            answer = probe.ask(lambda: resume.call_async(Trigger.Request()))
            assert answer.success and "(1000, 0)" in answer.message
            drives()

            states = probe.collect(RobotState, "/lab/agent_7/robot_state")
            request = "/lab/stop_request", "std_msgs/String", "{data: a visitor has come in}"
            assert ros2("topic", "pub", "--once", *request)[0] == 0
            probe.spin_until(lambda: states and "a visitor" in states[-1].holding, "it to hold")
            probe.spin_until(lambda: commands[-5:] == [Twist()] * 5, "the robot to stop again")

            # Fast DDS can lose the answer to a client that has only just started. The robot must
            # drive either way.
            with suppress(subprocess.TimeoutExpired):
                status, said = ros2("service", "call", "/lab/resume", "std_srvs/srv/Trigger")
                assert status == 0 and "success=True" in said and "(1000, 0)" in said
            drives()


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_every_process_exits_cleanly(self, proc_info, proc_output):
        assert_clean_exits(proc_info, proc_output, processes=5)

    def test_the_stops_are_in_the_results(self, out):
        summary = read_summary(out)
        assert (summary["stops"], summary["stopped"], summary["missed"]) == (2, "", 0)
