"""What all the package's nodes share."""

import copy
import math
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from functools import cache, partial
from typing import Any, ClassVar, TypeVar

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
from std_srvs.srv import Trigger

from msrpa_ros.errors import InputError, suggest
from msrpa_ros.members.ports import BEAT, as_stamp
from msrpa_ros.network.loopback import CONFINE, INPUTS, WHOLE, require_fast_dds, require_loopback
from msrpa_ros.parameters.reading import CROWDED, as_field
from msrpa_ros.process.reservation import reserve
from msrpa_ros.ros.conversions import time_of
from msrpa_ros.ros.gate_link import GateLink, Offered, Wanted
from msrpa_ros.settings import check_bounds, list_settings, to_parameters

Settings = TypeVar("Settings")
#: A Trigger service's `success` and `message`; and a function that sends them to one caller.
Answer = tuple[bool, str]
Reply = Callable[[Answer], None]

_LONGEST_QUEUE = 4.0  # seconds


@cache
def _turn_to_join() -> AbstractContextManager[Any]:
    """Let processes create their DDS participants, with their first nodes, one at a time.

    Fast DDS finds free ports by trial, and the locking of its shared-memory ports is reported to
    fail when a busy machine starts many participants at once. Later nodes get the same turn,
    which is over by then.
    """
    deadline = time.monotonic() + _LONGEST_QUEUE
    while (turn := reserve("participant")) is None and time.monotonic() < deadline:
        time.sleep(0.01)
    return nullcontext() if turn is None else closing(turn)


@cache
def _check_confinement() -> None:
    """Once the process has joined DDS, and before it listens to anything."""
    if os.environ.get(CONFINE) == WHOLE:
        require_fast_dds(get_rmw_implementation_identifier())
        require_loopback()


@cache
def warn_once(logger: str, text: str) -> None:
    """Log a warning once for all the nodes in the process."""
    get_logger(logger).warning(text)


def _gated() -> bool:
    return os.environ.get(CONFINE) == INPUTS


def _qos(depth: int, reliable: bool, latched: bool) -> QoSProfile:
    return QoSProfile(
        depth=depth,
        reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
    )


def _response(answer: Answer) -> Any:
    return Trigger.Response(success=answer[0], message=answer[1])


@contextmanager
def ros_arguments(node: str) -> Iterator[None]:
    """Turn rclpy's refusal of a name, a remapping or a parameter into one line."""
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
    """A node with its own arguments, so that several can share a process.

    Its parameters are read-only. Default QoS event handlers are off, since each would be one more
    entity in every wait.
    """

    #: False until the node's work is over; None if it has no end of its own.
    finished: bool | None = None
    #: Whether the lean executor can serve it. That has no service clients.
    lean = True
    #: Whether it may wake late to get more done, as in lockstep. Never if a stop would wait on it.
    gives_way = False
    _alarm: Any = None
    _gate: ClassVar[Any] = None

    def __init__(self, name: str, arguments: list[str]) -> None:
        with _turn_to_join(), ros_arguments(name):
            super().__init__(
                name,
                cli_args=arguments,
                start_parameter_services=CROWDED not in os.environ,
                parameter_overrides=[Parameter("start_type_description_service", value=False)],
            )
        _check_confinement()
        #: Subscriptions and services that need not wake the process. Its next timer serves them.
        self.unhurried = list(self.services)  # so far, those for parameters
        self._fix_parameter("use_sim_time")  # or anyone on the network could stop its time

    def read_settings(
        self, kind: type[Settings], fill: Callable[[dict[str, Any]], dict[str, Any]] = dict
    ) -> Settings:
        """Declare a parameter for each field of the dataclass `kind`, and read them.

        `fill` may complete or refuse what was given. The parameters then show what is in force.
        """
        fields = dict(list_settings(kind))
        given = {"use_sim_time": self.get_parameter("use_sim_time").value}
        for field, declared in fields.items():
            # Of any type at first, since rclpy would refuse an integer for a float.
            loose = ParameterDescriptor(description=declared.about, dynamic_typing=True)
            value = self.declare_parameter(field.name, descriptor=loose).value
            if value is not None:
                given[field.name] = as_field(field, value, self.get_fully_qualified_name())
        self._warn_of_unknown_parameters([field.name for field in fields])
        filled = fill(given)
        settings = kind(**{f.name: filled[f.name] for f in fields if f.name in filled})
        for warning in check_bounds(settings):
            self.get_logger().warning(warning)
        values = to_parameters(settings).items()
        self.set_parameters_atomically([Parameter(n, value=v) for n, v in values if v != []])
        for field in fields:
            self._fix_parameter(field.name)
        return settings

    def _warn_of_unknown_parameters(self, known: list[str]) -> None:
        """They cannot be refused, because a launch file may set a parameter for all its nodes."""
        for name in getattr(self, "_parameter_overrides", ()):  # rclpy has no public list
            if not self.has_parameter(name):
                warn_once(
                    self.get_name(),
                    f"ignoring the unknown parameter {name}: {suggest(name, known)}",
                )

    def _fix_parameter(self, name: str) -> None:
        descriptor = copy.copy(self.describe_parameter(name))
        descriptor.read_only = True
        self.set_descriptor(name, descriptor)

    def advertise(self, kind: Any, topic: str, depth: int = 10, latched: bool = False) -> Any:
        return self.create_publisher(kind, topic, _qos(depth, True, latched))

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
        qos = _qos(depth, reliable, latched)
        return self.create_subscription(kind, topic, callback, qos, raw=raw)

    def subscribe_here(
        self, kind: Any, topic: str, callback: Callable[[Any], None], reliable: bool = True
    ) -> None:
        """Listen to an unsigned topic that can move robots: if confined, to this host alone."""
        if not _gated():
            self.subscribe(kind, topic, callback, reliable=reliable)
            return
        self._gate_link().add(Wanted(kind, self.resolve_topic_name(topic), callback, reliable))

    def serve(self, service: str, answer: Callable[[], Answer]) -> Any:
        """Offer a Trigger service that answers at once."""
        return self.create_service(Trigger, service, lambda *_: _response(answer()))

    def serve_later(self, service: str, on_call: Callable[[Reply], None]) -> None:
        """Offer a Trigger service whose answer takes time. `on_call` gets a function that sends it.

        rclpy's own way is a coroutine, whose handling changes within a distribution. So the call
        is held back at the point where any executor sends the response.
        """
        server = self.create_service(Trigger, service, lambda _, response: response)
        send = server.send_response

        def reply(caller: Any, answer: Answer) -> None:
            with suppress(RuntimeError):  # the client has gone
                send(_response(answer), caller)

        server.send_response = lambda _, caller: on_call(partial(reply, caller))

    def serve_here(self, service: str, answer: Callable[[], Answer]) -> None:
        """Offer a Trigger service that can move robots: if confined, to this host alone."""
        if _gated():
            self._gate_link().add(Offered(self.resolve_service_name(service), answer))
        else:
            self.serve(service, answer)

    def _gate_link(self) -> GateLink:
        SwarmNode._gate = SwarmNode._gate or GateLink(self)
        return SwarmNode._gate

    def create_publisher(self, *arguments: Any, **keys: Any) -> Any:
        keys.setdefault("event_callbacks", PublisherEventCallbacks(use_default_callbacks=False))
        return super().create_publisher(*arguments, **keys)

    def create_subscription(
        self, kind: Any, topic: str, callback: Any, *rest: Any, **keys: Any
    ) -> Any:
        if topic == CLOCK_TOPIC and _gated():  # rclpy's own, under use_sim_time
            return self.subscribe_here(kind, topic, callback, reliable=False)
        keys.setdefault("event_callbacks", SubscriptionEventCallbacks(use_default_callbacks=False))
        return super().create_subscription(kind, topic, callback, *rest, **keys)

    def stamp(self) -> Any:
        """Return the time for a header. rclpy's own conversion raises from 2038 on."""
        return time_of(as_stamp(self.get_clock().now().nanoseconds))

    def create_steady_timer(self, seconds: float, callback: Callable[[], None]) -> Any:
        """Start a timer that goes on while simulated time is paused."""
        return self.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def create_ros_timer(self, seconds: float, callback: Callable[[], None]) -> Any:
        """Start a timer that follows /clock under use_sim_time, and never the wall clock."""
        if self.get_parameter("use_sim_time").value:
            return self.create_timer(seconds, callback)
        return self.create_steady_timer(seconds, callback)

    def wake_in(self, seconds: float, callback: Callable[[], None]) -> None:
        """Call back once, by the steady clock. This replaces the node's earlier wake-up."""
        self._on_wake = callback
        self._alarm = self._alarm or self.create_steady_timer(BEAT, self._wake)
        self._alarm.timer_period_ns = min(max(math.ceil(seconds * 1e9), 1), 2**62)
        self._alarm.reset()

    def _wake(self) -> None:
        self._alarm.cancel()
        self._on_wake()

    @classmethod
    def close_gate(cls) -> None:
        if cls._gate:
            cls._gate.close()

    def destroy_node(self) -> None:
        self.close_gate()
        super().destroy_node()

    def halt(self) -> None:
        """Do what cannot wait, when the process stops. ROS is still up."""

    def close(self) -> None:
        """Do the rest, once all the nodes in the process have halted."""
