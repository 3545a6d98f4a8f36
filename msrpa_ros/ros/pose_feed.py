"""Subscribes to poses on a topic whose type is not known beforehand: motion capture, or AMCL."""

from collections.abc import Callable
from typing import Any

from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from msrpa_ros.errors import quote
from msrpa_ros.members.ports import BEAT
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.ros.cdr import import_type
from msrpa_ros.ros.conversions import find_other_frame, has_position, read_pose, read_stamp
from msrpa_ros.ros.mismatches import POSE_TYPES, diagnose_subscription
from msrpa_ros.ros.node import SwarmNode, get_shared

#: A function that takes a pose, and its stamp in seconds.
Listener = Callable[[Pose, float], None]


class PoseFeed:
    """A subscription to poses on `topic` that adopts the message type of the first publisher found.

    Each valid pose goes to the callbacks in `listeners`. Poses in another frame than `frame` are
    dropped, unless `frame` is empty. With `latched`, the feed also gets the last pose from before
    it subscribed, if the publisher keeps that.
    """

    def __init__(self, node: SwarmNode, topic: str, frame: str, latched: bool) -> None:
        self._node, self._topic, self._frame, self._latched = node, topic, frame, latched
        #: The functions to call with each new, valid pose.
        self.listeners: list[Listener] = []
        #: The functions to call for a message that has a position and no valid orientation.
        self.on_invalid: list[Callable[[], None]] = []
        self._subscription: Any = None
        self._stamp, self._wrong_frame = 0.0, ""
        self._search = node.create_steady_timer(BEAT, self._find_publisher)

    def diagnose(self, patient: bool, key: str = "robots.pose") -> str:
        """Return why no usable pose arrives on the subscribed topic, or "" if no fault is known.

        The text tells the user to check `key`, the scenario's setting that names the topic. With
        `patient`, a missing publisher is no fault, since it may not have been discovered yet.
        """
        if self._wrong_frame:
            topic = self._node.resolve_topic_name(self._topic)
            return (
                f"{topic} is in the frame {quote(self._wrong_frame)}, and the swarm in "
                f"{quote(self._frame)}: set the scenario's `frame`"
            )
        return diagnose_subscription(self._node, self._topic, self._subscription, key, patient)

    def _find_publisher(self) -> None:
        """Subscribe to the pose topic once it has a publisher, in that publisher's message type.

        A timer repeats this call until it succeeds.
        """
        for offer in self._node.get_publishers_info_by_topic(self._topic):
            if offer.topic_type in POSE_TYPES:
                qos = offer.qos_profile
                kept = self._latched and qos.durability == DurabilityPolicy.TRANSIENT_LOCAL
                kept = kept and qos.reliability == ReliabilityPolicy.RELIABLE
                self._subscription = self._node.subscribe(
                    import_type(offer.topic_type), self._topic, self._on_pose, 1, kept, latched=kept
                )
                self._search.cancel()
                return

    def _on_pose(self, message: Any) -> None:
        """Pass the pose in a message, and its stamp, to each registered listener.

        Drop a message that repeats the last stamp, is in the wrong frame, or has no position. If
        only its orientation is invalid, call the `on_invalid` callbacks instead.
        """
        self._wrong_frame = self._frame and find_other_frame(message, self._frame)
        before, self._stamp = self._stamp, read_stamp(message)
        # Some trackers repeat their last message when they have lost sight of a robot.
        repeated = before and before == self._stamp
        if self._wrong_frame or repeated or not has_position(message):
            return
        if pose := read_pose(message):
            for listener in self.listeners:
                listener(pose, self._stamp)
        else:
            for complain in self.on_invalid:
                complain()


def listen_for_poses(
    node: SwarmNode, topic: str, frame: str, listener: Listener, latched: bool = False
) -> PoseFeed:
    """Have `listener` called with each pose on `topic`, and return the feed that delivers them.

    Poses in another frame than `frame` are dropped, unless `frame` is empty. With `latched`, the
    last pose from before the subscription comes too, if its publisher keeps that. The nodes of a
    process share each feed, since with `avoid: poses` every controller reads every robot's pose.
    """
    key = PoseFeed, node.resolve_topic_name(topic), frame
    feed = get_shared(key, lambda: PoseFeed(node, topic, frame, latched))
    feed.listeners.append(listener)
    return feed
