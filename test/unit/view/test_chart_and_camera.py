"""The browser's error chart and the framing of its camera, without a browser."""

import math
import re

import pytest

from msrpa_ros.view.browser.camera import Framing
from msrpa_ros.view.browser.panel import draw_chart


@pytest.mark.parametrize("error", [0.0, 5e-324, 1e150])
def test_the_charts_line_is_inside_it_and_off_the_axis(error):
    chart = draw_chart([(7, 0.0), (8, error)])
    top, axis = map(float, re.search(r'd="M\d+ (\d+)V(\d+)', chart).groups())
    heights = [float(y) for y in re.findall(r",([\d.]+)", re.search('points=".*?"', chart)[0])]
    assert len(heights) == 2 and all(top <= height < axis - 5 for height in heights)


def test_the_view_moves_only_to_hold_the_swarm_and_lets_a_runaway_go():
    origin = (0.0, 0.0, 0.0)
    framing = Framing(origin, 1.0)
    framing.hold((1.0, 0.0, 0.0), [origin, (1e6, 0.0, 0.0)])
    assert (framing.centre, framing.radius) == (origin, 3)

    spread = [(50.0, 0.0, 0.0), (50.0, 15.0, 0.0)]
    framing.hold(spread[0], spread)
    assert all(math.dist(framing.centre, place) < framing.radius < 10 for place in spread)
    for _ in range(10):
        framing.hold(spread[0], spread[:1])
    assert framing.radius == 3 > math.dist(framing.centre, spread[0])
