"""How a process that talks to other hosts hears unsigned topics from its own host alone.

A Fast DDS profile holds for a whole process. So a confined child, the gate, subscribes in its
place, and passes the messages on through a socket pair. That has no name and no address, so there
is nothing for a stranger to send to, whether forged or recorded. A service is offered
through the gate in the same way.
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
from dataclasses import dataclass, field
from typing import Any

from rclpy.serialization import deserialize_message

from msrpa_ros.errors import RunError, list_some
from msrpa_ros.members.ports import BEAT
from msrpa_ros.network.loopback import confined_environment
from msrpa_ros.process.backoff import GIVING_UP, Backoff
from msrpa_ros.ros.cdr import type_name

#: Each packet is the number of a topic, then a serialized message. The services are numbered on
#: after the topics, and the answer to one is a packet of JSON.
NUMBER = struct.Struct("H")
LONGEST = 1 << 16


@dataclass(frozen=True)
class Wanted:
    kind: Any
    topic: str
    callback: Callable[[Any], None]
    reliable: bool
    waiting: deque[bytes] = field(default_factory=lambda: deque(maxlen=10))


@dataclass(frozen=True)
class Offered:
    """A Trigger service. `answer` gives its `success` and `message`."""

    service: str
    answer: Callable[[], tuple[bool, str]]
    waiting: deque[bytes] = field(default_factory=lambda: deque(maxlen=1))


class GateLink:
    """One serves all the nodes of a process. It calls back from the loop, by way of `node`."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._wanted: list[Wanted] = []
        self._offered: list[Offered] = []
        self._gate: subprocess.Popen[bytes] | None = None
        self._backoff = Backoff()
        self._arrival = node.create_guard_condition(self._deliver)
        node.create_steady_timer(BEAT, self._tend)

    def add(self, item: Wanted | Offered) -> None:
        if isinstance(item, Wanted):
            self._wanted.append(item)
        else:
            self._offered.append(item)
        self.close()  # the next beat opens a gate that knows of it

    def close(self) -> None:
        if self._gate:
            self._gate.terminate()
            with suppress(subprocess.TimeoutExpired):
                self._gate.wait(2)
            self._gate.kill()
            self._gate.wait()
            self._reader.join()
            self._gate = None

    def _tend(self) -> None:
        if self._gate and (status := self._gate.poll()) is not None:
            names = [w.topic for w in self._wanted] + [o.service for o in self._offered]
            gate = f"the gate for {list_some(names)}"
            if status > 0:
                raise RunError(f"{gate} has failed: see the messages above")
            if self._backoff.note_death() is None:
                raise RunError(f"{gate} has ended {GIVING_UP}")
            self._node.get_logger().warning(f"{gate} has ended: starting it again")
            self.close()
        if not self._gate and time.monotonic() >= self._backoff.due:
            self._open()

    def _open(self) -> None:
        parameters = {
            "topics": [wanted.topic for wanted in self._wanted],
            "types": [type_name(wanted.kind) for wanted in self._wanted],
            "reliable": [wanted.reliable for wanted in self._wanted],
            "services": [offered.service for offered in self._offered],
        }
        command = [sys.executable, "-m", "msrpa_ros.nodes", "gate", "--ros-args"]
        command += ["-r", f"__ns:={self._node.get_namespace()}"]
        command += ["-r", f"__node:={self._node.get_name()}_gate"]
        for name, value in parameters.items():
            command += ["-p", f"{name}:={json.dumps(value)}"] if value else []
        ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._link = ours
        with theirs:
            environment = os.environ | confined_environment()
            self._gate = subprocess.Popen(command, stdin=theirs.fileno(), env=environment)
        self._reader = threading.Thread(target=self._read, args=[ours], daemon=True)
        self._reader.start()

    def _read(self, link: socket.socket) -> None:
        items: list[Wanted | Offered] = [*self._wanted, *self._offered]
        with link, suppress(ConnectionResetError):  # the gate left an answer unread
            while packet := link.recv(LONGEST):
                (number,) = NUMBER.unpack_from(packet)
                items[number].waiting.append(packet[NUMBER.size :])
                self._arrival.trigger()

    def _deliver(self) -> None:
        for wanted in self._wanted:
            for _ in range(len(wanted.waiting)):
                try:
                    message = deserialize_message(wanted.waiting.popleft(), wanted.kind)
                except RuntimeError:  # malformed; DDS would have dropped it too
                    continue
                wanted.callback(message)
        for offered in self._offered:
            if offered.waiting:
                offered.waiting.popleft()
                answer = json.dumps(offered.answer()).encode()
                with suppress(OSError):  # the gate has gone
                    self._link.send(answer)
