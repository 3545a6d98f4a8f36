"""Asks all agents to stop and collects their confirmations, for `msrpa stop` and the browser."""

import secrets
import time

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from msrpa_ros.members.messages import StopReport, StopRequest
from msrpa_ros.members.stops import Confirmations
from msrpa_ros.members.topics import STOP_REPORT, STOP_REQUEST
from msrpa_ros.ros.conversions import get_converters

#: The least time, after the first answer, for which other answers are awaited. A forged answer
#: must not cut the request short.
_LEAST_WAIT_SECONDS = 0.6
#: The most time, after the first answer, for which others are awaited. Hosts are found one by one.
_LONGEST_WAIT_SECONDS = 4.0


class StopCaller:
    """Publishes a request to stop the swarm, and counts the confirmations that come back.

    It uses the topics in the namespace of `node`, and waits `patience` seconds for a first answer.
    """

    def __init__(self, node: Node, patience: float) -> None:
        self._patience = patience
        self._call: Confirmations | None = None
        self._reason, self._since, self._answered = "", 0.0, False
        request_type, _, self._write = get_converters(StopRequest)
        report_type, self._read, _ = get_converters(StopReport)
        self._requests = node.create_publisher(request_type, STOP_REQUEST.name, 10)
        qos = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
        node.create_subscription(report_type, STOP_REPORT.name, self._on_report, qos, raw=True)

    def begin(self, reason: str) -> None:
        """Send a new request to stop for `reason`. Then call `poll` several times a second."""
        self._call, self._reason = Confirmations(secrets.randbits(63) + 1), reason
        self._since, self._answered = time.monotonic(), False
        self.poll()

    def poll(self) -> tuple[bool, str] | None:
        """Publish the pending request to stop the swarm again, or return its outcome if it is over.

        The request is repeated because agents may be discovered late. It is over when all have
        confirmed, or time is up. The outcome is whether the whole swarm has confirmed, and a
        message for the user; it is returned only once. While waiting, or with no request, return
        None.
        """
        if not (call := self._call):
            return None
        waited = time.monotonic() - self._since
        wait = _LONGEST_WAIT_SECONDS if self._answered else self._patience
        if waited < (_LEAST_WAIT_SECONDS if call.settled else wait):
            self._requests.publish(self._write(StopRequest.from_reason(self._reason, call.number)))
            return None
        self._call = None
        if self._answered:
            return call.answer()
        return False, (
            f"nobody offers a confirmation on {self._requests.topic_name}, so the swarm is NOT "
            "known to have stopped: check --namespace, ROS_DOMAIN_ID and the network"
        )

    def _on_report(self, data: bytes) -> None:
        """Count a serialized StopReport towards the confirmations of the pending request to stop.

        The first report that answers the request starts the timeout for the remaining ones.
        """
        if self._call and (report := self._read(data)):
            self._call.hear(report)
            if self._call.reached and not self._answered:
                self._since, self._answered = time.monotonic(), True
