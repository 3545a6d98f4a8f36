"""Arithmetic on values: the tuples of finite floats that states and references are.

Values are compared exactly, with ==.
"""

import math
from collections.abc import Iterable, Sequence
from statistics import median_low

Value = tuple[float, ...]

#: The most coordinates of a point. A value may be longer: see formation.py.
MAX_DIMENSION = 3
#: The most numbers that a message has room for.
MAX_SIZE = 16
#: The largest coordinate that input, such as a scenario, may have. Sums and squares stay finite.
LARGEST = 1e100


def as_value(numbers: Sequence[float], dimension: int) -> Value | None:
    """Return `numbers` as a value, or None if they are too few, too many or not finite.

    >>> as_value([-0.0, 2], 2), as_value([math.nan], 1)
    ((0.0, 2.0), None)
    """
    if len(numbers) != dimension or not all(map(math.isfinite, numbers)):
        return None
    if type(numbers) is tuple and all(numbers):
        return numbers
    return tuple([number + 0.0 for number in numbers])  # adding zero turns -0.0 into 0.0


def to_floats(numbers: float | Iterable[float]) -> Value:
    """Return a number, or any collection of numbers, as a tuple of floats."""
    if isinstance(numbers, Iterable):
        return tuple(map(float, numbers))
    return (float(numbers),)


def add(a: Value, b: Value) -> Value:
    """Return the sum of two values of equal size, coordinate by coordinate."""
    return tuple([x + y for x, y in zip(a, b, strict=True)])


def subtract(a: Value, b: Value) -> Value:
    """Return `a` minus `b`, coordinate by coordinate."""
    return tuple([x - y for x, y in zip(a, b, strict=True)])


def measure_length(move: Value) -> float:
    """Return a vector's Euclidean length. Unlike `math.hypot`, every machine rounds this alike."""
    return math.sqrt(math.fsum(part * part for part in move))


def interpolate(start: Value, move: Value, travelled: float, whole: float) -> Value:
    """Return `start` plus the fraction `travelled / whole` of the vector `move`."""
    return tuple([at + part * travelled / whole for at, part in zip(start, move, strict=True)])


def pad(value: Sequence[float], dimension: int = MAX_DIMENSION) -> Value:
    """Return `value` with zeros appended, up to `dimension` coordinates."""
    return (*value, *[0.0] * (dimension - len(value)))


def is_within(a: Value, b: Value, tolerance: float | None) -> bool:
    """Tell whether `a` and `b` differ by at most `tolerance` in each coordinate.

    Without a tolerance they must be equal.

    >>> is_within((0.1, 1.0), (0.4, 1.0), 0.3), is_within((0.1,), (0.5,), 0.3)
    (True, False)
    >>> is_within((), (0.5,), 9)
    False
    """
    if not tolerance or len(a) != len(b):
        return a == b
    # The slack is for rounding: 0.4 - 0.1 is more than 0.3.
    return all(abs(x - y) <= tolerance + 4 * math.ulp(y) for x, y in zip(a, b, strict=True))


def find_median(values: Iterable[Value]) -> Value:
    """Return the value whose every coordinate is the lower median of that coordinate in `values`.

    >>> find_median([(1.0, 9.0), (2.0, 5.0), (3.0, 7.0), (4.0, 6.0)])
    (2.0, 6.0)
    """
    return tuple(map(median_low, zip(*values, strict=True)))


def approach(state: Value, target: Value, bound: float | None) -> Value:
    """Return the point reached by moving from `state` toward `target` by at most `bound`.

    A `bound` of None is no limit.

    A target within reach is assigned, because `x + (c - x)` is often not `c` in floats.

    >>> approach((0.0, 0.0), (6.0, 8.0), 5.0), approach((0.1,), (0.3,), 5.0)
    ((3.0, 4.0), (0.3,))
    """
    distance = math.dist(state, target)
    if bound is None or distance <= bound:
        return target
    reach, margin = bound, math.ulp(bound)
    while reach > 0:
        moved = tuple([x + (c - x) * reach / distance for x, c in zip(state, target, strict=True)])
        if math.dist(state, moved) <= bound:
            return moved
        reach, margin = bound - margin, 2 * margin  # rounding made the move a hair too long
    return state
