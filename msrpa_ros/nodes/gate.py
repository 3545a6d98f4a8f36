"""The gate node: hears topics on this host alone, for a parent process that other hosts can reach.

ros/gate_link.py starts it, confined to this host, with one end of a socket pair as its standard
input. It passes each message and each call to its parent on that socket, and ends with its parent.

Publishes:
    None.

Subscribes:
    TOPIC (TYPE): Each of `topics`.

Services:
    SERVICE (std_srvs/Trigger): Each of `services`. The parent gives the answer.

Parameters:
    topics, types, reliable: The topics to pass on, and the type and reliability of each.
    services: The services to offer.
"""

import json
import select
import socket
from contextlib import suppress
from functools import partial

from msrpa_ros.members.ports import BEAT
from msrpa_ros.ros.cdr import import_type
from msrpa_ros.ros.gate_link import LONGEST_PACKET_BYTES, NUMBER, GateSettings
from msrpa_ros.ros.node import Answer, SwarmNode

#: How long a call of a service waits for the parent's answer.
_ANSWER_SECONDS = 2.0


class GateNode(SwarmNode):
    """The ROS node that forwards this host's messages and service calls to its parent process."""

    def __init__(self, arguments: list[str]) -> None:
        super().__init__("gate", arguments)
        settings = self.read_settings(GateSettings)
        self.finished = False
        self._link = socket.socket(fileno=0)
        self._link.setblocking(False)
        wanted = zip(settings.topics, settings.types, settings.reliable, strict=True)
        for number, (topic, type_name, reliable) in enumerate(wanted):
            kind, pass_on = import_type(type_name), partial(self._pass_on, number)
            self.subscribe(kind, topic, pass_on, reliable=reliable, raw=True)
        for number, service in enumerate(settings.services, start=len(settings.topics)):
            self.serve(service, partial(self._ask_parent, number))
        self.create_steady_timer(BEAT, self._watch_parent)

    def _pass_on(self, number: int, data: bytes) -> None:
        """Forward a serialized message or a service call to the parent process, without waiting.

        `number` is an index into the gate's topics followed by its services. For a call, `data` is
        empty. If the parent is stalled or gone, the data is dropped.
        """
        with suppress(OSError):  # the parent is stalled, or gone
            self._link.send(NUMBER.pack(number) + data)

    def _ask_parent(self, number: int) -> Answer:
        """Forward a service call to the parent process, and return its (success, message).

        `number` is the service's index in the gate's topics followed by its services. If the parent
        does not answer within 2 s, return a failure.
        """
        self._watch_parent()  # which drops an answer that came too late
        self._pass_on(number, b"")
        select.select([self._link], [], [], _ANSWER_SECONDS)
        try:
            success, message = json.loads(self._link.recv(LONGEST_PACKET_BYTES))
        except (OSError, ValueError):
            return False, "The node behind the gate is stalled. It may still act on this call."
        return success, message

    def _watch_parent(self) -> None:
        """Mark this node as finished, so that it exits, if its parent has closed the socket.

        The check reads from the socket, and so discards one late answer to a service call, if any.
        """
        with suppress(OSError):
            self.finished = not self._link.recv(1)
