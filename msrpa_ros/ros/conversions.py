"""Between ROS messages and the plain values of members/messages.py."""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import std_msgs.msg
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped

from msrpa_ros.members import messages as plain
from msrpa_ros.ros import cdr
from msrpa_ros.ros.message_types import type_named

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


def _read_point(message: Any) -> plain.Point:
    at, turn = message.pose.position, message.pose.orientation
    position, orientation = (at.x, at.y, at.z), (turn.x, turn.y, turn.z, turn.w)
    return plain.Point(_read_header(message.header), position, orientation)


def _write_point(point: plain.Point) -> Any:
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
    if kind is plain.Point:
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
