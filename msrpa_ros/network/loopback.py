"""Keeping a process's DDS on this host, and checking that it is.

The discovery range LOCALHOST does not: a stranger who names this host as a static peer gets in.
So the process gets a Fast DDS profile whose only sockets are bound to 127.0.0.1. Cyclone DDS always
listens on every interface. It can only be hidden from other hosts, which is enough for a rehearsal.
"""

import ipaddress
import os
import socket
from contextlib import suppress
from pathlib import Path

from msrpa_ros.errors import InputError
from msrpa_ros.network import cyclone
from msrpa_ros.network.middleware import CYCLONE, FAST_DDS, RMW, is_fast_dds, middleware
from msrpa_ros.share import ros_prefixes, share_folder

#: Tells a process of nodes its part. WHOLE: it must not be reachable from another host.
#: INPUTS: it is, so it hears unsigned topics only through a gate.
CONFINE, WHOLE, INPUTS = "MSRPA_CONFINE", "whole", "inputs"
#: The first is Fast DDS 3's name for it, the second that of Fast DDS 2, in Jazzy.
PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
RANGE, PEERS = "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_STATIC_PEERS"
TRANSPORTS = "FASTDDS_BUILTIN_TRANSPORTS"
#: A discovery server tells a plain client only of topics on which it has an endpoint, and the nodes
#: look for others. This beats the user's value, which a TurtleBot 4 sets to False under systemd.
SUPER_CLIENT = {"ROS_SUPER_CLIENT": "True"}


def own_profile() -> Path | None:
    """Return the profile that Fast DDS is told to load, or finds in the working folder."""
    here = map(Path, ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml"))
    named = map(Path, filter(None, map(os.environ.get, PROFILE_VARIABLES)))
    return next(named, None) or next(filter(Path.is_file, here), None)


def using_profile(profile: str, any_version: bool = False) -> dict[str, str]:
    """Fast DDS 3 warns of the older variable, so that is left out unless it may be needed."""
    recent = any((prefix / "share" / "fastdds").is_dir() for prefix in ros_prefixes())
    quiet = recent and not any_version and PROFILE_VARIABLES[1] not in os.environ
    return dict.fromkeys(PROFILE_VARIABLES[: 1 if quiet else 2], profile)


def loopback_environment(any_version: bool = False) -> dict[str, str]:
    """Return the variables that confine a process, if its middleware is Fast DDS."""
    return using_profile(str(share_folder() / "config" / "loopback.xml"), any_version) | {
        RANGE: "SYSTEM_DEFAULT",  # any other may add transports
        PEERS: "",
        "ROS_DISCOVERY_SERVER": "",
        "SKIP_DEFAULT_XML_FILE": "1",  # or a profile in the working folder would replace ours
    }


def localhost_environment() -> dict[str, str]:
    """Return the variables that keep a process on this host, as far as its middleware allows."""
    if localhost_warning():
        return {RANGE: "LOCALHOST", PEERS: ""}
    if middleware() == CYCLONE:
        return {RANGE: "SYSTEM_DEFAULT", PEERS: ""} | cyclone.localhost_environment()
    return loopback_environment()


def localhost_warning() -> str:
    """Say so if the middleware cannot be kept on this host."""
    if is_fast_dds(name := middleware()) or name == CYCLONE:
        return ""
    how = "Zenoh reaches whatever its router does" if "zenoh" in name else f"it uses {name}"
    return (
        f"this run cannot be kept on this machine, since {how}: switch real robots off, "
        f"or set {RMW} to {FAST_DDS} or {CYCLONE}"
    )


def range_allows_multicast() -> bool:
    localhost_only = os.environ.get("ROS_LOCALHOST_ONLY") == "1"
    return not localhost_only and os.environ.get(RANGE) not in ("LOCALHOST", "OFF")


def confined_environment(any_version: bool = False) -> dict[str, str]:
    """Return the same, with which this package's nodes also check that they are confined."""
    return loopback_environment(any_version) | {CONFINE: WHOLE}


def require_fast_dds(name: str) -> None:
    if not is_fast_dds(name):
        raise InputError(
            f"confine: {name} cannot be confined: set {RMW}={FAST_DDS}, "
            "or say --no-confine (confine:=false) and guard the network in another way"
        )


def require_loopback() -> None:
    """Refuse to go on if this process has a UDP socket that another host could reach."""
    for descriptor in Path("/proc/self/fd").iterdir():
        with suppress(OSError):  # most are no sockets
            borrowed = socket.socket(fileno=int(descriptor.name))
            try:
                udp = borrowed.type == socket.SOCK_DGRAM
                internet = borrowed.family in (socket.AF_INET, socket.AF_INET6)
                address, port, *_ = borrowed.getsockname() if udp and internet else ("", 0)
            finally:
                borrowed.detach()
            if port and not ipaddress.ip_address(address).is_loopback:
                raise InputError(
                    f"confine: DDS listens on {address}:{port}, so it has not taken our profile: "
                    "start this with `msrpa confine`, and let nothing override its variables"
                )
