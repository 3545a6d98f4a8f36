"""`compare`: MS-RPA beside W-MSR, averaging and users' own rules."""

import pytest

from msrpa_ros import InputError, compare, load_scenario, simulate
from support.rules import MIDPOINT, Quorum


@pytest.mark.parametrize(
    ("name", "keys", "released"),
    [
        ("paper_bounded", {}, [0, 0.09951471015, 3.178181583]),
        ("paper_unbounded", {"links": {"loss": 0.2}, "seed": 3}, [0, 0.8152354351, 2.47499474]),
        ("realtime", {"adversaries": "2:malformed,6:replay"}, [0, 2.107491952, 1.08141974]),
        (
            "formation_3d",
            {"adversaries": "2:equivocate,9:flood"},
            [0.3231046284, 0.3545295767, 4.038349687],
        ),
        ("escort", {}, [0.02532781833, 0.02391259944, 1.076967151]),
    ],
)
def test_the_figures_are_those_that_users_have_published(name, keys, released):
    results = compare(load_scenario(name, periods=12, **keys))
    assert [result.settled_error for result in results] == pytest.approx(released, rel=1e-8)


def test_any_list_of_rules_gives_what_simulate_gives_for_each():
    scenario = load_scenario("paper_bounded", periods=6, rule="average")
    slow = {"kind": "python", "class": MIDPOINT, "gain": 0.5}
    rules = [slow, Quorum, {"kind": "wmsr", "own_weight": 2}, "msrpa"]
    results = compare(scenario, rules)
    names = ["Midpoint (gain=0.5)", "Quorum", "W-MSR (own_weight=2.0)", "MS-RPA"]
    assert [result.method for result in results] == names
    for rule, result in zip(rules, results, strict=True):
        assert result.errors == simulate(load_scenario(scenario, rule=rule)).errors


@pytest.mark.parametrize(("rule", "more"), [("wmsr", []), (Quorum, ["Quorum"])])
def test_by_default_the_scenarios_own_rule_joins_the_three(rule, more):
    results = compare(load_scenario("paper_bounded", periods=2, rule=rule))
    assert [result.method for result in results] == ["MS-RPA", "W-MSR", "averaging", *more]


@pytest.mark.parametrize("rules", [[], "wmsr", Quorum, ["wmsr", None], ["wmsr", "mean"]])
def test_what_is_no_list_of_rules_is_refused(rules):
    with pytest.raises(InputError, match="rules"):
        compare("paper_bounded", rules)


def test_the_command_takes_a_list_of_rules(msrpa, out):
    rules = f"{MIDPOINT}, msrpa,wmsr,average,{Quorum.__module__}:Quorum"
    assert msrpa("compare", "paper_bounded", "--periods", 2, "--rules", rules, "--out", out)[0] == 0
    header = (out / "compare.csv").read_text().splitlines()[0]
    assert header == "period,Midpoint,MS-RPA,W-MSR,averaging,Quorum"


def test_the_baselines_succeed_where_they_should():
    still = {"reference": {"kind": "constant", "value": 100}, "periods": 20}
    _, resilient, plain = compare(load_scenario("paper_unbounded", **still))
    assert resilient.errors[-1] < 1e-3 and plain.errors[-1] > 10
    _, _, plain = compare(load_scenario("paper_unbounded", **still, adversaries="none"))
    assert plain.errors[-1] < 1e-6


def test_the_baselines_are_tuned_and_bounded_like_ms_rpa():
    scenario = load_scenario("paper_bounded")
    exact, resilient, plain = compare(scenario)
    assert exact.settled_error == 0 < resilient.settled_error < plain.settled_error
    weights = [{"kind": "wmsr", "own_weight": weight} for weight in (1, resilient.own_weight)]
    untuned, best = compare(scenario, weights)
    assert resilient.errors == best.errors and best.settled_error < untuned.settled_error
    assert resilient.errors[:2] == pytest.approx(exact.errors[:2])


@pytest.mark.parametrize("kind", ["malformed", "flood", "equivocate", "silent", "replay"])
def test_the_baselines_withstand_junk_and_loss(kind):
    keys = {"adversaries": f"2:{kind}", "periods": 6, "links": {"loss": 0.2}}
    for result in compare(load_scenario("formation_3d", **keys)):
        assert result.errors[-1] < result.errors[0]
