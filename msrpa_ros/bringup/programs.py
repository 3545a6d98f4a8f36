"""Other packages' programs: the viewers, and adversaries that are ROS executables."""

import os
import shutil
import sys

from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import Process
from msrpa_ros.errors import InputError
from msrpa_ros.scenario.model import ROLES, Scenario
from msrpa_ros.share import ros_prefixes, rviz_layout

_MOST_CURVES_OF_A_ROLE = 10


def find_executable(package: str, name: str) -> str | None:
    """Look where `ros2 run` would, and in this venv, which is a ROS prefix too."""
    folders = [str(prefix / "lib" / package) for prefix in ros_prefixes()]
    return None if "/" in name else shutil.which(name, path=os.pathsep.join(folders))


def require_executable(scenario: Scenario, package: str, name: str) -> str:
    path = find_executable(package, name)
    if path is None:
        raise InputError(
            f"{scenario.name}: adversaries: the package {package!r} has no executable {name!r}: "
            "build it, and source its workspace"
        )
    return path


def plotted_fields(scenario: Scenario, prefix: str) -> dict[str, str]:
    """Return the topics that rqt_plot is to show, each with its field."""
    fields = {f"{prefix}/tracking_error": "error"}
    for role in ROLES:
        agents = [agent for agent in scenario.having(role) if agent not in scenario.external]
        for agent in agents[:_MOST_CURVES_OF_A_ROLE]:
            fields[f"{prefix}/{scenario.names[agent]}/state"] = "value[0]"
    return fields


def viewers(scenario: Scenario, options: Options, warnings: list[str]) -> list[Process]:
    """Return the viewers that were asked for and can be opened; warn about the others."""
    processes = []
    if options.rviz and (rviz := _viewer("rviz2", warnings)):
        command = [rviz, "-d", str(rviz_layout()), "-f", scenario.frame, "--ros-args"]
        command += ["-r", f"__ns:={options.prefix or '/'}"]
        command += ["-p", f"use_sim_time:={str(options.use_sim_time).lower()}"]
        processes.append(Process("rviz2", "other", command))
    if options.rqt_plot and (rqt_plot := _viewer("rqt_plot", warnings)):
        fields = plotted_fields(scenario, options.prefix)
        command = [sys.executable, "-m", "msrpa_ros.nodes.await_topics", *fields, "--"]
        command += [rqt_plot, "--empty", *(f"{topic}/{field}" for topic, field in fields.items())]
        processes.append(Process("rqt_plot", "other", command))
    return processes


def _viewer(name: str, warnings: list[str]) -> str | None:
    path = find_executable(name, name) or shutil.which(name)
    if path is None:
        package = f"ros-{os.environ.get('ROS_DISTRO', 'jazzy')}-{name.replace('_', '-')}"
        warnings.append(
            f"{name} is not installed, so the swarm runs without it: install {package}, "
            "or watch in a browser with --view (view:=true)"
        )
    elif not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        warnings.append(f"there is no display, so the swarm runs without {name}: set DISPLAY")
        return None
    return path
