"""Choosing a heading: the one that best trades directness for room."""

import math
from typing import NamedTuple

import numpy as np

from msrpa_ros.robots.braking import front_gap
from msrpa_ros.robots.geometry import Mask, Numbers, Points
from msrpa_ros.robots.lidar import Sight

#: The headings to choose from, as angles to the left of the goal.
_ANGLES = np.radians(np.arange(-180, 180, 5))
_TURNS, _STRAIGHT = np.exp(1j * _ANGLES), len(_ANGLES) // 2
_AXES = np.stack([_TURNS.real, _TURNS.imag], axis=1)

# Lengths are in radii of the robot.
#: A heading must be open this far, and is judged by the room along this much of it. Things count
#: for less the further along they are, and for nothing from the last on.
_OPEN, _FORESIGHT, _FADED = 2.2, 5.4, 7.0
#: Gaps beyond the least that lets a robot move: the one that it insists on, and all that it wants.
_TIGHT, _AMPLE = 0.16, 3.0

#: The costs of a radian of turning and of having no room. A radian to the goal's right costs 1.
_TURNING, _CRAMPED = 0.23, 5.4


class HeadingCosts(NamedTuple):
    #: The cost of a radian to the goal's left.
    left: float
    #: Radians to the right that count as straight, when the straight way has no room.
    veer: float
    #: How much room matters, from 0 to 1.
    care: float


class Surroundings:
    """A sight as it bears on the way to `goal`.

    To move at all, the robot needs a gap of `least` round the front half of its `guard` radius.
    """

    def __init__(
        self, sight: Sight, goal: complex, radius: float, guard: float, least: float
    ) -> None:
        self._radius, self._guard, self._least, self.centres = radius, guard, least, sight.centres
        self._touching = sight.radii + guard
        pinning = np.abs(self.centres) - self._touching < least
        self._pinning = self.centres[pinning], sight.radii[pinning]
        # The way need not keep further from anything than the goal itself does.
        spare = np.maximum(np.abs(self.centres - goal) - self._touching - 1e-6, least)
        self._ample = np.minimum(spare, least + _AMPLE * radius)
        #: How far the robot's centre is to stay from each.
        self.keep_out = self._touching + np.minimum(spare, least + _TIGHT * radius)

    def in_the_way(self, start: complex, end: complex) -> Mask:
        """Tell which things a straight way nears, and by too much."""
        length = abs(end - start)
        centres = (self.centres - start) * (length / (end - start))
        passing = np.abs(centres - np.minimum(centres.real, length))
        return (centres.real > 0) & (passing < self.keep_out)

    def pinned(self, ways: Points) -> Numbers:
        """Return for each way how surely the brake would forbid it, from 0 to 1."""
        centres, radii = self._pinning
        if not len(centres):
            return np.zeros(len(ways))
        off_the_nose = np.abs(np.angle(centres * ways[:, None].conjugate()))
        gaps = (front_gap(np.abs(centres), off_the_nose, self._guard) - radii).min(axis=1)
        return (1 - (gaps - self._least) / (_TIGHT * self._radius)).clip(0.0, 1.0)

    def thin(self) -> None:
        """Keep of a lidar's returns only as many as it takes to draw their outline."""
        kept = np.ones(len(self.centres), bool)
        stretch = np.cumsum(np.abs(self.centres[1:] - self.centres[:-1])) // (self._radius / 2)
        kept[2:] = stretch[1:] > stretch[:-1]
        kept |= self._touching > self._guard
        self.centres, self._touching = self.centres[kept], self._touching[kept]
        self._ample, self.keep_out = self._ample[kept], self.keep_out[kept]

    def nearest_in_sight(self, goal: complex) -> complex:
        """Return the spot nearest to `goal` that the robot can drive to in a straight line."""
        ways = _TURNS * (goal / abs(goal))
        centres = self.centres * ways[:, None].conjugate()  # a row for each way
        depth = self.keep_out**2 - centres.imag**2
        meets = np.where((depth > 0) & (centres.real > 0), centres.real - np.abs(depth) ** 0.5, 1e9)
        lengths = np.minimum(meets.min(axis=1, initial=1e9), abs(goal) * _TURNS.real).clip(0)
        spots = ways * lengths * (self.pinned(ways) == 0)
        return complex(spots[np.abs(spots - goal).argmin()])

    def best_way(self, goal: complex, weights: HeadingCosts) -> complex:
        """Return `goal`, turned to the cheapest heading."""
        radius, distance = self._radius, abs(goal)
        foresight = min(distance, _FORESIGHT * radius)
        near = np.abs(self.centres) < self._touching + self._ample + foresight
        if not near.any():
            return goal
        # From here on there is a row for each heading, and a column for each thing.
        centres: Points = self.centres[near] * (distance / goal)
        along = _AXES @ np.array([centres.real, centres.imag])
        across_squared = np.where(along > 0, np.abs(np.abs(centres) ** 2 - along**2), math.inf)

        def passing(length: float) -> Numbers:
            return np.sqrt(across_squared + np.maximum(along - length, 0.0) ** 2)

        shut = (passing(min(distance, _OPEN * radius)) < self.keep_out[near]).any(axis=1)
        room = (passing(foresight) - self._touching[near]) / self._ample[near]
        soon = np.maximum(1 - along / (_FADED * radius), 0.0)
        cramped = weights.care * ((1 - room).clip(0.0, 1.0) * soon).max(axis=1)
        off, ways = _ANGLES + weights.veer * cramped[_STRAIGHT], goal * _TURNS
        cost = np.maximum(weights.left * off, -off) + _TURNING * np.abs(np.angle(ways))
        cost += _CRAMPED * cramped + 1000 * shut + 2000 * self.pinned(ways)
        return complex(ways[cost.argmin()])
