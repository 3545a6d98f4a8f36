"""Tests that a formation which faces its direction of travel ignores the noise in a path."""

import math
import random

import numpy as np
import pytest

from msrpa_ros import make_scenario
from msrpa_ros.protocol.formation import Formation, Posture
from support.maps import ring, via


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
    return np.array([scenario.formation.to_posture(value).heading for value in values])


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
