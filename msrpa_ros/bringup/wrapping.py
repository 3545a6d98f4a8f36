"""`msrpa confine` and `msrpa onboard`: running a user's program with our settings for DDS."""

import os
from typing import NoReturn

from msrpa_ros.errors import InputError, shown
from msrpa_ros.network.cyclone import onboard_environment
from msrpa_ros.network.loopback import (
    confined_environment,
    range_allows_multicast,
    require_fast_dds,
)
from msrpa_ros.network.middleware import middleware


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
            f"{name}: cannot run {shown(command[0])}: {error.strerror}: check the PATH"
        ) from None
