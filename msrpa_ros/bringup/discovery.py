"""Which machines the nodes look for, and how many processes the middleware can find."""

import os
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from msrpa_ros.bringup.options import Options
from msrpa_ros.network.addresses import NETWORK
from msrpa_ros.network.loopback import RANGE, localhost_environment, localhost_warning, own_profile
from msrpa_ros.network.middleware import is_fast_dds, middleware

#: Fast DDS finds about 32 processes on localhost, viewers and the ros2 daemon among them, and
#: Cyclone DDS takes no more on a host whatever the range.
DISCOVERY_LIMIT = 32


def discovery_environment(options: Options) -> dict[str, str]:
    alone = {NETWORK: "ignore"}  # or nodes would start afresh whenever a laptop joins a network
    if _kept_here(options):
        return alone | localhost_environment()
    if options.host or options.robots == "external":
        return {}
    if options.discovery == "inherit" or RANGE in os.environ:
        return alone
    return alone | {RANGE: "LOCALHOST"}


def discovery_warnings(options: Options, processes: int) -> list[str]:
    warnings = []
    if _kept_here(options) and (warning := localhost_warning()):
        warnings.append(warning)
    elsewhere = options.robots == "external" and options.use_sim_time
    if elsewhere and options.discovery == "auto" and not options.host:
        warnings.append(
            "real robots on the network can hear this run: if its simulator is on this machine, "
            "say --discovery localhost (discovery:=localhost)"
        )
    if processes > DISCOVERY_LIMIT - 2 and "zenoh" not in middleware():
        warnings.append(
            f"localhost discovery finds only about {DISCOVERY_LIMIT} processes, and this run has "
            f"{processes}: use fewer --processes"
        )
    if not _kept_here(options) and (profile := _plain_client_profile()):
        warnings.append(
            "a plain client of a discovery server does not see the whole ROS graph, so controllers "
            f"find no poses: change the discoveryProtocol in {profile} to SUPER_CLIENT"
        )
    return warnings


def _plain_client_profile() -> Path | None:
    """Return the user's profile if it says CLIENT, for Fast DDS then ignores ROS_SUPER_CLIENT."""
    if is_fast_dds(middleware()) and (profile := own_profile()):
        with suppress(ElementTree.ParseError, OSError):  # Fast DDS reports those itself
            protocols = ElementTree.parse(profile).iterfind(".//{*}discoveryProtocol")
            if any((protocol.text or "").strip() == "CLIENT" for protocol in protocols):
                return profile
    return None


def _kept_here(options: Options) -> bool:
    """Whatever the range is set to: sourcing ROS sets SUBNET, so nobody need have chosen it."""
    return options.discovery == "localhost" or (options.discovery == "auto" and options.rehearsal)
