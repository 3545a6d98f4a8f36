import random

import numpy
import pytest

from msrpa_ros import compare, load_scenario
from msrpa_ros.analysis.baselines import errors_of, trimmed_mean


def w_msr(own, heard, f):
    """One update, as LeBlanc et al. state it."""
    above = sorted(value for value in heard if value > own)
    below = sorted(value for value in heard if value < own)
    kept = [own, *(v for v in heard if v == own), *above[: max(len(above) - f, 0)], *below[f:]]
    return sum(kept) / len(kept)


def test_the_vectorized_update_is_w_msr():
    rng = random.Random(0)
    for _ in range(500):
        own, f = rng.randint(0, 5), rng.randint(0, 3)
        heard = [rng.choice([numpy.nan, *range(6)]) for _ in range(rng.randint(0, 8))]
        ours = trimmed_mean(numpy.array([[own]]), numpy.array(heard).reshape(1, -1, 1), f, 1.0)
        assert ours[0, 0] == pytest.approx(w_msr(own, [v for v in heard if v == v], f))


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
    untuned = list(errors_of(scenario, scenario.f, 1.0))[21:]
    assert resilient.settled_error <= sum(untuned) / len(untuned)
    assert resilient.errors[:2] == pytest.approx(exact.errors[:2])


@pytest.mark.parametrize("kind", ["malformed", "flood", "equivocate", "silent", "replay"])
def test_the_baselines_withstand_junk_and_loss(kind):
    keys = {"adversaries": f"2:{kind}", "periods": 6, "links": {"loss": 0.2}}
    for result in compare(load_scenario("formation_3d", **keys)):
        assert result.errors[-1] < result.errors[0]
