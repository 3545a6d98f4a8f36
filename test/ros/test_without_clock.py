"""Tests clockless runs, and leaders that sense a target, on DDS.

test/unit tests the rules for those, in memory.
"""

import sys
import time

from geometry_msgs.msg import PoseStamped

from msrpa_ros.msg import AgentState
from support.driving import pose
from support.swarm import CONFINED_IF_POSSIBLE, Swarm, read_states, wait_until

#: Whichever host dies, each follower still hears two leaders: f + 1.
HOSTS = {"base": [1, 4], "rover": [2, 5], "drone": [3, 6]}

#: Prints each period that an agent reports, and whether it accepted the reference.
WITNESS = """
import sys, rclpy
from msrpa_ros.msg import AgentState
rclpy.init(args=[])
node = rclpy.create_node("witness", start_parameter_services=False)
say = lambda state: print(state.period, list(state.accepted) == [state.period], flush=True)
node.create_subscription(AgentState, sys.argv[1], say, 100)
rclpy.spin(node)
"""


def test_each_host_is_killed_in_turn_and_the_others_miss_no_period(network, small, keys, tmp_path):
    # A period of a second leaves room for a machine that is busy starting the next host.
    scenario, start = small(hosts=HOSTS, timing="clockless", eta=4, rate=4), time.time()
    network.add(*HOSTS)
    swarms, logs = {}, {host: tmp_path / f"{host}.periods" for host in HOSTS}

    def launch(host, name):
        options = ("--host", host, "--keys", keys, "--start", start, *CONFINED_IF_POSSIBLE)
        swarms[host] = network.start(host, scenario, tmp_path / name, *options)

    def tracked(host):
        rows = map(str.split, logs[host].read_text().split("\n")[:-1])
        return {int(period) for period, right in rows if right == "True"}

    def now():
        return int(time.time() - start) + 1

    for host, (_, follower) in HOSTS.items():
        launch(host, host)
        with logs[host].open("w") as log:
            network.spawn(
                host, sys.executable, "-c", WITNESS, f"/agent_{follower}/state", stdout=log
            )
    for victim in HOSTS:
        since = now()
        # A follower tracks on two leaders already, so DDS gets a period more to connect the third.
        wait_until(
            lambda s=since: all(len({p for p in tracked(h) if p > s}) > 1 for h in HOSTS), "all"
        )
        first = now()
        for process in (*swarms[victim].nodes(), swarms[victim].process):
            process.kill()
        others = [host for host in HOSTS if host != victim]
        wait_until(lambda o=others, f=first: all(max(tracked(h)) >= f + 2 for h in o), "periods")
        for host in others:
            assert tracked(host) >= set(range(first, first + 3)), f"{host} without {victim}"
            assert swarms[host].process.poll() is None
        if victim != "drone":
            launch(victim, f"{victim}_again")


def test_the_swarm_finishes_its_order_without_operator_and_monitor(small, out, probe, keys):
    goal = {"kind": "goal", "start": [0, 0], "speed": 0.25}
    scenario = small(timing="clockless", rate=8, reference=goal, initial="reference")
    states = probe.collect(AgentState, "/agent_6/state")
    options = ("--keys", keys, "--processes", 1, "--start", time.time(), *CONFINED_IF_POSSIBLE)
    with Swarm(scenario, out, *options) as swarm:
        goals = probe.connected(PoseStamped, "/goal_pose")
        probe.create_timer(0.5, lambda: goals.publish(pose(3.0, 4.0)))
        probe.spin_until(lambda: states and states[-1].value[0] > 0, "the swarm to set off")
        swarm.kill("operator")
        swarm.kill("monitor")
        probe.spin_until(lambda: list(states[-1].value) == [3, 4], "the swarm to arrive")
        assert swarm.process.poll() is None


def test_leaders_follow_their_own_measurements(small, out, probe):
    topic = {"kind": "topic", "start": [0, 0], "tolerance": 0.1, "timeout": 3}
    scenario = small(leaders=[1, 2, 3, 4], reference=topic, initial="reference", rate=10)
    seen = {1: pose(1.0, 2.0), 2: pose(1.02, 1.99), 3: pose(0.97, 2.04), 4: pose(1.01, 2.01)}

    def moves():
        return [state for state in read_states(out).get("6", {}).values() if any(state)]

    with Swarm(scenario, out, "--processes", 1, "--adversaries", "4:constant") as swarm:
        swarm.says("agent_1.agent: staying silent, since it has no measurement")
        sensors = {n: probe.connected(PoseStamped, f"/agent_{n}/target") for n in seen}
        probe.create_timer(0.1, lambda: [sensors[n].publish(seen[n]) for n in seen])
        probe.spin_until(lambda: "agent_1.agent: leading again" in swarm.output, "a leader")
        probe.spin_until(lambda: len(moves()) > 3, "a follower to hear enough leaders")
        assert swarm.stop() == 0
    assert all(0.97 <= x <= 1.02 and 1.99 <= y <= 2.04 for x, y in moves())
    assert (swarm.summary["deceived"], swarm.summary["suspects"]) == (0, [4])
