"""Start Nav2's AMCL for each robot of a scenario, so that `pose: amcl_pose` has a source.

    ros2 launch examples/amcl/amcl.launch.py scenario:=fleet.yaml

Each AMCL begins at its robot's entry in `origins`. Its map is the scenario's, which the swarm's
monitor publishes on `walls`. Frames have the robot's name before them, as a TurtleBot3's do.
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
    nodes, names = [], [scenario.names[agent] for agent in agents]
    for agent, name in zip(agents, names, strict=True):
        x, y, yaw = scenario.robots.origins[agent]
        own = {
            "global_frame_id": scenario.frame,
            "odom_frame_id": f"{name}/odom",
            "base_frame_id": f"{name}/{given['base_frame']}",
            "scan_topic": scenario.robots.scan,
            "map_topic": "/walls",
            "set_initial_pose": True,
            "initial_pose": {"x": x, "y": y, "yaw": yaw},
        }
        parameters = [shared | TUNING | own]
        nodes.append(
            Node(package="nav2_amcl", executable="amcl", namespace=name, parameters=parameters)
        )
    # AMCL is a lifecycle node, which does nothing until a manager has activated it.
    managed = {"node_names": [f"{name}/amcl" for name in names], "autostart": True}
    manager = Node(
        package="nav2_lifecycle_manager",
        executable="lifecycle_manager",
        name=f"amcl_manager_{names[0]}",
        parameters=[shared | managed | {"bond_timeout": 0.0}],
    )
    return [*nodes, manager]
