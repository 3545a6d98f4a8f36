"""Tests the words before a process's command, which block its stop signals and need Linux."""

import os
import platform
import subprocess
import sys

import pytest

from msrpa_ros import InputError, load_scenario
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.preflight import check_run
from support.swarm import PATIENCE

LAUNCHER = """
import subprocess, sys
from msrpa_ros.bringup.plan import Process
process = Process("blocked", "other", [sys.executable, "-m", "blocked"])
sys.exit(subprocess.call([*process.make_prefix(), *process.command]))
"""
BLOCKED = "import signal; print(signal.SIGINT in signal.pthread_sigmask(signal.SIG_BLOCK, []))"


@pytest.mark.parametrize("has_option", [True, False])
def test_a_program_starts_whether_or_not_env_can_block_signals(tmp_path, write, has_option):
    write("blocked.py", BLOCKED)
    if not has_option:
        write("env", '#!/bin/sh\necho "env: unexpected argument $1" >&2; exit 125').chmod(0o755)
    env = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    how = {"env": env, "cwd": tmp_path, "capture_output": True, "text": True, "timeout": PATIENCE}
    can_block = not subprocess.run(["env", "--block-signal=INT", "true"], **how).returncode
    done = subprocess.run([sys.executable, "-c", LAUNCHER], **how)
    assert (done.returncode, done.stdout, done.stderr) == (0, f"{can_block}\n", "")


def test_another_system_than_linux_is_refused(monkeypatch):
    monkeypatch.setattr(platform, "system", lambda: "Darwin")
    with pytest.raises(InputError, match="Linux only, not on Darwin"):
        check_run(load_scenario("paper_bounded"), Options.read({}))
