"""The statuses on `/diagnostics`: how each agent, its robot and the monitor itself are doing."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from msrpa_ros.errors import list_some, pluralize
from msrpa_ros.formats.graph import AgentId, sort_agents
from msrpa_ros.health.robot_tracker import BLOCKED, HOLDING, Troubles
from msrpa_ros.members.messages import MONITOR
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.results.disk import Disk
from msrpa_ros.robots.controller import STOPPED
from msrpa_ros.scenario.model import ADVERSARY, FOLLOWER, LEADER, Scenario
from msrpa_ros.scoring.robot_score import get_stray_limit
from msrpa_ros.scoring.score import Summary

_UNPROVEN = "without proof: there are no signing keys"


class Level(IntEnum):
    """How grave a status is. The numbers are those of diagnostic_msgs/DiagnosticStatus."""

    OK = 0
    WARN = 1
    ERROR = 2
    STALE = 3


class Status(NamedTuple):
    """One agent's or the monitor's entry on `/diagnostics`, as a plain value without ROS."""

    #: The agent's name in ROS, or the monitor's.
    name: str
    level: Level
    message: str
    #: The key-value pairs that go with the message.
    facts: Mapping[str, str]


class _Finding(NamedTuple):
    """One remark about an agent, a robot or the monitor. Several make up a `Status`."""

    level: Level
    text: str
    #: Whether the finding is part of a sound run, as a caught lie is, or only repeats a stop.
    expected: bool = False


@dataclass(eq=False)
class Health:
    """Turns the agents' reports and the robots' problems into statuses for `/diagnostics`.

    It reads three objects that the caller keeps up to date: the run's `summary`, the `disk` that
    knows which result files cannot be written, and `robot_errors`, each robot's metres from its
    setpoint.
    """

    scenario: Scenario
    summary: Summary
    disk: Disk
    #: Each robot's distance from its setpoint, in metres.
    robot_errors: Mapping[AgentId, float]
    #: Whether each lie in a report has been proved by the liar's own signature.
    signed: bool

    def __post_init__(self) -> None:
        self._rejected = {a: 0 for a in self.scenario.agents if a not in self.scenario.external}
        #: The agents' reports for the latest period, or None before the first has ended.
        self._reports: Mapping[AgentId, Outcome] | None = None

    def update(self, number: int, reports: Mapping[AgentId, Outcome]) -> None:
        """Remember the agents' reports for period `number`, and count their rejected messages."""
        self._reports = reports if number else None
        for agent, outcome in reports.items():
            self._rejected[agent] += outcome.rejected

    def make_statuses(
        self, troubles: Troubles, clock_lost: bool, done: bool, **more: str
    ) -> Iterator[Status]:
        """Yield a `/diagnostics` status for each agent with its robot, and then the monitor's.

        `troubles` has what is wrong with each robot, and `more` has further key-value pairs for the
        monitor's status. `done` says that the run is over, so that robots are right to stand still.
        """
        scenario, reports = self.scenario, self._reports or {}
        clock_lost = clock_lost and not scenario.clockless
        running = not (clock_lost or self.summary.stopped)
        accused = self._find_accusers(reports)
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
            findings = [self._judge_agent(agent, outcome, clock_lost)]
            if agent in accused:
                proof = "with its signed lie" if self.signed else _UNPROVEN
                charge = f"accused by {list_some(accused[agent])}, {proof}"
                findings.append(_Finding(Level.WARN, charge, expected=True))
            if agent in troubles:
                of_robot = list(self._judge_robot(agent, troubles, done))
                facts["robot"] = "; ".join(found.text for found in of_robot) or "ok"
                facts["robot_judged_by"] = self.summary.robots_judged_by
                findings += [found._replace(text=f"robot: {found.text}") for found in of_robot]
            yield _make_status(scenario.names[agent], findings, facts)
        facts = {"recording": str(not self.disk.failing).lower(), "stopped": self.summary.stopped}
        findings = list(self._judge_monitor()) or [_Finding(Level.OK, "watching")]
        yield _make_status(MONITOR, findings, facts | more)

    def _find_accusers(self, reports: Mapping[AgentId, Outcome]) -> dict[AgentId, list[AgentId]]:
        """Return, for each agent that is accused in a period, the followers that accuse it."""
        found: dict[AgentId, list[AgentId]] = {}
        for agent in sort_agents(reports):
            for accused in reports[agent].lies if self.scenario.roles[agent] == FOLLOWER else ():
                found.setdefault(accused, []).append(agent)
        return found

    def _judge_agent(self, agent: AgentId, outcome: Outcome | None, clock_lost: bool) -> _Finding:
        """Return a level and a remark on an agent's last period, such as "has a quorum".

        `outcome` is the agent's report of that period, or None if it sent none.
        """
        scenario, role = self.scenario, self.scenario.roles[agent]
        if clock_lost:
            return _Finding(Level.ERROR, "holding: the clock node is dead or out of reach")
        if self.summary.stopped:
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
        if scenario.rule and outcome.accepted is None:
            return _Finding(Level.ERROR, "restarted, and has heard no neighbour yet")
        if rule := scenario.rule:
            return _Finding(Level.OK, f"running {rule.name}, which cannot tell if it is misled")
        if outcome.conflict:
            return _Finding(Level.ERROR, "two values have a quorum: more than f inputs lie")
        if outcome.accepted is None:
            return _Finding(Level.ERROR, f"no quorum: {scenario.on_no_quorum}")
        if outcome.lies:
            suspects = list_some(sorted(map(str, outcome.lies)))
            return _Finding(Level.WARN, f"has a quorum; suspects {suspects}", expected=True)
        return _Finding(Level.OK, "has a quorum")

    def _judge_robot(self, agent: AgentId, troubles: Troubles, done: bool) -> Iterator[_Finding]:
        """Yield a level and a remark for each thing that is wrong with an agent's robot.

        Those are its entries in `troubles`, being far from its setpoint, and having touched
        something. `done` says that the run is over, so that holding is no longer wrong.
        """
        for trouble in troubles[agent]:
            if trouble.kind == HOLDING and done:
                continue
            early = trouble.kind == HOLDING and self._reports is None
            mild = early or trouble.excused or trouble.kind == BLOCKED
            yield _Finding(Level.WARN if mild else Level.ERROR, str(trouble), trouble.excused)
        limit = get_stray_limit(self.scenario)
        if self.robot_errors.get(agent, 0.0) > limit and not self.summary.stopped:
            yield _Finding(Level.WARN, f"over {limit:g} m from its setpoint")
        contacts = self.summary.contacts or ()
        if touched := [b if a == agent else a for a, b in contacts if agent in (a, b)]:
            yield _Finding(Level.ERROR, f"has touched {list_some(touched)}")

    def _judge_monitor(self) -> Iterator[_Finding]:
        """Yield the warnings and errors for the monitor's own status on `/diagnostics`.

        They tell of a stopped swarm, result files that could not be written, and missed periods.
        """
        if self.summary.stopped:
            yield _Finding(Level.WARN, f"{STOPPED}: {self.summary.stopped}", expected=True)
        for name, reason in self.disk.lost.items():
            if name in self.disk.failing:
                yield _Finding(Level.ERROR, f"not recording {name}: {reason}")
            else:
                yield _Finding(Level.WARN, f"{name} has gaps: {reason}")
        if unobserved := self.summary.unobserved:
            yield _Finding(Level.WARN, f"did not observe {pluralize(unobserved, 'period')}")


def _make_status(name: str, findings: list[_Finding], facts: Mapping[str, str]) -> Status:
    """Join several remarks into one status for `/diagnostics`, with the level of the gravest.

    `facts` become its key-value pairs. The key "trouble" is added, which repeats only those
    warnings and errors that need attention: not a caught lie, say.
    """
    level, message = max(f.level for f in findings), "; ".join(f.text for f in findings)
    trouble = "; ".join(f.text for f in findings if f.level and not f.expected)
    return Status(name, level, message, {**facts, "trouble": trouble})
