"""Poses, discs, and the body of a round differential-drive robot.

Where many points are handled at once, each is a complex number, x + iy.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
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
#: Seconds. No lidar is taken to need longer for one sweep.
LONGEST_SWEEP = 0.5
#: The greatest `odometry_drift`.
MOST_DRIFT = 0.5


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


@dataclass(frozen=True)
class Body:
    """What a robot is and can do, in metres, radians and seconds."""

    radius: float = 0.125
    max_speed: float = 0.8
    max_turn_rate: float = 3.0
    #: It brakes at least this hard.
    max_acceleration: float = 3.0
    #: The sensor's delay and the wheels' together: from a change in the world until the controller
    #: has the reading, and from a command until the wheels act on it.
    latency: float = 0.05
    #: Kept free beyond the radius, for what the lidar misses.
    clearance: float = 0.0
    #: With it, neither wheel goes faster than `max_speed`. 0 if the wheels set no limit.
    wheel_separation: float = 0.0
    #: It stops turning at least this hard. 0 for a base that changes its turn rate at once.
    max_turn_acceleration: float = 0.0
    #: How near its place it counts as parked.
    arrival: float = 0.02
    #: How far a way round something may lead it from the straight way.
    max_detour: float = 2.5
    #: The standard deviation of its pose: in metres for x and y, and in radians for the yaw.
    pose_noise: float = 0.0
    #: Its odometry errs by about this share of what it drives and turns.
    odometry_drift: float = 0.0
    #: Its lidar measures nothing nearer than this, and takes this long for one sweep.
    range_min: float = 0.0
    scan_time: float = 0.0
    scan_upside_down: bool = False

    def guard(self, blind: float) -> float:
        """Return the radius within which to let nothing come, if the lidar is `blind` so far."""
        return max(self.radius + self.clearance, blind)


def on_ground(point: Sequence[float]) -> complex:
    """Return x + iy of a point with one to three coordinates."""
    return complex(*point[:2])


def limited(number: float, limit: float) -> float:
    return min(max(number, -limit), limit) if math.isfinite(number) else 0.0
