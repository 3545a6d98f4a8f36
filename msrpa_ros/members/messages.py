"""The messages that the members of a swarm send each other, as plain values without ROS.

Each class with a `signature` mirrors the message of its name in msg/, field for field and in order,
because that is what a signature covers. The message files describe the fields. This folder's
__init__.py says what a session, a run and a history are.
"""

import re
from typing import NamedTuple

from msrpa_ros.protocol.angles import to_angle
from msrpa_ros.protocol.values import Value

#: The name that the supervisor goes by and signs with, be it the clock node or the operator.
CLOCK = "clock"
#: The name that the monitor goes by.
MONITOR = "monitor"
#: The most characters of a stop's reason that are kept.
_LONGEST_REASON = 300
#: Matches a stop request that has a number: its reason, and that number in hexadecimal.
_NUMBERED = re.compile(r"(.*) \[stop ([0-9a-f]{16})\]", re.DOTALL)


def get_key_name(member: str) -> str:
    """Return the name of the signing key that `member` uses.

    That is the member's own name, except that the monitor shares the supervisor's key.
    """
    return CLOCK if member == MONITOR else member


class Header(NamedTuple):
    """A message's time stamp and coordinate frame, as in std_msgs/Header."""

    #: Seconds and nanoseconds.
    stamp: tuple[int, int] = (0, 0)
    frame_id: str = ""


class Tick(NamedTuple):
    """The clock node's announcement of a step, of the roll call (step 0), or of the run's end."""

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
    """A member's answer to the clock node: a request to join, a sign of life, or a step's end."""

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
    """An agent's vote: what it tells its out-neighbours that the reference is in a period."""

    period: int = 0
    value: Value = ()
    step: int = 0
    more: bool = False
    signature: bytes = b""


class Lie(NamedTuple):
    """An in-neighbour's name, and what it claimed in place of the accepted value."""

    agent: str
    value: Value


class AgentState(NamedTuple):
    """An agent's report to the monitor of how a period ended: its state, and any lies it heard."""

    header: Header = Header()
    period: int = 0
    value: Value = ()
    accepted: Value = ()
    conflict: bool = False
    lies: tuple[Lie, ...] = ()
    rejected: int = 0
    signature: bytes = b""


class Testimony(NamedTuple):
    """An agent's report of a period, with the liar's signed vote for each lie that it reports.

    It is sent only in a swarm that has signing keys.
    """

    state: AgentState
    proofs: tuple[Broadcast, ...]


class Order(NamedTuple):
    """Where the swarm is sent: the reference is at `origin` in `period`, and heads for `goal`."""

    period: int
    origin: Value
    goal: Value
    signature: bytes = b""


class Directive(NamedTuple):
    """The supervisor's word to all members: whether the swarm may move, and where it is."""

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
    """A member's answer to a Directive: a request to join, and what it remembers of the swarm."""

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
    """An agent's word to its robot's controller that the swarm is stopped, or no longer is.

    An empty `reason` means that it is not stopped. The controller confirms a stop by sending the
    notice back.
    """

    reason: str = ""
    session: int = 0
    serial: int = 0
    signature: bytes = b""


class Resume(NamedTuple):
    """The supervisor's word that a person has ended the stops with these numbers."""

    stops: tuple[int, ...] = ()
    signature: bytes = b""


class StopReport(NamedTuple):
    """A stopped member's report of which stops hold it, why, and who has obeyed them."""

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
        """The reason for the stop, prefixed with the name of whoever first reported it."""
        words = " reports a stop: "
        return _tidy(self.reason if words in self.reason else self.member + words + self.reason)


class StopRequest(NamedTuple):
    """A request that the swarm stop: a std_msgs/String on ROS, whose text is the reason.

    Any text will do. Our own requests end in a random number, which tells a repeated or late
    request from a new one.

    >>> request = StopRequest.from_reason("a door is open", 255)
    >>> request.data, request.reason, request.number, StopRequest("a door is open").number
    ('a door is open [stop 00000000000000ff]', 'a door is open', 255, 0)
    """

    data: str

    @classmethod
    def from_reason(cls, reason: str, number: int) -> "StopRequest":
        """Make a request whose text has a reason and the stop's number."""
        return cls(f"{reason} [stop {number:016x}]")

    @property
    def reason(self) -> str:
        """The text without the stop's number, as one short line that is safe to print."""
        return _tidy(match[1] if (match := _NUMBERED.fullmatch(self.data)) else self.data)

    @property
    def number(self) -> int:
        """The stop's number at the end of the text, or 0 if the text has none."""
        return int(match[2], 16) if (match := _NUMBERED.fullmatch(self.data)) else 0


def _tidy(text: str) -> str:
    """Return untrusted text as one short line that is safe to print."""
    return "".join(c if c.isprintable() else " " for c in text[:_LONGEST_REASON]).strip()


class Presence(NamedTuple):
    """A message by which a process finds out that its member has been launched twice.

    It asks who else is there, or answers that question with the sender's age in seconds.
    """

    session: int = 0
    answers: int = 0
    age: float = 0.0
    signature: bytes = b""


class Empty(NamedTuple):
    """A message without content. On `done` it says that a finite run is over."""


class StampedPose(NamedTuple):
    """A setpoint, a goal or a measured target: a PoseStamped on ROS."""

    header: Header
    position: Value
    orientation: Value = (0.0, 0.0, 0.0, 1.0)

    @property
    def yaw(self) -> float | None:
        """The direction that the pose faces on the ground, in radians; None if it has none.

        The quaternion may have any length.
        """
        x, y, z, w = self.orientation
        return to_angle(w * w + x * x - y * y - z * z, 2 * (w * z + x * y))


class Text(NamedTuple):
    """The name of a shape: a std_msgs/String on ROS."""

    data: str
