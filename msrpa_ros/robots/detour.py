"""Steering round the obstacles that are in sight. Safety does not depend on it; see braking.py.

A robot takes the heading that best trades directness for room. With something in its way, it veers
right. So robots that meet head-on pass each other, and a crowd turns into a roundabout. If its
setpoints are heading into something that stands still, it starts round that early, on the nearer
side. When it has come no nearer for a while, it is in a dead end, and follows a path from
local_planner.py. The path keeps within `max_detour` of the straight way from where the robot last
made progress.

A robot cannot tell a goal inside something from a goal behind it, so it may drive round to look.
Robots that are shut out together would look for ever, since each hides some wall from the others.
So one that has searched for long gives up, and then drives only to a nearer spot that it can see.

Lengths whose names end in `_RADII` are counted in radii of the robot.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from msrpa_ros.robots.braking import CRAWL_SPEED, find_safe_gap, measure_front_gap
from msrpa_ros.robots.geometry import NOWHERE, RATE, Mask, Numbers, Points, Pose
from msrpa_ros.robots.lidar import Sight
from msrpa_ros.robots.local_planner import LocalPlanner, measure_from_segment
from msrpa_ros.robots.settings import Body

#: The headings to choose from, as angles to the left of the goal.
_ANGLES = np.radians(np.arange(-180, 180, 5))
#: The headings as complex unit vectors, and as rows of x and y.
_TURNS = np.exp(1j * _ANGLES)
_AXES = np.stack([_TURNS.real, _TURNS.imag], axis=1)
#: A heading must be free of obstacles for this far.
_OPEN_RADII = 2.2
#: A heading is judged by the room along this much of it.
_FORESIGHT_RADII = 5.4
#: An obstacle counts for less the further along a heading it is, and from here on for nothing.
_FADED_RADII = 7.0
#: The gap that a robot insists on, and all that it wants, beyond the least that lets it move.
_TIGHT_RADII = 0.16
_AMPLE_RADII = 3.0
#: The cost of a radian of turning, and of having no room. A radian to the goal's right costs 1.
_TURNING_COST = 0.23
_CRAMPED_COST = 5.4

#: Nearer to its goal than this, a robot cares less and less for room.
_HOMING_RADII = 6.0
#: Nearer to its goal than this, a robot drives straight there if nothing is in the way.
_HOME_RADII = 2.0
#: Nearer than this to a goal that moves, a robot is keeping up.
_KEEPING_UP_RADII = 12.0
#: Coming this much nearer to the goal is progress.
_PROGRESS_RADII = 0.4
#: Coming this much nearer to the goal ends a dead end.
_WAY_OUT_RADII = 2.4
#: After this long without progress, a robot plans a path.
_DEAD_END_SECONDS = 3.0

# Robots that wait may be waiting for each other, as in a door. So one that is far from its goal
# drops its path after a while, and starts afresh. It does so only a few times.
_FAR_METRES = 1.2
_STANDOFF_SECONDS = 6.0
_MOST_RESTARTS = 3

# A robot gives up after the time in which it could have driven `_SEARCH_METRES`, unless it has come
# nearer by `_GAINED_METRES`, or its goal has moved by `_MOVED_METRES`.
_SEARCH_METRES = 44.0
_GAINED_METRES = 2.0
_MOVED_METRES = 1.0

# If its setpoints will meet an obstacle within `_WARNING_SECONDS`, a robot heads for where they
# will be `_BEYOND_RADII` further on, and drives `_HASTE` times as fast as they move.
_WARNING_SECONDS = 2.5
_BEYOND_RADII = 14.0
_HASTE = 1.3

# An obstacle stands still if it has moved by less than `_STILL_METRES` in `_WATCHED_SECONDS`.
_STILL_METRES = 0.025
_WATCHED_SECONDS = 0.5


class Weights(NamedTuple):
    """The weights by which a robot chooses among the headings that lead round obstacles."""

    #: The cost of a radian to the goal's left. A radian to its right costs 1.
    left: float
    #: Radians to the right that count as straight, when the straight way has no room.
    veer: float = 0.0
    #: How much room matters, from 0 to 1.
    care: float = 1.0


_OPEN_WAY = Weights(left=1.8)
_SHUT_WAY = Weights(left=1.8, veer=2.3)
_EARLY = Weights(left=1.2)
_ON_PATH = Weights(left=2.0, care=0.1)  # a planned path has room already


class Surroundings:
    """The obstacles that a robot sees, with how far to keep from each on its way to `goal`.

    `sight` is the sensor's reading, and `lag` is how many seconds old such readings usually are
    when they arrive. All points are in the robot's frame.
    """

    def __init__(self, body: Body, sight: Sight, goal: complex, lag: float) -> None:
        self._radius, self._safety_radius = body.radius, body.pad_radius(sight.blind)
        #: The least gap round the robot's front half with which the brake lets it move.
        self._least = least = find_safe_gap(body, CRAWL_SPEED, lag)
        #: The obstacles' centres, and how near the robot's centre is to each when they touch.
        self.centres, self._touching = sight.centres, sight.radii + self._safety_radius
        close = np.abs(self.centres) - self._touching < least
        self._too_close = self.centres[close], sight.radii[close]
        # The way need not keep further from anything than the goal itself does.
        spare = np.maximum(np.abs(self.centres - goal) - self._touching - 1e-6, least)
        self._ample = np.minimum(spare, least + _AMPLE_RADII * body.radius)
        #: How far the robot's centre is to stay from each obstacle's centre.
        self.keep_out = self._touching + np.minimum(spare, least + _TIGHT_RADII * body.radius)

    def find_in_the_way(self, start: complex, end: complex) -> Mask:
        """Tell for each obstacle whether a straight drive from `start` to `end` comes too near."""
        length = abs(end - start)
        centres = (self.centres - start) * (length / (end - start))
        passing = np.abs(centres - np.minimum(centres.real, length))
        return (centres.real > 0) & (passing < self.keep_out)

    def predict_braking(self, ways: Points) -> Numbers:
        """Return for each direction in `ways` how likely the safety brake is to forbid it.

        1 means that an obstacle is too close for the robot even to crawl that way, and 0 that none
        is. The directions are x + iy in the robot's frame.
        """
        centres, radii = self._too_close
        if not len(centres):
            return np.zeros(len(ways))
        bearings = np.abs(np.angle(centres * ways[:, None].conjugate()))
        gaps = measure_front_gap(np.abs(centres), bearings, self._safety_radius) - radii
        return (1 - (gaps.min(axis=1) - self._least) / (_TIGHT_RADII * self._radius)).clip(0.0, 1.0)

    def thin(self) -> None:
        """Thin out the stored lidar points to about two per robot radius, to save computing.

        That is enough to keep the obstacles' outline. Obstacles that have a radius are all kept.
        """
        kept = np.ones(len(self.centres), bool)
        stretch = np.cumsum(np.abs(self.centres[1:] - self.centres[:-1])) // (self._radius / 2)
        kept[2:] = stretch[1:] > stretch[:-1]
        kept |= self._touching > self._safety_radius
        self.centres, self._touching = self.centres[kept], self._touching[kept]
        self._ample, self.keep_out = self._ample[kept], self.keep_out[kept]

    def find_nearest_spot(self, goal: complex) -> complex:
        """Return the spot nearest to `goal` that the robot can drive to in a straight line."""
        ways = _TURNS * (goal / abs(goal))
        centres = self.centres * ways[:, None].conjugate()  # a row for each way
        depth = self.keep_out**2 - centres.imag**2
        meets = np.where((depth > 0) & (centres.real > 0), centres.real - np.abs(depth) ** 0.5, 1e9)
        lengths = np.minimum(meets.min(axis=1, initial=1e9), abs(goal) * _TURNS.real).clip(0)
        spots = ways * lengths * (self.predict_braking(ways) == 0)
        return complex(spots[np.abs(spots - goal).argmin()])

    def choose_heading(self, goal: complex, weights: Weights) -> complex:
        """Return a point as far away as `goal`, in the best direction for passing the obstacles.

        The best direction has the least cost by `weights`, which trade heading straight for `goal`
        against keeping clear of obstacles. Both points are in the robot's frame.
        """
        radius, distance = self._radius, abs(goal)
        foresight = min(distance, _FORESIGHT_RADII * radius)
        near = np.abs(self.centres) < self._touching + self._ample + foresight
        if not near.any():
            return goal
        # From here on there is a row for each heading, and a column for each obstacle.
        centres: Points = self.centres[near] * (distance / goal)
        along = _AXES @ np.array([centres.real, centres.imag])
        across_squared = np.where(along > 0, np.abs(np.abs(centres) ** 2 - along**2), math.inf)

        def pass_by(length: float) -> Numbers:
            """Return how near a drive of `length` along each heading comes to each obstacle."""
            return np.sqrt(across_squared + np.maximum(along - length, 0.0) ** 2)

        shut = (pass_by(min(distance, _OPEN_RADII * radius)) < self.keep_out[near]).any(axis=1)
        room = (pass_by(foresight) - self._touching[near]) / self._ample[near]
        soon = np.maximum(1 - along / (_FADED_RADII * radius), 0.0)
        cramped = weights.care * ((1 - room).clip(0.0, 1.0) * soon).max(axis=1)
        # The heading in the middle of the list leads straight to the goal.
        off, ways = _ANGLES + weights.veer * cramped[len(_ANGLES) // 2], goal * _TURNS
        cost = np.maximum(weights.left * off, -off) + _TURNING_COST * np.abs(np.angle(ways))
        cost += _CRAMPED_COST * cramped + 1000 * shut + 2000 * self.predict_braking(ways)
        return complex(ways[cost.argmin()])


class Detour:
    """Steers one robot round the obstacles that it sees, and leads it out of dead ends."""

    def __init__(self, body: Body) -> None:
        self._body = body
        #: The planner of a path out of a dead end, while the robot is in one.
        self._planner: LocalPlanner | None = None
        #: Where the robot last made progress, and the seconds since then that its way was shut.
        self._milestone, self.stalled = NOWHERE, 0.0
        #: The value of `stalled` from which it follows a path, and how often it has dropped one.
        self._patience, self._restarts = _DEAD_END_SECONDS, 0
        #: Where the robot and its goal were when it began to search, and the seconds since.
        self._began, self._searched = (NOWHERE, 0j), 0.0
        #: When the last reading was taken, and how old readings usually are when they come.
        self._taken, self._lag = -math.inf, 0.0
        #: The robot's recent poses, each with the obstacles' centres as it saw them from there.
        self._past: deque[tuple[Pose, Points]] = deque(maxlen=round(_WATCHED_SECONDS * RATE))

    def choose_way(
        self, now: float, pose: Pose, sight: Sight, goal: complex, velocity: complex, veer: bool
    ) -> complex:
        """Return the point to head for, so as to get round obstacles to `goal`; or 0 to wait.

        Call this `RATE` times a second. `goal`, its `velocity` and the result are in the frame of
        the robot, which is at `pose`. `veer` lets the robot keep right of what is in its way. That
        is wrong where the map shows a wall, since it leads the robot away from doors.
        """
        if sight.time != self._taken:
            self._taken, self._lag = sight.time, 0.8 * self._lag + 0.2 * (now - sight.time)
        self._past.append((pose, sight.centres))
        radius = self._body.radius
        around = Surroundings(self._body, sight, goal, self._lag)
        in_the_way = around.find_in_the_way(0j, goal)

        later, pace, weights = goal + velocity * _WARNING_SECONDS, 1.0, _OPEN_WAY
        if later != goal and abs(goal) < _KEEPING_UP_RADII * radius:
            ahead = around.centres[in_the_way | around.find_in_the_way(goal, later)]
            if self._are_standing(pose, ahead):
                forward = velocity / abs(velocity)
                behind = max((goal / forward).real, 0.0)
                goal += forward * _BEYOND_RADII * radius
                pace, weights = _HASTE * behind / abs(goal), _EARLY
                around = Surroundings(self._body, sight, goal, self._lag)
                in_the_way = around.find_in_the_way(0j, goal)

        shut = bool(in_the_way.any() or around.predict_braking(np.array([goal])).any())
        home = not shut and abs(goal) < _HOME_RADII * radius
        self._note_progress(pose, goal, shut)
        self._note_search(pose, goal, home)
        if home:
            return pace * goal
        if shut and veer and weights is _OPEN_WAY:
            weights = _SHUT_WAY
        weights = weights._replace(care=min(abs(goal) / (_HOMING_RADII * radius), 1.0))
        around.thin()
        if shut and self._searched * self._body.max_speed > _SEARCH_METRES:  # it has given up
            spot = around.find_nearest_spot(goal)
            return spot if abs(goal - spot) < abs(goal) - _WAY_OUT_RADII * radius else 0j
        if shut and (planner := self._choose_planner(pose, goal)):
            goal = planner.find_waypoint(pose, around.centres, around.keep_out, goal, sight.blur)
            pace, weights = 1.0, _ON_PATH
        return goal and pace * around.choose_heading(goal, weights)

    def _choose_planner(self, pose: Pose, goal: complex) -> LocalPlanner | None:
        """Return the path planner for a robot in a dead end, or None if it is not in one.

        A planner is started when obstacles have stalled the robot for a while, or led it far aside.
        It is dropped if the robot then waits too long, since robots may be waiting for each other.
        """
        may_restart = abs(goal) > _FAR_METRES and self._restarts < _MOST_RESTARTS
        if self._planner is None:
            strayed = measure_from_segment(0j, pose.to_local(self._milestone), goal)
            if self.stalled > self._patience or strayed > self._body.max_detour / 2:
                self._planner = LocalPlanner(self._body, self._milestone)
        elif may_restart and self._planner.waited > _STANDOFF_SECONDS:
            self._planner, self._patience = None, self.stalled + _DEAD_END_SECONDS
            self._restarts += 1
        return self._planner

    def _are_standing(self, pose: Pose, centres: Points) -> bool:
        """Tell whether most of the obstacles at `centres`, as seen from `pose`, stand still."""
        then, seen = self._past[0]
        if not len(centres) or not len(seen) or len(self._past) != self._past.maxlen:
            return False
        sample = then.to_local(pose.to_outer(centres[:: len(centres) // 8 + 1]))
        return bool((np.abs(sample[:, None] - seen).min(axis=1) < _STILL_METRES).mean() > 0.6)

    def _note_progress(self, pose: Pose, goal: complex, shut: bool) -> None:
        """Count the seconds for which obstacles have kept the robot from nearing its goal.

        `shut` says that an obstacle blocks the straight way at present. Once the robot has come
        nearer, the count starts again, and any path out of a dead end is dropped.
        """
        radius = self._body.radius
        gain = abs(pose.to_outer(goal) - self._milestone) - abs(goal)
        needed = radius * (_WAY_OUT_RADII if self._planner else _PROGRESS_RADII)
        if shut and self._planner and self._planner.waited:  # a gain at rest is noise
            gain = 0.0
        if gain < needed and (shut or abs(goal) > _HOME_RADII * radius):
            self.stalled += shut / RATE
        else:
            self._milestone, self.stalled, self._planner = pose.point, 0.0, None
            self._patience, self._restarts = _DEAD_END_SECONDS, 0

    def _note_search(self, pose: Pose, goal: complex, home: bool) -> None:
        """Count the seconds that the robot has sought a way to its goal, so that it can give up.

        The count starts again if the robot has come much nearer, if the goal has moved far, or if
        `home` says that the goal is close by with nothing in the way.
        """
        (start, sought), seeking = self._began, pose.to_outer(goal)
        gained = abs(seeking - start) - abs(goal)
        if home or gained > _GAINED_METRES or abs(seeking - sought) > _MOVED_METRES:
            self._began, self._searched = (pose.point, seeking), 0.0
        self._searched += 1 / RATE
