"""Tests that a node does what its parameters say, or refuses them. See also test_overrides.py."""

import os
import subprocess
import time

import pytest
from geometry_msgs.msg import PoseStamped
from rclpy.parameter import parameter_value_to_python
from rclpy.parameter_client import AsyncParameterClient
from std_srvs.srv import Trigger

from msrpa_ros.msg import AgentState
from support.driving import NODES, node, pose, running
from support.probe import position
from support.swarm import PATIENCE, Swarm


def wired(kind, namespace, remappings, **parameters):
    words = node(kind, namespace, **parameters)
    words[-1:-1] = [word for old, new in remappings.items() for word in ("-r", f"{old}:={new}")]
    return words


def test_parameters_beat_the_scenario_even_where_they_equal_their_defaults(small, probe, tmp_path):
    """The scenario has f = 1, no bound, and a reference that is p in period p."""
    scenario = small(graph={"kind": "complete", "n": 7}, initial="reference")
    cut = """'[0, [["", "", 3, 1000000]], 0]'"""
    followers = {
        4: ([1], {"f": 0}),
        5: ([1, 2, 3], {"f": 3, "initial": [-7]}),
        6: ([1, 2, 3], {"input_bound": 0.25}),
        7: ([1, 2, 3], {"on_no_quorum": "repeat_input", "links": cut}),
    }
    command = [*NODES, *node("clock", scenario=scenario)]
    command += node("monitor", scenario=scenario, out=tmp_path / "out")
    for agent in range(1, 8):
        senders, given = followers.get(agent, ([], {}))
        given |= {"inputs": [f"agent_{sender}" for sender in senders]} if senders else {}
        inputs = {f"in_{n}": f"/agent_{sender}/broadcast" for n, sender in enumerate(senders)}
        command += wired("agent", f"/agent_{agent}", inputs, scenario=scenario, **given)
    states = [probe.collect(AgentState, f"/agent_{agent}/state") for agent in followers]
    with running(command, tmp_path / "log"):
        probe.spin_until(lambda: all(s and s[-1].period > 8 for s in states), "period 9")
        client = AsyncParameterClient(probe, "/agent_4/agent")
        assert client.wait_for_services(PATIENCE)
        shown = probe.ask(lambda: client.get_parameters(["f", "eta"])).values
    assert list(map(parameter_value_to_python, shown)) == [0, 2]
    ends = [state[-1].value[0] / state[-1].period for state in states]
    assert (ends[0], states[1][-1].value[0], ends[2], ends[3]) == (1, -7, 0.25, 1)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (node("agent", "/agent_1", scenario="paper_bounded", initial=[3.0]), "parameter initial"),
        (node("agent", "/agent_7", scenario="escort", use_sim_time=True), "use_sim_time"),
        (node("controller", neighbours=["/other/odom"]), "neighbours"),
    ],
)
def test_what_a_node_would_not_do_gets_one_line(words, said):
    done = subprocess.run([*NODES, *words], capture_output=True, text=True, timeout=PATIENCE)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and said in line


def test_a_parameter_that_means_nothing_to_a_node_is_named(probe, tmp_path):
    command = [*NODES, *node("controller", max_sped=1, obstacles=[1, 1, 1])]
    command += [*node("robot", arrival=0.1), *node("clock", scenario="paper_bounded", rate=5)]
    with running(command, tmp_path / "log") as nodes:
        probe.spin_until(lambda: nodes.said.count("ignoring") == 4, "the warnings")
    assert "max_sped: did you mean 'max_speed'?" in nodes.said
    assert all(f"parameter {name}:" in nodes.said for name in ("obstacles", "arrival", "rate"))


def test_the_agents_of_a_rehearsal_show_their_parameters_and_none_is_ignored(small, out, probe):
    with Swarm(small(), out, "--robots", "simulated") as swarm:
        client = AsyncParameterClient(probe, "/agent_5/agent")
        assert client.wait_for_services(PATIENCE)
        (f,) = probe.ask(lambda: client.get_parameters(["f"])).values
        swarm.reach(1)
        assert f.integer_value == 1 and swarm.stop() == 0 and "ignoring" not in swarm.output


@pytest.mark.parametrize(
    ("order", "operators_own"), [("/base/order", {}), ("/fleet/go", {"order": "/fleet/go"})]
)
def test_a_clockless_swarm_that_remaps_only_order_finds_its_operator(
    small, probe, tmp_path, order, operators_own
):
    """This is the wiring that the manual gave before there were `directive` and `status`."""
    reference = {"kind": "goal", "start": [0, 0], "speed": 1}
    four = {"graph": {"kind": "complete", "n": 4}, "timeouts": {"discovery": 2, "step": 0.5}}
    scenario = small(**four, reference=reference, timing="clockless", rate=10)
    shared = {"scenario": scenario, "start": time.time()}

    def inputs(senders, topic):
        return {f"in_{n}": f"/robots/agent_{sender}/{topic}" for n, sender in enumerate(senders)}

    command = [
        *NODES,
        *wired("operator", "/base", inputs([1, 2, 3], "pulse") | operators_own, **shared),
    ]
    for leader in (1, 2, 3):
        topics = inputs(sorted({1, 2, 3, 4} - {leader}), "pulse") | {"order": order}
        command += wired("agent", f"/robots/agent_{leader}", topics, **shared, robot=False)
    command += wired("agent", "/robots/agent_4", inputs([1, 2, 3], "broadcast"), **shared)
    setpoints = probe.collect(PoseStamped, "/robots/agent_4/setpoint")
    with running(command, tmp_path / "log", os.environ | {"MSRPA_NETWORK": "ignore"}):
        goals = probe.connected(PoseStamped, "/base/goal_pose")
        probe.create_timer(0.5, lambda: goals.publish(pose(3, 4)))
        probe.spin_until(lambda: setpoints and position(setpoints[-1]) == (3, 4, 0), "the goal")
        stop = probe.create_client(Trigger, "/base/stop")
        assert stop.wait_for_service(PATIENCE)
        assert (
            "NOT CONFIRMED by agent_4:"
            in probe.ask(lambda: stop.call_async(Trigger.Request())).message
        )
