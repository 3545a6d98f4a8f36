"""The part of space in which a run takes place, and a camera that has it all in view.

RViz's camera cannot be moved once it has opened. So it either shows the whole run from one place,
or, if the way is long or not known beforehand, moves along with the reference.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from msrpa_ros.formats.graph import AgentId
from msrpa_ros.formats.maps import FREE, GridMap
from msrpa_ros.protocol.values import Value, add, padded, subtract
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.scenario.model import ADVERSARY, Scenario
from msrpa_ros.scenario.read_map import MAP

#: Half the height of RViz's picture at a distance of 1, and its width over its height.
_HALF_HEIGHT, _ASPECT = math.tan(math.pi / 8), 1.25
#: The shares of the picture's width and height that the stage may fill. Above it stands a sentence.
_FILLED = 0.9, 0.76
#: Radians by which the camera looks down on a swarm in one, two and three dimensions.
_PITCHES = 1.5, 1.1, 0.8
#: Metres round the formation, for robots that lag or swerve; and round one that is steered.
_ROOM, _ROOM_TO_CLICK = 0.5, 1.5
#: A way is shown whole up to this many times the stage that would move along with the reference.
_LONGEST_WAY = 4
#: Liars are kept in view up to this many times the honest agents' stage.
_FARTHEST_LIAR = 2
#: In one dimension, the width of all lanes together, for each metre of the stage's radius.
_LANES = 1.2
_SAMPLES = 200
#: Metres. Viewers draw in float32.
FARTHEST = 1e6


class Stage(NamedTuple):
    """A view from the south. If it `follows`, its centre counts from the reference's."""

    centre: Value
    #: Half the height of the picture at the centre, in metres.
    radius: float
    follows: bool
    pitch: float
    #: In one dimension each agent has a y of its own, or those that agree would be one ball.
    lanes: dict[AgentId, float]

    @property
    def distance(self) -> float:
        """From the camera to the centre."""
        return self.radius / _HALF_HEIGHT

    def locate(self, reference: Value, height: float = 0.0) -> Value:
        """Return the point in the middle of the picture, or `height` times its `radius` above."""
        up = 0.0, math.sin(self.pitch), math.cos(self.pitch)
        point = add(self.centre, tuple(height * self.radius * part for part in up))
        return add(point, padded(reference)) if self.follows else point

    def locate_camera(self, reference: Value) -> Value:
        back = 0.0, -math.cos(self.pitch), math.sin(self.pitch)
        return add(self.locate(reference), tuple(self.distance * part for part in back))


def stage_of(scenario: Scenario) -> Stage:
    """Return a stage that holds the honest agents throughout, and the liars that stay near them."""
    dimension, last = scenario.dimension, scenario.periods
    periods = sorted({last * sample // _SAMPLES for sample in range(_SAMPLES + 1)})
    way = [padded(scenario.reference(period)[:dimension]) for period in periods]
    honest = [agent for agent, role in scenario.roles.items() if role != ADVERSARY]
    starts = [padded(scenario.start(agent)[:dimension]) for agent in honest]
    room = _ROOM + max(math.hypot(*at) for a in scenario.agents for at in scenario.offsets_of(a))
    room += _ROOM_TO_CLICK if scenario.steered else 0.0

    def reach(points: Sequence[Value]) -> float:
        return room + max(map(partial(math.dist, _middle(points)), points))

    points, near = way + starts, way[:1] + starts
    unknown = scenario.steered or scenario.sensed or not last
    if scenario.map and scenario.steered and scenario.route == MAP:
        points, room, follows = points + _corners(scenario.map), _ROOM, False
    elif follows := unknown or reach(points) > _LONGEST_WAY * reach(near):
        points = near
    centre, limit = _middle(points), _FARTHEST_LIAR * reach(points)
    if not follows:  # or they would soon be left behind
        points += [at for at in _haunts(scenario) if math.dist(at, centre) <= limit]
    lanes = {}
    if dimension == 1:
        gap = max(_LANES * reach(points) / len(scenario.agents), 2 * scenario.robots.radius)
        lanes = {agent: -gap * lane for lane, agent in enumerate(scenario.agents, start=1)}
        points += [(x, min(lanes.values()), 0.0) for x, _, _ in points]

    centre, pitch = _middle(points), _PITCHES[dimension - 1]
    radius = max(_radius_to_see(subtract(point, centre), room, pitch) for point in points)
    centre = subtract(centre, way[0]) if follows else centre
    return Stage(centre, min(radius, FARTHEST), follows, pitch, lanes)


def _radius_to_see(point: Value, room: float, pitch: float) -> float:
    """Return the least radius of a view of the origin that shows `room` metres round `point`."""
    (x, y, z), cos, sin = point, math.cos(pitch), math.sin(pitch)
    across, up, nearer = abs(x) + room, abs(y * sin + z * cos) + room, z * sin - y * cos
    return max(across / _ASPECT / _FILLED[0], up / _FILLED[1]) + nearer * _HALF_HEIGHT


def _corners(grid: GridMap) -> list[Value]:
    """Return the corners of a map's free ground, where a person may want to click."""
    free, origin = grid.cells == FREE, Pose(*grid.origin)
    xs, ys = (free.any(axis=axis).nonzero()[0][[0, -1]] * grid.resolution for axis in (0, 1))
    return [padded(origin.compose(Pose(x, y, 0.0))[:2]) for x in xs.tolist() for y in ys.tolist()]


def _haunts(scenario: Scenario) -> Iterator[Value]:
    """Yield where the built-in liars go, by their settings. Deceived followers go there too."""
    for agent, spec in scenario.adversaries.items():
        options = getattr(spec.make, "keywords", {}) if not spec.overhears else {}
        values = [(options[end],) * scenario.dimension for end in ("low", "high") if end in options]
        for value in [*values, options.get("value", scenario.start(agent))]:
            yield padded(value[: scenario.dimension])


def _middle(points: Sequence[Value]) -> Value:
    return tuple((min(axis) + max(axis)) / 2 for axis in zip(*points, strict=True))
