"""How each agent and its robot are doing, and the monitor itself: what `/diagnostics` says."""

from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from msrpa_ros.errors import list_some, pluralize
from msrpa_ros.formats.graph import AgentId, in_order
from msrpa_ros.health.robot_tracker import BLOCKED, HOLDING, Trouble
from msrpa_ros.members.messages import MONITOR
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.results.disk import Disk
from msrpa_ros.robots.controller import STOPPED
from msrpa_ros.scenario.model import ADVERSARY, FOLLOWER, LEADER, Scenario
from msrpa_ros.scoring.robot_score import astray
from msrpa_ros.scoring.score import Summary

_UNPROVEN = "without proof: there are no signing keys"


class Level(IntEnum):
    """As in diagnostic_msgs."""

    OK = 0
    WARN = 1
    ERROR = 2
    STALE = 3


class Status(NamedTuple):
    #: The agent's name in ROS, or the monitor's.
    name: str
    level: Level
    message: str
    facts: Mapping[str, str]


class _Finding(NamedTuple):
    level: Level
    text: str
    #: Whether it is part of a sound run, as a lie that was caught is, or only repeats a stop.
    expected: bool = False


def _accusers(
    scenario: Scenario, reports: Mapping[AgentId, Outcome]
) -> dict[AgentId, list[AgentId]]:
    """Return, for each agent that is accused in a period, the followers that accuse it."""
    found: dict[AgentId, list[AgentId]] = {}
    for agent in in_order(reports):
        for accused in reports[agent].lies if scenario.roles[agent] == FOLLOWER else ():
            found.setdefault(accused, []).append(agent)
    return found


class Health:
    """`signed` says that each lie in a report has been proved by the liar's own signature.

    `summary`, `disk` and `robot_errors` are kept up to date by others.
    """

    def __init__(
        self,
        scenario: Scenario,
        summary: Summary,
        disk: Disk,
        robot_errors: Mapping[AgentId, float],
        signed: bool,
    ) -> None:
        self._scenario, self._summary, self._disk, self._signed = scenario, summary, disk, signed
        self._robot_errors = robot_errors
        self._rejected = {a: 0 for a in scenario.agents if a not in scenario.external}
        #: Of the latest period; None before the first has ended.
        self._reports: Mapping[AgentId, Outcome] | None = None

    def update(self, number: int, reports: Mapping[AgentId, Outcome]) -> None:
        self._reports = reports if number else None
        for agent, outcome in reports.items():
            self._rejected[agent] += outcome.rejected

    def statuses(
        self,
        troubles: Mapping[AgentId, Sequence[Trouble]],
        clock_lost: bool,
        done: bool,
        **more: str,
    ) -> Iterator[Status]:
        """Yield one for each agent, and one for the monitor, which has `more` among its facts."""
        scenario, reports = self._scenario, self._reports or {}
        clock_lost = clock_lost and not scenario.clockless
        running = not (clock_lost or self._summary.stopped)
        accused = _accusers(scenario, reports)
        for agent, rejected in self._rejected.items():
            outcome = reports.get(agent)
            quorum = outcome is not None and outcome.accepted is not None and running
            quorum &= scenario.rule is None or scenario.roles[agent] == LEADER
            facts = {
                "role": scenario.roles[agent],
                "quorum": str(quorum).lower(),
                "suspects": ", ".join(sorted(map(str, outcome.lies))) if outcome else "",
                "accused_by": ", ".join(map(str, accused.get(agent, ()))),
                "rejected": str(rejected),
            }
            findings = [self._of_agent(agent, outcome, clock_lost)]
            if agent in accused:
                proof = "with its signed lie" if self._signed else _UNPROVEN
                charge = f"accused by {list_some(accused[agent])}, {proof}"
                findings.append(_Finding(Level.WARN, charge, expected=True))
            if agent in troubles:
                of_robot = list(self._of_robot(agent, troubles[agent], done))
                facts["robot"] = "; ".join(found.text for found in of_robot) or "ok"
                facts["robot_judged_by"] = self._summary.robots_judged_by
                findings += [found._replace(text=f"robot: {found.text}") for found in of_robot]
            yield _status(scenario.names[agent], findings, facts)
        facts = {"recording": str(not self._disk.failing).lower(), "stopped": self._summary.stopped}
        findings = list(self._of_monitor()) or [_Finding(Level.OK, "watching")]
        yield _status(MONITOR, findings, facts | more)

    def _of_agent(self, agent: AgentId, outcome: Outcome | None, clock_lost: bool) -> _Finding:
        scenario, role = self._scenario, self._scenario.roles[agent]
        if clock_lost:
            return _Finding(Level.ERROR, "holding: the clock node is dead or out of reach")
        if self._summary.stopped:
            return _Finding(Level.WARN, STOPPED, expected=True)
        if self._reports is None:
            return _Finding(Level.WARN, "waiting for the first period", expected=True)
        if outcome is None:
            return _Finding(Level.STALE, "no report: dead or out of reach")
        if role == ADVERSARY:
            return _Finding(Level.OK, "lying on purpose")
        if role == LEADER and outcome.accepted is None:
            lacks = "a usable measurement on `target`" if scenario.sensed else "a reference"
            return _Finding(Level.ERROR, f"silent: it lacks {lacks}; its log says why")
        if role == LEADER:
            return _Finding(Level.OK, "leading")
        if scenario.rule:
            if outcome.accepted is None:
                return _Finding(Level.ERROR, "restarted, and has heard no neighbour yet")
            return _Finding(
                Level.OK, f"running {scenario.rule.name}, which cannot tell if it is misled"
            )
        if outcome.conflict:
            return _Finding(Level.ERROR, "two values have a quorum: more than f inputs lie")
        if outcome.accepted is None:
            return _Finding(Level.ERROR, f"no quorum: {scenario.on_no_quorum}")
        if outcome.lies:
            suspects = list_some(sorted(map(str, outcome.lies)))
            return _Finding(Level.WARN, f"has a quorum; suspects {suspects}", expected=True)
        return _Finding(Level.OK, "has a quorum")

    def _of_robot(
        self, agent: AgentId, troubles: Sequence[Trouble], done: bool
    ) -> Iterator[_Finding]:
        for trouble in troubles:
            if trouble.kind == HOLDING and done:
                continue
            early = trouble.kind == HOLDING and self._reports is None
            mild = early or trouble.excused or trouble.kind == BLOCKED
            yield _Finding(Level.WARN if mild else Level.ERROR, str(trouble), trouble.excused)
        limit = astray(self._scenario)
        if self._robot_errors.get(agent, 0.0) > limit and not self._summary.stopped:
            yield _Finding(Level.WARN, f"over {limit:g} m from its setpoint")
        contacts = self._summary.contacts or ()
        if touched := [b if a == agent else a for a, b in contacts if agent in (a, b)]:
            yield _Finding(Level.ERROR, f"has touched {list_some(touched)}")

    def _of_monitor(self) -> Iterator[_Finding]:
        if self._summary.stopped:
            yield _Finding(Level.WARN, f"{STOPPED}: {self._summary.stopped}", expected=True)
        for name, reason in self._disk.lost.items():
            if name in self._disk.failing:
                yield _Finding(Level.ERROR, f"not recording {name}: {reason}")
            else:
                yield _Finding(Level.WARN, f"{name} has gaps: {reason}")
        if self._summary.unobserved:
            yield _Finding(
                Level.WARN, f"did not observe {pluralize(self._summary.unobserved, 'period')}"
            )


def _status(name: str, findings: list[_Finding], facts: Mapping[str, str]) -> Status:
    level, message = max(f.level for f in findings), "; ".join(f.text for f in findings)
    trouble = "; ".join(f.text for f in findings if f.level and not f.expected)
    return Status(name, level, message, {**facts, "trouble": trouble})
