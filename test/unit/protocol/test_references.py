"""The kinds of scripted reference: their paths, their top speeds, and users' functions."""

import math
from itertools import pairwise

import pytest

from msrpa_ros import InputError, RunError, load_scenario


def reference(spec):
    return load_scenario("paper_unbounded", reference=spec).reference


@pytest.mark.parametrize(
    "spec",
    [
        {"kind": "sine", "amplitude": [1, -2], "omega": 2.5},
        {"kind": "circle", "radius": 2, "omega": 0.1},
        {"kind": "circle", "radius": 2, "omega": -0.7, "rise": 1},
        {"kind": "figure_eight", "radius": 2, "omega": 0.1, "resolution": 0.01},
        {"kind": "figure_eight", "radius": 2, "omega": 0.3, "center": [1, 1, 5], "rise": 1},
        {
            "kind": "waypoints",
            "points": [[0, 0], [1, 0], [1, 0], [1, 3]],
            "speed": 0.3,
            "loop": True,
        },
        {"kind": "samples", "values": [0, 1, 5, 4]},
        lambda period: [math.sqrt(period), 1],
    ],
)
def test_top_speed_bounds_every_move_closely(spec):
    path = reference(spec)
    fastest = max(math.dist(a, b) for a, b in pairwise(map(path, range(500))))
    assert fastest - 1e-12 <= path.bound_speed(499) <= 1.2 * fastest


def test_shapes():
    quarter = {"radius": 2, "omega": math.pi / 4, "center": [1, 1, 3], "rise": 0.5}
    assert reference({"kind": "circle", **quarter})(2) == pytest.approx((1, 3, 3))
    assert reference({"kind": "figure_eight", **quarter})(1) == pytest.approx((1 + 2**0.5, 2, 3.5))
    assert reference({"kind": "samples", "values": [1, 2]})(99) == (2.0,)
    square = {"kind": "waypoints", "points": [[0, 0], [2, 0], [2, 2], [0, 2]], "speed": 1}
    assert (reference(square)(9), reference(square | {"loop": True})(9)) == ((0, 2), (1, 0))


def test_resolution_hides_a_last_bit():
    def rounded(value):
        return reference({"kind": "constant", "value": value, "resolution": 1e-6})(0)

    assert rounded(math.sin(1)) == rounded(math.nextafter(math.sin(1), 1)) != (math.sin(1),)


def test_a_function_from_a_file_beside_the_scenario(write):
    write("path.py", "def ramp(period):\n    return period, 2 * period\n")
    text = "graph: {kind: complete, n: 2}\nleaders: [1]\nf: 0\nreference: "
    path = write("s.yaml", text + "{kind: python, function: path.py:ramp}")
    assert load_scenario(path).reference(3) == (3.0, 6.0)
    with pytest.raises(InputError, match="did you mean 'ramp'"):
        load_scenario(write("s.yaml", text + "{kind: python, function: path.py:rmap}"))


def test_a_function_must_stay_finite():
    with pytest.raises(RunError, match=r"gave \(nan,\) for period 2"):
        reference(lambda period: math.nan if period == 2 else 0)(2)
