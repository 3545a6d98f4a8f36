"""Where a scenario puts its robots, and whether they can be there."""

import math
from dataclasses import fields

import numpy as np

from msrpa_ros.analysis.map_warnings import map_warnings
from msrpa_ros.formats import limits
from msrpa_ros.formats.agent_ids import AgentId
from msrpa_ros.protocol.references import SAMPLED_PERIODS
from msrpa_ros.protocol.values import Value, add, padded
from msrpa_ros.robots.braking import berth
from msrpa_ros.robots.geometry import NOISE_BOUND, Body, Pose
from msrpa_ros.robots.lidar import blind_zone
from msrpa_ros.robots.placing import spread
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.read_robots import Robots


def place(scenario: Scenario, agent: AgentId, state: Value) -> complex:
    """Return the setpoint on the ground, x + iy, of an agent that has `state`."""
    return complex(*padded(add(state, scenario.offset(agent)))[:2])


def start_poses(scenario: Scenario) -> dict[AgentId, Pose]:
    """Return where simulated robots start: at their first setpoints, or as near as they fit."""
    places = [place(scenario, agent, scenario.start(agent)) for agent in scenario.agents]
    starts, robots = [Pose(at.real, at.imag, 0.0) for at in places], scenario.robots
    poses = spread(starts, robots.radius, robots.obstacles, scenario.walls)
    return dict(zip(scenario.agents, poses, strict=True))


def robot_warnings(scenario: Scenario, driven: bool = False) -> list[str]:
    """Say why robots could not keep their places.

    Unless robots are known to be `driven`, a scenario that shows no sign of them gets no warning.
    """
    robots = scenario.robots
    described = any(getattr(robots, key.name) != key.default for key in fields(Body))
    meant = driven or described or scenario.offsets or robots.obstacles or robots.avoid
    if not (meant or scenario.map) or len(scenario.agents) > limits.ROS_AGENTS:
        return []
    warnings, speed = [], 0.0
    if scenario.rate:
        periods = min(scenario.periods, SAMPLED_PERIODS)
        speed = scenario.reference.top_speed(periods) * scenario.rate / scenario.eta
    if speed > robots.max_speed:
        warnings.append(
            f"the reference is too fast for the robots: it moves at up to {speed:.3g} m/s, and "
            f"robots.max_speed is {robots.max_speed:g}: slow it down, or lower the rate"
        )
    first, second, apart = _nearest_places(scenario)
    pair = f"the places of agents {first} and {second}"
    touching = 2 * robots.radius + scenario.error_bound
    needed = touching + _least_gap(robots, speed if speed <= robots.max_speed else 0.0)
    if apart < touching:
        warnings.append(
            f"{pair} overlap: they are {apart:.3g} m apart, for robots of radius "
            f"{robots.radius:g}: give `offsets` at least {needed:.2f} m apart"
        )
    elif apart < needed and robots.avoid != "none":
        warnings.append(
            f"{pair} are {apart:.3g} m apart, too near for robots that avoid each other to keep "
            f"them: give `offsets` at least {needed:.2f} m apart, or lower robots.max_speed"
        )
    return warnings + map_warnings(scenario)


def _least_gap(robots: Robots, speed: float) -> float:
    """Return the gap between two bodies below which they cannot drive at `speed`."""
    if robots.avoid == "poses":
        return robots.clearance + 2 * NOISE_BOUND * robots.pose_noise + berth(robots, speed)
    unseen = blind_zone(robots.range_min, robots.scan_origin) - robots.radius
    return max(robots.clearance, unseen) + berth(robots, speed, robots.scan_time)


def _nearest_places(scenario: Scenario) -> tuple[AgentId, AgentId, float]:
    agents, zero = scenario.agents, (0.0,) * scenario.dimension
    places = np.array([place(scenario, agent, zero) for agent in agents])
    apart = np.abs(places[:, None] - places)
    np.fill_diagonal(apart, math.inf)
    first, second = divmod(int(apart.argmin()), len(agents))
    return agents[first], agents[second], float(apart[first, second])
