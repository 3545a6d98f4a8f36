"""The walls of a map: square cells that are occupied. No query's cost grows with the map."""

import math
from functools import lru_cache

import numpy as np

from msrpa_ros.robots.geometry import ORIGIN, Mask, Numbers, Points, Pose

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
