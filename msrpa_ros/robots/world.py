"""Simulated robots among round obstacles and walls. Bodies that touch pass through each other.

A robot has every shortcoming that its `Body` declares. All of `latency` is spent on the way from a
command to the wheels. The noise on a pose is Gaussian, cut off at `NOISE_BOUND` deviations. The
lidar takes its beams one after the other over `scan_time`, and a scan is stamped at the end of its
sweep, as by an LDS-02. Whatever is nearer than `range_min` gives NaN. Odometry counts each distance
and each turn too long or too short, by a half to one and a half times `odometry_drift`. These two
errors are drawn once for each robot, as if its wheels were not the size that it thinks.

Casting the beams of many simulated lidars at once, against discs and straight edges.

Each shape meets a few beams only, so those are listed, and no other pair is looked at.
"""

import cmath
import math
import random
from collections import deque
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from msrpa_ros.robots.base import AT_REST, Twist, driven, saturated
from msrpa_ros.robots.geometry import (
    NOISE_BOUND,
    ORIGIN,
    RATE,
    Disc,
    Numbers,
    Points,
    Pose,
    limited,
)
from msrpa_ros.robots.lidar import Scan
from msrpa_ros.robots.settings import Body
from msrpa_ros.robots.walls import Walls

Indices = NDArray[np.intp]


class Fans:
    """For each lidar, `count` beams from one point, at the angles `first + step * beam`."""

    def __init__(self, origins: Points, first: Numbers, step: Numbers, count: int) -> None:
        self._origins, self._first, self._step, self._count = origins, first, step, count
        #: A row for each lidar: how far each beam gets.
        self.ranges = np.full((len(origins), count), math.inf)

    def meet_discs(self, lidar: Indices, centres: Points, radii: Numbers) -> None:
        """Shorten the beams of `lidar[n]` by the disc n."""
        to = centres - self._origins[lidar]
        distance, bearing = np.abs(to), np.angle(to)
        half = np.arcsin(radii / np.maximum(distance, radii))
        disc, beam, angle = self._beams(lidar, bearing, half)
        along = distance[disc] * np.cos(angle - bearing[disc])
        hits = along - np.sqrt(np.maximum(along**2 + (radii**2 - distance**2)[disc], 0.0))
        np.minimum.at(self.ranges.reshape(-1), beam, hits)

    def meet_edges(self, lidar: Indices, starts: Points, ends: Points) -> None:
        """Shorten the beams of `lidar[n]` by the edge n, which is solid on its right."""
        starts, ends = starts - self._origins[lidar], ends - self._origins[lidar]
        # An edge that is seen end on is left to its neighbour, or rounding would decide its range.
        facing = np.flatnonzero((starts.conjugate() * ends).imag > 1e-9)
        lidar, starts, ends = lidar[facing], starts[facing], ends[facing]
        between = starts.conjugate() * ends
        half = np.angle(between) / 2
        # A hair wider, so that no beam slips through a corner.
        edge, beam, angle = self._beams(lidar, np.angle(starts) + half, half + 1e-12)
        slant = ((ends - starts)[edge] * np.exp(-1j * angle)).imag
        np.minimum.at(self.ranges.reshape(-1), beam, between.imag[edge] / np.maximum(slant, 1e-12))

    def _beams(
        self, lidar: Indices, bearing: Numbers, half: Numbers
    ) -> tuple[Indices, Indices, Numbers]:
        """List the beams within `half` of each bearing: the shape, the flat index and the angle."""
        first, step = self._first[lidar], self._step[lidar]
        low = (np.sign(step) * (bearing - first) - half) % math.tau
        low = np.stack([low, low - math.tau])  # a shape may straddle the first beam
        lowest = np.maximum(np.ceil(low / np.abs(step)), 0).astype(int).ravel()
        beyond = np.minimum(np.floor((low + 2 * half) / np.abs(step)) + 1, self._count)
        widths = np.maximum(beyond.astype(int).ravel() - lowest, 0)
        part = np.repeat(np.arange(len(widths)), widths)
        beam = np.arange(len(part)) + (lowest - np.cumsum(widths) + widths)[part]
        shape = part % max(len(lidar), 1)
        return shape, lidar[shape] * self._count + beam, first[shape] + step[shape] * beam


#: The lidar's beams, its range in metres, and the most scans that it makes in a second.
BEAMS, RANGE, SCAN_RATE = 360, 3.5, 10.0
#: Like most real bases, a robot stops when it has had no command for this many seconds.
COMMAND_TIMEOUT = 0.5


class World:
    """Robots are numbered as they are added. `advance` is to be called `RATE` times a second."""

    def __init__(
        self,
        body: Body,
        obstacles: Sequence[Disc] = (),
        scan_origin: Pose = ORIGIN,
        walls: Walls | None = None,
        seed: int = 0,
    ) -> None:
        self._body, self._scan_origin, self._chance = body, scan_origin, random.Random(seed)
        self.obstacles, self.walls = list(obstacles), walls
        #: Where each robot truly is, and the speed and turn rate that it has.
        self.poses: list[Pose] = []
        self.twists: list[Twist] = []
        #: Where each robot's odometry says that it is, and what it counts for a metre and a radian.
        self.counted: list[Pose] = []
        self._scales: list[tuple[float, float]] = []
        #: For each robot: when a command takes effect, and the command. The first is in effect.
        self._commands: list[deque[tuple[float, Twist]]] = []
        self._time = 0.0
        #: The poses before each step of the lidar's last sweep.
        self._swept: deque[list[Pose]] = deque(maxlen=int(body.scan_time * RATE + 1e-9))
        #: Steps from one scan to the next.
        self.scan_every = max(self._swept.maxlen or 0, round(RATE / SCAN_RATE))

    def add(self, pose: Pose) -> int:
        """Put a robot at rest at `pose`, and return its number."""
        self.poses.append(pose)
        self.twists.append(AT_REST)
        self.counted.append(pose)
        self._scales.append((self._draw_scale(), self._draw_scale()))
        self._commands.append(deque([(self._time, AT_REST)]))
        self._swept.clear()
        return len(self.poses) - 1

    def _draw_scale(self) -> float:
        drift, chance = self._body.odometry_drift, self._chance
        return 1 + (drift and drift * chance.choice((-1, 1)) * chance.uniform(0.5, 1.5))

    def command(self, robot: int, speed: float, turn_rate: float) -> None:
        commands, due = self._commands[robot], self._time + self._body.latency
        while commands and commands[-1][0] > due:  # the timeout has been averted
            commands.pop()
        commands += (due, saturated(self._body, speed, turn_rate)), (due + COMMAND_TIMEOUT, AT_REST)

    def advance(self, seconds: float) -> None:
        self._swept.append(list(self.poses))
        start, self._time = self._time, self._time + seconds
        for robot, commands in enumerate(self._commands):
            time, state = start, (self.poses[robot], self.twists[robot])
            while len(commands) > 1 and commands[1][0] < self._time - 1e-9:
                change = max(commands[1][0], time)
                state = driven(self._body, *state, commands.popleft()[1], change - time)
                time = change
            state = driven(self._body, *state, commands[0][1], self._time - time)
            self.counted[robot] = self._count(robot, state[0])
            self.poses[robot], self.twists[robot] = state

    def _count(self, robot: int, pose: Pose) -> Pose:
        """Return what a robot's odometry makes of its step to `pose`."""
        if not self._body.odometry_drift:
            return pose
        if pose == self.poses[robot]:
            return self.counted[robot]
        x, y, turn = self.poses[robot].inverse().compose(pose)
        metre, radian = self._scales[robot]
        return self.counted[robot].compose(Pose(metre * x, metre * y, radian * turn))

    def measured(self, robot: int, localised: bool = False) -> Pose:
        """Return a robot's pose by its odometry, or if `localised`, by a localiser."""
        pose = (self.poses if localised else self.counted)[robot]
        noise, chance = self._body.pose_noise, self._chance
        if not noise:
            return pose
        length, angle = cmath.polar(complex(chance.gauss(0, 1), chance.gauss(0, 1)))
        at = pose.point + cmath.rect(noise * min(length, NOISE_BOUND), angle)
        return Pose(at.real, at.imag, pose.yaw + noise * limited(chance.gauss(0, 1), NOISE_BOUND))

    def scans(self) -> list[Scan]:
        """Return each lidar's sweep that ends now. It does not see its own robot."""
        steps = list(pairwise([*self._swept, self.poses])) or [(self.poses, self.poses)]
        shares = pairwise(BEAMS * step // len(steps) for step in range(len(steps) + 1))
        ranges = np.hstack([self._cast(*a, *b) for a, b in zip(steps, shares, strict=True)])
        least = self._body.range_min
        ranges[ranges >= RANGE] = math.inf
        # What has passed into the body must not hide the view without a word.
        ranges[ranges <= max(self._body.radius - abs(self._scan_origin.point), 0.0)] = -math.inf
        ranges[(ranges > 0) & (ranges < least)] = math.nan
        return [Scan(0.0, math.tau / BEAMS, least, RANGE, row) for row in ranges]

    def _cast(self, before: list[Pose], after: list[Pose], first: int, end: int) -> Numbers:
        """Return the ranges of the beams from `first` to `end`, which are taken within one step."""
        count, body = len(before), self._body
        x, y, yaw = np.array([pose.compose(self._scan_origin) for pose in before]).T
        turned = np.array([b.yaw - a.yaw for a, b in zip(before, after, strict=True)])
        step = (-math.tau if body.scan_upside_down else math.tau) / BEAMS
        lidars = x + 1j * y
        fans = Fans(lidars, yaw + first * step, step + turned / (end - first), end - first)

        x, y, radii = np.array([(x, y, body.radius) for x, y, _ in before] + self.obstacles).T
        centres = x + 1j * y
        near = np.abs(centres - lidars[:, None]) < RANGE + radii
        near[range(count), range(count)] = False
        lidar, disc = np.nonzero(near)
        fans.meet_discs(lidar, centres[disc], radii[disc])
        if self.walls:
            starts, ends = zip(*(self.walls.outline_near(at, RANGE) for at in lidars), strict=True)
            lidar = np.repeat(np.arange(count), list(map(len, starts)))
            fans.meet_edges(lidar, np.concatenate(starts), np.concatenate(ends))
        return fans.ranges
