"""Reading, `check`, `simulate` and `--suggest` against networkx, Algorithm 1 and brute force."""

import math
import os
import random
import subprocess
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from timeit import timeit
from typing import Any

import networkx
from harness import benchmark, judge, medians

from msrpa_ros import check, load_scenario, make_scenario, save_scenario, simulate, suggest_edges
from support.algorithm1 import algorithm_1
from support.graphs import fewest_edges, random_broken_graph, scenario_of
from support.swarm import MSRPA


def timed(work: Callable[[], object]) -> Callable[[], tuple[float]]:
    def measure() -> tuple[float]:
        started = time.perf_counter()
        kept = work()
        seconds = time.perf_counter() - started
        del kept
        return (seconds,)

    return measure


def command(*words: str | Path, status: int = 0) -> tuple[float, float]:
    """Return the seconds and MB that `msrpa` takes.

    A child's peak memory starts from its parent's, so call this before the large graphs exist.
    """
    started, quiet = time.perf_counter(), subprocess.DEVNULL
    child = subprocess.Popen([*MSRPA, *words], stdout=quiet, stderr=quiet)
    _, ended, usage = os.wait4(child.pid, 0)
    assert os.waitstatus_to_exitcode(ended) == status
    return time.perf_counter() - started, usage.ru_maxrss / 1000


def million_edges() -> list[tuple[int, int]]:
    """Each agent hears ten random earlier ones, so percolation has the whole graph to cross."""
    rng = random.Random(0)
    return [(a, b) for b in range(10, 100_010) for a in rng.sample(range(b), 10)]


def reading(path: Path) -> None:
    """Our time is for the whole scenario, with its names and the search for a safe eta."""
    path.write_text("".join(f"{a},{b}\n" for a, b in million_edges()))
    options = {"delimiter": ",", "nodetype": int, "data": False, "create_using": networkx.DiGraph}
    keys = {"graph": {"kind": "file", "path": path}, "leaders": range(10), "f": 2}
    assert sum(map(len, make_scenario(**keys).graph.sends_to)) == 1_000_000
    found = medians(
        {
            "read_edgelist": timed(lambda: networkx.read_edgelist(path, **options)),
            "make_scenario": timed(lambda: make_scenario(**keys)),
        }
    )
    print(", ".join(f"{name} {seconds:.2f} s" for name, (seconds,) in found.items()))
    ratio = found["make_scenario"][0] / found["read_edgelist"][0]
    judge("reading a million edges against networkx", ratio, most=1)


def refusal(table: Path, scenario: Path) -> None:
    with table.open("w") as file:
        for b in range(20, 500_020):
            file.writelines(f"{a},{b}\n" for a in range(b - 20, b))
        file.write("1,3\n")
    scenario.write_text(f"graph: {{kind: file, path: {table.name}}}\nleaders: [1]\nf: 0\n")
    seconds, megabytes = command("check", scenario, status=2)
    judge("seconds to refuse 10,000,001 edges", seconds, most=10)
    judge("MB to refuse them", megabytes, most=1000)


def robustness() -> None:
    edges = million_edges()

    def build() -> Any:
        graph = networkx.DiGraph()
        graph.add_edges_from(edges)
        return graph

    network = build()
    scenario = make_scenario(graph=network, leaders=range(10), f=2)
    assert check(scenario).max_f == 4
    found = medians(
        {
            "networkx builds": timed(build),
            "check": timed(lambda: check(scenario)),
            "convert and check": timed(
                lambda: check(make_scenario(graph=network, leaders=range(10), f=2))
            ),
        }
    )
    print(", ".join(f"{name} {seconds:.2f} s" for name, (seconds,) in found.items()))
    for name in ("check", "convert and check"):
        judge(f"{name} against networkx", found[name][0] / found["networkx builds"][0], most=3)


def ranged(n: int) -> Any:
    """A long, ragged column that turns and changes shape. Each agent hears the ten behind it.

    `eta` is tight, which is the slow case: the margin then takes a search.
    """
    rng = random.Random(0)
    keys = {
        "reference": {"kind": "circle", "radius": 5, "omega": 0.1},
        "heading": "travel",
        "offsets": {agent: [agent, rng.uniform(-2, 2)] for agent in range(1, n + 1)},
        "shapes": {"file": "line"},
        "shape_changes": {5: "file"},
        "links": {"range": 12},
        "input_bound": 10**6,
    }
    graph = {"kind": "circulant", "n": n, "k": 10, "directed": True}
    return make_scenario(graph=graph, leaders=range(1, 11), f=1, **keys)


def ranges() -> None:
    scenarios = {n: ranged(n) for n in (10_000, 100_000)}
    assert all("would allow" in check(scenario).caveats[0] for scenario in scenarios.values())
    # A copy has none of the edges' lengths cached.
    checks = {n: lambda s=s: check(replace(s)) for n, s in scenarios.items()}
    (few,), (many,) = medians({n: timed(work) for n, work in checks.items()}).values()
    print(f"check with a range: {few:.2f} s for 100,000 edges, {many:.2f} s for a million")
    # timeit turns off the garbage collector, whose full passes only the larger graph sets off.
    (few,), (many,) = medians(
        {n: lambda w=w: (timeit(w, number=1),) for n, w in checks.items()}
    ).values()
    judge("its time for ten times the edges, without the collector", many / few, most=13)


def circulant(n: int, periods: int, eta: object) -> Any:
    graph = {"kind": "circulant", "n": n, "k": 5}
    return load_scenario("paper_unbounded", graph=graph, eta=eta, periods=periods)


def against_the_transcription() -> None:
    scenario, rng = circulant(1000, periods=2, eta=996), random.Random(0)
    heard = {agent: scenario.graph.senders(agent) for agent in scenario.agents}
    lies = dict.fromkeys(scenario.adversaries, lambda t, receiver: rng.uniform(-25, 25))
    x0 = {agent: state for agent, (state,) in scenario.initial.items()}
    paper = (scenario.leaders, lies, 2, 996, lambda tau: 10 * math.sin(tau / math.pi), x0, 2)
    found = medians(
        {
            "literal": timed(lambda: algorithm_1(heard, *paper)),
            "simulate": timed(lambda: simulate(scenario)),
        }
    )
    print(", ".join(f"{name} {seconds:.3f} s" for name, (seconds,) in found.items()))
    judge("speed against the transcription", found["literal"][0] / found["simulate"][0], least=10)


def whole_command(scratch: Callable[[], Path], n: int, periods: int) -> tuple[float, float]:
    save_scenario(circulant(n, periods, "auto"), file := scratch())
    return command("simulate", file, "--out", scratch())


def scaling(scratch: Callable[[], Path]) -> None:
    sizes = {"base": (1000, 40), "agents": (10_000, 40), "periods": (1000, 400)}
    found = medians({k: lambda size=v: whole_command(scratch, *size) for k, v in sizes.items()})
    print(f"1,000 agents, 40 periods: {found['base'][0]:.1f} s, {found['base'][1]:.0f} MB")
    for name in ("agents", "periods"):
        for column, what in enumerate(("time", "memory")):
            ratio = found[name][column] / found["base"][column]
            judge(f"{what} for ten times the {name}", ratio, most=13)


def repair() -> None:
    rng, pairs = random.Random(0), []
    while len(pairs) < 2000:
        graph = random_broken_graph(rng)
        if least := fewest_edges(*graph):
            pairs.append((len(suggest_edges(scenario_of(*graph))), least))
    print(
        f"suggested edges against the minimum, on {len(pairs)} graphs: "
        f"{sum(a for a, _ in pairs) / sum(b for _, b in pairs):.3f} in total, "
        f"{max(a / b for a, b in pairs):.2f} at worst, "
        f"equal for {sum(a == b for a, b in pairs) / len(pairs):.1%}"
    )


if __name__ == "__main__":
    with benchmark() as scratch:
        scaling(scratch)
        refusal(scratch(), scratch())
        reading(scratch())
        against_the_transcription()
        robustness()
        ranges()
        repair()
