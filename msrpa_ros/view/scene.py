"""The swarm as plain shapes in its own frame. RViz and the browser draw the same ones.

Every shape keeps its layer and number for the whole run. One with nothing to show has no points.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from msrpa_ros.analysis.score import Period
from msrpa_ros.errors import listed
from msrpa_ros.formats.agent_ids import AgentId
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.protocol.formation import Posture
from msrpa_ros.protocol.references import Steered
from msrpa_ros.protocol.values import Value, add, padded
from msrpa_ros.results import palette
from msrpa_ros.results.palette import GOLD, GREY, ORANGE, RED, WHITE, Colour
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.view.votes import tally

#: These stand at their one point. The others have a point for each ball, or for each end or bend.
BALL, CYLINDER, TEXT = SOLIDS = "ball", "cylinder", "text"
BALLS, SEGMENTS, PATH = "balls", "segments", "path"
#: The layer and number of the reference's ball, the goal's flag, the heading's arrow, and the
#: words for the heading and the shape.
REFERENCE, GOAL, HEADING, POSTURE = (("reference", number) for number in (0, 2, 4, 5))

_TRAIL, _TRAIL_STEP = 40, 0.08
_FARTHEST = 1e6  # viewers draw in float32
_LOOK_AHEAD = 200  # periods


class Shape(NamedTuple):
    layer: str
    number: int
    kind: str
    points: tuple[Value, ...]
    colour: Colour
    #: Across a ball, cylinder or line, in metres.
    width: float
    #: Of a cylinder or a text.
    height: float = 0.0
    alpha: float = 1.0
    yaw: float = 0.0
    text: str = ""


class Scene:
    """Without `signed` lies, an accusation is its accuser's word, so the accusers are shown."""

    def __init__(self, scenario: Scenario, signed: bool) -> None:
        self._scenario, self._signed = scenario, signed
        self._size = 2 * scenario.robots.radius
        starts = {agent: scenario.start(agent) for agent in scenario.agents}
        self._period = Period(0, starts, scenario.reference(0), 0.0, 0)
        self._reports: Mapping[AgentId, Outcome] = {}
        self._colours = dict(
            zip(scenario.roles, palette.colours(scenario.roles.values()), strict=True)
        )
        self._edges = list({frozenset(edge) for edge in scenario.graph.edges()})
        self._lanes = _lanes(scenario)
        self._trails: dict[AgentId | None, deque[Value]] = {}

    def update(self, period: Period, reports: Mapping[AgentId, Outcome]) -> None:
        self._period, self._reports = period, reports

    def shapes(self, poses: Mapping[AgentId, Pose]) -> list[Shape]:
        """Draw the present. An agent that is not in `poses` is drawn at its setpoint."""
        scenario = self._scenario
        places = {
            agent: _point(poses[agent][:2])
            if agent in poses
            else self._in_lane(agent, scenario.setpoint(agent, state))
            for agent, state in self._period.states.items()
        }
        ends = tuple(places[end] for edge in self._edges for end in edge)
        return [
            *self._agents(places, poses),
            Shape("edges", 0, SEGMENTS, ends, GREY, 0.008, alpha=0.35),
            *self._lies(places),
            *self._course(),
            *self._obstacles(),
        ]

    def _in_lane(self, agent: AgentId, place: Value) -> Value:
        return _point((*place, self._lanes[agent]) if self._lanes else place)

    def _agents(
        self, places: Mapping[AgentId, Value], poses: Mapping[AgentId, Pose]
    ) -> Iterator[Shape]:
        size, headings = self._size, list[Value]()
        for number, (agent, place) in enumerate(places.items()):
            colour = self._colours[agent]
            if pose := poses.get(agent):
                yield Shape(
                    "robots", number, CYLINDER, (place,), colour, size, size / 2, yaw=pose.yaw
                )
                nose = _point(pose.compose(Pose(size / 2, 0.0, 0.0))[:2])
                headings += _above(place, 0.3 * size), _above(nose, 0.3 * size)
            else:
                yield Shape("robots", number, BALL, (place,), colour, size)
            label = (_above(place, 1.4 * size),)
            yield Shape("labels", number, TEXT, label, colour, 0.0, size, text=str(agent))
            yield Shape("trails", number, PATH, self._trail(agent, place), colour, 0.025, alpha=0.7)
        yield Shape("robots", len(places), SEGMENTS, tuple(headings), WHITE, size / 8)

    def _lies(self, places: Mapping[AgentId, Value]) -> Iterator[Shape]:
        size, votes = self._size, tally(self._scenario, self._period, self._reports)
        accused = {liar: [vote.listener for vote in votes.outvoted[liar]] for liar in votes.caught}
        claims = {
            (places[sender], self._in_lane(sender, vote.value[: self._scenario.dimension]))
            for sender, sent in votes.outvoted.items()
            for vote in sent
            if vote.value
        }
        ends = _ends(claims)
        yield Shape("claims", 0, BALLS, ends[1::2], RED, size / 2)
        yield Shape("claims", 1, SEGMENTS, ends, RED, 0.01, alpha=0.5)
        for number, (agent, place) in enumerate(places.items()):
            halo = (place,) if agent in accused else ()
            yield Shape("suspects", number, CYLINDER, halo, ORANGE, 2.4 * size, 0.02, alpha=0.6)
            if not self._signed:
                words = f"accused by {listed(accused[agent], most=4)}" if halo else ""
                at = tuple(_above(place, 2.6 * size) for place in halo)
                yield Shape("accusers", number, TEXT, at, ORANGE, 0.0, 0.75 * size, text=words)
        if not self._signed:
            ends = _ends((places[a], places[b]) for a, by in accused.items() for b in by)
            yield Shape("accusers", len(places), SEGMENTS, ends, ORANGE, 0.012, alpha=0.5)

    def _course(self) -> Iterator[Shape]:
        formation = self._scenario.formation
        posture = formation.posture(self._period.reference)
        reference = _point(posture.centre)
        yield Shape(*REFERENCE, BALL, (reference,), GOLD, self._size)
        yield Shape("reference", 1, PATH, self._trail(None, reference), GOLD, 0.04)
        if isinstance(course := self._scenario.reference, Steered):
            goal = formation.unpack(course.goal)
            yield Shape(*GOAL, CYLINDER, (_point(goal.centre),), GOLD, 0.06, 1.0, yaw=goal.heading)
            if formation.radius:
                yield Shape("reference", 3, SEGMENTS, _arrow(goal, 2 * self._size), GOLD, 0.02)
        if formation.radius:
            yield Shape(*HEADING, SEGMENTS, _arrow(posture, 4 * self._size), GOLD, 0.05)
        if words := formation.describe(posture):
            at = (_above(reference, 4 * self._size),)
            yield Shape(*POSTURE, TEXT, at, GOLD, 0.0, self._size, text=", ".join(words))

    def _obstacles(self) -> Iterator[Shape]:
        for number, (x, y, radius) in enumerate(self._scenario.robots.obstacles):
            centre = (_point((x, y, self._size / 2)),)
            yield Shape("obstacles", number, CYLINDER, centre, GREY, 2 * radius, self._size)

    def _trail(self, owner: AgentId | None, place: Value) -> tuple[Value, ...]:
        trail = self._trails.setdefault(owner, deque([place], maxlen=_TRAIL))
        if math.dist(place, trail[-1]) >= _TRAIL_STEP:
            trail.append(place)
        return tuple(trail) if len(trail) > 1 else ()


def stage(scenario: Scenario) -> tuple[Value, float]:
    """Return the centre and radius of a ball that holds the obstacles and the formation's way."""
    periods = min(scenario.periods or _LOOK_AHEAD, _LOOK_AHEAD)
    points = [_point(scenario.reference(p)[: scenario.dimension]) for p in range(periods + 1)]
    points += [_point((x, y)) for x, y, _ in scenario.robots.obstacles]
    centre = tuple((min(axis) + max(axis)) / 2 for axis in zip(*points, strict=True))
    formation = max(
        math.hypot(*at) for agent in scenario.agents for at in scenario.offsets_of(agent)
    )
    return centre, max(math.dist(centre, point) for point in points) + formation


def _lanes(scenario: Scenario) -> dict[AgentId, float]:
    """In one dimension, give each agent a y of its own, or those that agree would be one ball."""
    if scenario.dimension > 1:
        return {}
    gap = max(2.4 * stage(scenario)[1] / len(scenario.agents), 4 * scenario.robots.radius)
    return {agent: -gap * lane for lane, agent in enumerate(scenario.agents, start=1)}


def _point(value: Value) -> Value:
    return tuple([min(max(float(number), -_FARTHEST), _FARTHEST) for number in padded(value)])


def _arrow(posture: Posture, length: float) -> tuple[Value, ...]:
    """Return the ends of the three segments of an arrow along the heading."""
    x, y, z = _point(posture.centre)
    tip = Pose(x, y, posture.heading).compose(Pose(length, 0.0, 0.0))
    barbs = (tip.compose(Pose(-length / 4, side * length / 6, 0.0)) for side in (1, -1))
    return _ends(((*end[:2], z), (tip.x, tip.y, z)) for end in ((x, y), *barbs))


def _above(point: Value, height: float) -> Value:
    return add(point, (0.0, 0.0, height))


def _ends(segments: Iterable[tuple[Value, Value]]) -> tuple[Value, ...]:
    return tuple(end for segment in segments for end in segment)
