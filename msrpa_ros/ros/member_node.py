"""A node that drives a member of the swarm: it only translates messages and timers.

What the clock and the operator node share: the services `stop` and `resume`.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

from msrpa_ros.members import topics
from msrpa_ros.members.messages import Presence, StampedPose, StopRequest, Text
from msrpa_ros.members.ports import BEAT, Log, Now, Pace, Ports, Save, Send, Wake
from msrpa_ros.members.stops import Confirmations
from msrpa_ros.members.supervisor import Supervisor
from msrpa_ros.process.state_file import StateFile
from msrpa_ros.ros.conversions import Convert, conversion
from msrpa_ros.ros.node import Reply, SwarmNode


class MemberNode(SwarmNode):
    """Put the member together on `ports`, then call `connect`."""

    def __init__(self, name: str, arguments: list[str]) -> None:
        super().__init__(name, arguments)
        self.finished = False
        self.ports = Ports(self._publishers_on)
        self._outputs: dict[str, tuple[list[Any], Convert, bool]] = {}
        self._inputs: dict[str, Any] = {}
        self._file = StateFile("")
        #: Returns what the member leaves to its own restart, if anything.
        self.memory: Callable[[], Any] = tuple

    def open_memory(self, path: str) -> StateFile:
        """Return the file that an earlier process may have left, and keep `memory` in it."""
        self._file = StateFile(path, self.get_fully_qualified_name())
        return self._file

    def connect(self) -> None:
        for name, kind, depth, _, latched, on_demand in self.ports.outputs.values():
            ros_type, _, write = conversion(kind)
            publishers = [self.advertise(ros_type, at, depth, latched) for at in self.where(name)]
            self._outputs[name] = publishers, write, on_demand
        for (name, kind, depth, reliable, latched, _), handler in self.ports.inputs.values():
            ros_type, read, _ = conversion(kind)
            callback = partial(self._on_message, handler, read)
            if kind in (StampedPose, Text):  # a standard message, which has no room for a signature
                self.subscribe_here(ros_type, name, callback, reliable)
                continue
            for at in self.where(name):
                self._inputs[name] = self.subscribe(
                    ros_type, at, callback, depth, reliable, raw=True, latched=latched
                )
                if kind is StopRequest:  # a button may publish at best effort
                    self.subscribe(ros_type, at, callback, depth, reliable=False, raw=True)
                elif kind is Presence:
                    self.unhurried.append(self._inputs[name])
        self.create_steady_timer(BEAT, self.on_beat)

    def where(self, topic: str) -> list[str]:
        """Return the names under which to use one of the member's topics.

        A swarm that is wired by hand need remap only `ack`, `order` or `directive`. The other
        topics to and from the supervisor then lie beside that.
        """
        if any(topic == shared.name for shared in topics.SUPERVISION):
            return [self.beside(topic, topics.ACK, topics.ORDER, topics.DIRECTIVE) or topic]
        return [topic]

    def beside(self, topic: str, *others: topics.Topic) -> str:
        """Name `topic` in the namespace of the first of `others` that is remapped, if any is."""
        moved = [other.name for other in others if self.remapped(other.name)]
        if self.remapped(topic) or not moved:
            return ""
        return f"{self.resolve_topic_name(moved[0]).rpartition('/')[0]}/{topic}"

    def remapped(self, topic: str) -> bool:
        return self.resolve_topic_name(topic) != self.resolve_topic_name(topic, only_expand=True)

    def wall(self) -> int:
        return time.time_ns()

    def on_beat(self) -> None:
        self.react(self.ports.beat)
        self.finished = self.ports.finished
        self._file.keep(self.memory())
        if problem := self._file.problem:
            warning = f"a restart may forget a stop, or where the swarm is: {problem}"
            self.react(self.ports.warn, warning, "memory")

    def close(self) -> None:
        self._file.close(self.memory())

    def carry_out(self, effect: Any) -> None:
        match effect:
            case Save():
                self._file.keep(self.memory())
            case Log("warning", text):
                self.get_logger().warning(text)
            case Log("info", text):
                self.get_logger().info(text)
            case Log(_, text):
                self.get_logger().debug(text)
            case Wake(seconds, callback):
                spent = time.monotonic() - self.ports.now.steady  # on the effects before this
                self.wake_in(seconds - spent, partial(self.react, callback))
            case Pace(seconds, callback):
                self.create_ros_timer(seconds, partial(self.react, callback))

    def _on_message(self, handler: Callable[[Any], None], read: Convert, message: Any) -> None:
        if (value := read(message)) is not None:
            self.react(handler, value)

    def react(self, callback: Callable[..., None], *message: Any) -> None:
        for effect in self.ports.handle(Now(time.monotonic(), self.wall()), callback, *message):
            if type(effect) is Send:
                publishers, write, on_demand = self._outputs[effect.topic]
                for publisher in publishers:
                    if not on_demand or publisher.get_subscription_count():
                        publisher.publish(write(effect.message))
            else:
                self.carry_out(effect)

    def _publishers_on(self, topic: str) -> int:
        if topic in self._inputs:
            return self._inputs[topic].get_publisher_count()
        return self.count_publishers(self._outputs[topic][0][0].topic_name)


#: Seconds that `stop` waits for confirmations, and between its looks at them.
_PATIENCE = 2.0
_POLL = 0.05

T = TypeVar("T")


class _Call(NamedTuple):
    confirmations: Confirmations
    deadline: float
    reply: Reply


class SupervisorNode(MemberNode):
    """Put the member together, and call `supervise` in place of `connect`."""

    def supervise(self, supervisor: Supervisor) -> None:
        self._supervisor, self.memory = supervisor, lambda: supervisor.memory
        self._calls: list[_Call] = []
        self.connect()
        self.serve_later("stop", self._on_stop)  # anyone may stop the swarm
        self.serve_here("resume", lambda: self._change(supervisor.resume))
        self._repeater = self.create_steady_timer(_POLL, self._await_confirmations)
        self._repeater.cancel()

    def where(self, topic: str) -> list[str]:
        """Return both where its own namespace and where remapping may lead members to look."""
        names = [topic, *super().where(topic)]
        return list({self.resolve_topic_name(name): name for name in names}.values())

    def _change(self, method: Callable[[], T]) -> T:
        results: list[T] = []
        self.react(lambda: results.append(method()))
        return results[0]

    def _on_stop(self, reply: Reply) -> None:
        confirmations = self._change(self._supervisor.stop)
        if not self._calls:
            self._repeater.reset()
        self._calls.append(_Call(confirmations, time.monotonic() + _PATIENCE, reply))

    def _await_confirmations(self) -> None:
        for call in list(self._calls):
            if time.monotonic() > call.deadline or call.confirmations.complete:
                self._calls.remove(call)
                call.reply(self._supervisor.answer_to_stop(call.confirmations))
        if not self._calls:
            self._repeater.cancel()
