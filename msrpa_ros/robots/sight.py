"""What a robot sees around it, by its own lidar or through a tracker."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from msrpa_ros.robots.geometry import NOISE_BOUND, Body, Disc, Numbers, Points, Pose


class Sight(NamedTuple):
    """Discs in the frame that the robot had when it saw them. A lidar's returns have radius 0."""

    #: When the oldest part of the reading was taken, and when the robot had that frame.
    time: float
    frame_time: float
    centres: Points
    radii: Numbers
    #: From the robot's centre: how far the sensor sees, and how far its blind zone reaches.
    reach: float = math.inf
    blind: float = 0.0
    #: Radians that the robot turned during the reading.
    blur: float = 0.0

    def guard(self, body: Body) -> float:
        """Return the radius within which the robot is to let nothing come."""
        return body.guard(self.blind)


class Scan(NamedTuple):
    """The fields of a `sensor_msgs/LaserScan` that matter."""

    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    ranges: Sequence[float] | Numbers
    time_increment: float = 0.0


def tracked(time: float, pose: Pose, discs: Iterable[Disc], noise: float = 0.0) -> Sight:
    """Return `discs`, which are in the same frame as `pose`, as the robot there sees them.

    Each is enlarged by what `noise` can do to its place, to the robot's, and to the robot's yaw.
    """
    x, y, radii = np.array(list(discs), dtype=float).reshape(-1, 3).T
    centres = pose.inward(x + 1j * y)
    if noise:
        radii = radii + NOISE_BOUND * noise * (2 + np.abs(centres))
    return Sight(time, time, centres, radii)
