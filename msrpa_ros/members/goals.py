"""Goals and shapes that a person sends, and the orders that a `goal` reference follows to them.

An order names a period, the reference in that period, and the goal. So it needs no earlier order,
and all who have it compute the same bits, be the way straight or planned on the scenario's map. The
supervisor signs its last orders into each directive. Followers keep them only so that a relaunched
base station can learn them again.

Here a `course` is a `goal` reference, which knows the formation, the speed and the router.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from msrpa_ros.errors import quote, suggest
from msrpa_ros.members import topics
from msrpa_ros.members.messages import Order, StampedPose, Text
from msrpa_ros.members.ports import Ports, Save
from msrpa_ros.protocol.formation import DEFAULT, Formation, Posture
from msrpa_ros.protocol.references import Steered
from msrpa_ros.protocol.values import LARGEST, Value


def find_flaw(point: StampedPose, frame: str) -> str:
    """Return why a goal or a measured pose cannot be used, and what to do; "" if it can.

    It cannot if it names a frame other than `frame`, or has a number that is huge or NaN.
    """
    if point.header.frame_id.lstrip("/") not in ("", frame.lstrip("/")):
        return f"in the frame {quote(point.header.frame_id)}: send it in {frame!r}"
    if not all(abs(number) <= LARGEST for number in (*point.position, *point.orientation)):
        return "that is not finite: send real coordinates"
    return ""


def format_posture(formation: Formation, posture: Posture) -> str:
    """Return a posture's centre, heading and shape as text for a person.

    >>> format_posture(Formation(2, 1.0, (1.0,), ("file",)), Posture((1.0, 2.5), 1.5708, (1.0,)))
    '(1, 2.5), heading 90°, shape file'
    """
    centre = f"({', '.join(f'{x:.4g}' for x in posture.centre)})"
    return ", ".join([centre, *formation.describe(posture)])


class Goals:
    """Keeps the goal and the shape that a person has sent, until the supervisor takes them.

    It subscribes to `goal_pose`, `goal_pose_2d` and `shape`. `locate` returns where the reference
    is now.
    """

    def __init__(
        self, ports: Ports, frame: str, course: Steered, locate: Callable[[], Value]
    ) -> None:
        self._ports, self._frame, self._locate = ports, frame, locate
        self._formation, self._router = course.formation, course.router
        #: The fields of a Posture that have been asked for and not yet taken, by name.
        self.wanted: dict[str, Any] = {}
        #: The fields of the goal whose route is being planned.
        self._sought: dict[str, Any] = {}
        self._warned_of_yaw = False
        ports.subscribe(topics.GOAL_POSE, self._on_goal)
        ports.subscribe(topics.GOAL_POSE_2D, partial(self._on_goal, axes=2))
        ports.subscribe(topics.SHAPE, self._on_shape)

    @property
    def has_place(self) -> bool:
        """Whether a person has sent a goal position that is not yet in an order.

        A change of shape alone does not count.
        """
        return "centre" in self.wanted

    def put(self, goal: Value) -> None:
        """Make `goal` the one that waits to become an order, in place of any other.

        `goal` has a centre, a heading and a shape, in the form that `Formation.pack` gives.
        """
        self.wanted, self._sought = self._formation.unpack(goal)._asdict(), {}

    def take(self, origin: Value, otherwise: Value) -> Value | None:
        """Return the goal that a person has sent, and forget it, once its route is planned.

        Return None until then, or if there is no goal. The route begins at `origin`. Any centre,
        heading or shape that nobody has asked for comes from `otherwise`. All three are postures in
        the form that `Formation.pack` gives.

        A goal is returned even if a newer one came while its route was planned, since a stream of
        goals would otherwise stall the swarm.
        """
        sought = self._sought = self._sought or dict(self.wanted)
        start, goal = self._formation.unpack(origin), self._fill_in(sought, otherwise)
        if not (sought and self._router.ready(start.centre, goal.centre)):
            return None
        self.wanted, self._sought = {} if self.wanted == sought else self.wanted, {}
        corners = self._router.find_corners(start.centre, goal.centre)
        return self._formation.pack(self._formation.aim(start, goal, corners))

    def complete(self, otherwise: Value) -> Value:
        """Return the goal that a person has sent, as a whole posture, without forgetting it.

        Any centre, heading or shape that nobody has asked for comes from `otherwise`. Both are in
        the form that `Formation.pack` gives.
        """
        return self._formation.pack(self._fill_in(self.wanted, otherwise))

    def _fill_in(self, fields: dict[str, Any], otherwise: Value) -> Posture:
        """Return a `Posture` that has the given `fields`, and takes the rest from `otherwise`.

        `otherwise` is a posture in the form that `Formation.pack` gives. If the new centre lacks a
        coordinate, such as the height, that stays as in `otherwise`.
        """
        before = self._formation.unpack(otherwise)
        new = before._replace(**fields)
        return new._replace(centre=(*new.centre, *before.centre[len(new.centre) :]))

    def _on_goal(self, goal: StampedPose, axes: int = 3) -> None:
        """Keep a goal that a person has sent, or refuse it with a warning if it is unusable.

        Only its first `axes` coordinates are kept, and its yaw if the formation turns to goals.
        """
        formation = self._formation
        if flaw := find_flaw(goal, self._frame):
            self._ports.warn(f"refused a goal {flaw}")
            return
        centre = goal.position[: min(axes, formation.dimension)]
        place = format_posture(Formation(len(centre)), Posture(centre))
        if flaw := self._router.find_refusal(centre):
            self._ports.warn(f"refused the goal {place}, which {flaw}. The last goal stands")
            return
        if doubt := self._router.find_warning(self._locate, centre):
            self._ports.warn(f"the goal {place} {doubt}")
        self.wanted["centre"] = (*centre, *self.wanted.get("centre", ())[len(centre) :])
        said = Formation(formation.dimension)  # only what this goal has set
        if formation.takes_yaw:
            if goal.yaw is None:
                self._ports.warn("the goal has no yaw, so the heading stays: give an orientation")
            else:
                self.wanted["heading"], said = goal.yaw, replace(said, radius=formation.radius)
        elif goal.yaw and not self._warned_of_yaw:
            self._warned_of_yaw = True
            self._ports.warn(
                f"a goal's yaw is ignored, since `heading` is "
                f"{'travel' if formation.faces_travel else 'fixed'}: "
                "write `heading: goal` in the scenario to have the formation turn to it"
            )
        self._ports.emit(Save())
        self._ports.info(f"new goal: {format_posture(said, Posture(centre, goal.yaw or 0.0))}")

    def _on_shape(self, text: Text) -> None:
        """Keep the shape that `text` names, or refuse it with a warning if it is unknown."""
        name, known = text.data.strip(), [DEFAULT, *self._formation.names]
        if name not in known:
            advice = suggest(name, known) if known[1:] else "add it to the scenario's `shapes`"
            self._ports.warn(f"refused the unknown shape {quote(name)}: {advice}")
            return
        self.wanted["shares"] = self._formation.to_shares(name)
        self._ports.emit(Save())
        self._ports.info(f"new shape: {name}")


def follow_orders(orders: Sequence[Order], period: int, course: Steered) -> tuple[Value, Value]:
    """Return where `orders` put the reference in `period`, and the goal that it heads for.

    Both are postures in the form that `Formation.pack` gives. `course` is the steered reference,
    which has the formation, the speed and the router. This may wait for a search of the map, unless
    the routes have been planned.

    >>> from msrpa_ros.protocol.formation import Formation
    >>> course = Steered((), (), 2.5, Formation(2))
    >>> orders = [Order(7, (0.0, 0.0), (3.0, 4.0))]
    >>> [follow_orders(orders, period, course)[0] for period in (2, 8, 99)]
    [(0.0, 0.0), (1.5, 2.0), (3.0, 4.0)]
    """
    order = _find_in_force(orders, period)
    formation, travelled = course.formation, course.speed * max(period - order.period, 0)
    ends = formation.unpack(order.origin), formation.unpack(order.goal)
    corners = course.router.find_corners(*_get_centres(order, course)) if travelled else ()
    return formation.pack(formation.advance(*ends, travelled, corners)), order.goal


def plan_routes(orders: Sequence[Order], course: Steered, period: int | None = None) -> bool:
    """Start planning the route of each order, and tell whether all those routes are ready.

    `course` is the steered reference, whose router does the planning. With a `period`, tell only
    whether the route that is needed in that period is ready.
    """
    waiting = [order for order in orders if not course.router.ready(*_get_centres(order, course))]
    if waiting and period is not None:
        return (order := _find_in_force(orders, period)) not in waiting or order.period >= period
    return not waiting


def find_route(order: Order, course: Steered) -> list[Value]:
    """Return the points that the formation's centre passes, from an order's origin to its goal."""
    origin, goal = _get_centres(order, course)
    return [origin, *course.router.find_corners(origin, goal), goal]


def are_valid(orders: Sequence[Order], size: int) -> bool:
    """Tell whether each order's origin and goal have `size` numbers, none huge or NaN."""
    values = [value for order in orders for value in (order.origin, order.goal)]
    return all(len(value) == size and all(abs(x) <= LARGEST for x in value) for value in values)


def _find_in_force(orders: Sequence[Order], period: int) -> Order:
    """Return the last order that has begun by `period`, or the first order if none has."""
    return next((order for order in reversed(orders) if order.period <= period), orders[0])


def _get_centres(order: Order, course: Steered) -> tuple[Value, Value]:
    """Return the formation's centre at an order's origin and at its goal."""
    return order.origin[: course.formation.dimension], order.goal[: course.formation.dimension]
