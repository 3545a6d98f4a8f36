"""What a robot on a route has seen, and can no longer see because something is in front of it.

Without this memory, the robot would go back to look again and again.
"""

import math

import numpy as np

from msrpa_ros.robots.geometry import Numbers, Points, Pose

#: How many hidden discs are remembered.
_REMEMBERED = 600
#: In radii of the robot: how near to a line of sight a disc's centre must be to shut it.
_BEAM = 0.4
#: Radians by which a thing that stands may seem to move, and points that come and go at its edge.
_JITTER, _FLICKER = 0.06, 2


class HiddenThings:
    """`radius` is the robot's. What moves further than `reach` away is of no interest."""

    def __init__(self, radius: float, reach: float) -> None:
        self._radius, self._reach = radius, reach
        #: Whether something that it had seen has gone, since it last forgot.
        self.changed = False
        #: In the swarm's frame. The first `_seen` were in sight from `_viewpoint`.
        self._centres: Points = np.empty(0, complex)
        self._radii: Numbers = np.empty(0)
        self._viewpoint, self._seen = complex(math.inf), 0

    def forget(self) -> None:
        self._centres, self.changed = self._centres[:0], False

    def added_to(self, pose: Pose, centres: Points, radii: Numbers) -> tuple[Points, Numbers]:
        """Take the discs that are in sight, in the robot's frame. Return them and the hidden."""
        old, radius = pose.inward(self._centres), self._radius
        # There is a row for each old disc, and a column for each new one.
        between = centres * np.exp(-1j * np.angle(old))[:, None]
        beyond = between.real - np.abs(old)[:, None]
        in_line = (np.abs(between.imag) < _BEAM * radius) & (between.real > 0)
        hidden = (in_line & (beyond < -radius)).any(axis=1)
        if abs(pose.point - self._viewpoint) < _BEAM * radius:  # it would still see those
            hidden[: self._seen] = False
        apart = np.hypot(between.imag, beyond)
        gone = ~hidden & ~(apart < radius + _JITTER * np.abs(centres)).any(axis=1)
        self.changed |= bool((gone & (np.abs(old) < self._reach)).sum() > _FLICKER)

        kept = np.flatnonzero(hidden & ~(apart < radius).any(axis=1))[:_REMEMBERED]
        self._viewpoint, self._seen = pose.point, len(centres)
        centres, radii = np.append(centres, old[kept]), np.append(radii, self._radii[kept])
        self._centres, self._radii = pose.outward(centres), radii
        return centres, radii
