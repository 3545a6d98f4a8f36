"""Tests nodes on hosts whose network addresses come late, go away and change."""

import subprocess
import sys

import pytest

from support.driving import NODES, node, running
from support.swarm import PATIENCE, read_states, wait_until
from support.visitor import visit

#: For each line that it is sent, it prints the addresses that count.
ADDRESSES = """
import sys
from msrpa_ros.network.interfaces import read_addresses
for _ in sys.stdin:
    print(*sorted(read_addresses()), flush=True)
"""
#: The `ip` commands that give a host Docker's bridge, with one container on it.
CONTAINER = (
    "link add docker0 up type bridge",
    "address add 10.77.1.1/24 dev docker0",
    "link add veth0 up master docker0 type veth peer name guest",
    "link set guest up",
)


def test_an_address_counts_once_it_may_lead_to_another_host(network):
    def ip(*commands):
        for words in commands:
            network.ip("host", words)

    def counted_with_a_carrier_on(name):
        show = [*network.inside("host"), "ip", "link", "show", name]
        wait_until(lambda: b"state UP" in subprocess.check_output(show, timeout=PATIENCE), name)
        return counted()

    def counted():
        print(file=watcher.stdin, flush=True)
        return watcher.stdout.readline().split()

    network.add("host")
    network.ip("switch", "link set dev host down")
    ip(*CONTAINER[:2])
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    watcher = network.spawn("host", sys.executable, "-c", ADDRESSES, **pipes)

    # A container starts, while the host's cable is out.
    ip(*CONTAINER[2:])
    counted_with_a_carrier_on("docker0")
    wait_until(lambda: "10.77.0.1" not in counted(), "eth0 to lose its carrier")
    assert counted() == []

    network.ip("switch", "link set dev host up")
    ip("address add 10.77.0.2/24 dev eth0 label eth0:1")
    assert counted_with_a_carrier_on("eth0") == ["10.77.0.1", "10.77.0.2"]

    ip("link add uplink link eth0 up master docker0 type macvlan")
    assert counted() == ["10.77.0.1", "10.77.0.2", "10.77.1.1"]


def test_without_the_program_ip_a_bridge_to_containers_counts_too(network):
    def counted():
        command = ("env", "PATH=/nowhere", sys.executable, "-c", ADDRESSES)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        return network.spawn("host", *command, **pipes).communicate("\n", PATIENCE)[0].split()

    network.add("host")
    for words in (*CONTAINER, "address add 10.77.0.2/24 dev eth0 label eth0:1"):
        network.ip("host", words)
    wait_until(lambda: counted() == ["10.77.0.1", "10.77.0.2", "10.77.1.1"], "all the addresses")
    network.ip("switch", "link set dev host down")
    wait_until(lambda: counted() == ["10.77.1.1"], "eth0 to lose its carrier")


def test_cyclone_is_given_the_network_even_if_the_only_address_has_a_label(network):
    def uses_the_network():
        code = "from msrpa_ros.network import cyclone; print(cyclone.make_localhost_uri())"
        command = [*network.inside("host"), sys.executable, "-c", code]
        return "autodetermine" in subprocess.check_output(command, text=True, timeout=PATIENCE)

    network.add("host", addressed=False)
    assert not uses_the_network()
    network.ip("host", "address add 10.77.0.1/24 dev eth0 label eth0:1")
    assert uses_the_network()


def test_a_node_starts_again_for_a_bridge_only_once_that_leads_to_another_host(network, tmp_path):
    network.add("host")
    command = [*network.inside("host"), *NODES, *node("clock", scenario="paper_bounded")]
    with running(command, tmp_path / "log", network.environment()) as clock:
        wait_until(lambda: "waiting for" in clock.said, "the roll call")
        for words in CONTAINER:
            network.ip("host", words)
        network.ip("host", "link set eth0 down")
        wait_until(lambda: "no network address" in clock.said, "it to pass over the bridge")
        assert "new address" not in clock.said
        network.ip("host", "link set eth0 up")
        network.ip("host", "link add uplink link eth0 up master docker0 type macvlan")
        wait_until(lambda: "new address 10.77.1.1" in clock.said, "it to start again")


@pytest.mark.parametrize("late", ["rover", "base"])
def test_a_host_says_that_it_has_no_address_and_joins_once_it_has(
    network, small, keys, tmp_path, late
):
    def tracked():
        """Wait for a period to come in which the rover's agent follows, in any part's results."""

        def latest():
            folders = [tmp_path / "base", *(tmp_path / "base").glob("part-*")]
            states = [read_states(folder).get("4", {}) for folder in folders]
            return max((p for s in states for p, state in s.items() if state == (p,)), default=0)

        since = latest()
        wait_until(lambda: latest() > since + 3, "the rover to follow", poll=0.1)

    for host in ("base", "rover"):
        network.add(host, addressed=host != late)
    hosts = {"base": [1, 2, 3], "rover": [4]}
    scenario = small(graph={"kind": "complete", "n": 4}, hosts=hosts, timing="realtime", rate=10)
    # Multicast finds a rover at any address. Static peers are for networks without it.
    multicast = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_STATIC_PEERS": None}
    env = network.environment(**multicast if late == "rover" else {})
    swarms = {
        host: network.start(
            host, scenario, tmp_path / host, "--host", host, "--keys", keys, env=env
        )
        for host in hosts
    }
    swarms[late].says("no network address")
    assert swarms[late].output.count("no network address") == 1
    network.address(late)
    tracked()
    if late == "rover":
        network.address("rover", "10.77.0.99")
        swarms["rover"].says("new address 10.77.0.99")
    else:  # the link drops, and comes back with the same address
        network.ip("base", "link set eth0 down")
        wait_until(lambda: swarms["base"].output.count("no network address") > 1, "the warning")
        network.ip("base", "link set eth0 up")
    tracked()
    assert [swarm.stop() for swarm in swarms.values()] == [0, 0]


#: Runs a command that may open no netlink socket, as under systemd's RestrictAddressFamilies.
WITHOUT_NETLINK = """
import ctypes, errno, os, platform, socket, struct, sys
call = {"x86_64": 41, "aarch64": 198}[platform.machine()]  # socket
load, equals, answer, refuse, allow = 0x20, 0x15, 0x06, 0x50000 | errno.EAFNOSUPPORT, 0x7FFF0000
rules = [(load, 0, 0, 0), (equals, 0, 3, call), (load, 0, 0, 16), (equals, 0, 1, socket.AF_NETLINK)]
rules += [(answer, 0, 0, refuse), (answer, 0, 0, allow)]
code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *rule) for rule in rules))
prctl = ctypes.CDLL(None).prctl
assert not prctl(38, 1, 0, 0, 0)  # no new privileges
assert not prctl(22, 2, struct.pack("HP", len(rules), ctypes.addressof(code)), 0, 0)  # seccomp
os.execv(sys.argv[1], sys.argv[1:])
"""


@pytest.mark.only_fast_dds  # Cyclone itself needs netlink
@pytest.mark.parametrize("setting", ["ignore", ""])
def test_a_node_runs_without_netlink_and_says_so_unless_told_to_ignore_it(
    network, tmp_path, setting
):
    network.add("host")
    command = [*network.inside("host"), sys.executable, "-c", WITHOUT_NETLINK, *NODES]
    command += node("clock", scenario="paper_bounded")
    env = network.environment(MSRPA_NETWORK=setting)
    with running(command, tmp_path / "log", env) as clock:
        wait_until(lambda: "waiting for" in clock.said or clock.poll(), "the roll call")
    assert clock.returncode == 0 and "disk" not in clock.said
    assert ("allow AF_NETLINK" in clock.said) == (not setting)


def test_a_parked_swarm_stays_when_its_only_host_gains_an_address(network, small, out):
    network.add("laptop")
    goal = {"kind": "goal", "start": [0], "speed": 1}
    scenario = small(reference=goal, hosts={"laptop": [1, 2, 3, 4, 5, 6]})
    swarm = network.start("laptop", scenario, out, "--host", "laptop")
    visitor = visit(network, "laptop")
    visitor.keep_sending("/goal_pose", "geometry_msgs/PoseStamped", {"pose.position.x": 5.0})
    wait_until(lambda: (5,) in read_states(out).get("6", {}).values(), "the swarm to arrive")
    visitor.stop_sending()
    network.ip("laptop", "address add 10.77.0.99/24 dev eth0")
    wait_until(lambda: swarm.output.count("new address 10.77.0.99") == 3, "all to start again")
    wait_until(lambda: len(read_states(out / "part-2").get("6", {})) > 8, "more periods")
    last = [[*path.values()][-1] for path in read_states(out / "part-2").values()]
    assert set(last) == {(5,)} and swarm.output.count("clock: started") == 1 and swarm.stop() == 0
