"""Finding a way round what is in sight. Safety does not depend on it; see braking.py.

With something in its way, a robot veers right. So robots that meet head-on pass each other, and a
crowd turns into a roundabout. If its setpoints are heading into something that stands still, it
starts round that early, on the nearer side. When it has come no nearer for a while, it is in a dead
end, and follows a planned route. The route keeps within `max_detour` of the straight way from where
the robot last made progress.

A robot cannot tell a place inside something from a place behind it, so it may drive round to look.
Robots that are shut out together would look for ever, since each hides some wall from the others.
So one that has searched for long gives up, and then drives only to a nearer spot that it can see.
"""

import math
from collections import deque

import numpy as np

from msrpa_ros.robots.braking import CRAWL, berth
from msrpa_ros.robots.geometry import RATE, Points, Pose
from msrpa_ros.robots.headings import HeadingCosts, Surroundings
from msrpa_ros.robots.lidar import Sight
from msrpa_ros.robots.local_planner import Route, distance_from_way
from msrpa_ros.robots.settings import Body

_OPEN_WAY = HeadingCosts(left=1.8, veer=0.0, care=1.0)
_SHUT_WAY = HeadingCosts(left=1.8, veer=2.3, care=1.0)
_EARLY = HeadingCosts(left=1.2, veer=0.0, care=1.0)
_ON_ROUTE = HeadingCosts(left=2.0, veer=0.0, care=0.1)  # a route has room already

# Lengths are in radii of the robot.
#: Nearer to its goal than this, a robot cares less and less for room; and then for none.
_HOMING, _HOME = 6.0, 2.0
#: Nearer than this to a goal that moves, it is keeping up.
_KEEPING_UP = 12.0
#: Coming this much nearer is progress; and this much, if it is to end a route.
_PROGRESS, _WAY_OUT = 0.4, 2.4
#: Seconds without progress after which a robot plans a route.
_DEAD_END = 3.0
#: Robots that wait may be waiting for each other, as in a door. So one that is over this many
#: metres from its goal starts afresh after this many seconds, but only this often.
_FAR, _STANDOFF, _RESTARTS = 1.2, 6.0, 3
#: A robot gives up after the time in which it could have driven this many metres, unless it has
#: come this many metres nearer, or its goal has moved by this many.
_SEARCH, _GAINED, _MOVED = 44.0, 2.0, 1.0
#: If its setpoints will meet something in this many seconds, a robot heads for where they will be
#: this much further on, and drives this much faster than they move.
_WARNING, _BEYOND, _HASTE = 2.5, 14.0, 1.3
#: What has moved less than this many metres in this many seconds stands still.
_STILL, _WATCHED = 0.025, 0.5


class Detour:
    """`way` is to be called `RATE` times a second."""

    def __init__(self, body: Body) -> None:
        self._body = body
        self._route: Route | None = None
        #: Where the robot last made progress, and the seconds since then that its way was shut.
        self._milestone = complex(math.inf)
        self.stalled = 0.0
        #: The value of `stalled` from which it follows a route, and how often it has dropped one.
        self._patience, self._restarts = _DEAD_END, 0
        #: Where the robot and its goal were when it began to search, and the seconds since.
        self._began, self._searched = (complex(math.inf), 0j), 0.0
        #: When the last reading was taken, and how old readings usually are when they come.
        self._taken, self._lag = -math.inf, 0.0
        self._past: deque[tuple[Pose, Points]] = deque(maxlen=round(_WATCHED * RATE))

    def way(
        self, now: float, pose: Pose, sight: Sight, goal: complex, velocity: complex, veer: bool
    ) -> complex:
        """Return the point to chase in place of a `goal` that moves; all in the robot's frame.

        It is not to `veer` where the map shows a wall, since that leads it away from doors.
        """
        if sight.time != self._taken:
            self._taken, self._lag = sight.time, 0.8 * self._lag + 0.2 * (now - sight.time)
        self._past.append((pose, sight.centres))
        radius = self._body.radius
        room = radius, sight.guard(self._body), berth(self._body, CRAWL, self._lag)
        around = Surroundings(sight, goal, *room)
        in_the_way = around.in_the_way(0j, goal)

        later, pace, weights = goal + velocity * _WARNING, 1.0, _OPEN_WAY
        if later != goal and abs(goal) < _KEEPING_UP * radius:
            ahead = around.centres[in_the_way | around.in_the_way(goal, later)]
            if self._standing(pose, ahead):
                forward = velocity / abs(velocity)
                behind = max((goal / forward).real, 0.0)
                goal += forward * _BEYOND * radius
                pace, weights = _HASTE * behind / abs(goal), _EARLY
                around = Surroundings(sight, goal, *room)
                in_the_way = around.in_the_way(0j, goal)

        shut = bool(in_the_way.any() or around.pinned(np.array([goal])).any())
        self._note_progress(pose, goal, shut)
        given_up = self._gives_up(pose, goal, shut)
        if not shut and abs(goal) < _HOME * radius:
            return pace * goal
        if shut and veer and weights is _OPEN_WAY:
            weights = _SHUT_WAY
        weights = weights._replace(care=min(abs(goal) / (_HOMING * radius), 1.0))
        around.thin()
        if given_up:
            spot = around.nearest_in_sight(goal)
            return spot if abs(goal - spot) < abs(goal) - _WAY_OUT * radius else 0j
        if shut and (route := self._route_for(pose, goal)):
            goal = route.waypoint(pose, around.centres, around.keep_out, goal, sight.blur)
            pace, weights = 1.0, _ON_ROUTE
        return goal and pace * around.best_way(goal, weights)

    def _gives_up(self, pose: Pose, goal: complex, shut: bool) -> bool:
        """Count this step of the search, and tell whether that has gone on for too long."""
        (start, sought), seeking = self._began, pose.outward(goal)
        afresh = abs(seeking - start) - abs(goal) > _GAINED or abs(seeking - sought) > _MOVED
        if afresh or (not shut and abs(goal) < _HOME * self._body.radius):
            self._began, self._searched = (pose.point, seeking), 0.0
        self._searched += 1 / RATE
        return shut and self._searched * self._body.max_speed > _SEARCH

    def _route_for(self, pose: Pose, goal: complex) -> Route | None:
        """Return the route to follow while the way is shut; None while veering may still do."""
        route, leash = self._route, self._body.max_detour
        if route is None:
            strayed = distance_from_way(0j, pose.inward(self._milestone), goal)
            if self.stalled > self._patience or strayed > leash / 2:
                self._route = Route(self._body.radius, self._milestone, leash)
        elif route.waited > _STANDOFF and abs(goal) > _FAR and self._restarts < _RESTARTS:
            self._route, self._patience = None, self.stalled + _DEAD_END
            self._restarts += 1
        return self._route

    def _standing(self, pose: Pose, centres: Points) -> bool:
        """Tell whether most of `centres` were in the same places a while ago."""
        then, seen = self._past[0]
        if not len(centres) or not len(seen) or len(self._past) != self._past.maxlen:
            return False
        sample = then.inward(pose.outward(centres[:: len(centres) // 8 + 1]))
        return bool((np.abs(sample[:, None] - seen).min(axis=1) < _STILL).mean() > 0.6)

    def _note_progress(self, pose: Pose, goal: complex, shut: bool) -> None:
        radius = self._body.radius
        gain = abs(pose.outward(goal) - self._milestone) - abs(goal)
        needed = radius * (_WAY_OUT if self._route else _PROGRESS)
        if shut and self._route and self._route.waited:  # a gain at rest is noise
            gain = 0.0
        if gain < needed and (shut or abs(goal) > _HOME * radius):
            self.stalled += shut / RATE
        else:
            self._milestone, self.stalled, self._route = pose.point, 0.0, None
            self._patience, self._restarts = _DEAD_END, 0
