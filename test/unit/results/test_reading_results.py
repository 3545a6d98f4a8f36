"""Saved results can be read again, even if they are cut off, have gaps or are older."""

import json
from dataclasses import asdict, replace

import pytest

from msrpa_ros import InputError, Summary, plot, simulate
from msrpa_ros.results.recorder import Recorder
from msrpa_ros.results.saved import read_results
from support.recorded_runs import make_trio, score_periods


@pytest.mark.parametrize("name", ["trace.csv", "error.csv", "robots.csv"])
def test_results_cut_at_any_byte_open_without_the_broken_row(name, tmp_path):
    scenario = make_trio(periods=2, rate=40, input_bound=0.01, robots={"latency": 0})
    run = simulate(scenario, robots="simulated")
    summary, periods = score_periods(scenario)
    recorder = Recorder(scenario, tmp_path)
    for period, (time, poses) in zip(periods, run.poses[1:], strict=False):
        recorder.add(period)
        recorder.add_robots(time, poses)
    recorder.close(summary)
    data = (tmp_path / name).read_bytes()

    def read(size):
        (tmp_path / name).write_bytes(data[:size])
        return vars(read_results(tmp_path))

    for size in range(data.index(b"\n1,") + 1 if name == "trace.csv" else 0, len(data)):
        before, after = data.rfind(b"\n", 0, size) + 1, data.index(b"\n", size)
        allowed = [read(before), read(after + 1)] if size == after else [read(before)]
        assert read(size) in allowed, data[before:size]
    assert read(len(data)) != read(data.rindex(b"\n", 0, -1) + 1)


def test_a_trace_that_only_lacks_its_last_line_end_is_whole(tmp_path):
    simulate("paper_unbounded", tmp_path)
    whole = vars(read_results(tmp_path))
    for path in tmp_path.glob("*.csv"):
        path.write_text(path.read_text().rstrip())
    assert vars(read_results(tmp_path)) == whole


def test_gaps_and_restarts_in_the_periods(tmp_path):
    summary, periods = score_periods(make_trio(periods=7))
    recorder = Recorder(make_trio(), tmp_path)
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


def test_a_summary_reads_back_from_json_and_from_a_release_with_fewer_keys():
    summary = Summary(accusers={4: [6], "a": [7]}, robot_faults={6: "held"}, contacts=[(6, 7)])
    assert Summary.read(json.loads(json.dumps(asdict(summary)))) == summary
    assert Summary.read({"version": 1, "missed": 3}) == Summary(missed=3)
