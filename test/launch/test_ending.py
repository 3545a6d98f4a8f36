"""Tests that a swarm's end stops neither another swarm nor a bystander in its launch file."""

import os
import signal
import unittest

import pytest

from support.launching import describe, include_swarm, running, tiny_scenario

# isort: split
from launch.actions import ExecuteProcess

from support.swarm import read_csv, read_summary, wait_until


@pytest.mark.launch_test
def generate_test_description():
    def parent(out):
        both = {"scenario": tiny_scenario(out), "processes": 1}
        return [
            ExecuteProcess(cmd=["sleep", "infinity"], name="bystander"),
            include_swarm(**both, namespace="a", out=out / "a"),
            include_swarm(**both, namespace="b", out=out / "b", periods=3, robots="simulated"),
        ]

    return describe(parent)


class TestRunning(unittest.TestCase):
    def test_neither_finishing_nor_failing_stops_the_others(self, proc_info, out):
        def periods():
            return len(read_csv(out / "a/error.csv"))

        wait_until((out / "b/plot.png").exists, "the finite swarm to end")
        wait_until(lambda: not running(proc_info, "controllers"), "its controllers to be stopped")
        assert read_summary(out / "b")["complete"]
        so_far = periods()
        wait_until(lambda: periods() > so_far + 3, "the endless swarm to go on")

        (monitor,) = running(proc_info, "monitor")
        os.kill(monitor.pid, signal.SIGKILL)
        wait_until(lambda: len(running(proc_info, "")) <= 1, "the lockstep swarm to be stopped")
        assert running(proc_info, "bystander")
