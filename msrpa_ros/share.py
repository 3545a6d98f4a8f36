"""Finds the files that are installed beside the code, such as scenarios and package.xml."""

import os
import sys
from functools import cache
from pathlib import Path

from msrpa_ros.errors import InputError

_RVIZ_LAYOUT = "config/swarm.rviz"


@cache
def find_share_folder() -> Path:
    """Return the folder that holds config/ and package.xml, without importing ROS.

    That is the root of a source tree, or share/msrpa_ros in a colcon workspace or a venv.
    """
    package = Path(__file__).absolute().parent
    prefixes = (prefix / "share" / "msrpa_ros" for prefix in package.parents)
    for folder in (package.parent, *prefixes):
        if (folder / _RVIZ_LAYOUT).is_file():
            return folder
    raise InputError(f"share/msrpa_ros is missing above {package}: install msrpa_ros again")


def read_version() -> str:
    """Return the package's version, as package.xml gives it."""
    from xml.etree import ElementTree  # here, since no node needs it

    return ElementTree.parse(find_share_folder() / "package.xml").findtext("version", "")


def list_ros_prefixes() -> list[Path]:
    """Return the folders that ROS packages are installed in: sourced workspaces, and this venv."""
    sourced = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    return [Path(prefix) for prefix in (*sourced, sys.prefix) if prefix]


def find_bundled_scenarios() -> dict[str, Path]:
    """Return the file of each scenario that comes with the package, by its name."""
    return {path.stem: path for path in sorted(find_share_folder().glob("config/*.yaml"))}


def find_rviz_layout() -> Path:
    """Return the path of the RViz layout that comes with the package."""
    return find_share_folder() / _RVIZ_LAYOUT
