"""The heading and the shape of a formation that nobody steers: functions of the period alone."""

import math
from bisect import bisect_right
from collections.abc import Mapping

from msrpa_ros.protocol.angles import measure_turn, to_angle
from msrpa_ros.protocol.formation import DEFAULT, TRAVEL_SPAN, Formation, Posture
from msrpa_ros.protocol.references import SAMPLED_PERIODS, Reference
from msrpa_ros.protocol.values import Value, measure_length, subtract

#: A trail, which lists a script's recent points, has at most this many to each `TRAVEL_SPAN`.
_POINTS_PER_SPAN = 8


class ShapeChanges:
    """A scenario's timed changes of shape. Call it with a period to get the blend of shapes.

    `changes` has the name of the shape to change to, by the period in which to begin. Each change
    sets out from whatever blend the one before has reached by then, and moves no place by more than
    `speed` a period. A change in period 0 gives the first shape.

    >>> changes = ShapeChanges(Formation(2, spans=(1.0,), names=("file",)), {2: "file"}, 0.5)
    >>> [changes(period) for period in range(1, 6)]
    [(0.0,), (0.0,), (0.5,), (1.0,), (1.0,)]
    """

    def __init__(self, formation: Formation, changes: Mapping[int, str], speed: float) -> None:
        self._formation, self.speed = formation, speed
        first = formation.to_shares(changes.get(0, DEFAULT))
        #: When each change begins, and the shares that it goes from and to.
        self.periods, self.ends = [0], [(first, first)]
        for period in sorted(changes.keys() - {0}):
            self.ends.append((self(period), formation.to_shares(changes[period])))
            self.periods.append(period)

    def __call__(self, period: int) -> Value:
        """Return the share, from 0 to 1, that each shape but the default has in `period`."""
        latest = bisect_right(self.periods, period) - 1
        origin, goal = (Posture((), shares=shares) for shares in self.ends[latest])
        travelled = self.speed * (period - self.periods[latest])
        return self._formation.advance(origin, goal, travelled).shares


class TravelHeading:
    """The heading of a formation that faces along its path. Call it with a period.

    `script` is the reference that gives the path. The heading is the direction of its last move on
    the ground, and at the start that of its first. If the path may be a recording, or is coarsely
    rounded, that move is its last `TRAVEL_SPAN` metres.

    At a corner the heading turns the short way, by at most `most` radians a period. It then depends
    on all earlier periods, so a leader that joins late goes through them once.
    """

    def __init__(self, script: Reference, most: float, periods: int) -> None:
        self._jittery = script.jittery or (script.resolution or 0.0) > TRAVEL_SPAN / 1000
        self._script, self._smooth = script, script.smooth and not self._jittery
        self._most = math.inf if self._smooth else most
        trail, last = [script(0)[:2]], min(periods or SAMPLED_PERIODS, SAMPLED_PERIODS)
        moves = (self._find_direction(period, trail) for period in range(1, last + 1))
        first = next((move for move in moves if move is not None), 0.0)
        #: A period, the heading in it, the direction that it is turning to, and the trail.
        self._start = self._latest = 0, first, first, [script(0)[:2]]

    def __call__(self, period: int) -> float:
        """Return the formation's heading in `period`, in radians."""
        if not period:
            return self._start[1]
        if self._smooth and (move := self._find_direction(period, [])) is not None:
            return move
        done, heading, wanted, trail = self._latest if self._latest[0] <= period else self._start
        trail, most = trail.copy(), self._most
        for later in range(done + 1, period + 1):
            wanted = wanted if (move := self._find_direction(later, trail)) is None else move
            turn = measure_turn(heading, wanted)
            heading = wanted if abs(turn) <= most else heading + math.copysign(most, turn)
        self._latest = period, heading, wanted, trail
        return heading

    def _find_direction(self, period: int, trail: list[Value]) -> float | None:
        """Return the reference's direction of travel in `period`, in radians.

        Return None if it moved too little. A path that may be noisy is measured over several
        periods: `trail` has its recent points, and is updated in place.
        """
        here = self._script(period)[:2]
        if not self._jittery:
            return to_angle(*subtract(here, self._script(period - 1)[:2]))
        if measure_length(subtract(here, trail[-1])) < TRAVEL_SPAN / _POINTS_PER_SPAN:
            return None
        trail[:] = *trail[-2 * _POINTS_PER_SPAN :], here
        moves = (subtract(here, earlier) for earlier in reversed(trail))
        return next(
            (to_angle(*move) for move in moves if measure_length(move) >= TRAVEL_SPAN), None
        )


class Scripted(Reference):
    """A reference that adds a heading and a shape to `script`, the path of a formation's centre."""

    def __init__(
        self, script: Reference, formation: Formation, changes: ShapeChanges, periods: int
    ) -> None:
        self.script, self.noise = script, script.noise
        self._formation, self._changes, self._heading = formation, changes, None
        if formation.faces_travel:
            self._heading = TravelHeading(script, changes.speed / formation.radius, periods)

    def _compute(self, period: int) -> Value:
        heading = self._heading(period) if self._heading else 0.0
        return self._formation.to_value(
            Posture(self.script(period), heading, self._changes(period))
        )

    def _bound_speed(self, periods: int) -> float:
        return self.script.bound_speed(periods)  # of the centre; checks/paths.py has the places'
