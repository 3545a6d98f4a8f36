"""An agent's place in the graph and what it hears there, as users' own classes get to see them."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

from msrpa_ros.protocol.values import Value, as_value

#: An agent as the scenario calls it, such as 4 or "rover".
Name = int | str


class Seat(NamedTuple):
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
