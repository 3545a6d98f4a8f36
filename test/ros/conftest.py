import pytest

from msrpa_ros import keygen, load_scenario
from support.probe import probing


@pytest.fixture
def probe():
    with probing() as probe:
        yield probe


@pytest.fixture
def small(variant):
    """Save a swarm that starts quickly: three leaders, three followers, and a rising reference."""

    def save(**keys):
        defaults = {
            "graph": {"kind": "complete", "n": 6},
            "leaders": [1, 2, 3],
            "f": 1,
            "eta": 2,
            "rate": 20,
            "periods": 0,
            "reference": {"kind": "waypoints", "points": [0, 1e6], "speed": 1},
            "adversaries": "none",
        }
        return variant("paper_unbounded", **defaults | keys)

    return save


@pytest.fixture
def keys(tmp_path):
    keygen(load_scenario("paper_unbounded"), tmp_path / "keys")
    return tmp_path / "keys"
