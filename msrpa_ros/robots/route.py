"""Routes out of dead ends, planned on a grid round the robot. What was never seen is free."""

import math

import numpy as np

from msrpa_ros.robots.geometry import RATE, Numbers, Points, Pose

#: A cell's side in radii of the robot, and the cells from the robot to the grid's edge.
_CELL, _HALF = 0.4, 72
_SIDE = 2 * _HALF + 1
_TICKS = np.arange(-_HALF, _HALF + 1)
_CELLS = (_TICKS[:, None] + 1j * _TICKS).ravel()
_STRAIGHT = [_SIDE, -1, 1, -_SIDE]
#: Taken in turns, these spread as an octagon, which is near enough to a circle.
_MOVES = _STRAIGHT, [*_STRAIGHT, _SIDE - 1, _SIDE + 1, -_SIDE - 1, 1 - _SIDE]
#: A cell takes one round longer to cross for each cell by which it has less room than this.
_ROOMY = 3
#: The robot heads for the point this many cells further along its route.
_AHEAD = 7
#: Seconds that a route is kept at the least, and how many hidden things are remembered.
_KEPT, _REMEMBERED = 1.0, 400


class Route:
    """One attempt to get out. It plans anew whenever the route has been shut, left or finished."""

    def __init__(self, radius: float) -> None:
        self._radius, self._cell, self._age = radius, _CELL * radius, math.inf
        # These are in the swarm's frame.
        self._goal = 0j
        self._way: Points = np.zeros(1, complex)
        self._centres: Points = np.empty(0, complex)
        self._radii: Numbers = np.empty(0)

    def waypoint(self, pose: Pose, centres: Points, radii: Numbers, goal: complex) -> complex:
        """Return where to head for `goal`, keeping out of the discs; 0 to wait for them to go.

        All are in the robot's frame.
        """
        self._age += 1 / RATE
        if self._age > _KEPT and not self._holds(pose, centres, radii, goal):
            self._plan(pose, centres, radii, goal)
        rest = self._rest(pose)
        if len(rest) > _AHEAD:
            return complex(rest[_AHEAD])
        if abs(rest[-1] - goal) < 1.5 * self._cell:
            return goal
        return complex(rest[-1]) if abs(rest[-1]) > 1.5 * self._cell else 0j

    def _rest(self, pose: Pose) -> Points:
        way = pose.inward(self._way)
        return way[np.abs(way).argmin() :]

    def _holds(self, pose: Pose, centres: Points, radii: Numbers, goal: complex) -> bool:
        rest, astray = self._rest(pose), 2 * self._radius
        if len(rest) <= 3 or max(abs(rest[0]), abs(pose.outward(goal) - self._goal)) > astray:
            return False
        limits = np.minimum(radii, np.abs(centres)) - self._cell / 2
        return bool((np.abs(rest[:, None] - centres) > limits).all())

    def _plan(self, pose: Pose, centres: Points, radii: Numbers, goal: complex) -> None:
        # Forgetting what is hidden by now would send the robot back to look, again and again.
        old = pose.inward(self._centres)
        between = centres * np.exp(-1j * np.angle(old))[:, None]
        hiding = (np.abs(between.imag) < self._cell) & (between.real > 0)
        hiding &= between.real < np.abs(old)[:, None] - self._radius
        hidden = np.flatnonzero(hiding.any(axis=1))[:_REMEMBERED]
        centres, radii = np.append(centres, old[hidden]), np.append(radii, self._radii[hidden])
        self._centres, self._radii = pose.outward(centres), radii

        radii = np.minimum(radii, np.abs(centres) - 1e-6)  # so that the robot is in none
        unit = self._cell * goal / abs(goal)  # the grid faces the goal
        way = unit * _quickest(centres / unit, radii / self._cell, goal / unit)
        self._way, self._goal, self._age = pose.outward(way), pose.outward(goal), 0.0
        if len(way) <= 3:  # shut in, but perhaps only by what has left since
            self._centres = self._centres[:0]


def _quickest(centres: Points, radii: Numbers, goal: complex) -> Points:
    """Return cells that lead from 0, round the discs, to as near to `goal` as can be got."""
    room = _room(centres, radii)
    unvisited, wait = room >= 0, np.ceil(_ROOMY - room)
    miss = np.abs(_CELLS - goal)
    start, target = len(_CELLS) // 2, np.where(unvisited, miss, math.inf).argmin()
    came_from = np.full(len(_CELLS), -1)
    front, came_from[start], unvisited[start] = np.array([start]), start, False
    moves, next_moves = _MOVES
    while len(front) and unvisited[target]:  # a wave spreads from the robot
        wait[front] -= 1
        ready = wait[front] < 0
        spreading, fronts = front[ready], [front[~ready]]
        for move in moves:
            new = spreading[unvisited[spreading + move]] + move
            came_from[new], unvisited[new] = new - move, False
            fronts.append(new)
        front, moves, next_moves = np.concatenate(fronts), next_moves, moves
    way = [np.where(came_from >= 0, miss, math.inf).argmin()]
    while way[-1] != start:
        way.append(came_from[way[-1]])
    return _CELLS[way[::-1]]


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
