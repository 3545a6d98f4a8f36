"""Tests reading the waypoints of a reference from a table."""

import pytest

from msrpa_ros import InputError, check, load_scenario, make_scenario, save_scenario
from msrpa_ros.formats.yaml_io import to_yaml
from support.maps import ring, via

STOPS = [[0, 0], [4, 0], [4, 3]]


def path_of(scenario):
    return [scenario.reference(period) for period in range(80)]


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ("x,y,yaw\n0,0,0\n4,0,90\n4,3,180\n", {}),
        ("0 0\n4 0\n4 3\n", {}),
        ("# stops\nname;x;y\ndock;0;0\nhall;4,0;0\nlab;4;3,0\n", {}),
        ("t\tx\ty\n0\t0\t0\n5\t4\t0\n9\t4\t3\n", {}),
        ("north,east\n0,0\n0,400\n300,400\n", {"columns": ["east", "north"], "scale": 0.01}),
    ],
)
def test_a_table_of_waypoints_is_driven_like_a_list(write, saved, tmp_path, table, keys):
    write("stops.csv", saved(table))
    reference = {"kind": "waypoints", "points": "stops.csv"} | keys
    scenario = load_scenario(write("s.yaml", to_yaml(ring(None, reference))))
    assert path_of(scenario) == path_of(make_scenario(**ring(None, via(*STOPS))))
    assert check(scenario).reference_speed == 0.1
    assert not any("resample" in note for note in scenario.notes)

    (tmp_path / "stops.csv").unlink()
    save_scenario(scenario, tmp_path / "saved.yaml")
    for again in load_scenario(tmp_path / "saved.yaml"), load_scenario(scenario, periods=9):
        assert path_of(again) == path_of(scenario)


@pytest.mark.parametrize(
    ("reference", "said"),
    [
        ({"points": "gone.csv"}, "reference.points: .*gone.csv: No such file"),
        ({"points": "bad.csv"}, "bad.csv:3"),
        ({"points": STOPS, "scale": 2}, "only used to read a table"),
    ],
)
def test_a_bad_table_of_waypoints_is_named(write, reference, said):
    write("bad.csv", "x,y\n0,0\n4,four\n")
    with pytest.raises(InputError, match=said):
        load_scenario(write("s.yaml", to_yaml(ring(None, {"kind": "waypoints"} | reference))))


def test_corners_that_are_read_as_a_log_get_the_advice_to_use_waypoints(write):
    keys = ring(None, {}) | {
        "reference": {"kind": "csv", "path": write("a.csv", "x,y\n0,0\n4,0\n")}
    }
    assert any("`kind: waypoints`" in line for line in check(make_scenario(**keys)).warnings)
