"""The lines of a run's verdict, the gravest first. A run that went well has one or two."""

from collections.abc import Iterator

from msrpa_ros.checks.guarantee import check
from msrpa_ros.checks.places import robot_warnings
from msrpa_ros.errors import list_some, name_all, pluralize
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.scenario.model import FOLLOWER, Scenario
from msrpa_ros.scoring.robot_score import ODOMETRY, astray, by_basis
from msrpa_ros.scoring.score import Summary, on_track

IGNORED_SIM_TIME = (
    "a simulator publishes /clock, but this run keeps to real time: "
    "say --use-sim-time (use_sim_time:=true)"
)


def findings(scenario: Scenario, summary: Summary, on_ros: bool, signed: bool) -> Iterator[str]:
    yield from _record(scenario, summary)
    yield from _stops(summary)
    if summary.contacts:
        pairs = list_some(f"{a} with {b}" for a, b in summary.contacts)
        touched = pluralize(len(summary.contacts), "pair")
        yield f"CONTACT: {touched} touched: {pairs}. That is judged {by_basis(summary)}."
    yield from _capture(scenario, summary)
    yield from _stragglers(summary)
    yield from _tracking(scenario, summary)
    if scenario.rule:
        yield (
            f"The followers ran {scenario.rule.name}, so only the error shows whether liars "
            "misled them: no false values are counted, and nobody is caught lying."
        )
    yield from _robots(scenario, summary, on_ros)
    yield from _leaders(scenario, summary, on_ros)
    yield from _followers(scenario, summary, on_ros)
    yield from _suspects(summary, unproven=on_ros and not signed)
    if summary.kept_from:
        dropped = "; ".join(f"{name} before {when}" for name, when in summary.kept_from.items())
        yield f"Dropped to save room: {dropped}. This verdict still covers the whole run."


def _record(scenario: Scenario, summary: Summary) -> Iterator[str]:
    for reason in dict.fromkeys(summary.unrecorded.values()):
        files = list_some(name for name, why in summary.unrecorded.items() if why == reason)
        mend = ": make room on the disk" if "space" in reason or "quota" in reason else ""
        yield f"NOT RECORDED in full: {files} ({reason}){mend}."
    if not summary.complete:
        yield f"Ended early, after {pluralize(summary.periods, 'period')}; what was recorded is kept."
    short = scenario.periods - summary.periods - summary.skipped  # with a gap at the very end
    if unseen := max(summary.unobserved, short if summary.complete else 0):
        yield (
            f"The monitor did not see {pluralize(unseen, 'period')}: "
            "what follows is about the others, and nobody is blamed for the gap."
        )
    if summary.restarts:
        times = pluralize(summary.restarts, "time")
        yield f"The periods' numbers started again {times}: the clock node was relaunched."


def _stops(summary: Summary) -> Iterator[str]:
    if summary.stopped:
        reason = " ".join(summary.stopped.split()).rstrip(".")
        yield f"STOPPED: the swarm was stopped, and still was when the run ended: {reason}."
    if resumed := summary.stops - bool(summary.stopped):
        yield f"The swarm was stopped and resumed {pluralize(resumed, 'time')}."
    if summary.skipped:
        yield f"{pluralize(summary.skipped, 'period')} passed while it was stopped."


def _capture(scenario: Scenario, summary: Summary) -> Iterator[str]:
    if summary.deceived:
        found = check(scenario)
        why = (
            "more than f inputs lied, so something is impersonating agents (--keys prevents that)"
            if found.f_local
            else found.problems[0]
        )
        yield f"CAPTURED: followers accepted a false value {pluralize(summary.deceived, 'time')}."
        yield f"Why: {why}."


def _stragglers(summary: Summary) -> Iterator[str]:
    spells = sorted(summary.left_behind.items(), key=lambda spell: spell[1])
    back = summary.rejoined
    if lost := list_some(f"{agent} in period {at:,}" for agent, at in spells if agent not in back):
        yield f"LEFT BEHIND: agent {lost}. The swarm waits for nobody."
    returned = (f"{a} in period {at:,} (back in {back[a]:,})" for a, at in spells if a in back)
    if back:
        yield f"Left behind for a while: agent {list_some(returned)}."


def _tracking(scenario: Scenario, summary: Summary) -> Iterator[str]:
    if summary.final_error is None or (summary.stopped and not summary.periods):
        return
    small = f"at most {scenario.error_bound:.4g}" if scenario.error_bound else "0"
    share = f"{summary.exact_periods} of {pluralize(summary.periods, 'period')}"
    if summary.leaderless and summary.leaderless == summary.periods:
        yield "Not tracking: no honest leader ever had a value, so there was nothing to follow."
    elif summary.converged_period is not None:
        since = f"from period {summary.converged_period} on"
        how = "Tracking within the tolerance" if scenario.error_bound else "Exact tracking"
        if _robots_failed(scenario, summary):
            yield f"ROBOTS IN TROUBLE, although they were sent to the right places {since}."
        elif lost := _without_quorum(scenario, summary):
            yield f"Not tracking at the end: the reference only came back to {name_all(lost)}."
        else:
            how = "Until the stop" if summary.stopped else how
            scope = " That is about the agents' values, not their robots."
            yield f"{how}: the error is {small} {since}.{scope if summary.robots_judged_by else ''}"
    elif on_track(summary.final_error, scenario.error_bound):
        yield (
            "Not tracking at the end: no honest leader had a value. "
            f"The error was {small} in {share}."
        )
    else:
        before = f"was {small} in {share}" if summary.exact_periods else f"never was {small}"
        yield f"Not tracking at the end: the error is {summary.final_error:.6g}, and {before}."


def _without_quorum(scenario: Scenario, summary: Summary) -> list[AgentId]:
    """Return the followers that are still left behind. A path that loops may come back to them."""
    lost = summary.left_behind.keys() - summary.rejoined.keys() if summary.missed else ()
    return [agent for agent in scenario.having(FOLLOWER) if agent in lost]


def _robots_failed(scenario: Scenario, summary: Summary) -> bool:
    return bool(summary.contacts or summary.robot_faults) or _robots_strayed(scenario, summary)


def _robots_strayed(scenario: Scenario, summary: Summary) -> bool:
    """Tell whether most setpoints lay outside the robots' bodies, or one robot ended far off."""
    usual, last = summary.robot_error or 0.0, summary.final_robot_error or 0.0
    return usual > scenario.robots.radius or last > astray(scenario)


def _no_contact(scenario: Scenario, on_ros: bool) -> str:
    """Say what was judged. Real robots may have hit things that the scenario does not know of."""
    things = ["each other"]
    things += ["the declared obstacles"] if scenario.robots.obstacles else []
    things += ["the map's walls"] if scenario.map else []
    judged = " or ".join(filter(None, [", ".join(things[:-1]), things[-1]]))
    return f"no contact with {judged}{' (nothing else is judged)' if on_ros else ''}"


def _robots(scenario: Scenario, summary: Summary, on_ros: bool) -> Iterator[str]:
    facts = []
    if summary.contacts == []:
        facts.append(_no_contact(scenario, on_ros))
    if summary.closest_approach is not None:
        facts.append(f"closest approach {summary.closest_approach:.2f} m between centres")
    if summary.robot_error is not None:
        facts.append(f"{summary.robot_error:.3f} m from their setpoints (median)")
    if summary.final_robot_error is not None:
        facts.append(f"the worst {summary.final_robot_error:.3f} m at the end")
    if facts:
        yield f"Robots, {by_basis(summary)}: {'; '.join(facts)}."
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
    causes = list(_causes(scenario, summary)) if _robots_failed(scenario, summary) else []
    yield from (f"A likely cause: {cause}." for cause in causes)
    if _robots_strayed(scenario, summary) and not (summary.robot_faults or causes):
        yield (
            "Robots did not keep their places: see that they drive, that they start near their "
            "places, and that `robots` says how fast they are."
        )
    alike: dict[str, list[AgentId]] = {}
    for agent, why in summary.robot_faults.items():
        alike.setdefault(why, []).append(agent)
    for why, agents in alike.items():
        yield f"{'Each of robots' if agents[1:] else 'Robot'} {list_some(agents)}: {why}."


def _causes(scenario: Scenario, summary: Summary) -> Iterator[str]:
    """Yield the likely causes of the robots' trouble, each with its fix."""
    if summary.ignored_sim_time:
        yield IGNORED_SIM_TIME
    if (summary.belief_error or 0.0) > scenario.robots.radius:
        pose = scenario.robots.pose
        mend = f"check what gives robots.pose ({pose})" if pose else "correct it with robots.pose"
        yield f"the robots were wrong about where they were, since odometry drifts: {mend}"
    yield from robot_warnings(scenario, driven=True)


def _leaders(scenario: Scenario, summary: Summary, on_ros: bool) -> Iterator[str]:
    if scenario.sensed and not on_ros:
        yield "In memory no target moves or is measured: rehearse with a script that has `noise`."
    if summary.silent_leaders:
        nobody = f", and in {pluralize(summary.leaderless, 'period')} none had one"
        mend = "see their logs, and their `target`" if scenario.sensed else "see their logs"
        yield (
            f"Leaders that were silent for want of a value: {name_all(summary.silent_leaders)}"
            f"{nobody if summary.leaderless else ''}: {mend}."
        )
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


def _followers(scenario: Scenario, summary: Summary, on_ros: bool) -> Iterator[str]:
    if summary.missed:
        total = summary.periods * len(scenario.having(FOLLOWER))
        mend = _against_misses(scenario, summary, summary.missed / total, on_ros)
        why = "" if scenario.rule else ", for want of f + 1 equal votes"
        yield f"Missed {summary.missed:,} of the followers' {total:,} updates{why}: {mend}."
    if summary.conflicts:
        yield f"Two values reached a quorum {pluralize(summary.conflicts, 'time')}."
    if summary.absent:
        yield f"Agents that did not report every period: {list_some(summary.absent)}."
    if summary.rejected:
        yield f"Dropped {pluralize(summary.rejected, 'message')} with a bad signature."


def _against_misses(scenario: Scenario, summary: Summary, share: float, on_ros: bool) -> str:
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
            mends.append(
                f"the hosts' system times must agree within {1000 * scenario.max_skew:.4g} ms"
            )
    return "; ".join(mends) or "an agent died, or hung for longer than `timeouts.step`"


def _suspects(summary: Summary, unproven: bool) -> Iterator[str]:
    if not summary.suspects:
        return
    who = name_all(summary.suspects)
    if summary.deceived:
        yield f"Accused, perhaps wrongly, since the accusers were deceived: {who}."
    elif summary.discordant:
        yield f"Accused, perhaps wrongly, since the leaders differed: {who}."
    else:
        yield f"Caught lying: {who}."
    if unproven and summary.accusers:
        charges = (f"agent {a} (by {list_some(by, 6)})" for a, by in summary.accusers.items())
        yield f"Without signing keys this is the accusers' word alone. Accused: {list_some(charges)}."
