"""Hosts whose network addresses come late, go away and change."""

import pytest

from support.swarm import read_states, wait_until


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
    swarms[late].says("this host has no network address")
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
