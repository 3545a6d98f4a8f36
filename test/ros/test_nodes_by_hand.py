"""Tests nodes that are started alone, with the arguments that `ros2 run` passes on."""

import os
import signal
import subprocess

import pytest
from geometry_msgs.msg import Twist
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.parameter_client import AsyncParameterClient

from support.driving import NODES, node, running
from support.swarm import PATIENCE


@pytest.mark.parametrize("executor", ["lean", "stock"])
def test_it_takes_integers_shows_its_parameters_and_halts_while_time_is_paused(probe, executor):
    words = "controller --ros-args -r __ns:=/rover -r cmd_vel:=mux -p use_sim_time:=true"
    words += " -p max_speed:=2 -p origin:=[1,2.5,0]"
    commands = probe.collect(Twist, "/rover/mux")
    env = os.environ | {"MSRPA_EXECUTOR": executor}
    with subprocess.Popen([*NODES, *words.split()], env=env) as process:
        try:
            client = AsyncParameterClient(probe, "/rover/controller")
            assert client.wait_for_services(PATIENCE)
            assert {"max_speed", "origin"} < set(probe.ask(client.list_parameters).result.names)
            values = probe.ask(lambda: client.get_parameters(["max_speed", "origin"])).values
            assert list(map(parameter_value_to_python, values)) == [2.0, [1.0, 2.5, 0.0]]
            changes = [Parameter("use_sim_time", value=False), Parameter("max_speed", value=9.0)]
            results = probe.ask(lambda: client.set_parameters(changes)).results
            assert [result.successful for result in results] == [False, False]

            probe.spin_until(lambda: probe.count_publishers("/rover/mux"), "the controller")
            commands.clear()
            process.send_signal(signal.SIGINT)
            probe.spin_until(lambda: commands, "the stop")
            assert (commands[-1], process.wait(PATIENCE)) == (Twist(), 0)
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("--ros-args -p max_speed:=fast", "parameter max_speed: got 'fast': give a number"),
        ("--ros-args -p use_sim_time:=1", "use_sim_time"),
        ("--ros-args --max-speed", "unknown arguments ['--max-speed']"),
        ("max_speed:=1", "takes only ROS arguments"),
    ],
)
def test_a_wrong_argument_gets_one_line(arguments, said):
    command = [*NODES, "controller", *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=False)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and said in line


@pytest.mark.only_fast_dds
def test_a_node_that_should_be_confined_and_is_not_refuses_to_run():
    env = os.environ | {"MSRPA_CONFINE": "whole"}  # without the profile
    done = subprocess.run(
        [*NODES, "controller"],
        env=env,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        check=False,
    )
    assert done.returncode == 2 and "DDS listens on 0.0.0.0" in done.stderr


def test_an_agent_finds_the_swarms_topics_one_namespace_up_or_beside_its_ack(probe, tmp_path):
    near = node("agent", "/lab/agent_1", scenario="paper_bounded")
    far = node("agent", "/robots/agent_2", scenario="paper_bounded")
    far[-1:] = ["-r", "ack:=/base/ack", "--"]
    with running([*NODES, *near, *far], tmp_path / "log"):
        for topic in ("/lab/directive", "/base/directive"):
            probe.spin_until(lambda topic=topic: probe.count_subscribers(topic), topic)
