"""Tests that each guess which could change a verdict is a caveat, whose advice settles it."""

import io
import re

import networkx
import numpy
import pytest
import scipy.io
import scipy.sparse

from msrpa_ros import InputError, check, load_scenario, make_scenario, save_scenario
from msrpa_ros.formats.yaml_io import read_yaml
from msrpa_ros.scenario.storage import hash_scenario

STAR = {(1, 4), (2, 4), (3, 4)}


def saved_by(save, *data):
    buffer = io.BytesIO()
    save(buffer, *data)
    return buffer.getvalue()


def as_table(network):
    names = list(dict.fromkeys(key for *_, data in network.edges(data=True) for key in data))
    rows = [[a, b, *(data[name] for name in names)] for a, b, data in network.edges(data=True)]
    return "".join(",".join(map(str, row)) + "\n" for row in [["from", "to", *names], *rows])


def by_networkx(write):
    return lambda network: saved_by(lambda file: write(network, file))


#: The ways to give a graph, or a matrix, by the file's name. None stands for the object itself.
NETWORKS = {
    "net.csv": as_table,
    "net.txt": by_networkx(networkx.write_edgelist),
    "net.graphml": by_networkx(networkx.write_graphml),
    "net.gml": by_networkx(networkx.write_gml),
    None: lambda network: network,
}
MATRICES = {
    "net.txt": lambda matrix: saved_by(numpy.savetxt, matrix),
    "net.npy": lambda matrix: saved_by(numpy.save, matrix),
    "net.mat": lambda matrix: saved_by(scipy.io.savemat, {"A": matrix}),
    None: scipy.sparse.csr_matrix,
}


@pytest.fixture
def source(write):
    """Return the `graph` key for a file's name and content, or for None and an object."""

    def source(name, content):
        if name is None:
            return {"kind": "python", "object": content}
        return {"kind": "file", "path": write(name, content)}

    return source


@pytest.fixture(params=NETWORKS)
def listing(request, source):
    """Give edges with data in each format in turn. Their direction is settled."""

    def listing(edges, kind=networkx.DiGraph):
        graph = source(request.param, NETWORKS[request.param](kind(edges)))
        return graph | {"directed": True}

    return listing


@pytest.fixture(params=MATRICES)
def matrix(request, source):
    return lambda rows: source(request.param, MATRICES[request.param](numpy.array(rows)))


@pytest.fixture
def advised(write):
    """Return the keys that a caveat names, as a scenario would have them, in their order."""

    def advised(caveat):
        return [dict(read_yaml(write("k.yaml", f"{{{keys}}}"))) for keys in _keys_in(caveat)]

    return advised


def _keys_in(caveat):
    return [keys for keys in re.findall("`(.*?)`", caveat) if ": " in keys]


@pytest.fixture
def confirmed(advised):
    """Follow the first advice of every caveat, which must leave the same graph and no caveat."""

    def confirmed(graph, **keys):
        before = scenario(graph, **keys)
        assert check(before).caveats == before.assumptions
        for caveat in before.assumptions:
            graph = graph | advised(caveat)[0]
        after = scenario(graph, **keys)
        assert after.assumptions == [] and hash_scenario(after) == hash_scenario(before)
        return before

    return confirmed


def scenario(graph, **keys):
    return make_scenario(**{"graph": graph, "leaders": [1, 2, 3], "f": 1} | keys)


def edges(graph):
    return set(scenario(graph).graph.edges())


def star(name, usual, last):
    return [(1, 4, {name: usual}), (2, 4, {name: usual}), (3, 4, {name: last})]


@pytest.mark.parametrize(
    ("name", "usual", "last", "links"),
    [
        ("delivery_ratio", 0.9, 0.0, [0.5, 1]),
        ("Zustellrate", 90, 0, [1, 100]),
        ("rssi", -60, -128, [-90, 0]),
        ("weight", -60, -128, [-90, 0]),
        ("weight", 2, 9999, [1, 10]),
        ("etx", 1.5, float("inf"), [1, 10]),
        ("state", "established", "timeout", ["Established"]),
        ("rx_frames", 12, 0, [1, 99]),
        ("time", 0, 500, [0, 10]),
    ],
)
def test_edge_data_that_is_not_used_is_named(listing, confirmed, name, usual, last, links):
    graph = listing(star(name, usual, last))
    (caveat,) = confirmed(graph).assumptions
    assert edges(graph) == STAR and name in caveat and str(last).removesuffix(".0") in caveat
    chosen = scenario(graph | {"link": name, "link_values": links})
    assert not check(chosen).guaranteed and chosen.assumptions == []
    assert "dropped 1 link" in " ".join(chosen.notes)


@pytest.mark.parametrize(("usual", "last"), [(True, True), (True, False), ("both", "forward")])
@pytest.mark.parametrize("name", ["bidirectional", "duplex", "type"])
def test_a_column_that_may_make_links_two_way_is_named(listing, confirmed, name, usual, last):
    (caveat,) = confirmed(listing(star(name, usual, last))).assumptions
    assert name in caveat


@pytest.mark.parametrize("name", ["weight", "pdr"])
def test_an_infinite_amount_is_refused_in_every_format(listing, name):
    graph = listing(star(name, 1.0, float("inf")))
    with pytest.raises(InputError, match=rf"ambiguous: .*{name}.* 3 -> 4 is no link.*`link: none`"):
        scenario(graph)
    assert edges(graph | {"link": "none"}) == STAR
    assert edges(graph | {"link": name, "link_values": [1, 1]}) == STAR - {(3, 4)}


def test_a_liars_link_is_not_dropped_for_its_weight_without_a_caveat(listing):
    graph = listing([(liar, 5, {"weight": float(liar < 4)}) for liar in (1, 2, 3, 4)])
    keys = {"leaders": [1, 2, 3, 4], "adversaries": {3: "random", 4: "random"}}
    (caveat,) = check(scenario(graph, **keys)).caveats
    assert "dropped 1 link as down, first 4 -> 5" in caveat and "`link: none`" in caveat
    assert not check(scenario(graph | {"link": "none"}, **keys)).guaranteed


@pytest.mark.parametrize(
    ("name", "usual", "last"),
    [
        ("connected", True, False),
        ("status", "good", "down"),
        ("status", "established", "failed"),
        ("blocked", 0, 1),
        ("weight", 2, 0),
        ("pdr", 0.9, 0.0),
        ("jammed", False, True),
    ],
)
def test_an_edge_that_is_down_is_dropped_in_every_format(listing, confirmed, name, usual, last):
    graph = listing([(a, b, data | {"rssi": -60 - a}) for a, b, data in star(name, usual, last)])
    (caveat,) = confirmed(graph).assumptions
    assert edges(graph) == STAR - {(3, 4)}
    assert re.search(rf"dropped 1 link as down, first 3 -> 4.*{name}.*-62 to -61 in .*rssi", caveat)


def test_an_attribute_that_only_the_dropped_edge_has_can_be_confirmed(source, confirmed):
    network = networkx.DiGraph([(1, 4), (2, 4), (3, 4, {"status": "down"})])
    for name in ("net.txt", "net.graphml", None):
        graph = source(name, NETWORKS[name](network)) | {"directed": True}
        assert "dropped 1 link" in confirmed(graph).assumptions[0]


def test_edges_that_different_columns_mark_as_down_can_be_confirmed(listing, confirmed):
    states = [(1, "up"), (0, "up"), (1, "down")]
    rows = [(a, 4, {"active": on, "status": word}) for a, (on, word) in enumerate(states, start=1)]
    assert "dropped 2 links" in confirmed(listing(rows)).assumptions[0]


def test_a_chosen_column_that_says_neither_yes_nor_no_keeps_a_caveat(listing, confirmed):
    (caveat,) = confirmed(listing(star("rssi", -60, -128)) | {"link": "rssi"}).assumptions
    assert "`link_values: [-128, -60]`" in caveat


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("keys", [{}, {"link": "connected"}])
def test_a_link_that_is_both_up_and_down_is_refused(listing, order, keys):
    rows = [*star("connected", 1, 1), (3, 4, {"connected": 0})][::order]
    graph = listing(rows, networkx.MultiDiGraph)
    with pytest.raises(InputError, match="3 -> 4 is listed both"):
        scenario(graph | keys)
    assert edges(graph | {"link": "none"}) == STAR


def test_a_link_that_is_down_one_way_cannot_be_two_way(listing, source):
    graph = listing([*star("up", 1, 0), (4, 3, {"up": 1})])
    assert (3, 4) not in edges(graph)
    gephi = "Source,Target,Type,up\n1,4,Directed,1\n2,4,Directed,1\n3,4,{},0\n4,3,{},1\n"
    ways = ("Directed", "Undirected")
    typed = [source(f"{step}.csv", gephi.format(*ways[::step])) for step in (1, -1)]
    for contradictory in (graph | {"directed": False}, *typed):
        with pytest.raises(InputError, match="3 -> 4 is listed both"):
            scenario(contradictory)


@pytest.mark.parametrize("data", [{}, {"weight": 1.0}, {"connected": True}, {"id": "e"}])
def test_data_that_leaves_nothing_open_gets_no_caveat(listing, data):
    assert scenario(listing([(a, b, data) for a, b in STAR])).assumptions == []


@pytest.mark.parametrize(
    ("text", "sender"),
    [
        ("rx_addr,tx_addr\n1,4\n2,4\n3,4\n", "1 (rx_addr)"),
        ("Empfänger;Sender ID 2\n1;4\n2;4\n3;4\n", "1 (Empfänger)"),
        ("listener [id]\ttalker's\n1\t4\n2\t4\n3\t4\n", "1 (listener [id])"),
        ("receiver,peer\n4,1\n4,2\n4,3\n", "2 (peer)"),
        (",0,1\n0,1,4\n1,2,4\n2,3,4\n", "2 (0)"),
        ("mac,mac\n1,4\n2,4\n3,4\n", "1 (mac)"),
    ],
)
def test_a_guess_at_the_senders_column_is_named(source, confirmed, advised, text, sender):
    graph = source("net.csv", text) | {"directed": True}
    (caveat,) = confirmed(graph).assumptions
    assert f"column {sender} is taken as the sender" in caveat and edges(graph) == STAR
    assert edges(graph | advised(caveat)[1]) == {(b, a) for a, b in STAR}
    assert scenario(graph | {"directed": False}).assumptions == []


UNSAID = (
    '<graphml><graph><node id="1"/><node id="2"/><node id="3"/><node id="4"/>{}</graph></graphml>'
)
EDGES = "".join(f'<edge source="{a}" target="{b}"/>' for a, b in STAR)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("net.txt", "1 4 {}\n2 4 {}\n3 4 {}\n"),
        ("net.csv", "source,target\n1,4\n2,4\n3,4\n"),
        ("net.csv", "Source,Target,Type\n1,4,Directed\n2,4,Directed\n3,4,\n"),
        ("net.graphml", UNSAID.format(EDGES)),
    ],
)
def test_the_direction_taken_is_named(source, confirmed, advised, name, text):
    graph = source(name, text)
    (caveat,) = confirmed(graph).assumptions
    assert re.search("one-way.* 1 sends to 4.* not 4 to 1", caveat)
    two_way = scenario(graph | advised(caveat)[1])
    assert len(list(two_way.graph.edges())) == 6 and two_way.assumptions == []


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("net.csv", "a,b\n1,4\n2,4\n3,4\n4,1\n4,2\n4,3\n"),
        (
            "net.csv",
            "Source,Target,Type,Id,Label\n1,4,Directed,0,\n2,4,Undirected,1,\n3,4,directed,2,",
        ),
        ("net.graphml", NETWORKS["net.graphml"](networkx.DiGraph(STAR))),
        ("net.gml", NETWORKS["net.gml"](networkx.Graph(STAR))),
        (None, networkx.DiGraph(STAR)),
    ],
    ids=["both ways", "Gephi", "GraphML", "GML", "networkx"],
)
def test_a_direction_that_is_given_gets_no_caveat(source, name, text):
    assert scenario(source(name, text)).assumptions == []


def test_a_hyperedge_is_a_caveat(source, confirmed):
    graph = source("net.graphml", UNSAID.format(f"{EDGES}<hyperedge/>")) | {"directed": True}
    assert "dropped 1 hyperedge" in confirmed(graph).assumptions[0]


def costs(none):
    return [[0, 2, 3, 5], [2, 0, 4, 6], [3, 4, 0, none], [5, 6, none, 0]]


@pytest.mark.parametrize(("none", "span"), [(9999, "2 to 9999"), (1 / 3e9, "3.33333e-10 to 6")])
def test_the_range_of_a_matrixs_entries_is_named(matrix, confirmed, none, span):
    graph = matrix(costs(none))
    (caveat,) = confirmed(graph).assumptions
    assert f"entry from {span} " in caveat
    narrowed = scenario(graph | {"link_values": [1, 6]})
    assert not check(narrowed).guaranteed and narrowed.assumptions == []
    assert len(list(narrowed.graph.edges())) == 10


@pytest.mark.parametrize("kind", ["float16", "float32", "uint8"])
def test_the_range_that_is_advised_keeps_every_entry_of_any_type(source, confirmed, kind):
    array = (numpy.array(costs(7)) * 1.1).astype(kind)
    assert len(confirmed(source(None, array)).assumptions) == 1


def test_a_matrix_of_zeros_and_ones_leaves_only_its_direction_open(matrix, confirmed, advised):
    assert scenario(matrix(1 - numpy.eye(4))).assumptions == []
    graph = matrix([[0, 0, 0, 1]] * 3 + [[0] * 4])
    (caveat,) = confirmed(graph).assumptions
    turned, two_way = (graph | keys for keys in advised(caveat)[1:])
    assert edges(turned) == {(b, a) for a, b in STAR} == edges(two_way) - STAR
    assert scenario(turned).assumptions == scenario(two_way).assumptions == []


@pytest.mark.parametrize("bare", [numpy.array(costs(9)), networkx.DiGraph(star("rssi", -1, -2))])
def test_a_bare_object_is_told_where_its_keys_go_and_is_saved_alike(source, bare, tmp_path):
    assert "'kind': 'python'" in scenario(bare).assumptions[0]
    save_scenario(scenario(source(None, bare)), tmp_path / "s.yaml")
    assert hash_scenario(load_scenario(tmp_path / "s.yaml")) == hash_scenario(scenario(bare))


def test_a_bare_object_that_is_refused_is_told_where_its_keys_go():
    with pytest.raises(InputError, match=r"`link: none`.*'kind': 'python'"):
        scenario(networkx.DiGraph(star("weight", 1, float("inf"))))


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        *(
            ({"link": "rssi", "link_values": wrong}, "the lowest and the highest number")
            for wrong in (5, [], [1], [2, 1], [1, 2, 3], [[1, 2]], "good", [None])
        ),
        ({"link_values": [1, 2]}, "add `link: NAME`"),
        ({"link": "rsi"}, "did you mean 'rssi'"),
        ({"rows": "senders"}, "applies to matrix"),
    ],
)
def test_a_key_that_cannot_apply_is_refused(listing, keys, complaint):
    with pytest.raises(InputError, match=complaint):
        scenario(listing(star("rssi", -1, -2)) | keys)


def test_a_matrix_has_no_words_and_an_object_is_no_text(matrix, source):
    with pytest.raises(InputError, match="a matrix holds numbers"):
        scenario(matrix(costs(9)) | {"link_values": ["good"]})
    with pytest.raises(InputError, match=r"graph.object: .* a networkx graph or a square array"):
        scenario(source(None, "net.csv"))


@pytest.mark.parametrize("count", ["4", "4 4", "4 3", "# ours\n4"])
@pytest.mark.parametrize("part", [" ", ",", "\t"])
def test_a_line_of_counts_above_a_matrix_is_a_header(source, count, part):
    rows = "0 0 0 1\n" * 3 + "0 0 0 0\n"
    graph = source("adj.txt", f"{count}\n{rows}".replace(" ", part)) | {"rows": "senders"}
    with pytest.raises(InputError, match="`header: true` if it counts"):
        scenario(graph)
    found = check(scenario(graph | {"header": True}))
    assert found.guaranteed and found.caveats == []
    with pytest.raises(InputError, match=r"adj.txt:1: counts 5 agents.* has 4"):
        scenario(source("adj.txt", f"5\n{rows}") | {"header": True})


@pytest.mark.parametrize(("one", "other"), [("02E1", "0020"), ("1e3", "1000"), ("00E1", "00E2")])
def test_hexadecimal_ids_are_not_read_as_powers_of_ten(source, write, one, other):
    leaders = ["00A1", "00A2", "00A3"]
    table = f"src,dst\n00A1,{one}\n00A2,{one}\n00A3,{other}\n"
    names = [*leaders, one, other]
    square = "".join(f"{name},0,0,0,0,0\n" for name in names)
    places = write("p.csv", "id,x\n" + "".join(f"{name},0\n" for name in names))
    for graph in (
        source("net.csv", table),
        source("matrix.csv", f",{','.join(names)}\n{square}"),
        {"kind": "positions", "positions": places, "range": 1},
    ):
        agents = scenario(graph, leaders=leaders).agents
        assert len(agents) == 5 and one in agents


def test_numbers_as_programs_write_them_are_still_agents(source):
    assert edges(source("net.csv", "1.0,4\n2e+00,4.0E0\n3.000e+00,4\n")) == STAR


def test_ids_that_differ_in_leading_zeros_are_a_caveat(source):
    graph = source("net.csv", "from,to\n1,04\n2,04\n3,4\n") | {"directed": True}
    assert "'04' and '4' are read as one agent" in scenario(graph).assumptions[0]
    assert scenario(graph | {"agents": [1, 2, 3, 4]}).assumptions == []


@pytest.mark.parametrize("header", ["id,Breite,Laenge", "node,a,b", ""])
def test_a_guess_at_the_coordinates_that_make_the_edges_is_named(write, advised, header):
    path = write("p.csv", f"{header}\nr1,0,0\nr2,0,1\nr3,1,0\n")
    graph, keys = {"kind": "positions", "positions": path, "range": 1}, {"leaders": ["r1"]}
    guessed = scenario(graph, **keys)
    (caveat,) = guessed.assumptions
    settled = scenario(graph | advised(caveat.replace("FILE", str(path)))[0], **keys)
    assert settled.assumptions == [] and settled.graph == guessed.graph


def test_caveats_stand_right_under_the_verdict(msrpa, write):
    write("links.txt", "1 4 {}\n1 5 {}\n2 4 {}\n2 5 {}\n3 4 {}\n3 5 {}\n4 5 {}\n")
    text = "graph: {kind: file, path: links.txt%s}\nleaders: [1, 2, 3]\nf: 1\n"
    text += "adversaries: {3: random, 5: random}\n"
    status, out, _ = msrpa("check", write("s.yaml", text % ""))
    verdict, caveat = out.splitlines()[1:3]
    assert status == 0 and verdict.startswith("Tracking is guaranteed")
    assert caveat.startswith("  Caveat: links.txt: edges are read as one-way")
    status, out, _ = msrpa("check", write("s.yaml", text % ", directed: false"))
    assert status == 1 and "Caveat" not in out
