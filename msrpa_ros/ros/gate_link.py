"""Lets a process that talks to other hosts hear unsigned topics from its own host alone.

A Fast DDS profile holds for a whole process. So a child process that is confined to this host, the
gate (nodes/gate.py), subscribes in its parent's place, and passes the messages on through a socket
pair. A socket pair has no name and no address, so a stranger has nowhere to send a forged or
recorded message. A service is offered through the gate in the same way.
"""

import json
import os
import socket
import struct
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from rclpy.serialization import deserialize_message

from msrpa_ros.errors import RunError, list_some
from msrpa_ros.members.ports import BEAT
from msrpa_ros.network.loopback import make_confined_environment
from msrpa_ros.process.backoff import GIVING_UP, Backoff
from msrpa_ros.ros.cdr import to_type_name
from msrpa_ros.settings import setting, to_parameters

#: A packet from the gate is the number of a topic in this format, then a serialized message. The
#: services are numbered on after the topics, and the answer to a call is a packet of JSON.
NUMBER = struct.Struct("H")
LONGEST_PACKET_BYTES = 1 << 16

#: The packets that wait for one topic or service, and the function that handles each of them.
_Inbox = tuple[deque[bytes], Callable[[bytes], None]]


@dataclass(frozen=True)
class GateSettings:
    """The gate node's parameters: the topics and services that it passes to its parent process."""

    topics: list[str] = setting("The topics to pass on.")
    types: list[str] = setting("Their types, such as geometry_msgs/msg/PoseStamped.")
    reliable: list[bool] = setting("Whether to subscribe to each reliably.")
    services: list[str] = setting("The Trigger services to offer.")


class GateLink:
    """Runs a gate, the child process through which this process hears only its own host.

    The link starts the gate, restarts it if it is killed, and hands the messages and service calls
    that it forwards to their callbacks. One link serves all the nodes of a process, and the
    callbacks run in the executor of `node`.
    """

    def __init__(self, node: Any) -> None:
        self._node = node
        self._settings = GateSettings()
        self._inboxes: list[_Inbox] = []  # in the order of the packets' numbers
        self._gate: subprocess.Popen[bytes] | None = None
        self._backoff = Backoff()
        self._arrival = node.create_guard_condition(self._deliver)
        node.create_steady_timer(BEAT, self._keep_running)

    def subscribe(
        self, kind: Any, topic: str, callback: Callable[[Any], None], reliable: bool
    ) -> None:
        """Have the gate subscribe to a fully named topic, and pass each message to `callback`."""

        def on_packet(data: bytes) -> None:
            try:
                message = deserialize_message(data, kind)
            except RuntimeError:  # malformed; DDS would have dropped it too
                return
            callback(message)

        self.close()  # the next beat starts a gate that knows of the topic
        self._inboxes.insert(len(self._settings.topics), (deque(maxlen=10), on_packet))
        self._settings.topics.append(topic)
        self._settings.types.append(to_type_name(kind))
        self._settings.reliable.append(reliable)

    def serve(self, service: str, answer: Callable[[], tuple[bool, str]]) -> None:
        """Have the gate offer a Trigger service. `answer` returns its `success` and `message`."""

        def on_call(_: bytes) -> None:
            response = json.dumps(answer()).encode()
            with suppress(OSError):  # the gate has gone
                self._link.send(response)

        self.close()  # the next beat starts a gate that knows of the service
        self._inboxes.append((deque(maxlen=1), on_call))
        self._settings.services.append(service)

    def close(self) -> None:
        """End the gate process if one runs, and wait for it. The next beat starts a new one."""
        if self._gate:
            self._gate.terminate()
            with suppress(subprocess.TimeoutExpired):
                self._gate.wait(2)
            self._gate.kill()
            self._gate.wait()
            self._reader.join()
            self._gate = None

    def _keep_running(self) -> None:
        """Start the gate process if none runs, with a growing delay if it keeps being killed.

        Raise RunError if the gate has exited with an error, or has died too often in a row.
        """
        if self._gate and (status := self._gate.poll()) is not None:
            gate = f"the gate for {list_some(self._settings.topics + self._settings.services)}"
            if status > 0:
                raise RunError(f"{gate} has failed: see the messages above")
            if self._backoff.note_death() is None:
                raise RunError(f"{gate} has ended {GIVING_UP}")
            self._node.get_logger().warning(f"{gate} has ended: starting it again")
            self.close()
        if not self._gate and time.monotonic() >= self._backoff.due:
            self._start()

    def _start(self) -> None:
        """Start the gate process, and a thread that receives its packets."""
        command = [sys.executable, "-m", "msrpa_ros.nodes", "gate", "--ros-args"]
        command += ["-r", f"__ns:={self._node.get_namespace()}"]
        command += ["-r", f"__node:={self._node.get_name()}_gate"]
        for name, value in to_parameters(self._settings).items():
            if value:  # ROS cannot tell the type of an empty list
                command += ["-p", f"{name}:={json.dumps(value)}"]
        self._link, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            environment = os.environ | make_confined_environment()
            self._gate = subprocess.Popen(command, stdin=theirs.fileno(), env=environment)
        self._reader = threading.Thread(target=self._receive, daemon=True)
        self._reader.start()

    def _receive(self) -> None:
        """Queue each message or service call that the gate process forwards, and wake the executor.

        This runs in a thread of its own until the gate ends.
        """
        with self._link, suppress(ConnectionResetError):  # the gate left an answer unread
            while packet := self._link.recv(LONGEST_PACKET_BYTES):
                (number,) = NUMBER.unpack_from(packet)
                waiting, _ = self._inboxes[number]
                waiting.append(packet[NUMBER.size :])
                self._arrival.trigger()

    def _deliver(self) -> None:
        """Run the callback of each queued message or service call that the gate has forwarded.

        This runs in the executor's thread.
        """
        for waiting, handle in self._inboxes:
            for _ in range(len(waiting)):
                handle(waiting.popleft())
