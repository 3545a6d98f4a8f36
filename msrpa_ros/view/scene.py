"""The swarm as plain shapes in its own frame. RViz and the browser draw the same ones.

Every shape keeps its layer and number for the whole run. One with nothing to show has no points.
"""

import math
import textwrap
import unicodedata
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from msrpa_ros.errors import list_some
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.health.commentary import BAD, GOOD, NEUTRAL, Sentence
from msrpa_ros.health.votes import tally
from msrpa_ros.plots import palette
from msrpa_ros.plots.palette import BROWN, GOLD, GREY, ORANGE, RED, WHITE, Colour
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.protocol.formation import Posture
from msrpa_ros.protocol.references import Steered
from msrpa_ros.protocol.values import Value, add, approach, padded
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.scenario.model import ADVERSARY, Scenario
from msrpa_ros.scoring.score import Period
from msrpa_ros.view.stage import FARTHEST, stage_of

#: These stand at their one point. The others have a point for each ball, or for each end or bend.
BALL, CYLINDER, TEXT = SOLIDS = "ball", "cylinder", "text"
BALLS, SEGMENTS, PATH = "balls", "segments", "path"
#: The layer and number of the reference's ball, the goal's flag, the heading's arrow, and the
#: words for the heading and the shape.
REFERENCE, GOAL, HEADING, POSTURE = (("reference", number) for number in (0, 2, 4, 5))
SENTENCE = "status", 0

#: The height of the pole that stands on the goal, in metres.
POLE = 1.0
_TRAIL, _TRAIL_STEP = 40, 0.08
#: Metres beyond which a robot has not driven from one picture to the next, but was moved.
_LEAP = 1.0
#: The least size of each kind of shape, for each metre of the view's radius. Robots and obstacles
#: are cylinders, and keep their true size.
_LEAST = {BALL: 0.045, BALLS: 0.025, SEGMENTS: 0.002, PATH: 0.005}
#: The same for the disc that marks a liar, and for the height of letters.
_LEAST_MARK, _LEAST_TEXT = 0.1, 0.05
#: How wide a letter is for its height, on average.
_LETTER = 0.5
#: How far a text may reach to the side, for each metre of the view's radius.
_HALF_WIDTH = 1.15
#: The sentence's colours, the letters in its lines, and its height in the picture.
_TONES, _LINE, _SENTENCE_AT = {GOOD: palette.GREEN, NEUTRAL: palette.SLATE, BAD: RED}, 80, 0.89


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
        self.stage, self._body = stage_of(scenario), 2 * scenario.robots.radius
        self._radius = self.stage.radius
        #: The size of a ball, and of the letters.
        self._size = max(self._body, _LEAST[BALL] * self._radius)
        self._letters = _LEAST_TEXT * self._radius
        #: What to say of the swarm's state.
        self.sentence = Sentence(NEUTRAL, "")
        #: With `route: map`, the way that the centre takes.
        self.route: list[Value] = []
        starts = {agent: scenario.start(agent) for agent in scenario.agents}
        self._period = Period(0, starts, scenario.reference(0), 0.0, 0)
        self._reports: Mapping[AgentId, Outcome] = {}
        self._colours = dict(
            zip(scenario.roles, palette.colours(scenario.roles.values()), strict=True)
        )
        self._edges = list({frozenset(edge) for edge in scenario.graph.edges()})
        self._trail_length = 3 if self.stage.lanes else _TRAIL  # a longer one would fill its lane
        self._trails: dict[tuple[AgentId | None, bool], deque[Value]] = {}

    @property
    def posture(self) -> Posture:
        """Where the reference is, in three dimensions, and how it faces."""
        posture = self._scenario.formation.posture(self._period.reference)
        return posture._replace(centre=_point(posture.centre))

    def update(self, period: Period, reports: Mapping[AgentId, Outcome]) -> None:
        self._period, self._reports = period, reports

    def shapes(self, poses: Mapping[AgentId, Pose]) -> list[Shape]:
        """Draw the present. An agent that is not in `poses` is drawn at its setpoint."""
        scenario = self._scenario
        self._camera = _point(self.stage.locate_camera(self.posture.centre))
        places = {
            agent: _point(poses[agent][:2])
            if agent in poses
            else self._in_lane(agent, scenario.setpoint(agent, state))
            for agent, state in self._period.states.items()
        }
        ends = tuple(places[end] for edge in self._edges for end in edge)
        shapes = [
            *self._agents(places, poses),
            Shape("edges", 0, SEGMENTS, ends, GREY, 0.008, alpha=0.35),
            *self._lies(places),
            *self._course(),
            *self._obstacles(),
            self._status(),
        ]
        return [legible(shape, self._radius) for shape in shapes]

    def _status(self) -> Shape:
        tone, text = self.sentence
        at = (_point(self.stage.locate(self.posture.centre, _SENTENCE_AT)),) if text else ()
        lines = textwrap.fill(text, _LINE, max_lines=3)
        return Shape(*SENTENCE, TEXT, at, _TONES[tone], 0.0, 1.3 * self._letters, text=lines)

    def _beside(self, place: Value, width: float, lines: float) -> tuple[Value]:
        """Return the middle of a text to the right of an agent, or with a negative width its left.

        It is `lines` above the agent in the picture, and nearer the camera, so no body hides it.
        """
        right = math.copysign(0.6 * self._size, width) + width / 2
        up, pitch = lines * self._letters, self.stage.pitch
        middle = add(place, (right, up * math.sin(pitch), up * math.cos(pitch)))
        return (approach(middle, self._camera, 1.5 * self._size),)

    def _outward(self, place: Value, width: float) -> float:
        """Give a text's width the sign that leads away from the swarm, if the picture has room."""
        reference = self._period.reference[: self._scenario.dimension]
        width = math.copysign(width, place[0] - reference[0])
        fits = abs(place[0] + width - self.stage.locate(reference)[0]) < _HALF_WIDTH * self._radius
        return width if fits else -width

    def _in_lane(self, agent: AgentId, place: Value) -> Value:
        return _point((*place, self.stage.lanes[agent]) if self.stage.lanes else place)

    def _agents(
        self, places: Mapping[AgentId, Value], poses: Mapping[AgentId, Pose]
    ) -> Iterator[Shape]:
        size, headings = self._body, list[Value]()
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
            # RViz has no letters beyond ASCII, and the agent's name in ROS has none.
            label = str(agent) if str(agent).isascii() else self._scenario.names[agent]
            at = self._beside(place, _LETTER * self._letters * len(label), 0.7)
            yield Shape("labels", number, TEXT, at, colour, 0.0, self._letters, text=label)
            leaps = not pose and self._scenario.roles[agent] == ADVERSARY
            trail = () if leaps else self._trail(agent, place, driven=bool(pose))
            yield Shape("trails", number, PATH, trail, colour, 0.025, alpha=0.7)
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
                words = f"accused by {list_some(accused[agent], most=4)}" if halo else ""
                height = 0.8 * self._letters
                width = _LETTER * height * len(words) + size
                lines = -0.4 if self.stage.lanes else 1.8  # in its lane, or above its label
                at = self._beside(place, self._outward(place, width), lines) if halo else ()
                yield Shape("accusers", number, TEXT, at, BROWN, 0.0, height, text=words)
        if not self._signed:
            ends = _ends((places[a], places[b]) for a, by in accused.items() for b in by)
            yield Shape("accusers", len(places), SEGMENTS, ends, ORANGE, 0.012, alpha=0.5)

    def _course(self) -> Iterator[Shape]:
        formation, posture = self._scenario.formation, self.posture
        reference = posture.centre
        yield Shape(*REFERENCE, BALL, (reference,), GOLD, self._size, alpha=0.7)
        yield Shape("reference", 1, PATH, self._trail(None, reference), GOLD, 0.04)
        if self.route:
            yield Shape("route", 0, PATH, tuple(map(_point, self.route)), palette.GREEN, 0.03)
        if lanes := self.stage.lanes:  # those who are on course stand on this line
            across = reference, (reference[0], min(lanes.values()), 0.0)
            yield Shape("reference", 6, PATH, across, GOLD, 0.04)
        if isinstance(course := self._scenario.reference, Steered):
            goal = formation.unpack(course.goal)
            middle = _above(_point(goal.centre), POLE / 2)
            yield Shape(*GOAL, CYLINDER, (middle,), GOLD, 0.06, POLE, yaw=goal.heading)
            if formation.radius:
                yield Shape("reference", 3, SEGMENTS, _arrow(goal, 2 * self._size), GOLD, 0.02)
        if formation.radius:
            yield Shape(*HEADING, SEGMENTS, _arrow(posture, 4 * self._size), GOLD, 0.05)
        if words := formation.describe(posture):
            at = (_point(self.stage.locate(reference, -_SENTENCE_AT)),)
            yield Shape(*POSTURE, TEXT, at, BROWN, 0.0, self._letters, text=", ".join(words))

    def _obstacles(self) -> Iterator[Shape]:
        for number, (x, y, radius) in enumerate(self._scenario.robots.obstacles):
            centre = (_point((x, y, self._body / 2)),)
            yield Shape("obstacles", number, CYLINDER, centre, GREY, 2 * radius, self._body)

    def _trail(
        self, owner: AgentId | None, place: Value, driven: bool = False
    ) -> tuple[Value, ...]:
        """Return where a setpoint has been, or where a robot has driven."""
        trail = self._trails.setdefault((owner, driven), deque([place], maxlen=self._trail_length))
        step = math.dist(place, trail[-1])
        if driven and step > _LEAP:
            trail.clear()
        if step >= _TRAIL_STEP:
            trail.append(place)
        return tuple(trail) if len(trail) > 1 else ()


def in_ascii(text: str) -> str:
    """Spell a text for RViz, which draws it byte by byte.

    >>> in_ascii("Zoë turns 90° ✓")
    'Zoe turns 90 deg ?'
    """
    letters = unicodedata.normalize("NFKD", text.replace("°", " deg"))
    return "".join(c if c.isascii() else "?" for c in letters if not unicodedata.combining(c))


def legible(shape: Shape, radius: float) -> Shape:
    """Enlarge a shape that would be too small to see in a view of this radius, in metres."""
    if shape.kind == TEXT:
        return shape
    least = _LEAST_MARK if shape.layer == "suspects" else _LEAST.get(shape.kind, 0.0)
    return shape._replace(width=max(shape.width, least * radius))


def _point(value: Value) -> Value:
    return tuple([min(max(float(number), -FARTHEST), FARTHEST) for number in padded(value)])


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
