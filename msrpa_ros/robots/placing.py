"""Finding room for simulated robots to start in."""

import math
from collections.abc import Sequence

import numpy as np

from msrpa_ros.robots.geometry import Disc, Mask, Points, Pose
from msrpa_ros.robots.walls import Walls

#: Robots start at least this many radii from the surface of anything else.
_ELBOW_ROOM = 1.6
#: Spots that cover a disc evenly, from its middle outward.
_SUNFLOWER = np.sqrt(np.arange(256)) * np.exp(1j * math.pi * (3 - math.sqrt(5)) * np.arange(256))
#: The shares of a line of sight at which it is tested for a wall.
_ALONG = np.linspace(0, 1, 512)


def spread(
    starts: Sequence[Pose],
    radius: float,
    obstacles: Sequence[Disc] = (),
    walls: Walls | None = None,
) -> list[Pose]:
    """Leave robots that touch nothing where they are. Move each of the rest to room nearby."""
    discs = np.array([*((x, y, radius) for x, y, _ in starts), *obstacles]).reshape(-1, 3)
    centres, reach = discs[:, 0] + 1j * discs[:, 1], discs[:, 2] + radius
    placed = np.arange(len(discs)) >= len(starts)
    wanted = centres[: len(starts)].copy()
    for robot in np.flatnonzero(_clear(walls, wanted, 1.01 * radius)).tolist():
        placed[robot] = (np.abs(centres - centres[robot]) > 1.01 * reach)[placed].all()
    for robot in np.flatnonzero(~placed).tolist():
        step, room = radius, reach[placed] + _ELBOW_ROOM * radius
        while not placed[robot]:
            spots = centres[robot] + step * _SUNFLOWER
            fitting = spots[(np.abs(spots[:, None] - centres[placed]) > room).all(axis=1)]
            fitting = fitting[_clear(walls, fitting, (1 + _ELBOW_ROOM) * radius)]
            if len(fitting):
                centres[robot] = _in_sight(walls, fitting, wanted[robot], wanted.mean())
                placed[robot] = True
            step *= 1.25
    found = centres[: len(starts)].tolist()
    return [Pose(at.real, at.imag, start.yaw) for at, start in zip(found, starts, strict=True)]


def _clear(walls: Walls | None, points: Points, gap: float) -> Mask:
    return walls.gaps(points, gap) >= gap if walls else np.ones(len(points), np.bool_)


def _in_sight(walls: Walls | None, spots: Points, *viewpoints: complex) -> complex:
    """Prefer a spot that a viewpoint can see, so that a robot stays in the room that was meant."""
    in_sight = (
        spot
        for eye in viewpoints
        for spot in spots
        if not (walls and walls.contain(eye + (spot - eye) * _ALONG).any())
    )
    return next(in_sight, spots[0])
