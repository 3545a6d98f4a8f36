"""TF's tree of coordinate frames, as far as a robot on a floor needs it.

tf2_ros has no wheel, so it cannot be used from pip. Unlike its buffer, this tree keeps only each
frame's latest transform, and judges its age by when it came. The sender's clock need not be ours.
"""

import math
from typing import NamedTuple

import numpy as np

from msrpa_ros.errors import quote
from msrpa_ros.members.messages import Header
from msrpa_ros.protocol.values import Value
from msrpa_ros.robots.geometry import NO_ORIENTATION, Numbers, Pose

#: How far the length of a rotation's quaternion may be from 1.
_QUATERNION_SLACK = 0.01


class Transform(NamedTuple):
    """A geometry_msgs/TransformStamped: where the frame `child` is in the header's frame."""

    header: Header
    child: str
    #: The translation, and the rotation as a quaternion.
    motion: tuple[Value, Value]

    @classmethod
    def level(cls, header: Header, child: str, pose: Pose, z: float = 0.0) -> "Transform":
        """Make the transform of a frame whose z axis points up."""
        turn = 0.0, 0.0, math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)
        return cls(header, child, ((pose.x, pose.y, z), turn))

    @classmethod
    def mount(cls, base: str, lidar: str, pose: Pose, upside_down: bool) -> "Transform":
        """Make the static transform from a robot's frame to that of its level lidar."""
        level = cls.level(Header(frame_id=base), lidar, pose)
        return level.upside_down() if upside_down else level

    def upside_down(self) -> "Transform":
        """Return a level transform, rolled over by half a turn about its x axis."""
        translation, (_, _, z, w) = self.motion
        return self._replace(motion=(translation, (w, z, 0.0, 0.0)))


class Placement(NamedTuple):
    """Where one frame is in another."""

    #: As seen from above.
    pose: Pose
    #: The cosine of its tilt: 1 if it is level, and -1 if it is upside down.
    up: float
    #: The stamp of the moving transform that is nearest to it, and when that came.
    stamp: float
    came: float


class _Edge(NamedTuple):
    parent: str
    transform: Transform
    #: None if it is static, and so never stale.
    came: float | None


class FrameTree:
    """Each frame's latest transform from its parent."""

    def __init__(self) -> None:
        self._edges: dict[str, _Edge] = {}
        #: The names of all that have been a parent or a child.
        self.frames: set[str] = set()

    def add(self, transform: Transform, came: float | None) -> None:
        """Take a transform, unless it is nowhere, or only repeats a moving one's last stamp."""
        (stamp, parent), child, (translation, _) = transform
        parent, child = parent.lstrip("/"), child.lstrip("/")
        last = self._edges.get(child)
        repeated = last and came is not None and any(stamp) and stamp == last.transform.header.stamp
        if math.isfinite(sum(translation)) and not repeated:
            self._edges[child] = _Edge(parent, transform, came)
            self.frames.update((parent, child))

    def look_up(self, outer: str, inner: str, now: float, timeout: float) -> Placement | str:
        """Return where the frame `inner` is in `outer`, or why that is not known."""
        rising, falling = self._ancestry(inner), self._ancestry(outer)
        if rising[-1] != falling[-1]:
            return (
                f"TF does not lead from {quote(outer)} to {quote(inner)}: "
                f"publish the transform from {quote(falling[-1])} to {quote(rising[-1])}"
            )
        up_to = [frame for frame in rising if frame not in falling]
        matrix, times = np.eye(4), []
        for child in up_to + [frame for frame in reversed(falling) if frame not in rising]:
            parent, transform, came = self._edges[child]
            (seconds, nanoseconds), rotation = transform.header.stamp, transform.motion[1]
            if not abs(math.hypot(*rotation) - 1) < _QUATERNION_SLACK:
                return f"the transform to {quote(child)} gives {NO_ORIENTATION}"
            step = _matrix(transform)
            matrix = (step if child in up_to else np.linalg.inv(step)) @ matrix
            if came is None:
                continue
            if not 0 <= now - came <= timeout:
                edge = f"from {quote(parent)} to {quote(child)}"
                return f"the transform {edge} is stale: check the node that publishes it"
            times.append((seconds + nanoseconds / 1e9, came))
        (cos, _, _, x), (sin, _, _, y), (_, _, up, _), _ = matrix.tolist()
        return Placement(Pose(x, y, math.atan2(sin, cos)), up, *next(iter(times), (0.0, -math.inf)))

    def _ancestry(self, frame: str) -> list[str]:
        """List a frame, its parent, and so on to the root, or to where they form a loop."""
        frames = [frame.lstrip("/")]
        while (edge := self._edges.get(frames[-1])) and edge.parent not in frames:
            frames.append(edge.parent)
        return frames


def _matrix(transform: Transform) -> Numbers:
    translation, rotation = transform.motion
    x, y, z, w = np.divide(rotation, math.hypot(*rotation))
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    matrix = np.eye(4)
    matrix[:3, :3] += 2 * (w * cross + cross @ cross)
    matrix[:3, 3] = translation
    return matrix
