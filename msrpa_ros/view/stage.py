"""The stage, which is the part of space where a run takes place, and a camera that shows it all.

RViz's camera cannot be moved once it has opened. So it either shows the whole run from one place,
or, if the way is long or not known beforehand, moves along with the reference.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from msrpa_ros.formats.graph import AgentId
from msrpa_ros.formats.maps import FREE, GridMap
from msrpa_ros.protocol.values import Value, add, pad, subtract
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.scenario.model import ADVERSARY, Scenario
from msrpa_ros.scenario.read_map import MAP

#: Half the height of RViz's picture, at a distance of 1 from the camera.
_HALF_HEIGHT = math.tan(math.pi / 8)
#: The width of RViz's picture over its height.
_ASPECT = 1.25
#: The shares of the picture's width and height that the stage may fill. Above it stands a sentence.
_FILLED = 0.9, 0.76
#: Radians by which the camera looks down on a swarm in one, two and three dimensions.
_PITCHES = 1.5, 1.1, 0.8
#: Metres of room round the formation, for robots that lag or swerve.
_ROOM = 0.5
#: Further metres of room round a formation that is steered, in which to click a goal.
_ROOM_TO_CLICK = 1.5
#: A way is shown whole up to this many times the stage that would move along with the reference.
_LONGEST_WAY = 4
#: Liars are kept in view up to this many times the honest agents' stage.
_FARTHEST_LIAR = 2
#: In one dimension, the width of all lanes together, for each metre of the stage's radius.
_LANES = 1.2
#: The reference's way is sampled in this many pieces.
_SAMPLES = 200
#: The largest coordinate that is drawn, in metres. Viewers draw in float32.
FARTHEST = 1e6


class Stage(NamedTuple):
    """The part of space that RViz shows, with a camera that looks down on it from the -y side."""

    centre: Value
    #: Half the height of the picture at the centre, in metres.
    radius: float
    #: Whether the camera moves along with the reference. `centre` then counts from the reference.
    follows: bool
    #: The radians by which the camera looks down.
    pitch: float
    #: In one dimension, the y at which each agent is drawn, or those that agree would be one ball.
    #: It is empty in two and three dimensions.
    lanes: dict[AgentId, float]

    @property
    def distance(self) -> float:
        """The metres from RViz's camera to the point that it looks at."""
        return self.radius / _HALF_HEIGHT

    def locate(self, reference: Value, height: float = 0.0) -> Value:
        """Return the 3D point that appears in the middle of RViz's picture, or straight above it.

        `height` is 0 for the middle, 1 for the picture's top edge, and -1 for its bottom edge.
        `reference` is where the reference is now, which matters only if the camera follows it.
        """
        up = 0.0, math.sin(self.pitch), math.cos(self.pitch)
        point = add(self.centre, tuple(height * self.radius * part for part in up))
        return add(point, pad(reference)) if self.follows else point

    def locate_camera(self, reference: Value) -> Value:
        """Return where the camera is while the reference is at the point `reference`."""
        back = 0.0, -math.cos(self.pitch), math.sin(self.pitch)
        return add(self.locate(reference), tuple(self.distance * part for part in back))


def make_stage(scenario: Scenario) -> Stage:
    """Choose the part of space that RViz shows, and whether its camera follows the reference.

    The view holds the honest agents throughout the run. A fixed view also holds the liars that stay
    near them.
    """
    dimension, last = scenario.dimension, scenario.periods
    periods = sorted({last * sample // _SAMPLES for sample in range(_SAMPLES + 1)})
    way = [pad(scenario.reference(period)[:dimension]) for period in periods]
    honest = [agent for agent, role in scenario.roles.items() if role != ADVERSARY]
    starts = [pad(scenario.get_start(agent)[:dimension]) for agent in honest]
    room = _ROOM + max(math.hypot(*at) for a in scenario.agents for at in scenario.get_offsets(a))
    room += _ROOM_TO_CLICK if scenario.steered else 0.0

    def measure(points: Sequence[Value]) -> float:
        """Return the radius of a ball that holds the formation, centred on any of `points`."""
        return room + max(map(partial(math.dist, find_middle(points)), points))

    points, near = way + starts, way[:1] + starts
    unknown = scenario.steered or scenario.sensed or not last
    if scenario.map and scenario.steered and scenario.route == MAP:
        points, room, follows = points + _find_corners(scenario.map), _ROOM, False
    elif follows := unknown or measure(points) > _LONGEST_WAY * measure(near):
        points = near
    centre, limit = find_middle(points), _FARTHEST_LIAR * measure(points)
    if not follows:  # a camera that follows would soon leave the liars behind
        points += [at for at in _predict_liars(scenario) if math.dist(at, centre) <= limit]
    lanes = {}
    if dimension == 1:
        gap = max(_LANES * measure(points) / len(scenario.agents), 2 * scenario.robots.radius)
        lanes = {agent: -gap * lane for lane, agent in enumerate(scenario.agents, start=1)}
        points += [(x, min(lanes.values()), 0.0) for x, _, _ in points]

    centre, pitch = find_middle(points), _PITCHES[dimension - 1]
    radius = max(_fit_radius(subtract(point, centre), room, pitch) for point in points)
    centre = subtract(centre, way[0]) if follows else centre
    return Stage(centre, min(radius, FARTHEST), follows, pitch, lanes)


def _fit_radius(point: Value, room: float, pitch: float) -> float:
    """Return how large a view must be to show `point` with a margin of `room` metres round it.

    The camera looks at the origin, tilted down by `pitch` radians. The result is half the picture's
    height at the origin, in metres.
    """
    (x, y, z), cos, sin = point, math.cos(pitch), math.sin(pitch)
    across, up, nearer = abs(x) + room, abs(y * sin + z * cos) + room, z * sin - y * cos
    return max(across / _ASPECT / _FILLED[0], up / _FILLED[1]) + nearer * _HALF_HEIGHT


def _find_corners(grid: GridMap) -> list[Value]:
    """Return the corners of the box round a map's free ground, where a user may click."""
    free, origin = grid.cells == FREE, Pose(*grid.origin)
    xs, ys = (free.any(axis=axis).nonzero()[0][[0, -1]] * grid.resolution for axis in (0, 1))
    return [pad(origin.compose(Pose(x, y, 0.0))[:2]) for x in xs.tolist() for y in ys.tolist()]


def _predict_liars(scenario: Scenario) -> Iterator[Value]:
    """Yield the points that the liars may go to, judging by their settings and their starts.

    They serve to size the view. Followers that the liars deceive go to the same points.
    """
    for agent, spec in scenario.adversaries.items():
        options = getattr(spec.make, "keywords", {}) if not spec.overhears else {}
        values = [(options[end],) * scenario.dimension for end in ("low", "high") if end in options]
        for value in [*values, options.get("value", scenario.get_start(agent))]:
            yield pad(value[: scenario.dimension])


def find_middle(points: Sequence[Value]) -> Value:
    """Return the centre of the smallest box, parallel to the axes, that holds `points`."""
    return tuple((min(axis) + max(axis)) / 2 for axis in zip(*points, strict=True))
