"""Tests reading graphs, positions and references in the many forms in which people save them."""

import io

import networkx
import numpy
import pytest
import scipy.io
import scipy.sparse

from msrpa_ros import InputError, make_scenario

EDGES = {(1, 2), (1, 3), (2, 3), (3, 4), (4, 1)}
MATRIX = numpy.array([[0, 1, 1, 0], [0, 0, 1, 0], [0, 0, 0, 1], [1, 0, 0, 0]])
PAIRS = "1,2\n1,3\n2,3\n3,4\n4,1\n"
ROWS = "0,1,1,0\n0,0,1,0\n0,0,0,1\n1,0,0,0\n"


def written(save, *data, **options):
    buffer = io.BytesIO()
    save(buffer, *data, **options)
    return buffer.getvalue()


def savetxt(array, **options):
    return written(numpy.savetxt, array, **options).decode()


def scenario_with(path, leader=1, **options):
    return make_scenario(graph={"kind": "file", "path": path, **options}, leaders=[leader], f=0)


def edges_in(path, leader=1, **options):
    return set(scenario_with(path, leader, **options).graph.edges())


TABLES = {
    "csv": PAIRS,
    "spaces": "# who sends to whom\n" + PAIRS.replace(",", "  "),
    "arrows": PAIRS.replace(",", " -> "),
    "wide digits": PAIRS.replace("4", "\N{FULLWIDTH DIGIT FOUR}"),
    "tabs": PAIRS.replace(",", "\t"),
    "semicolons": "sep=;\nvon;nach\n" + PAIRS.replace(",", ";") + ";\n",
    "title and header": "Lab network, March,,\nfrom,to\n" + PAIRS.replace("\n", ",,\n"),
    "title": "Our network of 4 robots\n" + PAIRS,
    "reversed header": "Target,Source\n2,1\n3,1\n3,2\n4,3\n1,4\n",
    "quoted": '"1","2"\n"1","3"\n"2","3"\n"3","4"\n"4","1"\n',
    "weights": PAIRS.replace(",", ";").replace("\n", ";0,5\n"),
    "networkx": PAIRS.replace(",", " ").replace("\n", " {'weight': 1, 'a': 2}\n"),
    "pandas": ",0,1\n0,1,2\n1,1,3\n2,2,3\n3,3,4\n4,4,1\n",
    "numpy edges": savetxt(sorted(EDGES)),
    "matrix": ROWS,
    "numpy matrix": savetxt(MATRIX, header="adjacency"),
    "matlab ascii": savetxt(MATRIX, fmt="   %.7e"),
    "matrix with title": "Adjacency;;;\n" + ROWS.replace(",", ";").replace("1", "0,5"),
    "matrix of booleans": ROWS.replace("0", "FALSE").replace("1", "TRUE"),
    "matrix with header": "1,2,3,4\n" + ROWS,
    "matrix with labels": ",2,1,3,4\n1,1,0,1,0\n2,0,0,1,0\n3,0,0,0,1\n4,0,1,0,0\n",
    "matrix with corner": "from/to,1,2,3,4\n1,0,1,1,0\n2,0,0,1,0\n3,0,0,0,1\n4,1,0,0,0\n",
}


@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
def test_tables(write, saved, text):
    assert edges_in(write("graph.csv", saved(text))) == EDGES


@pytest.mark.parametrize("suffix", ["graphml", "gml"])
def test_graphml_and_gml(write, saved, suffix):
    network = networkx.DiGraph([*EDGES, (4, "Zoë")])
    networkx.set_node_attributes(network, 1.5, "x")
    save = getattr(networkx, f"write_{suffix}")
    for graph, back in ((network, set()), (network.to_undirected(), network.reverse().edges)):
        text = written(lambda file, graph=graph: save(graph, file)).decode()
        read = scenario_with(write(f"graph.{suffix}", saved(text))).graph
        assert set(read.edges()) == {*network.edges, *back} and read.positions[1] == (1.5,)


def test_binary_matrices(write):
    sparse = {"A": scipy.sparse.csc_matrix(MATRIX), "n": 4}
    assert edges_in(write("g.npy", written(numpy.save, MATRIX > 0))) == EDGES
    assert edges_in(write("g.mat", written(scipy.io.savemat, sparse))) == EDGES
    two = write("g.mat", written(scipy.io.savemat, {"A": MATRIX, "B": MATRIX.T}))
    assert edges_in(two, variable="A") == EDGES
    with pytest.raises(InputError, match="ambiguous: it holds A, B"):
        edges_in(two)


def test_which_way_a_matrix_points_is_said_and_can_be_turned(write):
    path = write("g.csv", ROWS)
    assert "'i sends to j'" in scenario_with(path).assumptions[0]
    settled = scenario_with(path, rows="senders")
    assert settled.notes == settled.assumptions == []
    assert edges_in(path, rows="receivers") == {(b, a) for a, b in EDGES}
    assert edges_in(path, directed=False) == EDGES | {(b, a) for a, b in EDGES}


@pytest.mark.parametrize(
    ("text", "option", "edges"),
    [
        ("0,1\n1,0\n", {"format": "matrix"}, {(1, 2), (2, 1)}),
        ("0,1\n1,0\n", {"format": "edges"}, {(0, 1), (1, 0)}),
        ("1 2 3\n2 3 1\n3 1 2\n1 3 2\n", {"format": "edges"}, {(1, 2), (2, 3), (3, 1), (1, 3)}),
        ("robot,peer\n1,b\nb,c\n", {"header": True}, {(1, "b"), ("b", "c")}),
        ("x,y\n1,b\n", {"header": False}, {("x", "y"), (1, "b")}),
    ],
)
def test_an_ambiguous_table_is_refused_until_the_scenario_settles_it(write, text, option, edges):
    with pytest.raises(InputError, match="ambiguous"):
        edges_in(write("g.csv", text))
    assert edges_in(write("g.csv", text), **option) == edges


@pytest.mark.parametrize(
    ("name", "content", "complaint"),
    [
        ("g.csv", PAIRS + "4,4\n", "g.csv:6: self-loop: agent 4"),
        ("g.csv", PAIRS + "4\n", "g.csv:6: has 1 cells"),
        ("g.csv", PAIRS + "4,nan\n", "g.csv:6: 'nan' in column 2 is not a finite number"),
        ("g.csv", PAIRS + "#REF!,1\n", "g.csv:6: '#REF!' in column 1"),
        ("g.csv", PAIRS + "4,1.5\n", "g.csv:6: 1.5 is not an agent"),
        ("g.csv", "from,to,weight\n1,2,inf\n", "g.csv:2: ambiguous: 'inf' in column 3"),
        ("g.csv", ROWS.replace("0,1,1", "7,1,1"), "g.csv:1: .* self-loop: say `format: matrix`"),
        (
            "g.csv",
            ROWS.replace("1,0,0,0", "-1,0,0,0"),
            "g.csv:4: the entry in column 1 is negative",
        ),
        ("g.csv", ROWS.replace("0,0,0,1", "0,inf,0,1"), "g.csv:3: 'inf' in column 2"),
        ("g.csv", ROWS + "0,0,0,0\n", "not square"),
        ("g.csv", ROWS[:-8], "not square"),
        ("g.csv", "\n", "holds no data"),
        ("g.xlsx", b"PK", "save it as CSV"),
        ("g.npy", written(numpy.save, numpy.array([{}])), "array of numbers"),
        ("g.npy", written(numpy.save, MATRIX).replace(b"}", b" "), "array of numbers"),
        ("g.npy", written(numpy.save, MATRIX * numpy.nan), r"\(1, 1\) is not finite"),
        ("g.mat", b"junk", "write it with save"),
        ("g.gml", "graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "unknown agent 2"),
        ("g.graphml", "<graphml><graph>", "not valid GraphML"),
        ("g.graphml", '<!DOCTYPE g [<!ENTITY a "b">]><g/>', "entities"),
        (
            "g.graphml",
            '<g><graph><node id="1"/><edge source="1" target="2"/></graph></g>',
            "unknown agent '2'",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_bad_graph_file_is_refused_with_its_place(write, name, content, complaint):
    with pytest.raises(InputError, match=complaint):
        edges_in(write(name, content))


def samples_in(path, **options):
    reference = {"kind": "csv", "path": path, **options}
    graph = {"kind": "complete", "n": 2}
    return make_scenario(graph=graph, leaders=[1], f=0, reference=reference).reference.values


@pytest.mark.parametrize(
    "text",
    [
        "0.5,1\n-2,0.001\n",
        "x,y\n0.5,1\n-2,1e-3\n",
        "Flight 3\ny;x\n1;0,5\n0,001;-2\n",
        "time (s),X [m],Y [m],note\n0,0.5,1,start\n0.1,-2,1E-03,end\n",
        ",east,north\n0,0.5,1\n1,-2,.001\n",
        savetxt([[0, 0.5, 1], [1, -2, 0.001]], header="t x y"),
    ],
)
def test_csv_references(write, saved, text):
    assert samples_in(write("r.csv", saved(text))) == [(0.5, 1), (-2, 0.001)]


def test_columns_of_a_reference_can_be_chosen(write):
    path = write("r.csv", "a,b,c,d\n1,2,3,4\n")
    assert samples_in(path, columns=["d", "a"]) == [(4, 1)]
    with pytest.raises(InputError, match="4 columns could be coordinates"):
        samples_in(path)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("x,y\n1,2\n1,NaN\n", "r.csv:3: 'NaN' in column 2 is not a finite number"),
        ("x,y\n1,2\n,3\n", "r.csv:3: '' in column 1"),
        ("x,y\n1,2\n#N/A,3\n", "r.csv:3: '#N/A' in column 1"),
        ("x\n1,5\n2,25\n", "r.csv:2: "),
        ("height\n1,5\n2,25\n", "r.csv:2: ambiguous"),
        ("x;y\n1,234;2\n", "r.csv:2: '1,234' in column 1 is ambiguous"),
        ("t,x,y\n0,1,\n1,2,\n", "r.csv:2: '' in column 3"),
        ("n/a\n1\n2\n", "r.csv:1: 'n/a' in column 1"),
        ("x,y\n", "no data"),
    ],
)
def test_a_bad_reference_file_is_refused_with_its_place(write, text, complaint):
    with pytest.raises(InputError, match=complaint):
        samples_in(write("r.csv", text))


@pytest.mark.parametrize("text", ["agent,x,y\n2,1,0\n1,0,0\n3,5,0\n", "0;0\n1,0;0\n5;0\n"])
def test_positions_with_a_radio_range(write, saved, text):
    graph = {"kind": "positions", "positions": str(write("p.csv", saved(text))), "range": 1.5}
    read = make_scenario(graph=graph, leaders=[1], f=0).graph
    assert set(read.edges()) == {(1, 2), (2, 1)} and read.positions[3] == (5, 0)


def test_three_bare_columns_of_positions_are_ambiguous(write):
    graph = {"kind": "positions", "positions": str(write("p.csv", "1,0,0\n2,1,0\n")), "range": 1}
    with pytest.raises(InputError, match="agent,x,y or x,y,z"):
        make_scenario(graph=graph, leaders=[1], f=0)
