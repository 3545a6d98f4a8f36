"""A wedge goes round a corner and through a door in single file, while a leader lies."""

import unittest

import pytest

from support.launching import assert_clean_exits, launch_testing, swarm_description
from support.swarm import PATIENCE, read_csv, read_summary

SECONDS, DOOR = 74, 8.55


@pytest.mark.launch_test
@launch_testing.markers.keep_alive
def generate_test_description():
    return swarm_description(scenario="corridor", robots="simulated", processes=2)


class TestRunning(unittest.TestCase):
    def test_it_ends_by_itself(self, proc_info):
        proc_info.assertWaitForShutdown(process="robots", timeout=SECONDS + PATIENCE)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_every_process_exits_cleanly(self, proc_info, proc_output):
        assert_clean_exits(proc_info, proc_output, processes=6)

    def test_it_tracked_without_a_contact_and_caught_the_liar(self, out):
        summary = read_summary(out)
        assert summary["complete"] and summary["converged_period"] == 1
        assert (summary["suspects"], summary["missed"], summary["contacts"]) == ([1], 0, [])

    def test_all_robots_are_beyond_the_door_in_single_file(self, out):
        last = {row["agent"]: row for row in read_csv(out / "robots.csv")}
        assert len(last) == 7
        assert all(float(r["x"]) > DOOR and abs(float(r["y"]) - 4) < 0.1 for r in last.values())
