"""The scene's shapes as RViz reads them."""

import pytest
from builtin_interfaces.msg import Time

from msrpa_ros.ros.markers import Markers, shapes_in
from msrpa_ros.view.scene import TEXT, Shape


@pytest.mark.parametrize("height", [0.125, 4.0])
def test_a_space_in_a_text_is_narrower_than_its_letters_are_high(height):
    at, white = ((1.0, 2.0, 3.0),), (1.0, 1.0, 1.0)
    shape = Shape("accusers", 0, TEXT, at, white, 0.0, height, text="accused by 6")
    array = Markers("map").of([shape], Time())
    (marker,) = array.markers
    assert 0 < marker.scale.x < marker.scale.z == height
    assert shapes_in(array) == [shape]
