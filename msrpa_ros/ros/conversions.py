"""Between ROS messages and the plain values of members/messages.py.

Planar poses to and from ROS messages.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import std_msgs.msg
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped

from msrpa_ros.members import messages as plain
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.ros import cdr
from msrpa_ros.ros.cdr import type_named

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


Convert = Callable[[Any], Any]
_REMEMBERED = 64
#: The bytes before the text of a serialized String.
_TEXT_OFFSET = 8


class Conversion(NamedTuple):
    """The swarm's own messages are read from, and written as, serialized bytes."""

    ros_type: Any
    read: Convert
    write: Convert


def time_of(stamp: tuple[int, int]) -> Any:
    return Time(sec=stamp[0], nanosec=stamp[1])


def _read_header(header: Any) -> plain.Header:
    return plain.Header((header.stamp.sec, header.stamp.nanosec), header.frame_id)


def _write_header(header: plain.Header) -> Any:
    return std_msgs.msg.Header(stamp=time_of(header.stamp), frame_id=header.frame_id)


def _read_point(message: Any) -> plain.StampedPose:
    at, turn = message.pose.position, message.pose.orientation
    position, orientation = (at.x, at.y, at.z), (turn.x, turn.y, turn.z, turn.w)
    return plain.StampedPose(_read_header(message.header), position, orientation)


def _write_point(point: plain.StampedPose) -> Any:
    message = PoseStamped(header=_write_header(point.header))
    at, turn = message.pose.position, message.pose.orientation
    at.x, at.y, at.z = point.position
    turn.x, turn.y, turn.z, turn.w = point.orientation
    return message


def _read_request(data: bytes) -> plain.StopRequest:
    """Read a serialized String, however malformed: rclpy would raise for one that is not UTF-8."""
    return plain.StopRequest(data[_TEXT_OFFSET:].partition(b"\0")[0].decode(errors="replace"))


@cache
def conversion(kind: type) -> Conversion:
    """Return that of a class of members/messages.py. Most mirror the .msg file of their name."""
    if kind is plain.StampedPose:
        return Conversion(PoseStamped, _read_point, _write_point)
    if kind is plain.Text:
        string = std_msgs.msg.String
        return Conversion(string, lambda text: kind(text.data), lambda text: string(data=text.data))
    if kind is plain.StopRequest:
        string = std_msgs.msg.String
        return Conversion(string, _read_request, lambda request: string(data=request.data))
    if kind is plain.Empty:
        return Conversion(std_msgs.msg.Empty, lambda _: kind(), lambda _: std_msgs.msg.Empty())
    type_name = f"msrpa_ros/{kind.__name__}"
    cdr.require(type_name)
    # Honest neighbours send the same bytes, and so each is decoded once for all who hear it.
    read = lru_cache(maxsize=_REMEMBERED)(partial(cdr.decode, type_name))
    return Conversion(type_named(type_name), read, partial(cdr.encode, type_name))
