"""Converts ROS messages to and from plain values: planar poses, and the members' messages."""

import math
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped
from std_msgs.msg import Empty, Header, String

from msrpa_ros.members import messages as plain
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.ros import cdr

#: How far the length of an orientation's quaternion may be from 1. People type rough ones.
_SLACK = 0.5
#: How many decoded messages of each type are cached.
_CACHED_MESSAGES = 64
#: How many bytes come before the text of a serialized String.
_TEXT_OFFSET_BYTES = 8

#: A function that turns a message from one form into another.
Convert = Callable[[Any], Any]


def read_pose(message: Any) -> Pose | None:
    """Return x, y and yaw from an Odometry or a stamped pose.

    Return None if its position is not finite, or its quaternion is far from unit length.
    """
    pose = getattr(message.pose, "pose", message.pose)
    at, q = pose.position, pose.orientation
    if not (has_position(message) and abs(math.hypot(q.x, q.y, q.z, q.w) - 1) <= _SLACK):
        return None
    cos = q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z
    return Pose(at.x, at.y, math.atan2(2 * (q.w * q.z + q.x * q.y), cos))


def has_position(message: Any) -> bool:
    """Tell whether an Odometry or a stamped pose has a finite x and y.

    A sender uses NaN to say that it does not know where the robot is.
    """
    at = getattr(message.pose, "pose", message.pose).position
    return math.isfinite(at.x + at.y)


def write_pose(pose: Pose, into: Any) -> None:
    """Write a planar pose's x, y and yaw into the geometry_msgs/Pose `into`."""
    into.position.x, into.position.y = pose.x, pose.y
    into.orientation.z, into.orientation.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)


def read_stamp(message: Any) -> float:
    """Return the stamp in a message's header, in seconds."""
    stamp = message.header.stamp
    return float(stamp.sec + stamp.nanosec / 1e9)


def find_other_frame(message: Any, frame: str) -> str:
    """Return the frame in a message's header if it differs from `frame`, and else "".

    An empty frame in the header counts as the same, and a leading slash is ignored.
    """
    named: str = message.header.frame_id
    return "" if named.lstrip("/") in ("", frame.lstrip("/")) else named


def to_ros_time(stamp: tuple[int, int]) -> Any:
    """Return seconds and nanoseconds as a builtin_interfaces/Time."""
    return Time(sec=stamp[0], nanosec=stamp[1])


def _read_stamped_pose(message: Any) -> plain.StampedPose:
    """Return a geometry_msgs/PoseStamped as a plain value."""
    stamp, at, turn = message.header.stamp, message.pose.position, message.pose.orientation
    header = plain.Header((stamp.sec, stamp.nanosec), message.header.frame_id)
    return plain.StampedPose(header, (at.x, at.y, at.z), (turn.x, turn.y, turn.z, turn.w))


def _write_stamped_pose(pose: plain.StampedPose) -> Any:
    """Return a plain stamped pose as a geometry_msgs/PoseStamped."""
    stamp, frame = pose.header
    message = PoseStamped(header=Header(stamp=to_ros_time(stamp), frame_id=frame))
    at, turn = message.pose.position, message.pose.orientation
    at.x, at.y, at.z = pose.position
    turn.x, turn.y, turn.z, turn.w = pose.orientation
    return message


def _read_stop_request(data: bytes) -> plain.StopRequest:
    """Return the request to stop the swarm that a serialized std_msgs/String carries.

    Any bytes count as a request, however malformed. They are decoded here because rclpy would raise
    for a text that is not UTF-8.
    """
    text = data[_TEXT_OFFSET_BYTES:].partition(b"\0")[0]
    return plain.StopRequest(text.decode(errors="replace"))


@cache
def get_converters(kind: type) -> tuple[Any, Convert, Convert]:
    """Return the ROS type, the reader and the writer for a class of members/messages.py.

    The reader turns what a subscription receives into an instance of `kind`. The writer turns such
    an instance into something to publish. Most classes mirror the .msg file of their name. Those
    are read from, and written as, serialized bytes, and their reader returns None for malformed
    bytes.
    """
    if kind is plain.StampedPose:
        return PoseStamped, _read_stamped_pose, _write_stamped_pose
    if kind is plain.Text:
        return String, lambda text: kind(text.data), lambda text: String(data=text.data)
    if kind is plain.StopRequest:
        return String, _read_stop_request, lambda request: String(data=request.data)
    if kind is plain.Empty:
        return Empty, lambda _: kind(), lambda _: Empty()
    type_name = f"msrpa_ros/{kind.__name__}"
    cdr.require(type_name)
    # Honest neighbours send the same bytes, and so each is decoded once for all who hear it.
    read = lru_cache(maxsize=_CACHED_MESSAGES)(partial(cdr.decode, type_name))
    return cdr.import_type(type_name), read, partial(cdr.encode, type_name)
