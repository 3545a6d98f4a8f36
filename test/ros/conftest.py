import pytest

from msrpa_ros import keygen, load_scenario
from support.faults import SMALL
from support.network import networking
from support.probe import probing


@pytest.fixture
def probe():
    with probing() as probe:
        yield probe


@pytest.fixture
def network():
    with networking() as network:
        yield network


@pytest.fixture
def small(variant):
    """Save a swarm that starts quickly."""

    def save(**keys):
        return variant("paper_unbounded", **SMALL | {"adversaries": "none"} | keys)

    return save


@pytest.fixture
def keys(tmp_path):
    keygen(load_scenario("paper_unbounded"), tmp_path / "keys")
    return tmp_path / "keys"
