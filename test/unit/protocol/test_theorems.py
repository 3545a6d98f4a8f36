"""Seeded property tests: the paper's theorems, and the claims in docs/protocol.md."""

import math
import random
from itertools import combinations, pairwise

import pytest

from msrpa_ros import Adversary, Claim, check, load_scenario, simulate
from msrpa_ros.protocol.adversaries import BUILT_IN
from msrpa_ros.protocol.follower import Follower
from msrpa_ros.simulation.agents import run_agents
from support import graphs
from support.algorithm1 import algorithm_1
from support.graphs import robust_cases


class Scripted(Adversary):
    """Sends what `script` says for each step and listener, as the transcription's liars do."""

    two_faced = True

    def __init__(self, script, eta):
        self._script, self._eta = script, eta

    def claims(self, turn):
        value = self._script[(turn.period - 1) * self._eta + turn.step][turn.listener]
        return [] if value is None else [Claim(turn.period, [value])]


def reciting(script, listeners):
    return lambda t, receiver: script[t][listeners.index(receiver)]


@pytest.mark.parametrize("bound", [None, 3.0], ids=["theorem_1", "theorem_2"])
def test_the_theorems_against_the_transcription(bound):
    for rng, n, edges, leaders, f, liars in robust_cases(seed=1, count=150):
        eta, periods = n - len(leaders) + 1, 25
        samples = [0.0]
        for _ in range(periods):
            samples.append(samples[-1] + rng.uniform(-1, 1))
        x0 = {agent: rng.uniform(-20, 20) for agent in range(1, n + 1)}
        # Few different lies, so that the liars often collude.
        scripts = {
            liar: [rng.choices([None, 7.0, 7.0, -7.0], k=n) for _ in range(eta * periods)]
            for liar in liars
        }
        scenario = graphs.scenario_of(
            *(n, edges, leaders, f),
            eta=eta,
            periods=periods,
            input_bound=bound,
            reference={"kind": "samples", "values": samples},
            initial={"kind": "values", "values": x0},
            adversaries={
                liar: {"kind": "python", "class": Scripted, "script": script, "eta": eta}
                for liar, script in scripts.items()
            },
        )
        lies = {a: reciting(script, scenario.graph.receivers(a)) for a, script in scripts.items()}
        heard = graphs.in_neighbours(n, edges)
        paper = algorithm_1(heard, leaders, lies, f, eta, samples.__getitem__, x0, periods, bound)
        run = simulate(scenario)

        for theirs, ours in zip(paper, run.states, strict=True):
            assert {a: ours[a][0] for a in theirs} == pytest.approx(theirs, abs=1e-9)
        assert all(after <= before for before, after in pairwise(run.errors))
        spread = max(paper[0].values(), default=0) - min(paper[0].values(), default=0)
        papers_t = math.ceil(spread / (bound - 1)) + 1 if bound else 1
        promised = check(scenario).periods_to_converge
        assert run.summary.converged_period <= promised <= papers_t < periods


def test_a_tight_eta_fails_exactly_where_the_transcription_does():
    paper = load_scenario("paper_unbounded")
    heard = {agent: paper.graph.senders(agent) for agent in paper.agents}
    x0 = dict.fromkeys(paper.agents, 5.0)
    sets = [liars for size in range(3) for liars in combinations(paper.agents, size)]
    failures = {3: 0, 4: 0}
    for eta in failures:
        for liars in sets:
            silent = dict.fromkeys(liars, "silent")
            run = simulate(load_scenario("paper_unbounded", eta=eta, periods=1, adversaries=silent))
            mute = dict.fromkeys(liars, lambda t, receiver: None)
            states = algorithm_1(heard, paper.leaders, mute, 2, eta, float, x0, 1)[1]
            assert run.summary.missed == list(states.values()).count(5.0)
            failures[eta] += run.summary.missed > 0
    assert (len(sets), failures) == (106, {3: 2, 4: 0})


@pytest.mark.parametrize("timing", ["lockstep", "realtime"])
def test_suspects_are_exactly_those_who_sent_a_false_value(timing, monkeypatch):
    heard, hear = [], Follower.hear
    monkeypatch.setattr(Follower, "hear", lambda *call: (heard.append(call), hear(*call)))
    accused = 0
    for rng, n, edges, leaders, f, liars in robust_cases(seed=2, count=150):
        scenario = graphs.scenario_of(
            *(n, edges, leaders, f),
            timing=timing,
            periods=4,
            reference={"kind": "circle", "radius": 3, "omega": 0.3},
            initial={"kind": "uniform"},
            adversaries={liar: rng.choice(list(BUILT_IN)) for liar in liars},
            links={"loss": rng.choice([0, 0.3])},
        )
        heard.clear()
        followers = set(scenario.list_agents("follower"))
        for period, reports in enumerate(run_agents(scenario)):
            truth = scenario.reference(period)
            lied = {s for _, s, p, value in heard if p == period and tuple(value) != truth}
            suspects = {source for agent in followers for source in reports[agent].lies}
            assert suspects <= lied <= set(liars)
            if scenario.links.perfect:
                assert suspects == {s for s in lied if followers & {*scenario.graph.receivers(s)}}
            accused += len(suspects)
    assert accused > 200


def test_no_schedule_makes_an_honest_follower_accept_a_false_value():
    """Messages are reordered, delayed, doubled and dropped; agents end periods as they please."""
    rng, accepted = random.Random(3), 0
    for _ in range(300):
        n, f = rng.randint(5, 9), rng.randint(1, 2)
        heard = graphs.in_neighbours(n, graphs.random_edges(rng, n, rng.uniform(0.5, 1)))
        liars, leaders = graphs.random_f_local(rng, heard, f), range(1, rng.randint(2, n - 1) + 1)
        followers = {a: Follower(f, (0.0,)) for a in heard if a not in leaders and a not in liars}
        clocks, flying = dict.fromkeys(heard, 1), []
        for _ in range(400):
            agent, action = rng.choice(list(heard)), rng.random()
            if action < 0.04:
                clocks[agent] += 1
                if agent in followers:
                    outcome = followers[agent].update()
                    assert outcome.accepted in (None, (clocks[agent] - 1.0,))
                    assert set(outcome.lies) <= set(liars) and not outcome.conflict
                    accepted += outcome.accepted is not None
            elif action < 0.3:
                period = clocks[agent]
                if agent in liars:  # another period's truth is the most tempting lie
                    claims = [(period + rng.randint(-1, 2), [float(period)]), (period, [0.5])]
                else:
                    claims = (
                        followers[agent].speak(0) if agent in followers else [(period, [period])]
                    )
                flying += [(agent, to, c) for to in followers if agent in heard[to] for c in claims]
            elif flying:
                index = rng.randrange(len(flying))
                sender, to, claim = flying[index] if action < 0.45 else flying.pop(index)
                if action < 0.9:
                    followers[to].hear(sender, *claim)
                    followers[to].decide()
    assert accepted > 200


def test_check_agrees_with_the_subset_definition_and_keeps_its_promise():
    rng, guaranteed = random.Random(4), 0
    for _ in range(1500):
        n, f = rng.randint(3, 9), rng.choice([0, 1, 1, 2])
        leaders = rng.sample(range(1, n + 1), rng.randint(1, n - 1))
        edges = graphs.random_edges(rng, n, rng.uniform(0.2, 1))
        heard = graphs.in_neighbours(n, edges)
        liars = graphs.random_f_local(rng, heard, f + (rng.random() < 0.2))
        size = rng.randint(1, 3)
        scenario = graphs.scenario_of(
            *(n, edges, leaders, f),
            input_bound=rng.choice([None, 2.5]),
            periods=12,
            seed=rng.randrange(1000),
            reference={"kind": "sine", "amplitude": [1] * size, "omega": 0.5},
            initial={"kind": "uniform", "low": -5, "high": 5},
            adversaries={liar: rng.choice(list(BUILT_IN)) for liar in liars},
        )
        found = check(scenario)
        robust = [g for g in range(n) if graphs.strongly_robust(heard, leaders, 2 * g + 1)]
        assert found.max_f == max(robust, default=None)
        assert bool(found.unreached) == (f not in robust)
        assert all(len(heard[a] - set(found.unreached)) <= 2 * f for a in found.unreached)
        assert found.f_local == graphs.f_local(heard, liars, f)
        assert found.guaranteed == (found.f_local and f in robust)
        if found.guaranteed:
            guaranteed += 1
            summary = simulate(scenario).summary
            assert scenario.eta == found.safe_eta and summary.missed == 0
            assert summary.converged_period <= found.periods_to_converge
    assert guaranteed > 250


@pytest.mark.parametrize(("start", "bound"), [(1, 0.1), (10, 1), (0.9, 0.3), (7, 0.7), (2.1, 0.7)])
def test_the_promise_survives_rounding(start, bound):
    initial = {"kind": "values", "values": {2: start}}
    scenario = graphs.scenario_of(2, [(1, 2)], [1], 0, input_bound=bound, initial=initial)
    promised = check(scenario).periods_to_converge
    assert promised - 1 <= simulate(scenario).summary.converged_period <= promised
