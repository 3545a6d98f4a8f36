"""`route: map`: do the robots arrive, and what does planning cost?

`routes.py 200` sends the formation of `building` between 200 random pairs of places, on every core.
`routes.py 20 lab.yaml` does that on a map of your own, without the liar, whose robot would park in
the way. The cost is measured on the map of maps.py.
"""

import math
import statistics
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from harness import benchmark, judge, medians
from maps import building

from msrpa_ros import load_scenario
from msrpa_ros.formats.maps import read_map
from msrpa_ros.robots.routers import MapRouter
from msrpa_ros.scenario.read_map import make_roadmap
from support.journeys import GRACE, journey, outcome

#: Opposite corners of the large map.
START, GOAL = (-16.6, -12.6), (24.9, 31.5)


def trial(seed):
    keys = {"map": sys.argv[2], "adversaries": "none"} if sys.argv[2:] else {}
    return outcome(journey(seed, **keys))


def timed(action):
    def measure():
        start = time.perf_counter()
        action()
        return (1000 * (time.perf_counter() - start),)

    return measure


def judge_cost(path):
    grid, robots = read_map(path), load_scenario("building").robots
    prepare = partial(make_roadmap, grid, robots, spare=0.9)

    def plan(roadmap):
        router = MapRouter(roadmap, START)
        assert not router.find_refusal(GOAL) and router.find_corners(START, GOAL)

    actions = partial(read_map, path), prepare, partial(plan, prepare())
    found = medians(dict(enumerate(map(timed, actions))), rounds=15)
    (read,), (prepared,), (planned,) = found.values()
    print(f"reading takes {read:.1f} ms, preparing {prepared:.1f} ms, a route {planned:.1f} ms")
    print(f"time to prepare the map once, against reading it: {prepared / read:.2g}")
    judge("time to plan a route, against reading the map", planned / read, most=5)
    tracemalloc.start()
    plan(prepare())
    judge("MB that both take at their peak", tracemalloc.get_traced_memory()[1] / 1e6, most=200)
    tracemalloc.stop()


def judge_arrivals(seeds):
    with ProcessPoolExecutor() as pool:
        contacts, lags = zip(*pool.map(trial, seeds), strict=True)
    late = [seed for seed in seeds if lags[seed] == math.inf]
    print(f"{len(seeds)} journeys; not all in place {GRACE:g} s after the centre: {late}")
    print(f"the last robot arrives {statistics.median(lags):.1f} s after the centre, at the median")
    judge("contacts", sum(map(len, contacts)), most=0)
    judge("share of journeys in which all arrive", 1 - len(late) / len(seeds), least=0.98)


if __name__ == "__main__":
    with benchmark() as scratch:
        judge_cost(building(scratch()))
        judge_arrivals(range(int(sys.argv[1]) if sys.argv[1:] else 20))
