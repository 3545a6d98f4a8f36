"""The summary and the verdict of runs that a simulation never gives, from the agents' reports."""

from dataclasses import replace
from pathlib import Path

import pytest

from msrpa_ros import Summary, load_scenario, make_scenario, simulate
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.scoring.score import Scorer
from msrpa_ros.scoring.terminal import format_verdict

SWARM = {"graph": {"kind": "complete", "n": 6}, "leaders": [1, 2, 3, 4], "f": 1, "periods": 0}
SENSING = make_scenario(**SWARM, reference={"kind": "topic", "start": 0, "tolerance": 0.3})
SILENT, ABSENT = None, "absent"
GOOD = [0.1, 0.2, 0.3, 0.4, 0.2, 0.3]


def scored(*periods, numbers=None, lies=None, scenario=SENSING):
    """Score periods, each given as the values of the four leaders and the two followers."""
    scorer, states = Scorer(scenario), dict.fromkeys(SENSING.agents, (0.0,))
    scorer.score(0, {agent: Outcome(state) for agent, state in states.items()})
    for number, values in zip(numbers or range(1, len(periods) + 1), periods, strict=True):
        reports = {}
        for agent, value in enumerate(values, start=1):
            if value != ABSENT:
                accepted = None if value is SILENT else (value,)
                states[agent] = accepted or states[agent]
                reports[agent] = Outcome(states[agent], accepted, (lies or {}).get(agent, {}))
        scorer.score(number, reports)
    return replace(scorer.summary, complete=True)


def said(summary, scenario=SENSING, **how):
    return format_verdict(scenario, summary, Path("out"), on_ros=True, **how)


def has_line(text, *words):
    """Tell whether one line of `text` has all of `words`."""
    return any(all(word in line for word in words) for line in text.splitlines())


def test_within_the_tolerance_is_not_called_exact():
    summary = scored(GOOD, [1.0] * 6)
    assert (summary.converged_period, summary.exact_periods, summary.discordant) == (0, 2, 0)
    line, results = said(summary).splitlines()
    assert line.startswith("Tracking within the tolerance") and results == "Results: out"
    assert "at most 0.3" in line and "period 0" in line


def test_the_rate_is_not_the_first_suspect_when_agents_were_not_heard():
    scenario = make_scenario(
        **SWARM, reference=SENSING.resolved["reference"], timing="realtime", rate=8
    )
    late, unheard = (scored([*GOOD[:5], last], scenario=scenario) for last in (SILENT, ABSENT))
    assert "--rate" in said(late, scenario) and "absent" not in said(late, scenario)
    advice = said(unheard, scenario).partition("equal votes: ")[2].split("; ")
    assert "absent agents" in advice[0] and "--rate" in advice[1]


def test_a_follower_that_is_left_behind_is_not_tracking():
    summary = scored(GOOD, [0.7] * 5 + [SILENT])
    assert (summary.converged_period, summary.exact_periods, summary.missed) == (None, 1, 1)
    text = said(summary)
    assert "Not tracking" in text and "is 0.4" in text and "0.3 in 1 of 2" in text


def test_a_silent_leaders_old_state_is_no_truth():
    summary = scored(GOOD, [SILENT, 5.0, 5.1, 5.2, 5.1, 5.1])
    assert (summary.converged_period, summary.silent_leaders, summary.discordant) == (0, [1], 0)
    assert has_line(said(summary), "silent", "agent 1:")


@pytest.mark.parametrize("leaders", [SILENT, ABSENT])
@pytest.mark.parametrize("before", [[], [[0.0] * 6]], ids=["never", "no longer"])
def test_standing_still_without_a_leaders_value_is_not_tracking(leaders, before):
    summary = scored(*before, [leaders] * 4 + [SILENT] * 2)
    assert (summary.final_error, summary.converged_period, summary.leaderless) == (0, None, 1)
    assert summary.exact_periods == len(before) and not summary.deceived
    assert said(summary).startswith("Not tracking") and "no honest leader" in said(summary)


@pytest.mark.parametrize(
    ("values", "deceived"),
    [
        ([0.1, 0.2, 0.3, 0.4, 0.1, 0.4], 0),
        ([0.1, 0.2, 0.3, 0.4, 0.09, 0.41], 2),
        ([ABSENT, 0.2, 0.3, 0.4, 0.1, 0.71], 1),
        ([SILENT] * 4 + [0.0, SILENT], 1),
        ([SILENT] * 3 + [ABSENT, 0.0, 9.0], 0),
    ],
)
def test_a_value_is_false_if_no_honest_leaders_box_can_have_held_it(values, deceived):
    summary = scored(values)
    assert summary.deceived == deceived and ("CAPTURED" in said(summary)) == bool(deceived)


@pytest.mark.parametrize(
    ("leaders", "strays"), [([0.1, 0.2, 0.2, 0.9], [4]), ([0.1, 0.1, 0.9, 0.9], [1, 2, 3, 4])]
)
def test_leaders_that_differ_by_more_than_the_tolerance_are_named(leaders, strays):
    summary = scored(GOOD, [*leaders, 0.2, 0.2], lies={5: {4: (0.9,)}})
    assert (summary.discordant, summary.stray_leaders, summary.deceived) == (1, strays, 0)
    assert has_line(said(summary), "up to 0.8", "tolerance of 0.3", "1 period")
    assert has_line(said(summary), "perhaps wrongly", "leaders differed", "agent 4.")


def test_leaders_that_follow_different_orders_are_named():
    goal = {"kind": "goal", "start": 0}
    steered = make_scenario(**SWARM, timing="clockless", reference=goal)
    summary = scored([0.0, 0.1, 0.1, 0.1, 0.1, 0.1], scenario=steered)
    assert (summary.converged_period, summary.deceived) == (None, 0)
    assert has_line(said(summary, steered), " 1 standing apart", "an order")


def test_without_keys_the_verdict_says_who_accuses_whom():
    summary = scored(GOOD, GOOD, lies={5: {1: (9.0,), 6: ()}, 6: {1: (9.0,)}})
    assert summary.accusers == {1: [5, 6], 6: [5]}
    assert has_line(said(summary), "Accused", "agent 1 (by 5, 6)", "agent 6 (by 5)")
    assert "Accused" not in said(summary, signed=True)


def test_periods_that_the_monitor_missed_blame_nobody():
    summary = scored(*[GOOD] * 5, numbers=[1, 12, 13, 2, 3])
    assert (summary.unobserved, summary.restarts, summary.converged_period) == (10, 1, 2)
    assert (summary.missed, summary.absent) == (0, [])
    assert "did not see 10 periods" in said(summary) and "started again 1 time" in said(summary)
    assert "did not see 7 periods" in said(scored(GOOD), replace(SENSING, periods=8))


@pytest.mark.parametrize(
    ("facts", "words"),
    [
        ({"contacts": [(6, "obstacle 1")]}, ["CONTACT", "1 pair", "6 with obstacle 1"]),
        ({"robot_faults": {6: "held for 9 s", 7: "held for 9 s"}}, ["robots 6, 7", "held for 9 s"]),
        ({"final_robot_error": 46.0}, ["not keep their places"]),
        ({"robot_error": 0.2}, ["not keep their places"]),
        ({"final_robot_error": 9.0, "left_behind": {6: 20}, "missed": 1}, ["ROBOTS IN TROUBLE"]),
    ],
)
def test_robots_in_trouble_keep_a_verdict_from_reading_as_all_well(facts, words):
    scenario = load_scenario("formation", periods=30)
    well = replace(simulate(scenario).summary, contacts=[], closest_approach=0.5, robot_error=0.01)
    assert "Exact tracking" in said(well, scenario) and "no contact" in said(well, scenario)
    text = said(replace(well, **facts), scenario)
    assert has_line(text, *words) and "Exact tracking" not in text


def test_what_was_not_recorded_comes_first_even_if_no_period_was_scored():
    full = dict.fromkeys(["trace.csv", "bag"], "No space left on device")
    first = said(Summary(unrecorded=full)).splitlines()[0]
    assert first.startswith("NOT RECORDED")
    assert has_line(first, "trace.csv, bag", "No space left on device", "make room")
