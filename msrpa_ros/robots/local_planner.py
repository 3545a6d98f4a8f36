"""Routes out of dead ends, planned on a grid round the robot. What was never seen is free.

A route keeps within `leash` of the straight way, and is taken only if it is worth its length. So a
robot whose goal cannot be reached comes to rest, as near to it as it could easily get.

What a robot on a route has seen, and can no longer see because something is in front of it.

Without this memory, the robot would go back to look again and again.
"""

import math

import numpy as np
from numpy.typing import NDArray

from msrpa_ros.robots.geometry import RATE, Numbers, Points, Pose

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


#: A cell's side in radii of the robot, and the cells from the robot to the grid's edge.
_CELL, _HALF = 0.4, 72
_SIDE = 2 * _HALF + 1
_TICKS = np.arange(-_HALF, _HALF + 1)
_CELLS = (_TICKS[:, None] + 1j * _TICKS).ravel()
_START = len(_CELLS) // 2
_STRAIGHT = [_SIDE, -1, 1, -_SIDE]
#: Taken in turns, these spread as an octagon, which is near enough to a circle.
_MOVES = _STRAIGHT, [*_STRAIGHT, _SIDE - 1, _SIDE + 1, -_SIDE - 1, 1 - _SIDE]
#: A cell takes one round longer to cross for each cell by which it has less room than this.
_ROOMY = 3
#: The robot heads for the point this many cells further along its route.
_AHEAD = 7
#: Metres that are worth driving to end up one metre nearer to the goal.
_WORTH = 6.0
#: Seconds that a route is kept at the least.
_KEPT = 1.0
#: Radians. A scan during which the robot turned further than this is too bent to plan by.
_SHARP = 0.05
#: Seconds that a robot waits before it forgets what is hidden, if it has seen things move.
_DOUBT = 3.0
#: A robot that waits sets off only for its goal, or to gain this many cells.
_RESTLESS = 6


def distance_from_way(points: Points | complex, start: complex, end: complex) -> Numbers:
    """Return how far points are from the straight way between `start` and `end`."""
    along = ((points - start) / (end - start or 1)).real
    return np.abs(points - start - np.clip(along, 0.0, 1.0) * (end - start))


class Route:
    """One attempt to get on from `start`. It plans anew when its way is shut, left or done."""

    def __init__(self, radius: float, start: complex, leash: float) -> None:
        self._radius, self._cell, self._leash = radius, _CELL * radius, leash
        #: Seconds since the last plan, and for which the robot has waited.
        self._age, self.waited = math.inf, 0.0
        #: Where it was a moment ago, and the metres that it has driven without getting on.
        self._at, self._driven = start, 0.0
        self._hidden = HiddenThings(radius, leash)
        # These are in the swarm's frame.
        self._start, self._goal = start, 0j
        self._way: Points = np.empty(0, complex)

    def waypoint(
        self, pose: Pose, centres: Points, radii: Numbers, goal: complex, blur: float
    ) -> complex:
        """Return where to head for `goal`, keeping out of the discs; 0 to wait for them to go.

        All are in the robot's frame.
        """
        self._age += 1 / RATE
        if abs(pose.point - self._at) > self._radius:  # so that noise adds nothing
            self._at, self._driven = pose.point, self._driven + abs(pose.point - self._at)
        if self._age > _KEPT and blur < _SHARP and not self._holds(pose, centres, radii, goal):
            if self._hidden.changed and self.waited > _DOUBT:
                self._hidden.forget()
                self._driven = 0.0
            self._plan(pose, *self._hidden.added_to(pose, centres, radii), goal)
        rest = self._rest(pose)
        if len(rest) > _AHEAD:
            waypoint = complex(rest[_AHEAD])
        elif len(rest) and abs(rest[-1] - goal) < self._cell:
            waypoint = goal
        else:
            waypoint = complex(rest[-1]) if len(rest) > 3 else 0j
        self.waited = self.waited + 1 / RATE if len(rest) and not waypoint else 0.0
        return waypoint

    def _rest(self, pose: Pose) -> Points:
        way = pose.inward(self._way)
        return way[np.abs(way).argmin() :] if len(way) else way

    def _holds(self, pose: Pose, centres: Points, radii: Numbers, goal: complex) -> bool:
        rest, slack = self._rest(pose), 2 * self._radius
        if len(rest) <= 3 or max(abs(rest[0]), abs(pose.outward(goal) - self._goal)) > slack:
            return False
        limits = np.minimum(radii, np.abs(centres)) - self._cell / 2
        return bool((np.abs(rest[:, None] - centres) > limits).all())

    def _plan(self, pose: Pose, centres: Points, radii: Numbers, goal: complex) -> None:
        radii = np.minimum(radii, np.abs(centres) - 1e-6)  # so that the robot is in none
        unit = self._cell * goal / abs(goal)  # the grid faces the goal
        room = _room(centres / unit, radii / self._cell)
        start, goal_cell = pose.inward(self._start) / unit, goal / unit
        strayed, miss = distance_from_way(_CELLS, start, goal_cell), np.abs(_CELLS - goal_cell)
        room[strayed > max(self._leash / self._cell, strayed[_START] + 1)] = -1.0
        length, came_from = _explore(room, miss)

        # To get nearer than it was at the start must also be worth what it has driven in vain.
        hoping = miss + self._driven / self._cell / _WORTH
        cost = np.minimum(hoping, np.maximum(miss, abs(goal_cell - start))) + length / _WORTH
        cells = [int(cost.argmin())]
        if self.waited and miss[cells[0]] >= 1 and cost[cells[0]] > cost[_START] - _RESTLESS:
            cells = [_START]
        while cells[-1] != _START:
            cells.append(came_from[cells[-1]])
        self._way, self._goal = pose.outward(unit * _CELLS[cells[::-1]]), pose.outward(goal)
        self._age = 0.0


def _explore(room: Numbers, miss: Numbers) -> tuple[Numbers, NDArray[np.int_]]:
    """Spread a wave from the robot to the free cell that misses the goal least.

    Return for each cell the length of the way to it, or inf, and the cell before it on that way.
    """
    unvisited, wait = room >= 0, np.ceil(_ROOMY - room)
    length, came_from = np.full(len(_CELLS), math.inf), np.full(len(_CELLS), -1)
    target = np.where(unvisited, miss, math.inf).argmin()
    front, length[_START], unvisited[_START] = np.array([_START]), 0.0, False
    moves, next_moves = _MOVES
    while len(front) and unvisited[target]:
        wait[front] -= 1
        ready = wait[front] < 0
        spreading, fronts = front[ready], [front[~ready]]
        spreading = spreading[length[spreading] < _WORTH * miss[_START]]
        for move in moves:
            new = spreading[unvisited[spreading + move]] + move
            came_from[new], unvisited[new] = new - move, False
            length[new] = length[new - move] + abs(_CELLS[_START + move])
            fronts.append(new)
        front, moves, next_moves = np.concatenate(fronts), next_moves, moves
    return length, came_from


def _room(centres: Points, radii: Numbers) -> Numbers:
    """Return each cell's distance from the discs, up to `_ROOMY`. The grid's edge is shut."""
    room = np.full((_SIDE, _SIDE), -1.0)
    room[1:-1, 1:-1] = _ROOMY
    cells = _CELLS.reshape(room.shape)
    for centre, radius in zip(centres.tolist(), radii.tolist(), strict=True):
        near = _span(centre.real, radius + _ROOMY), _span(centre.imag, radius + _ROOMY)
        room[near] = np.minimum(room[near], np.abs(cells[near] - centre) - radius)
    return room.ravel()


def _span(middle: float, half: float) -> slice:
    return slice(*(max(math.ceil(end) + _HALF, 0) for end in (middle - half, middle + half)))
