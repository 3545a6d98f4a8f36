"""What the launcher does for a swarm in the field, and what it keeps from one."""

import sys

from geometry_msgs.msg import Twist

from msrpa_ros.msg import AgentState
from support.swarm import PAIR, Swarm, wait_until


def test_an_endless_run_outlives_its_monitor_its_controllers_and_its_log(small, out, probe):
    # The launcher's standard output is a full disk. What the test reads goes to standard error.
    full = ["sh", "-c", 'exec "$@" >/dev/full', "sh"]
    options = ("--robots", "external", "--processes", 1)
    with Swarm(small(timing="realtime"), out, *options, prefix=full) as swarm:
        states = probe.collect(AgentState, "/agent_6/state")
        swarm.reach(2)
        swarm.kill("monitor")
        swarm.says("the swarm goes on, but it isn't recording")
        swarm.kill("agent_6.controller")
        swarm.says("controllers was killed (Killed): restarting it")

        commands = probe.collect(Twist, "/agent_6/cmd_vel")
        last = swarm.period
        probe.spin_until(lambda: commands, "the new controller's command")
        probe.spin_until(lambda: states and states[-1].period > last + 10, "the swarm to go on")
        assert swarm.stop() != 0 and "monitor was killed" in swarm.output.splitlines()[-1]


BASE = """
import rclpy
from geometry_msgs.msg import Twist

rclpy.init()
node = rclpy.create_node("base")
for space in ("/kept", "/open"):
    node.create_subscription(
        Twist, f"{space}/agent_2/cmd_vel", lambda _, space=space: print(space, flush=True), 1
    )
rclpy.spin(node)
"""


def test_a_rehearsal_reaches_no_base_on_another_host_unless_told_to(network, small, tmp_path):
    network.add("desk", "rover")
    sourced = network.environment(ROS_AUTOMATIC_DISCOVERY_RANGE="SUBNET")  # with static peers
    with (tmp_path / "heard").open("w") as file:
        network.spawn("rover", sys.executable, "-c", BASE, env=sourced, stdout=file)
    heard = (tmp_path / "heard").read_text
    scenario = small(**PAIR)

    def rehearse(name, *options):
        options = ("--robots", "simulated", "--namespace", name, *options)
        return network.start("desk", scenario, tmp_path / name, *options, env=sourced)

    # Started first, it has had longer than the other to reach the base.
    rehearse("kept").reach(2)
    rehearse("open", "--discovery", "inherit")
    wait_until(lambda: heard().count("\n") >= 10, "commands to reach the base")
    assert set(heard().split()) == {"/open"}
