"""What all the package's nodes share."""

import dataclasses
import math
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext
from functools import cache
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy

from msrpa_ros.reservation import reserve
from msrpa_ros.scenario.model import Scenario

Settings = TypeVar("Settings")

#: Seconds between a node's looks at its timeouts. Waits are counted in these beats, not in
#: wall time, so a process that was starved of CPU does not blame its peers on waking.
BEAT = 0.25
#: Beats that a node stays after the end, so that its last messages can be sent again if lost.
LINGER = 3
_LONGEST_QUEUE = 4.0  # seconds

_LISTS: dict[Any, Any] = {
    list[str]: Parameter.Type.STRING_ARRAY,
    list[float]: Parameter.Type.DOUBLE_ARRAY,
}


def beats(seconds: float) -> int:
    return math.ceil(seconds / BEAT)


@cache
def scenario_at(path: str) -> Scenario:
    """Read the resolved scenario, once for all the nodes in a process."""
    from msrpa_ros.scenario.load import load_scenario

    return load_scenario(path)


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


class SwarmNode(Node):
    """A node with its own arguments, so that several can share a process.

    Parameter services and default QoS event handlers are off: every entity is rebuilt into the
    executor's wait set on every wake, and the parameters are read-only anyway.
    """

    #: False until the node's work is over; None if it has no end of its own.
    finished: bool | None = None

    def __init__(self, name: str, arguments: list[str]) -> None:
        quiet = [Parameter("start_type_description_service", value=False)]
        with _turn_to_join():
            super().__init__(
                name, cli_args=arguments, start_parameter_services=False, parameter_overrides=quiet
            )

    def read_settings(self, kind: type[Settings]) -> Settings:
        """Declare a parameter for each field of the dataclass `kind`, and read them."""
        fields = dataclasses.fields(kind)  # type: ignore[arg-type]
        declarations = [
            (
                field.name,
                _LISTS.get(field.type, field.default),
                ParameterDescriptor(description=field.metadata["about"], read_only=True),
            )
            for field in fields
        ]
        given = self.declare_parameters("", declarations)
        return kind(**{p.name: p.value for p in given if p.value is not None})

    def advertise(self, kind: Any, topic: str, depth: int = 10) -> Any:
        events = PublisherEventCallbacks(use_default_callbacks=False)
        return self.create_publisher(kind, topic, depth, event_callbacks=events)

    def subscribe(
        self,
        kind: Any,
        topic: str,
        callback: Callable[[Any], None],
        depth: int = 10,
        reliable: bool = True,
        raw: bool = False,
    ) -> Any:
        policy = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        qos = QoSProfile(depth=depth, reliability=policy)
        events = SubscriptionEventCallbacks(use_default_callbacks=False)
        return self.create_subscription(kind, topic, callback, qos, event_callbacks=events, raw=raw)

    def every(self, seconds: float, callback: Callable[[], None]) -> Any:
        """Start a timer that goes on while simulated time is paused."""
        return self.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def halt(self) -> None:
        """Do what cannot wait, when the process stops. ROS is still up."""

    def close(self) -> None:
        """Do the rest, once all the nodes in the process have halted."""
