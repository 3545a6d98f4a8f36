"""Finds and plans other packages' programs: RViz, rqt_plot, and adversaries' executables."""

import json
import math
import os
import shutil
import sys
from collections.abc import Callable
from pathlib import Path

import yaml

from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import TF_TOPICS, Node, Process
from msrpa_ros.errors import InputError
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.members import topics
from msrpa_ros.parameters.viewers import name_formation_frame
from msrpa_ros.plots import palette
from msrpa_ros.results.folder import LAYOUT
from msrpa_ros.scenario.model import ADVERSARY, FOLLOWER, LEADER, Scenario
from msrpa_ros.share import find_rviz_layout, list_ros_prefixes
from msrpa_ros.view.stage import make_stage

#: How long RViz draws a scan, so that one whose lidar has stopped disappears.
_SCAN_LIFE_SECONDS = 0.3
#: The colours of rqt_plot's curves for each role, and so how many there are. Later ones lie on top.
_CURVES = {
    ADVERSARY: (palette.RED, palette.ORANGE),
    FOLLOWER: palette.FOLLOWER_COLOURS[:3],
    LEADER: (palette.BLACK,),
}
#: The most periods that rqt_plot is made to show at once.
_PLOTTED_PERIODS = 160
#: By this factor rqt_plot's time axis is longer than those, so that the legend hides no curve.
_WITH_LEGEND = 1.4


def find_executable(package: str, name: str) -> str | None:
    """Return the path of a ROS package's executable, or None if it is not installed.

    This looks where `ros2 run` would, and in this venv, which is a ROS prefix too.
    """
    folders = [str(prefix / "lib" / package) for prefix in list_ros_prefixes()]
    return None if "/" in name else shutil.which(name, path=os.pathsep.join(folders))


def to_apt_name(package: str) -> str:
    """Return the name under which apt has a ROS package."""
    return f"ros-{os.environ.get('ROS_DISTRO', 'jazzy')}-{package.replace('_', '-')}"


def has_display() -> bool:
    """Tell whether the environment names a display on which a program can open a window."""
    return any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))


def find_adversaries(scenario: Scenario, agents: list[AgentId]) -> dict[AgentId, str]:
    """Return the executable's path for each of `agents` that is a liar run by another ROS package.

    Raise InputError if one is not installed.
    """
    paths = {}
    for agent in agents:
        if agent in scenario.external and (executable := scenario.adversaries[agent].executable):
            package, name = executable
            if not (path := find_executable(package, name)):
                raise InputError(
                    f"{scenario.name}: adversaries: the package {package!r} has no executable "
                    f"{name!r}: build it, and source its workspace"
                )
            paths[agent] = path
    return paths


def find_viewers(options: Options, warnings: list[str]) -> dict[str, str]:
    """Return the paths of rviz2 and rqt_plot by name, for each that is asked for and can open.

    For each that is asked for and cannot open, a line is added to `warnings`.
    """
    found = {}
    for name, wanted in (("rviz2", options.rviz), ("rqt_plot", options.rqt_plot)):
        if not wanted:
            continue
        if not (path := find_executable(name, name) or shutil.which(name)):
            warnings.append(
                f"{name} is not installed, so the swarm runs without it: "
                f"install {to_apt_name(name)}, or watch in a browser with --view (view:=true)"
            )
        elif not has_display():
            warnings.append(f"there is no display, so the swarm runs without {name}: set DISPLAY")
        else:
            found[name] = path
    return found


def plan_rviz(
    path: str, scenario: Scenario, options: Options, folder: Path, remap: Callable[[Node], Node]
) -> Process:
    """Return the plan's entry that starts RViz from the executable `path`.

    RViz gets the user's layout, or else the one in the results `folder`. `remap` adds the
    remappings of a launch file that includes the swarm.
    """
    names = ["markers", "walls", *_name_scan_topics(scenario, options).values()]
    wired = {name: name for name in names} | TF_TOPICS
    # The goal tool of a user's own layout must keep a swarm's height too.
    goal = _choose_goal_topic(scenario)
    wired |= {topics.GOAL_POSE.name: goal, goal: goal}
    command = [path, "-d", options.layout or str(folder / LAYOUT), "--ros-args"]
    command += ["-r", f"__ns:={options.prefix or '/'}"]
    for name, topic in remap(Node("rviz", options.prefix, {}, wired)).remappings.items():
        command += ["-r", f"{name}:={topic}"] if name != topic else []
    command += ["-p", f"use_sim_time:={str(options.use_sim_time).lower()}"]
    return Process("rviz2", "other", command, window=True)


def make_rviz_layout(scenario: Scenario, options: Options) -> str:
    """Return the text of config/swarm.rviz, with a camera, a grid and scans that suit the run."""
    layout, stage = yaml.safe_load(find_rviz_layout().read_bytes()), make_stage(scenario)
    manager = layout["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = scenario.frame
    manager["Views"]["Current"] |= {
        "Target Frame": name_formation_frame(options.prefix) if stage.follows else "<Fixed Frame>",
        "Focal Point": dict(zip("XYZ", stage.centre, strict=True)),
        "Distance": stage.distance,
        "Pitch": stage.pitch,
    }
    plugins = manager["Displays"] + manager["Tools"]
    parts = {plugin["Class"].rpartition("/")[2]: plugin for plugin in plugins}
    parts["Grid"]["Cell Size"] = 10 ** math.floor(math.log10(stage.radius))
    parts["Map"]["Enabled"] = parts["Map"]["Value"] = bool(scenario.map)
    parts["SetGoal"]["Topic"]["Value"] = _choose_goal_topic(scenario)
    colours = dict(zip(scenario.roles, palette.pick_colours(scenario.roles.values()), strict=True))
    scans = [
        {
            "Class": "rviz_default_plugins/LaserScan",
            "Name": scenario.names[agent],
            "Enabled": True,
            "Topic": {"Value": topic, "Reliability Policy": "Best Effort"},
            "Color Transformer": "FlatColor",
            "Color": "; ".join(str(round(255 * part)) for part in colours[agent]),
            "Style": "Points",
            "Size (Pixels)": 3,
            "Decay Time": max(_SCAN_LIFE_SECONDS, 1.5 * scenario.robots.scan_time),
        }
        for agent, topic in _name_scan_topics(scenario, options).items()
    ]
    if scans:
        group = {"Class": "rviz_common/Group", "Name": "Scans", "Enabled": True, "Displays": scans}
        manager["Displays"].append(group)
    return yaml.safe_dump(layout, sort_keys=False)


def _name_scan_topics(scenario: Scenario, options: Options) -> dict[AgentId, str]:
    """Return the topic of each robot's scan, within the swarm's namespace; none without robots."""
    driven = [agent for agent in scenario.agents if agent not in scenario.external]
    scans = {agent: f"{scenario.names[agent]}/{scenario.robots.scan}" for agent in driven}
    return scans if options.robots != "none" else {}


def _choose_goal_topic(scenario: Scenario) -> str:
    """Return the topic on which RViz's goal tool is to publish: `goal_pose` or `goal_pose_2d`.

    The tool's goals have z = 0. So a 3D swarm gets the second topic, on which z is ignored.
    """
    return (topics.GOAL_POSE_2D if scenario.dimension == 3 else topics.GOAL_POSE).name


def plan_rqt_plot(path: str, scenario: Scenario, prefix: str) -> Process:
    """Return the plan's entry that starts rqt_plot from the executable `path`.

    It plots the tracking error of the swarm in the namespace `prefix`, and the first coordinate of
    a few leaders, followers and adversaries.
    """
    curves = {f"{prefix}/tracking_error/error": palette.GREY}
    for role, colours in _CURVES.items():
        agents = [agent for agent in scenario.list_agents(role) if agent not in scenario.external]
        spread = agents[:: -max(len(agents) // len(colours), 1)]  # evenly, from the last
        for agent, colour in zip(spread, colours, strict=False):
            curves[f"{prefix}/{scenario.names[agent]}/state/value[0]"] = colour
    periods = _WITH_LEGEND * min(scenario.periods or _PLOTTED_PERIODS, _PLOTTED_PERIODS)
    look = {"colours": list(curves.values()), "seconds": periods * scenario.period_length}
    awaited = [curve.rpartition("/")[0] for curve in curves]
    command = [sys.executable, "-m", "msrpa_ros.ros.open_rqt_plot", *awaited, "--"]
    command += [path, "--empty", *curves]
    environment = {"MSRPA_PLOT": json.dumps(look)}
    return Process("rqt_plot", "other", command, environment=environment, window=True)
