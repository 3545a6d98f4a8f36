"""The gate node: hears topics on this host alone, for a process that other hosts can reach.

gate_link.py starts it, confined, with one end of a socket pair as its standard input.
"""

import json
import select
import socket
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from msrpa_ros.members.ports import BEAT
from msrpa_ros.ros.cdr import type_named
from msrpa_ros.ros.gate_link import LONGEST, NUMBER
from msrpa_ros.ros.node import Answer, SwarmNode
from msrpa_ros.settings import setting

_PATIENCE = 2.0  # seconds


@dataclass(frozen=True)
class GateSettings:
    topics: list[str] = setting("The topics to pass on.")
    types: list[str] = setting("Their types, such as geometry_msgs/msg/PoseStamped.")
    reliable: list[bool] = setting("Whether to subscribe to each reliably.")
    services: list[str] = setting("The Trigger services to offer.")


class GateNode(SwarmNode):
    def __init__(self, arguments: list[str]) -> None:
        super().__init__("gate", arguments)
        settings = self.read_settings(GateSettings)
        self.finished = False
        self._link = socket.socket(fileno=0)
        self._link.setblocking(False)
        wanted = zip(settings.topics, settings.types, settings.reliable, strict=True)
        for number, (topic, type_name, reliable) in enumerate(wanted):
            kind, pass_on = type_named(type_name), partial(self._pass_on, number)
            self.subscribe(kind, topic, pass_on, reliable=reliable, raw=True)
        for number, service in enumerate(settings.services, start=len(settings.topics)):
            self.serve(service, partial(self._ask_parent, number))
        self.create_steady_timer(BEAT, self._watch_parent)

    def _pass_on(self, number: int, data: bytes) -> None:
        with suppress(OSError):  # the parent is stalled, or gone
            self._link.send(NUMBER.pack(number) + data)

    def _ask_parent(self, number: int) -> Answer:
        self._watch_parent()  # which drops an answer that came too late
        self._pass_on(number, b"")
        select.select([self._link], [], [], _PATIENCE)
        try:
            success, message = json.loads(self._link.recv(LONGEST))
        except (OSError, ValueError):
            return False, "The node behind the gate is stalled. It may still act on this call."
        return success, message

    def _watch_parent(self) -> None:
        with suppress(OSError):
            self.finished = not self._link.recv(1)
