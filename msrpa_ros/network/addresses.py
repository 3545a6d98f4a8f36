"""Noticing that this host has gained a network address.

DDS announces only the addresses that it started with, so other hosts cannot answer a process that
started before the network was up, or whose address has changed. The fix is to start it again.
That is needless for a bridge such as docker0, which leads only to this host's own containers.
"""

import array
import fcntl
import os
import socket
import struct
import sys
from collections.abc import Iterable
from typing import Any, NamedTuple

from msrpa_ros.errors import list_some
from msrpa_ros.network.loopback import PEERS, RANGE
from msrpa_ros.process.reservation import reserve

#: Set to "ignore" where a run needs no other host, so that a roaming laptop does not disturb it.
#: "localhost" also keeps a node that is started by hand on this host.
NETWORK = "MSRPA_NETWORK"

_SIOCGIFCONF, _IFF_LOOPBACK, _IFF_RUNNING = 0x8912, 0x8, 0x40
_INTERFACE = struct.Struct("16s4x4s16x" if struct.calcsize("P") == 8 else "16s4x4s8x")  # ifreq
_MOST_ADDRESSES = 1024
_LOOK_EVERY = 0.5  # seconds
#: The kinds of port by which containers and virtual machines join a bridge.
_GUEST_PORTS = (b"veth", b"tun")

_HEADER, _LINK, _ATTRIBUTE = map(struct.Struct, ("IHH8x", "4xiI4x", "HH"))
_RTM_NEWLINK, _RTM_GETLINK, _DUMP_REQUEST = 16, 18, 0x301
_IFLA_IFNAME, _IFLA_MASTER, _IFLA_LINKINFO, _IFLA_INFO_KIND = 3, 10, 18, 1
_KEY_BITS, _LONGEST_ANSWER = 0x3FFF, 1 << 16


class _Link(NamedTuple):
    number: int
    flags: int
    #: veth, bridge and so on, or empty for a network card.
    kind: bytes
    #: The number of the bridge of which it is a port, or 0.
    master: int


def addresses() -> set[str]:
    """Return the IPv4 addresses that DDS would use, and at which another host may reach this."""
    links, table = _links(), array.array("B", bytes(_MOST_ADDRESSES * _INTERFACE.size))
    with socket.socket(type=socket.SOCK_DGRAM) as control:
        request = struct.pack("iP", len(table), table.buffer_info()[0])
        size, _ = struct.unpack("iP", fcntl.ioctl(control, _SIOCGIFCONF, request))
    outward = {name for name, link in links.items() if _leads_out(link, links.values())}
    return {
        socket.inet_ntoa(address)
        for label, address in _INTERFACE.iter_unpack(table[:size].tobytes())
        if label.partition(b"\0")[0].partition(b":")[0] in outward  # eth0:1 is on eth0
    }


def _leads_out(link: _Link, links: Iterable[_Link]) -> bool:
    if link.flags & _IFF_LOOPBACK or not link.flags & _IFF_RUNNING:  # it has no carrier
        return False
    ports = (port for port in links if port.master == link.number)
    return link.kind != b"bridge" or any(port.kind not in _GUEST_PORTS for port in ports)


def _links() -> dict[bytes, _Link]:
    """Ask the kernel for the interfaces by name, as `ip -details link` does: see rtnetlink(7)."""
    links: dict[bytes, _Link] = {}
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as kernel:
        header = _HEADER.pack(_HEADER.size + _LINK.size, _RTM_GETLINK, _DUMP_REQUEST)
        kernel.send(header + bytes(_LINK.size))
        answer = b""
        while True:
            answer = answer or kernel.recv(_LONGEST_ANSWER)
            length, what, _ = _HEADER.unpack_from(answer)
            if what != _RTM_NEWLINK:  # the end of the list
                return links
            body, answer = answer[_HEADER.size : length], answer[length:]
            number, flags = _LINK.unpack_from(body)
            about = _attributes(body[_LINK.size :])
            kind = _attributes(about.get(_IFLA_LINKINFO, b"")).get(_IFLA_INFO_KIND, b"")
            master = int.from_bytes(about.get(_IFLA_MASTER, b""), sys.byteorder)
            name = about[_IFLA_IFNAME].rstrip(b"\0")
            links[name] = _Link(number, flags, kind.rstrip(b"\0"), master)


def _attributes(data: bytes) -> dict[int, bytes]:
    found, at = {}, 0
    while at < len(data):
        length, key = _ATTRIBUTE.unpack_from(data, at)
        found[key & _KEY_BITS] = data[at + _ATTRIBUTE.size : at + length]
        at += length + -length % 4  # each is padded to four bytes
    return found


class AddressWatch:
    """Make it before joining DDS. `restart` turns true when the process should start again."""

    def __init__(self) -> None:
        self.restart = False
        reach = os.environ.get(RANGE)
        local = reach == "OFF" or (reach == "LOCALHOST" and not os.environ.get(PEERS))
        self._matters = not local and os.environ.get(NETWORK) not in ("ignore", "localhost")
        self._speaker: socket.socket | None = None
        self._problem = ""
        try:
            self._known = self._latest = addresses() if self._matters else set()
        except OSError as error:  # a sandbox may forbid netlink sockets
            self._problem = (
                f"cannot watch this host's addresses ({error.strerror}), so it will not notice a "
                f"new one: allow AF_NETLINK sockets, or set {NETWORK}=ignore"
            )

    def start(self, node: Any) -> None:
        self._log = node.get_logger()
        if self._problem:
            self._log.warning(self._problem)
        elif self._matters:
            self._say_if_none()
            node.create_steady_timer(_LOOK_EVERY, self._look)

    def _look(self) -> None:
        before, self._latest = self._latest, addresses()
        if self._latest != before:  # wait until it has settled
            self._say_if_none()
        elif new := sorted(self._latest - self._known):
            self._log.info(
                f"this host has the new address {list_some(new)}: starting again to use it"
            )
            self.restart = True

    def _say_if_none(self) -> None:
        if not self._latest:
            self._speaker = self._speaker or reserve("addresses")  # one speaks for the host
            if self._speaker:
                self._log.warning(
                    "this host has no network address: it joins the other hosts once it has one"
                )
