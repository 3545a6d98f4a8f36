"""`plot` draws a folder of results or a simulation, with its robots and obstacles."""

import json
import math

import pytest
from PIL import Image

from msrpa_ros import InputError, Simulation, Summary, load_scenario, plot, simulate
from msrpa_ros.results.saved import read_results, read_simulation
from support.recorded_runs import make_trio
from support.swarm import read_csv, read_summary


def test_robots_and_obstacles_are_saved_and_drawn(out):
    obstacles = [{"center": [3, 0], "radius": 0.5}]
    run = simulate(make_trio(obstacles=obstacles, periods=1), out, robots="simulated")
    assert list(read_csv(out / "robots.csv")[0]) == ["time", "agent", "x", "y", "yaw"]
    summary = read_summary(out)
    assert (summary["version"], summary["contacts"]) == (1, [])
    saved, in_memory = read_results(out), read_simulation(run, run.scenario)
    assert saved.obstacles == in_memory.obstacles == [(3, 0, 0.5)]
    for ours, theirs in zip(saved.tracks, in_memory.tracks, strict=True):
        assert ours.points == theirs.points
        assert math.dist(ours.poses[-1][:2], theirs.poses[-1][:2]) < 1e-4

    def grey(path):
        return list(Image.open(path).convert("RGB").tobytes()[::3]).count(153)

    with_obstacle = grey(out / "plot.png")
    assert Image.open(plot(run, gif=True)).n_frames > 1 and (out / "plot.gif").exists()
    (out / "summary.json").write_text(json.dumps(summary | {"obstacles": []}))
    assert with_obstacle > grey(plot(out)) + 3000


def test_plot_takes_a_simulation_or_a_folder_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario = load_scenario("formation_3d", periods=2)
    path = plot(simulate(scenario, robots="simulated"))
    assert path.parent.parent == tmp_path / "results" and Image.open(path).format == "PNG"
    for wrong in (None, 3, b"results", scenario, [tmp_path], Simulation(Summary(), [], [])):
        with pytest.raises(InputError, match=r"^plot: "):
            plot(wrong)
