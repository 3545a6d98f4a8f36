"""What one period's reports tell of the false votes: who sent them, and what came of them.

A report has the value that a follower accepted and the votes that contradicted it, but no counts.
All that follows is that the accepted value had at least f + 1 votes. With a tolerance not even that
does, since it may be a median. And what a deceived follower reports as a lie is the honest value,
so its accusations are left out.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from msrpa_ros.errors import name_all
from msrpa_ros.formats.graph import AgentId, in_order
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.protocol.values import Value
from msrpa_ros.scenario.model import FOLLOWER, LEADER, Scenario
from msrpa_ros.scoring.score import Box, Period

_MOST_SENDERS, _MOST_LISTENERS = 3, 6


class Outvoted(NamedTuple):
    """A vote that a follower heard and rightly did not accept."""

    listener: AgentId
    #: Empty if it was malformed.
    value: Value
    #: How many agents sent this value to this listener.
    senders: int


class Votes(NamedTuple):
    #: The followers that accepted a false value, and that value.
    deceived: Mapping[AgentId, Value]
    #: By sender.
    outvoted: Mapping[AgentId, list[Outvoted]]
    #: The senders that lied. The others were deceived themselves, or are leaders that differ.
    caught: list[AgentId]


NO_VOTES = Votes({}, {}, [])


def tally(scenario: Scenario, period: Period, reports: Mapping[AgentId, Outcome]) -> Votes:
    def accepted_by(role: str) -> dict[AgentId, Value]:
        present = (agent for agent in scenario.having(role) if agent in reports)
        return {agent: value for agent in present if (value := reports[agent].accepted)}

    # Another rule only ever estimates the reference. Without a leader, nothing tells who is right.
    if scenario.rule or period.leaderless:
        return NO_VOTES
    truths = set(accepted_by(LEADER).values()) or {period.reference}
    box, tolerance = Box(truths), scenario.tolerance
    deceived: dict[AgentId, Value] = {}
    outvoted: dict[AgentId, list[Outvoted]] = {}
    for follower, accepted in accepted_by(FOLLOWER).items():
        if not (accepted in truths if tolerance is None else box.holds(accepted, tolerance)):
            deceived[follower] = accepted
            continue
        lies = reports[follower].lies
        counts = Counter(lies.values())
        for sender, value in lies.items():
            outvoted.setdefault(sender, []).append(Outvoted(follower, value, counts[value]))
    caught = (
        sender
        for sender, votes in outvoted.items()
        if any(vote.value not in truths and vote.value != deceived.get(sender) for vote in votes)
    )
    return Votes(deceived, outvoted, in_order(caught))


def explain(scenario: Scenario, votes: Votes) -> list[str]:
    """Put the votes into a few lines, however large the swarm."""
    lines = []
    if votes.deceived:
        false = _values(scenario, votes.deceived.values())
        lines.append(
            f"The deceived followers accepted {false}, which no honest leader sent. "
            f"Each heard more false votes than the {scenario.f} that this swarm allows for."
        )
    if votes.caught:
        lines.append(f"Caught lying: {name_all(votes.caught)}.")
    senders = [*votes.caught, *in_order(votes.outvoted.keys() - votes.caught)]
    for sender in senders[:_MOST_SENDERS]:
        sent = votes.outvoted[sender]
        listeners = name_all((vote.listener for vote in sent), most=_MOST_LISTENERS)
        lines.append(
            f"Agent {sender} sent {_values(scenario, (vote.value for vote in sent))} "
            f"to {listeners}. {_fate(scenario, sent)}"
        )
    if rest := senders[_MOST_SENDERS:]:
        lines.append(f"The votes of {name_all(rest)} were not accepted either.")
    return lines


def _values(scenario: Scenario, values: Iterable[Value]) -> str:
    value, *others = set(values)
    if others:
        return f"{len(others) + 1:,} different values"
    if not value:
        return "a malformed value"
    posture = scenario.formation.posture(value)
    place = ", ".join(f"{number:.4g}" for number in posture.centre)
    place = f"({place})" if scenario.dimension > 1 else place
    words = scenario.formation.describe(posture)
    return f"{place} with {' and '.join(words)}" if words else place


def _fate(scenario: Scenario, sent: list[Outvoted]) -> str:
    """Say what holds for every listener."""
    counts = [vote.senders for vote in sent if vote.value]
    it = "It" if len({vote.value for vote in sent}) == 1 else "Each"
    if not counts:
        return "Such a vote does not count."
    if scenario.tolerance is not None:
        return f"{it} was outvoted: it differs from the accepted value by more than the tolerance."
    if max(counts) > scenario.f:
        return "A false value had enough votes too, but the true one came first."
    return f"{it} was outvoted by at least {scenario.f + 1} to {max(counts)}."
