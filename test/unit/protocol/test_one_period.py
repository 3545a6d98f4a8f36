"""The period that docs/protocol.md draws goes as the page says."""

import runpy

import pytest

from msrpa_ros import check, load_scenario, simulate
from support.isolation import ROOT

EXAMPLE = runpy.run_path(str(ROOT / "examples/one_period.py"))
SCENARIO, EDGES, play, tally = (EXAMPLE[name] for name in ("SCENARIO", "EDGES", "play", "tally"))
PAGE = " ".join((ROOT / "docs/protocol.md").read_text().split())


def without(*edges, **settings):
    graph = {"kind": "edges", "edges": [edge for edge in EDGES if edge not in edges]}
    return load_scenario(SCENARIO, graph=graph, eta=SCENARIO.eta, **settings)


def test_three_layers_take_four_steps():
    assert "three layers, so four steps suffice, where the paper asks for five" in PAGE
    found = check(SCENARIO)
    assert found.guaranteed and found.layers == [["A", "B"], ["C"], ["D"]]
    assert (len(play(SCENARIO)), found.safe_eta, found.paper_eta) == (4, 4, 5)


@pytest.mark.parametrize(
    ("follower", "tallies", "values"),
    [
        ("A", ["5, 5 against 9"] * 3, [5, 5, 5]),
        ("B", ["5, 5 against 9"] * 3, [5, 5, 5]),
        ("C", ["5 against 9", "5, 5 against 9", "5, 5 against 9"], [None, 5, 5]),
        ("D", ["9", "5 against 9", "5, 5 against 9"], [None, None, 5]),
    ],
)
def test_a_follower_waits_for_its_second_equal_vote(follower, tallies, values):
    voting = play(SCENARIO)[:-1]
    assert [tally(step, follower) for step in voting] == tallies
    assert [step.values.get(follower) for step in voting] == values


def test_a_settles_what_c_cannot_tell():
    assert "In step 1, C has 5 from L1 against 9 from L2" in PAGE
    assert "A's vote settles that in step 2" in PAGE
    first, second, *_ = play(SCENARIO)
    assert first.sent == {"L1": 5, "L2": 9, "L3": 5}
    assert second.sent == first.sent | {"A": 5, "B": 5}


def test_all_move_when_the_period_ends_and_as_in_the_simulator():
    *voting, last = play(SCENARIO)
    assert {position for step in voting for position in step.positions.values()} == {0}
    assert last.positions == dict.fromkeys(SCENARIO.agents, 5) | {"L2": 9}
    assert simulate(SCENARIO).states[1] == {name: (x,) for name, x in last.positions.items()}


def test_with_only_2f_in_neighbours_c_is_never_fooled_and_never_moves():
    assert "Without the link from A, C would wait for ever" in PAGE
    scenario = without(("A", "C"), periods=5)
    run = simulate(scenario)
    assert not check(scenario).guaranteed and not run.summary.deceived
    assert {states["C"] for states in run.states} == {(0,)}


def test_with_only_2f_leaders_no_follower_moves():
    scenario = without(("L3", "A"), ("L3", "B"), leaders=["L1", "L2"])
    assert play(scenario)[-1].positions == dict.fromkeys("ABCD", 0) | {"L1": 5, "L2": 9}
