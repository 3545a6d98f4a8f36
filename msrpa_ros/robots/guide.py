"""Leads a robot to its place when the map has a wall between them. Safety does not depend on it.

The guide only names a point to head for. detour.py still steers round what the lidar shows, such as
other robots, and braking.py still has the last word.
"""

import math
from concurrent.futures import Future

from msrpa_ros.robots.roadmap import Roadmap, as_roomy

#: Seconds between two searches, and between two choices of the point to head for.
_REPLAN, _LOOK = 1.0, 0.2
#: The most points of its way by which the robot looks ahead.
_AHEAD = 8


class Guide:
    """Keeps one robot's way. `radius` is the robot's, and all points are in the swarm's frame."""

    def __init__(self, roadmap: Roadmap, radius: float) -> None:
        self._roadmap, self._radius = roadmap, radius
        self._way: list[complex] = []
        self._pending: Future[list[complex]] | None = None
        #: The place that the way is for, and whether that was moving.
        self._sought: tuple[complex, bool] | None = None
        self._planned = self._looked = -math.inf
        #: Whether the straight way to the place passes near a wall.
        self.cramped = False

    def lead(self, now: float, here: complex, place: complex, moving: bool) -> complex | None:
        """Return the point to head for: None for the place itself, and `here` to wait."""
        room = self._roadmap.room_along(here, place)
        self.cramped = bool(room.min() < self._roadmap.wanted)
        # A way through the middle of a door is not left for one that grazes its post.
        enough = self._roadmap.least * (2 if self._way else 1)
        if as_roomy(room.min(), min(room[0], room[-1], enough)):
            self._way, self._sought, self._pending = [], None, None
            return None
        if not self._pending and self._sought != (place, moving) and now - self._planned >= _REPLAN:
            self._pending = self._roadmap.begin("way_toward", here, place, moving)
            self._sought, self._planned = (place, moving), now
        if self._pending and self._pending.done():
            self._way, self._pending, self._looked = self._pending.result(), None, -math.inf
        if not self._way:
            self._sought = self._sought if self._pending else None
            return None
        if now - self._looked >= _LOOK:
            self._look_ahead(here)
            self._looked = now
        if self._sought and self._way == [self._sought[0]]:
            return None
        at_the_end = not self._way[1:] and abs(self._way[0] - here) < self._radius
        return here if at_the_end else self._way[0]

    def _look_ahead(self, here: complex) -> None:
        """Drop the points before the furthest to which a straight line is as roomy as the way."""
        tightest, furthest, passed = math.inf, None, False
        for index, point in enumerate(self._way[:_AHEAD]):
            if index and abs(point - here) > _AHEAD * 2 * self._radius:
                break
            room = self._roadmap.room_along(here, point)
            tightest = min(tightest, room[0], room[-1])
            if passed or as_roomy(room.min(), tightest):
                furthest = index
            passed = abs(point - here) < self._radius  # and from there, the way leads to the next
        if furthest is None:  # other robots have pushed it off its way
            self._sought = None
        self._way = self._way[furthest:]
