"""The option `confine`: what is unsigned and can move a robot is heard only from its own host.

Processes that need no other host are confined whole. The others keep the user's DDS settings,
and hear such topics through a gate (ros/gate_link.py). The browser view and RViz beside the monitor
are confined whole too: they get their picture from the monitor, and steer through a gate.

`msrpa confine` and `msrpa onboard`: running a user's program with our settings for DDS.
"""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NoReturn
from xml.etree import ElementTree

from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import Node, Plan, Process
from msrpa_ros.errors import InputError, quote
from msrpa_ros.network.cyclone import onboard_environment
from msrpa_ros.network.loopback import (
    CONFINE,
    INPUTS,
    TRANSPORTS,
    confined_environment,
    own_profile,
    range_allows_multicast,
    require_fast_dds,
)
from msrpa_ros.network.middleware import middleware
from msrpa_ros.scenario.model import Scenario


def run_confined(command: list[str]) -> NoReturn:
    """Become `command`, such as a base's driver, confined with all that it starts."""
    require_fast_dds(middleware())
    _become("confine", command, confined_environment(any_version=True))


def run_onboard(command: list[str]) -> NoReturn:
    """Become `command`, with Cyclone DDS's local traffic on loopback."""
    _become("onboard", command, onboard_environment(range_allows_multicast()))


def _become(name: str, command: list[str], variables: dict[str, str]) -> NoReturn:
    command = command[1:] if command[:1] == ["--"] else command
    if not command:
        raise InputError(f"{name}: give the command to run, such as a robot's `ros2 launch ...`")
    try:
        os.execvpe(command[0], command, os.environ | variables)
    except OSError as error:
        raise InputError(
            f"{name}: cannot run {quote(command[0])}: {error.strerror}: check the PATH"
        ) from None


_LOCAL_KINDS = {"bridge", "controller", "robot", "throttle", "viewer"}
_OPT_OUT = "or say --no-confine (confine:=false)"


def check(options: Options) -> None:
    """Refuse what cannot be confined, and settings that would cut agents from controllers."""
    if not options.keys:
        raise InputError(
            "confine: without keys a stranger can still impersonate agents: "
            "make some with `msrpa keygen`, and give --keys"
        )
    require_fast_dds(middleware())
    if obstacle := next(_obstacles(), None):
        raise InputError(
            f"confine: the nodes could not meet the confined ones on 127.0.0.1: "
            f"{obstacle}, {_OPT_OUT}"
        )


def confined(plan: Plan, scenario: Scenario, options: Options) -> Plan:
    """Return the plan with each process confined, or given a gate, and with the relays."""
    watched_here = any(process.role == "monitor" for process in plan.processes)
    processes = []
    for process in plan.processes:
        if process.role == "controllers" and not watched_here:
            process, relay = _relayed(process, plan.folder, options)
            processes.append(_with(relay, {CONFINE: INPUTS}))
        kinds = {node.kind for node in process.nodes}
        if kinds & _LOCAL_KINDS or (process.name == "rviz2" and not kinds and watched_here):
            processes.append(_with(process, confined_environment()))
        else:
            processes.append(_with(process, {CONFINE: INPUTS}))
    drives = any(process.role == "controllers" for process in plan.processes)
    warnings = [*plan.warnings, *_warnings(scenario, options, drives)]
    return replace(plan, processes=processes, warnings=warnings)


def _with(process: Process, variables: dict[str, str]) -> Process:
    return replace(process, environment={**process.environment, **variables})


def _relayed(controllers: Process, folder: Path, options: Options) -> tuple[Process, Process]:
    """Have the controllers report to relays, which publish where the controllers would have."""
    inside, relays = [], []
    for node in controllers.nodes:
        inside.append(
            replace(node, remappings={**node.remappings, "robot_state": "confined_state"})
        )
        outlet = {"robot_state": node.remappings.get("robot_state", "robot_state")}
        relays.append(Node("relay", node.namespace, {"use_sim_time": False}, outlet))
    rewired = Process.of(controllers.name, controllers.role, inside, folder, options.log_level)
    relay = Process.of("relay", "relay", relays, folder, options.log_level)
    return replace(controllers, command=rewired.command, nodes=inside), relay


def _warnings(scenario: Scenario, options: Options, drives: bool) -> Iterator[str]:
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
    if options.robots != "none" and (profile := own_profile()):
        yield f"confined processes do without your Fast DDS profile {profile}; the others use it"


def _obstacles() -> Iterator[str]:
    """Yield the fix for each of the user's settings that shuts out UDP on 127.0.0.1."""
    if os.environ.get("ROS_DISCOVERY_SERVER"):
        yield "use ROS_STATIC_PEERS in place of ROS_DISCOVERY_SERVER"
    transports = os.environ.get(TRANSPORTS, "").partition("?")[0]
    if transports not in ("", "DEFAULT", "UDPv4"):
        yield f"unset {TRANSPORTS}"
    if not (profile := own_profile()):
        return
    try:
        root = ElementTree.parse(profile).getroot()
    except (ElementTree.ParseError, OSError) as error:
        yield f"fix {profile} ({error})"
        return

    def words(tag: str, within: ElementTree.Element = root) -> set[str]:
        found = within.iterfind(f".//{{*}}{tag}")
        return {(element.text or element.get("name") or "").strip() for element in found}

    loopback = {"127.0.0.1", "lo"}
    if words("discoveryProtocol") - {"SIMPLE"}:
        yield f"use the discoveryProtocol SIMPLE in {profile}"
    for tag in ("interfaceWhiteList", "allowlist", "blocklist"):
        for interfaces in root.iterfind(f".//{{*}}{tag}"):
            if bool(words("*", interfaces) & loopback) == (tag == "blocklist"):
                yield f"let the {tag} in {profile} allow 127.0.0.1"
    if "false" in words("useBuiltinTransports") and "UDPv4" not in words("type"):
        yield f"add a UDPv4 transport to {profile}"
