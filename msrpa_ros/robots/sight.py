"""What a robot sees around it: by its own lidar, or through a tracker."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from msrpa_ros.robots.geometry import ORIGIN, Disc, Numbers, Points, Pose

#: Seconds for which a lidar remembers what has left its field of view, and how many points.
_MEMORY, _REMEMBERED = 4.0, 720
#: A return from this share of the radius or less is a part of the robot itself.
_OWN_PARTS = 0.9
#: Radians that such parts may hide ahead; and all round, beyond what they hid in the first scan.
_HIDDEN = math.radians(30)


class Sight(NamedTuple):
    """Discs in the robot's frame, and when the reading came. A lidar's returns have radius 0."""

    time: float
    centres: Points
    radii: Numbers
    #: How far the sensor sees.
    reach: float = math.inf


class Scan(NamedTuple):
    """The fields of a `sensor_msgs/LaserScan` that matter."""

    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    ranges: Sequence[float] | Numbers


def tracked(time: float, pose: Pose, discs: Iterable[Disc]) -> Sight:
    """Return `discs`, which are in the same frame as `pose`, as the robot there sees them."""
    x, y, radii = np.array(list(discs), dtype=float).reshape(-1, 3).T
    return Sight(time, pose.inward(x + 1j * y), radii)


class Lidar:
    """Turns scans into sights. Poses are the odometry's, which may drift but must not jump.

    As in REP 117, -inf is something too near to measure, and +inf is free space. NaN and 0 are
    what many drivers report for no echo, so they are free too, unless a scan holds nothing else.
    """

    def __init__(self, radius: float, origin: Pose = ORIGIN) -> None:
        self._radius, self._origin = radius, origin
        self._time, self._reach = -math.inf, 0.0
        self._points: Points = np.empty(0, complex)
        self._times: Numbers = np.empty(0)
        self._own_beams: int | None = None
        self._fan = (0.0, 0.0, 0)
        self._beams: Points = np.empty(0, complex)

    def read(self, now: float, pose: Pose, scan: Scan) -> str:
        """Take a scan that came at `now`. If it is of no use, leave it, and return why."""
        ranges = np.asarray(scan.ranges, dtype=float)
        first, step = scan.angle_min + self._origin.yaw, scan.angle_increment
        if len(ranges) < 2 or not step or not math.isfinite(first + step):
            return "it has no beams, or no angles"
        if not scan.range_max > max(scan.range_min, 0.0):
            return "its range_max is not above its range_min"
        middle, half = first + step * (len(ranges) - 1) / 2, abs(step) * len(ranges) / 2
        if abs(math.remainder(middle, math.tau)) > half:
            return "it does not look ahead: check robots.scan_origin"
        too_near = ranges == -math.inf
        echoes = ranges > 0
        if not echoes.any() and not too_near.any():
            return "all its ranges are NaN or 0"
        if self._fan != (first, step, len(ranges)):
            self._fan = first, step, len(ranges)
            self._beams = np.exp(1j * (first + step * np.arange(len(ranges))))

        hits = echoes & (ranges < scan.range_max)
        points = self._origin.point + self._beams[hits] * ranges[hits]
        own = np.abs(points) <= _OWN_PARTS * self._radius
        if self._own_beams is None:
            self._own_beams = int(own.sum())
        hidden = max(own.sum() - self._own_beams, (own & (points.real > self._origin.x)).sum())
        if hidden * abs(step) > _HIDDEN:
            return "something within robots.radius hides the view"
        points = points[~own]
        if too_near.any():  # it may be anywhere short of range_min, so take it to be touching
            beyond = self._origin.point + self._beams[too_near] * self._radius
            points = np.append(points, self._radius * np.exp(1j * np.angle(beyond)))
        self._reach = scan.range_max - abs(self._origin.point)
        self._keep(now, pose, points, middle, half)
        return ""

    def sight(self, pose: Pose) -> Sight:
        """Return what has been read, as the robot sees it from where it is by now."""
        centres = pose.inward(self._points)
        return Sight(self._time, centres, np.zeros(len(centres)), self._reach)

    def _keep(self, now: float, pose: Pose, points: Points, middle: float, half: float) -> None:
        """Store `points`, and keep the recent ones that a view of `middle` ± `half` leaves out."""
        points, times = pose.outward(points), np.full(len(points), now)
        if half < math.pi - 0.05:
            old = self.sight(pose).centres - self._origin.point
            unseen = np.abs(np.angle(old * np.exp(-1j * middle))) > half
            kept = np.flatnonzero(unseen & (np.abs(now - self._times) < _MEMORY))
            kept = kept[np.argsort(np.abs(old[kept]))[:_REMEMBERED]]
            points = np.append(points, self._points[kept])
            times = np.append(times, self._times[kept])
        self._time, self._points, self._times = now, points, times
