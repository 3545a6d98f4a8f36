import json
import math
from dataclasses import replace

import pytest
from PIL import Image

from msrpa_ros import InputError, RunError, Simulation, Summary, load_scenario, plot, simulate
from msrpa_ros.results.bag import Bag
from msrpa_ros.results.disk import Disk
from msrpa_ros.results.folder import claim_folder, free_part
from msrpa_ros.results.recorder import Recorder
from msrpa_ros.results.saved import read_results, simulated_results
from msrpa_ros.scoring.score import Scorer
from msrpa_ros.simulation.agents import outcomes
from support.disks import fill, small_disk
from support.swarm import read_csv, read_summary

NAMES = ["leader", "följare", "追随者"]


def trio(**keys):
    graph = {"kind": "edges", "edges": [[NAMES[0], name] for name in NAMES[1:]]}
    defaults = {"graph": graph, "leaders": NAMES[:1], "f": 0, "adversaries": "none", "periods": 3}
    return load_scenario("formation", **defaults | keys)


def periods_of(scenario):
    scorer = Scorer(scenario)
    return scorer.summary, (scorer.score(*numbered) for numbered in enumerate(outcomes(scenario)))


@pytest.fixture
def disk(tmp_path):
    with small_disk(tmp_path / "disk", "128k") as folder:
        yield folder


def test_recording_stops_at_a_whole_period_says_so_and_resumes(disk):
    scenario, complaints = load_scenario("formation", periods=60), []
    summary, periods = periods_of(scenario)
    account = Disk(complaints.append)
    recorder = Recorder(scenario, disk, account)
    for period in periods:
        if period.number == 5:
            filler = fill(disk)
        if period.number == 50:
            recorder.summarize(summary)
            assert read_summary(disk)["unrecorded"] == account.failing
            assert account.failing == {"trace.csv": "No space left on device"}
            filler.unlink()
        recorder.add(period)
    recorder.close(summary)
    assert not account.failing and len(complaints) == 1 and "trace.csv" in summary.unrecorded
    kept = read_results(disk).periods
    assert kept[:5] == [0, 1, 2, 3, 4] and kept[-11:] == list(range(50, 61)) and 40 not in kept
    assert len(read_csv(disk / "trace.csv")) == 14 * len(kept)
    assert {path.name for path in disk.iterdir()} == {"trace.csv", "error.csv", "summary.json"}


def test_a_disk_that_is_full_from_the_start_or_at_the_close(disk):
    account = Disk(print)
    bag = Bag(disk / "bag", account)
    bag.write("/done", "std_msgs/msg/String", 0, bytes(50_000))
    fill(disk)
    bag.close()
    summary, periods = periods_of(trio())
    recorder = Recorder(trio(), disk, account)
    recorder.add(next(periods))
    recorder.close(summary)
    assert summary.unrecorded.keys() == {"bag", "trace.csv", "error.csv", "summary.json"}


def test_a_simulation_fails_on_a_full_disk(disk):
    with pytest.raises(RunError, match=r"not recording trace\.csv: No space left"):
        simulate(load_scenario("formation", periods=100_000), disk)
    assert not read_summary(disk)["complete"] and len(read_results(disk).periods) > 10


@pytest.mark.parametrize("name", ["trace.csv", "error.csv", "robots.csv"])
def test_results_cut_at_any_byte_open_without_the_broken_row(name, tmp_path):
    scenario = trio(periods=2, rate=40, input_bound=0.01, robots={"latency": 0})
    run = simulate(scenario, robots="simulated")
    summary, periods = periods_of(scenario)
    recorder = Recorder(scenario, tmp_path)
    for period, (time, poses) in zip(periods, run.poses[1:], strict=False):
        recorder.add(period)
        recorder.add_robots(time, poses)
    recorder.close(summary)
    data = (tmp_path / name).read_bytes()

    def read(size):
        (tmp_path / name).write_bytes(data[:size])
        return read_results(tmp_path)

    for size in range(data.index(b"\n1,") + 1 if name == "trace.csv" else 0, len(data)):
        before, after = data.rfind(b"\n", 0, size) + 1, data.index(b"\n", size)
        allowed = [read(before), read(after + 1)] if size == after else [read(before)]
        assert read(size) in allowed, data[before:size]
    assert read(len(data)) != read(data.rindex(b"\n", 0, -1) + 1)


def test_a_trace_that_only_lacks_its_last_line_end_is_whole(tmp_path):
    simulate("paper_unbounded", tmp_path)
    whole = read_results(tmp_path)
    for path in tmp_path.glob("*.csv"):
        path.write_text(path.read_text().rstrip())
    assert read_results(tmp_path) == whole


def test_gaps_and_restarts_in_the_periods(tmp_path):
    summary, periods = periods_of(trio(periods=7))
    recorder = Recorder(trio(), tmp_path)
    for number, period in zip([0, 1, 2, 9, 10, 1, 2, 3], periods, strict=True):
        recorder.add(replace(period, number=number))
    recorder.close(summary)
    saved = read_results(tmp_path)
    assert saved.periods == [0, 1, 2, 9, 10, 11, 12, 13] == [number for number, _ in saved.errors]
    assert plot(tmp_path).exists()

    header, *rows = (tmp_path / "trace.csv").read_text().splitlines(keepends=True)
    for order in (rows[::-1], sorted(rows, key=lambda row: row.split(",")[1])):
        (tmp_path / "trace.csv").write_text("".join([header, *order]))
        with pytest.raises(InputError, match="sort the rows by period"):
            read_results(tmp_path)


def test_an_adversary_beyond_any_axis_is_drawn_at_its_edge(write, tmp_path):
    write("trace.csv", "period,agent,role,x\n0,1,leader,0.5\n0,2,adversary,-1.7e+308\n")
    assert read_results(tmp_path).tracks[1].points == [(-1e150,)]


def test_robots_and_obstacles_are_saved_and_drawn(out):
    obstacles = [{"center": [3, 0], "radius": 0.5}]
    run = simulate(trio(obstacles=obstacles, periods=1), out, robots="simulated")
    assert list(read_csv(out / "robots.csv")[0]) == ["time", "agent", "x", "y", "yaw"]
    summary = read_summary(out)
    assert (summary["version"], summary["contacts"]) == (1, [])
    saved, in_memory = read_results(out), simulated_results(run, run.scenario)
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


def test_a_restarted_monitor_overwrites_nothing(out):
    for part in (out, out / "part-2", out / "part-3"):
        assert free_part(out, "trace.csv") == part
        Recorder(trio(), part).close(Summary())
    claim_folder(out, "", overwrite=True)
    assert not [path for path in out.rglob("*") if path.is_file()]
