"""Several hosts on one machine: network namespaces, joined by a bridge."""

import contextlib
import os
import shutil
import subprocess

import pytest

from support.swarm import Swarm


class Network:
    """Its namespaces have no names and no way out. They end with the processes that hold them."""

    def __init__(self, stack):
        self._stack, self._holders = stack, {}
        #: The address that each host has, or will get.
        self.addresses = {}
        self._make("switch")
        self.ip("switch", "link add bridge0 up type bridge")

    def add(self, *hosts, addressed=True):
        """Plug in new hosts. Unless `addressed`, they have only loopback until `address`."""
        for host in hosts:
            self._make(host)
            self.addresses[host] = f"10.77.0.{len(self.addresses) + 1}"
            peer = f"peer name eth0 netns {self._holders[host]}"
            self.ip("switch", f"link add name {host} up master bridge0 type veth {peer}")
            self.ip(host, "link set eth0 up")
            if addressed:
                self.address(host)

    def address(self, host, address=None):
        """Give a host its address, or another one of 10.77.0.0/24 in its place."""
        self.addresses[host] = address or self.addresses[host]
        self.ip(host, "-4 address flush dev eth0")
        self.ip(host, f"address add {self.addresses[host]}/24 dev eth0")

    def plug(self, host, connected):
        self.ip("switch", f"link set dev {host} {'master bridge0' if connected else 'nomaster'}")

    def drop_multicast(self):
        """Have the switch pass no multicast to the hosts so far, as many Wi-Fi networks do."""
        self.ip("switch", "link set bridge0 type bridge mcast_snooping 0")
        for host in self.addresses:
            self.ip("switch", f"link set dev {host} type bridge_slave mcast_flood off")

    def ip(self, host, words):
        subprocess.run([*self.inside(host), "ip", *words.split()], check=True)

    def inside(self, host):
        """Return the prefix that runs a command on `host`."""
        return ["nsenter", "--net", "--mount", "--target", str(self._holders[host])]

    def environment(self, **variables):
        """Return one in which every host names all hosts as static peers. None unsets."""
        merged = os.environ | {"ROS_STATIC_PEERS": ";".join(self.addresses.values())} | variables
        return {name: str(value) for name, value in merged.items() if value is not None}

    def spawn(self, host, *command, env=None, **keywords):
        """Start any command on `host`, as Popen does. It is killed when the network ends."""
        words = [*self.inside(host), *map(str, command)]
        process = subprocess.Popen(words, env=env or self.environment(), **keywords)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process

    def start(self, host, scenario, out, *options, env=None):
        """Start `msrpa run` on `host`, with its agents in one process."""
        there = {"prefix": self.inside(host), "env": env or self.environment()}
        return self._stack.enter_context(Swarm(scenario, out, "--processes", 1, *options, **there))

    def _make(self, host):
        script = "ip link set lo up && mount -t tmpfs tmpfs /dev/shm && echo up && read _"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        holder = subprocess.Popen(["unshare", "--net", "--mount", "sh", "-c", script], **pipes)
        self._stack.enter_context(holder)
        assert holder.stdout.readline() == b"up\n"
        self._holders[host] = holder.pid


@contextlib.contextmanager
def networking():
    """Yield a network without hosts, or skip the test where none can be made."""
    trial = ["unshare", "--net", "--mount", "ip", "link", "add", "bridge0", "type", "bridge"]
    if not shutil.which("unshare") or subprocess.run(trial, check=False).returncode:
        pytest.skip("network namespaces cannot be made here: that takes root and iproute2")
    with contextlib.ExitStack() as stack:
        yield Network(stack)
