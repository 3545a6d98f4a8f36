"""A plot's legend shows what is drawn."""

from msrpa_ros import load_scenario, simulate
from msrpa_ros.plots import palette
from msrpa_ros.plots.figures import add_key, open_figure
from msrpa_ros.plots.plot import _list_colours
from msrpa_ros.results.saved import read_simulation


def test_it_has_every_followers_colour_and_no_absent_role():
    ring = {"kind": "circulant", "n": 8, "k": 5}
    scenario = load_scenario("paper_unbounded", graph=ring, adversaries="none", periods=1)
    assert _list_colours(read_simulation(simulate(scenario), scenario)) == {
        "leaders": [palette.BLACK],
        "followers": list(palette.FOLLOWER_COLOURS[:3]),
    }


def test_two_entries_of_one_name_both_stay():
    with open_figure(2, 2) as figure:
        add_key(axes := figure.add_subplot(), [("Mine", palette.RED), ("Mine", palette.GOLD)])
        assert [text.get_text() for text in axes.get_legend().get_texts()] == ["Mine", "Mine"]
