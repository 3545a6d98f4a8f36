"""Decides whether tracking is guaranteed, by the conditions of the paper's Theorems 1 and 2.

With a tolerance, the same conditions at 3f + 1 give tracking within `error_bound`.

Where links come and go, liars are judged on every edge, since a liar can drive anywhere and votes
add up over a period. Robustness and `eta` are judged on the edges that are sure to be there.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from msrpa_ros.checks.paths import count_periods_examined, find_reshaping_speed, find_top_speed
from msrpa_ros.checks.places import warn_of_hardware, warn_of_robots
from msrpa_ros.checks.ranges import advise_range, judge_range, round_up, warn_of_long_edges
from msrpa_ros.errors import name_all, pluralize
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.protocol.references import Function
from msrpa_ros.protocol.robustness import (
    Percolation,
    find_largest_f,
    find_robustness,
    format_threshold,
)
from msrpa_ros.protocol.scripted import Scripted
from msrpa_ros.protocol.values import approach
from msrpa_ros.scenario.load import as_scenario
from msrpa_ros.scenario.model import FOLLOWER, Scenario

#: How many moves may be simulated to settle whether rounding costs one more period.
_MAX_SIMULATED_MOVES = 100_000
#: Finding what would help takes a search, so a problem only points to the command that makes it.
SEE_SUGGEST = "see `msrpa check --suggest`"


@dataclass(frozen=True)
class Check:
    """The result of `check`: whether tracking is guaranteed, and if not, why.

    The object itself is true only if `guaranteed`. Its fields are the keys of `msrpa check --json`.

    Attributes:
        guaranteed: Whether honest followers must track their leaders, whatever the liars do.
        f_local: Whether no honest agent hears more than f adversaries.
        max_f: The largest f for which the graph is strongly (2f+1)-robust, or with a tolerance
            (3f+1)-robust. None if even f = 0 is too much.
        unreached: The followers that the leaders' value may never reach, at the scenario's f.
        safe_eta: The steps in a period that suffice. None if some follower is unreached.
        paper_eta: The steps in a period that the paper asks for.
        periods_to_converge: The period from which the error is within `error_bound` at the latest.
            None if that is not known.
        lacking: For each unreached follower, how many more reached in-neighbours it needs.
        overexposed: For each honest agent that hears more than f adversaries, which it hears.
        layers: The reached followers, grouped by the step in which a value reaches them at the
            latest.
        reference_speed: The longest move of the reference or of a place in a period. None without
            an `input_bound`, or if the leaders measure a target.
        outruns_bound: Whether the reference is too fast for `input_bound`.
        problems: Why tracking is not guaranteed, each with its fix. Empty if it is.
        caveats: What the answer takes for granted.
        notes: What was skipped or assumed in the files that the scenario names.
        warnings: Why robots could not keep their places. The guarantee, which is about setpoints,
            holds all the same.
        tolerance: How far honest leaders may differ in a coordinate. None if they agree exactly.
        error_bound: The tracking error that this tolerance allows.
        max_skew: The seconds by which the hosts' times may differ in a clockless run, else None.
        least_range: The shortest radio range at which the formation is robust enough, or None.
        range_margin: How far each honest robot may stray from its place, at the range that `links`
            gives. None without a range, or if the range or `eta` is too small.

    >>> found = check("overwhelmed")
    >>> bool(found), found.f_local, len(found.problems)
    (False, False, 1)
    """

    guaranteed: bool
    f_local: bool
    max_f: int | None
    unreached: list[AgentId]
    safe_eta: int | None
    paper_eta: int
    periods_to_converge: int | None
    lacking: dict[AgentId, int]
    overexposed: dict[AgentId, list[AgentId]]
    layers: list[list[AgentId]]
    reference_speed: float | None
    outruns_bound: bool
    problems: list[str]
    caveats: list[str]
    notes: list[str]
    warnings: list[str]
    tolerance: float | None
    error_bound: float
    max_skew: float | None
    least_range: float | None = None
    range_margin: float | None = None

    def __bool__(self) -> bool:
        return self.guaranteed


def check(scenario: Scenario | str | Path) -> Check:
    """Find out, without running it, whether the scenario's followers must track their leaders.

    This takes time linear in the edges.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or a bundled scenario's name.

    Returns:
        A `Check`, which is true only if tracking is guaranteed.

    Raises:
        InputError: If the scenario cannot be loaded.

    >>> found = check("paper_bounded")
    >>> found.guaranteed, found.max_f, found.safe_eta, found.layers
    (True, 2, 4, [[6, 14], [7, 13], [8, 9, 10, 11, 12]])
    """
    scenario = as_scenario(scenario)
    agents, reach, liars = scenario.agents, scenario.percolate(), find_liars_heard(scenario)
    # The adversaries are f-local (Definition 2) if no agent is overexposed.
    exposed = {agent: liars[agent] for agent in agents if len(liars.get(agent, ())) > scenario.f}
    ranges = judge_range(scenario, reach)
    measurable = scenario.input_bound is not None and not scenario.sensed
    speed = find_top_speed(scenario, scenario.periods) if measurable else None
    margin = find_speed_limit(scenario) - (speed or 0.0)
    problems = [*_find_problems(scenario, reach, list(exposed), ranges.least), *ranges.problems]
    if margin <= 0:
        problems.append(_explain_outrunning(scenario, speed))
    robustness = find_robustness(scenario.sure_edges.sends_to, scenario.leader_indices)
    caveats = _find_caveats(scenario, reach, safe=not exposed and scenario.rule is None)
    warnings = warn_of_long_edges(scenario) + warn_of_robots(scenario)
    return Check(
        guaranteed=not problems,
        f_local=not exposed,
        max_f=find_largest_f(robustness, scenario.tolerance),
        unreached=[agents[index] for index in reach.lacking],
        safe_eta=reach.safe_eta,
        paper_eta=len(agents) - len(scenario.leaders) + 1,
        periods_to_converge=None if problems else _count_periods_to_converge(scenario, margin),
        lacking={agents[index]: need for index, need in reach.lacking.items()},
        overexposed=exposed,
        layers=[[agents[index] for index in layer] for layer in reach.layers],
        reference_speed=speed,
        outruns_bound=margin <= 0,
        problems=problems,
        caveats=[*scenario.assumptions, *ranges.caveats, *caveats],
        notes=scenario.notes,
        warnings=warnings + warn_of_hardware(scenario),
        tolerance=scenario.tolerance,
        error_bound=scenario.error_bound,
        max_skew=scenario.max_skew,
        least_range=ranges.least,
        range_margin=ranges.margin,
    )


def find_speed_limit(scenario: Scenario) -> float:
    """Return the speed, in metres a period, below which followers can keep up with the reference.

    It is infinite without an `input_bound`. It may be less than that bound, since the value that
    followers accept may also jump from one honest leader's to another's, and the formation may
    change shape while the target that the leaders measure moves.
    """
    changing = find_reshaping_speed(scenario) if scenario.sensed else 0.0
    return (scenario.input_bound or math.inf) - scenario.error_bound - changing


def find_liars_heard(scenario: Scenario) -> dict[AgentId, list[AgentId]]:
    """Return the adversaries that each honest agent hears. One that hears none is left out."""
    liars: dict[AgentId, list[AgentId]] = {}
    for liar in scenario.adversaries:
        for agent in scenario.graph.receivers(liar):
            if agent not in scenario.adversaries:
                liars.setdefault(agent, []).append(liar)
    return liars


def _find_problems(
    scenario: Scenario, reach: Percolation, exposed: list[AgentId], least_range: float | None
) -> Iterator[str]:
    """Yield a sentence, with a fix, for each reason why tracking is not guaranteed.

    The reasons lie in the followers' algorithm, the graph, eta or the links. `reach` says which
    followers the leaders' value is sure to reach. `exposed` are the agents that hear more than f
    liars. `least_range` is the shortest radio range, in metres, at which the value would reach
    every follower, or None if no range is enough.
    """
    f, r = scenario.f, scenario.threshold
    needed, weak = (
        f"{format_threshold(scenario.tolerance)} = {r}",
        f"the graph is not strongly {r}-robust",
    )
    if scenario.rule:
        yield (
            f"the followers run {scenario.rule.name}, and `check` can guarantee nothing for a rule "
            "other than MS-RPA: try it with `msrpa compare`, or use `rule: msrpa`"
        )
    if exposed:
        yield (
            f"more than f = {f} liars send to {name_all(exposed)}, enough to forge a quorum "
            f"(the adversaries are not {f}-local): have fewer adversaries, or {SEE_SUGGEST}"
        )
    if len(scenario.leaders) < r:
        yield (
            f"f = {f} takes {needed} leaders, not {len(scenario.leaders)} ({weak}): "
            f"more leaders are needed; {SEE_SUGGEST}"
        )
    elif reach.lacking:
        unreached = name_all([scenario.agents[index] for index in reach.lacking])
        in_range = " and that stay in range" if scenario.links.range else ""
        uncut = " and that no outage cuts off" if scenario.sure_edges.outages else ""
        advised = least_range and advise_range(scenario, least_range + scenario.error_bound)
        wider = f"raise links.range to {advised:.15g}, or " if advised else ""
        yield (
            f"the leaders' value may never reach {unreached}, for want of {needed} in-neighbours "
            f"that have it{in_range}{uncut} ({weak}): {wider}{SEE_SUGGEST}"
        )
    if not scenario.realtime and reach.safe_eta and scenario.eta < reach.safe_eta:
        yield (
            f"eta = {scenario.eta} may end a period before the reference has crossed "
            f"{pluralize(len(reach.layers), 'layer')}: use eta {reach.safe_eta}, or auto"
        )
    if scenario.links.loss:
        fix = "a higher eta makes that rarer"
        yield f"the links lose messages, so a follower may miss a period: {fix}"
    if scenario.links.function:
        yield (
            "`links` is a function, so no edge is sure to be there and a follower may miss a "
            "period: `simulate` counts those"
        )


def _explain_outrunning(scenario: Scenario, speed: float | None) -> str:
    """Return a sentence on why the reference is too fast for `input_bound`, and what to change.

    `speed` is in metres a period. It is None if the leaders measure a target.
    """
    bound = f"input_bound {scenario.input_bound:g}"
    jitter = f"the leaders' disagreement can move it by {scenario.error_bound:.6g} a period"
    if scenario.sensed and (changing := find_reshaping_speed(scenario)):
        return (
            f"a change of shape moves places by {changing:g} a period, and {jitter}, "
            f"so it outruns {bound}: lower change_speed or raise the bound"
        )
    if not speed:
        return f"even if the target stands still, {jitter}, so it outruns {bound}: raise the bound"
    also = f", and {jitter}" if scenario.tolerance else ""
    what, how = "the reference", "slow it down"
    if isinstance(scenario.reference, Scripted):
        what, how = "the formation's fastest place", "slow the reference down, lower change_speed"
    return (
        f"{what} moves up to {speed:.6g} a period{also}, so it outruns {bound}: "
        f"{how}, or raise the bound above {round_up(speed + scenario.error_bound)}"
    )


def _find_caveats(scenario: Scenario, reach: Percolation, safe: bool) -> Iterator[str]:
    """Yield a sentence for each thing that `check` assumes about sensors, timing and speed.

    `reach` says in which step the leaders' value reaches each follower. `safe` says that the liars
    cannot forge a quorum, so that no follower accepts a false value.
    """
    hops = pluralize(len(reach.layers), "hop")
    if scenario.sensed:
        yield (
            "every honest leader must have a fresh measurement, off by at most half the tolerance: "
            "one that has none is as good as a silent adversary"
        )
    if scenario.max_skew:
        yield (
            f"the clocks' skew may take half of a period, and a value must cross {hops} in the "
            f"other {1000 * scenario.max_skew:.4g} ms: a run counts the periods that it missed"
        )
    elif scenario.realtime and scenario.rate:
        yield (
            f"realtime timing waits for nobody, so no analysis can promise that a value crosses "
            f"{hops} within a period of "
            f"{1000 * scenario.period_length:.4g} ms: a run counts the periods that it missed"
        )
    if safe and (scenario.realtime or not scenario.links.perfect):
        yield "whatever is late or lost, no honest follower accepts a false value"
        if scenario.clockless and scenario.sensed:
            yield "a leader whose clock runs ahead counts among the f liars"
        if scenario.on_no_quorum != "hold":
            yield "with `repeat_input`, a follower without a quorum drives on blindly"
    endless = not scenario.periods and isinstance(scenario.reference, Function)
    examined = count_periods_examined(scenario)
    cut_short = examined != scenario.periods and isinstance(scenario.reference, Scripted)
    if scenario.input_bound and (endless or cut_short):
        yield f"the reference's speed was measured over {examined:,} periods only"


def _count_periods_to_converge(scenario: Scenario, margin: float) -> int | None:
    """Return the period by which every follower has caught up; None if that cannot be known.

    `margin` is how many metres a period the followers can move faster than the reference. The error
    falls by at least that much in each period, so ceil(first error / margin) periods do.
    """
    if scenario.input_bound is None:
        return 1
    if scenario.sensed:
        return None  # that depends on where the target is
    reference = scenario.reference(0)
    starts = {scenario.initial[agent] for agent in scenario.list_agents(FOLLOWER)}
    error = max((math.dist(start, reference) for start in starts), default=0.0)
    periods = math.ceil(error / margin)

    # Each move is rounded, which matters when the last one only just arrives.
    rounding = 8 * math.ulp(error + math.hypot(*reference) + periods * scenario.input_bound)
    cautious = math.ceil(error / max(margin - rounding, margin / 2))
    scripted = not scenario.steered and scenario.tolerance is None
    if cautious == periods or not scripted or periods * len(starts) > _MAX_SIMULATED_MOVES:
        return cautious
    for period in range(1, periods + 1):
        reference = scenario.reference(period)
        starts = {approach(start, reference, scenario.input_bound) for start in starts}
    return periods if starts == {reference} else cautious
