"""What the terminal says: before a run, after it, and for `msrpa check`."""

from collections.abc import Sequence
from pathlib import Path

from msrpa_ros.checks.guarantee import Check, check, speed_allowed
from msrpa_ros.checks.paths import driving_speed
from msrpa_ros.checks.places import has_robots, robot_warnings
from msrpa_ros.checks.ranges import positions_warnings, rounded_down, rounded_up
from msrpa_ros.errors import list_some, name_all, pluralize
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.scenario.load import paced
from msrpa_ros.scenario.model import FOLLOWER, Scenario
from msrpa_ros.scoring.score import Period, Summary
from msrpa_ros.scoring.verdict import findings

#: Seconds between lines of progress.
PROGRESS_EVERY = 2.0


def introduction(scenario: Scenario) -> str:
    liars = list_some(f"{agent} ({spec.kind})" for agent, spec in scenario.adversaries.items())
    tolerance = "" if scenario.tolerance is None else f", tolerance = {scenario.tolerance:g}"
    rule = f"; rule: {scenario.rule.name}" if scenario.rule else ""
    return (
        f"{scenario.name}: {pluralize(len(scenario.agents), 'agent')}, "
        f"leaders {list_some(scenario.leaders)}; f = {scenario.f}, eta = {scenario.eta}{tolerance}; "
        f"adversaries: {liars or 'none'}{rule}"
    )


def warnings_for(scenario: Scenario, driven: bool = False) -> list[str]:
    """Say what to know before a run. `driven` means that robots will follow the setpoints."""
    outside = [f"outside the guarantee: {problem}" for problem in check(scenario).problems]
    of_robots = robot_warnings(scenario, driven) if driven else []
    of_files = [*scenario.assumptions, *scenario.notes]
    return [*of_files, *_unheard(scenario), *outside, *positions_warnings(scenario), *of_robots]


def _unheard(scenario: Scenario) -> list[str]:
    """Point out liars that put the swarm to no test, or the user may think that they got away."""
    followers = set(scenario.having(FOLLOWER))
    idle = [a for a in scenario.adversaries if followers.isdisjoint(scenario.graph.receivers(a))]
    return [f"no honest follower hears {name_all(idle)}, whose lies test nothing"] if idle else []


def progress(scenario: Scenario, period: Period, blocked: Sequence[AgentId] = ()) -> str:
    """Return a line on the run so far. It names `blocked` robots, since the error ignores them."""
    of = f" of {scenario.periods:,}" if scenario.periods else ""
    honest = [agent for agent in blocked if agent not in scenario.adversaries]
    stuck = f"; BLOCKED, and not in place: {name_all(honest, 'robot')}" if honest else ""
    return f"period {period.number:,}{of}: error {period.error:.4g}{stuck}"


def verdict(
    scenario: Scenario, summary: Summary, folder: Path, on_ros: bool = False, signed: bool = False
) -> str:
    """Say how a run went. `signed` means that every accusation came with proof."""
    return "\n".join([*findings(scenario, summary, on_ros, signed), f"Results: {folder}"])


def check_report(scenario: Scenario, found: Check, driven: bool = False) -> str:
    if found.guaranteed:
        answer = f"Tracking is guaranteed: {_promise(scenario, found)}."
    else:
        answer = "Tracking is NOT guaranteed."
    lacking = (
        f"agent {agent} lacks {need if rank else pluralize(need, 'in-neighbour')}"
        for rank, (agent, need) in enumerate(found.lacking.items())
    )
    exposed = (
        f"agent {agent} hears {pluralize(len(liars), 'liar')}"
        for agent, liars in found.overexposed.items()
    )
    allowed = f"{found.max_f}, with this graph and these leaders"
    steps = f"{found.safe_eta} steps a period" if found.safe_eta else "none"
    facts = {
        "largest f": "none: some agents are cut off" if found.max_f is None else allowed,
        "not reached": list_some(lacking) or "nobody",
        "over f liars": list_some(exposed) or "nobody",
        "safe eta": f"{steps} (the paper's: {found.paper_eta})",
        "reference": _speed(scenario, found),
    }
    if has_robots(scenario, driven):
        facts["robots"] = _driving(paced(scenario))
    if found.tolerance is not None:
        facts["tolerance"] = f"{found.tolerance:g} in each coordinate: the median rule applies"
        facts["error bound"] = f"{found.error_bound:.4g} from any honest leader, at any depth"
    if found.max_skew is not None:
        facts["clock skew"] = f"at most {1000 * found.max_skew:.4g} ms between hosts"
    if reach := scenario.links.range:
        least = (
            "none will do" if found.least_range is None else f"{rounded_up(found.least_range)} m"
        )
        facts["least range"] = f"{least} (links.range is {reach:g} m)"
    return "\n".join(
        [
            introduction(scenario),
            answer,
            *(f"  - {problem}" for problem in found.problems),
            *(f"  Caveat: {caveat}" for caveat in found.caveats),
            *["  With MS-RPA, the figures would be:"] * bool(scenario.rule),
            *(f"  {name + ':':<14}{fact}" for name, fact in facts.items()),
            *(f"Warning: {warning}" for warning in found.warnings),
            *(f"Note: {note}" for note in [*found.notes, *_unheard(scenario)]),
        ]
    )


def _promise(scenario: Scenario, found: Check) -> str:
    how = f"within {found.error_bound:.4g}" if found.error_bound else "exact"
    when = f"from period {found.periods_to_converge} on"
    provisos = ["messages arrive in time"] if scenario.realtime else []
    if found.range_margin is not None:
        margin = rounded_down(found.range_margin)
        provisos.append(f"honest robots stay within {margin} m of their places")
    if scenario.sensed:
        provisos.append("the honest leaders measure within the tolerance")
    if found.periods_to_converge is None:
        when = "once the followers have caught up"
        provisos.append(f"the target moves less than {speed_allowed(scenario):.4g} a period")
    return f"{how} {when}" + (f", provided that {', and that '.join(provisos)}" if provisos else "")


def _driving(scenario: Scenario) -> str:
    speed = (
        "as fast as the target" if scenario.sensed else f"up to {driving_speed(scenario):.3g} m/s"
    )
    return (
        f"must drive {speed}, and can do {scenario.robots.max_speed:g} m/s "
        f"(a period lasts {scenario.period_length:.3g} s)"
    )


def _speed(scenario: Scenario, found: Check) -> str:
    if scenario.input_bound is None:
        return "followers jump to its value each period, since no input_bound is set"
    bound = f"the bound {scenario.input_bound:g}"
    if found.reference_speed is None:
        return f"as fast as the target, which must stay within {bound}, less the error bound"
    noise = f" and {found.error_bound:.4g} of noise" if found.error_bound else ""
    relation = "outruns" if found.outruns_bound else "stays within"
    where = "" if scenario.formation.plain else " at the fastest place"
    return f"{found.reference_speed:.4g} a period{where}{noise}, {relation} {bound}"
