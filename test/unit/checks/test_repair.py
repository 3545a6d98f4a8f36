"""`suggest_edges` finds few and short edges, with which the `repaired` scenario passes `check`."""

import random

import pytest

from msrpa_ros import InputError, check, make_scenario, repaired, suggest_edges
from support import graphs


def test_a_repaired_scenario_passes_with_nearly_the_fewest_edges():
    rng, suggested, fewest = random.Random(1), 0, 0
    for _ in range(300):
        graph = graphs.random_broken_graph(rng)
        scenario = graphs.scenario_of(*graph, eta=1)
        edges, least = suggest_edges(scenario), graphs.fewest_edges(*graph)
        assert check(repaired(scenario, edges)).guaranteed
        assert len(edges) >= least and bool(edges) == bool(least)
        suggested, fewest = suggested + len(edges), fewest + least
    assert suggested <= 1.05 * fewest


def test_a_repair_keeps_the_adversaries_f_local():
    rng, mended = random.Random(2), 0
    for _ in range(300):
        n, edges, leaders, f = graphs.random_broken_graph(rng)
        liars = graphs.random_f_local(rng, graphs.in_neighbours(n, edges), f)
        scenario = graphs.scenario_of(
            n, edges, leaders, f, adversaries=dict.fromkeys(liars, "silent")
        )
        try:
            edges = suggest_edges(scenario)
        except InputError:
            assert len(set(liars) & set(leaders)) > f
        else:
            assert check(repaired(scenario, edges)).guaranteed
            mended += bool(edges)
    assert mended > 100


def test_short_edges_are_preferred():
    places = {1: [0, 0], 2: [1, 0], 3: [2, 0], 4: [4, 0], 5: [5, 0]}
    graph = {"kind": "positions", "positions": places, "range": 1.1}
    assert suggest_edges(make_scenario(graph=graph, leaders=[1], f=0)) == [(3, 4)]


def test_a_large_graph_is_repaired_too():
    ring = {"kind": "circulant", "n": 3000, "k": 2}
    scenario = make_scenario(graph=ring, leaders=[1, 2, 3], f=1)
    edges = suggest_edges(scenario)
    assert check(repaired(scenario, edges)).guaranteed and len(edges) < 3000


def test_too_few_leaders_cannot_be_mended_with_edges():
    with pytest.raises(InputError, match="2 more leaders are needed"):
        suggest_edges(make_scenario(graph={"kind": "complete", "n": 9}, leaders=[1, 2, 3], f=2))
