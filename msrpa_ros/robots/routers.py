"""How the centre of a formation gets to a goal on a map: straight, or along a planned route."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from functools import lru_cache
from itertools import accumulate, pairwise

from msrpa_ros.protocol.references import Router, Waypoints
from msrpa_ros.protocol.values import Value, interpolate, measure_length, subtract
from msrpa_ros.robots.floor import Floor
from msrpa_ros.robots.geometry import Numbers, to_ground
from msrpa_ros.robots.roadmap import Roadmap

#: How many searches and routes are kept: those of two orders, of the next goal, and a spare.
_KEPT = 4


class StraightRouter(Router):
    """Sends the formation's centre straight to each goal, and warns if the map shows a wall."""

    def __init__(self, floor: Floor) -> None:
        self._floor = floor

    def find_warning(self, origin: Callable[[], Value], goal: Value) -> str:
        """Return a warning if `goal` is not on free ground, or is behind a wall; else "".

        `origin()` is where the formation's centre is. The warning is a sentence without its
        subject, such as "is behind a wall", and the caller puts the goal in front.
        """
        if flaw := self._floor.find_flaw(to_ground(goal)):
            return f"is {flaw}: send another, or write `route: map` to have such goals refused"
        if self._floor.has_wall_between(to_ground(origin()), to_ground(goal)):
            return "is behind a wall, where robots may get stuck: write `route: map` to go round"
        return ""


class MapRouter(Router):
    """Plans the formation's routes round a map's walls, to goals that can be reached from `start`.

    A search finds the routes to one goal from everywhere. So the reference can move on while the
    search runs, and the route from wherever that leaves it is then quick to read off.
    """

    plans = True

    def __init__(self, roadmap: Roadmap, start: Value) -> None:
        self.roadmap, self._start = roadmap, roadmap.find_entries(to_ground(start))
        self._search = lru_cache(_KEPT)(self._begin_search)
        self._route = lru_cache(_KEPT)(self._read_route)

    def find_refusal(self, goal: Value) -> str:
        """Return why no route leads to `goal`, or "" if one does.

        The reason is a sentence without its subject, such as "is inside a wall", and the caller
        puts the goal in front.
        """
        if flaw := self.roadmap.floor.find_flaw(to_ground(goal)):
            return f"is {flaw}: choose a place on the map's free ground"
        if not (entries := self.roadmap.find_entries(to_ground(goal))):
            return "is too tight for a robot: choose a place with more room"
        if not self._start or self.roadmap.parts[self._start[0]] != self.roadmap.parts[entries[0]]:
            return (
                "cannot be reached: every way there is shut, too narrow for a robot, or crosses "
                "unknown ground"
            )
        return ""

    def ready(self, origin: Value, goal: Value) -> bool:
        """Tell whether the route from `origin` to `goal` is known. If not, start searching."""
        return origin[:2] == goal[:2] or self._search(goal[:2]).done()

    def find_corners(self, origin: Value, goal: Value) -> tuple[Value, ...]:
        """Return the points at which the route from `origin` to `goal` bends; () if straight.

        This waits for the search for that route, if it has not finished.
        """
        return () if origin[:2] == goal[:2] else self._route(origin, goal)

    def _begin_search(self, goal: Value) -> Future[Numbers]:
        """Start working out what it costs to get to `goal` from each node of the roadmap."""
        return self.roadmap.begin("search", *self.roadmap.find_entries(to_ground(goal))[:1])

    def _read_route(self, origin: Value, goal: Value) -> tuple[Value, ...]:
        """Wait for the search for `goal`, and return the corners of the route from `origin`.

        In three dimensions, the route climbs evenly along its length.
        """
        costs = self._search(goal[:2]).result()
        bends = self.roadmap.find_corners(to_ground(origin), to_ground(goal), costs)
        corners = tuple((bend.real, bend.imag) for bend in bends)
        if not goal[2:]:
            return corners
        legs = pairwise([origin[:2], *corners, goal[:2]])
        *marks, whole = accumulate(measure_length(subtract(end, start)) for start, end in legs)
        climb = (goal[2] - origin[2]) / (whole or math.inf)
        return tuple((*at, origin[2] + climb * far) for at, far in zip(corners, marks, strict=True))


class Tour(Waypoints):
    """A reference that visits the waypoints `stops`, along a route from `router` between each two.

    Unlike `Waypoints`, it uses only arithmetic that every machine rounds alike.
    """

    def __init__(self, stops: Waypoints, router: Router) -> None:
        points = stops.points[:1]
        for start, end in pairwise(stops.points):
            points += *router.find_corners(start, end), end
        super().__init__(points, stops.speed, stops.loop)
        self.resolution, self.noise = stops.resolution, stops.noise

    def _measure(self, start: Value, end: Value) -> float:
        """Return the distance between two points."""
        return measure_length(subtract(end, start))

    def _move_along(self, start: Value, end: Value, travelled: float) -> Value:
        """Return the point that is `travelled` metres from `start`, on the line to `end`."""
        return interpolate(start, subtract(end, start), travelled, self._measure(start, end))
