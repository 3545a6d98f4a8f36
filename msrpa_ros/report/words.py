"""What the terminal says: before a run, after it, and for `msrpa check`."""

from collections.abc import Iterator
from pathlib import Path

from msrpa_ros.analysis.guarantee import Check, check
from msrpa_ros.analysis.score import Period, Summary
from msrpa_ros.errors import counted, listed
from msrpa_ros.scenario.model import FOLLOWER, Scenario

#: Seconds between lines of progress.
PROGRESS_EVERY = 2.0


def introduction(scenario: Scenario) -> str:
    liars = listed(f"{agent} ({spec.kind})" for agent, spec in scenario.adversaries.items())
    return (
        f"{scenario.name}: {counted(len(scenario.agents), 'agent')}, "
        f"leaders {listed(scenario.leaders)}; f = {scenario.f}, eta = {scenario.eta}; "
        f"adversaries: {liars or 'none'}"
    )


def warnings_for(scenario: Scenario) -> list[str]:
    outside = [f"outside the guarantee: {problem}" for problem in check(scenario).problems]
    return [*scenario.notes, *outside]


def progress(scenario: Scenario, period: Period) -> str:
    of = f" of {scenario.periods:,}" if scenario.periods else ""
    return f"period {period.number:,}{of}: error {period.error:.4g}"


def verdict(scenario: Scenario, summary: Summary, folder: Path, on_ros: bool = False) -> str:
    return "\n".join([*_verdict(scenario, summary, on_ros), f"Results: {folder}"])


def _verdict(scenario: Scenario, summary: Summary, on_ros: bool) -> Iterator[str]:
    if not summary.complete:
        yield f"Stopped after {counted(summary.periods, 'period')}; what was recorded is kept."
    if summary.deceived:
        found = check(scenario)
        why = (
            "more than f inputs lied, so something is impersonating agents (see --keys)"
            if found.f_local
            else found.problems[0]
        )
        yield f"CAPTURED: followers accepted a false value {counted(summary.deceived, 'time')}."
        yield f"Why: {why}."
    if summary.converged_period is not None:
        yield f"Exact tracking: the error is 0 from period {summary.converged_period} on."
    elif summary.final_error is not None:
        yield (
            f"Not tracking at the end: the error is {summary.final_error:.6g}, and was 0 in "
            f"{summary.exact_periods} of {counted(summary.periods, 'period')}."
        )
    if summary.missed:
        total = summary.periods * len(scenario.having(FOLLOWER))
        mend = _against_misses(scenario, summary, summary.missed / total, on_ros)
        yield f"Missed {summary.missed:,} of {total:,} follower-periods (no quorum): {mend}."
    if summary.conflicts:
        yield f"Two values reached a quorum {counted(summary.conflicts, 'time')}."
    if summary.absent:
        yield f"Agents that did not report every period: {listed(summary.absent)}."
    if summary.rejected:
        yield f"Dropped {counted(summary.rejected, 'message')} with a bad signature."
    if summary.suspects:
        trust = " (unreliable: the accusers were deceived)" if summary.deceived else ""
        yield f"Suspects: {listed(summary.suspects)}{trust}."


def _against_misses(scenario: Scenario, summary: Summary, share: float, on_ros: bool) -> str:
    mends = [] if check(scenario).guaranteed else ["`msrpa check` names a cause"]
    if on_ros and scenario.realtime and scenario.rate:
        reached = min(scenario.rate, (summary.updates_per_second or scenario.rate) * scenario.eta)
        slower = float(f"{reached * max(1 - share, 0.05) / 2:.2g}")
        mends.append(f"if messages came late, try --rate {slower:g} (rate:={slower:g})")
    return "; ".join(mends) or "an agent died, or hung for longer than `timeouts.step`"


def check_report(scenario: Scenario, found: Check) -> str:
    if found.guaranteed:
        proviso = ", provided that messages arrive in time" if scenario.realtime else ""
        answer = (
            f"Tracking is guaranteed: exact from period {found.periods_to_converge} on{proviso}."
        )
    else:
        answer = "Tracking is NOT guaranteed."
    lacking = (f"{agent} lacks {need}" for agent, need in found.lacking.items())
    exposed = (f"{agent} hears {len(liars)}" for agent, liars in found.overexposed.items())
    speed = "moves are unbounded"
    if found.reference_speed is not None:
        relation = "outruns" if found.outruns_bound else "stays within"
        speed = (
            f"{found.reference_speed:.4g} a period, {relation} the bound {scenario.input_bound:g}"
        )
    facts = {
        "largest f": "none: some agents are cut off" if found.max_f is None else found.max_f,
        "not reached": f"{listed(lacking)} (in-neighbours)" if found.lacking else "nobody",
        "over f liars": listed(exposed) or "nobody",
        "safe eta": f"{found.safe_eta or 'none'} (the paper's: {found.paper_eta})",
        "reference": speed,
    }
    return "\n".join(
        [
            introduction(scenario),
            answer,
            *(f"  - {problem}" for problem in found.problems),
            *(f"  {name + ':':<14}{fact}" for name, fact in facts.items()),
            *(f"Note: {note}" for note in [*found.caveats, *scenario.notes]),
        ]
    )
