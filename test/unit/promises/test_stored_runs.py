"""Runs with robots and with leaders that sense, as the commit ec98b22 wrote them, still open.

Each folder has the scenario that was given, and the files that came of it, unchanged:

- pillars: `msrpa simulate scenario.yaml --robots simulated`
- noise: `msrpa run scenario.yaml --robots simulated`, in lockstep on DDS
- topic: `msrpa run scenario.yaml`, without a clock, while each leader was sent a fixed target
"""

import json
import shutil
from dataclasses import asdict

import pytest

from msrpa_ros import Summary, load_scenario, plot, simulate
from msrpa_ros.results.recorder import describe_scenario
from msrpa_ros.results.saved import read_results
from support.isolation import ROOT
from support.swarm import read_csv, read_states, read_summary

STORED = ROOT / "test/fixtures/v1_robots_and_sensing"
each_run = pytest.mark.parametrize("name", ["pillars", "noise", "topic"])
each_file = pytest.mark.parametrize("file", ["scenario.yaml", "resolved.yaml"])
#: The keys of summary.json that depend on timing, or on how the robots are steered.
MEASURED = {"updates_per_second", "closest_approach", "robot_error", "final_robot_error"}


def as_json(keys):
    return json.loads(json.dumps(keys))


@each_run
@each_file
def test_a_stored_scenario_loads_with_the_same_setting(name, file):
    scenario, stored = load_scenario(STORED / name / file), read_summary(STORED / name)
    assert as_json(describe_scenario(scenario) | {"scenario": name}).items() <= stored.items()
    assert scenario.sensed == scenario.clockless == (name == "topic")
    roles = {row["agent"]: row["role"] for row in read_csv(STORED / name / "trace.csv")}
    assert as_json(scenario.roles) == roles


@pytest.mark.parametrize("name", ["pillars", "noise"])
@each_file
def test_a_stored_scenario_gives_the_stored_trace_and_summary(name, file):
    folder = STORED / name
    run = simulate(load_scenario(folder / file), robots="simulated")
    states = {str(a): dict(enumerate(then[a] for then in run.states)) for a in run.states[0]}
    assert states == read_states(folder)
    assert run.errors == [float(row["error"]) for row in read_csv(folder / "error.csv")]
    stored, now = read_summary(folder), as_json(asdict(run.summary))
    for key in (stored.keys() & now.keys()) - MEASURED:
        assert now[key] == stored[key], key


@each_run
def test_a_stored_summary_is_read_whole(name):
    stored = read_summary(STORED / name)
    summary, scenario = Summary.read(stored), load_scenario(STORED / name / "resolved.yaml")
    read = as_json(asdict(summary) | describe_scenario(scenario)) | {"version": 1, "scenario": name}
    assert stored.items() <= read.items()
    assert summary.accusers[3] and (summary.stops, summary.stopped) == (0, "")


@pytest.mark.parametrize(
    ("name", "periods", "obstacles"), [("pillars", 8, 2), ("noise", 6, 1), ("topic", 6, 0)]
)
def test_stored_results_are_drawn(name, periods, obstacles, tmp_path):
    folder = shutil.copytree(STORED / name, tmp_path / name)
    saved = read_results(folder)
    assert saved.periods == list(range(periods + 1)) and len(saved.obstacles) == obstacles
    assert all(any(track.poses) == (name != "topic") for track in saved.tracks)
    assert bool(saved.error_bound) == (name != "pillars")
    assert plot(folder).stat().st_size > 10_000
