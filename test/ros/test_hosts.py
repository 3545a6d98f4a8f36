"""One swarm on several hosts, which are network namespaces joined by a bridge."""

import contextlib
import os
import shutil
import subprocess

import pytest

from support.swarm import Swarm, read_states, wait_until

HOSTS = {"base": [1, 2, 4], "rover": [3, 5], "drone": [6]}


class Network:
    """Its namespaces have no names and no way out. They end with the processes that hold them."""

    def __init__(self, stack):
        self._stack, self._holders = stack, {}
        self._addresses = {host: f"10.77.0.{number}" for number, host in enumerate(HOSTS, start=1)}
        self._make("switch")
        self._ip("switch", "link add bridge0 up type bridge")
        for host, address in self._addresses.items():
            self._make(host)
            peer = f"peer name eth0 netns {self._holders[host]}"
            self._ip("switch", f"link add {host} up master bridge0 type veth {peer}")
            self._ip(host, f"address add {address}/24 dev eth0")
            self._ip(host, "link set eth0 up")

    def _make(self, host):
        script = "ip link set lo up && mount -t tmpfs tmpfs /dev/shm && echo up && read _"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        holder = subprocess.Popen(["unshare", "--net", "--mount", "sh", "-c", script], **pipes)
        self._stack.enter_context(holder)
        assert holder.stdout.readline() == b"up\n"
        self._holders[host] = holder.pid

    def _inside(self, host):
        return ["nsenter", "--net", "--mount", "--target", str(self._holders[host])]

    def _ip(self, host, words):
        subprocess.run([*self._inside(host), "ip", *words.split()], check=True)

    def plug(self, host, connected):
        self._ip("switch", f"link set {host} {'master bridge0' if connected else 'nomaster'}")

    def start(self, host, scenario, out, *options):
        environment = os.environ | {"ROS_STATIC_PEERS": ";".join(self._addresses.values())}
        swarm = Swarm(
            scenario, out, "--processes", 1, *options, prefix=self._inside(host), env=environment
        )
        return self._stack.enter_context(swarm)


@pytest.fixture
def network():
    trial = ["unshare", "--net", "--mount", "ip", "link", "add", "bridge0", "type", "bridge"]
    if not shutil.which("unshare") or subprocess.run(trial, check=False).returncode:
        pytest.skip("network namespaces cannot be made here: that takes root and iproute2")
    with contextlib.ExitStack() as stack:
        yield Network(stack)


def test_a_host_is_cut_off_and_healed(network, small, keys, tmp_path):
    scenario, swarms = small(hosts=HOSTS, timing="realtime", rate=8, adversaries="3:random"), {}
    for host, agents in HOSTS.items():
        own = shutil.copytree(
            keys, tmp_path / f"{host}_keys", ignore=shutil.ignore_patterns("*.key")
        )
        for owner in [f"agent_{agent}" for agent in agents] + ["clock"] * (host == "base"):
            shutil.copy(keys / f"{owner}.key", own)
        swarms[host] = network.start(host, scenario, tmp_path / host, "--host", host, "--keys", own)
    base = swarms["base"]
    base.reach(4)
    assert base.errors[4] == 0

    network.plug("drone", connected=False)
    swarms["drone"].says("the clock is dead or out of reach; holding")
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
    base = network.start("base", scenario, tmp_path / "base", "--insecure", "--host", "base")
    as_rover = ("--insecure", "--host", "rover")
    odd = network.start("rover", scenario, tmp_path / "odd", *as_rover, "--seed", 9)
    assert odd.wait() == 1 and "refuses to join: its scenario differs" in odd.output
    base.says("its scenario differs")
    rover = network.start("rover", scenario, tmp_path / "rover", *as_rover)
    assert (base.wait(), rover.wait()) == (0, 0) and base.summary["converged_period"] == 1


def test_a_second_swarm_from_another_machine_is_refused_and_harms_nobody(network, small, tmp_path):
    first = network.start("base", small(), tmp_path / "first")
    first.reach(1)
    second = network.start("rover", small(), tmp_path / "second")
    assert second.wait() == 1 and "another swarm is running on these topics" in second.output
    first.reach(first.period + 2)
    assert first.stop() == 0
    assert (first.summary["converged_period"], first.summary["missed"]) == (1, 0)
