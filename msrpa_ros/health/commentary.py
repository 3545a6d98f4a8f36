"""The state of the swarm in plain words, for someone who does not know the protocol.

One sentence names the gravest thing that is wrong, and says that all is well only if nothing is. A
few more lines tell who sent false votes in the last period, and what came of those.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from msrpa_ros.errors import name_all, pluralize
from msrpa_ros.formats.graph import AgentId, sort_agents
from msrpa_ros.health.robot_tracker import BLOCKED, FAULT, HOLDING, SILENT, Troubles
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.protocol.values import Value, is_within
from msrpa_ros.scenario.model import ADVERSARY, FOLLOWER, LEADER, Scenario
from msrpa_ros.scoring.robot_score import get_stray_limit, name_basis
from msrpa_ros.scoring.score import Box, Period, Summary

#: How each agent that reported a period says that the period ended.
Reports = Mapping[AgentId, Outcome]

#: The tone of a sentence which says that all is well.
GOOD = "good"
#: The tone of a sentence which says that not all is well, but that nobody need act.
NEUTRAL = "neutral"
#: The tone of a sentence about something that needs the user's attention.
BAD = "bad"

#: How many senders of false votes get a line each, and how many listeners such a line names.
_MOST_SENDERS = 3
_MOST_LISTENERS = 6
#: For each kind of trouble, the words for one robot that has it, and those for several.
_ROBOTS = {
    SILENT: ("does not report", "do not report"),
    FAULT: ("has a fault", "have a fault"),
    HOLDING: ("is standing still", "are standing still"),
    BLOCKED: ("has something in its way", "have something in their way"),
}


class Sentence(NamedTuple):
    """A sentence about the swarm's state, with its tone: GOOD, NEUTRAL or BAD."""

    tone: str
    text: str


class Outvoted(NamedTuple):
    """A vote that a follower heard and rightly did not accept."""

    listener: AgentId
    #: The value that was sent, or () if it was malformed.
    value: Value
    #: How many agents sent this value to this listener.
    senders: int


class Votes(NamedTuple):
    """The false votes of one period: who was deceived by them, who rejected them, and who lied."""

    #: The followers that accepted a false value, and that value.
    deceived: Mapping[AgentId, Value]
    #: The votes that followers rightly did not accept, by their sender.
    outvoted: Mapping[AgentId, list[Outvoted]]
    #: The senders that lied. The others were deceived themselves, or are leaders that differ.
    caught: list[AgentId]


def tally(scenario: Scenario, period: Period, reports: Reports) -> Votes:
    """Work out from one period's reports who was deceived, who was outvoted, and who lied.

    What a deceived follower reports as a lie is the honest value, so its accusations are left out.
    """
    # Another rule only ever estimates the reference. Without a leader, nothing tells who is right.
    if scenario.rule or period.leaderless:
        return Votes({}, {}, [])
    truths = set(_find_accepted(scenario, reports, LEADER).values()) or {period.reference}
    box, tolerance = Box(truths), scenario.tolerance
    deceived: dict[AgentId, Value] = {}
    outvoted: dict[AgentId, list[Outvoted]] = {}
    for follower, accepted in _find_accepted(scenario, reports, FOLLOWER).items():
        if accepted in truths if tolerance is None else box.holds(accepted, tolerance):
            counts = Counter(reports[follower].lies.values())
            for sender, value in reports[follower].lies.items():
                outvoted.setdefault(sender, []).append(Outvoted(follower, value, counts[value]))
        else:
            deceived[follower] = accepted
    caught = (
        sender
        for sender, votes in outvoted.items()
        if any(vote.value not in truths and vote.value != deceived.get(sender) for vote in votes)
    )
    return Votes(deceived, outvoted, sort_agents(caught))


def _find_accepted(scenario: Scenario, reports: Reports, role: str) -> dict[AgentId, Value]:
    """Return the value that each agent with this role has accepted, if it reported one."""
    present = (agent for agent in scenario.list_agents(role) if agent in reports)
    return {agent: value for agent in present if (value := reports[agent].accepted)}


class Commentary:
    """Puts the state of a running swarm into words, from the latest period's reports.

    The caller keeps `summary` up to date, and also `robot_errors`, which has each robot's distance
    in metres from its setpoint.
    """

    def __init__(
        self, scenario: Scenario, summary: Summary, robot_errors: Mapping[AgentId, float]
    ) -> None:
        self._scenario, self._summary, self._robot_errors = scenario, summary, robot_errors
        self._period: Period | None = None
        self._reports: Reports = {}

    def update(self, period: Period, reports: Reports) -> None:
        """Remember the latest period and the agents' reports for it, to comment on them later."""
        self._period, self._reports = period, reports

    def describe(self, troubles: Troubles, clock_lost: bool, done: bool) -> dict[str, str]:
        """Return plain words on the swarm's state, as key-value pairs for `/diagnostics`.

        "swarm" is one sentence on the gravest thing that is wrong, or says that all is well. "tone"
        is GOOD, NEUTRAL or BAD, and "votes" has some lines on the last period's false votes. `done`
        says that the run is over, so that robots are right to stand still.
        """
        scenario, period, lines = self._scenario, self._period, ""
        if reason := self._summary.stopped:
            sentence = Sentence(BAD, f"The swarm is stopped: {reason.rstrip('.')}.")
        elif clock_lost and not scenario.clockless:
            sentence = Sentence(BAD, "The clock node is dead or out of reach, so the swarm waits.")
        elif period is None or not period.number:
            sentence = Sentence(NEUTRAL, "The swarm is starting.")
        else:
            votes = tally(scenario, period, self._reports)
            lines = "\n".join(_explain_votes(scenario, votes))
            found = [*self._judge_agents(votes), *self._judge_robots(troubles, done)]
            found.append(self._judge_tracking(period, votes))
            sentence = min(found, key=lambda sentence: (BAD, NEUTRAL, GOOD).index(sentence.tone))
        return {"swarm": sentence.text, "tone": sentence.tone, "votes": lines}

    def _judge_agents(self, votes: Votes) -> Iterator[Sentence]:
        """Yield a sentence for each thing that went wrong with honest agents in the period."""
        scenario, reports = self._scenario, self._reports
        honest = [agent for agent, role in scenario.roles.items() if role != ADVERSARY]
        leaders = {a: reports[a] for a in scenario.list_agents(LEADER) if a in reports}
        followers = {a: reports[a] for a in scenario.list_agents(FOLLOWER) if a in reports}
        if votes.deceived:
            who = _name_agents(list(votes.deceived), "Follower", "has", "have")
            yield Sentence(BAD, f"{who} been deceived into following a false value.")
        if absent := [agent for agent in honest if agent not in reports]:
            who = _name_agents(absent, "Agent", "has", "have")
            yield Sentence(BAD, f"{who} not reported, and may be dead or out of reach.")
        if silent := [agent for agent, report in leaders.items() if report.accepted is None]:
            who = _name_agents(silent, "Leader", "has", "have")
            yield Sentence(BAD, f"{who} no value to send.")
        if torn := [agent for agent, report in followers.items() if report.conflict]:
            who = _name_agents(torn, "Follower")
            yield Sentence(BAD, f"{who} heard enough votes for two different values.")
        if lost := [agent for agent, report in followers.items() if report.accepted is None]:
            heard = "no neighbour" if scenario.rule else "too few votes that agree"
            who = _name_agents(lost, "Follower")
            yield Sentence(BAD, f"{who} heard {heard}, and cannot tell where to go.")
        said = {report.accepted for report in leaders.values() if report.accepted}
        if not all(is_within(a, b, scenario.tolerance) for a in said for b in said):
            yield Sentence(BAD, "The honest leaders disagree on where to go.")

    def _judge_robots(self, troubles: Troubles, done: bool) -> Iterator[Sentence]:
        """Yield a sentence for each thing that is wrong with robots, naming those concerned."""
        scenario = self._scenario
        alike: dict[tuple[str, str], list[AgentId]] = {}
        for agent, its in troubles.items():
            for trouble in its if scenario.roles[agent] != ADVERSARY else ():
                if not (done and trouble.kind == HOLDING):
                    mild = trouble.excused or trouble.kind == BLOCKED
                    alike.setdefault((NEUTRAL if mild else BAD, trouble.kind), []).append(agent)
        for (tone, kind), agents in alike.items():
            yield Sentence(tone, f"{_name_agents(agents, 'Robot', *_ROBOTS[kind])}.")
        basis = f"Robots are judged {name_basis(self._summary)}."
        if contacts := self._summary.contacts:
            touched = {agent for pair in contacts for agent in pair}
            who = _name_agents([a for a in scenario.agents if a in touched], "Robot", "has", "have")
            yield Sentence(BAD, f"{who} touched something during this run. {basis}")
        limit = get_stray_limit(scenario)
        if far := [agent for agent, error in self._robot_errors.items() if error > limit]:
            who = _name_agents(far, "Robot", "is", "are")  # as in a sound run, while they form up
            yield Sentence(NEUTRAL, f"{who} more than {limit:g} m out of place. {basis}")

    def _judge_tracking(self, period: Period, votes: Votes) -> Sentence:
        """Return a sentence on whether the followers track the leaders, or how far off they are."""
        scenario, count = self._scenario, len(self._scenario.list_agents(FOLLOWER))
        if not count:
            return Sentence(NEUTRAL, "This swarm has no honest followers.")
        off = f"up to {period.error:.3g} m off course"
        on = "exactly on course"
        if scenario.error_bound:
            on = f"on course to within {scenario.error_bound:.3g} m"
        if scenario.rule:
            rule = f"The followers use the rule {scenario.rule.name} in place of MS-RPA"
            return Sentence(NEUTRAL, f"{rule}, and are {on if period.tracking else off}.")
        if not period.tracking:
            return Sentence(NEUTRAL, f"The followers know where to go, but are still {off}.")
        who = f"All {pluralize(count, 'follower')} are" if count > 1 else "The follower is"
        liars = _name_agents(votes.caught, "agent", "is", "are") if votes.caught else ""
        return Sentence(GOOD, f"{who} {on}, although {liars} lying." if liars else f"{who} {on}.")


def _explain_votes(scenario: Scenario, votes: Votes) -> list[str]:
    """Return lines for the user on who sent false votes in a period, and what came of them.

    Only a few senders get a line of their own, so the text stays short in a large swarm.
    """
    lines = []
    if votes.deceived:
        false = _format_values(scenario, votes.deceived.values())
        lines.append(
            f"The deceived followers accepted {false}, which no honest leader sent. "
            f"Each heard more false votes than the {scenario.f} that this swarm allows for."
        )
    if votes.caught:
        lines.append(f"Caught lying: {name_all(votes.caught)}.")
    senders = [*votes.caught, *sort_agents(votes.outvoted.keys() - votes.caught)]
    for sender in senders[:_MOST_SENDERS]:
        sent = votes.outvoted[sender]
        listeners = name_all((vote.listener for vote in sent), most=_MOST_LISTENERS)
        values = _format_values(scenario, (vote.value for vote in sent))
        reason = _explain_rejection(scenario, sent)
        lines.append(f"Agent {sender} sent {values} to {listeners}. {reason}")
    if rest := senders[_MOST_SENDERS:]:
        lines.append(f"The votes of {name_all(rest)} were not accepted either.")
    return lines


def _format_values(scenario: Scenario, values: Iterable[Value]) -> str:
    """Return words for some voted values: the value if all are equal, or else how many differ."""
    value, *others = set(values)
    if others:
        return f"{len(others) + 1:,} different values"
    if not value:
        return "a malformed value"
    posture = scenario.formation.to_posture(value)
    place = ", ".join(f"{number:.4g}" for number in posture.centre)
    place = f"({place})" if scenario.dimension > 1 else place
    words = scenario.formation.describe(posture)
    return f"{place} with {' and '.join(words)}" if words else place


def _explain_rejection(scenario: Scenario, sent: list[Outvoted]) -> str:
    """Return a sentence on why followers rejected the votes `sent`, which are all of one sender.

    The sentence must hold for each of those followers, whose reports do not say how many votes the
    accepted value had. So it says "at least f + 1". If the scenario has a `tolerance`, it gives no
    count, since the accepted value may then be a median of votes that differ.
    """
    counts = [vote.senders for vote in sent if vote.value]
    it = "It" if len({vote.value for vote in sent}) == 1 else "Each"
    if not counts:
        return "Such a vote does not count."
    if scenario.tolerance is not None:
        return f"{it} was outvoted: it differs from the accepted value by more than the tolerance."
    if max(counts) > scenario.f:
        return "A false value had enough votes too, but the true one came first."
    return f"{it} was outvoted by at least {scenario.f + 1} to {max(counts)}."


def _name_agents(agents: Sequence[AgentId], noun: str, one: str = "", several: str = "") -> str:
    """Return `noun` with the agents' names, followed by the verb `one` or `several`, as fits.

    >>> _name_agents([4], "Robot", "is", "are"), _name_agents([4, 5], "Robot", "is", "are")
    ('Robot 4 is', 'Robots 4 and 5 are')
    """
    return f"{name_all(agents, noun)} {several if len(agents) > 1 else one}".rstrip()
