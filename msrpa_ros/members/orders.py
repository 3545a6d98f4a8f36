"""Orders: where a `goal` reference is in any period.

An order names a period, the reference in that period, and the goal. So it needs no earlier order,
and all who have it compute the same bits. The supervisor signs its last orders into each
directive. Followers keep them only so that a relaunched base station can learn them again.
"""

from collections.abc import Sequence

from msrpa_ros.members.messages import Order
from msrpa_ros.protocol.references import Steered
from msrpa_ros.protocol.values import LARGEST, Value


def follow(orders: Sequence[Order], period: int, course: Steered) -> tuple[Value, Value]:
    """Return the reference in `period`, and its goal.

    >>> from msrpa_ros.protocol.formation import Formation
    >>> course = Steered((), (), 2.5, Formation(2))
    >>> [follow([Order(7, (0.0, 0.0), (3.0, 4.0))], period, course)[0] for period in (2, 8, 99)]
    [(0.0, 0.0), (1.5, 2.0), (3.0, 4.0)]
    """
    begun, origin, goal, _ = next((o for o in reversed(orders) if o.period <= period), orders[0])
    formation, travelled = course.formation, course.speed * max(period - begun, 0)
    posture = formation.advance(formation.unpack(origin), formation.unpack(goal), travelled)
    return formation.pack(posture), goal


def sound(orders: Sequence[Order], size: int) -> bool:
    """Tell whether orders from another member can be computed with."""
    values = [value for order in orders for value in (order.origin, order.goal)]
    return all(len(value) == size and all(abs(x) <= LARGEST for x in value) for value in values)
