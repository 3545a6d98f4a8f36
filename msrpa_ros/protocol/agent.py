"""What a driver, the simulator or a ROS node, sees of an agent.

In every step the driver sends what `speak` returns, passes what arrives to `hear`, and then
calls `decide`. A period's last step ends with `update` in place of `decide`.

An agent's place in the graph and what it hears there, as users' own classes get to see them.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from msrpa_ros.protocol.values import Value, as_value

#: An agent as the scenario calls it, such as 4 or "rover".
Name = int | str


class Neighbourhood(NamedTuple):
    name: Name
    #: Its in-neighbours, by what its driver calls their inputs.
    senders: Mapping[Hashable, Name]
    receivers: Sequence[Name]
    #: For its random numbers.
    seed: str


class Inbox:
    """Gathers one step's messages: the first well-formed value from each in-neighbour.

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
        first = source in self._senders and source not in self._values
        if first and (value := as_value(numbers, self._size)):
            self._values[source] = value

    def take(self) -> dict[Name, Value]:
        """Empty it. The order is the graph's, because that of arrival differs from run to run."""
        values, self._values = self._values, {}
        if len(values) < 2:
            return {self._senders[source]: value for source, value in values.items()}
        return {name: values[source] for source, name in self._senders.items() if source in values}


class Claim(NamedTuple):
    """One message: "the reference for `period` is `value`"."""

    period: int
    value: Sequence[float]


class Outcome(NamedTuple):
    """How a period ended for one agent."""

    state: Value
    #: What it moved toward; None without a quorum.
    accepted: Value | None = None
    #: The inputs that contradicted `accepted` beyond any tolerance, and with what; () if malformed.
    lies: Mapping[Any, Value] = MappingProxyType({})
    #: Whether two values reached a quorum, which takes more than f liars.
    conflict: bool = False
    #: Messages that its driver dropped for a bad signature.
    rejected: int = 0


class Agent(ABC):
    """A leader, a follower or a compromised one of either."""

    #: Whether `hear` matters to it. A driver need not connect the inputs of one that doesn't.
    listens = False
    #: Whether it wants every message, even if the honest agent in its place would not.
    overhears = False
    #: Whether it tells each out-neighbour something else.
    two_faced = False
    #: Whether it withholds even the news that it has nothing to say.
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
        """This period's reference, if the agent knows it yet."""

    def speak(self, step: int, listener: int = 0) -> Sequence[Claim]:
        """Say what to send in `step` of this period; if two-faced, to its nth `listener`."""
        value = self.value
        return () if value is None else (Claim(self.period, value),)

    def hear(self, source: Hashable, period: int, numbers: Sequence[float]) -> None:  # noqa: B027
        """Take note of a claim that arrived on the input `source`."""

    def heeds(self, source: Hashable, period: int, numbers: Sequence[float]) -> bool:
        """Tell whether hearing a claim could change anything. If not, it need not be checked."""
        return self.listens

    def decide(self) -> bool:
        """Act on what was heard. Return whether that gave the agent its `value`."""
        return False

    @abstractmethod
    def update(self) -> Outcome:
        """End this period with a move, and begin the next."""

    def skip_to(self, period: int) -> None:
        """Go on with another period, later or earlier. Only votes sent ahead for it are kept."""
        self.period = period
