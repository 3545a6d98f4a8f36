"""Reference signals: the paper's f_r, a value for each period. Speeds are per period.

How the centre of a formation gets to a goal. robots/routers.py has those that use a map.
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
from msrpa_ros.protocol.values import MAX_DIMENSION, Value, approach, as_value, floats


class Router:
    """Takes any goal, and goes straight to it."""

    #: Whether a route takes a search.
    plans = False

    def refusal(self, goal: Value) -> str:
        """Say why the centre cannot go to `goal`, and what to do. Return "" if it can."""
        return ""

    def warning(self, origin: Callable[[], Value], goal: Value) -> str:
        """Say what may go wrong on the way to `goal`. `origin()` is where the centre is."""
        return ""

    def ready(self, origin: Value, goal: Value) -> bool:
        """Tell whether `corners` would answer at once. If not, begin the search it needs."""
        return True

    def corners(self, origin: Value, goal: Value) -> tuple[Value, ...]:
        """Return where the way bends. Every host gets the same bits."""
        return ()


#: How many periods of a user's function are examined for a run without end.
SAMPLED_PERIODS = 10_000


class Reference(ABC):
    """What the leaders follow."""

    #: If set, every coordinate is rounded to a multiple of this, so that leaders whose maths
    #: libraries differ in the last bit still agree.
    resolution: float | None = None
    #: If set, each leader adds an error of its own within ± this: see `Blurred`.
    noise: float | None = None
    #: Whether its path has no corners.
    smooth = False
    #: Whether its path may be a recording, whose single moves then say little of its direction.
    jittery = False

    def __call__(self, period: int) -> Value:
        value, unit = self._at(period), self.resolution
        return tuple([(round(x / unit) * unit if unit else x) + 0.0 for x in value])

    def top_speed(self, periods: int) -> float:
        """Bound the length of any move within `periods` (0: ever)."""
        rounding = (self.resolution or 0.0) * math.sqrt(len(self(0)))
        return self._top_speed(periods) + rounding

    @abstractmethod
    def _at(self, period: int) -> Value: ...

    def _top_speed(self, periods: int) -> float:
        path = map(self._at, range((periods or SAMPLED_PERIODS) + 1))
        return max(math.dist(a, b) for a, b in pairwise(path))


@dataclass
class Sine(Reference):
    """The paper's reference: amplitude * sin(omega * period)."""

    amplitude: Value
    omega: float

    def _at(self, period: int) -> Value:
        return tuple(a * math.sin(self.omega * period) for a in self.amplitude)

    def _top_speed(self, periods: int) -> float:
        return _chord(math.hypot(*self.amplitude), self.omega)


@dataclass
class Circle(Reference):
    """A level circle. In 3D it also rises and falls by `rise`, twice a lap."""

    radius: float
    omega: float
    center: Value
    rise: float = 0.0
    smooth = True

    def _at(self, period: int) -> Value:
        angle = self.omega * period
        shape = (*self._ground_track(angle), self.rise * math.sin(2 * angle))
        return tuple(c + x for c, x in zip(self.center, shape, strict=False))

    def _ground_track(self, angle: float) -> Value:
        return (self.radius * math.cos(angle), self.radius * math.sin(angle))

    def _top_speed(self, periods: int) -> float:
        return math.hypot(_chord(self.radius, self.omega), _chord(self.rise, 2 * self.omega))


class FigureEight(Circle):
    """A figure eight that reaches `radius` along x, and half of that along y."""

    def _ground_track(self, angle: float) -> Value:
        return (self.radius * math.sin(angle), self.radius / 2 * math.sin(2 * angle))

    def _top_speed(self, periods: int) -> float:
        return math.hypot(super()._top_speed(periods), _chord(self.radius / 2, 2 * self.omega))


@dataclass
class Samples(Reference):
    """One given value for each period; the last is held."""

    values: Sequence[Value]
    jittery = True

    def _at(self, period: int) -> Value:
        return self.values[min(period, len(self.values) - 1)]

    def _top_speed(self, periods: int) -> float:
        return super()._top_speed(min(periods or len(self.values), len(self.values)))


class Waypoints(Reference):
    """Straight lines through `points` at `speed`; then it stops, or with `loop` goes round.

    >>> path = Waypoints([(0.0, 0.0), (1.0, 0.0), (1.0, 1.0)], speed=0.75)
    >>> [path(period) for period in range(4)]
    [(0.0, 0.0), (0.75, 0.0), (1.0, 0.5), (1.0, 1.0)]
    """

    def __init__(self, points: Sequence[Value], speed: float, loop: bool = False) -> None:
        self.points = [*points, points[0]] if loop else list(points)
        legs = [self._measure(start, end) for start, end in pairwise(self.points)]
        self._marks, self.speed, self.loop = [0.0, *accumulate(legs)], speed, loop
        self.jittery = any(0 < leg < TRAVEL_SPAN for leg in legs)

    def _measure(self, start: Value, end: Value) -> float:
        return math.dist(start, end)

    def _along(self, start: Value, end: Value, travelled: float) -> Value:
        return approach(start, end, travelled)

    def _at(self, period: int) -> Value:
        travelled, length = self.speed * period, self._marks[-1]
        if self.loop and length:
            travelled %= length
        if travelled >= length:
            return self.points[-1]
        leg = bisect_right(self._marks, travelled) - 1
        return self._along(self.points[leg], self.points[leg + 1], travelled - self._marks[leg])

    def _top_speed(self, periods: int) -> float:
        return min(self.speed, self._marks[-1])


class Function(Reference):
    """A user's function from the period to a number, or to a list of two or three."""

    jittery = True

    def __init__(self, function: Callable[[int], Any]) -> None:
        self._function = function
        self._dimension = min(len(self._call(0)), MAX_DIMENSION) or 1

    def _at(self, period: int) -> Value:
        result = self._call(period)
        value = as_value(result, self._dimension)
        if value is None:
            raise RunError(
                f"the reference function gave {quote(result)} for period {period}: "
                "return one to three finite numbers, as many each time"
            )
        return value

    def _call(self, period: int) -> Value:
        with blame_user_code("the reference function"):
            return floats(self._function(period))


@dataclass
class Steered(Reference):
    """A reference that an operator steers. It is wherever it was last moved to.

    The driver sets `position` before each period, as the clock or the operator's orders say. It and
    the `goal` are postures, as `Formation.pack` gives them.
    """

    position: Value
    goal: Value
    speed: float
    formation: Formation
    router: Router = field(default_factory=Router)

    def _at(self, period: int) -> Value:
        return self.formation.value(self.formation.unpack(self.position))

    def _top_speed(self, periods: int) -> float:
        return self.speed


@dataclass
class Sensed(Reference):
    """A target that each leader measures for itself. It is wherever it was last seen.

    The driver sets `position` and `heading` before a period, and keeps the leader silent if its
    newest measurement is older than `timeout` seconds.
    """

    position: Value
    formation: Formation
    timeout: float = 1.0
    heading: float = 0.0
    #: Gives the shares of the further shapes in a period, if there are any.
    shares: Callable[[int], Value] | None = None

    def _at(self, period: int) -> Value:
        shares = self.shares(period) if self.shares else ()
        return self.formation.value(Posture(self.position, self.heading, shares))

    def _top_speed(self, periods: int) -> float:
        return 0.0  # nobody knows; `check` says what speed the followers can keep up with


@dataclass
class Blurred(Reference):
    """A script as one leader measures it. The error depends on the seed and the period alone."""

    script: Reference
    error: float
    seed: str
    #: How many of a value's numbers have the error. The shape is not measured.
    measured: int

    def _at(self, period: int) -> Value:
        error = self.error if period else 0.0  # all leaders start where the script does
        draw = random.Random(f"{self.seed} {period}").uniform
        value, measured = self.script(period), self.measured
        return (*[x + draw(-error, error) for x in value[:measured]], *value[measured:])


def _chord(radius: float, angle: float) -> float:
    return abs(2 * radius * math.sin(angle / 2))
