"""Robots that a wall cuts off from their places: they find the way, or rest and say so."""

import math

import numpy as np
import pytest

from msrpa_ros import Summary, make_scenario, simulate
from msrpa_ros.formats.yaml_io import to_yaml
from msrpa_ros.plots import palette, plot
from msrpa_ros.plots.figures import open_figure
from msrpa_ros.results.saved import read_results
from msrpa_ros.scoring import terminal
from support.journeys import outcome, through
from support.maps import floor, pixels_of, ring, via
from support.swarm import read_csv, read_summary

WALL = "#", 5, 0, 5.1, 14
ACROSS = via([2.5, 5], [8, 5])


def last_drives(out, since):
    rows = [row for row in read_csv(out / "robots.csv") if float(row["time"]) >= since]
    places = np.array([complex(float(row["x"]), float(row["y"])) for row in rows]).reshape(-1, 5)
    return np.abs(np.diff(places, axis=0)).sum(axis=0)


def test_the_formation_of_the_building_gets_through_two_doors():
    contacts, lag = outcome(through([3.5, 2.4], [13.8, 2.4]))
    assert contacts == [] and lag < 30


def test_each_robot_finds_its_own_way_to_a_place_behind_a_wall(tmp_path, out):
    path = floor(tmp_path, WALL, (".", 5, 9, 5.1, 10.2), size=(10, 14))
    leap = {"kind": "samples", "values": [[2.5, 5], [8, 5]]}  # so the centre has no route
    keys = ring(path, {}, route="map", periods=160) | {"reference": leap, "input_bound": None}
    summary = simulate(make_scenario(**keys), robots="simulated").summary
    assert summary.contacts == [] and summary.final_robot_error < 0.05


def test_robots_that_are_shut_out_come_to_rest_and_are_named(tmp_path, msrpa, write, monkeypatch):
    path = floor(tmp_path, WALL, (".", 5, 12, 5.1, 14), size=(10, 14))
    monkeypatch.setattr(terminal, "PROGRESS_EVERY", 0)
    scenario = write("s.yaml", to_yaml(ring(str(path), ACROSS, periods=480)))
    _, said, progress = msrpa("simulate", scenario, "--robots", "simulated", "--out", "out")
    assert last_drives(tmp_path / "out", since=90).max() < 0.1
    first = next(line for line in progress.splitlines() if "period 1 of 480" in line)
    last = progress.splitlines()[-1]
    assert first.endswith("error 0") and "blocked" in said
    assert "error 0" in last and "BLOCKED" in last and last.endswith("1, 2, 3, 4 and 5")
    assert len(read_summary(tmp_path / "out")["robot_faults"]) == 5

    with open_figure(8, 7) as figure:
        plot._compose(figure, read_results(tmp_path / "out"))
        rings = [patch.center for patch in figure.axes[0].patches if not patch.get_fill()]
        assert [math.dist(at, (8, 5)) for at in rings] == pytest.approx([0.9] * 5)
        assert figure.axes[0].get_xlim()[1] > 8.9


def test_with_the_map_they_rest_at_once_at_the_wall(tmp_path, out):
    path = floor(tmp_path, WALL, size=(10, 14))
    line = {"kind": "samples", "values": [[2.5 + period / 10, 5] for period in range(56)]}
    keys = ring(path, {}, route="map", periods=140) | {"reference": line}
    run = simulate(make_scenario(**keys), out, robots="simulated")
    assert last_drives(out, since=28).max() < 0.1 and run.summary.contacts == []
    assert len(run.summary.robot_faults) == 5


def test_the_route_is_saved_and_plotted(tmp_path, out):
    path = floor(tmp_path, WALL, (".", 5, 9, 5.1, 10.2), size=(10, 14))
    run = simulate(make_scenario(**ring(path, ACROSS, route="map", periods=2)), out)
    assert Summary.read(read_summary(out)).route == run.summary.route == run.scenario.tour
    assert np.ptp(pixels_of(palette.GREEN, out / "plot.png"), axis=0).min() > 200
