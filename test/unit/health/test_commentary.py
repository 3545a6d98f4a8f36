"""The monitor's sentence about the swarm's state, and its lines about false votes."""

import re

import pytest

from msrpa_ros import load_scenario
from msrpa_ros.health.commentary import BAD, GOOD, NEUTRAL, Commentary
from msrpa_ros.health.robot_tracker import BLOCKED, FAULT, HOLDING, SILENT, Trouble
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.scoring.score import Scorer
from msrpa_ros.simulation import agents

HERE, THERE = (0.0, 0.0), (3.0, 2.0)
FINE = Outcome(HERE, HERE)
HEARD_A_LIE = Outcome(HERE, HERE, {2: THERE})
DECEIVED = Outcome(THERE, THERE, {1: HERE, 3: HERE})
TOLERANT = {"reference": {"kind": "topic", "start": HERE, "tolerance": 0.1}}


def said(reports=(), troubles=(), errors=(), number=1, lost=False, done=False, keys=(), **summary):
    """Comment on `steering`, where 1, 2 and 3 lead and 2 lies. A report of None is missing."""
    scenario = load_scenario("steering", **dict(keys))
    reports = dict.fromkeys(scenario.agents, FINE) | dict(reports)
    reports = {agent: report for agent, report in reports.items() if report}
    scorer = Scorer(scenario)
    commentary = Commentary(scenario, scorer.summary, dict(errors))
    commentary.update(scorer.score(number, reports), reports)
    vars(scorer.summary).update(summary)
    return commentary.describe(dict(troubles), lost, done)


def simulated(name, **keys):
    """Return the commentary on the tenth period of a bundled scenario."""
    scenario = load_scenario(name, periods=10, **keys)
    scorer = Scorer(scenario)
    commentary = Commentary(scenario, scorer.summary, {})
    for number, reports in enumerate(agents.run_agents(scenario)):
        commentary.update(scorer.score(number, reports), reports)
    return commentary.describe({}, False, False)


def test_a_sound_run_says_why_the_liar_is_ignored():
    facts = simulated("steering")
    assert facts.keys() == {"swarm", "tone", "votes"} and facts["tone"] == GOOD
    assert all(part in facts["swarm"] for part in ("6 followers", "exactly", "agent 2 is lying"))
    caught, sent = facts["votes"].splitlines()
    assert "Caught" in caught and "agent 2" in caught
    assert all(part in sent for part in ("Agent 2", "(3, 2)", "4, 5, 8 and 9", "at least 2 to 1"))


@pytest.mark.parametrize(
    ("state", "tone", "words"),
    [
        ({}, GOOD, "6 followers are exactly on course."),
        ({"number": 0}, NEUTRAL, "is starting"),
        ({"stopped": "lunch."}, BAD, "stopped: lunch."),
        ({"lost": True}, BAD, "clock node is dead"),
        ({"reports": {5: None}}, BAD, "Agent 5 has not reported"),
        ({"reports": {1: None, 3: None}}, BAD, "Agents 1 and 3 have not reported"),
        ({"reports": {2: None}}, GOOD, "exactly on course"),
        ({"reports": {1: Outcome(HERE)}}, BAD, "Leader 1 has no value"),
        ({"reports": {1: Outcome(THERE, THERE)}}, BAD, "leaders disagree"),
        ({"reports": {5: Outcome(HERE)}}, BAD, "Follower 5 heard too few votes"),
        ({"reports": {5: FINE._replace(conflict=True)}}, BAD, "two different values"),
        ({"reports": {5: DECEIVED}}, BAD, "Follower 5 has been deceived"),
        ({"reports": {5: Outcome((0.0, 1.5), HERE)}}, NEUTRAL, "where to go, but are still up to"),
        ({"troubles": {5: [Trouble(HOLDING, "")]}}, BAD, "Robot 5 is standing still"),
        ({"troubles": {5: [Trouble(HOLDING, "", True)]}}, NEUTRAL, "standing still"),
        ({"troubles": {5: [Trouble(HOLDING, "")]}, "done": True}, GOOD, "exactly on course"),
        ({"troubles": {5: [Trouble(FAULT, "")]}}, BAD, "Robot 5 has a fault"),
        ({"troubles": {a: [Trouble(SILENT, "")] for a in (4, 5)}}, BAD, "4 and 5 do not report"),
        ({"troubles": {5: [Trouble(BLOCKED, "")]}}, NEUTRAL, "in its way"),
        ({"troubles": {2: [Trouble(BLOCKED, "")]}}, GOOD, "exactly on course"),
        ({"errors": {5: 0.6}}, NEUTRAL, "Robot 5 is more than 0.5 m"),
        (
            {"troubles": {5: [Trouble(BLOCKED, "")]}, "contacts": [(4, "wall")]},
            BAD,
            "Robot 4 has touched",
        ),
        ({"keys": TOLERANT}, GOOD, "on course to within 0.141 m."),
        ({"keys": {"rule": "average"}}, NEUTRAL, "in place of MS-RPA, and are exactly on course"),
    ],
)
def test_the_sentence_says_all_is_well_only_when_it_is(state, tone, words):
    facts = said(**state)
    assert facts["tone"] == tone and words in facts["swarm"]


@pytest.mark.parametrize(
    ("reports", "keys", "words"),
    [
        ({5: Outcome(HERE, HERE, {2: ()})}, {}, "a malformed value to agent 5. Such a vote does"),
        (
            {4: HEARD_A_LIE, 5: Outcome(HERE, HERE, {2: (1.0, 1.0)})},
            {},
            "Each was outvoted by at least",
        ),
        ({5: Outcome(HERE, HERE, {2: THERE, 4: THERE})}, {}, "the true one came first"),
        ({5: Outcome(HERE, HERE, {2: THERE, 4: THERE})}, {"f": 2}, "by at least 3 to 2."),
        ({5: HEARD_A_LIE}, TOLERANT, "than the tolerance."),
    ],
)
def test_no_count_is_given_that_the_reports_do_not_prove(reports, keys, words):
    votes = said(reports, keys=keys)["votes"]
    assert words in votes and ("at least" in votes) == ("at least" in words)


def test_the_deceived_catch_nobody_and_are_not_caught():
    facts = simulated("overwhelmed")
    assert facts["tone"] == BAD and "accepted 40," in facts["votes"]
    assert "Caught" not in facts["votes"] and "outvoted" not in facts["votes"]

    votes = said({4: DECEIVED, 5: Outcome(HERE, HERE, {4: THERE}), 8: HEARD_A_LIE})["votes"]
    assert "lying: agent 2." in votes and re.search(r"Agent 4 .*\(3, 2\).* agent 5\.", votes)


def test_the_votes_of_a_large_swarm_take_a_few_lines():
    keys = {"graph": {"kind": "complete", "n": 60}, "leaders": list(range(1, 22)), "f": 10}
    facts = simulated("paper_bounded", **keys, adversaries=dict.fromkeys(range(1, 11), "random"))
    assert len(facts["votes"].splitlines()) == 5 and len(facts["votes"]) < 500
