"""The graphs that a scenario generates, or takes from networkx."""

import networkx
import pytest

from msrpa_ros import InputError, check, make_scenario


def test_networkx_graphs_keep_their_direction_and_positions():
    network = networkx.DiGraph([("a", 7), (7, "9")])
    networkx.set_node_attributes(network, {"a": (0, 0), 7: (1, 0), "9": (2, 0)}, "pos")
    graph = make_scenario(graph=network, leaders=["a"], f=0).graph
    assert set(graph.edges()) == {("a", 7), (7, 9)} and graph.positions[9] == (2, 0)
    with pytest.raises(InputError, match="7 and '7' are one agent"):
        make_scenario(graph=networkx.Graph([(7, "7")]), leaders=[7], f=0)
    with pytest.raises(InputError, match="self-loop: agent 2"):
        make_scenario(graph=networkx.Graph([(1, 2), (2, 2)]), leaders=[1], f=0)


def test_generators():
    def graph(**spec):
        return make_scenario(graph=spec, leaders=[1], f=0).graph

    assert graph(kind="circulant", n=5, k=2, directed=True).receivers(4) == [1, 5]
    assert graph(kind="circulant", n=7, k=2).receivers(1) == [2, 3, 6, 7]
    assert len(list(graph(kind="complete", n=5).edges())) == 20
    places = {1: [0.1, 0], 2: [0.4, 0], 3: [0.4, 0.31]}
    assert set(graph(kind="positions", positions=places, range=0.3).edges()) == {(1, 2), (2, 1)}


@pytest.mark.parametrize("f", [0, 1, 3])
def test_the_robust_generator_is_robust_shallow_and_seeded(f):
    def made(seed):
        graph = {"kind": "robust", "n": 1000}
        return make_scenario(graph=graph, leaders=range(5, 6 + 2 * f), f=f, seed=seed)

    found = check(made(0))
    assert found.max_f == f and found.safe_eta <= 6
    assert made(0).graph == made(0).graph != made(1).graph
