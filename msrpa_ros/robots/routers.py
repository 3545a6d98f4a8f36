"""How the centre of a formation gets to a goal on a map: straight, or along a planned route."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from functools import lru_cache
from itertools import accumulate, pairwise

from msrpa_ros.protocol.references import Router, Waypoints
from msrpa_ros.protocol.values import Value, length, partway, subtract
from msrpa_ros.robots.floor import Floor
from msrpa_ros.robots.geometry import Numbers, on_ground
from msrpa_ros.robots.roadmap import Roadmap

#: How many searches and routes are kept: those of two orders, of the next goal, and a spare.
_KEPT = 4


class StraightRouter(Router):
    """Goes straight, and warns if the map has something against that."""

    def __init__(self, floor: Floor) -> None:
        self._floor = floor

    def warning(self, origin: Callable[[], Value], goal: Value) -> str:
        if flaw := self._floor.flaw_at(on_ground(goal)):
            return f"is {flaw}: send another, or write `route: map` to have such goals refused"
        if self._floor.wall_between(on_ground(origin()), on_ground(goal)):
            return "is behind a wall, where robots may get stuck: write `route: map` to go round"
        return ""


class MapRouter(Router):
    """Plans routes to the places that can be reached from `start`.

    A search finds the ways to one goal from everywhere. So the reference can move on while it runs,
    and the route from wherever that leaves it is then quick to read off.
    """

    plans = True

    def __init__(self, roadmap: Roadmap, start: Value) -> None:
        self.roadmap, self._start = roadmap, roadmap.joins(on_ground(start))[:1]
        self._search = lru_cache(_KEPT)(self._begin_search)
        self._route = lru_cache(_KEPT)(self._read_route)

    def refusal(self, goal: Value) -> str:
        if flaw := self.roadmap.floor.flaw_at(on_ground(goal)):
            return f"is {flaw}: choose a place on the map's free ground"
        if not (joins := self.roadmap.joins(on_ground(goal))):
            return "is too tight for a robot: choose a place with more room"
        if not (self._start and self.roadmap.connects(self._start[0], joins[0])):
            return (
                "cannot be reached: every way there is shut, too narrow for a robot, or crosses "
                "unknown ground"
            )
        return ""

    def ready(self, origin: Value, goal: Value) -> bool:
        return origin[:2] == goal[:2] or self._search(goal[:2]).done()

    def corners(self, origin: Value, goal: Value) -> tuple[Value, ...]:
        return () if origin[:2] == goal[:2] else self._route(origin, goal)

    def _begin_search(self, goal: Value) -> Future[Numbers]:
        return self.roadmap.begin("search", *self.roadmap.joins(on_ground(goal))[:1])

    def _read_route(self, origin: Value, goal: Value) -> tuple[Value, ...]:
        costs = self._search(goal[:2]).result()
        bends = self.roadmap.corners(on_ground(origin), on_ground(goal), costs)
        corners: list[Value] = [(bend.real, bend.imag) for bend in bends]
        if goal[2:]:  # it climbs evenly along the way
            legs = pairwise([origin[:2], *corners, goal[:2]])
            marks = list(accumulate(length(subtract(end, start)) for start, end in legs))
            climb = (goal[2] - origin[2]) / (marks[-1] or math.inf)
            corners = [
                (*at, origin[2] + climb * far) for at, far in zip(corners, marks, strict=False)
            ]
        return tuple(corners)


class Tour(Waypoints):
    """Waypoints with a planned route between each two. Every machine rounds this alike."""

    def __init__(self, stops: Waypoints, router: Router) -> None:
        points = stops.points[:1]
        for start, end in pairwise(stops.points):
            points += *router.corners(start, end), end
        super().__init__(points, stops.speed, stops.loop)
        self.resolution, self.noise = stops.resolution, stops.noise

    def _measure(self, start: Value, end: Value) -> float:
        return length(subtract(end, start))

    def _along(self, start: Value, end: Value, travelled: float) -> Value:
        return partway(start, subtract(end, start), travelled, self._measure(start, end))
