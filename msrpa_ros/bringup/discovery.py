"""Which machines the nodes look for, and how many processes the middleware can find."""

import os
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from msrpa_ros.bringup.options import Options
from msrpa_ros.ros.addresses import NETWORK
from msrpa_ros.ros.loopback import PEERS, RANGE, is_fast_dds, loopback_environment, own_profile
from msrpa_ros.share import ros_prefixes

#: Fast DDS finds about 32 processes on localhost, viewers and the ros2 daemon among them, and
#: Cyclone DDS takes no more on a host whatever the range.
DISCOVERY_LIMIT = 32


def discovery_environment(options: Options) -> dict[str, str]:
    alone = {NETWORK: "ignore"}  # or nodes would start afresh whenever a laptop joins a network
    if _kept_here(options):
        # LOCALHOST is the most that other middleware offers. It lets in whoever names this host.
        localhost = {RANGE: "LOCALHOST", PEERS: ""}
        return alone | (loopback_environment() if _uses_fast_dds() else localhost)
    if options.host or options.robots == "external":
        return {}
    if options.discovery == "inherit" or RANGE in os.environ:
        return alone
    return alone | {RANGE: "LOCALHOST"}


def discovery_warnings(options: Options, processes: int) -> list[str]:
    warnings = []
    if "zenoh" in os.environ.get("RMW_IMPLEMENTATION", ""):
        if _kept_here(options):
            warnings.append(
                "Zenoh ignores the discovery range, so this run reaches whatever its router does: "
                "disconnect the router from real robots, or use Fast DDS"
            )
    elif processes > DISCOVERY_LIMIT - 2:
        warnings.append(
            f"localhost discovery finds only about {DISCOVERY_LIMIT} processes, and this run has "
            f"{processes}: use fewer --processes"
        )
    if _uses_fast_dds() and not _kept_here(options) and (profile := _plain_client_profile()):
        warnings.append(
            "a plain client of a discovery server does not see the whole ROS graph, so controllers "
            f"find no poses: change the discoveryProtocol in {profile} to SUPER_CLIENT"
        )
    return warnings


def _plain_client_profile() -> Path | None:
    """Return the user's profile if it says CLIENT, for Fast DDS then ignores ROS_SUPER_CLIENT."""
    if profile := own_profile():
        with suppress(ElementTree.ParseError, OSError):  # Fast DDS reports those itself
            protocols = ElementTree.parse(profile).iterfind(".//{*}discoveryProtocol")
            if any((protocol.text or "").strip() == "CLIENT" for protocol in protocols):
                return profile
    return None


def _uses_fast_dds() -> bool:
    if chosen := os.environ.get("RMW_IMPLEMENTATION"):
        return is_fast_dds(chosen)
    return any((prefix / "share/rmw_fastrtps_cpp").is_dir() for prefix in ros_prefixes())


def _kept_here(options: Options) -> bool:
    """Whatever the range is set to: sourcing ROS sets SUBNET, so nobody need have chosen it."""
    return options.discovery == "localhost" or (options.discovery == "auto" and options.rehearsal)
