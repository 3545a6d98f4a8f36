"""Everything that can be found wrong with a run before a file is written or a node started."""

import platform
import shutil
import stat
import time
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from msrpa_ros.bringup import confinement, gazebo
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.planner import has_clock, local_agents
from msrpa_ros.bringup.programs import require_executable
from msrpa_ros.bringup.start import check_start
from msrpa_ros.errors import InputError, quote, suggest
from msrpa_ros.formats import limits
from msrpa_ros.members.messages import CLOCK
from msrpa_ros.network.middleware import require_middleware
from msrpa_ros.parameters.defaults import require_timing
from msrpa_ros.results.bag import require_bag_library
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.names import RELATIVE_NAME
from msrpa_ros.scenario.storage import as_file
from msrpa_ros.simulation.agents import outcomes


def preflight(scenario: Scenario, options: Options) -> list[str]:
    """Raise InputError for what would fail later, and return warnings about the rest."""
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
    namespace = options.prefix[1:]
    if namespace and (
        len(namespace) > limits.NAME_LENGTH or not RELATIVE_NAME.fullmatch(namespace)
    ):
        raise InputError(
            f"namespace: got {quote(options.namespace)}: use up to {limits.NAME_LENGTH} letters, "
            "digits and single underscores, starting with a letter"
        )
    as_file(scenario)  # which is how the nodes get it
    if scenario.rule:
        _try_rule(scenario)
    warnings = gazebo.check(scenario, options) if options.robots == "gazebo" else []
    if options.gazebo_gui and options.robots != "gazebo":
        warnings.append("gazebo_gui is ignored without --robots gazebo (robots:=gazebo)")
    _check_host(scenario, options)
    if scenario.clockless and options.use_sim_time:
        raise InputError(
            "use_sim_time: clockless agents count on their wall clocks: use `timing: realtime`, "
            "or use_sim_time:=false"
        )
    if options.confined(scenario):
        confinement.check(options)
    warnings += check_start(scenario, options, time.time())
    for agent in local_agents(scenario, options):
        if agent in scenario.external and (executable := scenario.adversaries[agent].executable):
            require_executable(scenario, *executable)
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


def _try_rule(scenario: Scenario) -> None:
    """Play one period in memory, so that a fault in the rule is told once and not by every node."""
    require_timing(scenario)
    if not scenario.external:
        list(outcomes(replace(scenario, periods=1)))


def _check_layout(options: Options) -> list[str]:
    if not options.rviz:
        return ["rviz_config is ignored without --rviz (rviz:=true)"]
    with suppress(OSError, RuntimeError):  # the name is too long, or `~user` is nobody
        if Path(options.layout).is_file():
            return []
    raise InputError(f"rviz_config: {options.rviz_config}: no such file: give an RViz layout")


def _check_host(scenario: Scenario, options: Options) -> None:
    if not options.host:
        return
    if options.host not in scenario.hosts:
        mend = suggest(options.host, scenario.hosts) if scenario.hosts else "add `hosts` to it"
        raise InputError(f"host: {scenario.name} has no host {quote(options.host)}: {mend}")
    if len(scenario.hosts) > 1 and not (options.keys or options.insecure):
        raise InputError(
            "without keys, anyone on the network can impersonate an agent: "
            "make some with `msrpa keygen` and give --keys, or say --insecure (insecure:=true)"
        )
    if not has_clock(scenario, options) and set(scenario.hosts[options.host]) <= set(
        scenario.external
    ):
        raise InputError(f"host: {options.host} has no agent of this package: place one there")


def _check_keys(scenario: Scenario, options: Options) -> list[str]:
    from msrpa_ros.formats.keys import Keyring, public_key

    folder = Path(options.key_folder)
    for name in (CLOCK, *scenario.names.values()):
        public_key(folder, name)
    here = [a for a in local_agents(scenario, options) if a not in scenario.external]
    owners = [scenario.names[agent] for agent in here] + [CLOCK] * has_clock(scenario, options)
    exposed = False
    for owner in owners:
        Keyring(folder, owner)
        exposed |= bool((folder / f"{owner}.key").stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO))
    return [f"others can read private keys: chmod 600 {folder}/*.key"] if exposed else []
