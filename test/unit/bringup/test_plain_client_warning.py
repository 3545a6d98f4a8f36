"""Tests the warning about a Fast DDS profile that makes a plain client of a discovery server."""

import pytest

from msrpa_ros.bringup.networking import warn_of_discovery
from msrpa_ros.bringup.options import Options
from msrpa_ros.network.loopback import PROFILE_VARIABLES


@pytest.mark.parametrize(
    ("protocol", "robots", "warned"),
    [
        ("CLIENT", "external", True),
        ("SUPER_CLIENT", "external", False),
        ("<malformed", "external", False),
        ("CLIENT", "simulated", False),  # a rehearsal does without the user's profile
    ],
)
def test_the_launcher_warns_of_it(monkeypatch, write, protocol, robots, warned):
    text = f'<dds xmlns="urn:test"><discoveryProtocol>{protocol}</discoveryProtocol></dds>'
    monkeypatch.setenv(PROFILE_VARIABLES[0], str(write("profile.xml", text)))
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_fastrtps_cpp")
    warnings = warn_of_discovery(Options.read({"robots": robots}), processes=3)
    assert ["profile.xml to SUPER_CLIENT" in warning for warning in warnings] == [True] * warned
