"""Small runs for the tests of result files and plots."""

from msrpa_ros import load_scenario
from msrpa_ros.scoring.score import Scorer
from msrpa_ros.simulation.agents import run_agents

NAMES = ["leader", "följare", "追随者"]


def make_trio(**keys):
    """Return a scenario of one leader and two followers, whose names are not all ASCII."""
    graph = {"kind": "edges", "edges": [[NAMES[0], name] for name in NAMES[1:]]}
    defaults = {"graph": graph, "leaders": NAMES[:1], "f": 0, "adversaries": "none", "periods": 3}
    return load_scenario("formation", **defaults | keys)


def score_periods(scenario):
    """Return a run's summary, and an iterator that runs and scores its periods."""
    scorer = Scorer(scenario)
    return scorer.summary, (scorer.score(*numbered) for numbered in enumerate(run_agents(scenario)))
