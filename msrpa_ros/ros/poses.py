"""Planar poses to and from ROS messages."""

import math
from typing import Any

from msrpa_ros.robots.geometry import Pose

#: How far the length of an orientation's quaternion may be from 1. People type rough ones.
_SLACK = 0.5


def pose_of(message: Any) -> Pose | None:
    """Return the planar pose in an Odometry or a stamped pose, or None if it is not a valid one."""
    pose = getattr(message.pose, "pose", message.pose)
    at, q = pose.position, pose.orientation
    if not (has_position(message) and abs(math.hypot(q.x, q.y, q.z, q.w) - 1) <= _SLACK):
        return None
    cos = q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z
    return Pose(at.x, at.y, math.atan2(2 * (q.w * q.z + q.x * q.y), cos))


def has_position(message: Any) -> bool:
    """Tell whether a pose claims to know where the robot is. NaN says plainly that it does not."""
    at = getattr(message.pose, "pose", message.pose).position
    return math.isfinite(at.x + at.y)


def put_pose(pose: Pose, into: Any) -> None:
    """Fill in a geometry_msgs/Pose."""
    into.position.x, into.position.y = pose.x, pose.y
    into.orientation.z, into.orientation.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)


def stamp_of(message: Any) -> float:
    stamp = message.header.stamp
    return float(stamp.sec + stamp.nanosec / 1e9)


def other_frame(message: Any, frame: str) -> str:
    """Return the message's frame if it names one that is not `frame`."""
    named: str = message.header.frame_id
    return "" if named.lstrip("/") in ("", frame.lstrip("/")) else named
