"""Looking frames up in a tree of transforms, and the settings that ask for it."""

import math

import pytest

from msrpa_ros import InputError, load_scenario, save_scenario
from msrpa_ros.members.messages import Header
from msrpa_ros.robots.frames import FrameTree, Transform
from msrpa_ros.robots.geometry import Pose


def edge(parent, child, *pose, stamp=0):
    return Transform.from_pose(Header((stamp, 0), parent), child, Pose(*pose))


def test_a_way_may_lead_up_one_branch_and_down_another():
    tree = FrameTree()
    tree.add(Transform.mount("/footprint", "base", Pose(1, 0, math.pi / 2), True), None)
    tree.add(edge("footprint", "/laser", 1, 2, math.pi), None)
    found = tree.look_up("base", "laser", now=1e9, timeout=1)
    assert (*found.pose, found.up) == pytest.approx((2, 0, -math.pi / 2, -1))


def test_a_pose_has_the_time_of_the_odometry_and_not_of_the_correction():
    tree = FrameTree()
    tree.add(edge("map", "odom", 1, 0, math.pi / 2, stamp=101), 5.0)
    tree.add(edge("odom", "base", 2, 0, 0, stamp=100), 5.5)
    found = tree.look_up("map", "base", now=5.9, timeout=1)
    assert (*found.pose, found.stamp, found.came) == pytest.approx((1, 2, math.pi / 2, 100, 5.5))
    for now in (6.1, 0.0):  # late, or after a simulator's reset
        assert "is stale" in tree.look_up("map", "base", now, timeout=1)


@pytest.mark.parametrize(
    ("motion", "said"),
    [
        (((math.nan, 0, 0), (0, 0, 0, 1)), "from 'map' to 'base'"),
        (((0, 0, 0), (0, 0, 0, 0)), "valid orientation"),
        (((0, 0, 0), [math.nan] * 4), "valid orientation"),
    ],
)
def test_an_invalid_transform_places_nothing(motion, said):
    tree = FrameTree()
    tree.add(Transform(Header(frame_id="map"), "base", motion), 0.0)
    assert said in tree.look_up("map", "base", 0.0, timeout=1)


def test_a_loop_of_frames_leads_nowhere():
    tree = FrameTree()
    for parent, child in ("ab", "ba", "cc"):
        tree.add(edge(parent, child, 0, 0, 0), None)
    assert all("does not lead" in tree.look_up("map", frame, 0, 1) for frame in "abc")


def test_the_settings_survive_saving(tmp_path):
    scenario = load_scenario("formation", robots={"pose": "tf", "scan_origin": "tf"})
    save_scenario(scenario, tmp_path / "saved.yaml")
    robots = load_scenario(tmp_path / "saved.yaml").robots
    assert robots == scenario.robots and robots.scan_origin_from_tf and robots.pose == "tf"


@pytest.mark.parametrize(
    ("robots", "said"),
    [
        ({"scan_origin": "tf", "scan_upside_down": True}, "scan_upside_down.*which way is up"),
        ({"scan_origin": "TF2"}, r"give \[x, y, yaw\], or tf"),
        ({"pose": "tf", "avoid": "poses"}, "avoid: poses.*topic"),
    ],
)
def test_settings_that_contradict_tf_are_refused(robots, said):
    with pytest.raises(InputError, match=said):
        load_scenario("formation", robots=robots)
