"""What a robot sees around it, by its own lidar or by the poses of the others: a `Sight`.

As in REP 117, a range of -inf is something too near to measure, and +inf is free space. NaN, 0 and
anything else below `range_min` is no measurement. Many drivers report that for no echo, so it
counts as free, unless something was about to enter the blind zone there.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from msrpa_ros.robots.geometry import NOISE_BOUND, ORIGIN, Disc, Mask, Numbers, Points, Pose
from msrpa_ros.robots.settings import LONGEST_SWEEP_SECONDS, Body

#: How long a point is remembered after it has left the lidar's field of view.
_MEMORY_SECONDS = 4.0
#: The most points that are remembered from earlier scans.
_MEMORY_POINTS = 720
#: An echo from within this share of the robot's radius is a part of the robot itself.
_OWN_SHARE = 0.9
#: How much the robot's own parts may hide ahead; and all round, beyond what they hid at first.
_HIDDEN_RADIANS = math.radians(30)


class Sight(NamedTuple):
    """The obstacles that a robot saw in one reading, as discs in the frame that it had then.

    A lidar's echoes are discs of radius 0.
    """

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


class Scan(NamedTuple):
    """One sweep of a lidar: the fields of a `sensor_msgs/LaserScan` that avoidance needs."""

    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    ranges: Sequence[float] | Numbers
    time_increment: float = 0.0


def make_sight(time: float, pose: Pose, discs: Iterable[Disc], noise: float = 0.0) -> Sight:
    """Return what a robot at `pose` sees of obstacles whose positions are known without a lidar.

    `discs` are in the same frame as `pose`. Each is enlarged by what the standard deviation `noise`
    can do to its position, to the robot's, and to the robot's yaw.
    """
    x, y, radii = np.array(list(discs), dtype=float).reshape(-1, 3).T
    centres = pose.to_local(x + 1j * y)
    if noise:
        radii = radii + NOISE_BOUND * noise * (2 + np.abs(centres))
    return Sight(time, time, centres, radii)


def find_blind_zone(range_min: float, origin: Pose) -> float:
    """Return how far from the robot's centre a lidar mounted at `origin` may fail to measure."""
    return range_min and range_min + abs(origin.point)


class Lidar:
    """Turns one robot's lidar scans into obstacle points, which it keeps in its attribute `sight`.

    It adds points from earlier scans that the latest could not have seen. `origin` is the lidar's
    pose on the robot.
    """

    def __init__(self, body: Body, origin: Pose = ORIGIN) -> None:
        self._body = body
        #: How the lidar is mounted on the robot.
        self.origin, self.upside_down = origin, body.scan_upside_down
        self.sight = Sight(-math.inf, -math.inf, np.empty(0, complex), np.empty(0))
        #: The stamp of the last scan that was of use, and where it was taken.
        self.stamp, self._pose = -math.inf, ORIGIN
        #: When each point of the sight was seen; -inf for those that lie in the blind zone.
        self._times: Numbers = np.empty(0)
        #: How many beams the robot's own parts covered in the first scan.
        self._own_beams: int | None = None
        #: The first beam's angle on the robot, the angle between beams, and their directions.
        self._first, self._step = 0.0, 0.0
        self._beams: Points = np.empty(0, complex)

    def read(self, stamp: float, pose_at: Callable[[float], Pose], scan: Scan) -> str:
        """Turn a scan into the stored obstacle points. Return why it is unusable, or "" if taken.

        `pose_at` gives the robot's pose at a time on the clock of `stamp`. Those poses are the
        odometry's, which may drift but must not jump.
        """
        body, mount, ranges = self._body, self.origin.point, np.asarray(scan.ranges, dtype=float)
        if fault := self._aim(scan):
            return fault
        if not scan.range_max > max(scan.range_min, 0.0):
            return "its range_max is not above its range_min"
        least, too_near = max(body.range_min, scan.range_min), ranges == -math.inf
        measured = (ranges > 0) & (ranges >= scan.range_min)
        if not measured.any() and not too_near.any():
            return "all its ranges are NaN or 0, or below its range_min"
        hits, short = measured & (ranges < scan.range_max), (ranges > 0) & ~measured
        points = mount + self._beams * np.where(hits, ranges, 0.0)
        own = hits & (np.abs(points) <= _OWN_SHARE * body.radius)
        # Error codes come here and there, but what covers the lidar is in one piece.
        if self._is_view_hidden(own | (short & np.roll(short, 1))):
            return "something within robots.radius, or nearer than range_min, hides the view"
        points = np.append(points[hits & ~own], self._to_rim(self._beams[too_near]))

        # Some drivers stamp the sweep's start and some its end, so the earlier case is assumed.
        sweep = scan.time_increment * len(ranges)
        sweep = max(body.scan_time, sweep if 0 < sweep <= LONGEST_SWEEP_SECONDS else 0.0)
        middle = stamp - sweep / 2
        pose = pose_at(middle)
        blur = abs(math.remainder(pose_at(stamp).yaw - pose_at(stamp - sweep).yaw, math.tau))
        # A robot that turns against the sweep puts off the next look at each direction.
        time = stamp - sweep * (1 + blur / math.tau)
        old, times = self._recall(time, pose, blur, least, ~measured)
        self._times = np.append(np.full(len(points), time), times)
        points = np.append(points, old)
        reach, blind = scan.range_max - abs(mount), find_blind_zone(least, self.origin)
        self.sight = Sight(time, middle, points, np.zeros(len(points)), reach, blind, blur)
        self.stamp, self._pose = stamp, pose
        return ""

    def forget(self) -> None:
        """Drop the points that are remembered from earlier scans, and keep the last scan's."""
        seen, sight = self._times == self.sight.time, self.sight
        self.sight = sight._replace(centres=sight.centres[seen], radii=sight.radii[seen])
        self._times, self._own_beams = self._times[seen], None

    def _aim(self, scan: Scan) -> str:
        """Work out where a scan's beams point. Return what is wrong with their angles, or ""."""
        sense, count = -1 if self.upside_down else 1, len(scan.ranges)
        first, step = self.origin.yaw + sense * scan.angle_min, sense * scan.angle_increment
        if count < 2 or not step or not math.isfinite(first + step):
            return "it has no beams, or no angles"
        if abs(math.remainder(first + step * (count - 1) / 2, math.tau)) > abs(step) * count / 2:
            return "it does not look ahead: check robots.scan_origin"
        if (self._first, self._step, len(self._beams)) != (first, step, count):
            self._first, self._step = first, step
            self._beams = np.exp(1j * (first + step * np.arange(count)))
        return ""

    def _is_view_hidden(self, covered: Mask) -> bool:
        """Tell whether something very near the lidar hides so much that the scan is unusable.

        `covered` marks the beams that it blocks. Too much is over `_HIDDEN_RADIANS` of the forward
        half, or that much more all round than in the first scan, which shows the robot's own parts.
        """
        if self._own_beams is None:
            self._own_beams = int(covered.sum())
        hidden = max(covered.sum() - self._own_beams, (covered & (self._beams.real > 0)).sum())
        return bool(hidden * abs(self._step) > _HIDDEN_RADIANS)

    def _to_rim(self, beams: Points) -> Points:
        """Return, for each beam's direction in `beams`, a point on the edge of the robot's body.

        Such a point stands for an obstacle that is too near to measure, and so may be touching.
        """
        radius = self._body.radius
        return radius * np.exp(1j * np.angle(self.origin.point + beams * radius))

    def _recall(
        self, now: float, pose: Pose, blur: float, least: float, silent: Mask
    ) -> tuple[Points, Numbers]:
        """Return the obstacle points of earlier scans that a new scan from `pose` cannot see.

        They lie outside the lidar's field of view, or within its minimum range of `least` metres.
        They come in the robot's frame, with the time at which each was seen, or -inf if it is
        within that range. `silent` marks the beams that measured nothing, and `blur` is the radians
        that the robot turned during the scan.
        """
        count, half = len(self._beams), abs(self._step) * len(self._beams) / 2 - blur
        if half > math.pi - 0.05 and not (least and silent.any()):
            return np.empty(0, complex), np.empty(0)
        old = pose.to_local(self._pose.to_outer(self.sight.centres))
        times, mount = self._times, self.origin.point
        middle = self._first + self._step * (count - 1) / 2
        angles, ranges = np.angle((old - mount) * np.exp(-1j * middle)), np.abs(old - mount)
        outside = (np.abs(angles) > half) & (now - times < _MEMORY_SECONDS)

        beams = np.round(angles / self._step + (count - 1) / 2).astype(int).clip(0, count - 1)
        blind = silent[beams] & (np.abs(mount + least * self._beams[beams]) > self._body.radius)
        stays = (times == -math.inf) & (ranges < least) & (blind | (np.abs(angles) > half))
        within = least + self._body.max_speed * max(now - self.sight.time, 0.0) if least else 0.0
        enters = (times > -math.inf) & (ranges < within) & blind & ~outside
        old = np.where(enters, self._to_rim(self._beams[beams]), old)
        kept = np.flatnonzero(outside | stays | enters)
        kept = kept[np.argsort(ranges[kept])[:_MEMORY_POINTS]]
        return old[kept], np.where(enters, -math.inf, times)[kept]
