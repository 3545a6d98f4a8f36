import networkx
import pytest

from msrpa_ros import InputError, check, load_scenario, make_scenario, save_scenario, simulate
from msrpa_ros.formats import limits
from msrpa_ros.scenario.storage import fingerprint
from msrpa_ros.share import bundled_scenarios

GOOD = "graph: {kind: circulant, n: 8, k: 3}\nleaders: [1, 2, 3]\nf: 1\n"
REST = "\nleaders: [1]\nf: 0\n"
BOMB = "a0: &a0 [0, 0]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (GOOD + "perods: 3", "s.yaml:4: perods: unknown key: did you mean 'periods'?"),
        (GOOD + "f: 2", "s.yaml:4: duplicate key 'f', first on line 3"),
        (GOOD + "version: 2\nnovelty: 1", "version: this release reads version 1: upgrade"),
        (GOOD + "eta: 0", "eta: got 0: give a whole number of at least 1"),
        (GOOD + "eta: fast", "eta: got 'fast': give auto, or"),
        (GOOD + "periods: true", "periods: got True"),
        (GOOD + "input_bound: .nan", "input_bound: got nan: give a finite number"),
        (GOOD + "input_bound: 1e999", "input_bound: got inf"),
        (GOOD + "input_bound: 0", "input_bound: got 0: give a number above 0"),
        (GOOD + "timing: realtime\nrate: 0", "rate: got 0"),
        (GOOD + "reference: {kind: sin}", "reference.kind: 'sin' is unknown: did you mean 'sine'?"),
        (GOOD + "reference: {knd: sine}", "reference.knd: unknown key: did you mean 'kind'?"),
        (GOOD + "reference: {kind: samples, values: [1, [1, 2]]}", "values[1]: has 2 coordinates"),
        (GOOD + "reference: {kind: constant, value: [1, 2, 3, 4]}", "give at most 3"),
        (GOOD + "input_bound: 1\nreference: {kind: goal, speed: 1}", "less than input_bound"),
        (GOOD + "timing: clockless\nrate: 0", "rate: got 0"),
        (GOOD + "reference: {kind: sine, noise: -1}", "noise: got -1: give a number of at least 0"),
        (GOOD + "reference: {kind: goal, noise: 1}", "reference.noise: unknown key"),
        (GOOD + "reference: {kind: sine, tolerance: 1}", "reference.tolerance: unknown key"),
        (GOOD + "reference: {kind: topic, tolerance: .nan}", "reference.tolerance: got nan"),
        (GOOD + "reference: {kind: topic, timeout: 0}", "reference.timeout: got 0"),
        (GOOD + "adversaries: {9: random}", "adversaries.9: unknown agent 9"),
        (GOOD + "adversaries: {7: random, '7': silent}", "agent 7 is given twice"),
        (GOOD + "adversaries: {7: {kind: random, low: 30}}", "adversaries.7.high"),
        (GOOD + "adversaries: {7: {kind: python, class: nowhere:X}}", "No module named 'nowhere'"),
        (GOOD + "adversaries: {7: {kind: python, class: math:sin}}", "a subclass of"),
        (GOOD + "offsets: {1: [1, 2]}", "offsets.1: got [1, 2]: give no more coordinates"),
        (GOOD + "links: {loss: 20}", "links.loss: got 20: give a number from 0 to 1"),
        (GOOD + "links: {outages: [{edge: [1, 5]}]}", "give an edge of the graph"),
        (GOOD + "hosts: {a: [1, 2], b: [2]}", "hosts.b: agent 2 is on a already"),
        (GOOD + "hosts: {a: [1, 2]}", "agents 3, 4, 5, 6, 7, 8 have no host"),
        (GOOD + "robots: {cmd_vel: /cmd_vel}", "robots.cmd_vel: got '/cmd_vel'"),
        (GOOD + "seed: !!python/object/apply:os.getpid []", "s.yaml:4: the tag"),
        (GOOD + "links:\n\tloss: 0", "s.yaml:5: not YAML"),
        (GOOD + "---\nf: 1", "a second YAML document"),
        (GOOD.replace("f: 1", ""), "s.yaml: f: missing: give a whole number"),
        ("graph: {kind: edges, edges: [[1, 2], [2, 2]]}" + REST, "graph.edges[1]: self-loop"),
        ("graph: {kind: edges, edges: [[1, a-b], [1, a.b]]}" + REST, "would collide as /a_b"),
        ("graph: {kind: edges, edges: [[1, agent_1]]}" + REST, "would collide as /agent_1"),
        ("graph: {kind: edges, agents: [1, 2], edges: [[1, 3]]}" + REST, "[0][1]: unknown agent"),
        ("graph: {kind: file, path: no.csv}" + REST, "no.csv: No such file"),
        ("graph: {kind: complete, n: 1000000}" + REST, "edges are past the limit of 10,000,000"),
        ("graph: {kind: circulant, n: 1e12, k: 1}" + REST, "within the limit of 1,000,000"),
        pytest.param(BOMB, "aliases expand past the limit", id="aliases"),
        pytest.param("f: " + "[" * 40 + "]" * 40, "nested deeper than the limit", id="nesting"),
        pytest.param("f: " + "[" * 100_000, "s.yaml:1: ", id="endless nesting"),
        ("", "not a scenario"),
        (b"# caf\xe9\n", "s.yaml:1: byte 0xe9 is not UTF-8"),
    ],
)
def test_a_bad_scenario_gets_one_line_and_nothing_is_started(msrpa, write, text, complaint):
    path = write("s.yaml", text)
    status, out, err = msrpa("run", path)
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert complaint in err and str(path) in err
    assert list(path.parent.iterdir()) == [path]


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "big.yaml").open("wb") as file:
        file.truncate(limits.SCENARIO_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 64 MiB"):
        load_scenario(tmp_path / "big.yaml")


def test_a_scenario_reads_the_same_however_it_was_saved(write, saved):
    path = write("s.yaml", saved(bundled_scenarios()["formation"].read_text()))
    assert fingerprint(load_scenario(path)) == fingerprint(load_scenario("formation"))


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


@pytest.mark.parametrize("name", bundled_scenarios())
def test_a_saved_scenario_is_the_same_scenario(name, tmp_path):
    scenario = load_scenario(name, periods=5)
    save_scenario(scenario, tmp_path / "s.yaml")
    again = load_scenario(tmp_path / "s.yaml")
    assert fingerprint(again) == fingerprint(scenario)
    assert simulate(again).states == simulate(scenario).states
    assert fingerprint(load_scenario(name, periods=5, seed=1)) != fingerprint(scenario)


def test_awkward_names_survive_saving(tmp_path):
    names = ["1e3", "true", "a: b", "#x", "机器人", "it's", '"q"', "n", "🤖 one"]
    scenario = make_scenario(graph=networkx.star_graph(names), leaders=["1e3"], f=0)
    save_scenario(scenario, tmp_path / "s.yaml")
    assert load_scenario(tmp_path / "s.yaml").graph == scenario.graph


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
