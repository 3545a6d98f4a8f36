"""Poses and discs in the plane, and the constants that all of the robots' code shares.

A point is a complex number, x + iy, so that numpy can move and turn many points at once. Lengths
are in metres, and angles in radians, counted anticlockwise.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]
Numbers = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
_Where = TypeVar("_Where", complex, Points)

#: The words for a pose whose quaternion is no rotation, such as one of zeros.
NO_ORIENTATION = "a pose without a valid orientation"
#: How many commands a controller sends in a second, and how many steps a simulated robot takes.
RATE = 20.0
#: A measured pose is off by at most this many times the setting `pose_noise`.
NOISE_BOUND = 3.0
#: A point that is infinitely far from every other. It stands for a point that is not yet known.
NOWHERE = complex(math.inf)


class Pose(NamedTuple):
    """A position and a heading in the plane.

    A pose also defines a local frame, with its origin at the position and its x axis along the
    heading. The frame in which the pose itself is given is the outer frame.
    """

    x: float
    y: float
    yaw: float

    @property
    def point(self) -> complex:
        """The position, as x + iy."""
        return complex(self.x, self.y)

    @property
    def heading(self) -> complex:
        """The unit vector that points along the yaw, as x + iy."""
        return complex(math.cos(self.yaw), math.sin(self.yaw))

    def to_local(self, points: _Where) -> _Where:
        """Convert points from the outer frame, in which this pose is given, to its local frame."""
        return (points - self.point) * self.heading.conjugate()

    def to_outer(self, points: _Where) -> _Where:
        """Convert points from this pose's local frame to the outer frame, in which it is given."""
        return points * self.heading + self.point

    def compose(self, local: "Pose") -> "Pose":
        """Convert the pose `local` from this pose's local frame to the outer frame."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        x, y = cos * local.x - sin * local.y, sin * local.x + cos * local.y
        return Pose(self.x + x, self.y + y, self.yaw + local.yaw)

    def invert(self) -> "Pose":
        """Return the inverse transform: the outer frame's origin, as seen from this pose."""
        return Pose(0.0, 0.0, -self.yaw).compose(Pose(-self.x, -self.y, 0.0))

    def drive(self, speed: float, turn_rate: float, seconds: float) -> "Pose":
        """Return the pose reached from this one by a short drive at a steady speed and turn."""
        distance, turn = speed * seconds, turn_rate * seconds
        chord = Pose(distance * math.cos(turn / 2), distance * math.sin(turn / 2), turn)
        return self.compose(chord)


ORIGIN = Pose(0.0, 0.0, 0.0)


class Disc(NamedTuple):
    """A round obstacle or robot: its centre and its radius."""

    x: float
    y: float
    radius: float


def to_ground(point: Sequence[float]) -> complex:
    """Return x + iy of a point with one to three coordinates. A height is dropped."""
    return complex(*point[:2])


def clamp(number: float, limit: float) -> float:
    """Clamp `number` to the range from -`limit` to `limit`. NaN and infinities become 0."""
    return min(max(number, -limit), limit) if math.isfinite(number) else 0.0


def measure_offset(a: Pose, b: Pose) -> tuple[float, float]:
    """Return the distance between two poses, and the angle between them, from 0 to pi."""
    return math.hypot(a.x - b.x, a.y - b.y), abs(math.remainder(b.yaw - a.yaw, math.tau))
