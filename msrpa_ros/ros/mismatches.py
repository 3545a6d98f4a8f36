"""Explains from the ROS graph why a topic is silent: nobody is there, or a type or QoS differs."""

from copy import copy
from typing import Any

from rclpy.duration import Infinite
from rclpy.qos import QoSCompatibility, qos_check_compatible

from msrpa_ros.ros.cdr import to_type_name
from msrpa_ros.ros.node import SwarmNode

#: The message types in which a robot's pose may come.
POSE_TYPES = (
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    "nav_msgs/msg/Odometry",
)
#: The value of `robots.stamped` that suits each type of velocity command.
_STAMPED = {"geometry_msgs/msg/Twist": "false", "geometry_msgs/msg/TwistStamped": "true"}


def diagnose_publisher(node: SwarmNode, commands: Any, patient: bool) -> str:
    """Return why a robot's base does not hear the `cmd_vel` publisher `commands`, or "" if it does.

    While `patient`, a missing subscriber is no fault, since it may not have been discovered yet.
    """
    topic, ours = commands.topic_name, to_type_name(commands.msg_type)
    if 0 < commands.get_subscription_count() >= node.count_subscribers(topic):
        return ""
    # Unlike count_subscribers, this call applies remappings, so it needs the name before those.
    takers = node.get_subscriptions_info_by_topic("cmd_vel")
    served = {_name_node(taker) for taker in takers if taker.topic_type == ours}
    for taker in takers:
        name = _name_node(taker)
        if taker.topic_type == ours:
            if clash := _find_qos_clash(_as_in_graph(commands.qos_profile), taker.qos_profile):
                return (
                    f"{name} asks for a QoS that {topic} lacks ({clash}): "
                    "have it subscribe as volatile, with no deadline"
                )
        elif name not in served:
            stamped = _STAMPED.get(taker.topic_type)
            mend = f"set robots.stamped to {stamped}" if stamped else "check robots.cmd_vel"
            return f"{name} takes {taker.topic_type} on {topic}, not {ours}: {mend}"
    if takers or patient:
        return ""
    return f"nobody listens to {topic}: start the base, or check robots.cmd_vel and its namespace"


def diagnose_subscription(
    node: SwarmNode, topic: str, subscription: Any, key: str, patient: bool
) -> str:
    """Return why `subscription` gets nothing on `topic`, or "" if the graph shows no fault.

    The advice names `key`, the scenario's setting for the topic. While `patient`, a missing
    publisher is no fault, since it may not have been discovered yet. `subscription` is None for a
    pose topic on which no publisher of one of the `POSE_TYPES` has been found.
    """
    if subscription and subscription.get_publisher_count():
        return ""
    kinds = [to_type_name(subscription.msg_type)] if subscription else POSE_TYPES
    offers, name = node.get_publishers_info_by_topic(topic), node.resolve_topic_name(topic)
    for offer in offers:
        sender = _name_node(offer)
        if offer.topic_type not in kinds:
            wanted = " or ".join(kinds)
            return f"{sender} sends {offer.topic_type} on {name}, not {wanted}: check {key}"
        if subscription and (clash := _find_qos_clash(offer.qos_profile, subscription.qos_profile)):
            return f"{sender} offers too weak a QoS on {name} ({clash}): make it reliable"
    if offers or patient:
        return ""
    return f"nobody publishes {name}: start its driver, or check {key} and its namespace"


def _name_node(endpoint: Any) -> str:
    """Return the full name of the node that owns a publisher or subscription in the graph."""
    return f"{endpoint.node_namespace.rstrip('/')}/{endpoint.node_name}"


def _as_in_graph(qos: Any) -> Any:
    """Return a copy of a QoS profile with an infinite deadline and liveliness lease.

    That makes a local profile comparable with those in the ROS graph, which reports an unset limit
    as infinite. ROS's compatibility check would take our unset limits to fall short of those.
    """
    qos = copy(qos)
    qos.deadline = qos.liveliness_lease_duration = Infinite
    return qos


def _find_qos_clash(offered: Any, wanted: Any) -> str:
    """Return why a publisher's QoS cannot serve a subscriber's, or "" if it can."""
    verdict, reasons = qos_check_compatible(offered, wanted)
    if verdict != QoSCompatibility.ERROR:
        return ""
    return str(reasons).removeprefix("ERROR: ").partition(";")[0]
