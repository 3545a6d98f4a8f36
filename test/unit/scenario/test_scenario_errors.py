"""A bad scenario is refused with one line that names the key and the fix."""

import pytest

from msrpa_ros import InputError, load_scenario, make_scenario
from msrpa_ros.formats import limits

RING = {"graph": {"kind": "circulant", "n": 8, "k": 3}, "leaders": [1, 2, 3], "f": 1}
GOOD = "graph: {kind: circulant, n: 8, k: 3}\nleaders: [1, 2, 3]\nf: 1\n"
REST = "\nleaders: [1]\nf: 0\n"
BOMB = "a0: &a0 [0, 0]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (GOOD + "perods: 3", "s.yaml:4: perods: ... unknown ... 'periods'"),
        (GOOD + "f: 2", "s.yaml:4: ... duplicate ... 'f' ... line 3"),
        (GOOD + "version: 2\nnovelty: 1", "version: ... version 1 ... upgrade"),
        (GOOD + "eta: 0", "eta: got 0 ... whole ... at least 1"),
        (GOOD + "eta: fast", "eta: got 'fast' ... auto"),
        (GOOD + "periods: true", "periods: got True"),
        (GOOD + "input_bound: .nan", "input_bound: got nan ... finite"),
        (GOOD + "input_bound: 1e999", "input_bound: got inf"),
        (GOOD + "input_bound: 0", "input_bound: got 0 ... above 0"),
        (GOOD + "timing: realtime\nrate: 0", "rate: got 0"),
        (GOOD + "reference: {kind: sin}", "reference.kind: ... 'sin' ... unknown ... 'sine'"),
        (GOOD + "reference: {knd: sine}", "reference.knd: ... unknown ... 'kind'"),
        (GOOD + "reference: {kind: samples, values: [1, [1, 2]]}", "values[1]: has 2 coordinates"),
        (GOOD + "reference: {kind: constant, value: [1, 2, 3, 4]}", "give at most 3"),
        (GOOD + "input_bound: 1\nreference: {kind: goal, speed: 1}", "less than input_bound"),
        (GOOD + "timing: clockless\nrate: 0", "rate: got 0"),
        (GOOD + "reference: {kind: sine, noise: -1}", "noise: got -1 ... at least 0"),
        (GOOD + "reference: {kind: goal, noise: 1}", "reference.noise: unknown key"),
        (GOOD + "reference: {kind: sine, tolerance: 1}", "reference.tolerance: unknown key"),
        (GOOD + "reference: {kind: topic, tolerance: .nan}", "reference.tolerance: got nan"),
        (GOOD + "reference: {kind: topic, timeout: 0}", "reference.timeout: got 0"),
        (GOOD + "adversaries: {9: random}", "adversaries.9: unknown agent 9"),
        (GOOD + "adversaries: {7: random, '7': silent}", "agent 7 is given twice"),
        (GOOD + "adversaries: {7: {kind: random, low: 30}}", "adversaries.7.high"),
        (GOOD + "adversaries: {7: {kind: python, class: nowhere:X}}", "No module named 'nowhere'"),
        (GOOD + "adversaries: {7: {kind: python, class: math:sin}}", "a subclass of"),
        (GOOD + "offsets: {1: [1, 2]}", "offsets.1: got [1, 2] ... coordinates"),
        (GOOD + "links: {loss: 20}", "links.loss: got 20 ... 0 to 1"),
        (GOOD + "links: {outages: [{edge: [1, 5]}]}", "give an edge of the graph"),
        (GOOD + "hosts: {a: [1, 2], b: [2]}", "hosts.b: ... agent 2 ... on a"),
        (GOOD + "hosts: {a: [1, 2]}", "3, 4, 5, 6, 7, 8 ... no host"),
        (GOOD + "robots: {cmd_vel: /cmd_vel}", "robots.cmd_vel: got '/cmd_vel'"),
        (GOOD + "seed: !!python/object/apply:os.getpid []", "s.yaml:4: the tag"),
        (GOOD + "links:\n\tloss: 0", "s.yaml:5: not YAML"),
        (GOOD + "---\nf: 1", "a second YAML document"),
        (GOOD.replace("f: 1", ""), "s.yaml: f: missing ... whole number"),
        ("graph: {kind: edges, edges: [[1, 2], [2, 2]]}" + REST, "graph.edges[1]: self-loop"),
        ("graph: {kind: edges, edges: [[1, a-b], [1, a.b]]}" + REST, "would collide as /a_b"),
        ("graph: {kind: edges, edges: [[1, agent_1]]}" + REST, "would collide as /agent_1"),
        ("graph: {kind: edges, agents: [1, 2], edges: [[1, 3]]}" + REST, "[0][1]: unknown agent"),
        ("graph: {kind: file, path: no.csv}" + REST, "no.csv: No such file"),
        ("graph: {kind: complete, n: 1000000}" + REST, "edges ... limit of 10,000,000"),
        ("graph: {kind: circulant, n: 1e12, k: 1}" + REST, "within the limit of 1,000,000"),
        pytest.param(BOMB, "aliases expand past the limit", id="aliases"),
        pytest.param("f: " + "[" * 40 + "]" * 40, "nested deeper than the limit", id="nesting"),
        pytest.param("f: " + "[" * 100_000, "s.yaml:1: ", id="endless nesting"),
        ("", "not a scenario"),
        (b"# caf\xe9\n", "s.yaml:1: ... 0xe9 ... not UTF-8"),
    ],
)
def test_a_bad_scenario_gets_one_line_and_nothing_is_started(msrpa, write, text, complaint):
    """In `complaint`, " ... " separates the facts that the line must have."""
    path = write("s.yaml", text)
    status, out, err = msrpa("run", path)
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert all(fact in err for fact in complaint.split(" ... ")) and str(path) in err
    assert list(path.parent.iterdir()) == [path]


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "big.yaml").open("wb") as file:
        file.truncate(limits.SCENARIO_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 64 MiB"):
        load_scenario(tmp_path / "big.yaml")


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"liars": [2]}, "did you mean 'adversaries'"),
        ({"Liar": [2]}, "did you mean 'adversaries'"),
        ({"trajectory": "sine"}, "did you mean 'reference'"),
        ({"leader": [2]}, "did you mean 'leaders'"),
        ({"speed": 0.1}, "put it inside `reference`"),
        ({"max_speed": 0.1}, "put it inside `robots`"),
        ({"robots": "simulated"}, "--robots simulated"),
        ({"robots": True}, "--robots simulated"),
    ],
)
def test_a_key_in_other_words_or_in_the_wrong_place_gets_the_right_hint(keys, said):
    with pytest.raises(InputError, match=said):
        make_scenario(**RING | keys)
