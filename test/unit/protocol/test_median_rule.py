"""The median rule for leaders that sense: seeded property tests, and what is built on it."""

import math
import random
from dataclasses import replace

import pytest

from msrpa_ros import (
    Adversary,
    Claim,
    InputError,
    check,
    compare,
    load_scenario,
    make_scenario,
    repaired,
    simulate,
    suggest_edges,
)
from msrpa_ros.protocol.adversaries import BUILT_IN
from msrpa_ros.protocol.follower import Follower
from msrpa_ros.simulation.agents import run_agents
from support import graphs
from support.cluster import Cluster

NOISE = 0.05


def script(period):
    return (period / 4, -period / 4)


class Sly(Adversary):
    """Tells each listener the script, something just off it, something far off, or nothing."""

    two_faced = True

    def claims(self, turn):
        if turn.rng.random() < 0.7:
            shifts = turn.rng.choices([0, 0, -1.1 * NOISE, 1.1 * NOISE, 9], k=2)
            yield Claim(turn.period, [x + shifts.pop() for x in script(turn.period)])


def inside(value, corners):
    return all(min(axis) <= x <= max(axis) for x, *axis in zip(value, *corners, strict=True))


def test_no_order_or_loss_takes_an_accepted_value_out_of_the_honest_leaders_box():
    rng, by_median = random.Random(1), 0
    for _ in range(1000):
        n, f, size = rng.randint(6, 11), rng.randint(1, 2), rng.randint(1, 3)
        heard = graphs.in_neighbours(n, graphs.random_edges(rng, n, rng.uniform(0.5, 1)))
        liars, leaders = graphs.random_f_local(rng, heard, f), range(1, rng.randint(3, n - 1) + 1)
        # A coarse grid, so that quorums form too, and liars collude with some leader or other.
        measured = {a: rng.choices([0, 0.1, 0.2, 0.3], k=size) for a in leaders if a not in liars}
        followers = {
            agent: Follower(f, (9.0,) * size, tolerance=0.3)
            for agent in heard
            if agent not in leaders and agent not in liars
        }
        flying = [(a, to, measured[a]) for to in followers for a in heard[to] if a in measured]
        for to in followers:
            for liar in 2 * sorted(heard[to].intersection(liars)):
                flying.append((liar, to, rng.choices([-9, -0.1, 0, 0.3, 0.4, 9], k=size)))
        loss = rng.choice([0, 0.3])
        while flying:
            sender, agent, value = flying.pop(rng.randrange(len(flying)))
            if rng.random() >= loss:
                followers[agent].hear(sender, 1, value)
            if rng.random() < 0.8 and followers[agent].decide():
                value = followers[agent].value
                flying += [(agent, to, value) for to in followers if agent in heard[to]]
        for outcome in (follower.update() for follower in followers.values()):
            assert set(outcome.lies) <= set(liars) and not outcome.conflict
            if outcome.accepted is not None:
                assert inside(outcome.accepted, measured.values())
                by_median += list(outcome.accepted) not in measured.values()
    assert by_median > 300


@pytest.mark.parametrize("timing", ["lockstep", "clockless"])
def test_on_3f_plus_1_robust_graphs_everyone_accepts_and_the_promise_is_kept(timing):
    for rng, n, edges, leaders, f, liars in graphs.robust_cases(seed=2, count=80, times_f=3):
        scenario = graphs.scenario_of(
            *(n, edges, leaders, f),
            timing=timing,
            periods=8,
            seed=rng.randrange(1000),
            input_bound=rng.choice([None, 1.0]),
            reference={"kind": "python", "function": script, "noise": NOISE},
            initial={"kind": "uniform", "low": -2, "high": 2},
            adversaries={liar: rng.choice([Sly, Sly, "silent", *BUILT_IN]) for liar in liars},
        )
        found, run = check(scenario), simulate(scenario)
        assert found.guaranteed and scenario.eta == found.safe_eta
        summary, settled = run.summary, found.periods_to_converge
        assert summary.missed == summary.deceived == summary.conflicts == summary.discordant == 0
        assert set(summary.suspects) <= set(liars) and summary.converged_period <= settled
        assert max(run.errors[settled:]) <= found.error_bound == 2 * NOISE * math.sqrt(2)
        for states in run.states[max(settled, 1) :]:
            box = [states[leader] for leader in scenario.list_agents("leader")]
            assert all(inside(states[agent], box) for agent in scenario.list_agents("follower"))


def test_2f_plus_1_is_too_few_when_a_liar_stays_silent():
    keys = {"graph": {"kind": "complete", "n": 5}, "f": 1, "adversaries": "1:silent"}
    noisy = {"kind": "sine", "noise": NOISE}
    for leaders, reference, missed in ((3, "sine", 0), (3, noisy, 80), (4, noisy, 0)):
        scenario = make_scenario(**keys, leaders=range(1, leaders + 1), reference=reference)
        assert simulate(scenario).summary.missed == missed
        assert check(scenario).guaranteed == (not missed)


def test_where_leaders_agree_the_trace_is_that_of_the_papers_rule():
    """Even where the graph, a short eta or loss make followers miss periods: the same ones."""
    rng, missed, accepted = random.Random(3), 0, 0
    for _ in range(200):
        n, f = rng.randint(6, 11), rng.randint(1, 2)
        edges = graphs.random_edges(rng, n, rng.uniform(0.4, 1))
        papers = graphs.scenario_of(
            *(n, edges, range(1, rng.randint(3, n - 2) + 1), f),
            timing=rng.choice(["lockstep", "lockstep", "realtime"]),
            eta=rng.randint(2, 5),
            periods=4,
            reference=script,
            links={"loss": rng.choice([0, 0.3])},
            adversaries=dict.fromkeys(
                graphs.random_f_local(rng, graphs.in_neighbours(n, edges), f), Sly
            ),
        )
        tolerant = replace(papers, tolerance=2 * NOISE)
        for theirs, ours in list(zip(run_agents(papers), run_agents(tolerant), strict=True))[1:]:
            for agent in papers.list_agents("follower"):
                assert ours[agent].accepted == theirs[agent].accepted
                assert ours[agent].state == theirs[agent].state
                missed += ours[agent].accepted is None
                accepted += ours[agent].accepted is not None
    assert missed > 100 and accepted > 1000


@pytest.mark.parametrize("seed", range(3))
def test_in_lockstep_the_medians_do_not_depend_on_when_messages_arrive(seed):
    keys = {"timing": "lockstep", "rate": 0, "periods": 6, "adversaries": "6:equivocate"}
    scenario = load_scenario("escort", **keys, seed=seed)
    cluster = Cluster(scenario, seed)
    cluster.reach(6)
    for states, (_, reports) in zip(simulate(scenario).states, cluster.gathered, strict=True):
        assert states == {agent: reports[name].value for agent, name in scenario.names.items()}


def test_check_and_repair_agree_with_the_subset_definition_at_3f_plus_1():
    rng, robust_seen, mended = random.Random(4), 0, 0
    for _ in range(300):
        n, f = rng.randint(5, 10), rng.choice([0, 1, 1, 2])
        leaders = rng.sample(range(1, n + 1), rng.randint(3, n - 1))
        edges = graphs.random_edges(rng, n, rng.uniform(0.3, 1))
        heard = graphs.in_neighbours(n, edges)
        scenario = graphs.scenario_of(n, edges, leaders, f, reference="topic")
        found = check(scenario)
        robust = [g for g in range(n) if graphs.strongly_robust(heard, leaders, 3 * g + 1)]
        assert (found.max_f, found.guaranteed) == (max(robust, default=None), f in robust)
        robust_seen += found.guaranteed
        if len(leaders) <= 3 * f:
            assert f"3f + 1 = {3 * f + 1} leaders" in found.problems[0]
            with pytest.raises(InputError, match="more leaders are needed"):
                suggest_edges(scenario)
        elif not found.guaranteed:
            more = suggest_edges(scenario)
            assert graphs.strongly_robust(graphs.in_neighbours(n, edges + more), leaders, 3 * f + 1)
            assert check(repaired(scenario, more)).guaranteed
            mended += 1
    assert robust_seen > 50 and mended > 20


def test_the_robust_generator_builds_for_3f_plus_1():
    keys = {"graph": {"kind": "robust", "n": 200}, "f": 2, "reference": "topic"}
    assert check(make_scenario(**keys, leaders=range(1, 8))).max_f == 2
    with pytest.raises(InputError, match=r"3f \+ 1 = 7 leaders"):
        make_scenario(**keys, leaders=range(1, 7))


def test_each_leader_has_its_own_seeded_noise_which_a_restart_repeats():
    def errors(leader, seed=0, first=1):
        scenario = load_scenario("escort", seed=seed)
        agent = scenario.make_agent(leader)
        agent.skip_to(first)
        pairs = [(agent.update().state, scenario.reference(period)) for period in range(first, 200)]
        return [x - y for pair in pairs for x, y in zip(*pair, strict=True)]

    noise = load_scenario("escort").tolerance / 2
    assert -noise <= min(errors(1)) < -0.95 * noise and 0.95 * noise < max(errors(1)) <= noise
    assert errors(2) != errors(1) != errors(1, seed=1)
    assert errors(1, first=101) == errors(1)[200:]


def test_no_noise_is_the_papers_rule():
    assert load_scenario("paper_bounded", reference={"kind": "sine", "noise": 0}).tolerance is None


def test_a_leader_keeps_to_one_measurement_a_period():
    scenario = load_scenario("escort", reference={"kind": "topic", "start": [1, 2]})
    sensor = scenario.copy_reference()
    leader = scenario.make_agent(1, sensor)
    assert leader.speak(0) == ((1, (1.0, 2.0)),)
    sensor.position = (3.0, 4.0)
    assert leader.speak(1) == ((1, (1.0, 2.0)),)
    leader.skip_to(1)
    assert leader.update().state == (3.0, 4.0) and scenario.reference(5) == (1.0, 2.0)


def test_noise_counts_against_the_input_bound():
    def outruns(reference):
        found = check(load_scenario("escort", reference=reference, input_bound=1))
        assert found.guaranteed != found.outruns_bound
        return found.outruns_bound

    line = {"kind": "waypoints", "points": [[0, 0], [99, 0]], "speed": 0.5}
    assert not outruns(line | {"noise": 0.17}) and outruns(line | {"noise": 0.18})
    assert not outruns({"kind": "topic", "tolerance": 0.7})
    assert outruns({"kind": "topic", "tolerance": 0.71})  # the diagonal counts


def test_check_states_the_error_bound_the_skew_and_what_it_takes_for_granted(msrpa, variant):
    path = variant("escort", reference={"kind": "topic", "tolerance": 0.1})
    status, out, _ = msrpa("check", path)
    assert status == 0 and "exact" not in out
    assert "within 0.1414 once" in out
    assert "less than 0.008579 a period" in out
    assert "at most 125 ms between hosts" in out and check(path).max_skew == 0.125
    assert check("realtime").max_skew is None


def test_escort_tracks_within_the_tolerance_and_names_the_liar(msrpa):
    status, out, _ = msrpa("simulate", "escort", "--periods", 20)
    assert status == 0 and "within the tolerance" in out and "lying: agent 3." in out
    assert "Exact" not in out


def test_compare_gives_every_method_the_same_noisy_leaders():
    ours, resilient, plain = compare(load_scenario("escort", periods=30))
    assert (ours.exact_periods, plain.exact_periods) == (30, 0)
    assert 0 < ours.settled_error <= ours.error_bound == resilient.error_bound

    # With one leader and no liar, every method repeats that leader's value, noise and all.
    pair = {"graph": {"kind": "complete", "n": 2}, "leaders": [1], "f": 0}
    for result in compare(make_scenario(**pair, reference={"kind": "constant", "noise": 1})):
        assert max(result.errors) < 1e-12
