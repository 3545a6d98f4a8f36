"""The swarm inside a user's launch file: what it takes from there, and what it leaves there."""

import itertools
import logging
import os
import signal
import unittest

import pytest

from support.launching import describe, include_swarm, launch_testing, running, tiny_scenario

# isort: split
import launch.logging
import psutil
from geometry_msgs.msg import Twist
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    OpaqueFunction,
    SetEnvironmentVariable,
)
from launch_ros.actions import PushRosNamespace, SetParameter, SetRemap
from rosgraph_msgs.msg import Clock

from msrpa_ros.msg import Tick
from support.probe import probing

SIMULATED_EPOCH = 1000


@pytest.mark.launch_test
def generate_test_description():
    left_behind, said = {}, []
    listener = logging.Handler()
    listener.emit = lambda record: said.append(record.getMessage())

    def parent(out):
        scoped = [
            OpaqueFunction(
                function=lambda _: launch.logging.get_logger("msrpa").addHandler(listener)
            ),
            PushRosNamespace("lab"),
            SetParameter("use_sim_time", True),
            SetRemap("cmd_vel", "mux/swarm"),
            SetEnvironmentVariable("FLEET", "blue"),
            include_swarm(scenario=tiny_scenario(out), out=out, robots="external", processes=1),
            OpaqueFunction(function=lambda now: left_behind.update(now.launch_configurations)),
        ]
        return [DeclareLaunchArgument("rate", default_value="25"), GroupAction(scoped)]

    return describe(parent, left_behind=left_behind, said=said)


def topics_of(probe, kind, message):
    """Wait until the first node of this name publishes such messages, and return their topics."""

    def topics():
        for name, space in sorted(probe.get_node_names_and_namespaces()):
            if name == kind:
                found = probe.get_publisher_names_and_types_by_node(name, space)
                return [topic for topic, types in found if message in types]
        return None

    return probe.spin_until(topics, f"the {kind}'s {message}")


class TestRunning(unittest.TestCase):
    def test_it_runs_in_the_pushed_namespace(self):
        with probing() as probe:
            assert topics_of(probe, "clock", "msrpa_ros/msg/Tick") == ["/lab/tick"]

    def test_it_runs_on_simulated_time(self):
        with probing() as probe:
            ticks = probe.collect(Tick, *topics_of(probe, "clock", "msrpa_ros/msg/Tick"))
            clock, hundredths = probe.create_publisher(Clock, "/clock", 1), itertools.count()

            def advance():
                message, (seconds, rest) = Clock(), divmod(next(hundredths), 100)
                message.clock.sec, message.clock.nanosec = SIMULATED_EPOCH + seconds, rest * 10**7
                clock.publish(message)
                return ticks and ticks[-1].period >= 3

            probe.spin_until(advance, "period 3")
            assert SIMULATED_EPOCH <= ticks[-1].header.stamp.sec < 100 * SIMULATED_EPOCH

    def test_commands_go_to_the_mux_and_nowhere_else(self):
        with probing() as probe:
            (topic,) = topics_of(probe, "controller", "geometry_msgs/msg/Twist")
            assert topic.endswith("/agent_1/mux/swarm")

    def test_a_respawned_controller_has_inherited_the_same(self, proc_info):
        with probing() as probe:
            commands = probe.collect(Twist, "/lab/agent_1/mux/swarm")
            probe.spin_until(lambda: commands, "a command")
            (first,) = running(proc_info, "controllers")
            before = psutil.Process(first.pid).cmdline()
            os.kill(first.pid, signal.SIGKILL)

            def second():
                events = [e for e in running(proc_info, "controllers") if e.pid != first.pid]
                return events and psutil.Process(events[0].pid).cmdline() == before and events[0]

            again = probe.spin_until(second, "the same command to run again")
            assert psutil.Process(again.pid).environ()["FLEET"] == "blue"

    def test_its_defaults_stay_its_own(self, left_behind):
        inherited = {"rate", "ros_namespace", "global_params", "ros_remaps"}
        assert set(left_behind) == inherited | {"scenario", "out", "robots", "processes"}

    def test_the_inherited_rate_is_named(self, said):
        assert any("Overriding the scenario" in line and "rate:=25" in line for line in said)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_nothing_has_failed(self, proc_output):
        assert not any(b"Traceback" in event.text for event in proc_output)
