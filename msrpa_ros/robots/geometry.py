"""Poses and discs in the plane.

Where many points are handled at once, each is a complex number, x + iy.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]
Numbers = NDArray[np.float64]
Mask = NDArray[np.bool_]
_Where = TypeVar("_Where", complex, Points)

#: What is wrong with a pose whose quaternion is no rotation, such as one of zeros.
NO_ORIENTATION = "a pose without a valid orientation"
#: Commands and odometry a second.
RATE = 20.0
#: A pose is off by at most this many times its `pose_noise`.
NOISE_BOUND = 3.0


class Pose(NamedTuple):
    x: float
    y: float
    yaw: float

    @property
    def point(self) -> complex:
        return complex(self.x, self.y)

    @property
    def heading(self) -> complex:
        return complex(math.cos(self.yaw), math.sin(self.yaw))

    def inward(self, points: _Where) -> _Where:
        """Return points of the outer frame in the one that this pose spans."""
        return (points - self.point) * self.heading.conjugate()

    def outward(self, points: _Where) -> _Where:
        return points * self.heading + self.point

    def compose(self, local: "Pose") -> "Pose":
        """Return `local`, which is given in the frame that this pose spans, in the outer one."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        x, y = cos * local.x - sin * local.y, sin * local.x + cos * local.y
        return Pose(self.x + x, self.y + y, self.yaw + local.yaw)

    def inverse(self) -> "Pose":
        return Pose(0.0, 0.0, -self.yaw).compose(Pose(-self.x, -self.y, 0.0))

    def driven(self, speed: float, turn_rate: float, seconds: float) -> "Pose":
        distance, turn = speed * seconds, turn_rate * seconds
        chord = Pose(distance * math.cos(turn / 2), distance * math.sin(turn / 2), turn)
        return self.compose(chord)


ORIGIN = Pose(0.0, 0.0, 0.0)


class Disc(NamedTuple):
    x: float
    y: float
    radius: float


def on_ground(point: Sequence[float]) -> complex:
    """Return x + iy of a point with one to three coordinates."""
    return complex(*point[:2])


def limited(number: float, limit: float) -> float:
    return min(max(number, -limit), limit) if math.isfinite(number) else 0.0
