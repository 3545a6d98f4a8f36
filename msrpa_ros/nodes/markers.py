"""The swarm as RViz markers, all in the swarm's frame so that they need no TF.

Every marker keeps its namespace and id for the whole run. One with nothing to show is deleted.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from msrpa_ros.analysis.score import Period
from msrpa_ros.nodes.drive import Pose
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.protocol.references import Steered
from msrpa_ros.protocol.values import Value, add, padded
from msrpa_ros.report import palette
from msrpa_ros.scenario.model import FOLLOWER, Scenario
from msrpa_ros.scenario.names import AgentId

_SIZE = 0.25  # of a robot, in metres
_TRAIL, _TRAIL_STEP = 40, 0.08
_FARTHEST = 1e6  # RViz draws in float32
_GOLD: palette.Colour = (0.95, 0.75, 0.0)


class Scene:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        #: Where odometry puts each robot. An agent that has none is drawn at its setpoint.
        self.poses: dict[AgentId, Pose] = {}
        self._states: Mapping[AgentId, Value] = {a: scenario.start(a) for a in scenario.agents}
        self._reference = scenario.reference(0)
        self._reports: Mapping[AgentId, Outcome] = {}
        self._colours = dict(
            zip(scenario.roles, palette.colours(scenario.roles.values()), strict=True)
        )
        self._edges = list({frozenset(edge) for edge in scenario.graph.edges()})
        self._trails: dict[AgentId | None, deque[Any]] = {}
        self._markers: dict[tuple[str, int], Any] = {}

    def update(self, period: Period, reports: Mapping[AgentId, Outcome]) -> None:
        self._states, self._reference, self._reports = period.states, period.reference, reports

    def markers(self, stamp: Any) -> Any:
        scenario = self._scenario
        places = {agent: self._place(agent) for agent in scenario.agents}
        lies = {
            (liar, value)
            for agent, outcome in self._reports.items()
            if scenario.roles[agent] == FOLLOWER
            for liar, value in outcome.lies.items()
        }
        suspects = {liar for liar, _ in lies}
        for number, (agent, place) in enumerate(places.items()):
            self._draw_agent(number, agent, place, agent in suspects)

        ends = [places[end] for edge in self._edges for end in edge]
        self._lines("edges", 0, Marker.LINE_LIST, ends, palette.GREY, 0.008, alpha=0.35)

        claims = [(places[liar], _point(value)) for liar, value in lies if value]
        pointers = [end for pair in claims for end in pair]
        self._lines("claims", 0, Marker.SPHERE_LIST, pointers[1::2], palette.RED, _SIZE / 2)
        self._lines("claims", 1, Marker.LINE_LIST, pointers, palette.RED, 0.01, alpha=0.5)

        reference = _point(self._reference)
        self._marker("reference", 0, Marker.SPHERE, _GOLD, (_SIZE,) * 3).pose.position = reference
        self._lines("reference", 1, Marker.LINE_STRIP, self._trail(None, reference), _GOLD, 0.04)
        if isinstance(course := scenario.reference, Steered):
            flag = self._marker("reference", 2, Marker.CYLINDER, _GOLD, (0.06, 0.06, 1.0))
            flag.pose.position = _point(course.goal)

        for marker in self._markers.values():
            marker.header.stamp = stamp
        return MarkerArray(markers=list(self._markers.values()))

    def _draw_agent(self, number: int, agent: AgentId, place: Any, suspected: bool) -> None:
        colour, pose = self._colours[agent], self.poses.get(agent)
        body = self._marker("robots", number, Marker.SPHERE, colour, (_SIZE,) * 3)
        body.pose.position = place
        if pose:  # a robot has a heading
            body.type, body.scale.y, body.scale.z = Marker.CUBE, 0.7 * _SIZE, 0.5 * _SIZE
            turn = body.pose.orientation
            turn.z, turn.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)
        label = self._marker("labels", number, Marker.TEXT_VIEW_FACING, colour, (0.0, 0.0, _SIZE))
        label.text = str(agent)
        label.pose.position = Point(x=place.x, y=place.y, z=place.z + 2 * _SIZE)
        trail = self._trail(agent, place)
        self._lines("trails", number, Marker.LINE_STRIP, trail, colour, 0.025, alpha=0.7)
        disc = (2.4 * _SIZE, 2.4 * _SIZE, 0.02)
        halo = self._marker("suspects", number, Marker.CYLINDER, palette.ORANGE, disc, alpha=0.6)
        halo.pose.position, halo.action = place, Marker.ADD if suspected else Marker.DELETE

    def _place(self, agent: AgentId) -> Any:
        if pose := self.poses.get(agent):
            return _point((pose.x, pose.y))
        return _point(add(self._states[agent], self._scenario.offset(agent)))

    def _trail(self, owner: AgentId | None, place: Any) -> list[Any]:
        trail = self._trails.setdefault(owner, deque([place], maxlen=_TRAIL))
        last = trail[-1]
        if math.hypot(place.x - last.x, place.y - last.y, place.z - last.z) >= _TRAIL_STEP:
            trail.append(place)
        return list(trail) if len(trail) > 1 else []

    def _lines(
        self,
        space: str,
        number: int,
        shape: int,
        points: list[Any],
        colour: palette.Colour,
        width: float,
        alpha: float = 1.0,
    ) -> None:
        scale = (width,) * 3 if shape == Marker.SPHERE_LIST else (width, 0.0, 0.0)
        marker = self._marker(space, number, shape, colour, scale, alpha)
        marker.points, marker.action = points, Marker.ADD if points else Marker.DELETE

    def _marker(
        self,
        space: str,
        number: int,
        shape: int,
        colour: palette.Colour,
        scale: Sequence[float],
        alpha: float = 1.0,
    ) -> Any:
        """Return the marker with this namespace and id. Making one is slow, so it is kept."""
        if (space, number) not in self._markers:
            red, green, blue = colour
            marker = Marker(ns=space, id=number, type=shape)
            marker.header.frame_id = self._scenario.frame
            marker.color = ColorRGBA(r=red, g=green, b=blue, a=alpha)
            marker.scale.x, marker.scale.y, marker.scale.z = scale
            self._markers[space, number] = marker
        return self._markers[space, number]


def _point(value: Value) -> Any:
    x, y, z = (min(max(number, -_FARTHEST), _FARTHEST) for number in padded(value))
    return Point(x=x, y=y, z=z)
