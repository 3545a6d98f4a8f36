"""Tests that a stop signal halts and closes every node of a process, whatever else fails."""

import signal
import subprocess
import sys

import pytest

from support.swarm import PATIENCE

PROCESS = """
import os, signal, sys, threading
from msrpa_ros.process.signals import Shutdown

class Part:
    def __init__(self, name):
        self.name = name
        self.do("make")
    def do(self, what):
        print(what, self.name, flush=True)
        if f"{what} {self.name}" in sys.argv:
            raise ValueError(f"cannot {what}")
    def halt(self):
        self.do("halt")
    def close(self):
        self.do("close")

shutdown, woken = Shutdown(), threading.Event()
with shutdown:
    for name in "abc":
        shutdown.nodes.append(Part(name))
    shutdown.wake = woken.set
    os.kill(os.getpid(), signal.SIGINT)
    sys.stdin.read() if "stuck" in sys.argv else woken.wait()
"""


@pytest.mark.parametrize(
    ("failures", "parts"),
    [([], "abc"), (["halt a", "close b"], "abc"), (["make c", "halt a"], "ab")],
)
def test_all_are_halted_and_then_closed_and_the_first_failure_is_told(failures, parts):
    command = [sys.executable, "-c", PROCESS, *failures]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=False)
    assert done.stdout.splitlines()[3:] == [f"{do} {p}" for do in ("halt", "close") for p in parts]
    assert done.returncode == bool(failures)
    assert not failures or done.stderr.endswith(f"cannot {failures[0].split()[0]}\n")


def test_all_are_halted_beside_a_callback_that_is_stuck():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", PROCESS, "stuck"], **pipes) as process:
        lines = [process.stdout.readline() for _ in range(6)]
        process.send_signal(signal.SIGKILL)
    assert lines[3:] == ["halt a\n", "halt b\n", "halt c\n"]
