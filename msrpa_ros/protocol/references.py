"""References, which are what the leaders follow: the paper's f_r, a value for each period.

Speeds here are distances per period. A reference is scripted (a function of the period alone),
steered to goals, or sensed. A `Router` finds the way to a goal, and robots/routers.py has the
routers that use a map.
"""

import math
import random
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any

from msrpa_ros.errors import RunError, blame_user_code, quote
from msrpa_ros.protocol.formation import TRAVEL_SPAN, Formation, Posture
from msrpa_ros.protocol.values import MAX_DIMENSION, Value, approach, as_value, to_floats

#: How many periods of a path are examined for a run without an end.
SAMPLED_PERIODS = 10_000


class Router:
    """Finds the way of a formation's centre to a goal. This base class always goes straight."""

    #: Whether finding a route takes a search.
    plans = False

    def find_refusal(self, goal: Value) -> str:
        """Return why the formation's centre cannot go to `goal` and what to do; "" if it can."""
        return ""

    def find_warning(self, origin: Callable[[], Value], goal: Value) -> str:
        """Return a warning of what may go wrong on the formation's way to `goal`; "" for none.

        Calling `origin` gives the point where the formation's centre is now.
        """
        return ""

    def ready(self, origin: Value, goal: Value) -> bool:
        """Tell whether the route from `origin` to `goal` is known without waiting for a search.

        If it is not, a router that uses a map begins that search.
        """
        return True

    def find_corners(self, origin: Value, goal: Value) -> tuple[Value, ...]:
        """Return the points at which the way from `origin` to `goal` bends, alike on every host."""
        return ()


class Reference(ABC):
    """The base class of what leaders follow. Call one with a period to get that period's value."""

    #: If set, every coordinate is rounded to a multiple of this, so that leaders whose maths
    #: libraries differ in the last bit still agree.
    resolution: float | None = None
    #: If set, the largest error that each leader adds to a coordinate: see `Blurred`.
    noise: float | None = None
    #: Whether the path has no corners.
    smooth = False
    #: Whether the path may be a recording, whose single moves then say little of its direction.
    jittery = False

    def __call__(self, period: int) -> Value:
        """Return the reference's value in `period`, with no -0.0 in it.

        If `resolution` is set, each coordinate is rounded to a multiple of it.
        """
        value, unit = self._compute(period), self.resolution
        return tuple([(round(x / unit) * unit if unit else x) + 0.0 for x in value])

    def bound_speed(self, periods: int) -> float:
        """Return an upper bound on how far the reference moves in one period.

        `periods` is the length of the run, or 0 for a run without an end.
        """
        rounding = (self.resolution or 0.0) * math.sqrt(len(self(0)))
        return self._bound_speed(periods) + rounding

    @abstractmethod
    def _compute(self, period: int) -> Value:
        """Return the reference's value in `period`, before it is rounded to any `resolution`."""

    def _bound_speed(self, periods: int) -> float:
        """Return the longest move of the unrounded reference in one period.

        `periods` is the length of the run, or 0 for no end. By default the path is sampled.
        """
        path = map(self._compute, range((periods or SAMPLED_PERIODS) + 1))
        return max(math.dist(a, b) for a, b in pairwise(path))


@dataclass
class Sine(Reference):
    """The paper's reference: amplitude * sin(omega * period)."""

    amplitude: Value
    omega: float

    def _compute(self, period: int) -> Value:
        return tuple(a * math.sin(self.omega * period) for a in self.amplitude)

    def _bound_speed(self, periods: int) -> float:
        return _to_chord(math.hypot(*self.amplitude), self.omega)


@dataclass
class Circle(Reference):
    """A reference that goes round a level circle, by `omega` radians a period.

    In 3D it also rises and falls by `rise`, twice a lap.
    """

    radius: float
    omega: float
    center: Value
    rise: float = 0.0
    smooth = True

    def _compute(self, period: int) -> Value:
        angle = self.omega * period
        shape = (*self._locate_on_ground(angle), self.rise * math.sin(2 * angle))
        return tuple(c + x for c, x in zip(self.center, shape, strict=False))

    def _locate_on_ground(self, angle: float) -> Value:
        """Return the path's x and y relative to its centre, at `angle` radians into a lap."""
        return (self.radius * math.cos(angle), self.radius * math.sin(angle))

    def _bound_speed(self, periods: int) -> float:
        return math.hypot(_to_chord(self.radius, self.omega), _to_chord(self.rise, 2 * self.omega))


class FigureEight(Circle):
    """A reference on a figure eight that reaches `radius` along x, and half of that along y."""

    def _locate_on_ground(self, angle: float) -> Value:
        return (self.radius * math.sin(angle), self.radius / 2 * math.sin(2 * angle))

    def _bound_speed(self, periods: int) -> float:
        return math.hypot(super()._bound_speed(periods), _to_chord(self.radius / 2, 2 * self.omega))


@dataclass
class Samples(Reference):
    """A reference that takes one of `values` for each period, and then stays at the last."""

    values: Sequence[Value]
    jittery = True

    def _compute(self, period: int) -> Value:
        return self.values[min(period, len(self.values) - 1)]

    def _bound_speed(self, periods: int) -> float:
        return super()._bound_speed(min(periods or len(self.values), len(self.values)))


class Waypoints(Reference):
    """A reference that moves along straight lines through `points`, by `speed` a period.

    It stops at the last point, or with `loop` returns to the first and goes round again.

    >>> path = Waypoints([(0.0, 0.0), (1.0, 0.0), (1.0, 1.0)], speed=0.75)
    >>> [path(period) for period in range(4)]
    [(0.0, 0.0), (0.75, 0.0), (1.0, 0.5), (1.0, 1.0)]
    """

    def __init__(self, points: Sequence[Value], speed: float, loop: bool = False) -> None:
        self.points = [*points, points[0]] if loop else list(points)
        legs = [self._measure(start, end) for start, end in pairwise(self.points)]
        # `_marks` has the distance along the path to each point.
        self._marks, self.speed, self.loop = [0.0, *accumulate(legs)], speed, loop
        self.jittery = any(0 < leg < TRAVEL_SPAN for leg in legs)

    def _measure(self, start: Value, end: Value) -> float:
        """Return the length of the leg from `start` to `end`."""
        return math.dist(start, end)

    def _move_along(self, start: Value, end: Value, travelled: float) -> Value:
        """Return the point at the distance `travelled` along the leg from `start` to `end`."""
        return approach(start, end, travelled)

    def _compute(self, period: int) -> Value:
        travelled, length = self.speed * period, self._marks[-1]
        if self.loop and length:
            travelled %= length
        if travelled >= length:
            return self.points[-1]
        leg = bisect_right(self._marks, travelled) - 1
        return self._move_along(
            self.points[leg], self.points[leg + 1], travelled - self._marks[leg]
        )

    def _bound_speed(self, periods: int) -> float:
        return min(self.speed, self._marks[-1])


class Function(Reference):
    """A reference given by a user's function from the period to one, two or three numbers."""

    jittery = True

    def __init__(self, function: Callable[[int], Any]) -> None:
        self._function = function
        self._dimension = min(len(self._call(0)), MAX_DIMENSION) or 1

    def _compute(self, period: int) -> Value:
        result = self._call(period)
        value = as_value(result, self._dimension)
        if value is None:
            raise RunError(
                f"the reference function gave {quote(result)} for period {period}: "
                "return one to three finite numbers, as many each time"
            )
        return value

    def _call(self, period: int) -> Value:
        """Return the user's function's result as floats. Raise RunError if the function fails."""
        with blame_user_code("the reference function"):
            return to_floats(self._function(period))


@dataclass
class Steered(Reference):
    """A reference that users steer by sending goals. Its value comes from its `position` alone.

    The leader's node or the simulator sets `position` before each period, from the clock node's
    ticks or the operator's orders. Both `position` and `goal` are postures, in the form that
    `Formation.pack` gives.
    """

    position: Value
    goal: Value
    speed: float
    formation: Formation
    router: Router = field(default_factory=Router)

    def _compute(self, period: int) -> Value:
        return self.formation.to_value(self.formation.unpack(self.position))

    def _bound_speed(self, periods: int) -> float:
        return self.speed


@dataclass
class Sensed(Reference):
    """A reference that stands where a leader last measured a target.

    The leader's node sets `position` and `heading` before a period, and keeps the leader silent if
    its newest measurement is older than `timeout` seconds.
    """

    position: Value
    formation: Formation
    timeout: float = 1.0
    heading: float = 0.0
    #: Gives the shares of the further shapes in a period, if there are any.
    shares: Callable[[int], Value] | None = None

    def _compute(self, period: int) -> Value:
        shares = self.shares(period) if self.shares else ()
        return self.formation.to_value(Posture(self.position, self.heading, shares))

    def _bound_speed(self, periods: int) -> float:
        return 0.0  # nobody knows; `check` says what speed the followers can keep up with


@dataclass
class Blurred(Reference):
    """A scripted reference as one leader measures it, off by up to `error` in each coordinate.

    The error depends on the seed and the period alone.
    """

    script: Reference
    error: float
    seed: str
    #: How many of a value's numbers have the error. The shape is not measured.
    measured: int

    def _compute(self, period: int) -> Value:
        error = self.error if period else 0.0  # all leaders start where the script does
        draw = random.Random(f"{self.seed} {period}").uniform
        value, measured = self.script(period), self.measured
        return (*[x + draw(-error, error) for x in value[:measured]], *value[measured:])


def _to_chord(radius: float, angle: float) -> float:
    """Return the distance between two points that are `angle` radians apart on a circle."""
    return abs(2 * radius * math.sin(angle / 2))
