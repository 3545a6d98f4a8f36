"""The files that are installed beside the code: scenarios, the RViz layout and messages."""

import os
import sys
from functools import cache
from pathlib import Path

from msrpa_ros.errors import InputError

_RVIZ_LAYOUT = "config/swarm.rviz"


@cache
def share_folder() -> Path:
    """Find them in a source tree, a colcon workspace or a venv, without importing ROS."""
    package = Path(__file__).absolute().parent
    prefixes = (prefix / "share" / "msrpa_ros" for prefix in package.parents)
    for folder in (package.parent, *prefixes):
        if (folder / _RVIZ_LAYOUT).is_file():
            return folder
    raise InputError(f"share/msrpa_ros is missing above {package}: install msrpa_ros again")


def ros_prefixes() -> list[Path]:
    """Return the sourced workspaces, and this venv, which is a ROS prefix too."""
    sourced = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    return [Path(prefix) for prefix in (*sourced, sys.prefix) if prefix]


def bundled_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(share_folder().glob("config/*.yaml"))}


def rviz_layout() -> Path:
    return share_folder() / _RVIZ_LAYOUT
