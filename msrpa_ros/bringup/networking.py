"""Decides which machines can reach a run's nodes: the options `discovery` and `confine`.

`discovery` says on which machines the nodes look for each other.

With `confine`, what is unsigned and can move a robot is heard only from its own host. Processes
that need no other host are confined whole. The others keep the user's DDS settings, and hear such
topics through a gate (ros/gate_link.py). The browser view and RViz beside the monitor are confined
whole too: they get their picture from the monitor, and steer through a gate.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import Node, Process
from msrpa_ros.errors import InputError
from msrpa_ros.network import loopback
from msrpa_ros.network.addresses import NETWORK
from msrpa_ros.network.loopback import CONFINE, INPUTS, RANGE, TRANSPORTS, find_user_profile
from msrpa_ros.network.middleware import find_middleware, is_fast_dds
from msrpa_ros.scenario.model import Scenario

#: Fast DDS finds about this many processes on localhost, viewers and the ros2 daemon among them,
#: and Cyclone DDS takes no more on a host whatever the range.
DISCOVERY_LIMIT = 32
#: The kinds of node that need no other host.
_LOCAL_KINDS = {"bridge", "controller", "robot", "throttle", "viewer"}
_OPT_OUT = "or say --no-confine (confine:=false)"


def make_discovery_environment(options: Options) -> dict[str, str]:
    """Return the environment variables that say on which machines a run looks for other nodes.

    They are for all of the run's processes. An empty result leaves the user's settings in force.
    """
    alone = {NETWORK: "ignore"}  # or nodes would start afresh whenever a laptop joins a network
    if options.localhost_only:
        return alone | loopback.make_localhost_environment()
    if options.host or options.robots == "external":
        return {}
    if options.discovery == "inherit" or RANGE in os.environ:
        return alone
    return alone | {RANGE: "LOCALHOST"}


def warn_of_discovery(options: Options, processes: int) -> Iterator[str]:
    """Yield warnings about DDS discovery: real robots may hear the run, or nodes may not meet.

    `processes` is how many processes the run has on this host, since DDS finds only so many.
    """
    if options.localhost_only and (warning := loopback.warn_of_localhost()):
        yield warning
    own_simulator = options.robots == "external" and options.use_sim_time
    if own_simulator and options.discovery == "auto" and not options.host:
        yield (
            "real robots on the network can hear this run: if its simulator is on this machine, "
            "say --discovery localhost (discovery:=localhost)"
        )
    if processes > DISCOVERY_LIMIT - 2 and "zenoh" not in find_middleware():
        yield (
            f"localhost discovery finds only about {DISCOVERY_LIMIT} processes, and this run has "
            f"{processes}: use fewer --processes"
        )
    if (
        not options.localhost_only
        and is_fast_dds(find_middleware())
        and (path := find_user_profile())
    ):
        with suppress(ElementTree.ParseError, OSError):  # Fast DDS reports those itself
            # With such a profile, Fast DDS ignores ROS_SUPER_CLIENT.
            if "CLIENT" in _read_words(ElementTree.parse(path).getroot(), "discoveryProtocol"):
                yield (
                    "a plain client of a discovery server does not see the whole ROS graph, so "
                    f"controllers find no poses: change the discoveryProtocol in {path} to "
                    "SUPER_CLIENT"
                )


def check_confinement(options: Options) -> None:
    """Raise InputError if the option `confine` cannot work for this run.

    It needs signing keys, Fast DDS, and DDS settings that let nodes meet by UDP on 127.0.0.1.
    """
    if not options.keys:
        raise InputError(
            "confine: without keys a stranger can still impersonate agents: "
            "make some with `msrpa keygen`, and give --keys"
        )
    loopback.require_fast_dds(find_middleware())
    if fix := next(_find_loopback_fixes(), None):
        raise InputError(
            f"confine: the nodes could not meet the confined ones on 127.0.0.1: {fix}, {_OPT_OUT}"
        )


def confine(processes: list[Process], options: Options, folder: Path) -> Iterator[Process]:
    """Yield the plan's processes, each with the environment variables that confine it.

    A process that needs no other host is cut off from them all. Any other hears its unsigned topics
    through a gate. Confined controllers cannot reach a monitor on another host, so a process of
    relay nodes is then added to pass their reports on.
    """
    has_monitor = any(process.role == "monitor" for process in processes)
    for process in processes:
        if process.role == "controllers" and not has_monitor:
            process, relay = _add_relays(process, options, folder)
            yield replace(relay, environment={CONFINE: INPUTS})
        kinds = {node.kind for node in process.nodes}
        local = kinds & _LOCAL_KINDS or (process.name == "rviz2" and not kinds and has_monitor)
        variables = loopback.make_confined_environment() if local else {CONFINE: INPUTS}
        yield replace(process, environment={**process.environment, **variables})


def _add_relays(controllers: Process, options: Options, folder: Path) -> tuple[Process, Process]:
    """Return the controllers' process, remapped to report to relay nodes, and the relays' process.

    A confined controller cannot reach a monitor on another host. So its relay, which can,
    republishes its `robot_state` on the topic that the controller would have used.
    """
    rewired, relays = [], []
    for node in controllers.nodes:
        rewired.append(node.add_remapping("robot_state", "confined_state"))
        outlet = {"robot_state": node.remappings.get("robot_state", "robot_state")}
        relays.append(Node("relay", node.namespace, {"use_sim_time": False}, outlet))
    inside = Process.from_nodes("controllers", "controllers", rewired, folder, options.log_level)
    return inside, Process.from_nodes("relay", "relay", relays, folder, options.log_level)


def warn_of_confinement(scenario: Scenario, options: Options, drives: bool) -> Iterator[str]:
    """Yield a warning for each thing that the option `confine` cuts off or fails to protect.

    `drives` says whether this host runs any robot's controller.
    """
    if drives and options.robots == "external":
        yield (
            "confined controllers reach only a robot on this host, and anyone can still drive a "
            "robot whose driver is not confined too: start it with `msrpa confine COMMAND`"
        )
    apart = options.robots == "external" or (options.robots == "simulated" and options.host)
    if apart and scenario.robots.avoid == "poses":
        yield (
            "with `avoid: poses`, confined robots hold until every robot's pose is published on "
            "their own host: run the tracker's client there with `msrpa confine`, "
            f"use `avoid: scan`, {_OPT_OUT}"
        )
    if options.use_sim_time and options.host:
        yield "confined nodes hear /clock only from their own host: publish it on each"
    if options.robots != "none" and (profile := find_user_profile()):
        yield f"confined processes do without your Fast DDS profile {profile}; the others use it"


def _find_loopback_fixes() -> Iterator[str]:
    """Yield the fix, in words, for each of the user's settings that shuts out UDP on 127.0.0.1."""
    if os.environ.get("ROS_DISCOVERY_SERVER"):
        yield "use ROS_STATIC_PEERS in place of ROS_DISCOVERY_SERVER"
    if os.environ.get(TRANSPORTS, "").partition("?")[0] not in ("", "DEFAULT", "UDPv4"):
        yield f"unset {TRANSPORTS}"
    if not (profile := find_user_profile()):
        return
    try:
        root = ElementTree.parse(profile).getroot()
    except (ElementTree.ParseError, OSError) as error:
        yield f"fix {profile} ({error})"
        return
    if _read_words(root, "discoveryProtocol") - {"SIMPLE"}:
        yield f"use the discoveryProtocol SIMPLE in {profile}"
    for tag in ("interfaceWhiteList", "allowlist", "blocklist"):
        for interfaces in root.iterfind(f".//{{*}}{tag}"):
            if bool(_read_words(interfaces, "*") & {"127.0.0.1", "lo"}) == (tag == "blocklist"):
                yield f"let the {tag} in {profile} allow 127.0.0.1"
    builtin_off = "false" in _read_words(root, "useBuiltinTransports")
    if builtin_off and "UDPv4" not in _read_words(root, "type"):
        yield f"add a UDPv4 transport to {profile}"


def _read_words(within: ElementTree.Element, tag: str) -> set[str]:
    """Return the text, or else the attribute `name`, of each XML element `tag` below `within`."""
    found = within.iterfind(f".//{{*}}{tag}")
    return {(element.text or element.get("name") or "").strip() for element in found}
