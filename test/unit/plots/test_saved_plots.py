"""Tests that saved results are read back and drawn, whatever their length or their names."""

import warnings

import pytest
from PIL import Image

from msrpa_ros.plots.figures import make_legible, open_figure
from msrpa_ros.results.saved import MOST_PERIODS, read_results
from support.swarm import read_states


@pytest.mark.parametrize("name", ["paper_bounded", "formation", "formation_3d"])
def test_plot_redraws_and_animates(msrpa, out, name):
    msrpa("simulate", name, "--periods", 3, "--out", out)
    first = (out / "plot.png").read_bytes()
    (out / "plot.png").unlink()
    assert msrpa("plot", out).status == msrpa("plot", out, "--gif").status == 0
    assert (out / "plot.png").read_bytes() == first and Image.open(out / "plot.gif").n_frames == 4


def test_a_trace_reads_the_same_from_a_spreadsheet_or_after_a_kill(write, saved, tmp_path):
    text = "period,agent,role,x\n0,1,leader,0.5\n0,2,follower,2.5\n1,1,leader,1\n1,2,follower,1\n"
    for spelling in (text, text.replace(",", ";").replace(".", ","), text + "2,1,leader,7\n2,2,fo"):
        write("trace.csv", saved(spelling))
        read = read_results(tmp_path)
        assert read.errors == [(0, 2.0), (1, 0.0)] and read.tracks[1].points == [(2.5,), (1.0,)]


def test_a_long_trace_is_thinned_to_its_ends(write, tmp_path):
    rows = "".join(f"{period},1,leader,0\n" for period in range(9001))
    write("trace.csv", "period,agent,role,x\n" + rows)
    periods = read_results(tmp_path).periods
    assert len(periods) <= MOST_PERIODS + 1 and (periods[0], periods[-1]) == (0, 9000)


def test_names_stay_text_in_csv_and_plots(msrpa, write, out):
    text = r"""
        graph: {kind: edges, edges: [["=1+1", "$\\bad$"], ["=1+1", "a,b"]]}
        leaders: ["=1+1"]
        f: 0
        reference: {kind: constant, value: [1, 2]}
    """
    path = write("$\\x$.yaml", text)
    assert msrpa("simulate", path, "--out", out).status == msrpa("check", path, "--plot")[0] == 0
    assert set(read_states(out)) == {"'=1+1", "$\\bad$", "a,b"}
    assert {track.agent for track in read_results(out).tracks} == {"=1+1", "$\\bad$", "a,b"}


@pytest.mark.parametrize(
    "name", ["机器人", "ロボット", "Ωμέγα", "\N{MATHEMATICAL SCRIPT CAPITAL A}"]
)
def test_a_name_is_drawn_legibly_or_with_a_warning(msrpa, write, name):
    with open_figure(1, 1) as figure, warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        label = figure.text(0, 0, name)
        spelt = make_legible(figure)
        figure.canvas.draw()
    assert label.get_text() == (name.encode("unicode_escape").decode() if spelt else name)
    path = write("s.yaml", f"graph: {{kind: edges, edges: [[1, {name}]]}}\nleaders: [1]\nf: 0")
    status, _, err = msrpa("check", path, "--plot", "g.png")
    assert status == 0 and (f"no font has {name}" in err) == bool(spelt)
