"""Orders: where a `goal` reference is in any period.

An order names a period, the reference in that period, and the goal. So it needs no earlier order,
and all who have it compute the same bits.
"""

import math
from collections.abc import Sequence

from msrpa_ros.members.messages import Order
from msrpa_ros.protocol.values import Value, as_value


def follow(orders: Sequence[Order], period: int, speed: float) -> tuple[Value, Value]:
    """Return the reference in `period`, and its goal. Every machine rounds this arithmetic alike.

    >>> [follow([Order(7, (0.0, 0.0), (3.0, 4.0))], period, 2.5)[0] for period in (2, 8, 99)]
    [(0.0, 0.0), (1.5, 2.0), (3.0, 4.0)]
    """
    begun, origin, goal, _ = next((o for o in reversed(orders) if o.period <= period), orders[0])
    legs = [to - at for at, to in zip(origin, goal, strict=True)]
    length = math.sqrt(math.fsum(leg * leg for leg in legs))
    travelled = speed * max(period - begun, 0)
    if travelled >= length:
        return goal, goal
    return tuple(at + leg * travelled / length for at, leg in zip(origin, legs, strict=True)), goal


def sound(orders: Sequence[Order], dimension: int) -> bool:
    return all(as_value(o.origin, dimension) and as_value(o.goal, dimension) for o in orders)
