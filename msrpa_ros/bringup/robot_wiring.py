"""The parameters and remappings of the controllers and the simulated robots."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from msrpa_ros.bringup.gazebo import spawn_poses
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import TF_TOPICS, Node
from msrpa_ros.checks.places import start_poses
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.gazebo.model import Model
from msrpa_ros.results.folder import PARAMETERS, RESOLVED
from msrpa_ros.robots.geometry import ORIGIN, Pose
from msrpa_ros.robots.settings import DriveSettings, RobotSettings
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.read_map import MAP
from msrpa_ros.scenario.read_robots import GROUND_TRUTH, TF
from msrpa_ros.settings import to_parameters


def robot_nodes(
    scenario: Scenario, options: Options, agents: list[AgentId], folder: Path
) -> dict[str, list[Node]]:
    """Return the processes that the robots of `agents` need, by name, each with its nodes."""
    wiring, processes = _Wiring(scenario, options), {}
    if agents and options.robots != "none":
        processes["controllers"] = [wiring.controller(agent, folder) for agent in agents]
    if agents and options.robots == "simulated":
        starts = start_poses(scenario)
        processes["robots"] = [wiring.robot(agent, starts[agent], folder) for agent in agents]
    return processes


def truth_topic(scenario: Scenario, options: Options) -> str:
    """Return the topic of each robot's true pose, within its namespace; "" if there is none."""
    robots = scenario.robots
    if options.robots == "gazebo":
        return GROUND_TRUTH
    drifting = options.robots == "simulated" and robots.odometry_drift
    return robots.truth or (GROUND_TRUTH if drifting else "")


def robot_warnings(scenario: Scenario, options: Options) -> list[str]:
    robots = scenario.robots
    if options.robots == "external" and robots.avoid in (None, "none"):
        return ["these robots avoid neither each other nor anything else: set robots.avoid"]
    if options.robots == "external" and robots.avoid == "poses" and not robots.pose:
        return [
            "with `avoid: poses` every robot's odometry is believed: "
            "unless that comes from your tracker, name the tracker's topic in robots.pose"
        ]
    if options.robots == "simulated" and options.host and len(scenario.hosts) > 1:
        return ["a simulated lidar sees only the robots of its own host"]
    return []


class _Wiring:
    def __init__(self, scenario: Scenario, options: Options) -> None:
        self._simulated = options.robots in ("simulated", "gazebo")
        self._truth = truth_topic(scenario, options)
        self._model = Model.of(scenario.robots) if options.robots == "gazebo" else None
        if self._model:
            # Gazebo takes a scan in an instant. To allow for a sweep too would keep a robot out of
            # gaps that it fits.
            robots = replace(scenario.robots, origins=spawn_poses(scenario), scan_time=0.0)
            scenario = replace(scenario, robots=robots)
        self._scenario, self._robots, self._options = scenario, scenario.robots, options

    def controller(self, agent: AgentId, folder: Path) -> Node:
        scenario, robots, name = self._scenario, self._robots, self._scenario.names[agent]
        settings = scenario.make_controller_settings(agent, self._simulated)
        others = [
            other for other in scenario.agents if scenario.names[other] in settings.neighbours
        ]
        if self._simulated:  # an agent that is another package's node has no simulated robot
            others = [other for other in others if other not in scenario.external]
        origins = [] if robots.pose else [robots.origins.get(other, ORIGIN) for other in others]
        settings = replace(
            settings,
            **self._on_ros(agent),
            neighbours=[f"{self._space(other)}/{robots.pose or robots.odom}" for other in others],
            neighbour_origins=[number for origin in origins for number in origin],
            memory="" if self._simulated else f"{folder}/{PARAMETERS}/{name}.memory.json",
            keys=self._options.key_folder,
            gazebo=self._options.robots == "gazebo",
            scenario=str(folder / RESOLVED) if scenario.route == MAP else "",
        )
        if self._model and (lidar := self._model.lidar):
            settings = replace(settings, scan_mount=[*lidar.pose, float(lidar.up < 0)])
        return self._node("controller", agent, settings)

    def robot(self, agent: AgentId, start: Pose, folder: Path) -> Node:
        robots, name = self._robots, self._scenario.names[agent]
        settings = RobotSettings(
            **robots.body_settings,
            **self._on_ros(agent),
            origin=list(robots.origins.get(agent, ())),
            scan_origin=list(robots.scan_origin),
            use_pose=robots.pose not in (None, TF),
            frame=self._scenario.frame,
            rehearsal=True,
            obstacles=[number for disc in robots.obstacles for number in disc],
            odom_frame=f"{name}/odom" if agent in robots.origins else self._scenario.frame,
            start=list(start[:2]),
            use_truth=self._truth not in ("", robots.pose),
            scenario=str(folder / RESOLVED) if self._scenario.map else "",
        )
        return self._node("robot", agent, settings)

    def _on_ros(self, agent: AgentId) -> dict[str, Any]:
        """Return the settings that only matter on ROS, and that robot and controller share."""
        name = self._scenario.names[agent]
        return {
            "stamped": self._robots.stamped or self._options.stamped,
            "base_frame": f"{name}/{self._model.base_frame if self._model else 'base_link'}",
            "scan_frame": f"{name}/base_scan",
        }

    def _space(self, agent: AgentId) -> str:
        return f"{self._options.prefix}/{self._scenario.names[agent]}"

    def _node(self, kind: str, agent: AgentId, settings: DriveSettings) -> Node:
        names = ["cmd_vel", "odom", "scan", *(["pose"] if settings.use_pose else [])]
        topics = {name: topic for name in names if (topic := getattr(self._robots, name))}
        if isinstance(settings, RobotSettings) and settings.use_truth:
            topics[GROUND_TRUTH] = self._truth
        timed = to_parameters(settings) | {"use_sim_time": self._options.use_sim_time}
        return Node(kind, self._space(agent), timed, topics | TF_TOPICS)
