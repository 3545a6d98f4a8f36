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
    """Subscribes to and publishes on a TF topic, such as /tf, and its twin, such as /tf_static.

    The attribute `tree` keeps the latest transforms of both, so that frames can be looked up.
    """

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
        """Publish `moving` transforms if anyone else listens, and `static` ones if they changed.

        A transform is left out if another node already publishes one to the same child frame,
        because a frame has only one parent.
        """
        self._static |= {transform.child: transform for transform in static}
        if (free := self._claim(self._static.values(), None)) != self._latched:
            self._latched = free
            self._send(self._static_publisher, free)
        free = self._claim(moving, self._now())
        if free and self._publisher.get_subscription_count() > 1:  # one is our own
            self._send(self._publisher, free)

    def _claim(self, transforms: Iterable[Transform], now: float | None) -> tuple[Transform, ...]:
        """Return those of our `transforms` whose child frame no other node publishes.

        They are also added to the local TF buffer, as received at `now` seconds. `now` is None for
        static transforms.
        """
        free = tuple(transform for transform in transforms if transform.child not in self.taken)
        for transform in free:
            self.tree.add(transform, now)
        return free

    def _send(self, publisher: Any, transforms: tuple[Transform, ...]) -> None:
        """Publish transforms, and remember them so as to ignore them on our own subscription."""
        self._sent.appendleft(transforms)
        publisher.publish(serialize(transforms))

    def _on_message(self, static: bool, data: bytes) -> None:
        """Add the transforms of a serialized TFMessage to the local TF buffer, unless we sent them.

        Their child frames are noted as another node's, so that we publish no transform to those.
        """
        (transforms,) = cdr.decode(_TYPE, data) or ((),)
        if transforms not in self._sent:
            for transform in map(Transform._make, transforms):
                self.taken.add(transform.child.lstrip("/"))
                self.tree.add(transform, None if static else self._now())


def open_channel(node: SwarmNode, topic: str) -> TfChannel:
    """Return the object that listens and publishes on a TF topic and on its `_static` twin.

    All the nodes of a process share one for each topic. The first call creates it.
    """
    return get_shared((TfChannel, node.resolve_topic_name(topic)), lambda: TfChannel(node, topic))
