"""A small simulator of robots among round obstacles and walls. Bodies that touch pass through.

A robot has every shortcoming that its `Body` declares. All of `latency` is spent on the way from a
command to the wheels. The noise on a pose is Gaussian, cut off at `NOISE_BOUND` deviations. The
lidar takes its beams one after the other over `scan_time`, and a scan is stamped at the end of its
sweep, as by an LDS-02. Whatever is nearer than `range_min` gives NaN. Odometry counts each distance
and each turn too long or too short, by a half to one and a half times `odometry_drift`. These two
errors are drawn once for each robot, as if its wheels were not the size that it thinks.
"""

import cmath
import math
import random
from collections import deque
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from msrpa_ros.robots.base import AT_REST, Twist, drive, saturate
from msrpa_ros.robots.geometry import NOISE_BOUND, ORIGIN, RATE, Disc, Numbers, Pose, clamp
from msrpa_ros.robots.lidar import Scan
from msrpa_ros.robots.raycast import Beams
from msrpa_ros.robots.settings import Body
from msrpa_ros.robots.walls import Walls

#: How many beams the simulated lidar has, all round.
BEAMS = 360
#: How far the simulated lidar sees, in metres.
RANGE = 3.5
#: The most scans that the simulated lidar makes in a second.
SCAN_RATE = 10.0
#: Like most real bases, a robot stops when it has had no command for this long.
_COMMAND_TIMEOUT_SECONDS = 0.5


class World:
    """Simulates the motion, odometry and lidars of robots that are all built like `body`.

    Robots are numbered from 0 as they are added. `scan_origin` is the lidar's pose on each robot,
    and `seed` decides the noise and the drift.
    """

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
        #: Each robot's commands, with the times at which they take effect. The first is in effect.
        self._commands: list[deque[tuple[float, Twist]]] = []
        self._time = 0.0
        #: The poses before each step of the lidar's last sweep.
        self._swept: deque[list[Pose]] = deque(maxlen=int(body.scan_time * RATE + 1e-9))
        #: How many steps there are from one scan to the next.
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
        """Return a random factor near 1, by which a robot's odometry miscounts its motion."""
        drift, chance = self._body.odometry_drift, self._chance
        return 1 + (drift and drift * chance.choice((-1, 1)) * chance.uniform(0.5, 1.5))

    def command(self, robot: int, speed: float, turn_rate: float) -> None:
        """Send a robot a velocity command, which takes effect after `latency`."""
        commands, due = self._commands[robot], self._time + self._body.latency
        while commands and commands[-1][0] > due:  # the timeout has been averted
            commands.pop()
        commands.append((due, saturate(self._body, speed, turn_rate)))
        commands.append((due + _COMMAND_TIMEOUT_SECONDS, AT_REST))

    def advance(self, seconds: float) -> None:
        """Move all robots on by one step of `seconds`. Call this `RATE` times a second."""
        self._swept.append(list(self.poses))
        start, self._time = self._time, self._time + seconds
        for robot, commands in enumerate(self._commands):
            time, state = start, (self.poses[robot], self.twists[robot])
            while len(commands) > 1 and commands[1][0] < self._time - 1e-9:
                change = max(commands[1][0], time)
                state = drive(self._body, *state, commands.popleft()[1], change - time)
                time = change
            state = drive(self._body, *state, commands[0][1], self._time - time)
            self.counted[robot] = self._count(robot, state[0])
            self.poses[robot], self.twists[robot] = state

    def _count(self, robot: int, pose: Pose) -> Pose:
        """Return the pose that a robot's drifting odometry reports after a true step to `pose`."""
        if not self._body.odometry_drift:
            return pose
        if pose == self.poses[robot]:
            return self.counted[robot]
        x, y, turn = self.poses[robot].invert().compose(pose)
        metre, radian = self._scales[robot]
        return self.counted[robot].compose(Pose(metre * x, metre * y, radian * turn))

    def measure(self, robot: int, localised: bool = False) -> Pose:
        """Return a noisy measurement of the pose of the robot with this number.

        It is the reading of the odometry, which may drift; or if `localised`, the true pose, as a
        localiser would give it.
        """
        pose = (self.poses if localised else self.counted)[robot]
        noise, chance = self._body.pose_noise, self._chance
        if not noise:
            return pose
        length, angle = cmath.polar(complex(chance.gauss(0, 1), chance.gauss(0, 1)))
        at = pose.point + cmath.rect(noise * min(length, NOISE_BOUND), angle)
        return Pose(at.real, at.imag, pose.yaw + noise * clamp(chance.gauss(0, 1), NOISE_BOUND))

    def scan(self) -> list[Scan]:
        """Return each robot's lidar scan, whose sweep ends now. No lidar sees its own robot."""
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
        """Simulate a part of each robot's lidar sweep, and return a row of ranges for each robot.

        The part has the beams numbered from `first` to `end` - 1. They are cast during one step of
        the simulation, in which the robots move from the poses `before` to the poses `after`.
        """
        count, body = len(before), self._body
        x, y, yaw = np.array([pose.compose(self._scan_origin) for pose in before]).T
        turned = np.array([b.yaw - a.yaw for a, b in zip(before, after, strict=True)])
        step = (-math.tau if body.scan_upside_down else math.tau) / BEAMS
        lidars = x + 1j * y
        beams = Beams(lidars, yaw + first * step, step + turned / (end - first), end - first)

        x, y, radii = np.array([(x, y, body.radius) for x, y, _ in before] + self.obstacles).T
        centres = x + 1j * y
        near = np.abs(centres - lidars[:, None]) < RANGE + radii
        near[range(count), range(count)] = False
        lidar, disc = np.nonzero(near)
        beams.hit_discs(lidar, centres[disc], radii[disc])
        if self.walls:
            starts, ends = zip(*(self.walls.find_edges(at, RANGE) for at in lidars), strict=True)
            lidar = np.repeat(np.arange(count), list(map(len, starts)))
            beams.hit_edges(lidar, np.concatenate(starts), np.concatenate(ends))
        return beams.ranges
