"""`SwarmNode`, the base class of all the package's nodes, and what nodes in one process share."""

import copy
import math
import os
import re
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from functools import cache, partial
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.exceptions import NameValidationException, ParameterException
from rclpy.logging import get_logger
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.time_source import CLOCK_TOPIC
from rclpy.utilities import get_rmw_implementation_identifier
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from msrpa_ros.errors import InputError, suggest
from msrpa_ros.members.ports import BEAT, as_stamp
from msrpa_ros.network.loopback import CONFINE, INPUTS, WHOLE, require_fast_dds, require_loopback
from msrpa_ros.parameters.reading import CROWDED, as_field
from msrpa_ros.process.reservation import reserve
from msrpa_ros.ros.conversions import to_ros_time
from msrpa_ros.ros.gate_link import GateLink
from msrpa_ros.settings import check_bounds, list_settings, to_parameters

T = TypeVar("T")
#: A Trigger service's `success` and `message`.
Answer = tuple[bool, str]
#: A function that sends an answer to one caller of a service.
Reply = Callable[[Answer], None]

#: The longest that a process waits for its turn to join DDS.
_TURN_SECONDS = 4.0
#: The objects that all the nodes of this process share, by their keys in `get_shared`.
_shared: dict[Hashable, Any] = {}


def get_shared(key: Hashable, make: Callable[[], T]) -> T:
    """Return the one object that all this process's nodes share under the name `key`.

    The first call for a `key` creates the object by calling `make`.
    """
    if key not in _shared:
        _shared[key] = make()
    return _shared[key]


def close_gate() -> None:
    """End this process's gate, the child that hears unsigned topics for it, if there is one."""
    if GateLink in _shared:
        _shared[GateLink].close()


@cache
def _wait_for_turn() -> AbstractContextManager[Any]:
    """Wait up to 4 s for the lock that lets one process of this host at a time join DDS.

    Return a context manager that releases the lock on exit. After a timeout it holds nothing.

    A process creates its DDS participant with its first node. Fast DDS finds free ports by trial,
    and the locking of its shared-memory ports is reported to fail when a busy machine starts many
    participants at once. The result is cached, so a process's later nodes do not wait.
    """
    deadline = time.monotonic() + _TURN_SECONDS
    while (turn := reserve("participant")) is None and time.monotonic() < deadline:
        time.sleep(0.01)
    return nullcontext() if turn is None else closing(turn)


@cache
def _check_confinement() -> None:
    """Raise an error if this process should be confined to its host, and DDS listens beyond it.

    Call this once the process has joined DDS, and before it subscribes to anything.
    """
    if os.environ.get(CONFINE) == WHOLE:
        require_fast_dds(get_rmw_implementation_identifier())
        require_loopback()


@cache
def warn_once(logger: str, text: str) -> None:
    """Log a warning to the named logger, unless this process has logged the same one before."""
    get_logger(logger).warning(text)


def _is_gated() -> bool:
    """Tell whether this process must hear unsigned topics through a gate (see gate_link.py)."""
    return os.environ.get(CONFINE) == INPUTS


def _make_qos(depth: int, reliable: bool, latched: bool) -> QoSProfile:
    """Return a QoS profile: reliable or best effort, and transient local if `latched`."""
    return QoSProfile(
        depth=depth,
        reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
    )


def _to_response(answer: Answer) -> Any:
    """Return a `success` and a `message` as the response of a Trigger service."""
    return Trigger.Response(success=answer[0], message=answer[1])


@contextmanager
def explain_ros_errors(node: str) -> Iterator[None]:
    """Within the block, turn rclpy's refusal of a name, remapping or parameter into an InputError.

    The error's one line begins with the name of the `node`.
    """
    try:
        yield
    except (NameValidationException, ParameterException, RuntimeError) as error:
        cause = re.sub(r", at \S+:\d+", "", " ".join(str(error).split()))
        if type(error).__name__ == "UnknownROSArgsError":
            cause = f"unknown arguments {cause}: use -p PARAMETER:=VALUE or -r TOPIC:=OTHER"
        elif "same type" in cause:
            cause += ": in a list of numbers, write each with a decimal point"
        raise InputError(f"{node}: ROS refuses to start it: {cause}") from error


class SwarmNode(Node):
    """The base class of this package's nodes, with helpers for parameters, topics and timers.

    Each node has its own ROS `arguments`, so that several can share a process. Its parameters are
    read-only. Default QoS event handlers are off, since each would be one more entity in every
    wait.
    """

    #: Whether the node's work is over; None if it has no end of its own.
    finished: bool | None = None
    #: Whether the lean executor can serve the node. That executor cannot serve service clients.
    lean = True
    #: Whether the node may wake late to get more done at once, as in lockstep. It never may if a
    #: robot's stop would wait for it.
    yields_cpu = False
    _alarm: Any = None

    def __init__(self, name: str, arguments: list[str]) -> None:
        with _wait_for_turn(), explain_ros_errors(name):
            super().__init__(
                name,
                cli_args=arguments,
                start_parameter_services=CROWDED not in os.environ,
                parameter_overrides=[Parameter("start_type_description_service", value=False)],
            )
        _check_confinement()
        #: Subscriptions and services that need not wake the process. Its next timer serves them.
        self.low_priority = list(self.services)  # so far, those for parameters
        self._make_read_only("use_sim_time")  # or anyone on the network could stop its time
        #: The value of the parameter use_sim_time.
        self.sim_time: bool = self.get_parameter("use_sim_time").value

    def read_settings(
        self, kind: type[T], fill: Callable[[dict[str, Any]], dict[str, Any]] = dict
    ) -> T:
        """Declare a read-only ROS parameter for each field of the dataclass `kind`, and read them.

        Return the values as an instance of `kind`. `fill` gets a dict of the parameters that were
        given, and returns it with any missing values worked out, or raises to refuse it. The
        parameters are then set to the values in force, so that `ros2 param get` shows those.
        """
        fields = dict(list_settings(kind))
        given: dict[str, Any] = {"use_sim_time": self.sim_time}
        for field, declared in fields.items():
            # Of any type at first, since rclpy would refuse an integer for a float.
            loose = ParameterDescriptor(description=declared.about, dynamic_typing=True)
            value = self.declare_parameter(field.name, descriptor=loose).value
            if value is not None:
                given[field.name] = as_field(field, value, self.get_fully_qualified_name())
        # Unknown parameters cannot be refused, because a launch file may set one for all its nodes.
        for name in getattr(self, "_parameter_overrides", ()):  # rclpy has no public list
            if not self.has_parameter(name):
                hint = suggest(name, [field.name for field in fields])
                warn_once(self.get_name(), f"ignoring the unknown parameter {name}: {hint}")
        filled = fill(given)
        settings = kind(**{f.name: filled[f.name] for f in fields if f.name in filled})
        for warning in check_bounds(settings):
            self.get_logger().warning(warning)
        values = to_parameters(settings).items()
        self.set_parameters_atomically([Parameter(n, value=v) for n, v in values if v != []])
        for field in fields:
            self._make_read_only(field.name)
        return settings

    def _make_read_only(self, name: str) -> None:
        descriptor = copy.copy(self.describe_parameter(name))
        descriptor.read_only = True
        self.set_descriptor(name, descriptor)

    def advertise(self, kind: Any, topic: str, depth: int = 10, latched: bool = False) -> Any:
        """Create and return a reliable publisher. Late subscribers still hear a `latched` one."""
        return self.create_publisher(kind, topic, _make_qos(depth, True, latched))

    def subscribe(
        self,
        kind: Any,
        topic: str,
        callback: Callable[[Any], None],
        depth: int = 10,
        reliable: bool = True,
        raw: bool = False,
        latched: bool = False,
    ) -> Any:
        """Create and return a subscription to `topic`, with messages of the class `kind`.

        With `raw`, `callback` gets serialized bytes. With `latched`, it also gets what a latched
        publisher sent earlier.
        """
        qos = _make_qos(depth, reliable, latched)
        return self.create_subscription(kind, topic, callback, qos, raw=raw)

    def subscribe_locally(
        self, kind: Any, topic: str, callback: Callable[[Any], None], reliable: bool = True
    ) -> None:
        """Subscribe to a topic such that, if the swarm is confined, only this host is heard.

        This is for topics that can move robots and carry no signature, such as `goal_pose`. Without
        confinement it is an ordinary subscription.
        """
        if _is_gated():
            self._gate.subscribe(kind, self.resolve_topic_name(topic), callback, reliable)
        else:
            self.subscribe(kind, topic, callback, reliable=reliable)

    def serve(self, service: str, answer: Callable[[], Answer]) -> Any:
        """Offer and return a Trigger service that responds at once with what `answer` returns."""
        return self.create_service(Trigger, service, lambda *_: _to_response(answer()))

    def serve_later(self, service: str, on_call: Callable[[Reply], None]) -> None:
        """Offer a Trigger service that can send its response after its callback has returned.

        For each call, `on_call` gets a function to call later with the pair (success, message).

        rclpy's own way is a coroutine, whose handling changes within a distribution. So the call is
        held back at the point where any executor sends the response.
        """
        server = self.create_service(Trigger, service, lambda _, response: response)
        send = server.send_response

        def reply(caller: Any, answer: Answer) -> None:
            with suppress(RuntimeError):  # the client has gone
                send(_to_response(answer), caller)

        server.send_response = lambda _, caller: on_call(partial(reply, caller))

    def serve_locally(self, service: str, answer: Callable[[], Answer]) -> None:
        """Offer a Trigger service that, if the swarm is confined, only this host can call.

        This is for services that can move robots. `answer` returns the pair (success, message).
        """
        if _is_gated():
            self._gate.serve(self.resolve_service_name(service), answer)
        else:
            self.serve(service, answer)

    @property
    def _gate(self) -> GateLink:
        """The link to this process's gate, which is made on first use."""
        return get_shared(GateLink, lambda: GateLink(self))

    def create_publisher(self, *arguments: Any, **keys: Any) -> Any:
        """Create a publisher as rclpy does, but without its default QoS event handlers."""
        keys.setdefault("event_callbacks", PublisherEventCallbacks(use_default_callbacks=False))
        return super().create_publisher(*arguments, **keys)

    def create_subscription(
        self, kind: Any, topic: str, callback: Any, *rest: Any, **keys: Any
    ) -> Any:
        """Create a subscription as rclpy does, but without its default QoS event handlers.

        If the process has a gate, /clock is heard through that, and None is returned.
        """
        if topic == CLOCK_TOPIC and _is_gated():  # rclpy's own, under use_sim_time
            return self.subscribe_locally(kind, topic, callback, reliable=False)
        keys.setdefault("event_callbacks", SubscriptionEventCallbacks(use_default_callbacks=False))
        return super().create_subscription(kind, topic, callback, *rest, **keys)

    def make_stamp(self) -> Any:
        """Return the present ROS time as a message. rclpy's own conversion raises from 2038 on."""
        return to_ros_time(as_stamp(self.get_clock().now().nanoseconds))

    def make_header(self, frame: str) -> Any:
        """Return a std_msgs/Header with `frame` and the present ROS time."""
        return Header(stamp=self.make_stamp(), frame_id=frame)

    def read_clock(self) -> float:
        """Return the present time in seconds, for controlling robots and timing their motion.

        That is /clock under use_sim_time, and else a steady clock that nobody can set.
        """
        return self.get_clock().now().nanoseconds / 1e9 if self.sim_time else time.monotonic()

    def create_steady_timer(self, seconds: float, callback: Callable[[], None]) -> Any:
        """Start and return a timer on the steady clock, which runs while simulated time pauses."""
        return self.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def create_ros_timer(self, seconds: float, callback: Callable[[], None]) -> Any:
        """Start and return a timer that follows /clock under use_sim_time, or else steady time.

        It never follows the wall clock, which may jump.
        """
        if self.sim_time:
            return self.create_timer(seconds, callback)
        return self.create_steady_timer(seconds, callback)

    def wake_in(self, seconds: float, callback: Callable[[], None]) -> None:
        """Call `callback` once after `seconds` of steady time. This cancels any earlier wake-up."""
        self._on_wake = callback
        self._alarm = self._alarm or self.create_steady_timer(BEAT, self._wake)
        self._alarm.timer_period_ns = min(max(math.ceil(seconds * 1e9), 1), 2**62)
        self._alarm.reset()

    def _wake(self) -> None:
        """Run the callback that `wake_in` has scheduled, and cancel its timer so it fires once."""
        self._alarm.cancel()
        self._on_wake()

    def destroy_node(self) -> None:
        """End the process's gate, if there is one, and destroy this node."""
        close_gate()
        super().destroy_node()

    def halt(self) -> None:
        """Do the urgent part of shutting this node down, such as stopping a robot.

        The node can still publish. By default this does nothing; subclasses override it.
        """

    def close(self) -> None:
        """Do the slow part of shutting this node down, such as saving results.

        It is called once every node of the process has done the urgent part, `halt`. By default
        this does nothing; subclasses override it.
        """
