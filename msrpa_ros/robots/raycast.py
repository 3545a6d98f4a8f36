"""Casts the beams of many simulated lidars at once, against discs and straight edges.

Each shape meets a few beams only, so those are listed, and no other pair is looked at.
"""

import math

import numpy as np

from msrpa_ros.robots.geometry import Indices, Numbers, Points


class Beams:
    """The beams of several simulated lidars, each endless until it is cut short by what it hits.

    Lidar n is at `origins[n]` and has `count` beams. Its beam k points at the angle `first[n] + k *
    step[n]`, in radians.
    """

    def __init__(self, origins: Points, first: Numbers, step: Numbers, count: int) -> None:
        self._origins, self._first, self._step, self._count = origins, first, step, count
        #: A row for each lidar: how far each beam gets.
        self.ranges = np.full((len(origins), count), math.inf)

    def hit_discs(self, lidar: Indices, centres: Points, radii: Numbers) -> None:
        """Shorten each lidar beam that hits a disc to the distance of the hit.

        Disc n has `centres[n]` and `radii[n]`, and is tested only against the lidar `lidar[n]`.
        """
        to = centres - self._origins[lidar]
        distance, bearing = np.abs(to), np.angle(to)
        half = np.arcsin(radii / np.maximum(distance, radii))
        disc, beam, angle = self._list_hits(lidar, bearing, half)
        along = distance[disc] * np.cos(angle - bearing[disc])
        hits = along - np.sqrt(np.maximum(along**2 + (radii**2 - distance**2)[disc], 0.0))
        np.minimum.at(self.ranges.reshape(-1), beam, hits)

    def hit_edges(self, lidar: Indices, starts: Points, ends: Points) -> None:
        """Shorten each lidar beam that hits a wall's edge to the distance of the hit.

        Edge n runs from `starts[n]` to `ends[n]` with its wall on the right, and is tested only
        against the lidar `lidar[n]`.
        """
        starts, ends = starts - self._origins[lidar], ends - self._origins[lidar]
        # An edge that is seen end on is left to its neighbour, or rounding would decide its range.
        facing = np.flatnonzero((starts.conjugate() * ends).imag > 1e-9)
        lidar, starts, ends = lidar[facing], starts[facing], ends[facing]
        between = starts.conjugate() * ends
        half = np.angle(between) / 2
        # A hair wider, so that no beam slips through a corner.
        edge, beam, angle = self._list_hits(lidar, np.angle(starts) + half, half + 1e-12)
        slant = ((ends - starts)[edge] * np.exp(-1j * angle)).imag
        np.minimum.at(self.ranges.reshape(-1), beam, between.imag[edge] / np.maximum(slant, 1e-12))

    def _list_hits(
        self, lidar: Indices, bearing: Numbers, half: Numbers
    ) -> tuple[Indices, Indices, Numbers]:
        """List every pair of an obstacle and a lidar beam that points at it.

        Seen from the lidar `lidar[n]`, obstacle n reaches `half[n]` radians to each side of
        `bearing[n]`. Return three arrays with an item for each pair: the obstacle's n, the beam's
        index among the beams of all lidars, and the beam's angle.
        """
        first, step = self._first[lidar], self._step[lidar]
        low = (np.sign(step) * (bearing - first) - half) % math.tau
        low = np.stack([low, low - math.tau])  # a shape may straddle the first beam
        lowest = np.maximum(np.ceil(low / np.abs(step)), 0).astype(int).ravel()
        beyond = np.minimum(np.floor((low + 2 * half) / np.abs(step)) + 1, self._count)
        widths = np.maximum(beyond.astype(int).ravel() - lowest, 0)
        part = np.repeat(np.arange(len(widths)), widths)
        beam = np.arange(len(part)) + (lowest - np.cumsum(widths) + widths)[part]
        shape = part % max(len(lidar), 1)
        return shape, lidar[shape] * self._count + beam, first[shape] + step[shape] * beam
