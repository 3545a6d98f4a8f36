"""The parameters of the nodes that record and show a run."""

from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path

from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import Node, Process
from msrpa_ros.parameters.viewers import RecorderSettings, ViewerSettings
from msrpa_ros.results.folder import BAG, RESOLVED
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.view.browser.local_server import MISSING


def recorder(scenario: Scenario, options: Options, folder: Path) -> Node:
    topics = {
        f"{options.prefix}/markers": "visualization_msgs/msg/MarkerArray",
        f"{options.prefix}/tracking_error": "msrpa_ros/msg/TrackingError",
    }
    for name in scenario.names.values():
        topics[f"{options.prefix}/{name}/state"] = "msrpa_ros/msg/AgentState"
        topics[f"{options.prefix}/{name}/setpoint"] = "geometry_msgs/msg/PoseStamped"
        if options.robots != "none":
            topics[f"{options.prefix}/{name}/robot_state"] = "msrpa_ros/msg/RobotState"
    settings = RecorderSettings(str(folder / BAG), list(topics), list(topics.values()))
    return Node(
        "recorder", options.prefix, asdict(settings) | {"use_sim_time": options.use_sim_time}
    )


def browser_view(
    scenario: Scenario, options: Options, folder: Path, warnings: list[str]
) -> list[Process]:
    """Return the viewer, if it was asked for. It has its own process, so it can hold up nobody."""
    if not options.view:
        return []
    if find_spec("viser") is None:
        warnings.append(f"the swarm runs without the browser view: {MISSING}")
        return []
    settings = ViewerSettings(str(folder / RESOLVED), scenario.name, options.view_port)
    node = Node("viewer", options.prefix, asdict(settings) | {"use_sim_time": options.use_sim_time})
    return [Process.of("viewer", "other", [node], folder, options.log_level)]
