"""Plans paths out of dead ends, on a grid round the robot and from its own sensor alone.

No map is used: routes on a map are the job of roadmap.py. What was never seen counts as free. A
path keeps within `max_detour` of the straight way, and is taken only if it is worth its length. So
a robot whose goal cannot be reached comes to rest, as near to it as it could easily get.
"""

import math

import numpy as np

from msrpa_ros.robots.geometry import NOWHERE, RATE, Indices, Numbers, Points, Pose
from msrpa_ros.robots.settings import Body

#: The most hidden obstacles that are remembered.
_MOST_HIDDEN = 600
#: How near to a line of sight an obstacle's centre must be to block it, in radii of the robot.
_BEAM_RADII = 0.4
#: The angle by which an obstacle that stands still may seem to move.
_JITTER_RADIANS = 0.06
#: How many points may come and go at the edge of an obstacle that stands still.
_FLICKER_POINTS = 2

#: The side of a cell of the grid, in radii of the robot.
_CELL_RADII = 0.4
#: The number of cells from the robot to the grid's edge, and along the whole edge.
_HALF = 72
_SIDE = 2 * _HALF + 1
#: Each cell's position, counted in cells from the robot. A cell goes by its index in this array.
_CELLS = (np.arange(_SIDE)[:, None] - _HALF + 1j * (np.arange(_SIDE) - _HALF)).ravel()
#: The robot's own cell.
_START = len(_CELLS) // 2
#: What to add to a cell's index to get its four neighbours, and all eight.
_FOUR_MOVES = [_SIDE, -1, 1, -_SIDE]
_EIGHT_MOVES = [*_FOUR_MOVES, _SIDE - 1, _SIDE + 1, -_SIDE - 1, 1 - _SIDE]
#: A cell takes one round longer to cross for each cell by which it has less room than this.
_ROOMY_CELLS = 3
#: The robot heads for the point that is this much further along its path.
_AHEAD_CELLS = 7
#: How far it is worth driving to end up one metre nearer to the goal.
_WORTH_METRES = 6.0
#: The least time for which a path is kept.
_KEPT_SECONDS = 1.0
#: A scan during which the robot turned further than this is too bent to plan by.
_MOST_BLUR_RADIANS = 0.05
#: How long a robot waits before it forgets the hidden obstacles, if it has seen things move.
_FORGET_SECONDS = 3.0
#: A robot that waits sets off only for its goal, or to gain this much.
_SET_OFF_CELLS = 6


class HiddenObstacles:
    """Remembers the obstacles that a robot has seen, and that nearer obstacles now hide.

    Without this memory, a robot in a dead end would go back to look behind them again and again.
    """

    def __init__(self, body: Body) -> None:
        self._body = body
        #: Whether an obstacle within `max_detour` has gone, since the last call of `forget`.
        self.changed = False
        #: The obstacles, in the swarm's frame. The first `_seen` were in sight from `_viewpoint`.
        self._centres: Points = np.empty(0, complex)
        self._radii: Numbers = np.empty(0)
        self._viewpoint, self._seen = NOWHERE, 0

    def forget(self) -> None:
        """Drop every remembered obstacle."""
        self._centres, self.changed = self._centres[:0], False

    def merge(self, pose: Pose, centres: Points, radii: Numbers) -> tuple[Points, Numbers]:
        """Remember the obstacles now in view, and return them with the earlier ones they hide.

        Obstacles are discs, given and returned as centres and radii in the frame of the robot,
        which is at `pose`.
        """
        old, radius = pose.to_local(self._centres), self._body.radius
        # There is a row for each old disc, and a column for each new one.
        between = centres * np.exp(-1j * np.angle(old))[:, None]
        beyond = between.real - np.abs(old)[:, None]
        in_line = (np.abs(between.imag) < _BEAM_RADII * radius) & (between.real > 0)
        hidden = (in_line & (beyond < -radius)).any(axis=1)
        if abs(pose.point - self._viewpoint) < _BEAM_RADII * radius:  # it would still see those
            hidden[: self._seen] = False
        apart = np.hypot(between.imag, beyond)
        gone = ~hidden & ~(apart < radius + _JITTER_RADIANS * np.abs(centres)).any(axis=1)
        self.changed |= bool((gone & (np.abs(old) < self._body.max_detour)).sum() > _FLICKER_POINTS)

        kept = np.flatnonzero(hidden & ~(apart < radius).any(axis=1))[:_MOST_HIDDEN]
        self._viewpoint, self._seen = pose.point, len(centres)
        centres, radii = np.append(centres, old[kept]), np.append(radii, self._radii[kept])
        self._centres, self._radii = pose.to_outer(centres), radii
        return centres, radii


class LocalPlanner:
    """Plans and follows a path out of one dead end, round the obstacles that the robot has seen.

    `start` is where the robot last made progress, in the swarm's frame. The path is planned anew
    when it is blocked, when the robot has left it, and when it has been driven to its end.
    """

    def __init__(self, body: Body, start: complex) -> None:
        self._body, self._cell = body, _CELL_RADII * body.radius
        #: Seconds since the last plan, and for which the robot has waited at the path's end.
        self._age, self.waited = math.inf, 0.0
        #: Where the robot was a moment ago, and the metres that it has driven in this dead end.
        self._at, self._driven = start, 0.0
        self._hidden = HiddenObstacles(body)
        # These are in the swarm's frame.
        self._start, self._goal = start, 0j
        self._path: Points = np.empty(0, complex)

    def find_waypoint(
        self, pose: Pose, centres: Points, radii: Numbers, goal: complex, blur: float
    ) -> complex:
        """Return the next point on a path round the obstacles to `goal`, or 0 for "wait here".

        The robot's centre must stay out of the discs that `centres` and `radii` give. All points
        are in the frame of the robot, which is at `pose`. `blur` is the radians that it turned
        during the lidar's scan. Call this `RATE` times a second.
        """
        self._age += 1 / RATE
        if abs(pose.point - self._at) > self._body.radius:  # so that noise adds nothing
            self._at, self._driven = pose.point, self._driven + abs(pose.point - self._at)
        may_plan = self._age > _KEPT_SECONDS and blur < _MOST_BLUR_RADIANS
        if may_plan and not self._is_path_good(pose, centres, radii, goal):
            if self._hidden.changed and self.waited > _FORGET_SECONDS:
                self._hidden.forget()
                self._driven = 0.0
            self._plan(pose, *self._hidden.merge(pose, centres, radii), goal)
        rest = self._get_rest(pose)
        if len(rest) > _AHEAD_CELLS:
            waypoint = complex(rest[_AHEAD_CELLS])
        elif len(rest) and abs(rest[-1] - goal) < self._cell:
            waypoint = goal
        else:
            waypoint = complex(rest[-1]) if len(rest) > 3 else 0j
        self.waited = self.waited + 1 / RATE if len(rest) and not waypoint else 0.0
        return waypoint

    def _get_rest(self, pose: Pose) -> Points:
        """Return the part of the path that is still ahead of a robot at `pose`, in its frame."""
        path = pose.to_local(self._path)
        return path[np.abs(path).argmin() :] if len(path) else path

    def _is_path_good(self, pose: Pose, centres: Points, radii: Numbers, goal: complex) -> bool:
        """Tell whether the planned path can be kept, so that no new one is needed.

        It can if the robot is still on it and not at its end, `goal` has hardly moved, and the rest
        of it avoids the obstacles, which are the discs that `centres` and `radii` give.
        """
        rest, slack = self._get_rest(pose), 2 * self._body.radius
        if len(rest) <= 3 or max(abs(rest[0]), abs(pose.to_outer(goal) - self._goal)) > slack:
            return False
        limits = np.minimum(radii, np.abs(centres)) - self._cell / 2
        return bool((np.abs(rest[:, None] - centres) > limits).all())

    def _plan(self, pose: Pose, centres: Points, radii: Numbers, goal: complex) -> None:
        """Plan and store a path to `goal` round the obstacles at `centres`, with these `radii`.

        The path ends short of `goal` if that is out of reach, or if getting nearer would take too
        long a drive for what it gains.
        """
        radii = np.minimum(radii, np.abs(centres) - 1e-6)  # so that the robot is in none
        unit = self._cell * goal / abs(goal)  # the grid faces the goal
        room = _measure_room(centres / unit, radii / self._cell)
        start, goal_cell = pose.to_local(self._start) / unit, goal / unit
        strayed, miss = measure_from_segment(_CELLS, start, goal_cell), np.abs(_CELLS - goal_cell)
        room[strayed > max(self._body.max_detour / self._cell, strayed[_START] + 1)] = -1.0
        length, came_from = _explore(room, miss)

        # To get nearer than it was at the start must also be worth what it has driven in vain.
        hoping = miss + self._driven / self._cell / _WORTH_METRES
        cost = np.minimum(hoping, np.maximum(miss, abs(goal_cell - start))) + length / _WORTH_METRES
        cells = [int(cost.argmin())]
        if self.waited and miss[cells[0]] >= 1 and cost[cells[0]] > cost[_START] - _SET_OFF_CELLS:
            cells = [_START]
        while cells[-1] != _START:
            cells.append(came_from[cells[-1]])
        self._path, self._goal = pose.to_outer(unit * _CELLS[cells[::-1]]), pose.to_outer(goal)
        self._age = 0.0


def measure_from_segment(points: Points | complex, start: complex, end: complex) -> Numbers:
    """Return how far each of `points` is from the straight line between `start` and `end`."""
    along = ((points - start) / (end - start or 1)).real
    return np.abs(points - start - np.clip(along, 0.0, 1.0) * (end - start))


def _explore(room: Numbers, miss: Numbers) -> tuple[Numbers, Indices]:
    """Search the planning grid outward from the robot, up to the free cell nearest to the goal.

    `room` is each cell's distance from the obstacles, and `miss` its distance from the goal, both
    in cells. Return two arrays: the length of the path to each cell, or inf if it was not reached,
    and the index of the cell before it on that path.
    """
    unvisited, wait = room >= 0, np.ceil(_ROOMY_CELLS - room)
    length, came_from = np.full(len(_CELLS), math.inf), np.full(len(_CELLS), -1)
    target = np.where(unvisited, miss, math.inf).argmin()
    front, length[_START], unvisited[_START] = np.array([_START]), 0.0, False
    # Taken in turns, these spread as an octagon, which is near enough to a circle.
    moves, next_moves = _FOUR_MOVES, _EIGHT_MOVES
    while len(front) and unvisited[target]:
        wait[front] -= 1
        ready = wait[front] < 0
        spreading, fronts = front[ready], [front[~ready]]
        spreading = spreading[length[spreading] < _WORTH_METRES * miss[_START]]
        for move in moves:
            new = spreading[unvisited[spreading + move]] + move
            came_from[new], unvisited[new] = new - move, False
            length[new] = length[new - move] + abs(_CELLS[_START + move])
            fronts.append(new)
        front, moves, next_moves = np.concatenate(fronts), next_moves, moves
    return length, came_from


def _measure_room(centres: Points, radii: Numbers) -> Numbers:
    """Return each planning cell's distance from the nearest obstacle, capped at `_ROOMY_CELLS`.

    The obstacles are discs, and all lengths are in cells. The distance is negative within a disc,
    and on the grid's edge, so that no path goes there.
    """
    room = np.full((_SIDE, _SIDE), -1.0)
    room[1:-1, 1:-1] = _ROOMY_CELLS
    cells = _CELLS.reshape(room.shape)
    for centre, radius in zip(centres.tolist(), radii.tolist(), strict=True):
        near = _slice_near(centre.real, radius), _slice_near(centre.imag, radius)
        room[near] = np.minimum(room[near], np.abs(cells[near] - centre) - radius)
    return room.ravel()


def _slice_near(middle: float, radius: float) -> slice:
    """Return the planning grid's rows, or columns, that are within `_ROOMY_CELLS` of a disc.

    `middle` is the coordinate of the disc's centre along that axis. It and `radius` are in cells.
    """
    half = radius + _ROOMY_CELLS
    return slice(*(max(math.ceil(end) + _HALF, 0) for end in (middle - half, middle + half)))
