"""Gives the controllers and the simulated robots their parameters and remappings."""

from dataclasses import replace
from pathlib import Path

from msrpa_ros.bringup.gazebo import find_spawn_poses
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import TF_TOPICS, Node
from msrpa_ros.checks.places import find_start_poses
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.gazebo.model import Model
from msrpa_ros.results.folder import PARAMETERS, RESOLVED
from msrpa_ros.robots.geometry import ORIGIN, Pose
from msrpa_ros.robots.settings import DriveSettings, RobotSettings
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.read_map import MAP
from msrpa_ros.scenario.read_robots import GROUND_TRUTH, TF
from msrpa_ros.settings import to_parameters


def make_robot_nodes(
    scenario: Scenario, options: Options, agents: list[AgentId], folder: Path
) -> dict[str, list[Node]]:
    """Return the nodes that drive or simulate the robots of `agents`, by their process's name.

    The names are "controllers" and, for simulated robots, "robots". Without robots there are none.
    """
    if not agents or options.robots == "none":
        return {}
    wiring = _RobotWiring(scenario, options, folder)
    processes = {"controllers": [wiring.make_controller(agent) for agent in agents]}
    if options.robots == "simulated":
        starts = find_start_poses(scenario)
        processes["robots"] = [wiring.make_robot(agent, starts[agent]) for agent in agents]
    return processes


def choose_truth_topic(scenario: Scenario, options: Options) -> str:
    """Return the topic of each robot's true pose, within its namespace; "" if there is none."""
    if options.robots == "gazebo":
        return GROUND_TRUTH
    drifting = options.robots == "simulated" and scenario.robots.odometry_drift
    return scenario.robots.truth or (GROUND_TRUTH if drifting else "")


class _RobotWiring:
    """Works out the parameters and remappings of a run's controllers and simulated robots.

    `folder` is the run's results folder, where those nodes find the scenario and save their state.
    """

    def __init__(self, scenario: Scenario, options: Options, folder: Path) -> None:
        self._truth = choose_truth_topic(scenario, options)
        self._model = Model.load(scenario.robots) if options.robots == "gazebo" else None
        if self._model:
            # Gazebo takes a scan in an instant. To allow for a sweep too would keep a robot out of
            # gaps that it fits.
            robots = replace(scenario.robots, origins=find_spawn_poses(scenario), scan_time=0.0)
            scenario = replace(scenario, robots=robots)
        self._scenario, self._options, self._folder = scenario, options, folder

    def make_controller(self, agent: AgentId) -> Node:
        """Return the plan's entry for the controller that drives an agent's robot."""
        scenario, robots, names = self._scenario, self._scenario.robots, self._scenario.names
        simulated = self._options.robots != "external"
        settings = scenario.make_controller_settings(agent, simulated)
        others = [other for other in scenario.agents if names[other] in settings.neighbours]
        if simulated:  # an agent that is another package's node has no simulated robot
            others = [other for other in others if other not in scenario.external]
        origins = [] if robots.pose else [robots.origins.get(other, ORIGIN) for other in others]
        topic = robots.pose or robots.odom
        settings = replace(
            settings,
            neighbours=[f"{self._options.prefix}/{names[other]}/{topic}" for other in others],
            neighbour_origins=[number for origin in origins for number in origin],
            memory="" if simulated else f"{self._folder}/{PARAMETERS}/{names[agent]}.memory.json",
            keys=self._options.key_folder,
            gazebo=self._options.robots == "gazebo",
            scenario=str(self._folder / RESOLVED) if scenario.route == MAP else "",
        )
        if self._model and (lidar := self._model.lidar):
            settings = replace(settings, scan_mount=[*lidar.pose, float(lidar.up < 0)])
        return self._make_node("controller", names[agent], settings)

    def make_robot(self, agent: AgentId, start: Pose) -> Node:
        """Return the plan's entry for the node that simulates an agent's robot from `start`."""
        robots, name = self._scenario.robots, self._scenario.names[agent]
        settings = RobotSettings(
            **robots.body_settings,
            origin=list(robots.origins.get(agent, ())),
            scan_origin=list(robots.scan_origin),
            use_pose=robots.pose not in (None, TF),
            frame=self._scenario.frame,
            rehearsal=True,
            obstacles=[number for disc in robots.obstacles for number in disc],
            odom_frame=f"{name}/odom" if agent in robots.origins else self._scenario.frame,
            start=list(start[:2]),
            use_truth=self._truth not in ("", robots.pose),
            scenario=str(self._folder / RESOLVED) if self._scenario.map else "",
        )
        return self._make_node("robot", name, settings)

    def _make_node(self, kind: str, name: str, settings: DriveSettings) -> Node:
        """Return the plan's entry for a "controller" or "robot" in the agent `name`'s namespace.

        Its parameters are `settings`, with the frames, topics and other details that only matter on
        ROS, and that the two kinds of node must agree on.
        """
        robots, options = self._scenario.robots, self._options
        parameters = to_parameters(settings) | {
            "stamped": robots.stamped or options.stamped,
            "base_frame": f"{name}/{self._model.base_frame if self._model else 'base_link'}",
            "scan_frame": f"{name}/base_scan",
            "use_sim_time": options.use_sim_time,
        }
        used = ["cmd_vel", "odom", "scan", *(["pose"] if settings.use_pose else [])]
        topics = {key: topic for key in used if (topic := getattr(robots, key))}
        if isinstance(settings, RobotSettings) and settings.use_truth:
            topics[GROUND_TRUTH] = self._truth
        return Node(kind, f"{options.prefix}/{name}", parameters, topics | TF_TOPICS)
