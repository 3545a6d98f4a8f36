"""What `check` promises and a run does if links come and go: by range, outage or a function."""

import cmath
import json
import math
import random
from dataclasses import asdict

import pytest

from msrpa_ros import (
    InputError,
    RunError,
    Summary,
    check,
    compare,
    load_scenario,
    make_scenario,
    repaired,
    run,
    save_scenario,
    simulate,
    suggest_edges,
)
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.planner import make_plan
from msrpa_ros.checks import repair
from msrpa_ros.scoring.score import Scorer
from msrpa_ros.scoring.terminal import format_verdict
from msrpa_ros.simulation.agents import run_agents
from support.formations import any_liar, random_shape
from support.graphs import (
    in_neighbours,
    random_broken_graph,
    robust_cases,
    scenario_of,
    strongly_robust,
)

EAST = {"kind": "waypoints", "points": [[0, 0], [99, 0]], "speed": 0.1}


def file_of(n=6, **keys):
    """Return agents in a row, 1 m apart, with the three leaders at the back."""
    usual = {"graph": {"kind": "complete", "n": n}, "leaders": [1, 2, 3], "f": 1}
    return make_scenario(**usual | {"reference": EAST, "offsets": "line"} | keys)


def longest(shapes, edge):
    return max(math.dist(shape[edge[0]], shape[edge[1]]) for shape in shapes)


def test_least_range_is_the_least_at_which_the_definition_holds():
    rng, found = random.Random(0), []
    for _ in range(150):
        n, edges, leaders, f = random_broken_graph(rng)
        edges += [
            (a, b) for a in range(1, n + 1) for b in range(a + 1, n + 1) if rng.random() < 0.7
        ]
        first, second = (random_shape(rng, range(1, n + 1)) for _ in range(2))
        lengths = {edge: longest([first, second], edge) for edge in edges}

        def robust_at(reach, n=n, leaders=leaders, f=f, lengths=lengths):
            heard = in_neighbours(n, [edge for edge in lengths if lengths[edge] <= reach])
            return strongly_robust(heard, leaders, 2 * f + 1)

        least = next(filter(robust_at, sorted(set(lengths.values()))), None)
        keys = {"reference": EAST, "offsets": first, "shapes": {"other": second}}
        found.append(check(scenario_of(n, edges, leaders, f, **keys)).least_range)
        assert found[-1] == (least and pytest.approx(least))
    assert 20 < found.count(None) < 130


def missed_when_straying(scenario, metres, rng):
    """Put each honest robot that far from its place, in a new direction for each period."""
    period, scorer = 0, Scorer(scenario)

    def robots():
        places = (scenario.setpoint(a, scenario.reference(period)) for a in scenario.agents)
        strays = [
            metres * (rng.choice([1, 99]) if a in scenario.adversaries else 1)
            for a in scenario.agents
        ]
        moved = (
            complex(*at) + cmath.rect(by, rng.uniform(0, 7))
            for at, by in zip(places, strays, strict=True)
        )
        return [(at.real, at.imag) for at in moved]

    for period, reports in enumerate(run_agents(scenario, robots)):
        scorer.score(period, reports)
    assert not scorer.summary.deceived
    return scorer.summary.missed


def test_no_period_is_missed_while_robots_stay_within_the_margin():
    guaranteed = missed_beyond = 0
    for rng, n, edges, leaders, f, liars in robust_cases(seed=10, count=200):
        agents = range(1, n + 1)
        scenario = scenario_of(
            *(n, edges, leaders, f),
            reference={"kind": "circle", "radius": 3, "omega": 0.3},
            heading="travel",
            offsets=random_shape(rng, agents),
            shapes={"other": random_shape(rng, agents)},
            shape_changes={2: "other", 11: "default"},
            change_speed=0.6,
            links={"range": rng.uniform(3, 5.5)},
            eta=rng.choice(["auto", 2, 3, 4, 9]),
            adversaries={liar: any_liar(rng) for liar in liars},
            periods=16,
        )
        if (found := check(scenario)).guaranteed:
            guaranteed += 1
            assert not missed_when_straying(scenario, found.range_margin, rng)
            assert not simulate(scenario).summary.missed
            missed_beyond += bool(missed_when_straying(scenario, 3 * found.range_margin, rng))
    assert 50 < guaranteed < 170 and missed_beyond > guaranteed / 4


def test_an_edge_must_be_in_range_in_every_shape():
    """Each shape alone has enough edges in range, but not the same ones."""
    graph = {"kind": "edges", "edges": [[1, 3], [2, 3]]}
    first, second = {1: [0, 0], 2: [9, 0], 3: [1, 0]}, {1: [0, 0], 2: [9, 0], 3: [8, 0]}
    keys = {"graph": graph, "leaders": [1, 2], "f": 0, "links": {"range": 2}}
    assert all(check(file_of(**keys, offsets=alone)).guaranteed for alone in (first, second))
    both = file_of(
        **keys, offsets=first, shapes={"b": second}, shape_changes={1: "b"}, change_speed=1
    )
    assert check(both).least_range == 8 and not check(both).guaranteed
    assert simulate(both).summary.missed


def test_range_excuses_no_liar():
    found = check(file_of(12, links={"range": 3}, adversaries="1:constant,12:constant"))
    assert not found.f_local and not found.unreached


def test_the_margin_allows_for_eta_and_says_what_more_would_give(msrpa, tmp_path):
    save_scenario(file_of(links={"range": 5}), tmp_path / "row.yaml")
    found = json.loads(msrpa("check", "row.yaml", "--json").out)
    assert [found[key] for key in ("safe_eta", "least_range", "range_margin")] == [2, 3, 0]
    assert "eta 4 would allow 1 m" in found["caveats"][0]
    assert [check(file_of(links={"range": 5}, eta=eta)).range_margin for eta in (3, 4)] == [0.5, 1]
    assert check(file_of(links={"range": 5}, timing="realtime")).range_margin == 1
    said = msrpa("check", "row.yaml", "--eta", 4).out
    assert "provided that" in said and "within 1 m" in said


def test_eta_is_judged_on_the_edges_in_range():
    assert (file_of().eta, file_of(links={"range": 3}).eta) == (2, 4)
    assert "use eta 4" in check(file_of(links={"range": 3}, eta=2)).problems[0]


def test_the_least_range_is_enough_despite_rounding():
    offsets = {"kind": "line", "spacing": 0.1}
    found = check(file_of(offsets=offsets, links={"range": 0.2}))
    assert "raise links.range to 0.55," in found.problems[0] and found.range_margin is None
    scenario = file_of(offsets=offsets, links={"range": 0.3}, periods=400)
    assert check(scenario).guaranteed and not simulate(scenario).summary.missed


def test_a_start_out_of_range_is_not_guaranteed():
    def starting(x):
        return file_of(links={"range": 3.5}, initial={"kind": "values", "values": {6: [x, 0]}})

    assert check(starting(0.4)).guaranteed and not simulate(starting(0.4)).summary.missed
    assert (
        "start up to 2 m" in check(starting(2)).problems[0] and simulate(starting(2)).summary.missed
    )


def test_the_leaders_disagreement_takes_from_the_margin():
    keys = {"leaders": [1, 2, 3, 4], "reference": EAST | {"noise": 0.05}, "eta": 9}
    assert check(file_of(**keys, links={"range": 5})).range_margin == pytest.approx(
        (1 - 0.1 * 2**0.5) / 2
    )
    assert "raise links.range to 4.392" in check(file_of(**keys, links={"range": 4.1})).problems[0]


def test_a_range_that_reaches_everyone_changes_nothing():
    ranged = load_scenario("formation", links={"range": 1000}, periods=20)
    assert simulate(ranged).states == simulate(load_scenario("formation", periods=20)).states


@pytest.mark.parametrize("effort", [0, repair._EFFORT_VISITS])
def test_suggested_edges_are_in_range_and_are_found_whenever_there_are_any(effort, monkeypatch):
    monkeypatch.setattr(repair, "_EFFORT_VISITS", effort)
    rng, mended = random.Random(1), 0
    for _ in range(120):
        n, edges, leaders, f = random_broken_graph(rng)
        shapes, reach = [random_shape(rng, range(1, n + 1)) for _ in range(2)], rng.uniform(2.5, 4)
        keys = {"offsets": shapes[0], "shapes": {"b": shapes[1]}, "links": {"range": reach}}
        scenario = scenario_of(n, edges, leaders, f, reference=EAST, eta=2, **keys)
        if check(file_of(n, leaders=leaders, f=f, **keys)).guaranteed:
            suggested = suggest_edges(scenario)
            assert all(longest(shapes, edge) <= reach for edge in suggested)
            assert check(repaired(scenario, suggested)).guaranteed
            mended += bool(suggested)
        else:
            with pytest.raises(InputError, match="too few others in range"):
                suggest_edges(scenario)
    assert 30 < mended < 110


def test_offsets_beyond_the_range_of_a_positions_graph_get_a_warning():
    positions = {agent: [agent, 0] for agent in range(1, 7)}
    graph = {"kind": "positions", "positions": positions, "range": 3, "extra_edges": [[1, 6]]}
    assert not check(file_of(graph=graph)).warnings
    (warning,) = check(file_of(graph=graph, offsets={"kind": "line", "spacing": 100})).warnings
    assert "24 edges" in warning and "links: {range: 3}" in warning


def test_an_outage_is_judged_as_its_edge_being_deleted():
    verdicts = []
    for rng, n, edges, leaders, f, _ in robust_cases(seed=3, count=80):
        cut, period = rng.choice(edges), rng.randint(1, 5)
        links = {"outages": [{"edge": cut, "from": period, "to": period}]}
        keys = {"eta": rng.choice(["auto", 2, 3, 4]), "periods": 5}
        scenario = scenario_of(n, edges, leaders, f, links=links, **keys)
        deleted = check(scenario_of(n, [e for e in edges if e != cut], leaders, f, **keys))
        found = check(scenario)
        assert (found.guaranteed, found.layers) == (deleted.guaranteed, deleted.layers)
        assert not (found.guaranteed and simulate(scenario).summary.missed)
        verdicts.append(found.guaranteed)
    assert 20 < sum(verdicts) < 75


def test_an_outage_excuses_no_liar_and_does_not_count_after_the_end():
    assert not check(
        file_of(links={"outages": [{"agent": 1}]}, adversaries="1:silent,2:silent")
    ).f_local
    late = {"outages": [{"agent": 6, "from": 41}]}
    assert check(file_of(links=late)).guaranteed
    assert "that no outage cuts off" in check(file_of(links=late, periods=0)).problems[0]


def test_a_repair_goes_round_an_outage():
    graph = {"kind": "edges", "edges": [(a, b) for a in (1, 2, 3) for b in (4, 5)]}
    scenario = file_of(graph=graph, links={"outages": [{"edge": [1, 5]}]}, eta=2)
    assert suggest_edges(scenario) == [(4, 5)] and check(repaired(scenario, [(4, 5)])).guaranteed
    with pytest.raises(InputError, match="outages cut agent 6 off"):
        suggest_edges(file_of(links={"outages": [{"agent": 6}]}))


def test_a_follower_that_is_out_of_range_is_left_behind_for_good(out):
    outage = [{"agent": 4, "from": 5, "to": 40}]
    keys = {"offsets": {1: [1, 0], 2: [1, 1], 3: [1, -1]}, "periods": 60}
    back = simulate(scenario := file_of(4, **keys, links={"outages": outage})).summary
    assert "for a while: agent 4 in period 5 (back in 41)" in format_verdict(scenario, back, out)

    scenario = file_of(4, **keys, links={"outages": outage, "range": 3})
    lost = simulate(scenario, out)
    assert lost.states[-1][1] == (6, 0) and lost.states[-1][4] == (0.4, 0)
    assert "LEFT BEHIND: agent 4 in period 5." in format_verdict(scenario, lost.summary, out)
    assert asdict(Summary.read(json.loads((out / "summary.json").read_text()))) == asdict(
        lost.summary
    )


def test_nobody_is_left_behind_by_a_swarm_that_stands_or_in_two_missed_periods():
    still = {"kind": "constant", "value": [0, 0]}
    for reference, last in ((still, 30), (EAST, 6)):
        links = {"outages": [{"agent": 6, "from": 5, "to": last}]}
        summary = simulate(file_of(reference=reference, links=links)).summary
        assert summary.missed and not summary.left_behind


@pytest.mark.parametrize("stuck", [3, 4])
def test_with_robots_it_is_where_they_are_that_counts(stuck, out):
    """The setpoints stay in range, but one robot is fenced in."""
    offsets = {1: [0, 1], 2: [1, 1], 3: [1, 0], 4: [0, 0]} | {stuck: [0, -1]}
    posts = (cmath.rect(0.5, math.tau * post / 10) - 1j for post in range(10))
    fence = [{"center": [at.real, at.imag], "radius": 0.17} for at in posts]
    keys = {"offsets": offsets, "obstacles": fence, "links": {"range": 3}, "rate": 8, "periods": 45}
    scenario = file_of(4, **keys)
    assert check(scenario).guaranteed and not simulate(scenario).summary.missed
    summary = simulate(scenario, robots="simulated").summary
    assert [*summary.left_behind] == [stuck] and 15 < summary.left_behind[stuck] < 40
    said = format_verdict(scenario, summary, out)
    assert f"LEFT BEHIND: agent {stuck} in period" in said and "Exact tracking" not in said
    assert bool(summary.missed) == ("strayed out of range" in said) == (stuck == 4)


def test_on_ros_the_range_is_not_emulated_and_the_run_says_so(out):
    plan = make_plan(file_of(links={"range": 3}), Options(), out)
    assert any("links.range" in warning and "not emulated" in warning for warning in plan.warnings)
    agents = [node for process in plan.processes for node in process.nodes if node.kind == "agent"]
    assert {node.parameters["links"] for node in agents} == {""}


def test_a_function_gives_any_time_varying_graph():
    asked = []

    def links(sender, receiver, period):
        asked.append((sender, receiver, period))
        return receiver != "rover 1" or period % 2 == 0

    graph = {"kind": "edges", "edges": [["base", "rover 1"], ["base", 7]]}
    scenario = make_scenario(
        graph=graph, leaders=["base"], f=0, reference=EAST, links=links, periods=4
    )
    assert "`links` is a function" in check(scenario).problems[0] and not asked
    states = simulate(scenario).states
    assert [then["rover 1"][0] for then in states] == [0, 0, 0.2, 0.2, 0.4]
    assert sorted(asked, key=str) == sorted(
        ((*e, p) for e in graph["edges"] for p in (1, 2, 3, 4)), key=str
    )
    assert all(method.errors[3] >= 0.1 for method in compare(scenario))


def test_a_function_stays_in_memory_and_its_failure_is_one_line(out, tmp_path):
    scenario = file_of(links=lambda sender, receiver, period: True)
    for hand_over in (lambda: save_scenario(scenario, tmp_path / "a.yaml"), lambda: run(scenario)):
        with pytest.raises(InputError, match="works in memory only"):
            hand_over()
    assert "memory only" in simulate(scenario, out).summary.unrecorded["resolved.yaml"]
    assert repaired(scenario, []).links == scenario.links
    with pytest.raises(RunError, match=r"`links`.*TypeError"):
        simulate(file_of(links=lambda sender, receiver: True))


def test_the_baselines_have_the_same_range():
    abreast = {agent: [0, agent] for agent in range(1, 7)}
    methods = compare(file_of(offsets=abreast, links={"range": 0.5}))
    assert [method.errors[-1] for method in methods] == pytest.approx([4] * 3)


@pytest.mark.parametrize("reach", [0, -1, "far", math.inf])
def test_a_range_is_a_positive_number(reach):
    with pytest.raises(InputError, match=r"links\.range"):
        file_of(links={"range": reach})
