"""Finds Gazebo and ros_gz_bridge for `robots:=gazebo`, and plans their processes and files."""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import yaml

from msrpa_ros.bringup.including import expand_name
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import Node, Process
from msrpa_ros.bringup.programs import find_executable, has_display, to_apt_name
from msrpa_ros.checks.places import find_start_poses
from msrpa_ros.errors import InputError
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.gazebo.bridge import ROBOT_TOPICS, make_bridge_settings
from msrpa_ros.gazebo.model import Model
from msrpa_ros.gazebo.world import make_world
from msrpa_ros.process.reservation import get_domain
from msrpa_ros.results.folder import BRIDGE, WORLD
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.read_robots import GROUND_TRUTH

#: The oldest version of `gz sim` that serves, which is that of Gazebo Harmonic.
_OLDEST_VERSION = 8


def require_gazebo() -> tuple[str, str]:
    """Return the paths of `gz` and of ros_gz_bridge, or raise InputError to say what to install."""
    install = f"install {to_apt_name('ros_gz')}, and source ROS"
    gz, bridge = shutil.which("gz"), find_executable("ros_gz_bridge", "parameter_bridge")
    newest = re.match(r"\d+", _run(gz, "sim", "--versions").stdout if gz else "")
    if not gz or not newest or int(newest[0]) < _OLDEST_VERSION:
        raise InputError(f"robots: Gazebo Harmonic or later (`gz sim`) was not found: {install}")
    if not bridge:
        raise InputError(f"robots: ros_gz_bridge was not found: {install}")
    return gz, bridge


def check(scenario: Scenario, options: Options) -> list[str]:
    """Raise InputError if the scenario cannot run in Gazebo, and return warnings."""
    if options.host:
        raise InputError("host: Gazebo has the whole swarm on one machine: leave `host` out")
    if scenario.clockless:
        raise InputError(
            "robots: clockless agents cannot keep Gazebo's time: use `timing: realtime`"
        )
    robots, warnings = scenario.robots, []
    model, (gz, _) = Model.load(robots), require_gazebo()
    if robots.model:
        with tempfile.TemporaryDirectory() as folder:
            world = Path(folder, "world.sdf")
            one = dict(list(find_spawn_poses(scenario).items())[:1])
            world.write_bytes(make_world(scenario, model, one, world)[world])
            answer = _run(gz, "sdf", "--check", str(world))
        if answer.returncode and (error := re.search(r"Error Code.*Msg: (.*)", answer.stderr)):
            raise InputError(f"{robots.model}: Gazebo refuses it ({error[1]}): mend that")
    if robots.pose not in (None, GROUND_TRUTH):
        warnings.append(
            f"the robots wait for their pose on {robots.pose}, which Gazebo does not give: start a "
            f"localiser, as examples/amcl does, or set robots.pose to {GROUND_TRUTH}"
        )
    if options.gazebo_gui and not has_display():
        warnings.append("there is no display, so Gazebo runs without its window: set DISPLAY")
    return warnings


def find_spawn_poses(scenario: Scenario) -> dict[AgentId, Pose]:
    """Return the pose at which each robot starts in Gazebo, and where its odometry reads zero."""
    starts = find_start_poses(scenario) | dict(scenario.robots.origins)
    return {agent: pose for agent, pose in starts.items() if agent not in scenario.external}


def make_gazebo_files(
    scenario: Scenario, options: Options, folder: Path, remap: Callable[[Node], Node]
) -> dict[Path, bytes]:
    """Return the files that Gazebo and ros_gz_bridge need, as their contents by their paths.

    They are the world and the bridge's list of topics, to be written into the results `folder`.
    `remap` adds the remappings of a launch file that includes the swarm.
    """
    robots, model, starts = scenario.robots, Model.load(scenario.robots), find_spawn_poses(scenario)
    own = {"cmd_vel": robots.cmd_vel, "odom": robots.odom or "odom", "scan": robots.scan}
    wired, topics = {topic: own.get(topic, topic) for topic in ROBOT_TOPICS}, {}
    for name in (scenario.names[agent] for agent in starts):
        robot = remap(Node("robot", f"{options.prefix}/{name}", {}, wired))
        topics[name] = {t: expand_name(robot.remappings[t], robot.namespace) for t in wired}
    settings = make_bridge_settings(topics, robots.stamped or options.stamped, scenario.frame)
    bridge = {folder / BRIDGE: yaml.safe_dump(settings, sort_keys=False).encode()}
    return make_world(scenario, model, starts, folder / WORLD) | bridge


def make_processes(options: Options, folder: Path) -> list[Process]:
    """Return the plan's entries for Gazebo's server, ros_gz_bridge and, if wanted, Gazebo's GUI."""
    gz, bridge = require_gazebo()
    # Gazebo's own topics keep to this machine, and apart from any other Gazebo on it.
    alone = {"GZ_IP": "127.0.0.1", "GZ_RELAY": "", "GZ_PARTITION": f"msrpa_{get_domain()}"}
    server = [gz, "sim", "-s", "-r", "--headless-rendering", str(folder / WORLD)]
    node = Node("bridge", options.prefix, {"config_file": str(folder / BRIDGE)})
    # At the level `info`, the bridge would log two lines for every topic.
    level = "warn" if options.log_level == "info" else options.log_level
    command = [bridge, *node.to_arguments(folder), "--ros-args", "--log-level", level]
    processes = [
        Process("gazebo", "simulator", server, environment=alone),
        Process("bridge", "simulator", command, [node], alone),
    ]
    if options.gazebo_gui and has_display():
        processes.append(Process("gazebo_gui", "other", [gz, "sim", "-g"], environment=alone))
    return processes


def _run(*command: str) -> subprocess.CompletedProcess[str]:
    """Run a command to its end, and return its status and output even if it fails."""
    return subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
