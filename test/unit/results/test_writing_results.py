"""Writing results survives a full disk, and overwrites no earlier results."""

import pytest

from msrpa_ros import RunError, Summary, load_scenario, simulate
from msrpa_ros.results.bag import Bag
from msrpa_ros.results.disk import Disk, Limit
from msrpa_ros.results.folder import claim_folder, find_free_part
from msrpa_ros.results.recorder import Recorder
from msrpa_ros.results.saved import read_results
from support.disks import fill, small_disk
from support.recorded_runs import make_trio, score_periods
from support.swarm import read_csv, read_summary


@pytest.fixture
def disk(tmp_path):
    with small_disk(tmp_path / "disk", "128k") as folder:
        yield folder


def test_recording_stops_at_a_whole_period_says_so_and_resumes(disk):
    scenario, complaints = load_scenario("formation", periods=60), []
    summary, periods = score_periods(scenario)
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
    bag = Bag(disk / "bag", account, Limit(print))
    bag.write("/done", "std_msgs/msg/String", 0, bytes(50_000))
    fill(disk)
    bag.close()
    summary, periods = score_periods(make_trio())
    recorder = Recorder(make_trio(), disk, account)
    recorder.add(next(periods))
    recorder.close(summary)
    assert summary.unrecorded.keys() == {"bag", "trace.csv", "error.csv", "summary.json"}


def test_a_simulation_fails_on_a_full_disk(disk):
    with pytest.raises(RunError, match=r"not recording trace\.csv: No space left"):
        simulate(load_scenario("formation", periods=100_000), disk)
    assert not read_summary(disk)["complete"] and len(read_results(disk).periods) > 10


def test_a_restarted_monitor_overwrites_nothing(out):
    for part in (out, out / "part-2", out / "part-3"):
        assert find_free_part(out, "trace.csv") == part
        Recorder(make_trio(), part).close(Summary())
    claim_folder(out, "", overwrite=True)
    assert not [path for path in out.rglob("*") if path.is_file()]


def test_runs_that_start_in_one_second_get_a_folder_each(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("time.strftime", lambda _: "now")
    folders = [claim_folder(None, "run", overwrite=False) for _ in range(3)]
    assert folders == [tmp_path / "results" / f"run-now{end}" for end in ("", "-2", "-3")]
