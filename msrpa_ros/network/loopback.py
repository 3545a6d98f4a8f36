"""Keeps a process's DDS on this host, and checks that it stays there.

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
from msrpa_ros.network.middleware import CYCLONE, FAST_DDS, RMW, find_middleware, is_fast_dds
from msrpa_ros.share import find_share_folder, list_ros_prefixes

#: The variable that tells a process of nodes how it is confined: WHOLE or INPUTS.
CONFINE = "MSRPA_CONFINE"
#: The process must not be reachable from another host.
WHOLE = "whole"
#: The process is reachable from other hosts, so it hears unsigned topics only through a gate.
INPUTS = "inputs"
#: The variables that name a Fast DDS profile: that of Fast DDS 3, and that of Fast DDS 2 in Jazzy.
PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
PEERS = "ROS_STATIC_PEERS"
TRANSPORTS = "FASTDDS_BUILTIN_TRANSPORTS"
#: The environment in which a process sees the whole ROS graph through a discovery server. A plain
#: client is told only of topics on which it has an endpoint, and the nodes look for others. This
#: beats the user's value, which a TurtleBot 4 sets to False under systemd.
SUPER_CLIENT = {"ROS_SUPER_CLIENT": "True"}


def find_user_profile() -> Path | None:
    """Return the Fast DDS profile that the environment names or the working folder has, or None."""
    here = map(Path, ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml"))
    named = map(Path, filter(None, map(os.environ.get, PROFILE_VARIABLES)))
    return next(named, None) or next(filter(Path.is_file, here), None)


def make_profile_environment(profile: str, any_version: bool = False) -> dict[str, str]:
    """Return the environment variables that have Fast DDS load the XML file `profile`.

    Fast DDS 2 and 3 each have their own variable. Version 3 warns of the older one, so that is left
    out unless it may be needed. `any_version` keeps both, for a program that may bring a Fast DDS
    of its own.
    """
    recent = any((prefix / "share" / "fastdds").is_dir() for prefix in list_ros_prefixes())
    quiet = recent and not any_version and PROFILE_VARIABLES[1] not in os.environ
    return dict.fromkeys(PROFILE_VARIABLES[: 1 if quiet else 2], profile)


def _make_loopback_environment(any_version: bool = False) -> dict[str, str]:
    """Return the environment variables with which Fast DDS binds all its sockets to 127.0.0.1.

    With `any_version`, they suit both Fast DDS 2 and 3, and not only the installed version.
    """
    profile = str(find_share_folder() / "config" / "loopback.xml")
    return make_profile_environment(profile, any_version) | {
        RANGE: "SYSTEM_DEFAULT",  # any other may add transports
        PEERS: "",
        "ROS_DISCOVERY_SERVER": "",
        "SKIP_DEFAULT_XML_FILE": "1",  # or a profile in the working folder would replace ours
    }


def make_localhost_environment() -> dict[str, str]:
    """Return the variables that keep a process on this host, as far as its middleware allows."""
    if warn_of_localhost():
        return {RANGE: "LOCALHOST", PEERS: ""}
    if find_middleware() == CYCLONE:
        return {RANGE: "SYSTEM_DEFAULT", PEERS: "", cyclone.URI: cyclone.make_localhost_uri()}
    return _make_loopback_environment()


def warn_of_localhost() -> str:
    """Return a warning if the middleware in use cannot be kept on this host, or else ""."""
    if is_fast_dds(name := find_middleware()) or name == CYCLONE:
        return ""
    how = "Zenoh reaches whatever its router does" if "zenoh" in name else f"it uses {name}"
    return (
        f"this run cannot be kept on this machine, since {how}: switch real robots off, "
        f"or set {RMW} to {FAST_DDS} or {CYCLONE}"
    )


def make_confined_environment(any_version: bool = False) -> dict[str, str]:
    """Return the variables that confine a process on Fast DDS, so that no other host reaches it.

    They also have this package's nodes check that they are confined. Give `any_version` for a
    program that may bring a Fast DDS of its own.
    """
    return _make_loopback_environment(any_version) | {CONFINE: WHOLE}


def require_fast_dds(name: str) -> None:
    """Raise InputError unless the middleware `name` is Fast DDS, which alone can be confined."""
    if not is_fast_dds(name):
        raise InputError(
            f"confine: {name} cannot be confined: set {RMW}={FAST_DDS}, "
            "or say --no-confine (confine:=false) and guard the network in another way"
        )


def require_loopback() -> None:
    """Raise InputError if this process has a UDP socket that another host could reach."""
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
