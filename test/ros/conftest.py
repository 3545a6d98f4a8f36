"""Fixtures for the tests on DDS."""

import pytest

from msrpa_ros import keygen, load_scenario
from support.faults import SMALL
from support.network import networking
from support.probe import probing


@pytest.fixture
def probe():
    """Yield a node in the test's process, with a DDS participant of its own."""
    with probing() as probe:
        yield probe


@pytest.fixture
def network():
    """Yield a network to which the test can add hosts."""
    with networking() as network:
        yield network


@pytest.fixture
def small(variant):
    """Return a function that saves the scenario of a small swarm, and returns its path."""

    def save(**keys):
        return variant("paper_unbounded", **SMALL | {"adversaries": "none"} | keys)

    return save


@pytest.fixture
def keys(tmp_path):
    """Return a folder of signing keys for the agents of the paper's swarm, and so of `small`."""
    keygen(load_scenario("paper_unbounded"), tmp_path / "keys")
    return tmp_path / "keys"
