"""Where a scenario puts its robots, and whether they can be there.

Whether the honest agents' places keep to the free part of the map, all along the path.
"""

import math
from collections.abc import Iterator
from dataclasses import fields
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from msrpa_ros.checks.paths import CRUISING, Paths, driving_speed, too_fast
from msrpa_ros.errors import list_some
from msrpa_ros.formats import limits
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.formats.maps import UNKNOWN
from msrpa_ros.protocol.formation import DEFAULT, placed
from msrpa_ros.protocol.values import Value
from msrpa_ros.robots.braking import berth
from msrpa_ros.robots.geometry import NOISE_BOUND, Mask, Points, Pose, on_ground
from msrpa_ros.robots.lidar import blind_zone
from msrpa_ros.robots.settings import Body
from msrpa_ros.robots.walls import Walls, spread
from msrpa_ros.scenario.load import paced
from msrpa_ros.scenario.model import ADVERSARY, Scenario
from msrpa_ros.scenario.read_map import MAP
from msrpa_ros.scenario.read_robots import RobotSpec

#: The most points of a place's path that are tested.
_POINTS = 200_000


def map_warnings(scenario: Scenario) -> list[str]:
    grid, walls = scenario.map, scenario.walls
    if grid is None or walls is None:
        return []
    # The points are no further apart than a robot reaches, so no wall fits between two.
    reach = max(scenario.robots.radius, grid.resolution / 10)
    longest = sum(grid.cells.shape) * grid.resolution
    known, paths = Walls(grid.cells != UNKNOWN, walls.resolution, walls.origin), Paths(scenario)
    walled, unknown, followed = _Trespass(), _Trespass(), len(paths.values)
    for agent, role in scenario.roles.items():
        if role != ADVERSARY:
            axes = paths.of([scenario.offsets_of(agent)])[:, 0]
            corners = axes[0] + 1j * (axes[1] if len(axes) > 1 else 0)
            if scenario.tour:  # robots find their own way, so only where they end matters
                points, periods, count = corners[-1:], np.array([len(corners) - 1]), len(corners)
            else:
                points, periods, count = _along(corners, reach, longest)
            start = on_ground(scenario.setpoint(agent, scenario.start(agent)))
            points, periods = np.append(start, points), np.append(0, periods)
            walled.note(agent, points, periods, walls.gaps(points, reach) < reach)
            unknown.note(agent, points, periods, ~known.contain(points))
            followed = min(followed, count)
    warnings = []
    if found := walled.first("inside or against a wall"):
        mend = "move the path" if scenario.route == MAP else "write `route: map`, or move the path"
        warnings.append(f"{found}: robots may not get there, so {mend}")
    if found := unknown.first("off the map or in an unknown cell"):
        warnings.append(f"{found}: no wall is known there, so check the path and the map's origin")
    if followed <= scenario.periods:
        warnings.append(f"the path was checked against the map up to period {followed - 1:,} only")
    if scenario.robots.avoid == "poses":
        warnings.append("with `avoid: poses` robots do not see the map's walls: use `avoid: scan`")
    return warnings


def _along(corners: Points, step: float, longest: float) -> tuple[Points, NDArray[np.intp], int]:
    """Return points at most `step` apart, the period of each, and how many periods they cover.

    A move of more than `longest` leaves the map, so beyond that length only its end counts.
    """
    moves = np.diff(corners, prepend=corners[0])
    counts = np.ceil(np.minimum(np.abs(moves), longest) / step).astype(int)
    counts[0] = 1
    followed = int(np.searchsorted(counts.cumsum(), _POINTS, side="right"))
    counts = counts[:followed]
    periods = np.repeat(np.arange(followed), counts)
    ends = counts.cumsum() - 1
    steps = np.arange(len(periods)) - (ends - counts)[periods]
    points = corners[periods - 1] + step * steps * np.exp(1j * np.angle(moves))[periods]
    points[ends[counts > 0]] = corners[:followed][counts > 0]
    return points, periods, followed


class _Trespass:
    """When and where each agent's place is first somewhere that it should not be."""

    def __init__(self) -> None:
        self._found: dict[AgentId, tuple[int, complex]] = {}

    def note(self, agent: AgentId, points: Points, periods: NDArray[np.intp], wrong: Mask) -> None:
        for index in np.flatnonzero(wrong)[:1]:
            self._found[agent] = periods[index], points[index]

    def first(self, what: str) -> str:
        """Say whose place is there first, when and where, and whose else; or return ""."""
        if not (found := dict(self._found)):
            return ""
        agent = min(found, key=lambda agent: found[agent][0])
        period, at = found.pop(agent)
        others = f", and the same goes for {list_some(found, most=6)}" if found else ""
        x, y = (round(float(metres), 2) + 0.0 for metres in (at.real, at.imag))
        return (
            f"the place of agent {agent} is {what} in period {period:,}, at ({x:g}, {y:g}){others}"
        )


#: How many times the least distance between places we advise, so that corners leave room.
_ROOMY = 1.5


def place(scenario: Scenario, agent: AgentId, state: Value) -> complex:
    """Return the setpoint on the ground, x + iy, of an agent that has `state`."""
    return on_ground(scenario.setpoint(agent, state))


def start_poses(scenario: Scenario) -> dict[AgentId, Pose]:
    """Return where simulated robots start: at their first setpoints, or as near as they fit."""
    places = [place(scenario, agent, scenario.start(agent)) for agent in scenario.agents]
    starts, robots = [Pose(at.real, at.imag, 0.0) for at in places], scenario.robots
    poses = spread(starts, robots.radius, robots.obstacles, scenario.walls)
    return dict(zip(scenario.agents, poses, strict=True))


def has_robots(scenario: Scenario, driven: bool = False) -> bool:
    """Tell whether robots are known to be `driven`, or the scenario shows some sign of them."""
    robots = scenario.robots
    described = any(getattr(robots, key.name) != key.default for key in fields(Body))
    meant = driven or described or any(scenario.shapes.values()) or robots.obstacles or robots.avoid
    return bool(meant or scenario.map) and len(scenario.agents) <= limits.ROS_AGENTS


def robot_warnings(scenario: Scenario, driven: bool = False) -> list[str]:
    """Say why robots could not keep their places, if the scenario `has_robots`."""
    if not has_robots(scenario, driven):
        return []
    scenario, robots, warnings = paced(scenario), scenario.robots, []
    if (speed := driving_speed(scenario)) > robots.max_speed:
        warnings.append(too_fast(scenario, speed))
        speed = CRUISING * robots.max_speed  # as it will be once that advice is taken
    touching = 2 * robots.radius + scenario.error_bound
    needed = touching + _least_gap(robots, speed)
    limit = touching if robots.avoid == "none" else needed
    if any(scenario.shapes.values()):
        warnings += _crowded_shapes(scenario, touching, limit, needed)
    else:
        warnings.append(_without_offsets(scenario, needed))
    return warnings + map_warnings(scenario)


def real_robot_warnings(scenario: Scenario, external: bool = False) -> list[str]:
    """Warn of what real robots lack. They are `external`, or the scenario shows signs of them."""
    robots, warnings = scenario.robots, list[str]()
    real = external or robots.origins or robots.pose or robots.stamped
    if not (real or (scenario.hosts and has_robots(scenario))):
        return warnings
    if not scenario.input_bound:
        most = math.floor(1000 * robots.max_speed * paced(scenario).period_length) / 1000
        warnings.append(
            "real robots have no `input_bound`, so after a fault a setpoint can leap any distance: "
            f"add `input_bound: {most:g}`, which is as far as they can drive in a period, or less"
        )
    if not robots.pose:
        warnings.append(
            "real robots have only their odometry, which drifts by metres without anyone noticing: "
            "name a localiser in robots.pose; robots.odometry_drift shows why in a rehearsal"
        )
    return warnings


def _without_offsets(scenario: Scenario, needed: float) -> str:
    kind = "line" if scenario.dimension == 1 else "grid"
    spacing = math.ceil(10 * _ROOMY * needed) / 10
    return (
        "all robots are sent to the same spot, since there are no `offsets`: give each a place of "
        f"its own, as with `offsets: {{kind: {kind}, spacing: {spacing:g}}}`"
    )


def _crowded_shapes(
    scenario: Scenario, touching: float, limit: float, needed: float
) -> Iterator[str]:
    """Warn of places nearer than `limit`: in each shape, and where a change brings them nearer."""
    formation = scenario.formation
    for shape in scenario.shapes:
        places = _places(scenario, formation.shares_of(shape))
        pair, apart = _nearest_places(scenario, places, places)
        key = "`offsets`" if shape == DEFAULT else f"the shape {shape!r} offsets"
        if apart < touching:
            yield (
                f"{pair} overlap: they are {apart:.3g} m apart, for robots of radius "
                f"{scenario.robots.radius:g}: give {key} at least {needed:.2f} m apart"
            )
        elif apart < limit:
            yield (
                f"{pair} are {apart:.3g} m apart, too near for robots that avoid each other to "
                f"keep them: give {key} at least {needed:.2f} m apart, or lower robots.max_speed"
            )
    for when, *ends in _changes(scenario):
        start, end = (_places(scenario, shares) for shares in ends)
        pair, apart = _nearest_places(scenario, start, end)
        at_ends = min(_nearest_places(scenario, at, at)[1] for at in (start, end))
        if apart < min(limit, at_ends * (1 - 1e-9)):
            yield (
                f"{pair} pass within {round(apart, 3):g} m of each other {when}, and robots need "
                f"{limit:.2f} m: give the agents their places in an order in which no ways cross"
            )


def _changes(scenario: Scenario) -> Iterator[tuple[str, Value, Value]]:
    """Yield the changes of shape that may happen: their words, and the shares at both ends."""
    formation, changes = scenario.formation, scenario.shape_changes
    if scenario.steered:
        for a, b in combinations(scenario.shapes, 2):
            yield (
                f"between the shapes {a!r} and {b!r}",
                formation.shares_of(a),
                formation.shares_of(b),
            )
    seen = set()
    for period, ends in zip(changes.periods[1:], changes.ends[1:], strict=True):
        if frozenset(ends) not in seen:
            seen.add(frozenset(ends))
            yield f"in the change of shape that begins in period {period:,}", *ends


def _least_gap(robots: RobotSpec, speed: float) -> float:
    """Return the gap between two bodies below which they cannot drive at `speed`."""
    if robots.avoid == "poses":
        return robots.clearance + 2 * NOISE_BOUND * robots.pose_noise + berth(robots, speed)
    unseen = blind_zone(robots.range_min, robots.scan_origin) - robots.radius
    return max(robots.clearance, unseen) + berth(robots, speed, robots.scan_time)


def _places(scenario: Scenario, shares: Value) -> Points:
    """Return all offsets on the ground, in a blend of the shapes."""
    zero = (0.0,) * scenario.dimension
    offsets = (placed(zero, (), shares, scenario.offsets_of(agent)) for agent in scenario.agents)
    return np.array(list(map(on_ground, offsets)))


def _nearest_places(scenario: Scenario, start: Points, end: Points) -> tuple[str, float]:
    """Name the two places that come nearest while all go straight from `start` to `end`."""
    agents, gap = scenario.agents, start[:, None] - start
    change = end[:, None] - end - gap
    squared = np.abs(change) ** 2
    share = np.clip(-(gap * change.conj()).real / np.where(squared, squared, 1), 0, 1)
    apart = np.abs(gap + share * change)
    np.fill_diagonal(apart, math.inf)
    first, second = divmod(int(apart.argmin()), len(agents))
    return f"the places of agents {agents[first]} and {agents[second]}", float(apart[first, second])
