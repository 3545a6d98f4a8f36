"""A scenario's `robots` and `obstacles`: how they are read, and what `check` warns of."""

import pytest

from msrpa_ros import InputError, check, load_scenario, save_scenario
from msrpa_ros.checks.places import warn_of_robots
from msrpa_ros.robots.geometry import Disc

PILLAR = [{"center": [1, 0], "radius": 0.3}]


def test_the_keys_are_read_and_survive_saving(tmp_path):
    keys = {"radius": 0.2, "scan_origin": [0.1, 0, 3], "pose": "amcl_pose", "odom": "none"}
    keys |= {"clearance": 0.1, "wheel_separation": 0.3, "max_turn_acceleration": 3, "arrival": 0.05}
    keys |= {"pose_noise": 0.01, "range_min": 0.1, "scan_time": 0.2, "scan_upside_down": True}
    scenario = load_scenario("formation", robots=keys | {"reckless": [10]}, obstacles=PILLAR)
    robots = scenario.robots
    assert (robots.radius, robots.scan_origin, robots.odom) == (0.2, (0.1, 0, 3), None)
    assert robots.obstacles == [Disc(1, 0, 0.3)]
    save_scenario(scenario, tmp_path / "saved.yaml")
    assert load_scenario(tmp_path / "saved.yaml").robots == robots


@pytest.mark.parametrize(
    "avoid, simulated, external",
    [(None, "scan", "none"), ("poses", "poses", "poses"), ("none", "none", "none")],
)
def test_avoidance_depends_on_the_kind_of_robot(avoid, simulated, external):
    robots = load_scenario("formation", robots={"avoid": avoid, "reckless": [10]}).robots
    assert [robots.get_avoidance(agent, True) for agent in (3, 10)] == [simulated, "none"]
    assert [robots.get_avoidance(agent, False) for agent in (3, 10)] == [external, external]


@pytest.mark.parametrize(
    "keys, said",
    [
        ({"robots": {"avoid": "scans"}}, "robots.avoid.*did you mean 'scan'"),
        ({"robots": {"radius": 0}}, "robots.radius.*above 0"),
        ({"robots": {"latency": -1}}, "robots.latency"),
        ({"robots": {"clearance": -0.1}}, "robots.clearance"),
        ({"robots": {"wheel_separation": -1}}, "robots.wheel_separation"),
        ({"robots": {"scan_time": 5}}, "robots.scan_time.*0.5"),
        ({"robots": {"scan_upside_down": "maybe"}}, "robots.scan_upside_down"),
        ({"robots": {"scan_origin": [0, 0]}}, r"robots.scan_origin.*\[x, y, yaw\]"),
        ({"robots": {"scan": "/scan"}}, "robots.scan.*namespace"),
        ({"robots": {"reckless": [99]}}, "unknown agent 99"),
        ({"robots": {"odom": "none"}}, "needs `pose`"),
        ({"robots": {"obstacles": PILLAR}}, "unknown key"),
        ({"obstacles": PILLAR[0]}, "obstacles.*a list"),
        ({"obstacles": [{"centre": [0, 0], "radius": 1}]}, "did you mean 'center'"),
        ({"obstacles": [{"center": [0, 0]}]}, r"obstacles\[0\].radius: missing"),
    ],
)
def test_bad_keys_are_named(keys, said):
    with pytest.raises(InputError, match=said):
        load_scenario("formation", **keys)


@pytest.mark.parametrize(
    "keys, said",
    [
        ({"robots": {"radius": 0.4}}, "overlap"),
        ({"offsets": {"kind": "ring", "radius": 1}}, "too near"),
        ({"robots": {"clearance": 0.2}}, "too near"),
        ({"robots": {"range_min": 0.3}}, "too near"),
        ({"robots": {"scan_time": 0.2}}, "too near"),
        ({"robots": {"max_speed": 0.3}}, "too fast"),
        ({"rate": 64}, "too fast"),
    ],
)
def test_check_warns_of_places_that_robots_cannot_keep(keys, said):
    scenario = load_scenario("formation", **keys)
    (warning,) = warn_of_robots(scenario)
    found = check(scenario)
    assert said in warning and warning in str(found) and found.guaranteed


def test_check_does_not_warn_in_vain():
    for name in "formation", "steering", "obstacles", "paper_bounded":
        assert warn_of_robots(load_scenario(name)) == []
    assert "no `offsets`" in warn_of_robots(load_scenario("paper_bounded"), driven=True)[-1]
