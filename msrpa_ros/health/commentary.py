"""The state of the swarm in one plain sentence, for someone who does not know the protocol.

The sentence names the gravest thing that is wrong, and says that all is well only if nothing is.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from msrpa_ros.errors import name_all, pluralize
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.health.robot_tracker import BLOCKED, FAULT, HOLDING, SILENT, Trouble
from msrpa_ros.health.votes import NO_VOTES, Votes, explain, tally
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.protocol.values import within
from msrpa_ros.scenario.model import ADVERSARY, FOLLOWER, LEADER, Scenario
from msrpa_ros.scoring.robot_score import astray, by_basis
from msrpa_ros.scoring.score import Period, Summary

#: All is well; it is not, but nobody need act; it needs the user's attention.
GOOD, NEUTRAL, BAD = "good", "neutral", "bad"

#: What one robot does, and what several do.
_ROBOTS = {
    SILENT: ("does not report", "do not report"),
    FAULT: ("has a fault", "have a fault"),
    HOLDING: ("is standing still", "are standing still"),
    BLOCKED: ("has something in its way", "have something in their way"),
}


class Sentence(NamedTuple):
    tone: str
    text: str


class Commentary:
    """`summary` and `robot_errors` are kept up to date by others."""

    def __init__(
        self, scenario: Scenario, summary: Summary, robot_errors: Mapping[AgentId, float]
    ) -> None:
        self._scenario, self._summary, self._robot_errors = scenario, summary, robot_errors
        self._period: Period | None = None
        self._reports: Mapping[AgentId, Outcome] = {}

    def update(self, period: Period, reports: Mapping[AgentId, Outcome]) -> None:
        self._period, self._reports = period if period.number else None, reports

    def facts(
        self, troubles: Mapping[AgentId, Sequence[Trouble]], clock_lost: bool, done: bool
    ) -> dict[str, str]:
        """Return values for the monitor's status: the sentence, its tone, and the false votes."""
        scenario, period, votes = self._scenario, self._period, NO_VOTES
        if reason := self._summary.stopped:
            sentence = Sentence(BAD, f"The swarm is stopped: {reason.rstrip('.')}.")
        elif clock_lost and not scenario.clockless:
            sentence = Sentence(BAD, "The clock node is dead or out of reach, so the swarm waits.")
        elif period is None:
            sentence = Sentence(NEUTRAL, "The swarm is starting.")
        else:
            votes = tally(scenario, period, self._reports)
            found = [
                *self._of_agents(votes),
                *self._of_robots(troubles, done),
                self._of_course(period, votes),
            ]
            sentence = min(found, key=lambda sentence: (BAD, NEUTRAL, GOOD).index(sentence.tone))
        lines = "\n".join(explain(scenario, votes))
        return {"swarm": sentence.text, "tone": sentence.tone, "votes": lines}

    def _of_agents(self, votes: Votes) -> Iterator[Sentence]:
        scenario, reports = self._scenario, self._reports
        honest = [agent for agent, role in scenario.roles.items() if role != ADVERSARY]
        leaders, followers = (
            {agent: reports[agent] for agent in scenario.having(role) if agent in reports}
            for role in (LEADER, FOLLOWER)
        )
        if votes.deceived:
            who = _subject(list(votes.deceived), "Follower", "has", "have")
            yield Sentence(BAD, f"{who} been deceived into following a false value.")
        if absent := [agent for agent in honest if agent not in reports]:
            who = _subject(absent, "Agent", "has", "have")
            yield Sentence(BAD, f"{who} not reported, and may be dead or out of reach.")
        if silent := [agent for agent, report in leaders.items() if report.accepted is None]:
            yield Sentence(BAD, f"{_subject(silent, 'Leader', 'has', 'have')} no value to send.")
        if torn := [agent for agent, report in followers.items() if report.conflict]:
            who = _subject(torn, "Follower")
            yield Sentence(BAD, f"{who} heard enough votes for two different values.")
        if lost := [agent for agent, report in followers.items() if report.accepted is None]:
            heard = "no neighbour" if scenario.rule else "too few votes that agree"
            who = _subject(lost, "Follower")
            yield Sentence(BAD, f"{who} heard {heard}, and cannot tell where to go.")
        said = {report.accepted for report in leaders.values() if report.accepted}
        if not all(within(a, b, scenario.tolerance) for a in said for b in said):
            yield Sentence(BAD, "The honest leaders disagree on where to go.")

    def _of_robots(
        self, troubles: Mapping[AgentId, Sequence[Trouble]], done: bool
    ) -> Iterator[Sentence]:
        scenario = self._scenario
        alike: dict[tuple[str, str], list[AgentId]] = {}
        for agent, its in troubles.items():
            for trouble in its if scenario.roles[agent] != ADVERSARY else ():
                if not (done and trouble.kind == HOLDING):
                    mild = trouble.excused or trouble.kind == BLOCKED
                    alike.setdefault((NEUTRAL if mild else BAD, trouble.kind), []).append(agent)
        for (tone, kind), agents in alike.items():
            yield Sentence(tone, f"{_subject(agents, 'Robot', *_ROBOTS[kind])}.")
        basis = f"Robots are judged {by_basis(self._summary)}."
        if contacts := self._summary.contacts:
            touched = {agent for pair in contacts for agent in pair}
            who = _subject([a for a in scenario.agents if a in touched], "Robot", "has", "have")
            yield Sentence(BAD, f"{who} touched something during this run. {basis}")
        limit = astray(scenario)
        if far := [agent for agent, error in self._robot_errors.items() if error > limit]:
            who = _subject(far, "Robot", "is", "are")  # as in a sound run, while they form up
            yield Sentence(NEUTRAL, f"{who} more than {limit:g} m out of place. {basis}")

    def _of_course(self, period: Period, votes: Votes) -> Sentence:
        scenario, count = self._scenario, len(self._scenario.having(FOLLOWER))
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
        liars = _subject(votes.caught, "agent", "is", "are") if votes.caught else ""
        return Sentence(GOOD, f"{who} {on}, although {liars} lying." if liars else f"{who} {on}.")


def _subject(agents: Sequence[AgentId], noun: str, one: str = "", several: str = "") -> str:
    """Name the agents, and add the verb that fits their number."""
    return f"{name_all(agents, noun)} {several if len(agents) > 1 else one}".rstrip()
