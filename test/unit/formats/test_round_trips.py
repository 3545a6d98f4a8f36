"""Tests that whatever networkx, numpy and csv write reads back the same, or is refused."""

import csv
import random
from collections import Counter
from functools import partial

import networkx
import numpy

from msrpa_ros import InputError, make_scenario

NAMINGS = (int, lambda n: n + 1, lambda n: 7 * n + 3, "r{}".format, lambda n: chr(ord("a") + n))


def random_network(rng):
    directed, size = rng.random() < 0.6, rng.choice([2, 3, 3, 4, 4, 5, 6, 9, 20])
    network = networkx.gnp_random_graph(size, rng.uniform(0.2, 0.9), rng.randrange(9999), directed)
    network.add_edges_from((node, (node + 1) % size) for node in list(networkx.isolates(network)))
    weight = rng.choice([None, lambda: 1, lambda: rng.randint(1, 5), lambda: rng.uniform(0.1, 9)])
    for *_, data in network.edges(data=True) if weight else ():
        data["weight"] = weight()
    return networkx.relabel_nodes(network, rng.choice(NAMINGS))


def write_csv(path, rows, rng):
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC])
    with path.open("w", newline="") as file:
        csv.writer(file, delimiter=rng.choice(",;\t"), quoting=quoting).writerows(rows)


def savetxt(path, array, rng, names=()):
    delimiter = rng.choice(" ,\t")
    header = {"header": delimiter.join(names), "comments": rng.choice(["# ", ""])}
    numpy.savetxt(path, array, rng.choice(["%.18e", "%.17g"]), delimiter, **header)


def graph_writers(network, rng):
    """Yield a file's name, what writes it, and the edges that it then holds."""
    listed, both = set(network.edges), set(network.to_directed().edges)
    part = rng.choice(" ,\t;")
    yield "data.txt", partial(networkx.write_edgelist, network, delimiter=part), listed
    yield "bare.txt", partial(networkx.write_edgelist, network, delimiter=part, data=False), listed
    yield "weighted.txt", partial(networkx.write_weighted_edgelist, network), listed
    yield "g.graphml", partial(networkx.write_graphml, network), both
    yield "g.gml", partial(networkx.write_gml, network), both
    rows = list(network.edges(data="weight", default=1))
    yield (
        "named.csv",
        partial(write_csv, rows=[("source", "target", "weight"), *rows], rng=rng),
        listed,
    )
    yield "bare.csv", partial(write_csv, rows=network.edges, rng=rng), listed
    yield "data.csv", partial(write_csv, rows=network.edges(data=True), rng=rng), listed

    matrix, number = networkx.to_numpy_array(network), {n: i + 1 for i, n in enumerate(network)}
    numbered = {(number[a], number[b]) for a, b in both}
    yield "matrix.npy", partial(numpy.save, arr=matrix), numbered
    yield "matrix.txt", partial(savetxt, array=matrix, rng=rng), numbered
    yield "pairs.txt", partial(savetxt, array=sorted(numbered), rng=rng), numbered
    body = ([node, *row] for node, row in zip(network, matrix.tolist(), strict=True))
    yield "labelled.csv", partial(write_csv, rows=[["", *network], *body], rng=rng), both


def test_graphs(tmp_path):
    rng, refused, rounds = random.Random(0), Counter(), 80
    for _ in range(rounds):
        for name, write, edges in graph_writers(random_network(rng), rng):
            write(path := tmp_path / name)
            graph, leader = {"kind": "file", "path": path}, min(edges)[0]
            try:
                read = make_scenario(graph=graph, leaders=[leader], f=0).graph
            except InputError as error:
                assert "ambiguous" in str(error), path.read_bytes()
                refused[name] += 1
            else:
                assert set(read.edges()) == edges, path.read_bytes()
    assert max(refused.values()) < rounds / 4
    assert refused.keys().isdisjoint(["g.graphml", "g.gml", "named.csv", "matrix.npy"])


def test_paths(tmp_path):
    rng, path = random.Random(0), tmp_path / "path.csv"
    for _ in range(300):
        axes = list("xyz"[: rng.randint(1, 3)])
        draw = rng.choice(
            [lambda: rng.randint(-9, 9), lambda: rng.gauss(0, 10 ** rng.randint(-6, 6))]
        )
        points = [tuple(draw() for _ in axes) for _ in range(rng.choice([1, 2, 3, 7, 150]))]
        names = axes + rng.sample(["t", "yaw", "robot_id", "battery"], rng.randint(0, 4))
        rng.shuffle(names)
        rows = [
            [dict(zip(axes, point, strict=True)).get(name, row / 10) for name in names]
            for row, point in enumerate(points)
        ]
        header = names if rng.random() < 0.6 else []
        if rng.random() < 0.5:
            savetxt(path, rows, rng, header)
        else:
            write_csv(path, [header, *rows], rng)
        plain = header or names == axes
        columns = rng.choice([[], header and axes]) if plain else [names.index(a) + 1 for a in axes]
        reference = {"kind": "csv", "path": path, "columns": columns}
        read = make_scenario(
            graph={"kind": "complete", "n": 2}, leaders=[1], f=0, reference=reference
        )
        assert read.reference.values == points, path.read_text()
