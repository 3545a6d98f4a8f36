"""Orders: where a `goal` reference is in any period.

An order names a period, the reference in that period, and the goal. So it needs no earlier order,
and all who have it compute the same bits, be the way straight or planned on the scenario's map. The
supervisor signs its last orders into each directive. Followers keep them only so that a relaunched
base station can learn them again.
"""

from collections.abc import Sequence

from msrpa_ros.members.messages import Order
from msrpa_ros.protocol.references import Steered
from msrpa_ros.protocol.values import LARGEST, Value


def follow(orders: Sequence[Order], period: int, course: Steered) -> tuple[Value, Value]:
    """Return the reference in `period`, and its goal. Unless they are `planned`, this may wait.

    >>> from msrpa_ros.protocol.formation import Formation
    >>> course = Steered((), (), 2.5, Formation(2))
    >>> [follow([Order(7, (0.0, 0.0), (3.0, 4.0))], period, course)[0] for period in (2, 8, 99)]
    [(0.0, 0.0), (1.5, 2.0), (3.0, 4.0)]
    """
    order = _in_force(orders, period)
    formation, travelled = course.formation, course.speed * max(period - order.period, 0)
    ends = formation.unpack(order.origin), formation.unpack(order.goal)
    corners = course.router.corners(*_ends(order, course)) if travelled else ()
    return formation.pack(formation.advance(*ends, travelled, corners)), order.goal


def planned(orders: Sequence[Order], course: Steered, period: int | None = None) -> bool:
    """Have the orders' routes planned. Tell whether all are, or the one that `period` needs."""
    waiting = [order for order in orders if not course.router.ready(*_ends(order, course))]
    if waiting and period is not None:
        return (order := _in_force(orders, period)) not in waiting or order.period >= period
    return not waiting


def route_of(order: Order, course: Steered) -> list[Value]:
    """Return the way of the centre, with both its ends."""
    origin, goal = _ends(order, course)
    return [origin, *course.router.corners(origin, goal), goal]


def sound(orders: Sequence[Order], size: int) -> bool:
    """Tell whether orders from another member can be computed with."""
    values = [value for order in orders for value in (order.origin, order.goal)]
    return all(len(value) == size and all(abs(x) <= LARGEST for x in value) for value in values)


def _in_force(orders: Sequence[Order], period: int) -> Order:
    return next((order for order in reversed(orders) if order.period <= period), orders[0])


def _ends(order: Order, course: Steered) -> tuple[Value, Value]:
    return order.origin[: course.formation.dimension], order.goal[: course.formation.dimension]
