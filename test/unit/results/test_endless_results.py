"""A run without an end keeps the newest of its results, within a limit."""

import pytest
from rosbags.rosbag2 import Reader

from msrpa_ros import InputError, Summary, load_scenario, plot
from msrpa_ros.results.bag import Bag
from msrpa_ros.results.disk import LIMITS, Disk, Limit
from msrpa_ros.results.folder import claim_folder
from msrpa_ros.results.recorder import Recorder
from msrpa_ros.results.saved import read_results
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.scoring.score import Scorer
from msrpa_ros.scoring.terminal import format_verdict
from msrpa_ros.simulation.agents import run_agents
from support.swarm import read_csv, read_summary

SCENARIO = load_scenario("formation", periods=200)
SMALL = 10_000


def small_limit(log):
    limit = Limit(log.append)
    limit.sizes = dict.fromkeys(LIMITS, SMALL)
    return limit


def record(folder, limit, disk=None, instants=201):
    scorer, recorder = Scorer(SCENARIO), Recorder(SCENARIO, folder, disk, limit)
    for numbered in enumerate(run_agents(SCENARIO)):
        recorder.add(scorer.score(*numbered))
    for step in range(instants):  # as during a stop, when robots report and no periods come
        recorder.add_robots(step / 20, {a: Pose(step / 100, a, 0.0) for a in SCENARIO.agents})
    scorer.finish(complete=True)
    recorder.close(scorer.summary)
    return scorer.summary


def test_the_tables_keep_their_newest_rows_and_say_which(out, tmp_path):
    log = []
    summary, whole = record(out, small_limit(log)), record(tmp_path / "whole", None)
    assert all(path.stat().st_size < 1.1 * SMALL for path in out.rglob("*.csv"))
    assert sorted(path.name for path in (out / "older").iterdir()) == ["robots.csv", "trace.csv"]
    first = {}
    for name in ("trace.csv", "robots.csv"):
        kept = read_csv(out / "older" / name) + read_csv(out / name)
        assert kept == read_csv(tmp_path / "whole" / name)[-len(kept) :] and len(kept) % 14 == 0
        first |= kept[0]
    begins = {
        "trace.csv": f"period {first['period']}",
        "robots.csv": f"second {float(first['time']):.2f}",
    }
    assert read_summary(out) == read_summary(tmp_path / "whole") | {"kept_from": begins}
    assert not summary.unrecorded and not whole.kept_from

    said = format_verdict(SCENARIO, summary, out)
    assert said.startswith("Exact tracking") and "dropped" not in log[0]
    for name, when in begins.items():
        assert f"{name} before {when}" in said
        assert any(line.startswith(name) and f"before {when} is dropped" in line for line in log)

    saved = read_results(out)
    assert saved.periods == list(range(int(first["period"]), 201)) and len(saved.errors) == 201
    assert (saved.times[0], saved.times[-1]) == (float(first["time"]), 10) and plot(out).exists()


def test_a_table_that_cannot_move_stops_growing_and_is_named(out):
    out.mkdir()
    (out / "older").touch()
    summary = record(out, small_limit([]), Disk(print), instants=0)
    assert list(summary.unrecorded) == ["trace.csv"] and not summary.kept_from
    assert (out / "trace.csv").stat().st_size < 1.1 * SMALL


def test_the_bag_keeps_its_newest_messages_in_two_whole_bags(out):
    limit, disk, summary = small_limit([]), Disk(pytest.fail), Summary()
    bag = Bag(out / "bag", disk, limit)
    for second in range(35):
        bag.write("/topic", "std_msgs/msg/String", second * 10**9, bytes(1000))
    bag.close()
    seconds = []
    for path in (out / "older" / "bag", out / "bag"):
        with Reader(path) as reader:
            seconds += [stamp // 10**9 for _, stamp, _ in reader.messages()]
    Recorder(SCENARIO, out, disk, limit).close(summary)
    assert seconds == list(range(20, 35)) and summary.kept_from == {"bag": "1970-01-01T00:00:20Z"}


def test_overwriting_leaves_no_older_rows_for_the_next_plot(out):
    record(out, small_limit([]))
    for path in out.glob("*.*"):
        path.unlink()
    with pytest.raises(InputError, match="holds results already"):
        claim_folder(out, "", overwrite=False)
    claim_folder(out, "", overwrite=True)
    assert not list(out.rglob("*.csv"))
