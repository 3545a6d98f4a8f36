"""The paper's two simulations, and a swap of adversaries, through swarm.launch.py."""

import unittest

import pytest

from msrpa_ros import load_scenario, simulate
from support.launching import assert_clean_exits, launch_testing, swarm_description
from support.swarm import PATIENCE, read_states, read_summary

CASES = [
    ("paper_unbounded", "", 1, [1, 5]),
    ("paper_bounded", "", 4, [4, 11]),
    ("paper_bounded", "2:equivocate,9:silent", 4, [2]),
]
PERIODS = 6


@pytest.mark.launch_test
@launch_testing.markers.keep_alive
@launch_testing.parametrize("scenario, adversaries, converged, suspects", CASES)
def generate_test_description(scenario, adversaries, converged, suspects):
    return swarm_description(scenario=scenario, adversaries=adversaries, periods=str(PERIODS))


class TestRunning(unittest.TestCase):
    def test_it_tracks_exactly(self, proc_output, converged):
        verdict = f"the error is 0 from period {converged} on"
        proc_output.assertWaitFor(verdict, timeout=PATIENCE, stream="stdout")


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_every_process_exits_cleanly(self, proc_info, proc_output):
        assert_clean_exits(proc_info, proc_output, processes=16)

    def test_the_trace_is_the_simulators(self, out, scenario, adversaries, suspects):
        swap = {"adversaries": adversaries} if adversaries else {}
        simulate(load_scenario(scenario, periods=PERIODS, **swap), out / "simulated")
        assert read_states(out) == read_states(out / "simulated")
        assert read_summary(out)["suspects"] == suspects
