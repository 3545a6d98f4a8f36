"""What a driver, a ROS node or a test's cluster, sees of a member of the swarm.

Members say on a `Ports` which topics they hear and which they send on. The
driver connects those. It passes each message and each timer through `Ports.handle`, together with
the time, and carries out the effects that come back.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from msrpa_ros.members.topics import Topic

#: Seconds between looks at timeouts. Waits are counted in these beats, not on a clock, so that a
#: process that was starved of CPU does not blame its peers on waking.
BEAT = 0.25
#: Beats that a member stays after the end, so that its last messages can be sent again if lost.
LINGER = 3
_REPEAT_AFTER = 10.0  # seconds


def beats(seconds: float) -> int:
    return math.ceil(seconds / BEAT)


def as_stamp(nanoseconds: int) -> tuple[int, int]:
    """Return seconds and nanoseconds. ROS has 32 bits for the seconds, so they wrap in 2038.

    >>> as_stamp(5 * 10**9 + 7), as_stamp(2**31 * 10**9)
    ((5, 7), (-2147483648, 0))
    """
    seconds, rest = divmod(nanoseconds, 10**9)
    return (seconds + 2**31) % 2**32 - 2**31, rest


class Now(NamedTuple):
    #: Seconds on a clock that never jumps.
    steady: float
    #: Nanoseconds on the clock that stamps come from, which may.
    wall: int

    @property
    def stamp(self) -> tuple[int, int]:
        return as_stamp(self.wall)


class Input(NamedTuple):
    topic: Topic
    handler: Callable[[Any], None]


class Send(NamedTuple):
    topic: str
    message: Any


class Log(NamedTuple):
    level: str
    text: str


class Wake(NamedTuple):
    """Call back once, this many steady seconds after `Ports.now`. It replaces an earlier one.

    If that time has passed, a driver first serves one waiting message from each input.
    """

    seconds: float
    callback: Callable[[], None]


class Pace(NamedTuple):
    """Call back at this interval from now on. Simulated time, if it is used, sets the pace."""

    seconds: float
    callback: Callable[[], None]


class Save(NamedTuple):
    """Save what the member leaves to its own restart now, rather than at the next beat."""


class Ports:
    """`publishers` tells how many are known on one of the topics."""

    def __init__(self, publishers: Callable[[str], int]) -> None:
        self.publishers = publishers
        #: A driver serves waiting messages in this order.
        self.inputs: dict[str, Input] = {}
        self.outputs: dict[str, Topic] = {}
        self.on_beat: list[Callable[[], None]] = []
        #: The time of the event that is being handled.
        self.now = Now(0.0, 0)
        self.finished = False
        self._effects: list[Any] = []
        self._warned: dict[str, float] = {}

    # For the driver

    def handle(self, now: Now, callback: Callable[..., None], *message: Any) -> list[Any]:
        """Call an input's handler, a timer's callback or `beat`. Return what is to be done."""
        self.now = now
        callback(*message)
        effects, self._effects = self._effects, []
        return effects

    def beat(self) -> None:
        for callback in self.on_beat:
            callback()

    # For the member

    def advertise(self, *topics: Topic) -> None:
        self.outputs |= {topic.name: topic for topic in topics}

    def subscribe(self, topic: Topic, handler: Callable[[Any], None], **changes: Any) -> None:
        """`changes` replace fields of the topic, such as its `depth`."""
        self.inputs[topic.name] = Input(topic._replace(**changes), handler)

    def emit(self, effect: Any) -> None:
        self._effects.append(effect)

    def send(self, topic: Topic, message: Any) -> None:
        self._effects.append(Send(topic.name, message))

    def info(self, text: str) -> None:
        self.emit(Log("info", text))

    def warn(self, text: str, kind: str = "") -> None:
        """Warn; but of one `kind` of thing, only once in a while."""
        if kind:
            if self.now.steady - self._warned.get(kind, -math.inf) < _REPEAT_AFTER:
                return
            self._warned[kind] = self.now.steady
        self.emit(Log("warning", text))
