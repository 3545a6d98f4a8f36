"""Tests that a graph or scenario that is too large is refused early."""

import tracemalloc

import numpy
import pytest

from msrpa_ros import InputError, load_scenario, make_scenario
from msrpa_ros.formats import limits


def graph_in(path, **keys):
    return make_scenario(graph={"kind": "file", "path": path, **keys}, leaders=[1], f=0).graph


@pytest.mark.parametrize("header", [b"", b"# ours\r\nfrom,to\r\n"])
def test_one_edge_too_many_is_refused_in_little_more_memory_than_the_file(write, header):
    path = write("g.csv", header + b"1,2\n" * (limits.EDGES + 1))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="10,000,001 edges are past the limit of 10,000,000"):
            graph_in(path)
        assert tracemalloc.get_traced_memory()[1] < 1.5 * path.stat().st_size
    finally:
        tracemalloc.stop()


def test_only_rows_count_towards_the_limit(write, monkeypatch):
    monkeypatch.setattr(limits, "EDGES", 4)
    text = "Title\nfrom,to\n1,2\n\n# note\n1,3\n,\n1,4\n1,5\n\n"
    assert len(graph_in(write("g.csv", text)).agents) == 5
    for more, keys in (("1,6", {}), ("", {"directed": False})):
        with pytest.raises(InputError, match="edges are past the limit of 4"):
            graph_in(write("g.csv", text + more), **keys)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.csv", "".join(f"1,{agent}\n" for agent in range(2, 20))),
        ("g.csv", ("1," * 7 + "1\n") * 8),
        ("g.gml", "graph [" + " node [ id 1 ]" * 20),
        ("g.graphml", "<graphml><graph>" + "<edge />" * 40),
    ],
    ids=["agents", "matrix", "gml", "graphml"],
)
def test_every_reader_stops_at_the_limit_before_it_meets_the_junk(write, monkeypatch, name, text):
    monkeypatch.setattr(limits, "AGENTS", 10)
    monkeypatch.setattr(limits, "EDGES", 30)
    with pytest.raises(InputError, match="past the limit"):
        graph_in(write(name, text[:-2] + "?\n"))


def test_an_array_and_a_line_have_limits(write):
    with pytest.raises(InputError, match="edges are past the limit"):
        make_scenario(graph=numpy.ones((3200, 3200), bool), leaders=[1], f=0)
    with pytest.raises(InputError, match="past the limit"):
        graph_in(write("g.csv", "1," * limits.LINE))


@pytest.mark.parametrize("form", ["{},{}", "{} {} {{}}", "{}, {}", "{}\t{}\t0.5"])
def test_a_long_file_keeps_its_rows_and_line_numbers(write, form):
    edges = [(agent, agent + 1) for agent in range(1, 20_000)]
    text = "".join(form.format(*edge) + "\n" for edge in edges)
    assert list(graph_in(write("g.txt", text.rstrip())).edges()) == edges
    with pytest.raises(InputError, match=r"g.txt:20000: self-loop"):
        graph_in(write("g.txt", text + form.format(7, 7) + "\n" + text))
    with pytest.raises(InputError, match=r"g.txt:20000: byte 0xe9"):
        graph_in(write("g.txt", text.encode() + b"caf\xe9,1\n"))


@pytest.mark.parametrize("links", [None, {"range": 5}])
def test_shapes_are_counted_before_any_is_built(links):
    shapes = {f"shape {number}": {"kind": "no such kind"} for number in range(5000)}
    with pytest.raises(InputError, match="shapes: 5,000 are too many: keep at most 11"):
        load_scenario("formation", shapes=shapes, links=links)
