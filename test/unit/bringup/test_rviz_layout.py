"""Tests what RViz has in view, worked out from a run's layout and its markers as RViz would."""

import math

import numpy as np
import pytest
import yaml
from builtin_interfaces.msg import Time
from visualization_msgs.msg import Marker

from msrpa_ros import load_scenario
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.programs import make_rviz_layout
from msrpa_ros.health.commentary import BAD, Sentence
from msrpa_ros.ros.markers import Markers
from msrpa_ros.scoring.score import Scorer
from msrpa_ros.share import find_bundled_scenarios
from msrpa_ros.simulation.agents import run_agents
from msrpa_ros.simulation.robots import SimulatedRobots
from msrpa_ros.view.scene import Scene

#: RViz's picture in the layout's window, in pixels, and its field of view from top to bottom.
WIDTH, HEIGHT, FIELD_OF_VIEW = 900, 705, math.pi / 4
FAR_GOAL = 40.0, -25.0


def manager_of(scenario, **options):
    return yaml.safe_load(make_rviz_layout(scenario, Options(**options)))["Visualization Manager"]


def pixels(view, target, marker):
    """Return how far right of and above the picture's middle a marker is, and pixels a metre."""
    yaw, pitch, at = view["Yaw"], view["Pitch"], marker.pose.position
    back = np.array([math.cos(yaw), math.sin(yaw), math.tan(pitch)]) * math.cos(pitch)
    right = np.array([-math.sin(yaw), math.cos(yaw), 0.0])
    eye = np.add(target, [view["Focal Point"][axis] for axis in "XYZ"]) + view["Distance"] * back
    ray = np.array([at.x, at.y, at.z]) - eye
    scale = HEIGHT / 2 / math.tan(FIELD_OF_VIEW / 2) / -(ray @ back)
    return ray @ right * scale, ray @ np.cross(back, right) * scale, scale


def pictures(scenario, run, robots):
    """Yield the markers that RViz draws as `run` goes on, and where the frame `formation` is."""
    scorer, scene, markers = Scorer(run), Scene(scenario, signed=False), Markers("map")
    fleet, poses = robots and SimulatedRobots(run, scorer), {}
    scene.sentence = Sentence(BAD, "The swarm is stopped.")
    for number, reports in enumerate(run_agents(run)):
        scene.update(period := scorer.score(number, reports), reports)
        for _, poses, _ in fleet.follow(period) if fleet else ():  # noqa: B007 (the last is drawn)
            pass
        if number % 8 == 0 or number == run.periods:
            wanted = (s for s in scene.draw(poses) if s.layer in ("robots", "labels", "status"))
            drawn = markers.to_array(wanted, Time()).markers
            yield {(m.ns, m.id): m for m in drawn if m.action == Marker.ADD}, scene.posture.centre


def assert_in_view(scenario, roles, run=None, robots=False):
    view = manager_of(scenario)["Views"]["Current"]
    assert view["Target Frame"] in ("<Fixed Frame>", "formation")
    agents = [number for number, role in enumerate(scenario.roles.values()) if role in roles]
    keys = [("status", 0), *((ns, number) for ns in ("robots", "labels") for number in agents)]
    for drawn, formation in pictures(scenario, run or scenario, robots):
        target = formation if view["Target Frame"] == "formation" else (0, 0, 0)
        for key in keys:
            right, up, scale = pixels(view, target, drawn[key])
            size = scale * (drawn[key].scale.x if key[0] == "robots" else drawn[key].scale.z)
            assert 10 < size < 60, key
            assert abs(right) < (WIDTH - size) / 2 and abs(up) < (HEIGHT - size) / 2, key


@pytest.mark.parametrize("name", find_bundled_scenarios())
def test_every_honest_agent_stays_in_view_at_a_size_that_can_be_read(name):
    scenario, run = load_scenario(name), None
    if scenario.steered:  # it goes where a far goal would take it
        ends = [scenario.reference(0), [18.5, 6]] if scenario.map else [[0, 0], FAR_GOAL]
        way = {"kind": "waypoints", "points": ends, "speed": 0.17 if scenario.map else 0.1}
        run = load_scenario(name, reference=way, periods=100)
    assert_in_view(scenario, ("leader", "follower"), run)


@pytest.mark.parametrize("name", ["paper_bounded", "paper_unbounded", "formation", "formation_3d"])
def test_liars_that_stay_near_are_in_view_too(name):
    assert_in_view(load_scenario(name), ("adversary",))


def test_robots_that_queue_at_a_door_stay_in_view():
    assert_in_view(load_scenario("door", periods=110), ("leader", "follower"), robots=True)


def test_the_camera_follows_a_long_way_and_ignores_a_liar_far_off():
    way = {"kind": "waypoints", "points": [[100, 100], [100, 160]], "speed": 1}
    far = {3: {"kind": "constant", "value": 1e90}}
    keys = {"reference": way, "initial": "reference", "input_bound": 2, "adversaries": far}
    assert_in_view(load_scenario("formation", **keys, periods=60), ("leader", "follower"))
    assert_in_view(load_scenario("formation", adversaries=far, periods=8), ("leader", "follower"))


def test_the_layout_has_the_scenarios_frames_scans_and_map():
    scenario = load_scenario("steering", frame="world", robots={"scan": "lidar/scan"})
    manager = manager_of(scenario, robots="external", namespace="lab")
    displays = {display["Name"]: display for display in manager["Displays"]}
    scans = [display["Topic"]["Value"] for display in displays["Scans"]["Displays"]]
    assert scans == [f"agent_{agent}/lidar/scan" for agent in scenario.agents]
    assert manager["Global Options"]["Fixed Frame"] == "world"
    assert manager["Views"]["Current"]["Target Frame"] == "lab/formation"
    assert not displays["Walls"]["Enabled"]
    enabled = {d["Name"]: d["Enabled"] for d in manager_of(load_scenario("door"))["Displays"]}
    assert enabled == {"Grid": True, "Walls": True, "Swarm": True}
