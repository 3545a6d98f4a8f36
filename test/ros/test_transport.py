"""The nodes keep off Fast DDS's shared memory, and look no further than the range says."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from msrpa_ros.ros.loopback import PEERS, RANGE, TRANSPORTS
from support.swarm import PATIENCE

#: 239.255.0.1, as /proc/net/igmp writes it.
DISCOVERY_GROUP = "0100FFEF"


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


def test_a_static_peer_that_is_no_host_gets_one_line(network):
    network.add("host")
    relay, env = (sys.executable, "-m", "msrpa_ros.nodes", "relay"), {PEERS: "10.77.0.2,10.77.0.3"}
    node = network.spawn("host", *relay, env=network.environment(**env), stderr=subprocess.PIPE)
    (line,) = node.communicate(timeout=PATIENCE)[1].decode().splitlines()
    assert node.returncode == 2 and "cannot resolve" in line and "joined by `;`" in line
