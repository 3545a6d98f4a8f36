"""Leads a robot to its place when the map has a wall between them. Safety does not depend on it.

The guide only names a point to head for. detour.py still steers round what the lidar shows, such as
other robots, and braking.py still has the last word.
"""

import math
from concurrent.futures import Future

from msrpa_ros.robots.roadmap import Roadmap, is_as_roomy

#: The least time between two searches for a route.
_REPLAN_SECONDS = 1.0
#: The time between two choices of the point to head for.
_LOOK_SECONDS = 0.2
#: The most points of its route by which the robot looks ahead.
_AHEAD_POINTS = 8


class Guide:
    """Plans and follows one robot's own route on the map, to the place where it should be.

    `radius` is the robot's, and all points are in the swarm's frame.
    """

    def __init__(self, roadmap: Roadmap, radius: float) -> None:
        self._roadmap, self._radius = roadmap, radius
        #: The points of the route that are still ahead, and a search for a new route, if one runs.
        self._route: list[complex] = []
        self._pending: Future[list[complex]] | None = None
        #: The place that the route is for, and whether that was moving.
        self._sought: tuple[complex, bool] | None = None
        #: When the last search began, and when the point to head for was last chosen.
        self._planned = self._looked = -math.inf
        #: Whether the straight way to the place passes near a wall.
        self.cramped = False

    def lead(self, now: float, here: complex, place: complex, moving: bool) -> complex | None:
        """Return the point that a robot at `here` is to head for, to get round walls to `place`.

        Return None if it is to drive straight to `place`, and `here` if it is to wait. `moving`
        says whether `place` is moving.
        """
        room = self._roadmap.get_room_along(here, place)
        self.cramped = bool(room.min() < self._roadmap.wanted)
        # A route through the middle of a door is not left for a line that grazes its post.
        enough = self._roadmap.least * (2 if self._route else 1)
        if is_as_roomy(room.min(), min(room[0], room[-1], enough)):
            self._route, self._sought, self._pending = [], None, None
            return None
        may_plan = not self._pending and now - self._planned >= _REPLAN_SECONDS
        if may_plan and self._sought != (place, moving):
            self._pending = self._roadmap.begin("plan_route", here, place, moving)
            self._sought, self._planned = (place, moving), now
        if self._pending and self._pending.done():
            self._route, self._pending, self._looked = self._pending.result(), None, -math.inf
        if not self._route:
            self._sought = self._sought if self._pending else None
            return None
        if now - self._looked >= _LOOK_SECONDS:
            self._look_ahead(here)
            self._looked = now
        if self._sought and self._route == [self._sought[0]]:
            return None
        at_the_end = not self._route[1:] and abs(self._route[0] - here) < self._radius
        return here if at_the_end else self._route[0]

    def _look_ahead(self, here: complex) -> None:
        """Drop the route's first points, up to the furthest that the robot can drive straight to.

        The straight line from `here` must keep as clear of the walls as the route does.
        """
        tightest, furthest, passed = math.inf, None, False
        for index, point in enumerate(self._route[:_AHEAD_POINTS]):
            if index and abs(point - here) > _AHEAD_POINTS * 2 * self._radius:
                break
            room = self._roadmap.get_room_along(here, point)
            tightest = min(tightest, room[0], room[-1])
            if passed or is_as_roomy(room.min(), tightest):
                furthest = index
            passed = abs(point - here) < self._radius  # and from there, the route leads to the next
        if furthest is None:  # other robots have pushed it off its route
            self._sought = None
        self._route = self._route[furthest:]
