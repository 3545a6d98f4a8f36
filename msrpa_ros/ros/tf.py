"""Subscribes to and publishes transforms, on `/tf` or on a robot's own `tf`.

Fleets keep their robots' frames apart in one of two ways. A TurtleBot3 gives its frames a prefix,
as in `tb3_0/odom`, and shares `/tf`. Nav2 keeps the plain `odom`, and uses the topic `/tb3_0/tf`.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from tf2_msgs.msg import TFMessage

from msrpa_ros.robots.frames import FrameTree, Transform
from msrpa_ros.ros import cdr
from msrpa_ros.ros.node import SwarmNode, get_shared

#: The TF topic that all robots share.
SHARED = "/tf"
#: The TF topic in a robot's own namespace.
OWN = "tf"
_TYPE = "tf2_msgs/TFMessage"
#: How many messages may wait to be read, as in tf2_ros.
_DEPTH = 100


def serialize(transforms: Sequence[Transform]) -> bytes:
    """Return transforms as a serialized TFMessage, ready to publish."""
    return cdr.encode(_TYPE, (transforms,))


def choose_topic(frame: str) -> str:
    """Return the TF topic for a robot's frame: `/tf` if its name has a prefix, and else `tf`."""
    return SHARED if "/" in frame.lstrip("/") else OWN


class TfChannel:
    """Subscribes to and publishes on a TF topic and its `_static` twin, and keeps their `tree`."""

    def __init__(self, node: SwarmNode, topic: str) -> None:
        self.tree, self._now = FrameTree(), node.read_clock
        #: The frames to which another node has given a parent.
        self.taken: set[str] = set()
        self._sent: deque[tuple[Transform, ...]] = deque(maxlen=4 * _DEPTH)
        self._static: dict[str, Transform] = {}
        self._latched: tuple[Transform, ...] = ()
        self._publisher = node.advertise(TFMessage, topic, _DEPTH)
        self._static_publisher = node.advertise(TFMessage, f"{topic}_static", 1, latched=True)
        for name, static in ((topic, False), (f"{topic}_static", True)):
            hear = partial(self._on_message, static)
            node.subscribe(TFMessage, name, hear, _DEPTH, static, raw=True, latched=static)

    def publish(self, moving: Iterable[Transform], static: Iterable[Transform] = ()) -> None:
        """Publish `moving` transforms, and the `static` ones if those have changed.

        A transform to a frame that is `taken` is left out, because a frame has only one parent.
        """
        self._static |= {transform.child: transform for transform in static}
        if (free := self._claim(self._static.values(), None)) != self._latched:
            self._latched = free
            self._send(self._static_publisher, free)
        free = self._claim(moving, self._now())
        if free and self._publisher.get_subscription_count() > 1:  # one is our own
            self._send(self._publisher, free)

    def _claim(self, transforms: Iterable[Transform], now: float | None) -> tuple[Transform, ...]:
        """Add to the tree, and return, the transforms to frames that no other node has `taken`.

        `now` is None for static transforms.
        """
        free = tuple(transform for transform in transforms if transform.child not in self.taken)
        for transform in free:
            self.tree.add(transform, now)
        return free

    def _send(self, publisher: Any, transforms: tuple[Transform, ...]) -> None:
        """Publish transforms, and remember them so that their echo is known to be our own."""
        self._sent.appendleft(transforms)
        publisher.publish(serialize(transforms))

    def _on_message(self, static: bool, data: bytes) -> None:
        """Add another node's serialized transforms to the tree, and mark their frames `taken`."""
        (transforms,) = cdr.decode(_TYPE, data) or ((),)
        if transforms not in self._sent:
            for transform in map(Transform._make, transforms):
                self.taken.add(transform.child.lstrip("/"))
                self.tree.add(transform, None if static else self._now())


def open_channel(node: SwarmNode, topic: str) -> TfChannel:
    """Return the channel for a TF topic. All the nodes of a process share one for each topic."""
    return get_shared((TfChannel, node.resolve_topic_name(topic)), lambda: TfChannel(node, topic))
