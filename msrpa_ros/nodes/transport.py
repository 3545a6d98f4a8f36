"""Keeping Fast DDS off shared memory, through which one process's death can freeze another.

If a process is killed while it takes a message from its shared-memory port, a peer that sends to
that port at the wrong instant locks one mutex twice, and never returns from `publish`. That was
seen in 3.2.3, in Port::regenerate_port, and 2.14.5 has the same code. A frozen controller would
leave its robot driving, so the nodes use UDP alone.

Under the discovery range LOCALHOST, ROS adds shared memory whatever it is told. There, a profile
of ours stands in for the range: no multicast, and announcements to this host and the static peers.
"""

import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import NamedTemporaryFile

from rclpy.utilities import get_rmw_implementation_identifier

from msrpa_ros.errors import InputError, shown
from msrpa_ros.loopback import PEERS, RANGE, TRANSPORTS, is_fast_dds, own_profile, using_profile

# ROS matches types by name. Looking them up slows a start, and has crashed one.
_PROFILE = """<dds xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles"><profiles>
  <transport_descriptors><transport_descriptor>
    <transport_id>udp</transport_id><type>UDPv4</type>
    <maxInitialPeersRange>32</maxInitialPeersRange>
  </transport_descriptor></transport_descriptors>
  <participant profile_name="msrpa" is_default_profile="true"><rtps>{}
    <propertiesPolicy><properties>
      <property><name>fastdds.type_propagation</name><value>disabled</value></property>
    </properties></propertiesPolicy>
  </rtps></participant>
</profiles></dds>"""
_WITHOUT_MULTICAST = """
    <useBuiltinTransports>false</useBuiltinTransports>
    <userTransports><transport_id>udp</transport_id></userTransports>
    <builtin>
      <metatrafficUnicastLocatorList><locator><udpv4/></locator></metatrafficUnicastLocatorList>
      <initialPeersList>{}</initialPeersList>
    </builtin>"""
_PEER = "<locator><udpv4><address>{}</address></udpv4></locator>"
#: Where the profile is written, since the disk may be full.
_MEMORY = "/dev/shm"


@contextmanager
def udp_only() -> Iterator[None]:
    """Call `rclpy.init` and make the first node inside this. The user's own settings stand."""
    before = dict(os.environ)
    with ExitStack() as stack:
        stack.callback(_restore, before)  # for a gate, or this program started again
        if is_fast_dds(get_rmw_implementation_identifier()):
            if not own_profile():
                profile, variables = _our_profile()
                with suppress(OSError):  # without the profile, the range must stay as it is
                    file = stack.enter_context(NamedTemporaryFile(prefix="msrpa-", dir=_MEMORY))
                    Path(file.name).write_text(profile)
                    os.environ |= variables | using_profile(file.name)
            os.environ[TRANSPORTS] = before.get(TRANSPORTS) or "UDPv4"
        yield


def _our_profile() -> tuple[str, dict[str, str]]:
    """Return it, and the variables that go with it."""
    settled = os.environ.get(TRANSPORTS) or os.environ.get("ROS_LOCALHOST_ONLY") == "1"
    if os.environ.get(RANGE) != "LOCALHOST" or settled:
        return _PROFILE.format(""), {}
    names = ["127.0.0.1", *filter(None, os.environ.get(PEERS, "").split(";"))]
    peers = "".join(_PEER.format(_address(name)) for name in names)
    return _PROFILE.format(_WITHOUT_MULTICAST.format(peers)), {RANGE: "SYSTEM_DEFAULT", PEERS: ""}


def _restore(variables: dict[str, str]) -> None:
    os.environ.clear()
    os.environ.update(variables)


def _address(name: str) -> str:
    try:
        return socket.gethostbyname(name)
    except (OSError, UnicodeError):
        raise InputError(
            f"{PEERS}: cannot resolve {shown(name)}: give host names or addresses, joined by `;`"
        ) from None
