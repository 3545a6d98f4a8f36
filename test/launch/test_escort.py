"""Robots ring a target that four leaders measure, while one lies and there is no clock."""

import unittest

import pytest

from support.launching import assert_clean_exits, launch_testing, swarm_description
from support.swarm import PATIENCE, read_summary

PERIODS = 40


@pytest.mark.launch_test
@launch_testing.markers.keep_alive
def generate_test_description():
    return swarm_description(scenario="escort", robots="simulated", processes=2, periods=PERIODS)


class TestRunning(unittest.TestCase):
    def test_it_ends_by_itself(self, proc_info):
        proc_info.assertWaitForShutdown(process="robots", timeout=PATIENCE)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_there_was_no_clock_and_all_exit_cleanly(self, proc_info, proc_output):
        assert not any(name.startswith("clock") for name in proc_info.process_names())
        assert_clean_exits(proc_info, proc_output, processes=6)

    def test_it_tracked_within_the_tolerance_and_caught_the_liar(self, out):
        summary = read_summary(out)
        assert summary["complete"] and summary["periods"] == PERIODS
        assert summary["exact_periods"] >= 0.75 * PERIODS  # nothing waits for a busy machine
        assert (summary["suspects"], summary["deceived"], summary["contacts"]) == ([3], 0, [])
