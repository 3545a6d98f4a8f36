"""Simulated robots among round obstacles. Bodies that touch pass through each other."""

import math
from collections.abc import Sequence

import numpy as np

from msrpa_ros.robots.geometry import ORIGIN, Body, Disc, Pose, limited
from msrpa_ros.robots.sight import Scan

#: The lidar's beams, its range in metres, and its scans a second.
BEAMS, RANGE, SCAN_RATE = 360, 3.5, 10.0
#: Like a real base, a robot stops when it has had no command for this many seconds.
COMMAND_TIMEOUT = 0.5
#: Robots start at least this many radii from the surface of anything else.
_ELBOW_ROOM = 1.6
#: Spots that cover a disc evenly, from its middle outward.
_SUNFLOWER = np.sqrt(np.arange(256)) * np.exp(1j * math.pi * (3 - math.sqrt(5)) * np.arange(256))


class World:
    """Robots are numbered as they are added."""

    def __init__(
        self, body: Body, obstacles: Sequence[Disc] = (), scan_origin: Pose = ORIGIN
    ) -> None:
        self._body, self.obstacles, self._scan_origin = body, list(obstacles), scan_origin
        self.poses: list[Pose] = []
        #: The speed and turn rate that each robot has.
        self.twists: list[tuple[float, float]] = []
        self._commands: list[tuple[float, float, float]] = []
        self._time = 0.0

    def add(self, pose: Pose) -> int:
        """Put a robot at rest at `pose`, and return its number. `spread` finds room for it."""
        self.poses.append(pose)
        self.twists.append((0.0, 0.0))
        self._commands.append((0.0, 0.0, self._time))
        return len(self.poses) - 1

    def command(self, robot: int, speed: float, turn_rate: float) -> None:
        speed = limited(speed, self._body.max_speed)
        self._commands[robot] = speed, limited(turn_rate, self._body.max_turn_rate), self._time

    def advance(self, seconds: float) -> None:
        self._time += seconds
        brake = self._body.max_acceleration
        for robot, (wanted, turn_rate, given) in enumerate(self._commands):
            if self._time - given > COMMAND_TIMEOUT:
                wanted = turn_rate = 0.0
            before = self.twists[robot][0]
            change = limited(wanted - before, brake * seconds)
            mean = before + change - change * abs(change) / (2 * brake * seconds or 1)
            self.poses[robot] = self.poses[robot].driven(mean, turn_rate, seconds)
            self.twists[robot] = before + change, turn_rate

    def scans(self) -> list[Scan]:
        """Return what each robot's lidar sees. It does not see its own robot."""
        count, step = len(self.poses), math.tau / BEAMS
        lidars = np.array([pose.compose(self._scan_origin) for pose in self.poses])
        bodies = [(pose.x, pose.y, self._body.radius) for pose in self.poses]
        x, y, radii = np.array(bodies + self.obstacles).T
        to = (x + 1j * y) - (lidars[:, :1] + 1j * lidars[:, 1:2])
        to[range(count), range(count)] = math.inf
        robot, disc = np.nonzero(np.abs(to) < RANGE + radii)
        distance, radius = np.abs(to[robot, disc]), radii[disc]
        bearing = np.angle(to[robot, disc]) - lidars[robot, 2]

        # Each disc meets a few beams only: list those, pair by pair.
        half = np.arcsin(radius / np.maximum(distance, radius))
        first = np.ceil((bearing - half) / step).astype(int)
        widths = np.floor((bearing + half) / step).astype(int) - first + 1
        pair = np.repeat(np.arange(len(widths)), widths)
        beam = np.arange(len(pair)) + (first - np.cumsum(widths) + widths)[pair]
        along = distance[pair] * np.cos(beam * step - bearing[pair])
        hits = along - np.sqrt(np.maximum(along**2 + (radius**2 - distance**2)[pair], 0.0))

        ranges = np.full(count * BEAMS, math.inf)
        np.minimum.at(ranges, robot[pair] * BEAMS + beam % BEAMS, hits)
        ranges[ranges >= RANGE] = math.inf
        ranges[ranges <= 0] = -math.inf
        return [Scan(0.0, step, 0.0, RANGE, row) for row in ranges.reshape(count, BEAMS)]


def spread(starts: Sequence[Pose], radius: float, obstacles: Sequence[Disc] = ()) -> list[Pose]:
    """Leave robots that touch nothing where they are. Move each of the rest to room nearby."""
    discs = np.array([*((x, y, radius) for x, y, _ in starts), *obstacles]).reshape(-1, 3)
    centres, reach = discs[:, 0] + 1j * discs[:, 1], discs[:, 2] + radius
    placed = np.arange(len(discs)) >= len(starts)
    for robot in range(len(starts)):
        placed[robot] = (np.abs(centres - centres[robot]) > 1.01 * reach)[placed].all()
    for robot in np.flatnonzero(~placed).tolist():
        step, room = radius, reach[placed] + _ELBOW_ROOM * radius
        while not placed[robot]:
            spots = centres[robot] + step * _SUNFLOWER
            fitting = spots[(np.abs(spots[:, None] - centres[placed]) > room).all(axis=1)]
            if len(fitting):
                centres[robot], placed[robot] = fitting[0], True
            step *= 1.25
    found = centres[: len(starts)].tolist()
    return [Pose(at.real, at.imag, start.yaw) for at, start in zip(found, starts, strict=True)]
