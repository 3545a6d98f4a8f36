"""Lists the topics that ros_gz_bridge is to carry between Gazebo and ROS."""

from collections.abc import Mapping

from msrpa_ros.gazebo.model import to_model_name
from msrpa_ros.scenario.read_robots import GROUND_TRUTH, SIMULATED_MARK

#: For each topic, its type in ROS and in Gazebo.
_TYPES = {
    "/clock": ("rosgraph_msgs/msg/Clock", "gz.msgs.Clock"),
    SIMULATED_MARK: ("std_msgs/msg/Empty", "gz.msgs.Empty"),
    "cmd_vel": ("geometry_msgs/msg/Twist", "gz.msgs.Twist"),
    "odom": ("nav_msgs/msg/Odometry", "gz.msgs.Odometry"),
    "scan": ("sensor_msgs/msg/LaserScan", "gz.msgs.LaserScan"),
    "/tf": ("tf2_msgs/msg/TFMessage", "gz.msgs.Pose_V"),
    GROUND_TRUTH: ("geometry_msgs/msg/PoseStamped", "gz.msgs.Pose"),
}
#: The topics of each robot. The one that marks it as simulated is first, to be discovered first.
ROBOT_TOPICS = [topic for topic in _TYPES if topic != "/clock"]


def make_bridge_settings(
    robots: Mapping[str, Mapping[str, str]], stamped: bool, frame: str
) -> list[dict[str, str]]:
    """Return the entries of ros_gz_bridge's `config_file`: /clock, and each robot's topics.

    `robots` has, by each robot's name, the full ROS name of each of its topics, such as "odom".
    `stamped` makes cmd_vel a TwistStamped. `frame` is the TF frame of the true poses.
    """
    entries = [_make_entry("/clock", "/clock", "/clock")]
    for name, topics in robots.items():
        for topic, in_ros in topics.items():
            entries.append(entry := _make_entry(topic, in_ros, f"/{name}/{topic.lstrip('/')}"))
            if topic == "cmd_vel":
                entry["direction"] = "ROS_TO_GZ"
                entry["ros_type_name"] += "Stamped" if stamped else ""
            elif topic == "scan":
                entry["frame_id"] = f"{name}/base_scan"
            elif topic == GROUND_TRUTH:
                pose = f"/model/{to_model_name(name)}/pose"
                entry |= {"gz_topic_name": pose, "frame_id": frame}
                # A reset renames this topic. Before gz-sim 8.12, nothing can prevent that.
                entries.append(entry | {"gz_topic_name": f"/world/map{pose}"})
    return entries


def _make_entry(topic: str, in_ros: str, in_gazebo: str) -> dict[str, str]:
    """Return a ros_gz_bridge entry that carries the Gazebo topic `in_gazebo` to ROS as `in_ros`.

    `topic` is the topic's short name, such as "odom", which decides the message types.
    """
    ros_type, gazebo_type = _TYPES[topic]
    return {
        "ros_topic_name": in_ros,
        "gz_topic_name": in_gazebo,
        "ros_type_name": ros_type,
        "gz_type_name": gazebo_type,
        "direction": "GZ_TO_ROS",
    }
