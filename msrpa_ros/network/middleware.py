"""Finds out which middleware (RMW) ROS will use.

It does not load rclpy, which would exit if the chosen middleware were missing.
"""

import ctypes
import os

from msrpa_ros.errors import InputError, list_some, quote
from msrpa_ros.share import list_ros_prefixes

#: The variable that chooses the middleware.
RMW = "RMW_IMPLEMENTATION"
FAST_DDS = "rmw_fastrtps_cpp"
CYCLONE = "rmw_cyclonedds_cpp"


def find_middleware() -> str:
    """Return the name of the middleware that ROS will use, such as "rmw_fastrtps_cpp".

    Unless the user has chosen one, ROS takes Fast DDS, or else the first that is installed.
    """
    if chosen := os.environ.get(RMW):
        return chosen
    installed = list_middleware()
    return installed[0] if installed and FAST_DDS not in installed else FAST_DDS


def is_fast_dds(name: str) -> bool:
    """Tell whether the middleware of this name is Fast DDS, in either of its ROS packages."""
    return name.startswith("rmw_fastrtps")


def require_middleware() -> None:
    """Raise InputError if RMW_IMPLEMENTATION names a middleware whose library cannot be loaded."""
    if (chosen := os.environ.get(RMW)) and chosen not in (installed := list_middleware()):
        try:
            ctypes.CDLL(f"lib{chosen}.so")  # as ROS does, which needs no index for it
        except OSError:
            others = f"set it to {list_some(installed)}" if installed else "unset it"
            raise InputError(
                f"{RMW} is {quote(chosen)}, which is not installed: {others}, "
                "or install that package in a ROS 2 from apt"
            ) from None


def list_middleware() -> list[str]:
    """Return the sorted names of the middleware packages in the index of each ROS prefix."""
    index = "share/ament_index/resource_index/rmw_typesupport/*"
    names = {path.name for prefix in list_ros_prefixes() for path in prefix.glob(index)}
    return sorted(names - {"rmw_implementation"})
