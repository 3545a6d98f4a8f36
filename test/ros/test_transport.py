"""The nodes keep off Fast DDS's shared memory, and look as far as the environment says."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from msrpa_ros.network.loopback import PEERS, RANGE, TRANSPORTS
from support.driving import NODES
from support.swarm import PATIENCE

#: 239.255.0.1, as /proc/net/igmp writes it.
DISCOVERY_GROUP = "0100FFEF"


@pytest.mark.only_fast_dds
@pytest.mark.parametrize(
    ("variables", "shared", "multicast"),
    [
        ({RANGE: "LOCALHOST"}, False, False),
        ({RANGE: "SUBNET", PEERS: None}, False, True),
        ({RANGE: "LOCALHOST", TRANSPORTS: "DEFAULT"}, True, False),
    ],
    ids=["localhost", "subnet", "as the user chose"],
)
def test_what_the_nodes_use(network, small, out, variables, shared, multicast):
    network.add("host")
    swarm = network.start("host", small(), out, env=network.environment(**variables))
    swarm.reach(1)
    nodes = [Path(f"/proc/{node.pid}") for node in swarm.nodes()]
    mapped = [re.search(r"/dev/shm/fast(dds|rtps)", (n / "maps").read_text()) for n in nodes]
    assert set(map(bool, mapped)) == {shared}
    assert (DISCOVERY_GROUP in (nodes[0] / "net/igmp").read_text()) == multicast
    assert not list((nodes[0] / "root/dev/shm").glob("msrpa-*")) and swarm.stop() == 0


#: It takes the discovery ports of a host's first four ROS processes, in domain 0.
FOUR_PROCESSES = """
import signal, socket
held = [socket.socket(type=socket.SOCK_DGRAM) for _ in range(8)]
for port, holder in enumerate(held, 7410):
    holder.bind(("", port))
print(flush=True)
signal.pause()
"""


def test_without_multicast_static_peers_reach_past_four_processes_a_host(network, small, tmp_path):
    hosts = {"base": [1, 2, 3], "rover": [4]}
    network.add(*hosts)
    network.drop_multicast()
    for host in hosts:
        others = network.spawn(host, sys.executable, "-c", FOUR_PROCESSES, stdout=subprocess.PIPE)
        assert others.stdout.readline()
    scenario = small(graph={"kind": "complete", "n": 4}, hosts=hosts, periods=3)
    env = network.environment(**{RANGE: "SUBNET"}, ROS_DOMAIN_ID=0)
    base, rover = (
        network.start(host, scenario, tmp_path / host, "--host", host, "--insecure", env=env)
        for host in hosts
    )
    assert (base.wait(), rover.wait()) == (0, 0)
    assert (base.summary["absent"], base.summary["converged_period"]) == ([], 1)


@pytest.mark.only_fast_dds  # Cyclone accepts commas
@pytest.mark.parametrize("reach", ["LOCALHOST", "SUBNET"])
def test_a_static_peer_that_is_no_host_gets_one_line(network, reach):
    network.add("host")
    env = network.environment(**{RANGE: reach, PEERS: "10.77.0.2,10.77.0.3"})
    node = network.spawn("host", *NODES, "relay", env=env, stderr=subprocess.PIPE)
    (line,) = node.communicate(timeout=PATIENCE)[1].decode().splitlines()
    assert node.returncode == 2 and "cannot resolve" in line and "joined by `;`" in line
