"""Tests which processes `confine` keeps on their host, and which settings it refuses."""

import re

import pytest

from msrpa_ros import InputError, load_scenario
from msrpa_ros.bringup.networking import check_confinement
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.planner import make_plan
from msrpa_ros.network.loopback import CONFINE, PROFILE_VARIABLES

pytestmark = pytest.mark.only_fast_dds

HOSTS = {"base": [1, 2, 3, 4, 5, 6, 7], "rover": [8, 9]}
KEYED = Options(keys="keys", confine=True)


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for name in ("RMW_IMPLEMENTATION", "ROS_DISCOVERY_SERVER", *PROFILE_VARIABLES):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def plan(tmp_path):
    def make(host, avoid="scan", **options):
        scenario = load_scenario("steering", hosts=HOSTS, robots={"avoid": avoid})
        given = {"keys": "keys", "confine": True, "robots": "external", "processes": 1} | options
        return make_plan(scenario, Options(host=host, **given), tmp_path)

    return make


@pytest.fixture
def profile(tmp_path, monkeypatch):
    def save(text):
        path = tmp_path / "mine.xml"
        path.write_text(f'<dds xmlns="http://www.eprosima.com"><profiles>{text}</profiles></dds>')
        monkeypatch.setenv(PROFILE_VARIABLES[0], str(path))

    return save


def parts(plan):
    return {process.name: process.environment.get(CONFINE) for process in plan.processes}


def test_what_needs_no_other_host_is_confined_whole(plan):
    inputs = dict.fromkeys(["clock", "monitor", "agents_1"], "inputs")
    whole = dict.fromkeys(["controllers", "robots", "viewer"], "whole")
    assert parts(plan("base", robots="simulated", view=True)) == inputs | whole
    assert parts(plan("rover")) == {"agents_1": "inputs", "relay": "inputs", "controllers": "whole"}
    assert parts(plan("rover", confine=False)) == {"agents_1": None, "controllers": None}


def test_it_warns_of_the_driver_the_tracker_and_a_profile_that_is_set_aside(plan, profile):
    assert not any("tracker's client" in text for text in plan("rover").warnings)
    profile("")
    warnings = " ".join(plan("rover", avoid="poses").warnings)
    assert all(
        word in warnings for word in ("msrpa confine COMMAND", "tracker's client", "mine.xml")
    )


def test_it_needs_keys():
    with pytest.raises(InputError, match="without keys"):
        check_confinement(Options(confine=True))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp"),
        ("RMW_IMPLEMENTATION", "rmw_zenoh_cpp"),
        ("ROS_DISCOVERY_SERVER", "10.77.0.1:11811"),
        ("FASTDDS_BUILTIN_TRANSPORTS", "LARGE_DATA?max_msg_size=1MB"),
    ],
)
def test_middleware_that_cannot_be_confined_is_refused(monkeypatch, name, value):
    check_confinement(KEYED)
    monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match=f"{name}.*--no-confine"):
        check_confinement(KEYED)


@pytest.mark.parametrize(
    ("bad", "mend"),
    [
        ("<interfaceWhiteList><address>10.77.0.1</address></interfaceWhiteList>", "127.0.0.1"),
        ('<allowlist><interface name="10.77.0.1"/></allowlist>', "lo"),
        ('<blocklist><interface name="lo"/></blocklist>', "eth1"),
        ("<discoveryProtocol>CLIENT</discoveryProtocol>", "SIMPLE"),
        ("<type>TCPv4</type><useBuiltinTransports>false</useBuiltinTransports>", "UDPv4"),
        ("<CLIENT>", "fine/"),
    ],
)
def test_a_profile_that_shuts_out_loopback_is_refused(profile, bad, mend):
    profile(bad)
    with pytest.raises(InputError, match=r"mine\.xml"):
        check_confinement(KEYED)
    profile(re.sub(r'10\.77\.0\.1|(?<=")lo|CLIENT|TCPv4', mend, bad))
    check_confinement(KEYED)


@pytest.mark.parametrize(
    ("command", "said"), [(["--"], "give the command"), (["./no"], "cannot run")]
)
def test_a_driver_that_cannot_be_run_gets_one_line(msrpa, command, said):
    status, _, err = msrpa("confine", *command)
    assert status == 2 and said in err and len(err.splitlines()) == 1
