"""The MS-RPA follower: steps 2, 4, 5 and 6 of the paper's Algorithm 1.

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
from dataclasses import dataclass, field

from msrpa_ros.protocol.agent import Agent, Outcome
from msrpa_ros.protocol.values import (
    Value,
    add,
    approach,
    as_value,
    find_median,
    is_within,
    subtract,
)

#: What a follower without a quorum can do: stand still, or repeat its last move as in the paper.
NO_QUORUM_RULES = ("hold", "repeat_input")


@dataclass(eq=False)
class Follower(Agent):
    """An agent that accepts the value that f + 1 of its inputs agree on, and moves toward it.

    It knows neither who leads nor who lies.

    >>> follower = Follower(f=1, initial=(0.0,))
    >>> for source, value in enumerate([7.0, 40.0, 7.0]):
    ...     follower.hear(source, 1, [value])
    >>> follower.decide(), follower.update().lies, follower.state
    (True, {1: (40.0,)}, (7.0,))
    """

    #: The paper's F: the most inputs that may lie.
    f: int
    #: The paper's x_i(t_0): the state to start from.
    initial: Value
    #: The paper's u_M: the longest move in a period, or None for no limit.
    input_bound: float | None = None
    #: One of NO_QUORUM_RULES.
    on_no_quorum: str = "hold"
    #: How far honest leaders may differ in a coordinate, or None if they agree exactly.
    tolerance: float | None = None
    #: The paper's c: the value accepted in this period, or None while there is none. The inherited
    #: `speak` relays it in every later step of the period, which is step 5.
    value: Value | None = field(default=None, init=False)

    listens = True

    def __post_init__(self) -> None:
        super().__init__(self.initial)
        #: The paper's u_i, which is kept only for `repeat_input`.
        self._last_move: Value | None = None
        self._now, self._next = _Ballot(self.f + 1), _Ballot(self.f + 1)

    def hear(self, source: Hashable, period: int, numbers: Sequence[float]) -> None:
        """Count a claim as the vote of the input `source`, if it is for this period or the next.

        A claim without numbers only says that its sender has nothing to relay, and is ignored.
        """
        if numbers and (ballot := self._find_open_ballot(source, period)):
            ballot.cast(source, as_value(numbers, len(self.state)))

    def heeds(self, source: Hashable, period: int, numbers: Sequence[float]) -> bool:
        """Tell whether a claim could still affect what is accepted, or who is caught lying.

        A repeated vote cannot, nor can one more vote for a value that has already won.
        """
        ballot = self._find_open_ballot(source, period)
        if not (numbers and ballot) or numbers == ballot.votes.get(source):
            return False
        return numbers not in ([self.value] if ballot is self._now else ballot.winners[:1])

    def _find_open_ballot(self, source: Hashable, period: int) -> "_Ballot | None":
        """Return the tally of votes for `period`, or None if a claim from `source` is of no use.

        A claim is of no use if `period` is neither this one nor the next, or if the input `source`
        has already sent both a vote and a different or malformed value.
        """
        if not self.period <= period <= self.period + 1:
            return None
        ballot = self._now if period == self.period else self._next
        return None if source in ballot.spoilt and source in ballot.votes else ballot

    def decide(self) -> bool:
        """Accept the value that has f + 1 votes in this period, if exactly one has.

        This is step 4 of the paper's Algorithm 1. Failing that, a follower with a `tolerance`
        accepts the median of 2f + 1 or more votes. Return True only from the call that accepts a
        value, so at most once in a period.
        """
        if self.value is not None:
            return False
        if len(self._now.winners) == 1:
            self.value = self._now.winners[0]
        elif self.tolerance is not None and len(self._now.votes) >= 2 * self.f + 1:
            self.value = find_median(self._now.votes.values())
        return self.value is not None

    def update(self) -> Outcome:
        """End the period by moving toward any accepted value, and return the outcome."""
        accepted, before = self.value, self.state
        if accepted is not None:  # steps 4 and 2: the state changes by the bounded input
            self.state = approach(before, accepted, self.input_bound) if self.placed else accepted
            if self.on_no_quorum == "repeat_input" and self.placed:
                self._last_move = subtract(self.state, before)
            self.placed = True
        elif self._last_move is not None:  # steps 6 and 2: the last input is used again
            self.state = add(before, self._last_move)
        lies = {} if accepted is None else self._now.find_lies(accepted, self.tolerance)
        outcome = Outcome(self.state, accepted, lies, self._now.has_conflict(self.tolerance))
        self.skip_to(self.period + 1)
        return outcome

    def skip_to(self, period: int) -> None:
        """Jump to `period` without moving, and with no value accepted for it.

        Votes that came early are kept if `period` is the next one. All other votes are forgotten.
        """
        self._now = self._next if period == self.period + 1 else _Ballot(self.f + 1)
        self._next = _Ballot(self.f + 1)
        self.value = None
        self.period = period


class _Ballot:
    """The votes that a follower has heard for one period, at most two values from each input."""

    __slots__ = ("_counts", "_quorum", "spoilt", "votes", "winners")

    def __init__(self, quorum: int) -> None:
        #: The values that have reached a quorum, in the order in which they did.
        self.winners: list[Value] = []
        #: Each input's vote: the first well-formed value that it sent.
        self.votes: dict[Hashable, Value] = {}
        self._quorum = quorum
        self._counts: dict[Value, int] = {}
        #: The first thing from each input that was no vote: a second value, or () if malformed.
        self.spoilt: dict[Hashable, Value] = {}

    def cast(self, source: Hashable, value: Value | None) -> None:
        """Count `value` as the vote of the input `source`, if it is that input's first.

        A `value` of None stands for a malformed one. That, or a second and different value, is no
        vote, and is kept only as evidence of a lie.
        """
        if value is None:
            self.spoilt.setdefault(source, ())
        elif source not in self.votes:
            self.votes[source] = value
            count = self._counts[value] = self._counts.get(value, 0) + 1
            if count == self._quorum:
                self.winners.append(value)
        elif value != self.votes[source]:
            self.spoilt.setdefault(source, value)

    def find_lies(self, accepted: Value, tolerance: float | None) -> dict[Hashable, Value]:
        """Return the inputs that contradicted `accepted` beyond `tolerance`, with their values."""
        return {
            source: value
            for sent in (self.spoilt, self.votes)
            for source, value in sent.items()
            if value != accepted and not is_within(value, accepted, tolerance)
        }

    def has_conflict(self, tolerance: float | None) -> bool:
        """Tell whether two values that differ by more than `tolerance` both reached a quorum."""
        winners = self.winners
        return len(winners) > 1 and not all(
            is_within(v, winners[0], tolerance) for v in winners[1:]
        )
