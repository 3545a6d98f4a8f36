"""These tests need Gazebo and ros_gz_bridge. Only `make test-gazebo` runs them."""

import pytest

from msrpa_ros import InputError
from msrpa_ros.bringup.gazebo import require_gazebo
from support.probe import probing


@pytest.fixture(autouse=True, scope="session")
def installed():
    try:
        require_gazebo()
    except InputError as missing:
        pytest.exit(str(missing), 2)


@pytest.fixture
def probe():
    with probing() as probe:
        yield probe
