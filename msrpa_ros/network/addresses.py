"""Notices that this host has gained a network address, so that its nodes can start again.

DDS announces only the addresses that it started with, so other hosts cannot answer a process that
started before the network was up, or whose address has changed. The fix is to start it again.
That is needless for a bridge such as docker0, which leads only to this host's own containers.
"""

import json
import os
import select
import socket
import subprocess
from contextlib import suppress
from typing import Any

from msrpa_ros.errors import list_some
from msrpa_ros.network.loopback import PEERS, RANGE
from msrpa_ros.process.reservation import reserve

#: The variable that turns the restarts off. Set it to "ignore" where a run needs no other host, so
#: that a roaming laptop does not disturb the run. "localhost" also keeps a node that is started by
#: hand on this host.
NETWORK = "MSRPA_NETWORK"

_CHECK_EVERY_SECONDS = 0.5
#: The kinds of interface by which containers and virtual machines join a bridge.
_GUEST_PORTS = ("veth", "tun")
#: RTMGRP_LINK | RTMGRP_IPV4_IFADDR in rtnetlink(7): notices of changed interfaces and addresses.
_NOTICE_GROUPS = 0x1 | 0x10


def read_addresses() -> set[str]:
    """Return the IPv4 addresses that DDS would use, and at which another host may reach this one.

    Only the program `ip` can tell which bridges lead nowhere. Where it is missing, their addresses
    count too: a needless restart is safer than a host that nobody can reach.
    """
    command = ["ip", "-json", "-details", "address"]
    try:
        links = json.loads(subprocess.check_output(command, stderr=subprocess.DEVNULL))
    except (OSError, subprocess.CalledProcessError, ValueError):
        return _read_addresses_without_ip()
    entries = [entry for link in links if _leads_out(link, links) for entry in link["addr_info"]]
    return {entry["local"] for entry in entries if entry["family"] == "inet"}


def _leads_out(link: dict[str, Any], links: list[dict[str, Any]]) -> bool:
    """Tell whether `link`, one of the interfaces that `ip` lists, may lead to another host."""
    if "UP" not in link["flags"] or {"LOOPBACK", "NO-CARRIER"} & set(link["flags"]):
        return False
    ports = (port for port in links if port.get("master") == link["ifname"])
    return _get_kind(link) != "bridge" or any(_get_kind(port) not in _GUEST_PORTS for port in ports)


def _get_kind(link: dict[str, Any]) -> str:
    """Return an interface's kind, such as "veth" or "bridge", or "" for a network card."""
    return link.get("linkinfo", {}).get("info_kind", "")


def _read_addresses_without_ip() -> set[str]:
    """Return the IPv4 addresses of all connected interfaces but loopback, bridges included."""
    import psutil  # here, so that nodes on a host with `ip` are spared its memory

    flags = {name: state.flags.split(",") for name, state in psutil.net_if_stats().items()}
    found = set()
    for label, entries in psutil.net_if_addrs().items():
        own = flags.get(label.partition(":")[0], ())  # eth0:1 is on eth0
        if "running" in own and "loopback" not in own:
            found |= {entry.address for entry in entries if entry.family == socket.AF_INET}
    return found


class AddressWatch:
    """Watches for a new IP address on this host, which DDS can use only if the process restarts.

    The attribute `restart` turns True once there is one. Make the watch before the process joins
    DDS. It does nothing if the run needs no other host.
    """

    def __init__(self) -> None:
        #: Whether the process should start again, so that DDS uses a new address.
        self.restart = False
        reach = os.environ.get(RANGE)
        local = reach == "OFF" or (reach == "LOCALHOST" and not os.environ.get(PEERS))
        self._matters = not local and os.environ.get(NETWORK) not in ("ignore", "localhost")
        #: A reservation that lets only one process on the host warn that there is no address.
        self._right_to_warn: socket.socket | None = None
        self._problem = ""
        try:
            if self._matters:
                self._notices = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW)
                self._notices.bind((0, _NOTICE_GROUPS))
                self._known = self._latest = read_addresses()
        except OSError as error:  # a sandbox may forbid netlink sockets
            self._problem = (
                f"cannot watch this host's addresses ({error.strerror}), so it will not notice a "
                f"new one: allow AF_NETLINK sockets, or set {NETWORK}=ignore"
            )

    def start(self, node: Any) -> None:
        """Begin to look for new IP addresses of this host, on a timer of `node`.

        Log a warning if that is impossible. Do nothing if the run needs no other host.
        """
        self._log = node.get_logger()
        if self._problem:
            self._log.warning(self._problem)
        elif self._matters:
            self._warn_if_no_address()
            node.create_steady_timer(_CHECK_EVERY_SECONDS, self._check)

    def _check(self) -> None:
        """Set `restart`, which has the process start again, if this host has a new IP address.

        The addresses are read only when the kernel has reported a change. They must then stay the
        same until the next call, so that the process does not restart while they are settling.
        """
        before = self._latest
        if select.select([self._notices], [], [], 0)[0]:
            with suppress(OSError):  # no notice is left, or so many came that some were lost
                while True:
                    self._notices.recv(1, socket.MSG_DONTWAIT)
            self._latest = read_addresses()
        if self._latest != before:  # wait until they have settled
            self._warn_if_no_address()
        elif new := sorted(self._latest - self._known):
            self._log.info(
                f"this host has the new address {list_some(new)}: starting again to use it"
            )
            self.restart = True

    def _warn_if_no_address(self) -> None:
        if not self._latest:
            self._right_to_warn = self._right_to_warn or reserve("addresses")
            if self._right_to_warn:
                self._log.warning(
                    "this host has no network address: it joins the other hosts once it has one"
                )
