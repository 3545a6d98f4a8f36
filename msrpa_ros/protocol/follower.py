"""The follower: steps 2, 4, 5 and 6 of Algorithm 1.

A follower that hears one value from f + 1 inputs accepts it, relays it, and moves toward it
when the period ends. The rest is what the paper leaves open:

- Each input has one vote a period: the first well-formed value that arrives on it. A vote belongs
  to its input, never to a sender that the message names. -0.0 and 0.0 are the same value.
- Votes are kept for this period and the next, since a neighbour's tick may come before ours.
  All others are dropped, so memory stays bounded whatever is sent.
- The first value to reach a quorum stands. If two reach it together, neither is accepted.
  Both cases are reported as a conflict.
- Without a quorum it holds still, unless told to repeat its last move as in step 6.

The median rule is not in the paper. It applies only with a `tolerance`, which says how far honest
leaders may differ: 2f + 1 votes without a quorum give their median, which lies between two honest
ones. Where the leaders agree, 2f + 1 votes always hold a quorum, so the rule is never reached.
The tolerance's size changes neither rule. It only sets what counts as a lie and as a conflict.
Which votes make the median depends on their order of arrival, so only lockstep repeats it exactly.
"""

from collections.abc import Hashable, Sequence

from msrpa_ros.protocol.agent import Agent, Outcome
from msrpa_ros.protocol.values import Value, add, approach, as_value, median, subtract, within

NO_QUORUM_RULES = ("hold", "repeat_input")


class Follower(Agent):
    """Follows what f + 1 of its inputs agree on. It knows neither who leads nor who lies.

    >>> follower = Follower(f=1, initial=(0.0,))
    >>> for source, value in enumerate([7.0, 40.0, 7.0]):
    ...     follower.hear(source, 1, [value])
    >>> follower.decide(), follower.update().lies, follower.state
    (True, {1: (40.0,)}, (7.0,))
    """

    listens = True

    def __init__(
        self,
        f: int,
        initial: Value,
        input_bound: float | None = None,
        on_no_quorum: str = "hold",
        tolerance: float | None = None,
    ) -> None:
        super().__init__(initial)
        self._quorum, self._enough_for_median = f + 1, 2 * f + 1
        self._tolerance = tolerance
        self._bound = input_bound
        self._repeats = on_no_quorum == "repeat_input"
        self._last_move: Value | None = None
        self._accepted: Value | None = None
        self._now, self._next = _Ballot(self._quorum), _Ballot(self._quorum)

    @property
    def value(self) -> Value | None:
        return self._accepted

    def hear(self, source: Hashable, period: int, numbers: Sequence[float]) -> None:
        if numbers and (ballot := self._ballot_open_to(source, period)):
            ballot.cast(source, as_value(numbers, len(self.state)))

    def heeds(self, source: Hashable, period: int, numbers: Sequence[float]) -> bool:
        ballot = self._ballot_open_to(source, period)
        if not (numbers and ballot) or numbers == ballot.votes.get(source):
            return False
        return numbers not in ([self._accepted] if ballot is self._now else ballot.winners[:1])

    def _ballot_open_to(self, source: Hashable, period: int) -> "_Ballot | None":
        if not self.period <= period <= self.period + 1:
            return None
        ballot = self._now if period == self.period else self._next
        return None if source in ballot.spoilt and source in ballot.votes else ballot

    def decide(self) -> bool:
        if self._accepted is not None:
            return False
        if len(self._now.winners) == 1:
            self._accepted = self._now.winners[0]
        elif self._tolerance is not None and len(self._now.votes) >= self._enough_for_median:
            self._accepted = median(self._now.votes.values())
        return self._accepted is not None

    def update(self) -> Outcome:
        accepted, before = self._accepted, self.state
        if accepted is not None:
            self.state = approach(before, accepted, self._bound) if self.placed else accepted
            if self._repeats and self.placed:
                self._last_move = subtract(self.state, before)
            self.placed = True
        elif self._last_move is not None:
            self.state = add(before, self._last_move)
        lies = {} if accepted is None else self._now.against(accepted, self._tolerance)
        outcome = Outcome(self.state, accepted, lies, self._now.split(self._tolerance))
        self.skip_to(self.period + 1)
        return outcome

    def skip_to(self, period: int) -> None:
        self._now = self._next if period == self.period + 1 else _Ballot(self._quorum)
        self._next = _Ballot(self._quorum)
        self._accepted = None
        self.period = period


class _Ballot:
    """The votes of one period. It holds at most two values for each input."""

    __slots__ = ("_counts", "_quorum", "spoilt", "votes", "winners")

    def __init__(self, quorum: int) -> None:
        self.winners: list[Value] = []
        self.votes: dict[Hashable, Value] = {}
        self._quorum = quorum
        self._counts: dict[Value, int] = {}
        self.spoilt: dict[Hashable, Value] = {}  # a malformed value, or a second opinion

    def cast(self, source: Hashable, value: Value | None) -> None:
        if value is None:
            self.spoilt.setdefault(source, ())
        elif source not in self.votes:
            self.votes[source] = value
            count = self._counts[value] = self._counts.get(value, 0) + 1
            if count == self._quorum:
                self.winners.append(value)
        elif value != self.votes[source]:
            self.spoilt.setdefault(source, value)

    def against(self, accepted: Value, tolerance: float | None) -> dict[Hashable, Value]:
        """Return the inputs that sent what no honest one could have, and what they sent."""
        return {
            source: value
            for sent in (self.spoilt, self.votes)
            for source, value in sent.items()
            if value != accepted and not within(value, accepted, tolerance)
        }

    def split(self, tolerance: float | None) -> bool:
        """Tell whether two values reached a quorum that cannot both be honest."""
        winners = self.winners
        return len(winners) > 1 and not all(within(v, winners[0], tolerance) for v in winners[1:])
