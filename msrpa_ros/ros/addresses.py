"""Noticing that this host has gained a network address.

DDS announces only the addresses that it started with, so other hosts cannot answer a process that
started before the network was up, or whose address has changed. The mend is to start it again.
"""

import array
import fcntl
import os
import socket
import struct
from contextlib import suppress
from typing import Any

from msrpa_ros.errors import listed
from msrpa_ros.ros.loopback import PEERS, RANGE
from msrpa_ros.ros.reservation import reserve

#: Set to "ignore" where a run needs no other host, so that a roaming laptop does not disturb it.
NETWORK = "MSRPA_NETWORK"

_SIOCGIFCONF, _SIOCGIFFLAGS, _IFF_LOOPBACK, _IFF_RUNNING = 0x8912, 0x8913, 0x8, 0x40
_INTERFACE = struct.Struct("16s4x4s16x" if struct.calcsize("P") == 8 else "16s4x4s8x")  # ifreq
_MOST_ADDRESSES = 1024
_LOOK_EVERY = 0.5  # seconds


def addresses() -> set[str]:
    """Return the IPv4 addresses that DDS would use: those of interfaces that have a carrier."""
    found, table = set(), array.array("B", bytes(_MOST_ADDRESSES * _INTERFACE.size))
    with socket.socket(type=socket.SOCK_DGRAM) as control:
        request = struct.pack("iP", len(table), table.buffer_info()[0])
        size, _ = struct.unpack("iP", fcntl.ioctl(control, _SIOCGIFCONF, request))
        for name, address in _INTERFACE.iter_unpack(table[:size].tobytes()):
            with suppress(OSError):  # it has just gone
                answer = fcntl.ioctl(control, _SIOCGIFFLAGS, _INTERFACE.pack(name, b""))
                (flags,) = struct.unpack_from("H", answer, len(name))
                if flags & _IFF_RUNNING and not flags & _IFF_LOOPBACK:
                    found.add(socket.inet_ntoa(address))
    return found


class AddressWatch:
    """Make it before joining DDS. `restart` turns true when the process should start again."""

    def __init__(self) -> None:
        self.restart = False
        reach = os.environ.get(RANGE)
        local = reach == "OFF" or (reach == "LOCALHOST" and not os.environ.get(PEERS))
        self._matters = not local and os.environ.get(NETWORK) != "ignore"
        self._known = self._latest = addresses()
        self._speaker: socket.socket | None = None

    def start(self, node: Any) -> None:
        self._log = node.get_logger()
        if self._matters:
            self._say_if_none()
            node.every(_LOOK_EVERY, self._look)

    def _look(self) -> None:
        before, self._latest = self._latest, addresses()
        if self._latest != before:  # wait until it has settled
            self._say_if_none()
        elif new := sorted(self._latest - self._known):
            self._log.info(f"this host has the new address {listed(new)}: starting again to use it")
            self.restart = True

    def _say_if_none(self) -> None:
        if not self._latest:
            self._speaker = self._speaker or reserve("addresses")  # one speaks for the host
            if self._speaker:
                self._log.warning(
                    "this host has no network address: it joins the other hosts once it has one"
                )
