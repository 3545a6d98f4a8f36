"""What a scenario means for one robot's controller, on ROS and in memory alike."""

from msrpa_ros.formats.graph import AgentId
from msrpa_ros.robots.controller import Setup
from msrpa_ros.robots.geometry import ORIGIN
from msrpa_ros.scenario.model import Scenario


def setup_for(scenario: Scenario, agent: AgentId, simulated: bool) -> Setup:
    """Return the setup of an agent's controller. Its neighbours have the agents' ROS names."""
    robots = scenario.robots
    period = scenario.period_length
    avoid = robots.avoidance(agent, simulated)
    tracking = avoid == "poses"
    others = (other for other in scenario.agents if other != agent)
    return Setup(
        period=period,
        setpoint_timeout=robots.timeout + 2 * period,
        timeout=robots.timeout,
        origin=robots.origins.get(agent, ORIGIN),
        odom=robots.odom is not None,
        pose=robots.pose is not None,
        avoid=avoid,
        scan_origin=robots.scan_origin,
        neighbours=[scenario.names[other] for other in others] if tracking else (),
        obstacles=robots.obstacles if tracking else (),
        roadmap=scenario.roadmap,
    )
