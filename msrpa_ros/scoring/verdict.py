"""The lines of the verdict, which is the text that says how a run went."""

from collections.abc import Iterator

from msrpa_ros.checks.guarantee import check
from msrpa_ros.checks.places import warn_of_robots
from msrpa_ros.errors import list_some, name_all, pluralize
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.scenario.model import FOLLOWER, Scenario
from msrpa_ros.scoring.robot_score import ODOMETRY, get_stray_limit, name_basis
from msrpa_ros.scoring.score import Summary, is_on_track

#: The warning for a run on real time beside a simulator that has its own.
IGNORED_SIM_TIME = (
    "a simulator publishes /clock, but this run keeps to real time: "
    "say --use-sim-time (use_sim_time:=true)"
)
#: Why followers can be deceived although no agent hears more than f of the scenario's liars.
_FORGERY = "more than f inputs lied, so something is impersonating agents (--keys prevents that)"


def list_findings(
    scenario: Scenario, summary: Summary, on_ros: bool, signed: bool
) -> Iterator[str]:
    """Yield the lines of a run's verdict, the gravest first. A run that went well has one or two.

    `on_ros` is true for a run of ROS nodes, and false for a simulation in memory. `signed` means
    that messages were signed.
    """
    yield from _report_course(scenario, summary)
    yield from _report_harm(scenario, summary)
    yield from _report_tracking(scenario, summary)
    if scenario.rule:
        yield (
            f"The followers ran {scenario.rule.name}, so only the error shows whether liars "
            "misled them: no false values are counted, and nobody is caught lying."
        )
    yield from _report_robots(scenario, summary, on_ros)
    yield from _report_leaders(scenario, summary, on_ros)
    yield from _report_followers(scenario, summary, on_ros)
    if summary.suspects:
        yield from _report_suspects(summary, unproven=on_ros and not signed)
    if summary.kept_from:
        dropped = "; ".join(f"{name} before {when}" for name, when in summary.kept_from.items())
        yield f"Dropped to save room: {dropped}. This verdict still covers the whole run."


def _report_course(scenario: Scenario, summary: Summary) -> Iterator[str]:
    """Yield the verdict's lines on whatever interrupted the run or its recording.

    That is files not written in full, an early end, periods that the monitor did not see, restarts
    of the clock node, and stops.
    """
    for reason in dict.fromkeys(summary.unrecorded.values()):
        files = list_some(name for name, why in summary.unrecorded.items() if why == reason)
        mend = ": make room on the disk" if "space" in reason or "quota" in reason else ""
        yield f"NOT RECORDED in full: {files} ({reason}){mend}."
    if not summary.complete:
        periods = pluralize(summary.periods, "period")
        yield f"Ended early, after {periods}; what was recorded is kept."
    short = scenario.periods - summary.periods - summary.skipped  # with a gap at the very end
    if unseen := max(summary.unobserved, short if summary.complete else 0):
        yield (
            f"The monitor did not see {pluralize(unseen, 'period')}: "
            "what follows is about the others, and nobody is blamed for the gap."
        )
    if summary.restarts:
        times = pluralize(summary.restarts, "time")
        yield f"The periods' numbers started again {times}: the clock node was relaunched."
    if summary.stopped:
        reason = " ".join(summary.stopped.split()).rstrip(".")
        yield f"STOPPED: the swarm was stopped, and still was when the run ended: {reason}."
    if resumed := summary.stops - bool(summary.stopped):
        yield f"The swarm was stopped and resumed {pluralize(resumed, 'time')}."
    if summary.skipped:
        yield f"{pluralize(summary.skipped, 'period')} passed while it was stopped."


def _report_harm(scenario: Scenario, summary: Summary) -> Iterator[str]:
    """Yield the verdict's lines on collisions, false values accepted, and agents left behind."""
    if summary.contacts:
        pairs = list_some(f"{a} with {b}" for a, b in summary.contacts)
        touched = pluralize(len(summary.contacts), "pair")
        yield f"CONTACT: {touched} touched: {pairs}. That is judged {name_basis(summary)}."
    if summary.deceived:
        yield f"CAPTURED: followers accepted a false value {pluralize(summary.deceived, 'time')}."
        found = check(scenario)
        yield f"Why: {_FORGERY if found.f_local else found.problems[0]}."
    spells = sorted(summary.left_behind.items(), key=lambda spell: spell[1])
    back = summary.rejoined
    if lost := list_some(f"{agent} in period {at:,}" for agent, at in spells if agent not in back):
        yield f"LEFT BEHIND: agent {lost}. The swarm waits for nobody."
    returned = (f"{a} in period {at:,} (back in {back[a]:,})" for a, at in spells if a in back)
    if back:
        yield f"Left behind for a while: agent {list_some(returned)}."


def _report_tracking(scenario: Scenario, summary: Summary) -> Iterator[str]:
    """Yield the verdict's line on whether the followers tracked the leaders, if the run began.

    It never reads as a success if robots were in trouble, or a follower is still left behind.
    """
    if summary.final_error is None or (summary.stopped and not summary.periods):
        return
    small = f"at most {scenario.error_bound:.4g}" if scenario.error_bound else "0"
    share = f"{summary.exact_periods} of {pluralize(summary.periods, 'period')}"
    if summary.leaderless and summary.leaderless == summary.periods:
        yield "Not tracking: no honest leader ever had a value, so there was nothing to follow."
    elif summary.converged_period is not None:
        since = f"from period {summary.converged_period} on"
        how = "Tracking within the tolerance" if scenario.error_bound else "Exact tracking"
        if _has_failed_robots(scenario, summary):
            yield f"ROBOTS IN TROUBLE, although they were sent to the right places {since}."
        elif lost := _find_lost(scenario, summary):
            yield f"Not tracking at the end: the reference only came back to {name_all(lost)}."
        else:
            how = "Until the stop" if summary.stopped else how
            scope = " That is about the agents' values, not their robots."
            yield f"{how}: the error is {small} {since}.{scope if summary.robots_judged_by else ''}"
    elif is_on_track(summary.final_error, scenario.error_bound):
        before = f"The error was {small} in {share}"
        yield f"Not tracking at the end: no honest leader had a value. {before}."
    else:
        before = f"was {small} in {share}" if summary.exact_periods else f"never was {small}"
        yield f"Not tracking at the end: the error is {summary.final_error:.6g}, and {before}."


def _find_lost(scenario: Scenario, summary: Summary) -> list[AgentId]:
    """Return the followers that are still left behind at the end, for want of a quorum.

    Their error may be 0 all the same, because a path that loops comes back to them.
    """
    lost = summary.left_behind.keys() - summary.rejoined.keys() if summary.missed else ()
    return [agent for agent in scenario.list_agents(FOLLOWER) if agent in lost]


def _has_failed_robots(scenario: Scenario, summary: Summary) -> bool:
    """Tell whether any robot touched something, had a fault, or strayed from its setpoints."""
    return bool(summary.contacts or summary.robot_faults) or _has_stray_robots(scenario, summary)


def _has_stray_robots(scenario: Scenario, summary: Summary) -> bool:
    """Tell whether the robots failed to keep near their setpoints during a run.

    They failed if their median distance from the setpoints exceeds a robot's radius, or if any one
    of them ended several radii away.
    """
    usual, last = summary.robot_error or 0.0, summary.final_robot_error or 0.0
    return usual > scenario.robots.radius or last > get_stray_limit(scenario)


def _describe_no_contact(scenario: Scenario, on_ros: bool) -> str:
    """Return a phrase that lists what the robots did not touch.

    On ROS it adds a caveat: real robots may have hit things that the scenario does not know of.
    """
    things = "each other"
    if scenario.robots.obstacles:
        things += ", the declared obstacles" if scenario.map else " or the declared obstacles"
    if scenario.map:
        things += " or the map's walls"
    return f"no contact with {things}{' (nothing else is judged)' if on_ros else ''}"


def _report_robots(scenario: Scenario, summary: Summary, on_ros: bool) -> Iterator[str]:
    """Yield the verdict's lines on how well the robots drove.

    They give the robots' distances from each other and from their setpoints, any faults, and the
    likely causes of trouble.
    """
    facts = [_describe_no_contact(scenario, on_ros)] if summary.contacts == [] else []
    if summary.closest_approach is not None:
        facts.append(f"closest approach {summary.closest_approach:.2f} m between centres")
    if summary.robot_error is not None:
        facts.append(f"{summary.robot_error:.3f} m from their setpoints (median)")
    if summary.final_robot_error is not None:
        facts.append(f"the worst {summary.final_robot_error:.3f} m at the end")
    if facts:
        yield f"Robots, {name_basis(summary)}: {'; '.join(facts)}."
    if summary.robots_judged_by == ODOMETRY:
        yield (
            "Odometry drifts, so the robots may truly be far from there: "
            "localise them with robots.pose, or measure them with robots.truth."
        )
    if summary.belief_error is not None:
        yield (
            f"The robots' belief of where they were was off by up to {summary.belief_error:.3f} m, "
            f"and by {summary.final_belief_error:.3f} m at the end."
        )
    causes = list(_find_causes(scenario, summary)) if _has_failed_robots(scenario, summary) else []
    yield from (f"A likely cause: {cause}." for cause in causes)
    if _has_stray_robots(scenario, summary) and not (summary.robot_faults or causes):
        yield (
            "Robots did not keep their places: see that they drive, that they start near their "
            "places, and that `robots` says how fast they are."
        )
    for why in dict.fromkeys(summary.robot_faults.values()):
        agents = [agent for agent, fault in summary.robot_faults.items() if fault == why]
        yield f"{'Each of robots' if agents[1:] else 'Robot'} {list_some(agents)}: {why}."


def _find_causes(scenario: Scenario, summary: Summary) -> Iterator[str]:
    """Yield likely causes, each with its fix, of robots that collided, had faults or strayed."""
    if summary.ignored_sim_time:
        yield IGNORED_SIM_TIME
    if (summary.belief_error or 0.0) > scenario.robots.radius:
        pose = scenario.robots.pose
        mend = f"check what gives robots.pose ({pose})" if pose else "correct it with robots.pose"
        yield f"the robots were wrong about where they were, since odometry drifts: {mend}"
    yield from warn_of_robots(scenario, driven=True)


def _report_leaders(scenario: Scenario, summary: Summary, on_ros: bool) -> Iterator[str]:
    """Yield the verdict's lines on honest leaders that had no value, or that disagreed."""
    if scenario.sensed and not on_ros:
        yield "In memory no target moves or is measured: rehearse with a script that has `noise`."
    if summary.silent_leaders:
        who = name_all(summary.silent_leaders)
        if summary.leaderless:
            who += f", and in {pluralize(summary.leaderless, 'period')} none had one"
        mend = "see their logs, and their `target`" if scenario.sensed else "see their logs"
        yield f"Leaders that were silent for want of a value: {who}: {mend}."
    if summary.discordant:
        differed = f"Leaders differed by up to {summary.leader_spread:.4g}"
        periods, strays = pluralize(summary.discordant, "period"), list_some(summary.stray_leaders)
        if scenario.tolerance is not None:
            yield (
                f"{differed}, more than the tolerance of {scenario.tolerance:g}, in {periods}: "
                f"check the measurements of {strays}, or raise the tolerance."
            )
        else:
            why = "an order reached only some" if scenario.steered else "set `resolution`"
            yield f"{differed} in {periods}, {strays} standing apart: if they are honest, {why}."


def _report_followers(scenario: Scenario, summary: Summary, on_ros: bool) -> Iterator[str]:
    """Yield the verdict's lines on what went wrong with votes and reports, if anything did.

    They count the periods in which a follower had no quorum or had two, name the agents that failed
    to report, and count the messages with a bad signature.
    """
    if summary.missed:
        total = summary.periods * len(scenario.list_agents(FOLLOWER))
        mend = _advise_on_misses(scenario, summary, summary.missed / total, on_ros)
        why = "" if scenario.rule else ", for want of f + 1 equal votes"
        yield f"Missed {summary.missed:,} of the followers' {total:,} updates{why}: {mend}."
    if summary.conflicts:
        yield f"Two values reached a quorum {pluralize(summary.conflicts, 'time')}."
    if summary.absent:
        yield f"Agents that did not report every period: {list_some(summary.absent)}."
    if summary.rejected:
        yield f"Dropped {pluralize(summary.rejected, 'message')} with a bad signature."


def _advise_on_misses(scenario: Scenario, summary: Summary, share: float, on_ros: bool) -> str:
    """Return text on why followers probably had no quorum in some periods, and what to try.

    `share` is the fraction of all the followers' updates that were missed, from 0 to 1.
    """
    mends = [] if scenario.rule or check(scenario) else ["`msrpa check` names a cause"]
    if scenario.links.range and not mends:
        mends.append("robots may have strayed out of range, by more than `msrpa check` allows")
    if summary.silent_leaders:
        mends.append("leaders were silent")
    elif on_ros and scenario.realtime and scenario.rate:
        if summary.absent:
            mends.append("first check that the absent agents run, and that their hosts are found")
        reached = min(scenario.rate, (summary.updates_per_second or scenario.rate) * scenario.eta)
        slower = float(f"{reached * max(1 - share, 0.05) / 2:.2g}")
        mends.append(f"if messages came late, try --rate {slower:g} (rate:={slower:g})")
        if scenario.max_skew and len(scenario.hosts) > 1:
            milliseconds = 1000 * scenario.max_skew
            mends.append(f"the hosts' system times must agree within {milliseconds:.4g} ms")
    return "; ".join(mends) or "an agent died, or hung for longer than `timeouts.step`"


def _report_suspects(summary: Summary, unproven: bool) -> Iterator[str]:
    """Yield the verdict's lines on `summary.suspects`, the agents that are accused of lying.

    If the accusations are `unproven`, for want of signatures, a line names the accusers.
    """
    who = name_all(summary.suspects)
    if summary.deceived:
        yield f"Accused, perhaps wrongly, since the accusers were deceived: {who}."
    elif summary.discordant:
        yield f"Accused, perhaps wrongly, since the leaders differed: {who}."
    else:
        yield f"Caught lying: {who}."
    if unproven and summary.accusers:
        said = list_some(f"agent {a} (by {list_some(by, 6)})" for a, by in summary.accusers.items())
        yield f"Without signing keys this is the accusers' word alone. Accused: {said}."
