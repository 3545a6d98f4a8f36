"""Rules other than MS-RPA: what they are shown, what they may answer, and who judges them."""

import math
import random

import numpy
import pytest

from msrpa_ros import (
    InputError,
    Observation,
    Rule,
    RunError,
    check,
    load_scenario,
    make_scenario,
    save_scenario,
    simulate,
)
from msrpa_ros.protocol.averaging import Average, Wmsr
from msrpa_ros.scenario.storage import hash_scenario
from support.cluster import QUICK_KEYS, Cluster
from support.faults import small_swarm
from support.rules import HOLD_BACK, MIDPOINT, Echo, Fussy, Quorum, Stumbles

#: A leader, a follower that hears it, and one that hears only that follower.
CHAIN = {
    "graph": {"kind": "edges", "edges": [["lead", "near"], ["near", "far off"]]},
    "leaders": ["lead"],
    "f": 0,
    "eta": 2,
    "periods": 2,
    "reference": lambda period: 10 * period,
}


def answering(answer, **keys):
    class Odd(Rule):
        def send(self, seen):
            return answer

    return make_scenario(**CHAIN | keys, rule=Odd)


def w_msr(own, heard, f):
    """One update, as LeBlanc et al. state it."""
    above = sorted(value for value in heard if value > own)
    below = sorted(value for value in heard if value < own)
    kept = [own, *(v for v in heard if v == own), *above[: max(len(above) - f, 0)], *below[f:]]
    return sum(kept) / len(kept)


def test_the_built_in_rules_are_w_msr_and_the_mean():
    rng = random.Random(0)
    for _ in range(500):
        own, f = rng.randint(0, 5), rng.randint(0, 3)
        heard = [rng.randint(0, 5) for _ in range(rng.randint(0, 8))]
        seen = Observation(1, f, 1, 1, {n: (v,) for n, v in enumerate(heard)}, (own,), (own,), rng)
        width = rng.randint(0, 12)
        assert list(Wmsr(width=width).send(seen)) == pytest.approx([w_msr(own, heard, f)])
        assert list(Average(width=width).send(seen)) == pytest.approx([w_msr(own, heard, 0)])


def test_a_rule_is_shown_each_steps_messages_once_in_the_step_after():
    shown = []

    class Watcher(Rule):
        def send(self, seen):
            shown.append((seen.name, seen.period, seen.step, seen.heard, seen.estimate, seen.state))
            return seen.estimate[0] + 1

    run = simulate(make_scenario(**CHAIN, rule=Watcher, input_bound=2.5))
    assert [rest for name, *rest in shown if name == "far off"][:4] == [
        [1, 0, {}, (0.0,), (0.0,)],
        [1, 1, {"near": (1.0,)}, (1.0,), (0.0,)],
        [1, 2, {"near": (2.0,)}, (2.0,), (0.0,)],
        [2, 0, {}, (3.0,), (2.5,)],
    ]
    assert ("near", 2, 1, {"lead": (20.0,)}, (4.0,), (2.5,)) in shown
    assert [states["near"] for states in run.states] == [(0.0,), (2.5,), (5.0,)]


@pytest.mark.parametrize("name", ["paper_bounded", "formation_3d", "overwhelmed"])
@pytest.mark.parametrize("keys", [{}, {"eta": 3, "links": {"loss": 0.4}}])
def test_ms_rpa_itself_can_be_written_as_a_rule(name, keys):
    scenario = load_scenario(name, periods=8, **keys)
    ours, theirs = simulate(scenario), simulate(load_scenario(scenario, rule=Quorum))
    assert ours.errors == theirs.errors and len(set(ours.errors)) > 1


@pytest.mark.parametrize("kind", [Wmsr, Average])
@pytest.mark.parametrize("seed", range(12))
def test_all_followers_at_once_do_what_each_does_alone(kind, seed):
    rng = random.Random(seed)
    n = rng.randint(5, 20)
    edges = [(a, b) for a in range(n) for b in range(n) if a != b and rng.random() < 0.6]
    liars = [HOLD_BACK, "random", "equivocate", "malformed", "flood", "silent", "replay"]
    scenario = make_scenario(
        graph={"kind": "edges", "edges": edges, "agents": range(n)},
        leaders=[0, 1, 2],
        f=seed % 3,
        eta=3,
        periods=5,
        reference={"kind": "sine", "amplitude": [3] * (1 + seed % 2)},
        initial={"kind": "uniform", "low": -5, "high": 5},
        input_bound=rng.choice([None, 2]),
        links=rng.choice([{}, {"loss": 0.3}, {"range": 4}]),
        adversaries=f"{rng.randrange(3)}:{rng.choice(liars)},4:{liars[seed % len(liars)]}",
    )
    built_in = load_scenario(scenario, rule="wmsr" if kind is Wmsr else "average")

    class Alone(Rule):
        send = built_in.make_rule(built_in.rule).send

    assert simulate(built_in).states == simulate(load_scenario(scenario, rule=Alone)).states


@pytest.mark.parametrize("rule", ["msrpa", "wmsr", "average", MIDPOINT, Fussy])
@pytest.mark.parametrize("seed", range(3))
def test_members_in_lockstep_do_what_the_simulator_does_however_messages_race(rule, seed):
    liars = {seed + 1: Echo, 5: [Echo, "replay", "silent"][seed]}
    keys = {"periods": 6, "eta": 3, "rate": 0, "links": {"loss": 0.2}, "input_bound": 2}
    scenario = small_swarm(**keys, adversaries=liars, rule=rule)
    cluster = Cluster(scenario, seed, keys=QUICK_KEYS)
    cluster.reach(6)
    assert [
        {agent: reports[name].value for agent, name in scenario.names.items()}
        for _, reports in cluster.gathered
    ] == simulate(scenario).states


def test_a_restarted_follower_goes_on_among_its_neighbours_and_not_from_its_start():
    cluster = Cluster(small_swarm(rule="wmsr", input_bound=2, eta=6, rate=60))
    cluster.reach(30)
    before = cluster.setpoints(6)
    cluster.start("agent_6")
    cluster.run_until(lambda: len(cluster.setpoints(6)) > len(before) + 5, "its setpoints")
    assert min(cluster.setpoints(6)[len(before) :]) >= before[-1] > 25


def test_averaging_loses_the_fleet_to_one_liar_and_the_verdict_says_what_it_knows(msrpa, out):
    liar = ("--adversaries", "3:constant", "--periods", 30)
    status, said, err = msrpa("simulate", "formation", *liar, "--rule", "average", "--out", out)
    assert status == 0 and "rule: averaging" in said and "can guarantee nothing" in err
    assert "Not tracking at the end" in said and "only the error shows" in said
    assert "CAPTURED" not in said and "quorum" not in said
    assert simulate(out / "resolved.yaml").errors[-1] > 1
    assert "Exact tracking" in msrpa("simulate", "formation", *liar).out


@pytest.mark.parametrize("rule", ["wmsr", "average", MIDPOINT])
def test_check_guarantees_nothing_for_another_rule(msrpa, rule):
    status, said, _ = msrpa("check", "paper_bounded", "--rule", rule)
    assert status == 1 and "NOT guaranteed" in said and "guarantee nothing for a rule" in said
    lossy = check(load_scenario("realtime", rule=rule))
    assert not any("no honest follower accepts" in caveat for caveat in lossy.caveats)


def test_naming_the_default_changes_nothing():
    plain, named = load_scenario("paper_bounded"), load_scenario("paper_bounded", rule="msrpa")
    assert check(named) and named.resolved == plain.resolved
    assert hash_scenario(plain) != hash_scenario(load_scenario(plain, rule="wmsr"))


def test_a_rule_beside_its_scenario_is_found_from_anywhere_and_gets_its_options(write, tmp_path):
    write("mine.py", "import msrpa_ros\nclass Mine(msrpa_ros.Rule):\n"
          "    def __init__(self, at): self.at = at\n"
          "    def send(self, seen): return self.at\n")  # fmt: skip
    text = "graph: {kind: complete, n: 2}\nleaders: [1]\nf: 0\n"
    path = write("s.yaml", text + "rule: {kind: python, class: mine.py:Mine, at: 7}")
    save_scenario(path, tmp_path / "saved.yaml")
    assert simulate(tmp_path / "saved.yaml").states[-1][2] == (7.0,)


@pytest.mark.parametrize(
    ("rule", "complaint"),
    [
        ("wmrs", "did you mean 'wmsr'"),
        ({"kind": "wmsr", "own_weight": -1}, "own_weight: got -1"),
        ({"kind": "msrpa", "own_weight": 1}, "unknown key"),
        ("nowhere.py:Mine", "nowhere.py"),
        (HOLD_BACK, "a subclass of msrpa_ros.Rule"),
        (Rule, "has no method send"),
        (Quorum(), "its class, not an instance"),
        ({"kind": "python", "class": MIDPOINT, "gian": 1}, "unexpected keyword argument 'gian'"),
        (7, "got 7"),
    ],
)
def test_a_rule_that_cannot_be_used_is_refused(rule, complaint):
    with pytest.raises(InputError, match=f"rule.*{complaint}"):
        make_scenario(**CHAIN, rule=rule)


@pytest.mark.parametrize(
    "answer",
    [math.nan, [math.inf], [], [1, 2], "7", b"7", {1: 2}, {3}, [None], [[1]], 1j, 10**400, object],
    ids=repr,
)
def test_nonsense_from_a_rule_gets_one_line(answer):
    complaint = r"^the rule Odd \(agent .*, period 1\) returned .*: return 1 finite number, "
    with pytest.raises(RunError, match=complaint):
        simulate(answering(answer))


@pytest.mark.parametrize("answer", [7, [7], numpy.array([7]), numpy.float32(7), numpy.array(7.0)])
def test_a_rule_may_answer_with_any_kind_of_number(answer):
    assert repr(simulate(answering(answer)).states[-1]["near"]) == "(7.0,)"


def test_a_rule_that_returns_nothing_stays():
    assert simulate(answering(None)).errors == [0, 10, 20]


@pytest.mark.parametrize("command", ["simulate", "compare"])
def test_a_rule_that_raises_gets_one_line_that_says_where(msrpa, command, out):
    rule = f"{Stumbles.__module__}:Stumbles"
    status, _, err = msrpa(command, "paper_bounded", "--rule", rule, "--out", out)
    (line,) = [line for line in err.splitlines() if "warning" not in line]
    assert status == 1
    assert "Stumbles (agent 6, period 3) raised ZeroDivisionError at rules.py:" in line
    if command == "simulate":  # the periods before it are kept
        assert len((out / "error.csv").read_text().splitlines()) == 4


@pytest.mark.parametrize("eta", [1, 2])
def test_an_average_that_overflows_gets_one_line(eta):
    class Huge(Echo):
        def claims(self, turn):
            yield turn.period, [1.7e308]

    with pytest.raises(RunError, match=r"overflowed|returned \(inf,\)"):
        simulate(small_swarm(rule="average", periods=2, eta=eta, adversaries={1: Huge, 2: Huge}))


def test_a_rule_that_fails_at_once_does_so_before_any_node_starts(msrpa, write, out):
    code = "import msrpa_ros\nclass Mine(msrpa_ros.Rule):\n    def send(self, seen): return 'x'\n"
    write("mine.py", code)
    status, _, err = msrpa("run", "paper_bounded", "--rule", "mine.py:Mine", "--out", out)
    assert status == 1 and "returned 'x'" in err and len(err.splitlines()) == 1
    assert not out.exists()


@pytest.mark.parametrize("timing", ["realtime", "clockless"])
def test_on_ros_another_rule_needs_lockstep(msrpa, timing):
    status, _, err = msrpa("run", "paper_bounded", "--rule", "wmsr", "--timing", timing)
    assert status == 2 and "--timing lockstep" in err and len(err.splitlines()) == 1
