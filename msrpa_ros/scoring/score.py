"""Judging a run period by period, in constant memory. The simulator and the monitor share it.

Who was left behind, and when.

The swarm cannot wait for a straggler: a robot that is stuck looks the same as a liar that says so,
and one such liar would hold everyone up for ever. So it is named, and a person can stop the swarm.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields
from itertools import product, starmap
from typing import Any

from msrpa_ros.formats.graph import AgentId, agent_id, in_order
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.protocol.formation import Formation
from msrpa_ros.protocol.values import Value, floats, median, within
from msrpa_ros.scenario.model import FOLLOWER, LEADER, Scenario

#: Periods in a row that an agent must be behind. Fewer are only missed periods.
_LASTING = 3


class Stragglers:
    """Keeps two mappings up to date: when each agent last fell behind, and when it was back."""

    def __init__(self, left_behind: dict[AgentId, int], rejoined: dict[AgentId, int]) -> None:
        self._left_behind, self._rejoined = left_behind, rejoined
        #: For each that is cut off, since which period, and for how many, up to _LASTING.
        self._spells: dict[AgentId, tuple[int, int]] = {}

    def note(
        self, period: int, cut_off: Collection[AgentId], behind: Callable[[AgentId], bool]
    ) -> None:
        """Those that are `cut_off` have lost touch. It matters for those that are also `behind`."""
        spells = self._spells
        for agent in spells.keys() - cut_off:
            del spells[agent]
            if agent in self._left_behind:
                self._rejoined.setdefault(agent, period)
        for agent in cut_off:
            since, count = spells.get(agent, (period, 0))
            if count < _LASTING:
                spells[agent] = since, (count := count + 1)
            named = self._left_behind.get(agent) == since and agent not in self._rejoined
            if count == _LASTING and not named and behind(agent):
                self._left_behind[agent] = since
                self._rejoined.pop(agent, None)


#: Two periods from before a stop may be reported after it, so the third is past its gap.
_PAST_A_STOP = 3


@dataclass
class Summary:
    """A run in a few numbers. The fields are keys of summary.json; docs/results.md has them.

    With a tolerance, a period counts as exact if its error is within the scenario's bound.
    """

    converged_period: int | None = None
    missed: int = 0
    updates_per_second: float | None = None
    suspects: list[AgentId] = field(default_factory=list)
    periods: int = 0
    exact_periods: int = 0
    final_error: float | None = None
    deceived: int = 0
    conflicts: int = 0
    rejected: int = 0
    absent: list[AgentId] = field(default_factory=list)
    complete: bool = False
    #: For each suspect, the followers that accuse it.
    accusers: dict[AgentId, list[AgentId]] = field(default_factory=dict)
    #: Periods that the monitor did not see. Nobody is blamed for them.
    unobserved: int = 0
    #: How often the periods' numbers started again, under a relaunched clock.
    restarts: int = 0
    #: The files that could not be written in full, and why.
    unrecorded: dict[str, str] = field(default_factory=dict)
    #: The files whose oldest part a run without an end has dropped, and where the rest begins.
    kept_from: dict[str, str] = field(default_factory=dict)
    #: How often the swarm was stopped, and why it is stopped now; empty if it is not.
    stops: int = 0
    stopped: str = ""
    #: Periods whose time passed during a stop. With a clock node there are none: it waits.
    skipped: int = 0

    #: Honest leaders that ever had no value to send, and the periods in which none had one.
    silent_leaders: list[AgentId] = field(default_factory=list)
    leaderless: int = 0
    #: The most that honest leaders differed in a coordinate, with a tolerance or without a clock.
    leader_spread: float | None = None
    #: Periods in which that was more than any tolerance, and the leaders that stood apart.
    discordant: int = 0
    stray_leaders: list[AgentId] = field(default_factory=list)

    #: These four are None without robots. A contact is with an agent, an obstacle or a wall.
    contacts: list[tuple[AgentId, AgentId]] | None = None
    closest_approach: float | None = None
    #: How far honest robots were from their setpoints: the median, and the worst at the end.
    robot_error: float | None = None
    final_robot_error: float | None = None
    #: The honest robots that held, fell silent or did not follow, and why.
    robot_faults: dict[AgentId, str] = field(default_factory=dict)

    #: The period in which each honest agent was last left behind, and that in which it was back.
    left_behind: dict[AgentId, int] = field(default_factory=dict)
    rejoined: dict[AgentId, int] = field(default_factory=dict)

    #: What the fields on robots rest on: one of robot_score.BASES, or "" without robots.
    robots_judged_by: str = ""
    #: How far an honest robot was from where it believed it was: at worst, and the worst at the
    #: end. They are None unless both the truth and a belief that can differ from it are known.
    belief_error: float | None = None
    final_belief_error: float | None = None
    #: Whether a simulator published /clock, although the run did not use it.
    ignored_sim_time: bool = False
    #: With `route: map`, the centre's way through the waypoints, or to the last goal.
    route: list[Value] = field(default_factory=list)

    @classmethod
    def read(cls, saved: Mapping[str, Any]) -> "Summary":
        """Make a summary from the keys of a summary.json, of this release or an earlier one."""
        summary = cls(**{key.name: saved[key.name] for key in fields(cls) if key.name in saved})
        # JSON has no pairs, and only text for keys.
        for key in ("accusers", "robot_faults", "left_behind", "rejoined"):
            setattr(summary, key, {agent_id(a): its for a, its in getattr(summary, key).items()})
        summary.contacts = summary.contacts and [(a, b) for a, b in summary.contacts]
        summary.route = list(map(floats, summary.route))
        return summary


@dataclass(frozen=True)
class Period:
    """One period, judged. An agent that did not report has its last known state."""

    number: int
    states: Mapping[AgentId, Value]
    reference: Value
    error: float
    missed: int
    #: Whether the error is 0, or within the bound of a tolerance. Never so if `leaderless`.
    tracking: bool = False
    #: Whether no honest leader had a value. The error is then from the last that they had.
    leaderless: bool = False


def tracking_error(
    followers: Iterable[Value], leaders: Collection[Value], formation: Formation
) -> float:
    """The paper's e(t): the greatest distance from an honest follower to an honest leader."""
    return max(starmap(formation.distance, product(set(followers), leaders)), default=0.0)


def on_track(error: float, bound: float) -> bool:
    """Tell whether `error` is within `bound`, but for rounding. A bound of 0 allows for none."""
    return error <= bound * (1 + 1e-9)


class Scorer:
    def __init__(self, scenario: Scenario) -> None:
        self.summary = Summary(route=list(scenario.tour))
        self._scenario = scenario
        self._leaders, self._followers = scenario.having(LEADER), scenario.having(FOLLOWER)
        self._expected = set(scenario.agents).difference(scenario.external)
        self._states = {agent: scenario.start(agent) for agent in scenario.agents}
        self._truths = {scenario.reference(0)}
        self._accusers: dict[Any, set[AgentId]] = {}
        self._stragglers = Stragglers(self.summary.left_behind, self.summary.rejoined)
        #: With robots, set this to the `errors` of their RobotScorer.
        self.robot_errors: Mapping[AgentId, float] = {}
        #: With simulated robots, the honest ones that are blocked at present.
        self.blocked: list[AgentId] = []
        self._latest = -1
        #: How many of the next periods may come after the gap that a stop has left.
        self._after_stop = 0

    def note_stop(self, reason: str) -> None:
        """Learn why the swarm is stopped, or with "" that it is not."""
        summary = self.summary
        summary.stops += bool(reason and not summary.stopped)
        summary.stopped = reason
        if reason and self._scenario.clockless:
            self._after_stop = _PAST_A_STOP

    def finish(self, complete: bool) -> None:
        """End the run. Without a clock node, its time may have run out during a stop."""
        self.summary.complete = complete
        if complete and self._after_stop:
            self._count_gap(self._scenario.periods + 1)

    def score(self, number: int, reports: Mapping[AgentId, Outcome]) -> Period:
        """Judge a period from the outcomes that were reported for it."""
        summary = self.summary
        states = self._states = self._states | {a: o.state for a, o in reports.items() if o.state}
        heard = {follower: reports[follower] for follower in self._followers if follower in reports}
        accepted = [outcome.accepted for outcome in heard.values() if outcome.accepted is not None]
        missed = len(self._followers) - len(accepted) if number else 0
        # Other rules only ever estimate the reference, so nothing that they aim at is "false".
        leaderless = not self._judge_leaders(
            number, reports, [] if self._scenario.rule else accepted
        )
        following = (states[follower] for follower in self._followers)
        error = tracking_error(following, self._truths, self._scenario.formation)
        tracking = not leaderless and on_track(error, self._scenario.error_bound)

        self._note_accusations(heard)
        if number and not leaderless:
            self._note_stragglers(number, reports, missed)
        summary.absent = _joined(summary.absent, self._expected.difference(reports))
        summary.missed += missed
        summary.leaderless += leaderless
        summary.conflicts += sum(outcome.conflict for outcome in heard.values())
        summary.rejected += sum(outcome.rejected for outcome in reports.values())
        summary.periods += number > 0
        summary.exact_periods += number > 0 and tracking
        self._count_gap(number)
        summary.restarts += (restarted := number <= self._latest)
        summary.final_error = error
        if not tracking:
            summary.converged_period = None
        elif summary.converged_period is None or restarted:
            summary.converged_period = number
        self._latest = number
        return Period(number, states, min(self._truths), error, missed, tracking, leaderless)

    def _count_gap(self, number: int) -> None:
        """Account for the periods between the latest and `number`."""
        summary, gap = self.summary, max(number - max(self._latest, 0) - 1, 0)
        if self._after_stop:
            summary.skipped += gap
            self._after_stop -= not summary.stopped
        else:
            summary.unobserved += gap

    def _judge_leaders(
        self, number: int, reports: Mapping[AgentId, Outcome], accepted: list[Value]
    ) -> bool:
        """Learn this period's true values, and count the `accepted` that were false.

        Return whether any honest leader had a value, or the script can stand in for them.
        """
        scenario, summary = self._scenario, self.summary
        present = [leader for leader in self._leaders if leader in reports]
        may_be_silent = number and (scenario.sensed or scenario.clockless)
        silent = {a for a in present if may_be_silent and reports[a].accepted is None}
        said = {leader: self._states[leader] for leader in present if leader not in silent}
        summary.silent_leaders = _joined(summary.silent_leaders, silent)
        if not said and number and (silent or scenario.sensed):
            if len(present) == len(self._leaders):  # or else one may have spoken unobserved
                summary.deceived += len(accepted)
            return False

        self._truths = set(said.values()) or {scenario.reference(number)}
        if scenario.tolerance is None:
            summary.deceived += sum(value not in self._truths for value in accepted)
        else:
            # A leader that is not known to have spoken may have, and have widened the box.
            margin = 0.0 if said and len(said) == len(self._leaders) else scenario.tolerance
            box = Box(self._truths)
            summary.deceived += sum(not box.holds(value, margin) for value in accepted)
        if said and (scenario.tolerance is not None or scenario.clockless):
            self._note_discord(said)
        return True

    def _note_discord(self, said: Mapping[AgentId, Value]) -> None:
        """Leaders may measure badly, or without a clock, follow different orders."""
        summary, box, tolerance = self.summary, Box(said.values()), self._scenario.tolerance
        summary.leader_spread = max(summary.leader_spread or 0.0, box.width)
        if not within(box.high, box.low, tolerance):
            summary.discordant += 1
            summary.stray_leaders = _joined(summary.stray_leaders, _stray(said, tolerance))

    def _note_stragglers(
        self, number: int, reports: Mapping[AgentId, Outcome], missed: int
    ) -> None:
        """One is behind if the swarm moves on while it has no value, or if its robot is far off."""
        scenario, nothing = self._scenario, Outcome(())
        reach, bound = scenario.links.range or math.inf, scenario.error_bound
        far = {agent for agent, error in self.robot_errors.items() if error > reach}
        followers = self._followers if missed else ()
        cut_off = {a for a in followers if reports.get(a, nothing).accepted is None}
        cut_off |= {leader for leader in self._leaders if leader not in reports}

        def behind(agent: AgentId) -> bool:
            error = tracking_error([self._states[agent]], self._truths, scenario.formation)
            return agent in far or not on_track(error, bound)

        self._stragglers.note(number, cut_off | far, behind)

    def _note_accusations(self, heard: Mapping[AgentId, Outcome]) -> None:
        summary, news = self.summary, False
        for follower, outcome in heard.items():
            for source in outcome.lies:
                accusers = self._accusers.setdefault(source, set())
                news |= follower not in accusers
                accusers.add(follower)
        if news:
            by_suspect = {agent_id(source): by for source, by in self._accusers.items()}
            summary.suspects = in_order(by_suspect)
            summary.accusers = {agent: in_order(by_suspect[agent]) for agent in summary.suspects}


class Box:
    """The smallest box, parallel to the axes, that holds some values."""

    def __init__(self, values: Collection[Value]) -> None:
        axes = list(zip(*values, strict=True))
        self.low, self.high = tuple(map(min, axes)), tuple(map(max, axes))
        self.width = max(high - low for low, high in zip(self.low, self.high, strict=True))

    def holds(self, value: Value, margin: float) -> bool:
        return within(value, tuple(map(min, map(max, value, self.low), self.high)), margin)


def _stray(said: Mapping[AgentId, Value], tolerance: float | None) -> set[AgentId]:
    """Return the leaders that are out of tolerance with the middle, or else with one another."""
    middle = median(said.values())
    apart = {leader for leader, value in said.items() if not within(value, middle, tolerance)}
    if 0 < len(apart) < len(said) / 2:
        return apart
    return {a for a in said if not all(within(said[a], b, tolerance) for b in said.values())}


def _joined(listed: list[AgentId], more: set[AgentId]) -> list[AgentId]:
    return listed if not more or more.issubset(listed) else in_order(more.union(listed))
