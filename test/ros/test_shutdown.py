"""Tests that signals end a run cleanly, and that a second swarm on its topics is refused."""

import os
import signal
import subprocess
import sys
import time

import pytest

from support.swarm import PATIENCE, Swarm, alive, read_states, wait_until


def assert_nothing_is_left(swarm, nodes):
    wait_until(lambda: not any(map(alive, nodes)), "the nodes to end", 30)
    assert "Traceback" not in swarm.output


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_in_mid_run_keeps_the_results(small, out, number):
    with Swarm(small(periods=10**6), out, "--processes", 1) as swarm:
        swarm.reach(3)
        nodes = swarm.nodes()
        for _ in range(2):
            os.killpg(swarm.process.pid, number)
        assert swarm.wait() == (-number if number == signal.SIGKILL else 128 + number)
        assert number == signal.SIGKILL or not any(map(alive, nodes))
        assert_nothing_is_left(swarm, nodes)
    assert not swarm.summary["complete"] and swarm.summary["periods"] >= 3
    assert (
        len(read_states(out)["6"]) == swarm.summary["periods"] + 1 and (out / "plot.png").exists()
    )


@pytest.mark.parametrize("delay", [0, 0.2, 0.6])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_signal_during_start_up(small, out, number, delay):
    with Swarm(small(), out, "--processes", 2) as swarm:
        wait_until(swarm.nodes, "the first child", poll=0.001)
        time.sleep(delay)  # not a wait: it chooses the moment, and any moment must do
        nodes = swarm.nodes()
        os.killpg(swarm.process.pid, number)
        swarm.wait()
        assert_nothing_is_left(swarm, nodes)


STUCK = """
import atexit, ctypes, msrpa_ros

class Stuck(msrpa_ros.Adversary):
    def claims(self, turn):
        atexit.register(ctypes.PyDLL(None).pause)  # PyDLL keeps the GIL, as a deadlock in DDS does
        return ()
"""


def test_a_process_that_is_stuck_on_its_way_out_still_ends(small, out, tmp_path):
    (tmp_path / "stuck.py").write_text(STUCK)
    options = ("--adversaries", f"6:{tmp_path}/stuck.py:Stuck", "--processes", 1)
    with Swarm(small(), out, *options) as swarm:
        swarm.reach(1)
        nodes = swarm.nodes()
        swarm.process.kill()  # so that nobody is left to kill it
        assert_nothing_is_left(swarm, nodes)


@pytest.mark.parametrize("status", [0, 2])
def test_the_deadline_keeps_the_exit_status(status):
    code = "import ctypes; from msrpa_ros.process.signals import exit_within; "
    code += f"exit_within(1, {status}); ctypes.PyDLL(None).pause()"
    assert subprocess.run([sys.executable, "-c", code], timeout=PATIENCE).returncode == status


def test_a_second_swarm_is_refused_unless_it_has_its_own_namespace(small, out, tmp_path):
    with Swarm(small(), out, "--processes", 1) as first:
        first.reach(1)
        with Swarm(small(), tmp_path / "second") as second:
            assert second.wait() == 2 and "another swarm is already running" in second.output
        other = small(periods=5, reference={"kind": "constant", "value": -7})
        with Swarm(other, tmp_path / "third", "--namespace", "b", "--processes", 1) as third:
            assert third.wait() == 0 and read_states(third.out)["6"][5] == (-7,)
        assert first.stop() == 0
    assert (first.summary["converged_period"], first.summary["missed"]) == (1, 0)
