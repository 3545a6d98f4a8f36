"""Notices that this host has gained a network address, so that its nodes can start again.

DDS announces only the addresses that it started with, so other hosts cannot answer a process that
started before the network was up, or whose address has changed. The fix is to start it again.
That is needless for a bridge such as docker0, which leads only to this host's own containers.
"""

import os
import select
import socket
from contextlib import suppress
from typing import Any

from msrpa_ros.errors import list_some
from msrpa_ros.network.interfaces import read_addresses
from msrpa_ros.network.loopback import PEERS, RANGE
from msrpa_ros.process.reservation import reserve

#: The variable that turns the restarts off. Set it to "ignore" where a run needs no other host, so
#: that a roaming laptop does not disturb the run. "localhost" also keeps a node that is started by
#: hand on this host.
NETWORK = "MSRPA_NETWORK"

_CHECK_EVERY_SECONDS = 0.5
#: RTMGRP_LINK | RTMGRP_IPV4_IFADDR in rtnetlink(7): notices of changed interfaces and addresses.
_NOTICE_GROUPS = 0x1 | 0x10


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
