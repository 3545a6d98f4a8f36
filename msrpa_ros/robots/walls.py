"""A map's walls, for simulating and scoring robots, and a search for room for robots to start in.

A wall is a square cell that is occupied. No query's cost grows with the size of the map.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np

from msrpa_ros.robots.geometry import ORIGIN, Disc, Mask, Numbers, Points, Pose

#: The side of the square tiles for which the walls' outlines are cached.
_TILE_METRES = 1.0
#: How many tiles' outlines are cached.
_CACHED_TILES = 256
#: The most cells that are looked at in one go.
_BATCH_CELLS = 1 << 18
#: A robot that has to start elsewhere keeps this far from the surface of anything else.
_START_GAP_RADII = 1.6
#: Spots that cover a disc evenly, in a spiral from its middle outward.
_SPIRAL = np.sqrt(np.arange(256)) * np.exp(1j * math.pi * (3 - math.sqrt(5)) * np.arange(256))
#: The shares of a line of sight at which it is tested for a wall.
_ALONG = np.linspace(0, 1, 512)


class Walls:
    """The occupied cells of a map, with their distances from points and their outlines.

    `occupied[row, column]` counts from the corner at `origin`: columns along x, rows along y.
    `resolution` is a cell's side in metres.
    """

    def __init__(self, occupied: Mask, resolution: float, origin: Pose = ORIGIN) -> None:
        self.occupied, self.resolution, self.origin = occupied, resolution, origin
        self._bordered = np.pad(occupied, 1)  # what is off the map is free
        self._tile = lru_cache(_CACHED_TILES)(self._trace_outline)

    def contain(self, points: Points) -> Mask:
        """Tell for each point whether it lies in an occupied cell."""
        at, (height, width) = self._to_cells(points), self.occupied.shape
        rows, columns = np.floor(at.imag).clip(-1, height), np.floor(at.real).clip(-1, width)
        return self._bordered[rows.astype(int) + 1, columns.astype(int) + 1]

    def measure_gaps(self, points: Points, most: float) -> Numbers:
        """Return each point's metres from the nearest wall, up to `most`. Inside a wall it is 0."""
        reach = min(math.ceil(most / self.resolution), max(self._bordered.shape))
        ticks, cells = np.arange(-reach, reach + 1), self._to_cells(points)
        gaps, batch = np.empty(len(cells)), max(_BATCH_CELLS // len(ticks) ** 2, 1)
        height, width = self.occupied.shape
        for first in range(0, len(cells), batch):
            at = cells[first : first + batch, None]
            columns = (np.floor(at.real).clip(0, width) + ticks).clip(-1, width)
            rows = (np.floor(at.imag).clip(0, height) + ticks).clip(-1, height)
            across = np.maximum(np.abs(columns + 0.5 - at.real) - 0.5, 0.0)
            along = np.maximum(np.abs(rows + 0.5 - at.imag) - 0.5, 0.0)
            rows, columns = rows.astype(int) + 1, columns.astype(int) + 1  # past the border
            walls = self._bordered[rows[:, :, None], columns[:, None]]
            squared = np.where(walls, along[:, :, None] ** 2 + across[:, None] ** 2, math.inf)
            gaps[first : first + batch] = np.sqrt(squared.min(axis=(1, 2)))
        return np.minimum(gaps * self.resolution, most)

    def find_edges(self, point: complex, reach: float) -> tuple[Points, Points]:
        """Return the starts and ends of the walls' edges within `reach` metres of a point.

        From start to end, an edge has its wall on the right. Some edges may be beyond `reach`.
        """
        at = self.origin.to_local(point) / _TILE_METRES
        return self._tile(at.real // 1, at.imag // 1, reach)

    def _to_cells(self, points: Points) -> Points:
        """Convert points to the map's own frame, in cells. Absurdly far ones are made finite."""
        at = self.origin.to_local(
            points.real.clip(-1e12, 1e12) + 1j * points.imag.clip(-1e12, 1e12)
        )
        return np.nan_to_num(at, nan=1e12) / self.resolution

    def _trace_outline(self, x: float, y: float, reach: float) -> tuple[Points, Points]:
        """Return the starts and ends of the walls' edges within `reach` metres of a tile.

        The map is cut into square tiles of side `_TILE_METRES`, so that the result can be cached
        for each. `x` and `y` count tiles from the map's origin.
        """

        def slice_near(tile: float, size: int) -> slice:
            """Return the map's rows, or columns, that are within `reach` metres of a square tile.

            `tile` is the tile's index along that axis, and `size` the map's number of cells on it.
            """
            ends = np.array([tile * _TILE_METRES - reach, (tile + 1) * _TILE_METRES + reach])
            low, high = np.nan_to_num(ends / self.resolution).clip(0, size).tolist()
            return slice(math.floor(low), math.ceil(high))

        rows, columns = slice_near(y, self.occupied.shape[0]), slice_near(x, self.occupied.shape[1])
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
        firsts = (np.concatenate(starts) + corner) * self.resolution
        lasts = (np.concatenate(ends) + corner) * self.resolution
        return self.origin.to_outer(firsts), self.origin.to_outer(lasts)


def spread(
    starts: Sequence[Pose],
    radius: float,
    obstacles: Sequence[Disc] = (),
    walls: Walls | None = None,
) -> list[Pose]:
    """Return start poses in which no robot touches another, an obstacle or a wall.

    A robot that touches nothing at its pose in `starts` stays there. The others move to free spots
    nearby.
    """
    discs = np.array([*((x, y, radius) for x, y, _ in starts), *obstacles]).reshape(-1, 3)
    centres, reach = discs[:, 0] + 1j * discs[:, 1], discs[:, 2] + radius
    placed = np.arange(len(discs)) >= len(starts)
    wanted = centres[: len(starts)].copy()
    for robot in np.flatnonzero(_are_clear(walls, wanted, 1.01 * radius)).tolist():
        placed[robot] = (np.abs(centres - centres[robot]) > 1.01 * reach)[placed].all()
    for robot in np.flatnonzero(~placed).tolist():
        step, room = radius, reach[placed] + _START_GAP_RADII * radius
        while not placed[robot]:
            spots = centres[robot] + step * _SPIRAL
            fitting = spots[(np.abs(spots[:, None] - centres[placed]) > room).all(axis=1)]
            fitting = fitting[_are_clear(walls, fitting, (1 + _START_GAP_RADII) * radius)]
            if len(fitting):
                centres[robot] = _choose_spot(walls, fitting, wanted[robot], wanted.mean())
                placed[robot] = True
            step *= 1.25
    found = centres[: len(starts)].tolist()
    return [Pose(at.real, at.imag, start.yaw) for at, start in zip(found, starts, strict=True)]


def _are_clear(walls: Walls | None, points: Points, gap: float) -> Mask:
    """Tell for each point whether it is at least `gap` metres from every wall."""
    return walls.measure_gaps(points, gap) >= gap if walls else np.ones(len(points), np.bool_)


def _choose_spot(walls: Walls | None, spots: Points, *viewpoints: complex) -> complex:
    """Choose where a robot starts: the first of `spots` with no wall between it and a viewpoint.

    So the robot stays on the side of the walls where it was meant to start. The `viewpoints` are
    tried in order. If walls hide every spot from all of them, return the first spot.
    """
    for eye, spot in product(viewpoints, spots):
        if not (walls and walls.contain(eye + (spot - eye) * _ALONG).any()):
            return spot
    return spots[0]
