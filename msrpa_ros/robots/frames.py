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
    def from_pose(cls, header: Header, child: str, pose: Pose, z: float = 0.0) -> "Transform":
        """Make the transform to a frame `child` that is upright, at `pose` and the height `z`."""
        turn = 0.0, 0.0, math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)
        return cls(header, child, ((pose.x, pose.y, z), turn))

    @classmethod
    def mount(cls, base: str, lidar: str, pose: Pose, upside_down: bool) -> "Transform":
        """Make the static transform from a robot's frame `base` to its `lidar`, at `pose` on it."""
        z, w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)
        # A lidar that hangs upside down is rolled over by half a turn about its x axis.
        turn = (w, z, 0.0, 0.0) if upside_down else (0.0, 0.0, z, w)
        return cls(Header(frame_id=base), lidar, ((pose.x, pose.y, 0.0), turn))


class Placement(NamedTuple):
    """Where one TF frame is in another, and how recent that knowledge is."""

    #: The inner frame's pose, as seen from above.
    pose: Pose
    #: The cosine of the inner frame's tilt: 1 if it is level, and -1 if it is upside down.
    up: float
    #: The stamp of the moving transform that is nearest to the inner frame, and when that came.
    #: They are 0 and -inf if all transforms between the two frames are static.
    stamp: float
    came: float


class FrameTree:
    """A TF buffer that keeps each frame's latest transform from its parent, and chains them."""

    def __init__(self) -> None:
        self._parents: dict[str, str] = {}
        #: Each frame's latest transform, and when it came. A static one has None, and never ages.
        self._latest: dict[str, tuple[Transform, float | None]] = {}
        #: The names of all frames that have been a parent or a child.
        self.frames: set[str] = set()

    def add(self, transform: Transform, came: float | None) -> None:
        """Store a frame's latest transform. `came` is its time of arrival, or None if static.

        A transform is ignored if its translation is not finite, or if it is not static and has the
        same nonzero stamp as the frame's previous one.
        """
        (stamp, parent), child, (translation, _) = transform
        parent, child = parent.lstrip("/"), child.lstrip("/")
        last, _ = self._latest.get(child, (None, None))
        repeated = last and came is not None and any(stamp) and stamp == last.header.stamp
        if math.isfinite(sum(translation)) and not repeated:
            self._parents[child], self._latest[child] = parent, (transform, came)
            self.frames.update((parent, child))

    def look_up(self, outer: str, inner: str, now: float, timeout: float) -> Placement | str:
        """Return where the frame `inner` is in `outer`, or a sentence on why that is not known.

        A moving transform that came more than `timeout` seconds before `now` is stale.
        """
        rising, falling = self._list_ancestors(inner), self._list_ancestors(outer)
        if rising[-1] != falling[-1]:
            return (
                f"TF does not lead from {quote(outer)} to {quote(inner)}: "
                f"publish the transform from {quote(falling[-1])} to {quote(rising[-1])}"
            )
        up_to = [frame for frame in rising if frame not in falling]
        matrix, times = np.eye(4), []
        for child in up_to + [frame for frame in reversed(falling) if frame not in rising]:
            (header, _, (translation, rotation)), came = self._latest[child]
            seconds, nanoseconds = header.stamp
            if not abs(math.hypot(*rotation) - 1) < _QUATERNION_SLACK:
                return f"the transform to {quote(child)} gives {NO_ORIENTATION}"
            step = _to_matrix(translation, rotation)
            matrix = (step if child in up_to else np.linalg.inv(step)) @ matrix
            if came is None:
                continue
            if not 0 <= now - came <= timeout:
                edge = f"from {quote(self._parents[child])} to {quote(child)}"
                return f"the transform {edge} is stale: check the node that publishes it"
            times.append((seconds + nanoseconds / 1e9, came))
        (cos, _, _, x), (sin, _, _, y), (_, _, up, _), _ = matrix.tolist()
        return Placement(Pose(x, y, math.atan2(sin, cos)), up, *next(iter(times), (0.0, -math.inf)))

    def _list_ancestors(self, frame: str) -> list[str]:
        """List a frame, its parent, and so on to the root, or to where they form a loop."""
        frames = [frame.lstrip("/")]
        while frames[-1] in self._parents and self._parents[frames[-1]] not in frames:
            frames.append(self._parents[frames[-1]])
        return frames


def _to_matrix(translation: Value, rotation: Value) -> Numbers:
    """Convert a translation and a quaternion to a homogeneous 4 by 4 matrix."""
    x, y, z, w = np.divide(rotation, math.hypot(*rotation))
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    matrix = np.eye(4)
    matrix[:3, :3] += 2 * (w * cross + cross @ cross)
    matrix[:3, 3] = translation
    return matrix
