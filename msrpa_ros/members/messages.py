"""What the members of a swarm tell each other, as plain values.

Each class with a `signature` mirrors the message of its name in msg/, field for field and in order,
because that is what a signature covers. The message files describe the fields.
"""

import re
from typing import NamedTuple

from msrpa_ros.protocol.angles import angle_of
from msrpa_ros.protocol.values import Value

#: The members of a swarm that are not agents.
CLOCK, MONITOR = "clock", "monitor"
#: The most characters of a stop's reason that are kept.
_LONGEST_REASON = 300
_NUMBERED = re.compile(r"(.*) \[stop ([0-9a-f]{16})\]", re.DOTALL)


def key_of(member: str) -> str:
    """Return whose key a member signs with. The monitor has the clock's."""
    return CLOCK if member == MONITOR else member


class Header(NamedTuple):
    #: Seconds and nanoseconds.
    stamp: tuple[int, int] = (0, 0)
    frame_id: str = ""


class Tick(NamedTuple):
    header: Header = Header()
    period: int = 0
    step: int = 0
    done: bool = False
    run: int = 0
    serial: int = 0
    scenario: str = ""
    admitted: tuple[int, ...] = ()
    refused: tuple[int, ...] = ()
    reference: Value = ()
    goal: Value = ()
    signature: bytes = b""


class Ack(NamedTuple):
    member: str = ""
    session: int = 0
    serial: int = 0
    scenario: str = ""
    run: int = 0
    lost: bool = False
    ready: bool = False
    step: int = 0
    period: int = 0
    reference: Value = ()
    goal: Value = ()
    signature: bytes = b""


class Broadcast(NamedTuple):
    period: int = 0
    value: Value = ()
    step: int = 0
    more: bool = False
    signature: bytes = b""


class Lie(NamedTuple):
    agent: str
    value: Value


class AgentState(NamedTuple):
    header: Header = Header()
    period: int = 0
    value: Value = ()
    accepted: Value = ()
    conflict: bool = False
    lies: tuple[Lie, ...] = ()
    rejected: int = 0
    signature: bytes = b""


class Testimony(NamedTuple):
    state: AgentState
    proofs: tuple[Broadcast, ...]


class Order(NamedTuple):
    period: int
    origin: Value
    goal: Value
    signature: bytes = b""


class Directive(NamedTuple):
    run: int = 0
    session: int = 0
    serial: int = 0
    answered: tuple[int, ...] = ()
    stopped: str = ""
    time: float = 0.0
    history: int = 0
    period: int = 0
    orders: tuple[Order, ...] = ()
    signature: bytes = b""


class MemberStatus(NamedTuple):
    member: str = ""
    session: int = 0
    serial: int = 0
    challenge: int = 0
    stopped: bool = False
    confirmed: int = 0
    time: float = 0.0
    period: int = 0
    directive: Directive = Directive()
    signature: bytes = b""


class StopNotice(NamedTuple):
    reason: str = ""
    session: int = 0
    serial: int = 0
    signature: bytes = b""


class Resume(NamedTuple):
    stops: tuple[int, ...] = ()
    signature: bytes = b""


class StopReport(NamedTuple):
    member: str = ""
    stops: tuple[int, ...] = ()
    reason: str = ""
    confirmed: tuple[str, ...] = ()
    agents: tuple[str, ...] = ()
    positions: Value = ()
    plan: str = ""
    resume: Resume = Resume()
    signature: bytes = b""

    @property
    def relayed_reason(self) -> str:
        """The reason, with the name of whoever first reported it."""
        words = " reports a stop: "
        return _tidy(self.reason if words in self.reason else self.member + words + self.reason)


class StopRequest(NamedTuple):
    """On `stop_request`: a std_msgs/String. Any text stops the swarm, and is the reason.

    Our own requests end in a random number. It tells a repeated or late request from a new one.

    >>> request = StopRequest.of("a door is open", 255)
    >>> request.data, request.reason, request.number, StopRequest("a door is open").number
    ('a door is open [stop 00000000000000ff]', 'a door is open', 255, 0)
    """

    data: str

    @classmethod
    def of(cls, reason: str, number: int) -> "StopRequest":
        return cls(f"{reason} [stop {number:016x}]")

    @property
    def reason(self) -> str:
        return _tidy(match[1] if (match := _NUMBERED.fullmatch(self.data)) else self.data)

    @property
    def number(self) -> int:
        return int(match[2], 16) if (match := _NUMBERED.fullmatch(self.data)) else 0


def _tidy(text: str) -> str:
    """Make a stranger's text one short line that is safe to print."""
    return "".join(c if c.isprintable() else " " for c in text[:_LONGEST_REASON]).strip()


class Presence(NamedTuple):
    session: int = 0
    answers: int = 0
    age: float = 0.0
    signature: bytes = b""


class Empty(NamedTuple):
    """On `done`: a finite run is over."""


class StampedPose(NamedTuple):
    """A setpoint, a goal or a measured target: a PoseStamped on ROS."""

    header: Header
    position: Value
    orientation: Value = (0.0, 0.0, 0.0, 1.0)

    @property
    def yaw(self) -> float | None:
        """Which way it points on the ground; None if nowhere. Any length of quaternion will do."""
        x, y, z, w = self.orientation
        return angle_of(w * w + x * x - y * y - z * z, 2 * (w * z + x * y))


class Text(NamedTuple):
    """The name of a shape: a std_msgs/String on ROS."""

    data: str
