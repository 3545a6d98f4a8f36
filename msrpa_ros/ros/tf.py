"""Hearing and publishing transforms, on `/tf` or on a robot's own `tf`.

Fleets keep their robots' frames apart in one of two ways. A TurtleBot3 gives its frames a prefix,
as in `tb3_0/odom`, and shares `/tf`. Nav2 keeps the plain `odom`, and uses the topic `/tb3_0/tf`.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, ClassVar

from tf2_msgs.msg import TFMessage

from msrpa_ros.robots.frames import FrameTree, Transform
from msrpa_ros.ros import cdr
from msrpa_ros.ros.node import SwarmNode
from msrpa_ros.ros.sim_time import robot_clock

SHARED, OWN = "/tf", "tf"
_TYPE = "tf2_msgs/TFMessage"
#: Messages that may wait to be read, as in tf2_ros.
_QUEUE = 100


def serialize(transforms: Sequence[Transform]) -> bytes:
    """Return a TFMessage as the bytes to publish."""
    return cdr.encode(_TYPE, (transforms,))


def usual_topic(frame: str) -> str:
    """Return the topic on which a robot's frame belongs, going by whether it has a prefix."""
    return SHARED if "/" in frame.lstrip("/") else OWN


class TfChannel:
    """A TF topic, its static twin, and the tree that they carry. A process has one of each."""

    _open: ClassVar[dict[str, "TfChannel"]] = {}

    def __init__(self, node: SwarmNode, topic: str) -> None:
        self.tree, self._now = FrameTree(), robot_clock(node)
        #: The frames to which another node has given a parent.
        self.taken: set[str] = set()
        self._sent: deque[tuple[Transform, ...]] = deque(maxlen=4 * _QUEUE)
        self._static: dict[str, Transform] = {}
        self._latched: tuple[Transform, ...] = ()
        self._publisher = node.advertise(TFMessage, topic, _QUEUE)
        self._static_publisher = node.advertise(TFMessage, f"{topic}_static", 1, latched=True)
        for name, static in ((topic, False), (f"{topic}_static", True)):
            hear = partial(self._on_message, static)
            node.subscribe(TFMessage, name, hear, _QUEUE, static, raw=True, latched=static)

    @classmethod
    def of(cls, node: SwarmNode, topic: str) -> "TfChannel":
        if (name := node.resolve_topic_name(topic)) not in cls._open:
            cls._open[name] = cls(node, topic)
        return cls._open[name]

    def publish(self, moving: Iterable[Transform], static: Iterable[Transform] = ()) -> None:
        """Publish transforms, but none to a frame that is `taken`: a frame has one parent."""
        self._static |= {transform.child: transform for transform in static}
        if (free := self._claim(self._static.values(), None)) != self._latched:
            self._latched = free
            self._send(self._static_publisher, free)
        free = self._claim(moving, self._now())
        if free and self._publisher.get_subscription_count() > 1:  # one is our own
            self._send(self._publisher, free)

    def _claim(self, transforms: Iterable[Transform], now: float | None) -> tuple[Transform, ...]:
        free = tuple(transform for transform in transforms if transform.child not in self.taken)
        for transform in free:
            self.tree.add(transform, now)
        return free

    def _send(self, publisher: Any, transforms: tuple[Transform, ...]) -> None:
        self._sent.appendleft(transforms)
        publisher.publish(serialize(transforms))

    def _on_message(self, static: bool, data: bytes) -> None:
        (transforms,) = cdr.decode(_TYPE, data) or ((),)
        if transforms not in self._sent:
            for transform in map(Transform._make, transforms):
                self.taken.add(transform.child.lstrip("/"))
                self.tree.add(transform, None if static else self._now())
