"""Warns if robots could not keep their places: too fast, too close together, or in a wall.

It also says where simulated robots start. A point on the ground is a complex number, x + iy.
"""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from msrpa_ros.checks.paths import CRUISING_SHARE, Paths, explain_too_fast, find_drive_speed
from msrpa_ros.errors import list_some
from msrpa_ros.formats import limits
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.formats.maps import UNKNOWN
from msrpa_ros.protocol.formation import DEFAULT, to_position
from msrpa_ros.protocol.values import Value
from msrpa_ros.robots.braking import find_safe_gap
from msrpa_ros.robots.geometry import NOISE_BOUND, Points, Pose, to_ground
from msrpa_ros.robots.lidar import find_blind_zone
from msrpa_ros.robots.settings import Body
from msrpa_ros.robots.walls import Walls, spread
from msrpa_ros.scenario.load import add_default_rate
from msrpa_ros.scenario.model import ADVERSARY, Scenario
from msrpa_ros.scenario.read_map import MAP
from msrpa_ros.scenario.read_robots import RobotSpec

#: The most points of one place's path that are tested against the map.
_MAX_POINTS = 200_000
#: The spacing that we advise is this many times the least possible, so that corners leave room.
_SPACING_FACTOR = 1.5

#: For some agents, the first period in which their place is in a bad spot, and the point.
_Violations = dict[AgentId, tuple[int, complex]]


def locate_place(scenario: Scenario, agent: AgentId, state: Value) -> complex:
    """Return the setpoint on the ground, x + iy, of an agent that has `state`."""
    return to_ground(scenario.setpoint(agent, state))


def find_start_poses(scenario: Scenario) -> dict[AgentId, Pose]:
    """Return where simulated robots start: at their first setpoints, or as near as they fit."""
    places = [locate_place(scenario, agent, scenario.get_start(agent)) for agent in scenario.agents]
    starts, robots = [Pose(at.real, at.imag, 0.0) for at in places], scenario.robots
    poses = spread(starts, robots.radius, robots.obstacles, scenario.walls)
    return dict(zip(scenario.agents, poses, strict=True))


def has_robots(scenario: Scenario, driven: bool = False) -> bool:
    """Tell whether the scenario is meant for robots, and has few enough agents to run with them.

    It is meant for robots if it has offsets, obstacles, a map or settings for robots. It also is if
    `driven` is true, which says that the user has asked for a run with robots.
    """
    robots = scenario.robots
    described = Body(**robots.body_settings) != Body()
    meant = driven or described or any(scenario.shapes.values()) or robots.obstacles or robots.avoid
    return bool(meant or scenario.map) and len(scenario.agents) <= limits.ROS_AGENTS


def warn_of_robots(scenario: Scenario, driven: bool = False) -> list[str]:
    """Return warnings that places move too fast, are too close together, or run into a wall.

    The list is empty if the scenario is not meant for robots, or has too many agents for them.
    `driven` says that the run has robots, whether or not the scenario mentions any.
    """
    if not has_robots(scenario, driven):
        return []
    scenario, robots, warnings = add_default_rate(scenario), scenario.robots, []
    if (speed := find_drive_speed(scenario)) > robots.max_speed:
        warnings.append(explain_too_fast(scenario, speed))
        speed = CRUISING_SHARE * robots.max_speed  # as it will be once that advice is taken
    return [*warnings, *_warn_of_crowding(scenario, speed), *_warn_of_walls(scenario)]


def warn_of_hardware(scenario: Scenario, external: bool = False) -> list[str]:
    """Return warnings that real robots have no `input_bound`, or only odometry to locate them.

    The list is empty unless the scenario has settings that suggest real robots, or `external` is
    true, which says that the run uses robots that this package does not simulate.
    """
    robots, warnings = scenario.robots, []
    signs = robots.origins or robots.pose or robots.stamped
    real = external or signs or (scenario.hosts and has_robots(scenario))
    if real and not scenario.input_bound:
        most = math.floor(1000 * robots.max_speed * add_default_rate(scenario).period_length) / 1000
        warnings.append(
            "real robots have no `input_bound`, so after a fault a setpoint can leap any distance: "
            f"add `input_bound: {most:g}`, which is as far as they can drive in a period, or less"
        )
    if real and not robots.pose:
        warnings.append(
            "real robots have only their odometry, which drifts by metres without anyone noticing: "
            "name a localiser in robots.pose; robots.odometry_drift shows why in a rehearsal"
        )
    return warnings


def _warn_of_crowding(scenario: Scenario, speed: float) -> Iterator[str]:
    """Yield warnings of places too close together for robots that drive at `speed` m/s.

    Each shape is checked, and each change of shape that brings two places closer on the way.
    """
    touching = 2 * scenario.robots.radius + scenario.error_bound
    needed = touching + _find_least_gap(scenario.robots, speed)
    limit = touching if scenario.robots.avoid == "none" else needed
    if not any(scenario.shapes.values()):
        kind = "line" if scenario.dimension == 1 else "grid"
        spacing = math.ceil(10 * _SPACING_FACTOR * needed) / 10
        yield (
            "all robots are sent to the same spot, since there are no `offsets`: give each a place "
            f"of its own, as with `offsets: {{kind: {kind}, spacing: {spacing:g}}}`"
        )
        return
    for shape in scenario.shapes:
        places = _blend_shapes(scenario, scenario.formation.to_shares(shape))
        pair, apart = _find_closest_pair(scenario, places, places)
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
    for when, *ends in _list_shape_changes(scenario):
        start, end = (_blend_shapes(scenario, shares) for shares in ends)
        pair, apart = _find_closest_pair(scenario, start, end)
        at_ends = min(_find_closest_pair(scenario, at, at)[1] for at in (start, end))
        if apart < min(limit, at_ends * (1 - 1e-9)):
            yield (
                f"{pair} pass within {round(apart, 3):g} m of each other {when}, and robots need "
                f"{limit:.2f} m: give the agents their places in an order in which no ways cross"
            )


def _list_shape_changes(scenario: Scenario) -> Iterator[tuple[str, Value, Value]]:
    """Yield each change of the formation's shape that may happen in a run, once.

    Each item is a phrase that names the change, the blend of shapes before it, and the blend after
    it. A blend has a weight from 0 to 1 for each shape other than the default one.
    """
    shares_of, changes = scenario.formation.to_shares, scenario.shape_changes
    if scenario.steered:
        for a, b in combinations(scenario.shapes, 2):
            yield f"between the shapes {a!r} and {b!r}", shares_of(a), shares_of(b)
    seen = set()
    for period, ends in zip(changes.periods[1:], changes.ends[1:], strict=True):
        if frozenset(ends) not in seen:
            seen.add(frozenset(ends))
            yield f"in the change of shape that begins in period {period:,}", *ends


def _find_least_gap(robots: RobotSpec, speed: float) -> float:
    """Return the metres that must be free between two robots for them to drive at `speed` m/s."""
    if robots.avoid == "poses":
        return robots.clearance + 2 * NOISE_BOUND * robots.pose_noise + find_safe_gap(robots, speed)
    unseen = find_blind_zone(robots.range_min, robots.scan_origin) - robots.radius
    return max(robots.clearance, unseen) + find_safe_gap(robots, speed, robots.scan_time)


def _blend_shapes(scenario: Scenario, shares: Value) -> Points:
    """Return every agent's offset from the formation's centre, as x + iy, in a blend of shapes.

    `shares` has a weight from 0 to 1 for each shape other than the default, which gets the rest.
    """
    zero = (0.0,) * scenario.dimension
    offsets = (
        to_position(zero, (), shares, scenario.get_offsets(agent)) for agent in scenario.agents
    )
    return np.array(list(map(to_ground, offsets)))


def _find_closest_pair(scenario: Scenario, start: Points, end: Points) -> tuple[str, float]:
    """Find the two places that come closest while all places go straight from `start` to `end`.

    Return a phrase that names the two, and their least distance in metres.
    """
    agents, gap = scenario.agents, start[:, None] - start
    change = end[:, None] - end - gap
    squared = np.abs(change) ** 2
    share = np.clip(-(gap * change.conj()).real / np.where(squared, squared, 1), 0, 1)
    apart = np.abs(gap + share * change)
    np.fill_diagonal(apart, math.inf)
    first, second = divmod(int(apart.argmin()), len(agents))
    return f"the places of agents {agents[first]} and {agents[second]}", float(apart[first, second])


def _warn_of_walls(scenario: Scenario) -> Iterator[str]:
    """Yield warnings if an honest agent's place ever leaves the free part of the scenario's map."""
    grid, walls = scenario.map, scenario.walls
    if grid is None or walls is None:
        return
    # The points are no further apart than a robot reaches, so no wall fits between two.
    reach = max(scenario.robots.radius, grid.resolution / 10)
    longest = sum(grid.cells.shape) * grid.resolution
    known, paths = Walls(grid.cells != UNKNOWN, walls.resolution, walls.origin), Paths(scenario)
    walled, unknown, examined = _Violations(), _Violations(), len(paths.values)
    for agent in (agent for agent, role in scenario.roles.items() if role != ADVERSARY):
        axes = paths.trace([scenario.get_offsets(agent)])[:, 0]
        corners = axes[0] + 1j * (axes[1] if len(axes) > 1 else 0)
        if scenario.tour:  # robots find their own way, so only where they end matters
            points, periods = corners[-1:], np.array([len(corners) - 1])
        else:
            points, periods, count = _sample_path(corners, reach, longest)
            examined = min(examined, count)
        points = np.append(locate_place(scenario, agent, scenario.get_start(agent)), points)
        periods = np.append(0, periods)
        for index in np.flatnonzero(walls.measure_gaps(points, reach) < reach)[:1]:
            walled[agent] = periods[index], points[index]
        for index in np.flatnonzero(~known.contain(points))[:1]:
            unknown[agent] = periods[index], points[index]
    if walled:
        found = _describe_first(walled, "inside or against a wall")
        fix = "move the path" if scenario.route == MAP else "write `route: map`, or move the path"
        yield f"{found}: robots may not get there, so {fix}"
    if unknown:
        found = _describe_first(unknown, "off the map or in an unknown cell")
        yield f"{found}: no wall is known there, so check the path and the map's origin"
    if examined <= scenario.periods:
        yield f"the path was checked against the map up to period {examined - 1:,} only"
    if scenario.robots.avoid == "poses":
        yield "with `avoid: poses` robots do not see the map's walls: use `avoid: scan`"


def _sample_path(path: Points, step: float, longest: float) -> tuple[Points, NDArray[np.intp], int]:
    """Return points at most `step` metres apart along `path`, which has a point for each period.

    Also return the period of each new point, and how many periods the points cover, which is not
    all if the path is very long. A move of more than `longest` metres must leave the map, so beyond
    that length only its end is sampled.
    """
    moves = np.diff(path, prepend=path[0])
    counts = np.ceil(np.minimum(np.abs(moves), longest) / step).astype(int)
    counts[0] = 1
    covered = int(np.searchsorted(counts.cumsum(), _MAX_POINTS, side="right"))
    counts = counts[:covered]
    periods = np.repeat(np.arange(covered), counts)
    ends = counts.cumsum() - 1
    steps = np.arange(len(periods)) - (ends - counts)[periods]
    points = path[periods - 1] + step * steps * np.exp(1j * np.angle(moves))[periods]
    points[ends[counts > 0]] = path[:covered][counts > 0]
    return points, periods, covered


def _describe_first(violations: _Violations, where: str) -> str:
    """Return a sentence on which agent's place is the first to enter a bad spot, when and where.

    `violations` has, for each agent whose place does so, the first such period and point. The
    sentence also lists the other agents. `where` describes the spot, as in "inside or against a
    wall".
    """
    agent, (period, at) = min(violations.items(), key=lambda violation: violation[1][0])
    others = list_some((other for other in violations if other != agent), most=6)
    also = f", and the same goes for {others}" if others else ""
    x, y = (round(float(metres), 2) + 0.0 for metres in (at.real, at.imag))
    return f"the place of agent {agent} is {where} in period {period:,}, at ({x:g}, {y:g}){also}"
