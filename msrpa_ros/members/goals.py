"""What comes from outside the swarm: goals, shapes, and a leader's measurements.

Orders: where a `goal` reference is in any period.

An order names a period, the reference in that period, and the goal. So it needs no earlier order,
and all who have it compute the same bits, be the way straight or planned on the scenario's map. The
supervisor signs its last orders into each directive. Followers keep them only so that a relaunched
base station can learn them again.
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


def flaw_of(point: StampedPose, frame: str) -> str:
    """Say what is wrong with a point, and the mend. Return '' if it is sound."""
    if point.header.frame_id.lstrip("/") not in ("", frame.lstrip("/")):
        return f"in the frame {quote(point.header.frame_id)}: send it in {frame!r}"
    if not all(abs(number) <= LARGEST for number in (*point.position, *point.orientation)):
        return "that is not finite: send real coordinates"
    return ""


def format_posture(formation: Formation, posture: Posture) -> str:
    """Describe a posture for a person.

    >>> format_posture(Formation(2, 1.0, (1.0,), ("file",)), Posture((1.0, 2.5), 1.5708, (1.0,)))
    '(1, 2.5), heading 90°, shape file'
    """
    centre = f"({', '.join(f'{x:.4g}' for x in posture.centre)})"
    return ", ".join([centre, *formation.describe(posture)])


class Goals:
    """Keeps what has been asked for on `goal_pose` and `shape`, until it is taken.

    `where` tells where the reference is.
    """

    def __init__(
        self, ports: Ports, frame: str, course: Steered, where: Callable[[], Value]
    ) -> None:
        self._ports, self._frame, self._where = ports, frame, where
        self._formation, self._router = course.formation, course.router
        #: Fields of a Posture: the latest, and those whose route is being planned.
        self.wanted: dict[str, Any] = {}
        self._sought: dict[str, Any] = {}
        self._warned_of_yaw = False
        ports.subscribe(topics.GOAL_POSE, self._on_goal)
        ports.subscribe(topics.GOAL_POSE_2D, partial(self._on_goal, axes=2))
        ports.subscribe(topics.SHAPE, self._on_shape)

    @property
    def has_place(self) -> bool:
        return "centre" in self.wanted

    def put(self, goal: Value) -> None:
        self.wanted, self._sought = self._formation.unpack(goal)._asdict(), {}

    def take(self, origin: Value, otherwise: Value) -> Value | None:
        """Return the goal and forget it, if any part of it is new and its route is planned.

        A goal is taken even if another comes during its search, or a stream of them would stall.
        """
        sought = self._sought = self._sought or dict(self.wanted)
        start, goal = self._formation.unpack(origin), self._posture(sought, otherwise)
        if not (sought and self._router.ready(start.centre, goal.centre)):
            return None
        self.wanted, self._sought = {} if self.wanted == sought else self.wanted, {}
        corners = self._router.corners(start.centre, goal.centre)
        return self._formation.pack(self._formation.aim(start, goal, corners))

    def complete(self, otherwise: Value) -> Value:
        """Return the goal, with the parts that are not new as in `otherwise`."""
        return self._formation.pack(self._posture(self.wanted, otherwise))

    def _posture(self, fields: dict[str, Any], otherwise: Value) -> Posture:
        before = self._formation.unpack(otherwise)
        new = before._replace(**fields)
        return new._replace(centre=(*new.centre, *before.centre[len(new.centre) :]))

    def _on_goal(self, goal: StampedPose, axes: int = 3) -> None:
        formation = self._formation
        if flaw := flaw_of(goal, self._frame):
            self._ports.warn(f"refused a goal {flaw}")
            return
        centre = goal.position[: min(axes, formation.dimension)]
        place = format_posture(Formation(len(centre)), Posture(centre))
        if flaw := self._router.refusal(centre):
            self._ports.warn(f"refused the goal {place}, which {flaw}. The last goal stands")
            return
        if doubt := self._router.warning(self._where, centre):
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
        name, known = text.data.strip(), [DEFAULT, *self._formation.names]
        if name not in known:
            mend = suggest(name, known) if known[1:] else "add it to the scenario's `shapes`"
            self._ports.warn(f"refused the unknown shape {quote(name)}: {mend}")
            return
        self.wanted["shares"] = self._formation.shares_of(name)
        self._ports.emit(Save())
        self._ports.info(f"new shape: {name}")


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
