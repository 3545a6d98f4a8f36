"""Finding room for simulated robots to start in."""

import math
from collections.abc import Sequence

import numpy as np

from msrpa_ros.robots.geometry import Disc, Pose

#: Robots start at least this many radii from the surface of anything else.
_ELBOW_ROOM = 1.6
#: Spots that cover a disc evenly, from its middle outward.
_SUNFLOWER = np.sqrt(np.arange(256)) * np.exp(1j * math.pi * (3 - math.sqrt(5)) * np.arange(256))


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
