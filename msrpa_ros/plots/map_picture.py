"""A map as an image of bounded size, for the plots and the browser view."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from msrpa_ros.formats.maps import OCCUPIED, UNKNOWN, GridMap
from msrpa_ros.plots import palette
from msrpa_ros.robots.geometry import Pose


class MapPicture(NamedTuple):
    #: RGBA, with columns along the x of `corner` and rows along its y. Free cells are clear.
    pixels: NDArray[np.uint8]
    corner: Pose
    #: In metres.
    width: float
    height: float


def map_picture(
    grid: GridMap, most: int, centre: complex = 0j, reach: float = math.inf
) -> MapPicture | None:
    """Draw what lies within `reach` of `centre`, if anything does, in up to `most` pixels a side.

    Where cells must share a pixel, a wall wins, so that thin walls stay in the picture.
    """
    origin = Pose(*grid.origin)
    at = origin.inward(centre)

    def span(middle: float, size: int) -> slice:
        low, high = (np.array([middle - reach, middle + reach]) / grid.resolution).clip(0, size)
        return slice(math.floor(low), math.ceil(high))

    rows, columns = span(at.imag, grid.cells.shape[0]), span(at.real, grid.cells.shape[1])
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
