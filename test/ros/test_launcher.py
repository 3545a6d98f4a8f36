"""Tests that a swarm outlives its monitor, log and terminal, and that restarts have a limit."""

import signal

import pytest
from geometry_msgs.msg import Twist

from msrpa_ros.msg import AgentState
from support.driving import NODES, node, running
from support.swarm import PAIR, PATIENCE, Swarm, alive, crashing


def test_an_endless_run_outlives_its_monitor_its_controllers_and_its_log(small, out, probe):
    # The launcher's standard output is a full disk. What the test reads goes to standard error.
    full = ["sh", "-c", 'exec "$@" >/dev/full', "sh"]
    options = ("--robots", "external", "--processes", 1)
    with Swarm(small(timing="realtime"), out, *options, prefix=full) as swarm:
        states = probe.collect(AgentState, "/agent_6/state")
        swarm.reach(2)
        swarm.kill("monitor")
        swarm.says("isn't recording")
        swarm.kill("agent_6.controller")
        swarm.says("controllers was killed")
        swarm.says("restarting it")

        commands = probe.collect(Twist, "/agent_6/cmd_vel")
        last = swarm.period
        probe.spin_until(lambda: commands, "the new controller's command")
        probe.spin_until(lambda: states and states[-1].period > last + 10, "the swarm to go on")
        assert swarm.stop() != 0 and "monitor was killed" in swarm.output.splitlines()[-1]


def test_under_nohup_the_swarm_outlives_its_terminal(small, out):
    with Swarm(small(**PAIR), out, prefix=["nohup"]) as swarm:
        swarm.reach(1)
        nodes = swarm.nodes()
        for process in (swarm.process, *nodes):
            process.send_signal(signal.SIGHUP)
        swarm.reach(swarm.period + 10)
        assert all(map(alive, nodes)) and swarm.stop() == 0


@pytest.mark.only_fast_dds
def test_a_node_whose_gate_crashes_at_once_gives_up(tmp_path):
    env = crashing(tmp_path, "gate") | {"MSRPA_CONFINE": "inputs"}
    command = [*NODES, *node("clock", scenario="steering")]
    with running(command, tmp_path / "log", env) as clock:
        assert clock.wait(PATIENCE) == 1
    assert clock.said.count("starting it again") == 5 and "6 times in a row" in clock.said


def test_a_process_that_crashes_at_once_is_given_up_and_the_run_fails(small, out, tmp_path):
    env = crashing(tmp_path, "controller")
    with Swarm(small(**PAIR), out, "--robots", "external", env=env) as swarm:
        swarm.says("nothing drives")
        assert "6 times in a row" in swarm.output
        assert swarm.output.count("restarting it") == 5 and swarm.stop() == 1
