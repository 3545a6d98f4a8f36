"""Is tracking guaranteed? The conditions of Theorems 1 and 2, checked one by one.

With a tolerance, the same conditions at 3f + 1 give tracking within `error_bound`.

Where links come and go, liars are judged on every edge, since a liar can drive anywhere and votes
add up over a period. Robustness and `eta` are judged on the edges that are sure to be there.
"""

import math
from dataclasses import dataclass
from pathlib import Path

from msrpa_ros.checks.paths import periods_followed, reshaping_speed, top_speed
from msrpa_ros.checks.places import real_robot_warnings, robot_warnings
from msrpa_ros.checks.ranges import judge_range, positions_warnings, rounded_up, with_margin
from msrpa_ros.errors import name_all, pluralize
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.protocol.references import Function
from msrpa_ros.protocol.robustness import Percolation, formula, largest_f, max_robustness, percolate
from msrpa_ros.protocol.scripted import Scripted
from msrpa_ros.protocol.values import approach
from msrpa_ros.scenario.load import as_scenario
from msrpa_ros.scenario.model import FOLLOWER, Scenario

#: Moves that may be tried out to settle whether rounding costs one more period.
_REHEARSAL_BUDGET = 100_000
SEE_SUGGEST = "see `msrpa check --suggest`"


@dataclass(frozen=True)
class Check:
    """What `check` found. The fields are the keys of `msrpa check --json`."""

    guaranteed: bool
    #: Whether no honest agent hears more than f adversaries.
    f_local: bool
    #: The largest f for which the graph is strongly (2f+1)-robust; with a tolerance, (3f+1).
    max_f: int | None
    #: The followers that the leaders do not reach at the scenario's f.
    unreached: list[AgentId]
    #: Steps a period that suffice, and what the paper asks for.
    safe_eta: int | None
    paper_eta: int
    #: The period from which the error is within `error_bound` at the latest, if that is known.
    periods_to_converge: int | None
    #: How many more reached in-neighbours each unreached follower needs.
    lacking: dict[AgentId, int]
    #: The honest agents that hear more than f adversaries, and which.
    overexposed: dict[AgentId, list[AgentId]]
    #: The followers in the order that a value reaches them at the latest.
    layers: list[list[AgentId]]
    #: The longest move of the reference or a place, if moves are bounded, and if it is too long.
    reference_speed: float | None
    outruns_bound: bool
    #: Why it is not guaranteed, each with its fix; and what the answer takes for granted.
    problems: list[str]
    caveats: list[str]
    #: What was skipped or assumed in the files that the scenario names.
    notes: list[str]
    #: Why robots could not keep their places. The guarantee, which is of setpoints, still holds.
    warnings: list[str]
    #: How far honest leaders may differ in a coordinate, and the error that this allows.
    tolerance: float | None
    error_bound: float
    #: Without a clock, the seconds by which the hosts' clocks may differ.
    max_skew: float | None
    #: The shortest radio range at which the formation is robust enough, if there is one.
    least_range: float | None = None
    #: How far each honest robot may stray from its place, at the range that `links` gives.
    range_margin: float | None = None

    def __bool__(self) -> bool:
        return self.guaranteed


def check(scenario: Scenario | str | Path) -> Check:
    """Find out whether the scenario's followers must track their leaders.

    Takes time linear in the edges.

    >>> found = check("paper_bounded")
    >>> found.guaranteed, found.max_f, found.safe_eta, found.layers
    (True, 2, 4, [[6, 14], [7, 13], [8, 9, 10, 11, 12]])
    """
    scenario = as_scenario(scenario)
    agents, leaders = scenario.agents, scenario.leader_indices
    sends_to = scenario.sure_edges.sends_to
    reach = percolate(sends_to, leaders, scenario.threshold)
    exposed, ranges = overexposed(scenario), judge_range(scenario, reach)
    safe = not exposed and scenario.rule is None
    measurable = scenario.input_bound is not None and not scenario.sensed
    speed = top_speed(scenario, scenario.periods) if measurable else None
    margin = speed_allowed(scenario) - (speed or 0.0)
    problems = _rule_problems(scenario) + _graph_problems(scenario, reach, exposed, ranges.least)
    problems += _run_problems(scenario, reach) + ranges.problems
    if margin <= 0:
        problems.append(_too_fast(scenario, speed))
    return Check(
        guaranteed=not problems,
        f_local=not exposed,
        max_f=largest_f(max_robustness(sends_to, leaders), scenario.tolerance),
        unreached=[agents[index] for index in reach.lacking],
        safe_eta=reach.safe_eta,
        paper_eta=len(agents) - len(leaders) + 1,
        periods_to_converge=None if problems else _periods_to_converge(scenario, margin),
        lacking={agents[index]: need for index, need in reach.lacking.items()},
        overexposed=exposed,
        layers=[[agents[index] for index in layer] for layer in reach.layers],
        reference_speed=speed,
        outruns_bound=margin <= 0,
        problems=problems,
        caveats=scenario.assumptions + ranges.caveats + _caveats(scenario, reach, safe),
        notes=list(scenario.notes),
        warnings=positions_warnings(scenario)
        + robot_warnings(scenario)
        + real_robot_warnings(scenario),
        tolerance=scenario.tolerance,
        error_bound=scenario.error_bound,
        max_skew=scenario.max_skew,
        least_range=ranges.least,
        range_margin=ranges.margin,
    )


def speed_allowed(scenario: Scenario) -> float:
    """Return the move a period that the reference must stay below for followers to keep up.

    What they accept may also jump from one corner of the leaders' box to the other, and the
    shape may change while a target moves.
    """
    changing = reshaping_speed(scenario) if scenario.sensed else 0.0
    return (scenario.input_bound or math.inf) - scenario.error_bound - changing


def liars_heard(scenario: Scenario) -> dict[AgentId, list[AgentId]]:
    """Return, for each honest agent that hears any adversaries, which."""
    liars: dict[AgentId, list[AgentId]] = {}
    for liar in scenario.adversaries:
        for agent in scenario.graph.receivers(liar):
            if agent not in scenario.adversaries:
                liars.setdefault(agent, []).append(liar)
    return liars


def overexposed(scenario: Scenario) -> dict[AgentId, list[AgentId]]:
    """Return the honest agents that keep the adversaries from being f-local (Definition 2)."""
    liars = liars_heard(scenario)
    exposed = [agent for agent, heard in liars.items() if len(heard) > scenario.f]
    return {agent: liars[agent] for agent in sorted(exposed, key=scenario.graph.index.__getitem__)}


def _rule_problems(scenario: Scenario) -> list[str]:
    if scenario.rule is None:
        return []
    return [
        f"the followers run {scenario.rule.name}, and `check` can guarantee nothing for a rule "
        "other than MS-RPA: try it with `msrpa compare`, or use `rule: msrpa`"
    ]


def _graph_problems(
    scenario: Scenario,
    reach: Percolation,
    exposed: dict[AgentId, list[AgentId]],
    least_range: float | None,
) -> list[str]:
    """What would help takes a search, so these only point to the command that makes it."""
    problems, f, r = [], scenario.f, scenario.threshold
    needed, weak = f"{formula(scenario.tolerance)} = {r}", f"the graph is not strongly {r}-robust"
    if exposed:
        problems.append(
            f"more than f = {f} liars send to {name_all(exposed)}, enough to forge a quorum "
            f"(the adversaries are not {f}-local): have fewer adversaries, or {SEE_SUGGEST}"
        )
    if len(scenario.leaders) < r:
        problems.append(
            f"f = {f} takes {needed} leaders, not {len(scenario.leaders)} ({weak}): "
            f"more leaders are needed; {SEE_SUGGEST}"
        )
    elif reach.lacking:
        unreached = name_all([scenario.agents[index] for index in reach.lacking])
        sure = ["stay in range"] * bool(scenario.links.range)
        sure += ["no outage cuts off"] * bool(scenario.sure_edges.outages)
        which = "".join(f" and that {condition}" for condition in sure)
        advised = least_range and with_margin(scenario, least_range + scenario.error_bound)
        wider = f"raise links.range to {advised:.15g}, or " if advised else ""
        problems.append(
            f"the leaders' value may never reach {unreached}, for want of {needed} in-neighbours "
            f"that have it{which} ({weak}): {wider}{SEE_SUGGEST}"
        )
    return problems


def _run_problems(scenario: Scenario, reach: Percolation) -> list[str]:
    problems = []
    if not scenario.realtime and reach.safe_eta and scenario.eta < reach.safe_eta:
        problems.append(
            f"eta = {scenario.eta} may end a period before the reference has crossed "
            f"{pluralize(len(reach.layers), 'layer')}: use eta {reach.safe_eta}, or auto"
        )
    if scenario.links.loss:
        problems.append(
            "the links lose messages, so a follower may miss a period: "
            "a higher eta makes that rarer"
        )
    if scenario.links.function:
        problems.append(
            "`links` is a function, so no edge is sure to be there and a follower may miss a "
            "period: `simulate` counts those"
        )
    return problems


def _too_fast(scenario: Scenario, speed: float | None) -> str:
    bound = f"input_bound {scenario.input_bound:g}"
    jitter = f"the leaders' disagreement can move it by {scenario.error_bound:.6g} a period"
    if scenario.sensed and (changing := reshaping_speed(scenario)):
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
        f"{how}, or raise the bound above {rounded_up(speed + scenario.error_bound)}"
    )


def _caveats(scenario: Scenario, reach: Percolation, safe: bool) -> list[str]:
    caveats = []
    hops = pluralize(len(reach.layers), "hop")
    if scenario.sensed:
        caveats.append(
            "every honest leader must have a fresh measurement, off by at most half the tolerance: "
            "one that has none is as good as a silent adversary"
        )
    if scenario.max_skew:
        caveats.append(
            f"the clocks' skew may take half of a period, and a value must cross {hops} in the "
            f"other {1000 * scenario.max_skew:.4g} ms: a run counts the periods that it missed"
        )
    elif scenario.realtime and scenario.rate:
        caveats.append(
            f"realtime timing waits for nobody, so no analysis can promise that a value crosses "
            f"{hops} within a period of "
            f"{1000 * scenario.period_length:.4g} ms: a run counts the periods that it missed"
        )
    if safe and (scenario.realtime or not scenario.links.perfect):
        caveats.append("whatever is late or lost, no honest follower accepts a false value")
        if scenario.clockless and scenario.sensed:
            caveats.append("a leader whose clock runs ahead counts among the f liars")
        if scenario.on_no_quorum != "hold":
            caveats.append("with `repeat_input`, a follower without a quorum drives on blindly")
    endless = not scenario.periods and isinstance(scenario.reference, Function)
    followed = periods_followed(scenario)
    cut_short = followed != scenario.periods and isinstance(scenario.reference, Scripted)
    if scenario.input_bound and (endless or cut_short):
        caveats.append(f"the reference's speed was measured over {followed:,} periods only")
    return caveats


def _periods_to_converge(scenario: Scenario, margin: float) -> int | None:
    """The error falls by at least `margin` a period, so ceil(e(0) / margin) periods do."""
    if scenario.input_bound is None:
        return 1
    if scenario.sensed:
        return None  # that depends on where the target is
    reference = scenario.reference(0)
    starts = {scenario.initial[agent] for agent in scenario.having(FOLLOWER)}
    error = max((math.dist(start, reference) for start in starts), default=0.0)
    periods = math.ceil(error / margin)

    # Each move is rounded, which matters when the last one only just arrives.
    rounding = 8 * math.ulp(error + math.hypot(*reference) + periods * scenario.input_bound)
    cautious = math.ceil(error / max(margin - rounding, margin / 2))
    scripted = not scenario.steered and scenario.tolerance is None
    if cautious == periods or not scripted or periods * len(starts) > _REHEARSAL_BUDGET:
        return cautious
    for period in range(1, periods + 1):
        reference = scenario.reference(period)
        starts = {approach(start, reference, scenario.input_bound) for start in starts}
    return periods if starts == {reference} else cautious
