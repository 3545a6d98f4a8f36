"""Sets DDS up for a process of nodes, as docs/networks.md describes. See also cyclone.py.

If a process is killed while it takes a message from its Fast DDS shared-memory port, a peer that
sends to that port at the wrong instant locks one mutex twice, and stays in `publish`. That was
seen in 3.2.3, in Port::regenerate_port, and 2.14.5 has the same code. A frozen controller would
leave its robot driving, so the nodes use UDP alone.

The UDP transport is our own, because the built-in one announces a process to only the first four
processes of each static peer.

Under the discovery range LOCALHOST, ROS adds shared memory whatever it is told. There, a profile
of ours stands in for the range: no multicast, and announcements to this host and the static peers.
"""

import os
import socket
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import NamedTemporaryFile

from msrpa_ros.errors import InputError, quote
from msrpa_ros.network import cyclone, loopback
from msrpa_ros.network.loopback import PEERS, RANGE, SUPER_CLIENT, TRANSPORTS
from msrpa_ros.network.middleware import CYCLONE, is_fast_dds

# ROS matches types by name. Looking them up slows a start, and has crashed one.
# Each subscription would set aside room for 100 of the longest messages. Ours grow as they need.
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
  <data_reader profile_name="msrpa_reader" is_default_profile="true"><topic>
    <resourceLimitsQos><allocated_samples>4</allocated_samples></resourceLimitsQos>
  </topic></data_reader>
</profiles></dds>"""
_OUR_TRANSPORT = """
    <useBuiltinTransports>false</useBuiltinTransports>
    <userTransports><transport_id>udp</transport_id></userTransports>"""
_WITHOUT_MULTICAST = """
    <builtin>
      <metatrafficUnicastLocatorList><locator><udpv4/></locator></metatrafficUnicastLocatorList>
      <initialPeersList>{}</initialPeersList>
    </builtin>"""
_PEER = "<locator><udpv4><address>{}</address></udpv4></locator>"
#: The folder in memory to which the profile is written, since the disk may be full.
_MEMORY = "/dev/shm"


@contextmanager
def use_dds_settings(middleware: str) -> Iterator[None]:
    """Set this package's DDS environment variables for the length of a `with` block.

    Call `rclpy.init` and make the first node inside the block. If `middleware` is Fast DDS, it then
    uses UDP without shared memory, unless the user's own profile or transports say otherwise, and
    sees the whole ROS graph even through a discovery server. Cyclone DDS uses loopback within the
    host.
    """
    with ExitStack() as stack:
        variables = {}
        if middleware == CYCLONE:
            variables = cyclone.make_onboard_environment()
        elif is_fast_dds(middleware):
            variables = SUPER_CLIENT | {TRANSPORTS: os.environ.get(TRANSPORTS) or "UDPv4"}
            static_peers = _resolve_static_peers()
            if not loopback.find_user_profile():
                profile, with_it = _make_profile(static_peers)
                with suppress(OSError):  # without the profile, the range must stay as it is
                    file = stack.enter_context(NamedTemporaryFile(prefix="msrpa-", dir=_MEMORY))
                    Path(file.name).write_text(profile)
                    variables |= with_it | loopback.make_profile_environment(file.name)
        # A gate, or this program started again, must find what the user set.
        stack.callback(
            _set_variables, {variable: os.environ.get(variable) for variable in variables}
        )
        _set_variables(variables)
        yield


def _make_profile(static_peers: list[str]) -> tuple[str, dict[str, str]]:
    """Return the XML settings that keep a node's Fast DDS to UDP, and variables to set with them.

    The user's own choice of transports stands. Under the discovery range LOCALHOST, the XML stands
    in for that range, and lists this host and the addresses `static_peers` as the hosts to call.
    """
    if os.environ.get(TRANSPORTS) or os.environ.get("ROS_LOCALHOST_ONLY") == "1":
        return _PROFILE.format(""), {}
    if os.environ.get(RANGE) != "LOCALHOST":
        return _PROFILE.format(_OUR_TRANSPORT), {}
    peers = "".join(map(_PEER.format, ["127.0.0.1", *static_peers]))
    settings = _OUR_TRANSPORT + _WITHOUT_MULTICAST.format(peers)
    return _PROFILE.format(settings), {RANGE: "SYSTEM_DEFAULT", PEERS: ""}


def _set_variables(variables: Mapping[str, str | None]) -> None:
    """Set these variables of the environment, and unset those whose value is None."""
    for name, value in variables.items():
        if value is None:
            del os.environ[name]
        else:
            os.environ[name] = value


def _resolve_static_peers() -> list[str]:
    """Return the address of each host in ROS_STATIC_PEERS, or none if ROS ignores that variable.

    A name without an address raises InputError. ROS would answer it with a page of errors.
    """
    if os.environ.get(RANGE) in ("OFF", "SYSTEM_DEFAULT"):  # under which ROS ignores them
        return []
    return [_resolve_host(name) for name in os.environ.get(PEERS, "").split(";") if name]


def _resolve_host(name: str) -> str:
    try:
        return socket.gethostbyname(name)
    except (OSError, UnicodeError):
        raise InputError(
            f"{PEERS}: cannot resolve {quote(name)}: give host names or addresses, joined by `;`"
        ) from None
