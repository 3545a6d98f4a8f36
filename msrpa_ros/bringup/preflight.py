"""Finds all that is wrong with a run before a file is written or a node is started."""

import math
import platform
import shutil
import stat
import time
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from msrpa_ros.bringup import gazebo, networking, programs
from msrpa_ros.bringup.options import Options, format_time
from msrpa_ros.bringup.planner import is_clock_host, list_local_agents
from msrpa_ros.errors import InputError, quote, suggest
from msrpa_ros.formats import limits
from msrpa_ros.members.messages import CLOCK
from msrpa_ros.network.middleware import require_middleware
from msrpa_ros.parameters.defaults import require_timing
from msrpa_ros.results.bag import require_bag_library
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.names import RELATIVE_NAME
from msrpa_ros.scenario.storage import as_file
from msrpa_ros.simulation.agents import run_agents


def check_run(scenario: Scenario, options: Options) -> list[str]:
    """Check a run before it starts, and raise InputError for whatever would make it fail later.

    Return warnings about lesser problems, such as an option that will be ignored.
    """
    if platform.system() != "Linux":
        raise InputError(
            f"the nodes run on Linux only, not on {platform.system()}: "
            "use a Linux virtual machine or container"
        )
    if len(scenario.agents) > limits.ROS_AGENTS:
        raise InputError(
            f"{scenario.name}: graph: {len(scenario.agents):,} agents are past the limit of "
            f"{limits.ROS_AGENTS:,} on ROS: use `msrpa simulate`"
        )
    name = options.prefix[1:]
    if name and (len(name) > limits.NAME_LENGTH or not RELATIVE_NAME.fullmatch(name)):
        raise InputError(
            f"namespace: got {quote(options.namespace)}: use up to {limits.NAME_LENGTH} letters, "
            "digits and single underscores, starting with a letter"
        )
    as_file(scenario)  # which is how the nodes get it
    require_timing(scenario)
    if scenario.rule and not scenario.external:
        # Play one period in memory, so that a fault in the rule is told once, not by every node.
        list(run_agents(replace(scenario, periods=1)))
    warnings = gazebo.check(scenario, options) if options.robots == "gazebo" else []
    if options.gazebo_gui and options.robots != "gazebo":
        warnings.append("gazebo_gui is ignored without --robots gazebo (robots:=gazebo)")
    if options.host:
        _check_host(scenario, options)
    if scenario.clockless and options.use_sim_time:
        raise InputError(
            "use_sim_time: clockless agents count on their wall clocks: use `timing: realtime`, "
            "or use_sim_time:=false"
        )
    if options.is_confined(scenario):
        networking.check_confinement(options)
    if scenario.clockless:
        _check_start(scenario, options)
    elif options.start:
        warnings.append("start is ignored, since it is only for `timing: clockless`")
    programs.find_adversaries(scenario, list_local_agents(scenario, options))
    if options.rviz_config:
        warnings += _check_layout(options)
    if options.record:
        require_bag_library()
    if not all(map(find_spec, ("rclpy", "tf2_msgs", "msrpa_ros.msg"))):
        raise InputError(
            "rclpy, tf2_msgs or our messages are missing: `rosdep install` and `colcon build`, "
            "or `pip install .` in a venv"
        )
    require_middleware()
    if not shutil.which("setpriv"):
        raise InputError("setpriv is not on the PATH: install util-linux")
    return warnings + (_check_keys(scenario, options) if options.keys else [])


def _check_start(scenario: Scenario, options: Options) -> None:
    """Raise InputError if the option `start`, the time of a clockless run's period 1, is wrong.

    It must be given if there are several hosts, and not be so early that the run is already over.
    """
    now = time.time()
    if not options.start and options.host and len(scenario.hosts) > 1:
        raise InputError(
            "start: without a clock, hosts must be told when period 1 begins: give them all "
            f"the same --start (start:=), such as {format_time(60 * math.ceil(now / 60) + 60)}"
        )
    end = options.start + scenario.periods * scenario.period_length
    if options.start and scenario.periods and end <= now:
        raise InputError(
            f"start: a run from {format_time(options.start)} is over by this machine's clock, "
            f"which says {format_time(now)}: give a later start, or set the system time"
        )


def _check_layout(options: Options) -> list[str]:
    """Raise InputError if the option `rviz_config` names no existing file.

    If RViz is not asked for, return a warning that the option is ignored instead.
    """
    if not options.rviz:
        return ["rviz_config is ignored without --rviz (rviz:=true)"]
    with suppress(OSError, RuntimeError):  # the name is too long, or `~user` is nobody
        if Path(options.layout).is_file():
            return []
    raise InputError(f"rviz_config: {options.rviz_config}: no such file: give an RViz layout")


def _check_host(scenario: Scenario, options: Options) -> None:
    """Raise InputError if the option `host` names an unknown host, or one with nothing to run.

    Also refuse a run on several hosts that has neither signing keys nor the option `insecure`.
    """
    if options.host not in scenario.hosts:
        mend = suggest(options.host, scenario.hosts) if scenario.hosts else "add `hosts` to it"
        raise InputError(f"host: {scenario.name} has no host {quote(options.host)}: {mend}")
    if len(scenario.hosts) > 1 and not (options.keys or options.insecure):
        raise InputError(
            "without keys, anyone on the network can impersonate an agent: "
            "make some with `msrpa keygen` and give --keys, or say --insecure (insecure:=true)"
        )
    ours = set(scenario.hosts[options.host]) - set(scenario.external)
    if not ours and not is_clock_host(scenario, options):
        raise InputError(f"host: {options.host} has no agent of this package: place one there")


def _check_keys(scenario: Scenario, options: Options) -> list[str]:
    """Raise InputError if a signing key that this host needs is missing or invalid.

    Return a warning if other users of the host have access to one of its private keys.
    """
    from msrpa_ros.formats.keys import Keyring, load_public_key

    folder = Path(options.key_folder)
    for name in (CLOCK, *scenario.names.values()):
        load_public_key(folder, name)
    here = list_local_agents(scenario, options)
    owners = [scenario.names[agent] for agent in here if agent not in scenario.external]
    if is_clock_host(scenario, options):
        owners.append(CLOCK)
    exposed = False
    for owner in owners:
        Keyring(folder, owner)
        exposed |= bool((folder / f"{owner}.key").stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO))
    return [f"others can read private keys: chmod 600 {folder}/*.key"] if exposed else []
