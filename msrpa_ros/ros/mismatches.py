"""Why a topic carries nothing, by the ROS graph: nobody is there, or its type or QoS differs."""

from collections.abc import Collection
from copy import copy
from typing import Any

from rclpy.duration import Infinite
from rclpy.qos import QoSCompatibility, qos_check_compatible

from msrpa_ros.ros.cdr import type_name
from msrpa_ros.ros.node import SwarmNode

_STAMPED = {"geometry_msgs/msg/Twist": "false", "geometry_msgs/msg/TwistStamped": "true"}


def diagnose_publisher(node: SwarmNode, commands: Any, patient: bool) -> str:
    """Say why a base does not get `commands`. While `patient`, it may not have been found yet."""
    topic, ours = commands.topic_name, type_name(commands.msg_type)
    if 0 < commands.get_subscription_count() >= node.count_subscribers(topic):
        return ""
    takers = node.get_subscriptions_info_by_topic("cmd_vel")  # this call remaps, and that does not
    served = {_name(taker) for taker in takers if taker.topic_type == ours}
    for taker in takers:
        if taker.topic_type == ours:
            if clash := _clash(_as_in_the_graph(commands.qos_profile), taker.qos_profile):
                return (
                    f"{_name(taker)} asks for a QoS that {topic} lacks ({clash}): "
                    "have it subscribe as volatile, with no deadline"
                )
        elif _name(taker) not in served:
            stamped = _STAMPED.get(taker.topic_type)
            mend = f"set robots.stamped to {stamped}" if stamped else "check robots.cmd_vel"
            return f"{_name(taker)} takes {taker.topic_type} on {topic}, not {ours}: {mend}"
    if takers or patient:
        return ""
    return f"nobody listens to {topic}: start the base, or check robots.cmd_vel and its namespace"


def diagnose_subscription(
    node: SwarmNode,
    topic: str,
    subscription: Any,
    key: str,
    patient: bool,
    kinds: Collection[str] = (),
) -> str:
    """Say why nothing comes on `topic`, which the scenario's `key` names.

    Without a subscription so far, `kinds` are the types that would do.
    """
    if subscription:
        if subscription.get_publisher_count():
            return ""
        kinds = [type_name(subscription.msg_type)]
    offers, name = node.get_publishers_info_by_topic(topic), node.resolve_topic_name(topic)
    for offer in offers:
        if offer.topic_type not in kinds:
            wanted = " or ".join(kinds)
            return f"{_name(offer)} sends {offer.topic_type} on {name}, not {wanted}: check {key}"
        if subscription and (clash := _clash(offer.qos_profile, subscription.qos_profile)):
            return f"{_name(offer)} offers too weak a QoS on {name} ({clash}): make it reliable"
    if offers or patient:
        return ""
    return f"nobody publishes {name}: start its driver, or check {key} and its namespace"


def _name(endpoint: Any) -> str:
    return f"{endpoint.node_namespace.rstrip('/')}/{endpoint.node_name}"


def _as_in_the_graph(qos: Any) -> Any:
    """There, no limit reads as an infinite one, which ROS takes a default to fall short of."""
    qos = copy(qos)
    qos.deadline = qos.liveliness_lease_duration = Infinite
    return qos


def _clash(offered: Any, wanted: Any) -> str:
    verdict, reasons = qos_check_compatible(offered, wanted)
    if verdict != QoSCompatibility.ERROR:
        return ""
    return str(reasons).removeprefix("ERROR: ").partition(";")[0]
