"""Start Nav2's AMCL for each robot of a scenario, so that `pose: amcl_pose` has a source.

    ros2 launch examples/amcl/amcl.launch.py scenario:=fleet.yaml

Each AMCL begins at its robot's entry in `origins`. Its map is the scenario's, which the swarm's
monitor publishes on `walls`. A confined AMCL cannot hear a monitor on another host, so give it the
map's file in `map`. Frames have the robot's name before them, as a TurtleBot3's do.
"""

from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from msrpa_ros import InputError, load_scenario

ARGUMENTS = {
    "scenario": (None, "The swarm's scenario, with a `map` and each robot's origin."),
    "use_sim_time": ("false", "Set this with robots:=gazebo."),
    "host": ("", "Start AMCL only for the robots that the scenario assigns to this host."),
    "map": ("", "The map's YAML file, to serve on this host in place of the monitor's `walls`."),
    "base_frame": ("base_footprint", "The frame that a robot's odometry names, without a prefix."),
}
#: Where these differ from Nav2's defaults, they have AMCL correct a slow robot sooner.
TUNING = {"update_min_d": 0.05, "update_min_a": 0.1, "max_beams": 120, "sigma_hit": 0.1}


def generate_launch_description() -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=about)
        for name, (default, about) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=localisers)])


def localisers(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    scenario = load_scenario(given["scenario"])
    agents = scenario.hosts.get(given["host"]) if given["host"] else scenario.agents
    if not agents:
        raise InputError(f"host: {given['host']} has no robot: name one of the scenario's `hosts`")
    if not scenario.map or not scenario.robots.origins.keys() >= set(agents):
        raise InputError("AMCL needs a map and a first pose: set `map`, and all `robots.origins`")

    shared: dict[str, Any] = {"use_sim_time": given["use_sim_time"].lower() == "true"}
    first = scenario.names[agents[0]]  # what the robots share goes into its namespace
    nodes = {}
    if given["map"]:
        served = {"yaml_filename": given["map"], "frame_id": scenario.frame}
        nodes[f"/{first}/map_server"] = nav2("map_server", first, shared | served)
    for agent in agents:
        name, (x, y, yaw) = scenario.names[agent], scenario.robots.origins[agent]
        own = {
            "global_frame_id": scenario.frame,
            "odom_frame_id": f"{name}/odom",
            "base_frame_id": f"{name}/{given['base_frame']}",
            "scan_topic": scenario.robots.scan,
            "map_topic": f"/{first}/map" if given["map"] else "/walls",
            "set_initial_pose": True,
            "initial_pose": {"x": x, "y": y, "yaw": yaw},
        }
        nodes[f"/{name}/amcl"] = nav2("amcl", name, shared | TUNING | own)
    # These are lifecycle nodes, which do nothing until a manager has activated them.
    managed = {"node_names": list(nodes), "autostart": True, "bond_timeout": 0.0}
    return [*nodes.values(), nav2("lifecycle_manager", first, shared | managed)]


def nav2(program: str, namespace: str, parameters: dict[str, Any]) -> Node:
    """Return the action that starts one of Nav2's programs."""
    package = f"nav2_{program}"
    return Node(package=package, executable=program, namespace=namespace, parameters=[parameters])
