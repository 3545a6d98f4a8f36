"""Base classes for the nodes that run a member: an agent, the clock, the operator or the monitor.

A member is a plain object without ROS, which lists its topics on a `Ports` (members/ports.py). Its
node creates those topics and decides their ROS names, passes messages and the time in, carries out
the effects that come back, and keeps the member's state in a file for a restart. The supervisor's
node, which is the clock node or the operator, also offers `stop` and `resume`.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from msrpa_ros.members import topics
from msrpa_ros.members.messages import Presence, StampedPose, StopRequest, Text
from msrpa_ros.members.ports import BEAT, Log, Now, Pace, Ports, Save, Send, Wake
from msrpa_ros.members.stops import Confirmations
from msrpa_ros.members.supervisor import Supervisor
from msrpa_ros.process.state_file import StateFile
from msrpa_ros.ros.conversions import Convert, get_converters
from msrpa_ros.ros.node import Reply, SwarmNode

#: How long the service `stop` waits for the agents' confirmations.
_CONFIRM_SECONDS = 2.0
#: The time between looks at whether a stop has been confirmed.
_POLL_SECONDS = 0.05
#: The names of the topics between a member and the supervisor.
_SUPERVISION = {topic.name for topic in topics.SUPERVISION}

T = TypeVar("T")


class MemberNode(SwarmNode):
    """A node that connects a member of the swarm, which is a plain object, to topics and timers.

    A subclass builds its member on `ports`, and then calls `connect`.
    """

    def __init__(self, name: str, arguments: list[str]) -> None:
        super().__init__(name, arguments)
        self.finished = False
        self.ports = Ports(lambda topic: self._inputs[topic].get_publisher_count())
        self._outputs: dict[str, tuple[list[Any], Convert, bool]] = {}
        self._inputs: dict[str, Any] = {}
        self._file = StateFile("")
        #: Returns the state that the member needs after a restart, or () if it needs none.
        self.memory: Callable[[], Any] = tuple

    def open_memory(self, path: str) -> StateFile:
        """Choose the file in which the member's state is saved for a restart, and return that file.

        The caller can read from it what an earlier process has left there. If `path` is empty, an
        environment variable takes the file's place.
        """
        self._file = StateFile(path, self.get_fully_qualified_name())
        return self._file

    def connect(self) -> None:
        """Create the member's publishers and subscriptions, and start the timer of its beats."""
        for name, kind, depth, _, latched, on_demand in self.ports.outputs.values():
            ros_type, _, write = get_converters(kind)
            publishers = [self.advertise(ros_type, at, depth, latched) for at in self.locate(name)]
            self._outputs[name] = publishers, write, on_demand
        for (name, kind, depth, reliable, latched, _), handler in self.ports.inputs.values():
            ros_type, read, _ = get_converters(kind)
            callback = partial(self._on_message, handler, read)
            if kind in (StampedPose, Text):  # a standard message, which has no room for a signature
                self.subscribe_locally(ros_type, name, callback, reliable)
                continue
            for at in self.locate(name):
                self._inputs[name] = self.subscribe(
                    ros_type, at, callback, depth, reliable, raw=True, latched=latched
                )
                if kind is StopRequest:  # a button may publish at best effort
                    self.subscribe(ros_type, at, callback, depth, reliable=False, raw=True)
                elif kind is Presence:
                    self.low_priority.append(self._inputs[name])
        self.create_steady_timer(BEAT, self.on_beat)

    def locate(self, topic: str) -> list[str]:
        """Return the ROS names on which to publish, or subscribe to, one of the member's topics.

        A swarm that is wired by hand need remap only `ack`, `order` or `directive`. The other
        topics to and from the supervisor then move to the same namespace.
        """
        if topic in _SUPERVISION:
            return [self.name_beside(topic, topics.ACK, topics.ORDER, topics.DIRECTIVE) or topic]
        return [topic]

    def name_beside(self, topic: str, *others: topics.Topic) -> str:
        """Return a full name that moves `topic` to the namespace to which `others` are remapped.

        The first of `others` that has a remapping decides: with `ack:=/lab/ack`, `status` becomes
        `/lab/status`. Return "" if none of them is remapped, or if `topic` has its own remapping.
        """
        moved = [other.name for other in others if self.is_remapped(other.name)]
        if self.is_remapped(topic) or not moved:
            return ""
        return f"{self.resolve_topic_name(moved[0]).rpartition('/')[0]}/{topic}"

    def is_remapped(self, topic: str) -> bool:
        """Tell whether a remapping gives `topic` another name."""
        return self.resolve_topic_name(topic) != self.resolve_topic_name(topic, only_expand=True)

    def read_wall_time(self) -> int:
        """Return the time that the member stamps its messages with, in nanoseconds."""
        return time.time_ns()

    def on_beat(self) -> None:
        """Let the member count a beat and check its timeouts, then save its state for a restart."""
        self.react(self.ports.beat)
        self.finished = self.ports.finished
        self._file.keep(self.memory())
        if problem := self._file.problem:
            warning = f"a restart may forget a stop, or where the swarm is: {problem}"
            self.react(self.ports.warn, warning, "memory")

    def close(self) -> None:
        """Save the member's state for a restart, and wait until it is written."""
        self._file.close(self.memory())

    def carry_out(self, effect: Any) -> None:
        """Do what one of the member's effects asks for: save its state, log, or set a timer.

        An effect that sends a message never comes here, because `react` publishes it directly.
        """
        match effect:
            case Save():
                self._file.keep(self.memory())
            # rclpy lets one line of code log at one severity only, so each has its own case.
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
        """Convert a message with `read`, and give it to the member's `handler` unless malformed."""
        if (value := read(message)) is not None:
            self.react(handler, value)

    def react(self, callback: Callable[..., None], *message: Any) -> None:
        """Call a member's `callback` with any `message`, and carry out the effects that result.

        The member is first told the present time. Its effects publish, log, save or set timers.
        """
        now = Now(time.monotonic(), self.read_wall_time())
        for effect in self.ports.handle(now, callback, *message):
            if type(effect) is Send:
                publishers, write, on_demand = self._outputs[effect.topic]
                for publisher in publishers:
                    if not on_demand or publisher.get_subscription_count():
                        publisher.publish(write(effect.message))
            else:
                self.carry_out(effect)


class SupervisorNode(MemberNode):
    """The base of the clock node and the operator: it offers the services `stop` and `resume`.

    A subclass builds its member on `ports`, and then calls `supervise` in place of `connect`.
    """

    def supervise(self, supervisor: Supervisor) -> None:
        """Connect the member's topics, and offer the services `stop` and `resume`."""
        self._supervisor, self.memory = supervisor, lambda: supervisor.memory
        #: For each waiting call of `stop`: who has confirmed, and when to answer at the latest.
        self._calls: dict[Reply, tuple[Confirmations, float]] = {}
        self.connect()
        self.serve_later("stop", self._on_stop)  # anyone may stop the swarm
        self.serve_locally("resume", lambda: self._call_member(supervisor.resume))
        self._poll_timer = self.create_steady_timer(_POLL_SECONDS, self._answer_stops)
        self._poll_timer.cancel()

    def locate(self, topic: str) -> list[str]:
        """Return the one or two ROS names under which the supervisor uses one of its topics.

        The first is `topic` itself. If `ack`, `order` or `directive` is remapped to another
        namespace, a topic between supervisor and members is used there too, since members may look
        in either place.
        """
        names = [topic, *super().locate(topic)]
        return list({self.resolve_topic_name(name): name for name in names}.values())

    def _call_member(self, method: Callable[[], T]) -> T:
        """Call a `method` of the member, carry out its effects, and return its result."""
        results: list[T] = []
        self.react(lambda: results.append(method()))
        return results[0]

    def _on_stop(self, reply: Reply) -> None:
        """Stop the swarm for a call of the service `stop`, and keep `reply` to answer it later."""
        confirmations = self._call_member(self._supervisor.stop)
        if not self._calls:
            self._poll_timer.reset()
        self._calls[reply] = confirmations, time.monotonic() + _CONFIRM_SECONDS

    def _answer_stops(self) -> None:
        """Reply to each pending call of the service `stop` that has nothing more to wait for.

        That is so once all agents have confirmed the stop, it has been resumed, or 2 s have passed.
        """
        for reply, (confirmations, deadline) in list(self._calls.items()):
            if time.monotonic() > deadline or confirmations.complete:
                del self._calls[reply]
                reply(self._supervisor.answer_to_stop(confirmations))
        if not self._calls:
            self._poll_timer.cancel()
