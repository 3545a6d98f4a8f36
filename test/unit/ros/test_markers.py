"""Tests the conversion of the scene's shapes to RViz markers, and back."""

import pytest
from builtin_interfaces.msg import Time
from visualization_msgs.msg import Marker

from msrpa_ros import load_scenario
from msrpa_ros.health.commentary import BAD, GOOD, Sentence
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.ros.markers import Markers, read_shapes
from msrpa_ros.view.scene import GOAL, TEXT, Scene, Shape


@pytest.mark.parametrize("height", [0.125, 4.0])
def test_a_space_in_a_text_is_narrower_than_its_letters_are_high(height):
    at, white = ((1.0, 2.0, 3.0),), (1.0, 1.0, 1.0)
    shape = Shape("accusers", 0, TEXT, at, white, 0.0, height, text="accused by 6")
    array = Markers("map").to_array([shape], Time())
    (marker,) = array.markers
    assert 0 < marker.scale.x < marker.scale.z == height
    assert read_shapes(array) == [shape]


def drawn(scene, poses=None):
    markers = Markers("map").to_array(scene.draw(poses or {}), Time()).markers
    return {(marker.ns, marker.id): marker for marker in markers if marker.action == Marker.ADD}


def test_every_text_has_only_letters_that_rviz_can_draw():
    edges = {"kind": "edges", "edges": [["Zoë", "二"]]}
    keys = {"heading": "goal", "offsets": {"二": [1, 0]}, "adversaries": "none"}
    scene = Scene(load_scenario("steering", graph=edges, leaders=["Zoë"], f=0, **keys), False)
    scene.sentence = Sentence(BAD, "The swarm is stopped: Zoë has gone.")
    texts = {marker.text for marker in drawn(scene).values()}
    assert texts == {"", "Zoe", "u4e8c", "heading 0 deg", "The swarm is stopped: Zoe has gone."}


def test_only_the_last_sentence_outlives_the_monitor():
    scene, markers = Scene(load_scenario("steering"), False), Markers("map")
    scene.sentence = Sentence(GOOD, "All is well.")
    for last in (False, True):
        array = markers.to_array(scene.draw({}), Time(), last=last)
        mortal = [marker.text for marker in array.markers if marker.lifetime.sec]
        assert mortal == ([] if last else ["All is well."])


def test_the_pole_stands_on_the_goal():
    goal = {"kind": "goal", "start": [1, 2, 3], "speed": 0.1}
    pole = drawn(Scene(load_scenario("formation_3d", reference=goal), False))[GOAL]
    assert pole.pose.position.z - pole.scale.z / 2 == 3


def test_a_robots_trail_is_only_where_it_has_driven():
    scene = Scene(load_scenario("steering"), False)
    drawn(scene)  # at its setpoint, since its controller has not been heard yet
    for way in ([0.1, 0.2, 0.3], [5.0, 5.1]):  # in between, it is carried off
        for x in way:
            markers = drawn(scene, {2: Pose(x, 0.5, 0.0)})
        assert [point.x for point in markers["trails", 1].points] == way
