"""The swarm as plain shapes in the swarm's frame. RViz and the browser draw the same shapes.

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
from msrpa_ros.health.commentary import BAD, GOOD, NEUTRAL, Reports, Sentence, tally
from msrpa_ros.plots import palette
from msrpa_ros.plots.palette import BROWN, GOLD, GREY, ORANGE, RED, WHITE, Colour
from msrpa_ros.protocol.formation import Posture
from msrpa_ros.protocol.references import Steered
from msrpa_ros.protocol.values import Value, add, approach, pad
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.scenario.model import ADVERSARY, Scenario
from msrpa_ros.scoring.score import Period
from msrpa_ros.view.stage import FARTHEST, make_stage

#: The kinds of shape that stand at a single point.
BALL = "ball"
CYLINDER = "cylinder"
TEXT = "text"
SOLIDS = BALL, CYLINDER, TEXT
#: The kinds of shape that have a point for each ball, each end of a segment, or each bend.
BALLS = "balls"
SEGMENTS = "segments"
PATH = "path"

#: The layer and number of the shapes that viewers treat specially.
REFERENCE = "reference", 0  # the reference's ball
GOAL = "reference", 2  # the pole on the goal
HEADING = "reference", 4  # the arrow along the formation's heading
POSTURE = "reference", 5  # the words for the heading and the shape
SENTENCE = "status", 0  # the sentence about the swarm's state

#: The height of the pole that stands on the goal.
POLE_METRES = 1.0
#: How many points a trail has at most, and how far apart they are at least.
_TRAIL_POINTS = 40
_TRAIL_STEP_METRES = 0.08
#: A robot that goes further than this between two pictures has not driven, but was moved.
_LEAP_METRES = 1.0
#: The least size of each kind of shape, for each metre of the view's radius. Robots and obstacles
#: are cylinders, and keep their true size.
_LEAST = {BALL: 0.045, BALLS: 0.025, SEGMENTS: 0.002, PATH: 0.005}
#: The least width of the disc that marks a liar, for each metre of the view's radius.
_LEAST_MARK = 0.1
#: The height of letters, for each metre of the view's radius.
_LEAST_TEXT = 0.05
#: How wide a letter is for its height, on average.
_LETTER = 0.5
#: How far a text may reach to the side, for each metre of the view's radius.
_HALF_WIDTH = 1.15
#: The colour of the sentence, by its tone.
_TONES = {GOOD: palette.GREEN, NEUTRAL: palette.SLATE, BAD: RED}
#: How far the sentence is above the middle of the picture, for each metre of the view's radius.
_SENTENCE_AT = 0.89

#: The point at which each agent is drawn.
_Places = Mapping[AgentId, Value]


class Shape(NamedTuple):
    """One thing to draw, like an RViz marker without ROS.

    `layer` and `number` identify it, as a marker's namespace and id do.
    """

    layer: str
    number: int
    kind: str
    points: tuple[Value, ...]
    colour: Colour
    #: The diameter of a ball or a cylinder, or the thickness of a line, in metres.
    width: float
    #: The height of a cylinder or of a text's letters, in metres.
    height: float = 0.0
    alpha: float = 1.0
    yaw: float = 0.0
    text: str = ""


class Scene:
    """Turns the latest period of a run into the shapes that show the swarm.

    `signed` says that lies are proved by signatures. Otherwise an accusation is only its accuser's
    word, so the accusers are shown too.
    """

    def __init__(self, scenario: Scenario, signed: bool) -> None:
        self._scenario, self._signed = scenario, signed
        self.stage, self._body = make_stage(scenario), 2 * scenario.robots.radius
        self._radius = self.stage.radius
        #: The size of a ball, and of the letters.
        self._size = max(self._body, _LEAST[BALL] * self._radius)
        self._letters = _LEAST_TEXT * self._radius
        #: The sentence about the swarm's state, which the caller keeps up to date.
        self.sentence = Sentence(NEUTRAL, "")
        #: With `route: map`, the way that the centre takes.
        self.route: list[Value] = []
        starts = {agent: scenario.get_start(agent) for agent in scenario.agents}
        self._period = Period(0, starts, scenario.reference(0), 0.0, 0)
        self._reports: Reports = {}
        colours = palette.pick_colours(scenario.roles.values())
        self._colours = dict(zip(scenario.roles, colours, strict=True))
        self._edges = list({frozenset(edge) for edge in scenario.graph.edges()})
        # In one dimension, a longer trail would fill its agent's lane.
        self._trail_length = 3 if self.stage.lanes else _TRAIL_POINTS
        self._trails: dict[tuple[AgentId | None, bool], deque[Value]] = {}

    @property
    def posture(self) -> Posture:
        """The reference's present posture, with its centre as a point in three dimensions."""
        posture = self._scenario.formation.to_posture(self._period.reference)
        return posture._replace(centre=_to_point(posture.centre))

    def update(self, period: Period, reports: Reports) -> None:
        """Remember the latest period and the agents' reports for it, to draw them later."""
        self._period, self._reports = period, reports

    def draw(self, poses: Mapping[AgentId, Pose]) -> list[Shape]:
        """Return all shapes of the present picture, and extend the trails.

        An agent is drawn as a robot at its pose in `poses`, or if it has none, as a ball at its
        setpoint.
        """
        scenario = self._scenario
        self._camera = _to_point(self.stage.locate_camera(self.posture.centre))
        places = {
            agent: _to_point(poses[agent][:2])
            if agent in poses
            else self._put_in_lane(agent, scenario.setpoint(agent, state))
            for agent, state in self._period.states.items()
        }
        ends = tuple(places[end] for edge in self._edges for end in edge)
        shapes = [
            *self._draw_agents(places, poses),
            Shape("edges", 0, SEGMENTS, ends, GREY, 0.008, alpha=0.35),
            *self._draw_lies(places),
            *self._draw_reference(),
            *self._draw_obstacles(),
            self._draw_sentence(),
        ]
        return [enlarge(shape, self._radius) for shape in shapes]

    def _draw_sentence(self) -> Shape:
        """Return the text shape at the top of the picture that tells the swarm's state."""
        tone, text = self.sentence
        at = (_to_point(self.stage.locate(self.posture.centre, _SENTENCE_AT)),) if text else ()
        lines = textwrap.fill(text, width=80, max_lines=3)
        return Shape(*SENTENCE, TEXT, at, _TONES[tone], 0.0, 1.3 * self._letters, text=lines)

    def _place_text(self, place: Value, width: float, lines: float) -> tuple[Value]:
        """Return the 3D point at which to centre a text beside the agent that is drawn at `place`.

        The text is `width` metres wide and goes to the right, or with a negative `width` to the
        left. It is raised by `lines` lines of text, and brought nearer the camera, so that no robot
        hides it. The point comes in a tuple of one, as a shape's points.
        """
        right = math.copysign(0.6 * self._size, width) + width / 2
        up, pitch = lines * self._letters, self.stage.pitch
        middle = add(place, (right, up * math.sin(pitch), up * math.cos(pitch)))
        return (approach(middle, self._camera, 1.5 * self._size),)

    def _choose_side(self, place: Value, width: float) -> float:
        """Return a text's `width` in metres, made negative if it is to go left of `place`.

        The text goes on the side that is away from the reference, unless it would leave the
        picture.
        """
        reference = self._period.reference[: self._scenario.dimension]
        width = math.copysign(width, place[0] - reference[0])
        fits = abs(place[0] + width - self.stage.locate(reference)[0]) < _HALF_WIDTH * self._radius
        return width if fits else -width

    def _put_in_lane(self, agent: AgentId, place: Value) -> Value:
        """Return the 3D point at which to draw an agent's position `place`.

        In a one-dimensional run each agent gets a y of its own, so that agents do not hide each
        other.
        """
        return _to_point((*place, self.stage.lanes[agent]) if self.stage.lanes else place)

    def _draw_agents(self, places: _Places, poses: Mapping[AgentId, Pose]) -> Iterator[Shape]:
        """Yield each agent's body, label and trail, and then the lines for robots' headings."""
        size, headings = self._body, list[Value]()
        for number, (agent, place) in enumerate(places.items()):
            colour, here = self._colours[agent], (place,)
            if pose := poses.get(agent):
                yield Shape("robots", number, CYLINDER, here, colour, size, size / 2, yaw=pose.yaw)
                nose = _to_point(pose.compose(Pose(size / 2, 0.0, 0.0))[:2])
                headings += _lift(place, 0.3 * size), _lift(nose, 0.3 * size)
            else:
                yield Shape("robots", number, BALL, here, colour, size)
            # RViz has no letters beyond ASCII, and the agent's name in ROS has none.
            label = str(agent) if str(agent).isascii() else self._scenario.names[agent]
            at = self._place_text(place, _LETTER * self._letters * len(label), 0.7)
            yield Shape("labels", number, TEXT, at, colour, 0.0, self._letters, text=label)
            leaps = not pose and self._scenario.roles[agent] == ADVERSARY
            trail = () if leaps else self._add_to_trail(agent, place, driven=bool(pose))
            yield Shape("trails", number, PATH, trail, colour, 0.025, alpha=0.7)
        yield Shape("robots", len(places), SEGMENTS, tuple(headings), WHITE, size / 8)

    def _draw_lies(self, places: _Places) -> Iterator[Shape]:
        """Yield the shapes that mark the last period's false votes, and the liars who were caught.

        Without signing keys an accusation is unproved, so further shapes show who made it.
        """
        size, votes = self._size, tally(self._scenario, self._period, self._reports)
        accused = {liar: [vote.listener for vote in votes.outvoted[liar]] for liar in votes.caught}
        claims = {
            (places[sender], self._put_in_lane(sender, vote.value[: self._scenario.dimension]))
            for sender, sent in votes.outvoted.items()
            for vote in sent
            if vote.value
        }
        ends = _flatten(claims)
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
                at = self._place_text(place, self._choose_side(place, width), lines) if halo else ()
                yield Shape("accusers", number, TEXT, at, BROWN, 0.0, height, text=words)
        if not self._signed:
            ends = _flatten((places[a], places[b]) for a, by in accused.items() for b in by)
            yield Shape("accusers", len(places), SEGMENTS, ends, ORANGE, 0.012, alpha=0.5)

    def _draw_reference(self) -> Iterator[Shape]:
        """Yield the shapes that show the reference: its ball and the trail behind it.

        Where the run has them, also yield the planned route, the goal's pole, arrows for headings,
        and a text on the formation's heading and shape.
        """
        formation, posture = self._scenario.formation, self.posture
        reference = posture.centre
        yield Shape(*REFERENCE, BALL, (reference,), GOLD, self._size, alpha=0.7)
        trail = self._add_to_trail(None, reference, driven=False)
        yield Shape("reference", 1, PATH, trail, GOLD, 0.04)
        if self.route:
            yield Shape("route", 0, PATH, tuple(map(_to_point, self.route)), palette.GREEN, 0.03)
        if lanes := self.stage.lanes:  # those who are on course stand on this line
            across = reference, (reference[0], min(lanes.values()), 0.0)
            yield Shape("reference", 6, PATH, across, GOLD, 0.04)
        if isinstance(course := self._scenario.reference, Steered):
            goal = formation.unpack(course.goal)
            middle = _lift(_to_point(goal.centre), POLE_METRES / 2)
            yield Shape(*GOAL, CYLINDER, (middle,), GOLD, 0.06, POLE_METRES, yaw=goal.heading)
            if formation.radius:
                yield Shape("reference", 3, SEGMENTS, _make_arrow(goal, 2 * self._size), GOLD, 0.02)
        if formation.radius:
            yield Shape(*HEADING, SEGMENTS, _make_arrow(posture, 4 * self._size), GOLD, 0.05)
        if words := formation.describe(posture):
            at = (_to_point(self.stage.locate(reference, -_SENTENCE_AT)),)
            yield Shape(*POSTURE, TEXT, at, BROWN, 0.0, self._letters, text=", ".join(words))

    def _draw_obstacles(self) -> Iterator[Shape]:
        """Yield a grey cylinder for each of the scenario's obstacles."""
        for number, (x, y, radius) in enumerate(self._scenario.robots.obstacles):
            centre = (_to_point((x, y, self._body / 2)),)
            yield Shape("obstacles", number, CYLINDER, centre, GREY, 2 * radius, self._body)

    def _add_to_trail(self, owner: AgentId | None, place: Value, driven: bool) -> tuple[Value, ...]:
        """Extend the line drawn behind something that moves to `place`, and return its points.

        Return () while it has only one point. `owner` is an agent, or None for the reference.
        `driven` chooses the trail of the agent's robot, and not that of its setpoint.
        """
        trail = self._trails.setdefault((owner, driven), deque([place], maxlen=self._trail_length))
        step = math.dist(place, trail[-1])
        if driven and step > _LEAP_METRES:
            trail.clear()
        if step >= _TRAIL_STEP_METRES:
            trail.append(place)
        return tuple(trail) if len(trail) > 1 else ()


def to_ascii(text: str) -> str:
    """Return `text` in ASCII alone, because RViz draws a text byte by byte.

    >>> to_ascii("Zoë turns 90° ✓")
    'Zoe turns 90 deg ?'
    """
    letters = unicodedata.normalize("NFKD", text.replace("°", " deg"))
    return "".join(c if c.isascii() else "?" for c in letters if not unicodedata.combining(c))


def enlarge(shape: Shape, radius: float) -> Shape:
    """Return `shape`, widened if it would be too thin to see in a view of `radius` metres."""
    least = radius * (_LEAST_MARK if shape.layer == "suspects" else _LEAST.get(shape.kind, 0.0))
    return shape._replace(width=least) if shape.width < least else shape


def _to_point(value: Value) -> Value:
    """Return one to three coordinates as a 3D point, kept within the range that viewers draw."""
    return tuple([min(max(float(number), -FARTHEST), FARTHEST) for number in pad(value)])


def _make_arrow(posture: Posture, length: float) -> tuple[Value, ...]:
    """Return an arrow, `length` metres long, from a formation's centre along its heading.

    The result has six points: the two ends of the shaft, and of each of the two barbs.
    """
    x, y, z = _to_point(posture.centre)
    tip = Pose(x, y, posture.heading).compose(Pose(length, 0.0, 0.0))
    barbs = (tip.compose(Pose(-length / 4, side * length / 6, 0.0)) for side in (1, -1))
    return _flatten(((*end[:2], z), (tip.x, tip.y, z)) for end in ((x, y), *barbs))


def _lift(point: Value, height: float) -> Value:
    """Return the point that is `height` metres above `point`."""
    return add(point, (0.0, 0.0, height))


def _flatten(segments: Iterable[tuple[Value, Value]]) -> tuple[Value, ...]:
    """Return the ends of all `segments` in one tuple, as a shape of the kind SEGMENTS has them."""
    return tuple(end for segment in segments for end in segment)
