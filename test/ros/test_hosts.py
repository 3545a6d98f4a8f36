"""One swarm on several hosts, which are network namespaces joined by a bridge."""

import sys

import pytest

from support.hosts import call, start_share
from support.swarm import read_states, wait_until

HOSTS = {"base": [1, 2, 4], "rover": [3, 5], "drone": [6]}


def test_a_host_is_cut_off_and_healed(network, small, keys, tmp_path):
    scenario, swarms = small(hosts=HOSTS, timing="realtime", rate=8, adversaries="3:random"), {}
    network.add(*HOSTS)
    for host in HOSTS:
        swarms[host] = start_share(network, scenario, keys, tmp_path / host, host)
    base = swarms["base"]
    base.reach(4)
    assert base.errors[4] == 0

    network.plug("drone", connected=False)
    swarms["drone"].says("dead or out of reach")
    base.reach(base.period + 4)
    cut, states = base.period, read_states(base.out)
    assert states["6"][cut] < states["5"][cut] == states["4"][cut] == (cut,)

    network.plug("drone", connected=True)
    wait_until(lambda: base.period > cut + 3 and not any([*base.errors.values()][-3:]), "healing")
    assert [swarm.stop() for swarm in swarms.values()] == [0, 0, 0]
    summary = base.summary
    assert (summary["deceived"], summary["suspects"], summary["absent"]) == (0, [3], [6])


def test_a_host_whose_scenario_differs_is_refused_and_the_right_one_ends_with_the_run(
    network, small, tmp_path
):
    scenario = small(hosts={"base": [1, 2, 3, 4], "rover": [5, 6]}, periods=5)
    network.add("base", "rover")
    base = network.start("base", scenario, tmp_path / "base", "--insecure", "--host", "base")
    as_rover = ("--insecure", "--host", "rover")
    odd = network.start("rover", scenario, tmp_path / "odd", *as_rover, "--seed", 9)
    assert odd.wait() == 1 and "refuses to join: its scenario differs" in odd.output
    base.says("its scenario differs")
    rover = network.start("rover", scenario, tmp_path / "rover", *as_rover)
    assert (base.wait(), rover.wait()) == (0, 0) and base.summary["converged_period"] == 1


@pytest.mark.parametrize("timing", ["lockstep", "clockless"])
def test_a_second_swarm_from_another_machine_is_refused_and_harms_nobody(
    network, small, tmp_path, timing
):
    network.add("base", "rover")
    # Without a clock, periods of a second leave room for a machine that is starting the second.
    scenario = small(timing=timing, **{"rate": 2} if timing == "clockless" else {})
    first = network.start("base", scenario, tmp_path / "first")
    first.reach(1)
    second = network.start("rover", scenario, tmp_path / "second")
    assert second.wait() == 1 and "another swarm is running on these topics" in second.output
    first.reach(first.period + 2)
    assert first.stop() == 0 and first.summary["final_error"] == 0
    if timing == "lockstep":
        assert (first.summary["converged_period"], first.summary["missed"]) == (1, 0)


#: Simulated time, whose seconds pass as many times a second as its argument says.
TIME = """
import itertools, sys, time, rclpy
from rosgraph_msgs.msg import Clock
rclpy.init(args=[])
node, now = rclpy.create_node("time", start_parameter_services=False), Clock()
publisher = node.create_publisher(Clock, "/clock", 1)
for now.clock.sec in itertools.count(1):
    publisher.publish(now)
    time.sleep(1 / float(sys.argv[1]))
"""


def test_a_rover_that_missed_a_relaunch_of_the_base_stops_the_swarm_until_resume(
    network, small, keys, tmp_path
):
    hosts = {"base": [1, 2, 3, 4, 5], "rover": [6]}
    scenario = small(hosts=hosts, timing="realtime", eta=1, rate=1, timeouts={"discovery": 9})
    network.add(*hosts)
    rover = start_share(network, scenario, keys, tmp_path / "rover", "rover")

    def run_base(name, speed):
        time = network.spawn("base", sys.executable, "-c", TIME, speed)
        return time, start_share(network, scenario, keys, tmp_path / name, "base", "--use-sim-time")

    def rover_is_past(period):
        return max(read_states(base.out).get("6", {0: (0,)}).values()) > (period,)

    time, base = run_base("first", speed=50)
    wait_until(lambda: rover_is_past(150), "the rover to come far")
    network.plug("rover", connected=False)
    time.kill()
    assert base.stop() == 0
    _, base = run_base("second", speed=1.5)  # so it would take 100 s to come as far again
    base.says("clock: started")
    network.plug("rover", connected=True)
    base.says("is remembered by agent_6 (in period")
    assert call(network, "base", "resume")[0] == 0
    wait_until(lambda: base.period > 1 and not [*base.errors.values()][-1], "the rover to track")
    assert base.period < 150
    assert (base.stop(), rover.stop(), base.summary["deceived"]) == (0, 0, 0)
