"""Cosine, sine and arc tangent that every machine rounds alike.

Leaders must agree bit for bit, and `math.cos` differs between maths libraries. IEEE 754 fixes the
result of the four basic operations, the square root and the remainder, so these use nothing else.
"""

import math

#: A right angle, in radians.
_QUARTER_TURN = math.pi / 2


def to_cos_sin(angle: float) -> tuple[float, float]:
    """Return the cosine and the sine of an angle in radians, rounded alike on every machine.

    >>> to_cos_sin(math.pi / 2), to_cos_sin(-math.pi)
    ((0.0, 1.0), (-1.0, 0.0))
    """
    angle = math.remainder(angle, math.tau)
    quarters = round(angle / _QUARTER_TURN)
    rest = angle - quarters * _QUARTER_TURN
    cos = sin = 1.0
    for n in range(18, 0, -2):  # Taylor's series, from its last term
        cos, sin = 1 - cos * rest * rest / (n * (n - 1)), 1 - sin * rest * rest / (n * (n + 1))
    sin *= rest
    for _ in range(quarters % 4):
        cos, sin = -sin, cos
    return cos + 0.0, sin + 0.0


def to_angle(x: float, y: float) -> float | None:
    """Return the angle in radians from the x axis to (x, y), or None if that is the origin.

    >>> to_angle(0, -2) == -math.pi / 2, to_angle(0, 0)
    (True, None)
    """
    if not (scale := max(abs(x), abs(y))):
        return None
    x, y = x / scale, y / scale
    length, angle = math.sqrt(x * x + y * y), 0.0 if x >= 0 else math.copysign(math.pi, y)
    for _ in range(5):  # adding the sine of the error leaves a sixth of its cube
        cos, sin = to_cos_sin(angle)
        angle += (y * cos - x * sin) / length
    return angle


def measure_turn(start: float, end: float) -> float:
    """Return the angle, from -π to π, by which to turn from the heading `start` to `end`."""
    return math.remainder(end - start, math.tau)
