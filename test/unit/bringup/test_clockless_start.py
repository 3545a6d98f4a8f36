"""Tests how the time at which a clockless run begins is read, checked and chosen."""

import time

import pytest

from msrpa_ros import InputError, load_scenario
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.preflight import check_run
from msrpa_ros.bringup.prepared_run import PreparedRun

NEW_YEAR = 1893456000  # of 2030


@pytest.mark.parametrize(
    "text", ["2030-01-01T00:00:00Z", "2030-01-01 01:00+01:00", "1893456000", "1893456000.0"]
)
def test_spellings_of_start(text):
    assert Options.read({"start": text}).start == NEW_YEAR


@pytest.mark.parametrize("text", ["soon", "nan", "10", "20300101", "1893456000000", "14:00"])
def test_what_is_no_start(text):
    with pytest.raises(InputError, match=r"start: got .* Unix seconds"):
        Options.read({"start": text})


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"host": "a", "insecure": True}, "give them all the same --start"),
        ({"start": "2020-01-01T00:00:00Z"}, "is over by this machine's clock"),
        ({"use_sim_time": True}, "count on their wall clocks"),
    ],
)
def test_clockless_runs_that_are_refused(options, problem):
    scenario = load_scenario("escort", hosts={"a": [1, 2, 3, 4], "b": [5, 6, 7, 8]})
    with pytest.raises(InputError, match=problem):
        check_run(scenario, Options.read(options))


def test_a_start_without_use_is_named():
    assert "start is ignored" in check_run(load_scenario("realtime"), Options(start=NEW_YEAR))[0]


def test_on_one_machine_a_start_is_chosen_for_all_nodes(out):
    before = time.time()
    prepared = PreparedRun(load_scenario("escort"), Options(out=str(out)))
    prepared.release()
    (start,) = {node.parameters["start"] for p in prepared.plan.processes for node in p.nodes}
    assert start > before + 2 and "Period 1 begins at" in prepared.introduction[-1]
