"""Turns a map into an image of bounded size, for the plots and the browser view."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from msrpa_ros.formats.maps import OCCUPIED, UNKNOWN, GridMap
from msrpa_ros.plots import palette
from msrpa_ros.robots.geometry import Pose


class MapPicture(NamedTuple):
    """An image of part of a map, and where it lies on the ground."""

    #: The RGBA image, with columns along the x of `corner` and rows along its y.
    #: Free cells are transparent.
    pixels: NDArray[np.uint8]
    #: Where the first pixel's outer corner lies in the swarm's frame.
    corner: Pose
    #: The size of the pictured area, in metres.
    width: float
    height: float


def draw_map(
    grid: GridMap, most: int, centre: complex = 0j, reach: float = math.inf
) -> MapPicture | None:
    """Draw the part of a map within `reach` metres of `centre`, in at most `most` pixels a side.

    Return None if no cell is that near. `centre` is x + iy. Where cells must share a pixel, a wall
    wins, so that thin walls stay in the picture.
    """
    origin = Pose(*grid.origin)
    at = origin.to_local(centre)

    def find_span(middle: float, size: int) -> slice:
        low, high = (np.array([middle - reach, middle + reach]) / grid.resolution).clip(0, size)
        return slice(math.floor(low), math.ceil(high))

    rows, columns = find_span(at.imag, grid.cells.shape[0]), find_span(at.real, grid.cells.shape[1])
    cells = grid.cells[rows, columns]
    if not cells.size:
        return None
    step = math.ceil(max(cells.shape) / most)
    for axis in 1, 0:
        cells = np.maximum.reduceat(cells, np.arange(0, cells.shape[axis], step), axis)
    pixels = np.full((*cells.shape, 4), (255, 255, 255, 0), np.uint8)
    for kind, colour in (OCCUPIED, palette.WALL), (UNKNOWN, palette.UNEXPLORED):
        pixels[cells == kind] = [round(255 * part) for part in (*colour, 1.0)]
    corner = Pose(columns.start * grid.resolution, rows.start * grid.resolution, 0.0)
    height, width = (count * step * grid.resolution for count in cells.shape)
    return MapPicture(pixels, origin.compose(corner), width, height)
