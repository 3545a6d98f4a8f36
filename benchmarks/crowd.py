"""What simulation/crowd.py saves, by stepping all followers of an averaging rule at once."""

import time
from functools import partial
from unittest import mock

from harness import benchmark, judge, medians

from msrpa_ros import compare, load_scenario
from msrpa_ros.simulation import agents

GRAPH = {"kind": "circulant", "n": 100, "k": 5}


def time_compare(crowd_rules: type | tuple[()]) -> tuple[float]:
    """Return the CPU seconds that `compare` takes, if only these rules are left to a crowd."""
    scenario = load_scenario("paper_bounded", graph=GRAPH, eta="auto", periods=10)
    with mock.patch.object(agents, "Average", crowd_rules):
        started = time.process_time()
        compare(scenario)
        return (time.process_time() - started,)


if __name__ == "__main__":
    with benchmark():
        runs = {"with": partial(time_compare, agents.Average), "without": partial(time_compare, ())}
        (fast,), (slow,) = medians(runs).values()
        judge("`compare` without the crowd, against with it", slow / fast, least=2)
