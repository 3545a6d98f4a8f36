"""Tests that no file or object gives a graph an edge that it lacks, and that doubts are shown."""

import re

import networkx
import numpy
import pytest
import scipy.sparse
import yaml

from msrpa_ros import InputError, check, load_scenario, make_scenario, save_scenario, simulate

STAR = {(1, 4), (2, 4), (3, 4)}


@pytest.fixture
def read(write):
    """Make a scenario that is guaranteed if agent 4 hears 1, 2 and 3."""

    def read(text, name="net.csv", leaders=(1, 2, 3), **keys):
        graph = {"kind": "file", "path": write(name, text), **keys}
        return make_scenario(graph=graph, leaders=leaders, f=1)

    return read


def edges(scenario):
    return set(scenario.graph.edges())


def said(scenario):
    return "\n".join([*scenario.assumptions, *scenario.notes])


def star(header, up, down):
    return f"{header}\n1,4,{up}\n2,4,{up}\n3,4,{down}\n"


@pytest.mark.parametrize(
    "text",
    [
        star("from,to,connected", 1, 0),
        star("Source,Target,isActive", "TRUE", "FALSE"),
        star("src,dst,link_up", "yes", "no"),
        star("a,b,enabled", "1.0", "0.0"),
        star("", "{'connected': True}", "{'weight': 2, 'connected': False}"),
        star("", "\"{'up': 1, 'a': 2}\"", "\"{'up': np.int64(0), 'a': 2}\""),
        star("from,to,status", "good", "down"),
        star("from,to,blocked", 0, 1),
        star("from,to,PRR (%)", 93.5, 0),
        star("", 2, 0),
        star("", "{'weight': 2}", "{'weight': 0.0}"),
    ],
)
def test_a_link_that_is_marked_as_down_is_dropped_with_a_caveat(read, text):
    scenario = read(text)
    assert edges(scenario) == STAR - {(3, 4)} and not check(scenario).guaranteed
    assert re.search("net.csv: dropped 1 link.* 3 -> 4 .*line 4", scenario.assumptions[0])
    assert edges(read(text, link="none")) == STAR


@pytest.mark.parametrize(
    "text",
    [
        star("from,to,connected", 1, ""),
        star("from,to,packet_loss", 0.1, "1.0"),
        star("from,to,direction", "->", "<-"),
        star("", 2, "inf"),
    ],
)
def test_a_link_in_doubt_is_refused_with_its_row(read, text):
    with pytest.raises(InputError, match=r"net.csv:4: ambiguous: .* `link: none`"):
        read(text)
    assert edges(read(text, link="none")) == STAR


@pytest.mark.parametrize(
    ("text", "data"),
    [
        (star("from,to,verbunden", 1, 0), "0 to 1 in column 3 (verbunden)"),
        (star("u,v,cost", 2, 0), "0 to 2 in column 3 (cost)"),
        (star("", 2, -1), "-1 to 2 in column 3"),
        (star("", "{'works': True}", "{'works': False}"), "'true' or 'false' in 'works'"),
    ],
)
def test_data_of_unknown_meaning_is_named_in_a_caveat(read, text, data):
    assert edges(read(text)) == STAR and f"even with {data}:" in check(read(text)).caveats[0]


def test_columns_of_edges_can_be_chosen_and_the_rest_is_noted(read):
    text = "id,ear,mouth,rssi,works\n0,4,1,-70,1\n1,4,2,,1\n2,4,3,-90,0\n"
    with pytest.raises(InputError, match="`columns`"):
        read(text)
    assert "0 to 1 in column 5 (works)" in read(text, columns=["mouth", "ear"]).assumptions[0]
    for keys in ({"columns": ["mouth", "ear"], "link": "works"}, {"columns": [3, 2], "link": 5}):
        scenario = read(text, **keys)
        assert edges(scenario) == STAR - {(3, 4)}
        assert "left unused: 1 (id), 4 (rssi)" in said(scenario)
    with pytest.raises(InputError, match=r"'from' fits the columns 1 .*, 2 "):
        read("from,from,to\n1,2,4\n")


@pytest.mark.parametrize(
    "text",
    [
        "1,4,{}\n2,4,{}\n3,4,{}\n",
        "1;4;{}\n2;4;{'color': 'red'}\n3;4;{}",
        "1\t4\t{'weight': 0.5, 'pos': (0, 0)}\n2\t4\t{}\n3\t4\t{}\n",
        "from,to,data\n1,4,{}\n2,4,{}\n3,4,\"{'a': 0, 'b': 1}\"\n",
        "from,to,delay,rssi\n1,4,0,-70\n2,4,3,\n3,4,0,-80\n",
        "tx,rx,from,to\n9,8,1,4\n9,8,2,4\n9,8,3,4\n",
        "receiver,transmitter\n4,1\n4,2\n4,3\n",
        "agent,hears\n4,1\n4,2\n4,3\n",
        "1,4\n2,4\n3,4\n3,4 # again\n",
    ],
)
def test_further_spellings_of_an_edge_list(read, text):
    assert edges(read(text)) == STAR


@pytest.mark.parametrize("first", ["5 6", "9 6", "5 3"])
def test_a_line_of_counts_is_no_edge(read, first):
    text = f"{first}\n1 4\n2 4\n3 4\n1 5\n2 5\n3 5\n"
    with pytest.raises(InputError, match=r"net.csv:1: ambiguous: .* count the agents and edges"):
        read(text)
    assert len(edges(read(text, header=True))) == 6 and len(edges(read(text, header=False))) == 7


@pytest.mark.parametrize("twin", ["Delta1", "DELTA1", "delta_01"])
def test_names_that_may_be_one_agent_are_noted(read, twin):
    scenario = read(f"from,to\na,delta1\nb,delta1\nc,{twin}\n", leaders=["a", "b", "c"])
    assert not check(scenario).guaranteed and "'delta1'" in said(scenario)
    assert f"'{twin}'" in said(scenario)


@pytest.mark.parametrize("name", ["#4", "%d", "bot # 4"])
def test_a_name_may_look_like_a_comment(read, name):
    scenario = read(f"from,to\n{name},5\n1,{name}\n2,{name}\n3,{name}\n1,5\n2,5\n")
    assert check(scenario).guaranteed and name in scenario.agents and scenario.notes == []


def test_an_edge_that_is_commented_out_stays_out(read):
    scenario = read("1,4\n2,4\n4,3\n#3,4\n# 3,4\n")
    assert (3, 4) not in edges(scenario) and "net.csv:4: skipped as a comment: " in said(scenario)


@pytest.mark.parametrize(
    "text",
    [
        "0,1,2,3,4\n1,0,1,0,0\n2,1,0,1,0\n3,0,1,0,1\n4,0,0,1,0\n",
        "0.0 4.0 1.0 2.0 3.0\n1.0 0 0 1 0\n2.0 0 1 0 1\n3.0 1 0 1 0\n4.0 0 0 0 1\n",
    ],
)
def test_a_matrix_whose_labels_may_be_entries_is_refused(read, text):
    with pytest.raises(InputError, match=r"ambiguous: .*`header: true`"):
        read(text)
    assert edges(read(text, header=True)) == set(
        networkx.path_graph([1, 2, 3, 4]).to_directed().edges
    )
    assert len(read(text, header=False, format="matrix").agents) == 5


def as_csv(matrix):
    return "".join(",".join(map(str, row)) + "\n" for row in matrix)


def in_memory(graph, leaders=(1, 2, 3), **keys):
    return make_scenario(graph=graph, leaders=leaders, f=1, **keys)


@pytest.mark.parametrize("scale", [1, 1 / 3, -1])
def test_a_laplacian_is_named(read, scale):
    laplacian = (4 * numpy.eye(4) - 1) * scale
    for attempt in (lambda: read(as_csv(laplacian)), lambda: in_memory(laplacian)):
        with pytest.raises(InputError, match="Laplacian: give the adjacency matrix"):
            attempt()


@pytest.mark.parametrize("entry", [0.25, 1])
def test_the_diagonal_of_a_weight_matrix_is_dropped_with_a_note(read, entry):
    weights = numpy.full((4, 4), entry)
    for scenario in (read(as_csv(weights)), in_memory(weights)):
        assert len(edges(scenario)) == 12 and "dropped the diagonal" in said(scenario)


def test_a_short_edge_list_is_no_matrix_and_distances_are_pointed_out(read):
    assert edges(read("1,4,1\n2,4,1\n3,4,1\n")) == STAR
    with pytest.raises(InputError, match="`columns` for edges"):
        read("1,4,1,7\n2,4,1,7\n3,4,1,8\n4,1,1,9\n")
    assert "every entry from 4 to 9" in said(read("0,9,4,7\n9,0,5,5\n4,5,0,8\n7,5,8,0\n"))


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("net.txt", "1 4 5 6\n2 4 5 6\n3 4 5 6\n4 5 6\n5 6\n", "adjacency list.*each edge a row"),
        ("net.txt", "# networkx\n1 2\n2 3\n3\n", "adjacency list"),
        ("net.txt", "a b c d\nb c\nc d\nd b\n", "adjacency list"),
        ("net.txt", "1: 2 3\n2: 3\n3: 1 2 4\n", "adjacency list"),
        ("net.adjlist", "1 2\n", "adjacency list"),
        ("net.txt", "%%MatrixMarket matrix coordinate\n4 4 2\n1 4\n2 4\n", "Matrix Market"),
        ("net.net", '*Vertices 2\n1 "a"\n2 "b"\n*Arcs\n1 2\n', "Pajek.*GraphML"),
        ("net.txt", "digraph G {\n1 -> 2;\n}\n", "DOT"),
        ("net.txt", "c graph\np edge 2 1\ne 1 2\n", "DIMACS"),
        ("net.txt", '{"nodes": [], "links": []}', "JSON"),
        ("net.txt", "graph [\n node [ id 1 ]\n]\n", "`format: gml`"),
        ("net.csv", b"\x1f\x8b\x08\0", "unpack it"),
    ],
)
def test_a_format_that_is_not_read_is_named(read, name, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read(text, name)


def graphml(last, graph='edgedefault="undirected"', keys="", more=""):
    nodes = "".join(f'<node id="{node}"/>' for node in range(1, 5))
    return (
        f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{keys}<graph {graph}>{nodes}'
        f'<edge source="1" target="4"/><edge source="2" target="4"/>{last}{more}</graph></graphml>'
    )


def gml(last, directed=1):
    nodes = "".join(f" node [ id {node} ]\n" for node in range(1, 5))
    links = " edge [ source 1 target 4 ]\n edge [ source 2 target 4 ]\n"
    return f"graph [ directed {directed}\n{nodes}{links} {last}\n]\n"


UP = '<key id="k" for="edge" attr.name="up" attr.type="boolean"><default>true</default></key>'
GROUP = '<node id="g"><graph edgedefault="directed"><edge source="3" target="4"/></graph></node>'


@pytest.mark.parametrize(
    ("text", "guaranteed", "note"),
    [
        *(
            (graphml(f'<edge source="4" target="3" directed="{one_way}"/>'), False, "")
            for one_way in ("1", "true", "True")
        ),
        *(
            (
                graphml(f'<edge source="4" target="3" {two_way}/>', 'edgedefault="directed"'),
                True,
                "",
            )
            for two_way in ('directed="0"', 'directed="false"')
        ),
        (graphml('<edge source="4" target="3"/>', graph=""), False, "read as one-way"),
        (graphml('<edge source="3" target="4"/>' * 2, keys=UP), True, ""),
        (
            graphml('<edge source="3" target="4"><data key="k">false</data></edge>', keys=UP),
            False,
            "3 -> 4",
        ),
        (graphml('<edge source="3" target="4"/><edge source="4" target="4"/>'), True, "self-loop"),
        (
            graphml('<hyperedge><endpoint node="3"/><endpoint node="4"/></hyperedge>'),
            False,
            "hyper",
        ),
        (graphml(GROUP), True, "1 group"),
        (gml("edge [ source 3 target 4 ] edge [ source 3 target 4 ]"), True, ""),
        (gml("edge [ source 3 target 4 ] edge [ source 4 target 3 ]", directed=0), True, ""),
        (gml("edge [ source 4 target 3 directed 1 ]", directed=0), False, ""),
        (gml("edge [ id 0 source 3 target 4 works 0 ]"), True, "even with 0 in 'works'"),
        (
            gml('# [\nedge [ source 3 target 4 weight -7E1 label "a ]\n# b" graphics [ w 0 ] ]'),
            True,
            "-70 in 'weight'",
        ),
    ],
    ids=lambda value: "" if len(str(value)) > 20 else None,
)
def test_valid_graphml_and_gml_are_read_as_they_are_meant(read, text, guaranteed, note):
    scenario = read(text, "net.graphml" if text[0] == "<" else "net.gml")
    assert check(scenario).guaranteed == guaranteed and scenario.agents == [1, 2, 3, 4]
    assert note in said(scenario) and bool(note) == bool(said(scenario))


@pytest.mark.parametrize(
    "label",
    [
        '<data key="k">{}</data>',
        '<data key="g"><y:Shape><y:NodeLabel>{}</y:NodeLabel></y:Shape></data>',
    ],
)
def test_labels_that_differ_from_ids_are_noted_and_can_be_chosen(read, label):
    text = (
        '<graphml xmlns:y="y"><key id="k" for="node" attr.name="label"/>'
        '<graph edgedefault="directed">'
        + "".join(f'<node id="{n}">{label.format(n + 1)}</node>' for n in range(5))
        + "".join(f'<edge source="{a}" target="{b}"/>' for a in (1, 2, 3) for b in (0, 4))
        + "</graph></graphml>"
    )
    assert "`names: label`" in said(read(text, "net.graphml"))
    by_id, by_label = (read(text, "net.graphml", names=names) for names in ("id", "label"))
    assert check(by_id).guaranteed and not check(by_label).guaranteed
    assert said(by_id) == said(by_label) == ""
    with pytest.raises(InputError, match="did you mean 'label'"):
        read(text, "net.graphml", names="lable")


def test_gml_with_repeated_labels_goes_by_ids(read):
    text = gml("").replace("node [", 'node [ label "Zoë"')
    for data in (text, text.encode("latin-1")):
        assert "has the label 'Zoë'" in said(read(data, "net.gml"))


def test_tuples_in_yaml_are_lists_and_no_other_tag_is_obeyed(write):
    grid = networkx.grid_2d_graph(2, 2)
    for network, leader in ((networkx.DiGraph(STAR), 1), (grid, (0, 0))):
        graph = {"kind": "edges", "edges": list(network.edges)}
        keys = {"graph": graph, "leaders": [leader], "f": 0, "offsets": {leader: (1,)}}
        scenario = load_scenario(write("s.yaml", yaml.dump(keys)))
        assert len(edges(scenario)) == len(network.edges) and len(scenario.offsets) == 1
    for tagged in (
        "!!python/tuple x",
        "!!python/name:os.getpid ''",
        "!!python/object/new:tuple [[1]]",
    ):
        with pytest.raises(InputError, match="is not supported"):
            load_scenario(write("s.yaml", f"f: {tagged}"))


@pytest.mark.parametrize(
    "form",
    [numpy.array, lambda a: numpy.array(a, bool), scipy.sparse.coo_array, scipy.sparse.csr_matrix],
)
def test_a_graph_may_be_an_array(form):
    scenario = in_memory(form([[0, 0, 0, 1]] * 3 + [[0] * 4]), leaders=numpy.arange(1, 4))
    assert edges(scenario) == STAR and "'i sends to j'" in said(scenario)


def test_a_graph_may_be_a_grid_and_its_nodes_name_agents_everywhere(tmp_path):
    scenario = make_scenario(
        graph=networkx.grid_2d_graph(3, 3),
        leaders=[(0, 0), [0, 1], (numpy.int64(0), 2)],
        f=0,
        adversaries={(2, 2): "silent"},
        offsets={(1, 1): 2},
        periods=2,
    )
    assert scenario.leaders == ["(0, 0)", "(0, 1)", "(0, 2)"] and scenario.get_offset("(1, 1)") == (
        2,
    )
    save_scenario(scenario, tmp_path / "s.yaml")
    assert simulate(tmp_path / "s.yaml").states == simulate(scenario).states


def test_a_networkx_edge_that_is_down_is_dropped():
    network = networkx.MultiDiGraph([(1, 4), (2, 4, {"weight": 2}), (3, 4, {"connected": False})])
    assert edges(in_memory(network)) == STAR - {(3, 4)} and "3 -> 4" in said(in_memory(network))


WRONG = [5, 1.5, True, b"x", "g.csv", [[0, 1], [1, 0]], {1: [2]}, object(), networkx.Graph, len]
WRONG += [
    numpy.zeros(3),
    numpy.zeros((2, 3)),
    numpy.array(1),
    numpy.array([["a"]]),
    numpy.float64(1),
]


@pytest.mark.parametrize("wrong", WRONG, ids=lambda wrong: type(wrong).__name__)
def test_any_other_type_is_an_input_error(wrong):
    with pytest.raises(InputError, match="graph"):
        in_memory(wrong)
    with pytest.raises(InputError, match="leaders"):
        in_memory({"kind": "complete", "n": 4}, leaders=wrong)
    for key in ("path", "columns", "link", "names", "header", "positions", "agents"):
        with pytest.raises(InputError):
            in_memory({"kind": "file", "path": "none.csv", key: wrong})
