"""Asks all agents to stop, and collects their confirmations: for the command and the browser.

A controller's end of a stop: it hears its agent's notice, and confirms it.
"""

import secrets
import time
from collections.abc import Callable

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from msrpa_ros.members.messages import StopNotice, StopReport, StopRequest
from msrpa_ros.members.stops import Confirmations
from msrpa_ros.members.topics import STOP_CONFIRMATION, STOP_NOTICE, STOP_REPORT, STOP_REQUEST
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


#: Seconds from the first answer in which the others may come: at least, and at most. A forged
#: answer must not cut the request short, and hosts are discovered one by one.
_LEAST_WAIT = 0.6
_LONGEST_WAIT = 4.0


class StopCaller:
    """Uses the topics in the namespace of `node`. A first answer may take `patience` seconds."""

    def __init__(self, node: Node, patience: float) -> None:
        self._patience = patience
        self._call: Confirmations | None = None
        self._reason, self._since, self._answered = "", 0.0, False
        request_type, _, self._write = conversion(StopRequest)
        report_type, self._read, _ = conversion(StopReport)
        self._requests = node.create_publisher(request_type, STOP_REQUEST.name, 10)
        qos = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
        node.create_subscription(report_type, STOP_REPORT.name, self._on_report, qos, raw=True)

    def begin(self, reason: str) -> None:
        """Send a new request. Then call `poll` several times a second."""
        self._call, self._reason = Confirmations(secrets.randbits(63) + 1), reason
        self._since, self._answered = time.monotonic(), False
        self.poll()

    def poll(self) -> tuple[bool, str] | None:
        """Repeat the request; or once, when it is settled, return its success and the answer."""
        if not (call := self._call):
            return None
        waited = time.monotonic() - self._since
        wait = _LEAST_WAIT if call.settled else _LONGEST_WAIT if self._answered else self._patience
        if waited < wait:
            self._requests.publish(self._write(StopRequest.of(self._reason, call.number)))
            return None
        self._call = None
        if self._answered:
            return call.answer()
        return False, (
            f"nobody offers a confirmation on {self._requests.topic_name}, so the swarm is NOT "
            "known to have stopped: check --namespace, ROS_DOMAIN_ID and the network"
        )

    def _on_report(self, data: bytes) -> None:
        if self._call and (report := self._read(data)):
            self._call.hear(report)
            if self._call.reached and not self._answered:
                self._since, self._answered = time.monotonic(), True
