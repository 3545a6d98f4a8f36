"""Planar poses to and from ROS messages."""

import math
from typing import Any

from msrpa_ros.robots.geometry import Pose


def pose_of(message: Any) -> Pose | None:
    """Return the planar pose in an Odometry or a stamped pose, or None if it is not finite."""
    pose = getattr(message.pose, "pose", message.pose)
    at, q = pose.position, pose.orientation
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))
    return Pose(at.x, at.y, yaw) if math.isfinite(at.x + at.y + yaw + q.w + q.z) else None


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
