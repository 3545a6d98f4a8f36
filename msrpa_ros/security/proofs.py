"""Proofs of lies: with signing keys, an accusation must carry the accused's signed vote.

A follower files the votes that it hears, and encloses those of its suspects with its report. The
signature shows the monitor who said what for which period. It does not show that this was a lie:
a captured follower could enclose an honest vote, and claim to have accepted something else. So
the vote must also be malformed, or contradict what an honest agent accepted; trust.py says when
that is certain.
"""

from collections.abc import Iterable, Mapping
from functools import lru_cache

from msrpa_ros.members.messages import AgentState, Broadcast, Lie, Testimony
from msrpa_ros.protocol.values import Value, as_value, is_within
from msrpa_ros.security.signer import Signer
from msrpa_ros.security.trust import Trust

#: How many different votes are kept from one input for one period. A follower can accuse an input
#: of its first value, of its second, or of a malformed one.
_MOST_FROM_AN_INPUT = 3


class SignedVotes:
    """The signed votes that a follower has lately heard, kept as proof for its accusations.

    `size` is how many numbers a well-formed value has.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self._votes: dict[int, dict[str, dict[Value, Broadcast]]] = {}

    def keep(self, sender: str, vote: Broadcast, period: int) -> None:
        """Keep a signed vote from `sender`, if it is for the present `period` or the next.

        Votes for periods that are long past are dropped.
        """
        if not (vote.value and period <= vote.period <= period + 1):
            return
        if vote.period not in self._votes:
            self._votes = {p: votes for p, votes in self._votes.items() if abs(p - period) <= 1}
        said = self._votes.setdefault(vote.period, {}).setdefault(sender, {})
        if len(said) < _MOST_FROM_AN_INPUT:
            said.setdefault(as_value(vote.value, self._size) or (), vote)

    def clear(self) -> None:
        """Forget all votes."""
        self._votes = {}

    def find_proofs(self, period: int, lies: Iterable[Lie]) -> dict[Lie, Broadcast]:
        """Return those of a period's `lies` whose signed votes were kept, each with its vote."""
        votes = self._votes.get(period, {})
        return {lie: vote for lie in lies if (vote := votes.get(lie.agent, {}).get(lie.value))}


class ProofChecker:
    """Checks the proofs in agents' reports for the monitor, and drops unfounded accusations.

    A well-formed value has `size` numbers, and honest values differ by at most `tolerance`.
    """

    def __init__(self, signer: Signer, trust: Trust, size: int, tolerance: float | None) -> None:
        self._trust, self._size, self._tolerance = trust, size, tolerance
        self._verify = lru_cache(maxsize=64)(signer.verify)  # many followers enclose the same lie

    def admit(self, testimony: Testimony, run: int) -> AgentState | None:
        """Return the report in `testimony` if each lie in it comes with the liar's signed vote.

        Otherwise return None. The report's signature does not cover those votes. So a copy that
        lacks one must not count: it would take the place of the complete report.
        """
        state, proofs = testimony
        if len(proofs) != len(state.lies):
            return None
        for (agent, value), proof in zip(state.lies, proofs, strict=True):
            said = as_value(proof.value, self._size) or ()
            fits = proof.value and (proof.period, said) == (state.period, value)
            if not (fits and self._verify(proof, agent, run)):
                return None
        return state

    def judge(self, reports: Mapping[str, AgentState]) -> dict[str, AgentState]:
        """Return one period's reports by agent, with only those accusations that are certain.

        An accusation is certain if the accused vote is malformed, or contradicts a value that an
        honest agent must have accepted.
        """
        said = {lie.value for state in reports.values() for lie in state.lies}
        false = {value for value in said if self._is_false(value, reports)}
        return {
            name: state._replace(lies=tuple(lie for lie in state.lies if lie.value in false))
            for name, state in reports.items()
        }

    def _is_false(self, numbers: Value, reports: Mapping[str, AgentState]) -> bool:
        """Tell whether a vote is malformed, or contradicts what an honest agent has accepted."""
        value = as_value(numbers, self._size)
        if value is None:
            return True
        accepted = {name: as_value(s.accepted, self._size) for name, s in reports.items()}
        return self._trust.vouches(
            [name for name, v in accepted.items() if v and not is_within(v, value, self._tolerance)]
        )
