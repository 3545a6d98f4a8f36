"""Poses from a topic whose type is not known beforehand: motion capture, or AMCL."""

from collections.abc import Callable
from typing import Any, ClassVar

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from msrpa_ros.errors import quote
from msrpa_ros.members.ports import BEAT
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.ros.cdr import type_name
from msrpa_ros.ros.conversions import has_position, other_frame, pose_of, stamp_of
from msrpa_ros.ros.mismatches import diagnose_subscription
from msrpa_ros.ros.node import SwarmNode

_KINDS = {type_name(kind): kind for kind in (PoseStamped, PoseWithCovarianceStamped, Odometry)}


class PoseFeed:
    """Subscribes once somebody publishes, to the type that they publish.

    The controllers of a process share each feed: with `avoid: poses`, all read every robot's pose.
    """

    _open: ClassVar[dict[tuple[str, str], "PoseFeed"]] = {}

    def __init__(self, node: SwarmNode, topic: str, frame: str, latched: bool) -> None:
        self._node, self._topic, self._frame, self._latched = node, topic, frame, latched
        self._listeners: list[Callable[[Pose, float], None]] = []
        #: These are called for a message with a position and no valid orientation.
        self.on_invalid: list[Callable[[], None]] = []
        self._subscription: Any = None
        self._stamp, self._wrong_frame = 0.0, ""
        self._search = node.create_steady_timer(BEAT, self._find_publisher)

    @classmethod
    def listen(
        cls,
        node: SwarmNode,
        topic: str,
        frame: str,
        listener: Callable[[Pose, float], None],
        latched: bool = False,
    ) -> "PoseFeed":
        """Have `listener` get each pose and its stamp. An empty `frame` allows any.

        With `latched` it also gets the last pose from before, if the publisher keeps that.
        """
        key = node.resolve_topic_name(topic), frame
        if key not in cls._open:
            cls._open[key] = cls(node, topic, frame, latched)
        cls._open[key]._listeners.append(listener)
        return cls._open[key]

    def fault(self, patient: bool, key: str = "robots.pose") -> str:
        """Say why no pose comes, if that is known. `key` is the setting that names the topic."""
        if self._wrong_frame:
            topic = self._node.resolve_topic_name(self._topic)
            return (
                f"{topic} is in the frame {quote(self._wrong_frame)}, and the swarm in "
                f"{quote(self._frame)}: set the scenario's `frame`"
            )
        return diagnose_subscription(
            self._node, self._topic, self._subscription, key, patient, _KINDS
        )

    def _find_publisher(self) -> None:
        for offer in self._node.get_publishers_info_by_topic(self._topic):
            if offer.topic_type in _KINDS:
                qos = offer.qos_profile
                kept = self._latched and qos.durability == DurabilityPolicy.TRANSIENT_LOCAL
                kept = kept and qos.reliability == ReliabilityPolicy.RELIABLE
                self._subscription = self._node.subscribe(
                    _KINDS[offer.topic_type], self._topic, self._on_pose, 1, kept, latched=kept
                )
                self._search.cancel()
                return

    def _on_pose(self, message: Any) -> None:
        self._wrong_frame = self._frame and other_frame(message, self._frame)
        before, self._stamp = self._stamp, stamp_of(message)
        # Some trackers repeat their last message when they have lost sight of a robot.
        repeated = before and before == self._stamp
        if self._wrong_frame or repeated or not has_position(message):
            return
        if pose := pose_of(message):
            for listener in self._listeners:
                listener(pose, self._stamp)
        else:
            for complain in self.on_invalid:
                complain()
