"""Scores a run period by period, in constant memory, for the simulator and for the monitor."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields
from itertools import product, starmap
from typing import Any

from msrpa_ros.formats.graph import AgentId, sort_agents, to_agent_id
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.protocol.formation import Formation
from msrpa_ros.protocol.values import Value, find_median, is_within, to_floats
from msrpa_ros.scenario.model import FOLLOWER, LEADER, Scenario

#: Periods in a row that an agent must be cut off to count as left behind. Fewer are only missed.
_BEHIND_PERIODS = 3
#: The gap in the periods that a stop leaves shows within this many reports, because two periods
#: from before the stop may be reported after it.
_PAST_A_STOP = 3

#: What each agent reported at the end of one period.
_Reports = Mapping[AgentId, Outcome]


@dataclass
class Summary:
    """The outcome of a run in a few numbers, which summary.json has under the same names.

    The error is the greatest distance from an honest follower to an honest leader. With a
    tolerance, an error within the scenario's bound counts as 0. docs/results.md says more.

    Attributes:
        periods, complete: How many periods were scored, and whether the run reached its end.
        converged_period: The period from which the error stays 0, or None.
        exact_periods, final_error: How many periods had error 0, and the last error.
        missed: How often a follower had no quorum, or did not report.
        deceived, conflicts: How often a follower accepted a false value, or saw two quorums.
        suspects, accusers: The agents caught lying, and the followers that accuse each one.
        left_behind, rejoined: The period in which each agent last fell behind, or was back.
        absent: The agents that failed to report some period.
        rejected: How many messages had a bad signature.
        updates_per_second: Periods a second, without start-up and stops.
        unobserved: How many periods the monitor did not see. Nobody is blamed for them.
        restarts: How often a relaunched clock node began to count periods again.
        stops, stopped: How often the swarm was stopped, and why it still is, or "".
        skipped: How many periods passed during stops. A clock node waits, and so skips none.
        unrecorded: The files that could not be written in full, each with the reason.
        kept_from: The files whose oldest part was dropped, each with where the rest begins.
        silent_leaders: The honest leaders that ever lacked a value.
        leaderless: In how many periods no honest leader had a value.
        leader_spread: The most that honest leaders differed in a coordinate, if they can differ.
        discordant: In how many periods honest leaders differed by more than any tolerance.
        stray_leaders: The leaders that stood apart from the others in such periods.
        contacts: The pairs that touched: an agent with another, an obstacle or "wall".
        closest_approach: The least distance between two robots' centres, in metres.
        robot_error, final_robot_error: Metres from the setpoints: median, and worst at the end.
        robot_faults: The honest robots that held, fell silent or did not follow, and why.
        robots_judged_by: "truth", "localiser", "odometry" or "simulated". Without robots it is "",
            and `contacts` and the distances are None.
        belief_error, final_belief_error: The most metres by which an honest robot misjudged its
            position: ever, and at the end. None unless its belief and the truth are both known.
        ignored_sim_time: Whether a simulator published /clock, although the run did not use it.
        route: With `route: map`, the centre's way through the waypoints, or to the last goal.

    >>> from msrpa_ros import load_scenario, simulate
    >>> summary = simulate(load_scenario("paper_unbounded", periods=5)).summary
    >>> summary.converged_period, summary.final_error, summary.suspects
    (1, 0.0, [1, 5])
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
    accusers: dict[AgentId, list[AgentId]] = field(default_factory=dict)
    unobserved: int = 0
    restarts: int = 0
    unrecorded: dict[str, str] = field(default_factory=dict)
    kept_from: dict[str, str] = field(default_factory=dict)
    stops: int = 0
    stopped: str = ""
    skipped: int = 0
    silent_leaders: list[AgentId] = field(default_factory=list)
    leaderless: int = 0
    leader_spread: float | None = None
    discordant: int = 0
    stray_leaders: list[AgentId] = field(default_factory=list)
    contacts: list[tuple[AgentId, AgentId]] | None = None
    closest_approach: float | None = None
    robot_error: float | None = None
    final_robot_error: float | None = None
    robot_faults: dict[AgentId, str] = field(default_factory=dict)
    left_behind: dict[AgentId, int] = field(default_factory=dict)
    rejoined: dict[AgentId, int] = field(default_factory=dict)
    robots_judged_by: str = ""
    belief_error: float | None = None
    final_belief_error: float | None = None
    ignored_sim_time: bool = False
    route: list[Value] = field(default_factory=list)

    @classmethod
    def read(cls, saved: Mapping[str, Any]) -> "Summary":
        """Make a Summary from a parsed summary.json. Keys that it lacks get their defaults."""
        summary = cls(**{key.name: saved[key.name] for key in fields(cls) if key.name in saved})
        # JSON has no pairs, and only text for keys.
        for key in ("accusers", "robot_faults", "left_behind", "rejoined"):
            setattr(summary, key, {to_agent_id(a): its for a, its in getattr(summary, key).items()})
        summary.contacts = summary.contacts and [(a, b) for a, b in summary.contacts]
        summary.route = list(map(to_floats, summary.route))
        return summary


@dataclass(frozen=True)
class Period:
    """The score of one period: the agents' states and the tracking error."""

    number: int
    #: Every agent's state. One that did not report has its last known state.
    states: Mapping[AgentId, Value]
    #: The honest leaders' value, or the least of their values if they differ.
    reference: Value
    error: float
    #: How many honest followers accepted no value.
    missed: int
    #: Whether the error is 0, or within the bound of a tolerance. It is false if `leaderless`.
    tracking: bool = False
    #: Whether no honest leader had a value. The error is then measured from their last values.
    leaderless: bool = False


def measure_error(
    followers: Iterable[Value], leaders: Collection[Value], formation: Formation
) -> float:
    """Return the tracking error: the greatest distance from a follower's state to a leader's."""
    return max(starmap(formation.measure, product(set(followers), leaders)), default=0.0)


def is_on_track(error: float, bound: float) -> bool:
    """Tell whether `error` is at most `bound`, allowing for rounding unless the bound is 0."""
    return error <= bound * (1 + 1e-9)


class Scorer:
    """Scores a run period by period, from the agents' reports, and totals it up in `summary`.

    It measures the tracking error, and counts missed updates, false values and accusations.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.summary = Summary(route=list(scenario.tour))
        self._scenario = scenario
        self._leaders, self._followers = (
            scenario.list_agents(LEADER),
            scenario.list_agents(FOLLOWER),
        )
        self._expected = set(scenario.agents).difference(scenario.external)
        self._states = {agent: scenario.get_start(agent) for agent in scenario.agents}
        #: The values that honest leaders last had.
        self._truths = {scenario.reference(0)}
        self._accusers: dict[Any, set[AgentId]] = {}
        #: For each agent that is cut off: since which period, and for how many periods.
        self._spells: dict[AgentId, tuple[int, int]] = {}
        #: Each robot's distance from its setpoint. With robots, set it to `RobotScorer.errors`.
        self.robot_errors: Mapping[AgentId, float] = {}
        #: The honest agents whose simulated robots are blocked at present.
        self.blocked: list[AgentId] = []
        self._latest = -1
        #: How many of the next periods may come after the gap that a stop has left.
        self._after_stop = 0

    def note_stop(self, reason: str) -> None:
        """Record why the swarm is stopped. An empty `reason` means that it is running."""
        summary = self.summary
        summary.stops += bool(reason and not summary.stopped)
        summary.stopped = reason
        if reason and self._scenario.clockless:
            self._after_stop = _PAST_A_STOP

    def finish(self, complete: bool) -> None:
        """Record that the run is over, and whether it was `complete` or ended early.

        A clockless run's last periods may have passed during a stop. They then count as skipped.
        """
        self.summary.complete = complete
        if complete and self._after_stop:
            self._count_gap(self._scenario.periods + 1)

    def score(self, number: int, reports: _Reports) -> Period:
        """Score period `number` from the agents' reports, and add it to the run's summary.

        Return the period's states and tracking error.
        """
        summary = self.summary
        states = self._states = self._states | {a: o.state for a, o in reports.items() if o.state}
        heard = {follower: reports[follower] for follower in self._followers if follower in reports}
        accepted = [outcome.accepted for outcome in heard.values() if outcome.accepted is not None]
        missed = len(self._followers) - len(accepted) if number else 0
        # Other rules only ever estimate the reference, so nothing that they aim at is "false".
        judged = [] if self._scenario.rule else accepted
        leaderless = not self._judge_leaders(number, reports, judged)
        following = (states[follower] for follower in self._followers)
        error = measure_error(following, self._truths, self._scenario.formation)
        tracking = not leaderless and is_on_track(error, self._scenario.error_bound)

        self._note_accusations(heard)
        if number and not leaderless:
            self._note_stragglers(number, reports, missed)
        summary.absent = _unite(summary.absent, self._expected.difference(reports))
        summary.missed += missed
        summary.leaderless += leaderless
        summary.conflicts += sum(outcome.conflict for outcome in heard.values())
        summary.rejected += sum(outcome.rejected for outcome in reports.values())
        summary.periods += number > 0
        summary.exact_periods += number > 0 and tracking
        self._count_gap(number)
        summary.restarts += number <= self._latest
        summary.final_error = error
        if not tracking:
            summary.converged_period = None
        elif summary.converged_period is None or number <= self._latest:
            summary.converged_period = number
        self._latest = number
        return Period(number, states, min(self._truths), error, missed, tracking, leaderless)

    def _count_gap(self, number: int) -> None:
        """Add to the summary the periods between the last one that was scored and period `number`.

        They count as `skipped` if they passed during a stop, and otherwise as `unobserved`.
        """
        summary, gap = self.summary, max(number - max(self._latest, 0) - 1, 0)
        if self._after_stop:
            summary.skipped += gap
            self._after_stop -= not summary.stopped
        else:
            summary.unobserved += gap

    def _judge_leaders(self, number: int, reports: _Reports, accepted: list[Value]) -> bool:
        """Record the honest leaders' values in period `number`, and count the deceived followers.

        `accepted` are the values that honest followers accepted. Each that the leaders' values do
        not bear out counts as a deception. Return whether the true value is known: either an honest
        leader had one, or the scenario's own reference can stand in for it.
        """
        scenario, summary = self._scenario, self.summary
        present = [leader for leader in self._leaders if leader in reports]
        may_be_silent = number and (scenario.sensed or scenario.clockless)
        silent = {a for a in present if may_be_silent and reports[a].accepted is None}
        said = {leader: self._states[leader] for leader in present if leader not in silent}
        summary.silent_leaders = _unite(summary.silent_leaders, silent)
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
        """Record in the summary how far the honest leaders' values differ, and who stands apart.

        `said` has each leader's value in one period. Honest leaders can differ if they measure a
        target badly or, without a clock node, follow different orders.
        """
        summary, box, tolerance = self.summary, Box(said.values()), self._scenario.tolerance
        summary.leader_spread = max(summary.leader_spread or 0.0, box.width)
        if not is_within(box.high, box.low, tolerance):
            summary.discordant += 1
            summary.stray_leaders = _unite(summary.stray_leaders, _find_strays(said, tolerance))

    def _note_stragglers(self, number: int, reports: _Reports, missed: int) -> None:
        """Record in the summary who is left behind in period `number`, and who is back.

        `missed` is how many followers accepted no value. An agent is cut off if it is such a
        follower, if it did not report, or if its robot is further from its setpoint than the radio
        range. After a few periods of that it is left behind, unless it is in the right place all
        the same.

        The swarm cannot wait for such an agent: a stuck robot looks like a liar that says it is
        stuck, and one such liar would hold everyone up for ever. So the agent is named, and a
        person can stop the swarm.
        """
        scenario, summary = self._scenario, self.summary
        reach = scenario.links.range or math.inf
        far = {agent for agent, error in self.robot_errors.items() if error > reach}
        followers = self._followers if missed else ()
        unheard = {a for a in followers if a not in reports or reports[a].accepted is None}
        unheard |= {leader for leader in self._leaders if leader not in reports}
        cut_off = unheard | far
        for agent in self._spells.keys() - cut_off:
            del self._spells[agent]
            if agent in summary.left_behind:
                summary.rejoined.setdefault(agent, number)
        for agent in cut_off:
            since, count = self._spells.get(agent, (number, 0))
            self._spells[agent] = since, count + 1
            named = summary.left_behind.get(agent) == since and agent not in summary.rejoined
            if count + 1 >= _BEHIND_PERIODS and not named:
                error = measure_error([self._states[agent]], self._truths, scenario.formation)
                if agent in far or not is_on_track(error, scenario.error_bound):
                    summary.left_behind[agent] = since
                    summary.rejoined.pop(agent, None)

    def _note_accusations(self, heard: _Reports) -> None:
        """Add the lies that the honest followers report to the summary's suspects and accusers."""
        summary, news = self.summary, False
        for follower, outcome in heard.items():
            for source in outcome.lies:
                accusers = self._accusers.setdefault(source, set())
                news |= follower not in accusers
                accusers.add(follower)
        if news:
            by_suspect = {to_agent_id(source): by for source, by in self._accusers.items()}
            summary.suspects = sort_agents(by_suspect)
            summary.accusers = {agent: sort_agents(by_suspect[agent]) for agent in summary.suspects}


class Box:
    """The smallest axis-aligned box that contains some values. `width` is its longest side."""

    def __init__(self, values: Collection[Value]) -> None:
        axes = list(zip(*values, strict=True))
        self.low, self.high = tuple(map(min, axes)), tuple(map(max, axes))
        self.width = max(high - low for low, high in zip(self.low, self.high, strict=True))

    def holds(self, value: Value, margin: float) -> bool:
        """Tell whether `value` lies in the box, or at most `margin` outside it on each axis."""
        return is_within(value, tuple(map(min, map(max, value, self.low), self.high)), margin)


def _find_strays(said: Mapping[AgentId, Value], tolerance: float | None) -> set[AgentId]:
    """Return the leaders to blame when their values, `said`, differ by more than `tolerance`.

    They are the ones far from the median, if those are a minority, and else all that disagree. A
    `tolerance` of None means that the values should be equal.
    """
    middle = find_median(said.values())
    apart = {leader for leader, value in said.items() if not is_within(value, middle, tolerance)}
    if 0 < len(apart) < len(said) / 2:
        return apart
    return {a for a in said if not all(is_within(said[a], b, tolerance) for b in said.values())}


def _unite(listed: list[AgentId], more: set[AgentId]) -> list[AgentId]:
    """Return the sorted union of two sets of agents, which is `listed` itself if none is new."""
    return listed if not more or more.issubset(listed) else sort_agents(more.union(listed))
