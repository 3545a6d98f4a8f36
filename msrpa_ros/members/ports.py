"""The interface between a member of the swarm and its driver: a ROS node, or a test's cluster.

A member lists on its `Ports` which topics it hears and which it sends on, and the driver connects
those. The driver passes each message and each timer through `Ports.handle`, together with the time.
It then carries out the *effects* that come back, such as `Send` and `Log`.

A *beat* is one tick of a timer that the driver runs every `BEAT` seconds. Members look at their
timeouts on each beat. They count waits in beats, not on a clock, so that a process that was starved
of CPU does not blame its peers on waking.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from msrpa_ros.members.topics import Topic

#: Seconds from one beat to the next.
BEAT = 0.25
#: Beats that a member stays after the end, so that its last messages can be sent again if lost.
LINGER_BEATS = 3
#: Seconds before a warning of the same kind is logged again.
_REPEAT_SECONDS = 10.0

#: A function that returns an integer with the given number of random bits.
Draw = Callable[[int], int]


def to_beats(seconds: float) -> int:
    """Convert seconds to a whole number of beats, rounding up."""
    return math.ceil(seconds / BEAT)


def as_stamp(nanoseconds: int) -> tuple[int, int]:
    """Convert nanoseconds to a ROS stamp: (seconds, nanoseconds).

    ROS has 32 bits for the seconds, so they wrap in 2038.

    >>> as_stamp(5 * 10**9 + 7), as_stamp(2**31 * 10**9)
    ((5, 7), (-2147483648, 0))
    """
    seconds, rest = divmod(nanoseconds, 10**9)
    return (seconds + 2**31) % 2**32 - 2**31, rest


class Now(NamedTuple):
    """The time of an event: `steady` seconds that never jump, and `wall` nanoseconds for stamps."""

    #: Seconds on a clock that never jumps.
    steady: float
    #: Nanoseconds on the clock that stamps come from, which may jump.
    wall: int

    @property
    def stamp(self) -> tuple[int, int]:
        """The wall time as a ROS stamp: (seconds, nanoseconds)."""
        return as_stamp(self.wall)


class Input(NamedTuple):
    """A subscription: a topic, and the function that handles its messages."""

    topic: Topic
    handler: Callable[[Any], None]


class Send(NamedTuple):
    """An effect: publish a message on the topic of this name."""

    topic: str
    message: Any


class Log(NamedTuple):
    """An effect: log a line, at the level "debug", "info" or "warning"."""

    level: str
    text: str


class Wake(NamedTuple):
    """An effect that asks the node to call `callback` once, `seconds` after the present event.

    The seconds are on a clock that never jumps. It replaces any earlier Wake. If its time has
    already passed, the node first handles one waiting message from each subscription.
    """

    seconds: float
    callback: Callable[[], None]


class Pace(NamedTuple):
    """An effect: call back at this interval from now on, by simulated time if that is in use."""

    seconds: float
    callback: Callable[[], None]


class Save(NamedTuple):
    """An effect: save the member's state for a restart now, rather than at the next beat."""


class Ports:
    """A member's link to its node: its topics, its timers, and the effects that it asks for.

    The node, or a test in its place, supplies `count_publishers`, which returns how many publishers
    a named topic has.
    """

    def __init__(self, count_publishers: Callable[[str], int]) -> None:
        self.count_publishers = count_publishers
        #: The subscriptions, by topic name. A driver serves waiting messages in this order.
        self.inputs: dict[str, Input] = {}
        self.outputs: dict[str, Topic] = {}
        #: The functions to call at each beat, in order.
        self.on_beat: list[Callable[[], None]] = []
        #: How many beats there have been, including one that is being handled.
        self.beat_count = 0
        #: The time of the event that is being handled.
        self.now = Now(0.0, 0)
        #: Whether the member's work is over, so that its process may exit.
        self.finished = False
        self._effects: list[Any] = []
        self._warned: dict[str, float] = {}

    # For the driver

    def handle(self, now: Now, callback: Callable[..., None], *message: Any) -> list[Any]:
        """Run one of the member's callbacks, with any `message`, as an event at the time `now`.

        Return the effects that the member asked for meanwhile, for the node to carry out.
        """
        self.now = now
        callback(*message)
        effects, self._effects = self._effects, []
        return effects

    def beat(self) -> None:
        """Count one beat, and call every function in `on_beat`."""
        self.beat_count += 1
        for callback in self.on_beat:
            callback()

    # For the member

    def advertise(self, *topics: Topic) -> None:
        """Declare topics that the member will publish on."""
        self.outputs |= {topic.name: topic for topic in topics}

    def subscribe(self, topic: Topic, handler: Callable[[Any], None], **changes: Any) -> None:
        """Have `handler` called with each message on a topic.

        `changes` replace fields of the topic, such as its `depth`.
        """
        self.inputs[topic.name] = Input(topic._replace(**changes), handler)

    def emit(self, effect: Any) -> None:
        """Ask the member's node to carry out an effect, once the present event is handled."""
        self._effects.append(effect)

    def send(self, topic: Topic, message: Any) -> None:
        """Ask the member's node to publish a message on an advertised topic."""
        self._effects.append(Send(topic.name, message))

    def info(self, text: str) -> None:
        """Ask the member's node to log a line of information."""
        self.emit(Log("info", text))

    def warn(self, text: str, kind: str = "") -> None:
        """Ask the member's node to log a warning.

        Of the warnings with the same `kind`, at most one in 10 s is logged. "" sets no such limit.
        """
        if kind:
            if self.now.steady - self._warned.get(kind, -math.inf) < _REPEAT_SECONDS:
                return
            self._warned[kind] = self.now.steady
        self.emit(Log("warning", text))
