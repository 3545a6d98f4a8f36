"""Points that come from outside the swarm: the operator's goals, and a leader's measurements."""

from msrpa_ros.errors import shown
from msrpa_ros.members import topics
from msrpa_ros.members.messages import Point
from msrpa_ros.members.ports import Ports
from msrpa_ros.protocol.values import Value

#: As for any number in a scenario: sums and squares must stay finite.
_LARGEST = 1e100


def flaw_of(point: Point, frame: str) -> str:
    """Say what is wrong with a point, and the mend. Return '' if it is sound."""
    if point.header.frame_id.lstrip("/") not in ("", frame.lstrip("/")):
        return f"in the frame {shown(point.header.frame_id)}: send it in {frame!r}"
    if not all(abs(number) <= _LARGEST for number in (*point.position, *point.orientation)):
        return "that is not finite: send real coordinates"
    return ""


def spelt(point: Value) -> str:
    return f"({', '.join(f'{x:.4g}' for x in point)})"


class Goals:
    """Keeps the last sound goal from `goal_pose` until it is taken."""

    def __init__(self, ports: Ports, frame: str, dimension: int) -> None:
        self._ports, self._frame, self._dimension = ports, frame, dimension
        self._goal: Value | None = None
        ports.subscribe(topics.GOAL_POSE, self._on_goal)

    def put(self, goal: Value) -> None:
        self._goal = goal

    def take(self) -> Value | None:
        goal, self._goal = self._goal, None
        return goal

    def _on_goal(self, goal: Point) -> None:
        if flaw := flaw_of(goal, self._frame):
            self._ports.warn(f"refused a goal {flaw}")
        else:
            self._goal = goal.position[: self._dimension]
            self._ports.info(f"new goal: {spelt(self._goal)}")
