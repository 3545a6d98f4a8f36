"""The warnings about robots that `check` and a run print before anything starts."""

import pytest

from msrpa_ros import load_scenario
from msrpa_ros.scoring.terminal import list_warnings


def test_check_and_runs_with_robots_warn_of_places_that_overlap(msrpa, variant):
    path = variant("formation", offsets={"kind": "ring", "radius": 0.3})
    status, out, _ = msrpa("check", path)
    assert status == 0 and "\nWarning: the places of agents" in out and "overlap" in out
    assert "overlap" in list_warnings(load_scenario(path), driven=True)[0]
    assert not list_warnings(load_scenario(path)) and "Warning" not in msrpa("check", "escort").out


@pytest.mark.parametrize(
    ("robots", "options", "warned"),
    [
        ({}, (), False),
        ({}, ("--robots", "simulated"), False),
        ({}, ("--robots", "external"), True),
        ({"origins": {1: [0, 0, 0]}}, (), True),
        ({"truth": "mocap"}, ("--robots", "external"), True),
        ({"pose": "amcl_pose"}, ("--robots", "external"), False),
    ],
)
def test_check_warns_of_real_robots_that_have_only_odometry(
    robots, options, warned, msrpa, variant
):
    status, said, _ = msrpa("check", variant("formation", robots=robots), *options)
    assert status == 0 and said.count("have only their odometry") == warned
