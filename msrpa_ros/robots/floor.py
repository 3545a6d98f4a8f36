"""An occupancy grid as route planning sees it: open and shut cells, and the room round each.

A cell is shut if it is a wall or unknown. Its *room* is its squared distance, in cells, from the
nearest shut one.

All hosts must plan the same route, so only integers and exactly rounded operations are used here.
"""

import math

import numpy as np
from numpy.typing import NDArray

from msrpa_ros.protocol.angles import to_cos_sin
from msrpa_ros.robots.geometry import Indices, Mask, Pose

#: A cell of the grid: its row and its column.
Cell = tuple[int, int]
#: The room in each of many cells: its squared distance, in cells, from the nearest shut one.
Room = NDArray[np.uint16]
#: The largest distance from a shut cell that is measured. Twice its square must fit 16 bits.
_MOST_CELLS = 60
#: How many rows are worked on at once, so that they stay in the processor's cache.
_BAND_ROWS = 64


class Floor:
    """An occupancy grid for planning routes, which tells where a robot may not drive.

    `occupied` marks the walls and `unknown` the unmapped cells, each by row and column from the
    map's corner at `origin`. `resolution` is a cell's side in metres. A border of unknown cells is
    added, which stands for all that is off the map.
    """

    def __init__(self, occupied: Mask, unknown: Mask, resolution: float, origin: Pose) -> None:
        self._occupied = np.pad(occupied, 1)
        #: The cells that no route may cross.
        self.shut = np.pad(occupied | unknown, 1, constant_values=True)
        self.resolution, self._origin, self._turn = resolution, origin, to_cos_sin(origin.yaw)

    def coarsen(self, step: int) -> "Floor":
        """Return a coarser grid, in which each square of `step` by `step` cells is one cell.

        A merged cell is a wall if any of its parts is, and otherwise unknown if any of them is.
        """
        masks = [self._occupied[1:-1, 1:-1], self.shut[1:-1, 1:-1]]
        for axis in 1, 0:
            starts = np.arange(0, masks[0].shape[axis], step)
            masks = [np.logical_or.reduceat(mask, starts, axis) for mask in masks]
        return Floor(masks[0], masks[1], step * self.resolution, self._origin)

    def to_cell(self, point: complex) -> Cell:
        """Return the cell that a point lies in; off the map, the nearest one of the border."""
        (cos, sin), (height, width) = self._turn, self.shut.shape
        x, y = point.real - self._origin.x, point.imag - self._origin.y
        row, column = (cos * y - sin * x) / self.resolution, (cos * x + sin * y) / self.resolution
        return int(min(max(row + 1, 0), height - 1)), int(min(max(column + 1, 0), width - 1))

    def to_point(self, cell: Cell) -> complex:
        """Return the middle of a cell, as x + iy in the swarm's frame."""
        (cos, sin), (row, column) = self._turn, cell
        x, y = (column - 0.5) * self.resolution, (row - 0.5) * self.resolution
        return complex(self._origin.x + (cos * x - sin * y), self._origin.y + (sin * x + cos * y))

    def find_flaw(self, point: complex) -> str:
        """Return why a point is no good as a goal, such as "inside a wall"; or "" if it is free."""
        (row, column), (height, width) = self.to_cell(point), self.shut.shape
        if not (0 < row < height - 1 and 0 < column < width - 1):
            return "off the map"
        if self._occupied[row, column]:
            return "inside a wall"
        return "on unknown ground" if self.shut[row, column] else ""

    def has_wall_between(self, start: complex, end: complex) -> bool:
        """Tell whether the straight line between two points crosses an occupied cell."""
        return bool(self._occupied[trace_line(self.to_cell(start), self.to_cell(end))].any())

    def measure_room(self, most: int) -> Room:
        """Return each cell's squared distance, in cells, from the nearest wall or unknown cell.

        Distances are capped at `most` cells, which makes this much faster than SciPy's distance
        transform.
        """
        along = np.uint8(most) * ~self.shut
        for reach in (2**power for power in range(most.bit_length())):
            np.minimum(along[reach:], along[:-reach] + reach, out=along[reach:])
            np.minimum(along[:-reach], along[reach:] + reach, out=along[:-reach])
        room = np.square(along, dtype=np.uint16)
        for top in range(0, len(room), _BAND_ROWS):
            band = room[top : top + _BAND_ROWS].ravel()  # the border keeps its rows apart
            further = band.copy()
            for reach in range(1, most):
                further += 2 * reach - 1  # which makes the square of `reach`
                np.minimum(band[reach:], further[:-reach], out=band[reach:])
                np.minimum(band[:-reach], further[reach:], out=band[:-reach])
        return room

    def to_room(self, metres: float) -> int:
        """Convert a clearance in metres to the squared distance in cells that route planning uses.

        If a cell's squared distance from the nearest wall cell is at least the result, its middle
        is at least `metres` from the wall's edge. The distance is capped at `_MOST_CELLS`.
        """
        cells = min(metres / self.resolution + 0.5, _MOST_CELLS)
        return math.ceil(cells * cells)


def trace_line(start: Cell, end: Cell) -> tuple[Indices, Indices]:
    """Return the rows and the columns of the cells along a straight line from `start` to `end`.

    Each cell shares a side with the next, so the line cannot slip through a slanting wall.

    >>> [part.tolist() for part in trace_line((0, 0), (1, 2))]
    [[0, 0, 1, 1], [0, 1, 1, 2]]
    """
    rise, run = end[0] - start[0], end[1] - start[1]
    count = abs(rise) + abs(run)
    steps = np.arange(count + 1, dtype=np.int64)
    risen = (steps * abs(rise) + count // 2) // max(count, 1)
    return start[0] + np.sign(rise) * risen, start[1] + np.sign(run) * (steps - risen)
