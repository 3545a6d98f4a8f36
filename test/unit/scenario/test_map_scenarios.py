"""Scenarios with a map: saving them, their warnings, their contacts and their pictures."""

import math
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from msrpa_ros import (
    InputError,
    check,
    load_scenario,
    make_scenario,
    plot,
    repaired,
    save_scenario,
    simulate,
)
from msrpa_ros.formats.maps import GridMap
from msrpa_ros.formats.yaml_io import to_yaml
from msrpa_ros.plots import palette
from msrpa_ros.plots.map_picture import draw_map
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.scenario.storage import hash_scenario
from msrpa_ros.scoring.robot_score import RobotScorer
from msrpa_ros.scoring.score import Summary
from msrpa_ros.scoring.terminal import format_verdict
from msrpa_ros.share import find_bundled_scenarios
from support.maps import pair, pixels_of, save_map

#: 10 by 3 m. A wall of one cell stands at x = 5, and the last metre is unknown.
HALL = " ".join(["." * 100 + "#" + "." * 79 + "?" * 20] * 60)


def has_facts(message, facts):
    """Tell whether `message` has all the `facts`, which " ... " separates, in that order."""
    return bool(re.search(".*".join(map(re.escape, facts.split(" ... "))), message))


@pytest.fixture
def hall(tmp_path):
    return save_map(tmp_path / "maps", HALL, resolution=0.05)


def test_a_saved_scenario_needs_no_map_file_and_its_place_does_not_count(hall, write, tmp_path):
    scenario = load_scenario(write("s.yaml", to_yaml(pair("maps/lab.yaml", [1, 1]))))
    elsewhere = save_map(tmp_path / "other", HALL, resolution=0.05, image="copy.png")
    assert hash_scenario(make_scenario(**pair(elsewhere, [1, 1]))) == hash_scenario(scenario)
    for drawing, resolution in (HALL, 0.06), (HALL.replace("#", ".", 1), 0.05):
        changed = save_map(tmp_path / "other", drawing, resolution=resolution)
        assert hash_scenario(make_scenario(**pair(changed, [1, 1]))) != hash_scenario(scenario)

    shutil.rmtree(hall.parent)
    save_scenario(scenario, tmp_path / "saved.yaml")
    for again in load_scenario(tmp_path / "saved.yaml"), repaired(scenario, []):
        assert hash_scenario(again) == hash_scenario(scenario)
        assert np.array_equal(again.walls.occupied, scenario.walls.occupied)


def test_a_scenario_without_a_map_stores_nothing_of_one(out):
    simulate(load_scenario("formation", periods=1), out)
    assert "\nmap:" not in (out / "resolved.yaml").read_text()
    assert not list(out.glob("*walls*"))


def test_a_missing_map_is_one_line(msrpa, write):
    status, out, err = msrpa("check", write("s.yaml", to_yaml(pair("gone.yaml", [1, 1]))))
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert "s.yaml:8: map: " in err and "gone.yaml: No such file" in err


def test_a_map_without_a_wall_gets_a_note(tmp_path):
    (note,) = make_scenario(**pair(save_map(tmp_path, "#.", mode="raw"), [1, 1])).notes
    assert "the map has no wall" in note


@pytest.mark.parametrize(
    ("points", "keys", "said"),
    [
        ([[1, 1], [4.8, 1]], {}, None),
        ([[1, 1], [7, 1]], {"periods": 38}, None),
        ([[1, 1], [7, 1]], {}, "agent lead ... a wall ... period 39, ... (4.9, 1)"),
        ([[1, 1], [7, 1]], {"periods": 0}, "the same ... rover"),
        ([[1, 1], [7, 1]], {"speed": 3, "rate": 0.1}, "against a wall in period 2"),  # a leap
        ([[1, 1], [1, 2.5]], {}, "agent rover ... off the map ... period 1"),
        ([[1, 1], [1, 2.5]], {"adversaries": "rover:silent"}, None),
        ([[8, 1], [9.5, 1]], {}, "in an unknown cell in period 1"),
        (
            [[1, 1], [-1e90, 1]],
            {"speed": 1e90, "robots": {"max_speed": 1e99, "avoid": "none"}},
            "off the map or in an unknown cell",
        ),
        ([[1, 1]], {"initial": {"kind": "values", "values": {"rover": [5, 1]}}}, "in period 0"),
        ([[1, 1]], {"robots": {"avoid": "poses"}}, "`avoid: poses` ... walls"),
        ([[1, 1]], {"periods": 10**6, "reference": {"kind": "constant", "value": [1, 1]}}, "only"),
    ],
)
def test_check_warns_of_places_that_leave_the_free_part_of_the_map(hall, points, keys, said):
    found = check(make_scenario(**pair(hall, *points, **keys)))
    assert [has_facts(warning, said) for warning in found.warnings] == ([True] if said else [])


def test_check_goes_by_the_yaw_of_the_origin(tmp_path):
    upright = save_map(tmp_path, HALL, resolution=0.05, origin=[0, 0, math.pi / 2])
    (warning,) = check(make_scenario(**pair(upright, [-1, 1], [-1, 4.5]))).warnings
    assert has_facts(warning, "agent rover ... a wall ... period 29, ... (-1, 4.9)")


def test_a_contact_with_a_wall_goes_by_the_radius_and_not_the_clearance(hall):
    keys = {"robots": {"clearance": 0.3}, "obstacles": [{"center": [1, 1], "radius": 0.1}]}
    scorer = RobotScorer(make_scenario(**pair(hall, [1, 1], **keys)), summary := Summary())
    scorer.note_poses(0.0, {"lead": Pose(4.87, 1, 0), "rover": Pose(9.5, 1, 0)})
    assert summary.contacts == []
    scorer.note_poses(0.1, {"rover": Pose(4.88, 1, 0)})
    scorer.note_poses(0.2, {"lead": Pose(1, 1, 0)})
    assert summary.contacts == [("lead", "obstacle 1"), ("rover", "wall")]


def test_only_robots_that_use_their_lidar_keep_off_a_wall(hall, msrpa, write):
    keys = pair(str(hall), [4, 0.9], [6, 0.9], periods=24, robots={"reckless": ["rover"]})
    status, out, err = msrpa("simulate", write("s.yaml", to_yaml(keys)), "--robots", "simulated")
    assert status == 0 and has_facts(out, "CONTACT: 1 pair ... rover with wall.")
    assert err.count("inside or against a wall") == 1


def test_a_robot_whose_first_place_is_in_a_wall_starts_beside_it(hall):
    run = simulate(make_scenario(**pair(hall, [5.02, 1], periods=1)), robots="simulated")
    assert run.summary.contacts == []
    assert all(0.125 < abs(pose.x - 5.02) < 0.6 for pose in run.poses[0][1].values())


def test_no_contact_says_what_was_judged(hall):
    def said(scenario, on_ros=False):
        return format_verdict(scenario, Summary(contacts=[]), hall, on_ros)

    full = make_scenario(**pair(hall, [1, 1], obstacles=[{"center": [3, 1], "radius": 0.1}]))
    assert has_facts(said(full), "no contact ... each other ... declared obstacles ... map's walls")
    unmapped = said(replace(full, map=None))
    assert has_facts(unmapped, "each other ... declared obstacles") and "map's" not in unmapped
    on_ros = said(load_scenario("formation"), on_ros=True)
    assert has_facts(
        on_ros, "poses that they report ... no contact ... each other ... nothing else"
    )


def test_results_show_the_walls_after_the_map_is_gone(tmp_path, out):
    thick = HALL.replace("#...", "####")
    turned = save_map(tmp_path / "maps", thick, resolution=0.05, origin=[0, 0, math.pi / 4])
    simulate(make_scenario(**pair(turned, [1.5, 3.5], [1.7, 3.5], periods=2)), out)
    shutil.rmtree(turned.parent)
    assert load_scenario(out / "resolved.yaml").walls.occupied.sum() == 4 * 60
    for picture in pixels_of(palette.WALL, plot(out)), pixels_of(palette.WALL, plot(out, True), 2):
        middle = np.median(picture, axis=0)
        near = picture[np.abs(picture - middle).max(axis=1) < 60]
        assert len(near) > 200 and np.corrcoef(near.T)[0, 1] < -0.9  # it runs to the north-west

    (out / "walls.json").write_text("[]")
    with pytest.raises(InputError, match=r"walls\.json: damaged: remove it"):
        plot(out)


def test_a_picture_of_a_large_map_is_small_and_keeps_a_thin_wall():
    cells = np.zeros((2000, 3000), np.int8)
    cells[:, 1501] = 100
    grid = GridMap(cells, 0.05, (10.0, 0.0, 0.0))
    whole = draw_map(grid, 100)
    assert whole.pixels.shape == (67, 100, 4) and whole.width == pytest.approx(150)
    assert np.flatnonzero(whole.pixels[..., 3].all(axis=0)).tolist() == [50]
    part = draw_map(grid, 100, 85 + 50j, 1)
    assert part.corner == pytest.approx((84, 49, 0)) and part.pixels[:, 21, 3].all()
    assert draw_map(grid, 100, -5 + 0j, 1) is None


def test_the_bundled_door_is_as_wide_as_it_says_and_the_ring_fits_in_both_rooms():
    scenario = load_scenario("door")
    assert "two_rooms" not in find_bundled_scenarios()
    assert scenario.walls.measure_gaps(np.array([0j, 0.575 + 2j]), 1) == pytest.approx([0.6, 0.5])
    for period in 0, scenario.periods:
        centre = np.array([complex(*scenario.reference(period))])
        assert scenario.walls.measure_gaps(centre, 3) > 1.5 + scenario.robots.radius + 1
