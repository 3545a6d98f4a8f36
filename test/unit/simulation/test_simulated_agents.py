"""`simulate` without robots: the paper's results, adversaries, loss and outages."""

import math
from itertools import pairwise

import pytest

from msrpa_ros import Adversary, Claim, RunError, check, load_scenario, simulate
from msrpa_ros.protocol.adversaries import BUILT_IN
from msrpa_ros.share import find_bundled_scenarios
from support.isolation import ROOT


def test_the_papers_first_simulation_is_exact_from_period_1():
    run = simulate(load_scenario("paper_unbounded"))
    assert run.errors[0] > 0 and set(run.errors[1:]) == {0.0}
    assert run.states[7][9] == (10 * math.sin(7 * 0.3183098861837907),)


def test_the_papers_second_simulation_converges_within_theorem_2():
    scenario = load_scenario("paper_bounded")
    run = simulate(scenario)
    assert all(after <= before for before, after in pairwise(run.errors))
    assert 1 < run.summary.converged_period <= math.ceil(run.errors[0] / 6.93)
    assert check(scenario).reference_speed == pytest.approx(10.1 - 6.93, abs=0.005)


def test_three_colluding_leaders_capture_every_follower():
    run = simulate(load_scenario("overwhelmed"))
    assert {run.states[1][agent] for agent in range(6, 15)} == {(40.0,)}
    assert run.summary.deceived == 9 * 40 and run.summary.converged_period is None


@pytest.mark.parametrize(
    "name", sorted(set(find_bundled_scenarios()) - {"overwhelmed", "realtime"})
)
def test_bundled_scenarios_are_inside_the_guarantee(name):
    assert check(load_scenario(name)).guaranteed


@pytest.mark.parametrize("name", ["paper_bounded", "formation", "formation_3d"])
@pytest.mark.parametrize("kind", BUILT_IN)
def test_no_adversary_changes_an_honest_state(name, kind):
    clean = simulate(load_scenario(name, periods=20, adversaries="none"))
    run = simulate(load_scenario(name, periods=20, adversaries=f"2:{kind},9:{kind}"))
    for ours, theirs in zip(run.states, clean.states, strict=True):
        assert {**ours, 2: None, 9: None} == {**theirs, 2: None, 9: None}
    assert run.summary.suspects == ([] if kind == "silent" else [2, 9])


def test_what_the_adversaries_send():
    def liar(kind):
        return load_scenario("paper_unbounded", adversaries={1: kind}).make_agent(1)

    two_faced = liar("equivocate")
    assert len({two_faced.speak(0, listener)[0] for listener in range(10)}) == 10
    assert len(liar({"kind": "flood", "count": 7}).speak(0)) == 7
    replay, truth = liar({"kind": "replay", "delay": 2}), load_scenario("paper_unbounded").reference
    for _ in range(4):
        replay.update()
    assert replay.speak(0) == [(5, truth(3))]
    nonsense = [liar("malformed").speak(step)[0] for step in range(5)]
    assert math.isnan(nonsense[0].value[0]) and len(nonsense[1].value) == 2
    assert {claim.period for claim in nonsense} == {0, 1, 1001}
    wanderer = liar("random")
    assert len({wanderer.update().state for _ in range(5)}) == 5


def test_the_example_class_is_exposed():
    nudge = {"kind": "python", "class": f"{ROOT}/examples/nudge.py:Nudge", "by": 1e-9}
    summary = simulate(load_scenario("paper_unbounded", adversaries={11: nudge})).summary
    assert (summary.converged_period, summary.suspects) == (1, [11])


def test_a_users_failing_class_is_one_line_and_the_trace_is_kept(out):
    class Broken(Adversary):
        def claims(self, turn):
            yield Claim(turn.period, [1 / (3 - turn.period)])

    with pytest.raises(RunError, match=r"Broken.*ZeroDivisionError.*test_simulated_agents.py:\d+"):
        simulate(load_scenario("paper_unbounded", adversaries={1: Broken}), out)
    assert len((out / "trace.csv").read_text().splitlines()) == 1 + 3 * 14


def test_realtime_crosses_all_layers_in_one_step():
    assert simulate(load_scenario("paper_unbounded", timing="realtime", eta=1)).summary.missed == 0
    assert simulate(load_scenario("paper_unbounded", eta=1)).summary.missed == 9 * 40


def test_loss_is_seeded_costs_periods_and_never_deceives():
    def run(seed):
        return simulate(load_scenario("paper_unbounded", eta=4, seed=seed, links={"loss": 0.4}))

    assert run(1).errors == run(1).errors != run(2).errors
    assert run(1).summary.missed > 0 and run(1).summary.deceived == 0
    links = load_scenario("paper_unbounded", links={"loss": 0.2}).links
    assert 7800 < sum(links.delivers("a", "b", 1, step) for step in range(10_000)) < 8200


def test_a_follower_that_is_cut_off_holds_and_catches_up():
    run = simulate(load_scenario("realtime"))
    assert {run.states[period][9] for period in range(14, 23)} == {run.states[14][1]}
    assert (run.summary.missed, run.summary.converged_period) == (8, 24)


def test_an_edge_outage_cuts_one_direction_for_its_periods():
    chain = {"kind": "edges", "edges": [[1, 2], [2, 3]], "directed": False}
    keys = {"graph": chain, "leaders": [1], "f": 0, "adversaries": "none"}
    for edge, missed in (([2, 3], 3), ([3, 2], 0)):
        links = {"outages": [{"edge": edge, "from": 2, "to": 4}]}
        run = simulate(load_scenario("paper_unbounded", **keys, links=links))
        assert run.summary.missed == missed
