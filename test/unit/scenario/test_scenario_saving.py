"""A scenario means the same however its file is written, and after it has been saved."""

import networkx
import pytest

from msrpa_ros import load_scenario, make_scenario, save_scenario, simulate
from msrpa_ros.scenario.storage import hash_scenario
from msrpa_ros.share import find_bundled_scenarios


def test_a_scenario_reads_the_same_however_it_was_saved(write, saved):
    path = write("s.yaml", saved(find_bundled_scenarios()["formation"].read_text()))
    assert hash_scenario(load_scenario(path)) == hash_scenario(load_scenario("formation"))


def test_yaml_means_what_people_mean(write):
    text = """
        graph: {kind: edges, edges: [[no, "7"], [7, 010]], directed: no}
        leaders: [no]
        f: 0
        input_bound: 1e-3
        adversaries:
          "10": &liar {kind: constant, value: 5}
          7: {<<: *liar, value: 6}
    """
    scenario = load_scenario(write("s.yaml", text))
    assert scenario.agents == [7, 10, "no"] and scenario.graph.senders(7) == [10, "no"]
    assert scenario.input_bound == 0.001
    assert [scenario.adversaries[agent].make().value for agent in (10, 7)] == [(5,), (6,)]


@pytest.mark.parametrize("name", find_bundled_scenarios())
def test_a_saved_scenario_is_the_same_scenario(name, tmp_path):
    scenario = load_scenario(name, periods=5)
    save_scenario(scenario, tmp_path / "s.yaml")
    again = load_scenario(tmp_path / "s.yaml")
    assert hash_scenario(again) == hash_scenario(scenario)
    assert simulate(again).states == simulate(scenario).states
    assert hash_scenario(load_scenario(name, periods=5, seed=1)) != hash_scenario(scenario)


def test_awkward_names_survive_saving(tmp_path):
    names = ["1e3", "true", "a: b", "#x", "机器人", "it's", '"q"', "n", "🤖 one"]
    scenario = make_scenario(graph=networkx.star_graph(names), leaders=["1e3"], f=0)
    save_scenario(scenario, tmp_path / "s.yaml")
    assert load_scenario(tmp_path / "s.yaml").graph == scenario.graph
