"""Casts the beams of many simulated lidars at once, against discs and straight edges.

Each shape meets a few beams only, so those are listed, and no other pair is looked at.
"""

import math

import numpy as np

from msrpa_ros.robots.geometry import Indices, Numbers, Points


class Beams:
    """The beams of several lidars, which start out endless and are cut short by what they hit.

    Each lidar has `count` beams from its point in `origins`, at the angles `first + step * beam`.
    """

    def __init__(self, origins: Points, first: Numbers, step: Numbers, count: int) -> None:
        self._origins, self._first, self._step, self._count = origins, first, step, count
        #: A row for each lidar: how far each beam gets.
        self.ranges = np.full((len(origins), count), math.inf)

    def hit_discs(self, lidar: Indices, centres: Points, radii: Numbers) -> None:
        """Cut beams short where they hit discs. The disc n is tested against `lidar[n]` only."""
        to = centres - self._origins[lidar]
        distance, bearing = np.abs(to), np.angle(to)
        half = np.arcsin(radii / np.maximum(distance, radii))
        disc, beam, angle = self._list_hits(lidar, bearing, half)
        along = distance[disc] * np.cos(angle - bearing[disc])
        hits = along - np.sqrt(np.maximum(along**2 + (radii**2 - distance**2)[disc], 0.0))
        np.minimum.at(self.ranges.reshape(-1), beam, hits)

    def hit_edges(self, lidar: Indices, starts: Points, ends: Points) -> None:
        """Cut beams short where they hit walls' edges. Edge n is tested against `lidar[n]` only.

        From its start to its end, an edge has its wall on the right.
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
        """List the pairs of a shape and a beam that points at it.

        Seen from `lidar[n]`, the shape n reaches `half[n]` radians to each side of `bearing[n]`.
        Return each pair's shape, its beam's index in the flattened `ranges`, and that beam's angle.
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
