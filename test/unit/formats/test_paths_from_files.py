"""Waypoints from a table, and the direction of travel along a noisy path."""

import math
import random

import numpy as np
import pytest

from msrpa_ros import InputError, check, load_scenario, make_scenario, save_scenario
from msrpa_ros.formats.yaml_io import to_yaml
from msrpa_ros.protocol.formation import Formation, Posture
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


def noisy(noise, seed=0):
    """Wait, drive 2 m along x, and wait."""
    rng = random.Random(seed)
    along = np.interp(range(101), [30, 70], [0, 2]).tolist()
    return [[x + rng.gauss(0, noise), rng.gauss(0, noise)] for x in along]


def headings(reference, periods=100):
    line = {"kind": "line", "spacing": 0.8}
    keys = {"heading": "travel", "offsets": line, "periods": periods, "reference": reference}
    scenario = make_scenario(**ring(None, {}) | keys)
    values = [scenario.reference(period) for period in range(periods + 1)]
    assert scenario.reference(periods // 2) == values[periods // 2]  # as for one that joins late
    return np.array([scenario.formation.posture(value).heading for value in values])


@pytest.mark.parametrize("noise", [0.001, 0.003])
@pytest.mark.parametrize("kind", ["samples", "waypoints", "function"])
def test_noise_in_a_path_does_not_turn_the_formation(kind, noise):
    points = noisy(noise)
    references = {
        "samples": {"kind": "samples", "values": points},
        "waypoints": via(*points, speed=0.03),
        "function": lambda period: points[min(period, 100)],
    }
    turns = headings(references[kind])
    assert np.abs(turns).max() < 30 * noise and 1.6 * np.abs(np.diff(turns)).sum() < 400 * noise


def test_nor_does_rounding_to_centimetres():
    turns = headings({"kind": "circle", "radius": 2, "omega": 0.01, "resolution": 0.01})
    assert np.abs(np.diff(turns)).sum() < 2 and 0.85 < turns[-1] - turns[0] < 1


def test_a_recorded_corner_and_a_way_back_still_turn_it():
    corners = [0, 40, 80, 120], [0, 2, 2 + 2j, 2]
    points = [[at.real, at.imag] for at in np.interp(range(121), *corners).tolist()]
    turns = headings({"kind": "samples", "values": points}, periods=160)
    assert turns[[0, 40, 80, 160]] == pytest.approx([0, 0, math.pi / 2, -math.pi / 2])


@pytest.mark.parametrize(
    ("goal", "heading"), [((-0.01, 0), 0), ((0, 0.01), 0.05), ((-1, 0), math.pi), ((0, 0), 0)]
)
def test_a_goal_within_centimetres_hardly_turns_it(goal, heading):
    aimed = Formation(2, 1.0, faces_travel=True).aim(Posture((0.0, 0.0)), Posture(goal))
    assert aimed.heading == pytest.approx(heading, abs=1e-3)
