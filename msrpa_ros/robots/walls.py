"""The walls of a map: square cells that are occupied. No query's cost grows with the map.

Finding room for simulated robots to start in.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from msrpa_ros.robots.geometry import ORIGIN, Disc, Mask, Numbers, Points, Pose

#: The side, in metres, of the squares for which outlines are kept, and how many are kept.
_TILE, _TILES = 1.0, 256
#: The most cells that are looked at in one go.
_BATCH = 1 << 18


class Walls:
    """`occupied[row, column]` counts from the corner at `origin`: columns along x, rows along y."""

    def __init__(self, occupied: Mask, resolution: float, origin: Pose = ORIGIN) -> None:
        self.occupied, self.resolution, self.origin = occupied, resolution, origin
        self._bordered = np.pad(occupied, 1)  # what is off the map is free
        self._tile = lru_cache(_TILES)(self._outline)

    def contain(self, points: Points) -> Mask:
        """Tell for each point whether it lies in an occupied cell."""
        at, (height, width) = self._cells(points), self.occupied.shape
        rows, columns = np.floor(at.imag).clip(-1, height), np.floor(at.real).clip(-1, width)
        return self._bordered[rows.astype(int) + 1, columns.astype(int) + 1]

    def gaps(self, points: Points, most: float) -> Numbers:
        """Return each point's distance from the nearest wall, up to `most`. Within one it is 0."""
        reach = min(math.ceil(most / self.resolution), max(self._bordered.shape))
        ticks, cells = np.arange(-reach, reach + 1), self._cells(points)
        gaps, batch = np.empty(len(cells)), max(_BATCH // len(ticks) ** 2, 1)
        height, width = self.occupied.shape
        for first in range(0, len(cells), batch):
            at = cells[first : first + batch, None]
            columns = (np.floor(at.real).clip(0, width) + ticks).clip(-1, width)
            rows = (np.floor(at.imag).clip(0, height) + ticks).clip(-1, height)
            across = np.maximum(np.abs(columns + 0.5 - at.real) - 0.5, 0.0)
            along = np.maximum(np.abs(rows + 0.5 - at.imag) - 0.5, 0.0)
            walls = self._bordered[
                rows.astype(int)[:, :, None] + 1, columns.astype(int)[:, None] + 1
            ]
            squared = np.where(walls, along[:, :, None] ** 2 + across[:, None] ** 2, math.inf)
            gaps[first : first + batch] = np.sqrt(squared.min(axis=(1, 2)))
        return np.minimum(gaps * self.resolution, most)

    def outline_near(self, point: complex, reach: float) -> tuple[Points, Points]:
        """Return the starts and ends of the walls' edges within `reach`, and some beyond it.

        From start to end, an edge has its wall on the right.
        """
        at = self.origin.inward(point) / _TILE
        return self._tile(at.real // 1, at.imag // 1, reach)

    def _cells(self, points: Points) -> Points:
        """Return points in units of cells. Those absurdly far away stay far, but finite."""
        at = self.origin.inward(points.real.clip(-1e12, 1e12) + 1j * points.imag.clip(-1e12, 1e12))
        return np.nan_to_num(at, nan=1e12) / self.resolution

    def _outline(self, x: float, y: float, reach: float) -> tuple[Points, Points]:
        def span(tile: float, size: int) -> slice:
            ends = np.array([tile * _TILE - reach, (tile + 1) * _TILE + reach]) / self.resolution
            low, high = np.nan_to_num(ends).clip(0, size).tolist()
            return slice(math.floor(low), math.ceil(high))

        rows, columns = span(y, self.occupied.shape[0]), span(x, self.occupied.shape[1])
        window = np.pad(self.occupied[rows, columns], 1).astype(np.int8)
        starts, ends = [], []
        # An edge is a stretch of a grid line that has a wall on one side only.
        for grid, along, across, forward in (window, 1, 1j, -1), (window.T, 1j, 1, 1):
            steps = np.diff(grid, axis=0)
            for sign in 1, -1:
                line, at = np.nonzero(np.diff(steps == sign, axis=1))
                corners = line * across + at * along
                pair = corners[::2], corners[1::2]
                starts.append(pair[sign != forward])
                ends.append(pair[sign == forward])
        corner = complex(columns.start, rows.start)
        return (
            self.origin.outward((np.concatenate(starts) + corner) * self.resolution),
            self.origin.outward((np.concatenate(ends) + corner) * self.resolution),
        )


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
