"""Other packages' programs: the viewers, and adversaries that are ROS executables."""

import json
import os
import shutil
import sys
from collections.abc import Callable
from pathlib import Path

from msrpa_ros.bringup import rviz
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import TF_TOPICS, Node, Process
from msrpa_ros.errors import InputError
from msrpa_ros.members import topics
from msrpa_ros.plots import palette
from msrpa_ros.results.folder import LAYOUT
from msrpa_ros.scenario.model import ADVERSARY, FOLLOWER, LEADER, Scenario
from msrpa_ros.share import ros_prefixes

#: The colours of rqt_plot's curves for each role, and so how many there are. Later ones lie on top.
_CURVES = {
    ADVERSARY: (palette.RED, palette.ORANGE),
    FOLLOWER: palette.FOLLOWER_COLOURS[:3],
    LEADER: (palette.BLACK,),
}
#: The most periods that it is made to show at once.
_PLOTTED_PERIODS = 160
#: By this factor its time axis is longer, so that the legend hides no curve.
_WITH_LEGEND = 1.4


def find_executable(package: str, name: str) -> str | None:
    """Look where `ros2 run` would, and in this venv, which is a ROS prefix too."""
    folders = [str(prefix / "lib" / package) for prefix in ros_prefixes()]
    return None if "/" in name else shutil.which(name, path=os.pathsep.join(folders))


def apt_package(package: str) -> str:
    """Return the name under which apt has a ROS package."""
    return f"ros-{os.environ.get('ROS_DISTRO', 'jazzy')}-{package.replace('_', '-')}"


def has_display() -> bool:
    return any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))


def require_executable(scenario: Scenario, package: str, name: str) -> str:
    path = find_executable(package, name)
    if path is None:
        raise InputError(
            f"{scenario.name}: adversaries: the package {package!r} has no executable {name!r}: "
            "build it, and source its workspace"
        )
    return path


def find_viewers(options: Options, warnings: list[str]) -> dict[str, str]:
    """Return the path of each viewer that was asked for and can be opened; warn of the others."""
    found = {}
    for name, wanted in (("rviz2", options.rviz), ("rqt_plot", options.rqt_plot)):
        if not wanted:
            continue
        if not (path := find_executable(name, name) or shutil.which(name)):
            warnings.append(
                f"{name} is not installed, so the swarm runs without it: "
                f"install {apt_package(name)}, or watch in a browser with --view (view:=true)"
            )
        elif not has_display():
            warnings.append(f"there is no display, so the swarm runs without {name}: set DISPLAY")
        else:
            found[name] = path
    return found


def rviz_process(
    path: str, scenario: Scenario, options: Options, folder: Path, remapped: Callable[[Node], Node]
) -> Process:
    """Return RViz, with the user's layout or the run's own. `remapped` adds a parent's rules."""
    names = ["markers", "walls", *rviz.scan_topics(scenario, options).values()]
    wired = dict(zip(names, names, strict=True)) | TF_TOPICS
    # The goal tool of a user's own layout must keep a swarm's height too.
    wired |= dict.fromkeys([topics.GOAL_POSE.name, goal := rviz.goal_topic(scenario)], goal)
    command = [path, "-d", options.layout or str(folder / LAYOUT), "--ros-args"]
    command += ["-r", f"__ns:={options.prefix or '/'}"]
    for name, topic in remapped(Node("rviz", options.prefix, {}, wired)).remappings.items():
        command += ["-r", f"{name}:={topic}"] if name != topic else []
    command += ["-p", f"use_sim_time:={str(options.use_sim_time).lower()}"]
    return Process("rviz2", "other", command, window=True)


def rqt_plot_process(path: str, scenario: Scenario, prefix: str) -> Process:
    """Return rqt_plot, with the error and the first coordinate of a few agents of each role."""
    curves = {f"{prefix}/tracking_error/error": palette.GREY}
    for role, colours in _CURVES.items():
        agents = [agent for agent in scenario.having(role) if agent not in scenario.external]
        spread = agents[:: -max(len(agents) // len(colours), 1)]  # evenly, from the last
        for agent, colour in zip(spread, colours, strict=False):
            curves[f"{prefix}/{scenario.names[agent]}/state/value[0]"] = colour
    periods = _WITH_LEGEND * min(scenario.periods or _PLOTTED_PERIODS, _PLOTTED_PERIODS)
    look = {"colours": list(curves.values()), "seconds": periods * scenario.period_length}
    awaited = [curve.rpartition("/")[0] for curve in curves]
    command = [sys.executable, "-m", "msrpa_ros.nodes.await_topics", *awaited, "--"]
    command += [path, "--empty", *curves]
    environment = {"MSRPA_PLOT": json.dumps(look)}
    return Process("rqt_plot", "other", command, environment=environment, window=True)
