"""A controller's end of a stop: it hears its agent's notice, and confirms it."""

from collections.abc import Callable

from msrpa_ros.members.messages import StopNotice
from msrpa_ros.members.topics import STOP_CONFIRMATION, STOP_NOTICE
from msrpa_ros.ros.conversions import conversion
from msrpa_ros.ros.node import SwarmNode
from msrpa_ros.security.signer import Signer


def listen_for_stops(node: SwarmNode, signer: Signer, obey: Callable[[str], bool]) -> None:
    """Call `obey` with each reason, or with "" on resuming. It says whether the base was told."""
    ros_type, read, write = conversion(StopNotice)
    confirmations = node.advertise(ros_type, STOP_CONFIRMATION.name)

    def on_notice(data: bytes) -> None:
        if (notice := read(data)) and obey(notice.reason) and notice.reason:
            confirmations.publish(write(signer.sign(notice, 0)))

    node.subscribe(ros_type, STOP_NOTICE.name, on_notice, 1, raw=True, latched=True)
