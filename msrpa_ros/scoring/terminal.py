"""The texts that the terminal shows before, during and after a run, and for `msrpa check`."""

from collections.abc import Sequence
from pathlib import Path

from msrpa_ros.checks.guarantee import Check, check, find_speed_limit
from msrpa_ros.checks.paths import find_drive_speed
from msrpa_ros.checks.places import has_robots, warn_of_robots
from msrpa_ros.checks.ranges import round_down, round_up, warn_of_long_edges
from msrpa_ros.errors import list_some, name_all, pluralize
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.scenario.load import add_default_rate
from msrpa_ros.scenario.model import FOLLOWER, Scenario
from msrpa_ros.scoring.score import Period, Summary
from msrpa_ros.scoring.verdict import list_findings

#: Seconds between lines of progress.
PROGRESS_EVERY = 2.0


def introduce(scenario: Scenario) -> str:
    """Return one line that sums up a scenario: its agents, leaders, f, eta and adversaries."""
    liars = list_some(f"{agent} ({spec.kind})" for agent, spec in scenario.adversaries.items())
    tolerance = "" if scenario.tolerance is None else f", tolerance = {scenario.tolerance:g}"
    rule = f"; rule: {scenario.rule.name}" if scenario.rule else ""
    agents = f"{pluralize(len(scenario.agents), 'agent')}, leaders {list_some(scenario.leaders)}"
    numbers = f"f = {scenario.f}, eta = {scenario.eta}{tolerance}"
    return f"{scenario.name}: {agents}; {numbers}; adversaries: {liars or 'none'}{rule}"


def list_warnings(scenario: Scenario, driven: bool = False) -> list[str]:
    """Return the warnings to show before a run. `driven` means that the run has robots."""
    outside = [f"outside the guarantee: {problem}" for problem in check(scenario).problems]
    of_robots = warn_of_robots(scenario, driven) if driven else []
    of_files = [*scenario.assumptions, *scenario.notes]
    return [*of_files, *_warn_idle(scenario), *outside, *warn_of_long_edges(scenario), *of_robots]


def _warn_idle(scenario: Scenario) -> list[str]:
    """Return a warning about adversaries that no honest follower hears, or [] if there are none.

    They put the swarm to no test, and the user might think that they got away with their lies.
    """
    followers = set(scenario.list_agents(FOLLOWER))
    idle = [a for a in scenario.adversaries if followers.isdisjoint(scenario.graph.receivers(a))]
    return [f"no honest follower hears {name_all(idle)}, whose lies test nothing"] if idle else []


def format_progress(scenario: Scenario, period: Period, blocked: Sequence[AgentId] = ()) -> str:
    """Return a line of progress, with the number and the tracking error of `period`.

    It also names the honest agents whose robots are `blocked`, since the error ignores robots.
    """
    of = f" of {scenario.periods:,}" if scenario.periods else ""
    honest = [agent for agent in blocked if agent not in scenario.adversaries]
    stuck = f"; BLOCKED, and not in place: {name_all(honest, 'robot')}" if honest else ""
    return f"period {period.number:,}{of}: error {period.error:.4g}{stuck}"


def format_verdict(
    scenario: Scenario, summary: Summary, folder: Path, on_ros: bool = False, signed: bool = False
) -> str:
    """Return the text that says how a run went, and that its results are in `folder`.

    `on_ros` is true for a run of ROS nodes, and false for a simulation in memory. `signed` means
    that messages were signed, so that every accusation came with proof.
    """
    return "\n".join([*list_findings(scenario, summary, on_ros, signed), f"Results: {folder}"])


def format_check(scenario: Scenario, found: Check, driven: bool = False) -> str:
    """Return the text that `msrpa check` prints about what it has `found` for a scenario.

    `driven` means that the run would have robots.
    """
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
        "reference": _describe_speed(scenario, found),
    }
    if has_robots(scenario, driven):
        facts["robots"] = _describe_driving(add_default_rate(scenario))
    if found.tolerance is not None:
        facts["tolerance"] = f"{found.tolerance:g} in each coordinate: the median rule applies"
        facts["error bound"] = f"{found.error_bound:.4g} from any honest leader, at any depth"
    if found.max_skew is not None:
        facts["clock skew"] = f"at most {1000 * found.max_skew:.4g} ms between hosts"
    if reach := scenario.links.range:
        least = found.least_range
        needed = "none will do" if least is None else f"{round_up(least)} m"
        facts["least range"] = f"{needed} (links.range is {reach:g} m)"
    lines = [introduce(scenario), _describe_guarantee(scenario, found)]
    lines += [f"  - {problem}" for problem in found.problems]
    lines += [f"  Caveat: {caveat}" for caveat in found.caveats]
    if scenario.rule:
        lines.append("  With MS-RPA, the figures would be:")
    lines += [f"  {name + ':':<14}{fact}" for name, fact in facts.items()]
    lines += [f"Warning: {warning}" for warning in found.warnings]
    lines += [f"Note: {note}" for note in [*found.notes, *_warn_idle(scenario)]]
    return "\n".join(lines)


def _describe_guarantee(scenario: Scenario, found: Check) -> str:
    """Return a sentence on whether tracking is guaranteed, from when, and on what conditions."""
    if not found.guaranteed:
        return "Tracking is NOT guaranteed."
    how = f"within {found.error_bound:.4g}" if found.error_bound else "exact"
    when = f"from period {found.periods_to_converge} on"
    provisos = ["messages arrive in time"] if scenario.realtime else []
    if found.range_margin is not None:
        margin = round_down(found.range_margin)
        provisos.append(f"honest robots stay within {margin} m of their places")
    if scenario.sensed:
        provisos.append("the honest leaders measure within the tolerance")
    if found.periods_to_converge is None:
        when = "once the followers have caught up"
        provisos.append(f"the target moves less than {find_speed_limit(scenario):.4g} a period")
    provided = f", provided that {', and that '.join(provisos)}" if provisos else ""
    return f"Tracking is guaranteed: {how} {when}{provided}."


def _describe_driving(scenario: Scenario) -> str:
    """Return a phrase that compares how fast the robots must drive with how fast they can."""
    need = "as fast as the target"
    if not scenario.sensed:
        need = f"up to {find_drive_speed(scenario):.3g} m/s"
    limit, seconds = scenario.robots.max_speed, scenario.period_length
    return f"must drive {need}, and can do {limit:g} m/s (a period lasts {seconds:.3g} s)"


def _describe_speed(scenario: Scenario, found: Check) -> str:
    """Return a phrase that compares the reference's speed with the followers' `input_bound`."""
    if scenario.input_bound is None:
        return "followers jump to its value each period, since no input_bound is set"
    bound = f"the bound {scenario.input_bound:g}"
    if found.reference_speed is None:
        return f"as fast as the target, which must stay within {bound}, less the error bound"
    noise = f" and {found.error_bound:.4g} of noise" if found.error_bound else ""
    relation = "outruns" if found.outruns_bound else "stays within"
    where = "" if scenario.formation.plain else " at the fastest place"
    return f"{found.reference_speed:.4g} a period{where}{noise}, {relation} {bound}"
