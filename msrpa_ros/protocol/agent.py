"""The interface through which a driver runs an agent. A driver is the simulator or a ROS node.

In every step the driver sends what `speak` returns, passes what arrives to `hear`, and then calls
`decide`. A period's last step ends with `update` in place of `decide`.

An agent has one input for each in-neighbour. `source` is the driver's key for an input.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from msrpa_ros.protocol.values import Value, as_value

#: An agent as the scenario calls it, such as 4 or "rover".
Name = int | str


class Neighbourhood(NamedTuple):
    """An agent's name, neighbours and random seed, which users' rules and adversaries need."""

    name: Name
    #: The in-neighbours' names, each under the key by which the driver calls that input.
    senders: Mapping[Hashable, Name]
    #: The out-neighbours' names.
    receivers: Sequence[Name]
    #: The seed of the agent's random numbers.
    seed: str


class Inbox:
    """Gathers one step's messages, keeping the first well-formed value from each in-neighbour.

    >>> inbox = Inbox({"in_0": 4, "in_1": 9}, size=1)
    >>> for source, numbers in [("in_1", [7]), ("in_0", [1, 2]), ("in_1", [8]), ("in_0", [3])]:
    ...     inbox.put(source, numbers)
    >>> inbox.take(), inbox.take()
    ({4: (3.0,), 9: (7.0,)}, {})
    """

    def __init__(self, senders: Mapping[Hashable, Name], size: int) -> None:
        self._senders, self._size = senders, size
        self._values: dict[Hashable, Value] = {}

    def put(self, source: Hashable, numbers: Sequence[float]) -> None:
        """Keep `numbers` if they are the first well-formed value from an in-neighbour this step.

        `source` is the key of the input on which they arrived. An unknown input is ignored.
        """
        first = source in self._senders and source not in self._values
        if first and (value := as_value(numbers, self._size)):
            self._values[source] = value

    def take(self) -> dict[Name, Value]:
        """Return the gathered values by their senders' names, and empty the inbox.

        They are in the graph's order, because the order of arrival differs from run to run.
        """
        values, self._values = self._values, {}
        if len(values) < 2:
            return {self._senders[source]: value for source, value in values.items()}
        return {name: values[source] for source, name in self._senders.items() if source in values}


class Claim(NamedTuple):
    """One message from an agent, which says: "the reference for `period` is `value`".

    Attributes:
        period: The period that the claim is about. Followers count only claims for their
            present period and the next.
        value: The claimed numbers. Followers count them only if they are finite, and as many as
            a state has.

    >>> Claim(period=3, value=[1.0, 2.0])
    Claim(period=3, value=[1.0, 2.0])
    """

    period: int
    value: Sequence[float]


class Outcome(NamedTuple):
    """How a period ended for one agent: its new state, what it accepted, and who lied to it."""

    state: Value
    #: The value that the agent moved toward, or None if it had no quorum.
    accepted: Value | None = None
    #: The inputs that contradicted `accepted` beyond any tolerance, each with the value that it
    #: sent. A malformed value is given as ().
    lies: Mapping[Any, Value] = MappingProxyType({})
    #: Whether two values reached a quorum, which takes more than f liars.
    conflict: bool = False
    #: How many messages the agent's driver dropped for a bad signature.
    rejected: int = 0


class Agent(ABC):
    """The base class of leaders, followers and liars, which a driver steps through periods."""

    #: Whether the agent acts on what it hears. If not, a driver need not connect its inputs.
    listens = False
    #: Whether the agent wants every message, even if an honest agent in its place would not.
    overhears = False
    #: Whether the agent tells each out-neighbour something else.
    two_faced = False
    #: Whether the agent withholds even the empty message that says that it has nothing to send.
    mute = False

    def __init__(self, state: Value) -> None:
        self.state = state
        self.period = 1
        #: Clear this when a follower's state is not to be trusted, as after a restart. It then
        #: takes its next state from what it hears, however far away that is.
        self.placed = True

    @property
    @abstractmethod
    def value(self) -> Value | None:
        """This period's reference, or None if the agent does not know it yet."""

    def speak(self, step: int, listener: int = 0) -> Sequence[Claim]:
        """Return the claims to send in `step` of this period, which is counted from 0.

        By default that is one claim of the period's reference, or none while the agent does not
        know it. `listener` is the index of the out-neighbour addressed, for a liar that tells each
        something else.
        """
        value = self.value
        return () if value is None else (Claim(self.period, value),)

    def hear(self, source: Hashable, period: int, numbers: Sequence[float]) -> None:  # noqa: B027
        """Take note of a claim that arrived on the input `source`. By default it is ignored."""

    def heeds(self, source: Hashable, period: int, numbers: Sequence[float]) -> bool:
        """Tell whether hearing a claim from the input `source` could change what the agent does.

        If not, the caller can drop the message without checking its signature.
        """
        return self.listens

    def decide(self) -> bool:
        """Count the votes heard so far, and accept a value for this period if they settle one.

        Return True only if this call has accepted one. By default nothing is accepted, as for a
        leader.
        """
        return False

    @abstractmethod
    def update(self) -> Outcome:
        """End this period with a move, begin the next, and return how the period ended."""

    def skip_to(self, period: int) -> None:
        """Jump to a later or an earlier period without moving.

        Of the votes heard so far, only those that were sent ahead for that period are kept.
        """
        self.period = period
