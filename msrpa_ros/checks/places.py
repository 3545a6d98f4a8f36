"""Where a scenario puts its robots, and whether they can be there."""

import math
from collections.abc import Iterator
from dataclasses import fields
from itertools import combinations

import numpy as np

from msrpa_ros.checks.map_warnings import map_warnings
from msrpa_ros.checks.speeds import CRUISING, driving_speed, too_fast
from msrpa_ros.formats import limits
from msrpa_ros.formats.agent_ids import AgentId
from msrpa_ros.protocol.formation import DEFAULT, placed
from msrpa_ros.protocol.values import Value
from msrpa_ros.robots.braking import berth
from msrpa_ros.robots.geometry import NOISE_BOUND, Body, Points, Pose, on_ground
from msrpa_ros.robots.lidar import blind_zone
from msrpa_ros.robots.placing import spread
from msrpa_ros.scenario.load import paced
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.read_robots import Robots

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


def _least_gap(robots: Robots, speed: float) -> float:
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
