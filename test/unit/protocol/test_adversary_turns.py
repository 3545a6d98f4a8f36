"""What an adversary is shown in its `Turn`: its name, its listeners, and what it has heard."""

import random

import pytest

from msrpa_ros import Adversary, Turn, make_scenario, simulate
from support.cluster import Cluster
from support.faults import TIMINGS, small_swarm


def watching(turns, both_faces=False):
    class Watcher(Adversary):
        two_faced = both_faces

        def claims(self, turn):
            turns.append(turn)
            return super().claims(turn)

    return Watcher


@pytest.mark.parametrize("leaders", [["base"], ["base", "spy"]], ids=["follower", "leader"])
def test_it_knows_its_name_its_listeners_and_what_it_has_heard(leaders):
    turns = []
    edges = [["base", "spy"], ["base", 7], [7, "spy"], ["spy", 7], ["spy", "rover 1"]]
    keys = {"leaders": leaders, "f": 0, "eta": 3, "periods": 2, "reference": lambda period: period}
    graph, liar = {"kind": "edges", "edges": edges}, watching(turns, both_faces=True)
    simulate(make_scenario(graph=graph, **keys, adversaries={"spy": liar}))
    assert {(t.name, t.listener, t.listener_name) for t in turns} == {
        ("spy", 0, 7),
        ("spy", 1, "rover 1"),
    }
    one, two = (1.0,), (2.0,)
    assert [turn.heard for turn in turns[::2]] == [
        {},
        {"base": one},
        {"base": one, 7: one},
        {"base": one, 7: one},
        {"base": two, 7: one},
        {"base": two, 7: two},
    ]


@pytest.mark.parametrize("timing", TIMINGS)
@pytest.mark.parametrize("liar", [1, 4], ids=["leader", "follower"])
def test_it_hears_all_its_neighbours_in_every_timing(timing, liar):
    turns = []
    cluster = Cluster(small_swarm(timing=timing, adversaries={liar: watching(turns)}))
    cluster.reach(8)
    last = turns[-1]
    assert (last.name, last.listener_name) == (liar, None)
    assert set(last.heard) == set(range(1, 7)) - {liar}
    assert all(value >= last.period - 2 for (value,) in last.heard.values())


def test_a_turn_can_still_be_made_from_its_first_seven_fields():
    turn = Turn(1, 0, 0, (2.0,), (0.0,), (0.0,), random.Random(0))
    assert list(Adversary().claims(turn)) == [(1, (2.0,))] and turn.heard == {}
