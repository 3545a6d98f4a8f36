"""Runs a plan as child processes, for those who have no `ros2 launch`."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, TextIO

from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import Process
from msrpa_ros.bringup.prepared_run import STILL_OPEN, PreparedRun
from msrpa_ros.process.signals import noting_stop_signals
from msrpa_ros.results.folder import SUMMARY
from msrpa_ros.scenario.load import as_scenario
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scoring.score import Summary

_POLL = 0.05

_Child = tuple[Process, "subprocess.Popen[bytes]"]


def run(scenario: Scenario | str | Path, **options: Any) -> Summary | None:
    """Run a scenario on ROS 2 until it ends or Ctrl-C, with the options of `msrpa run`.

    Return its summary, or None on a host that has no monitor.
    """
    session = PreparedRun(as_scenario(scenario), Options.read(options))
    supervise(session)
    path = session.plan.folder / SUMMARY
    return Summary.read(json.loads(path.read_text())) if path.exists() else None


def supervise(session: PreparedRun) -> int:
    """Start the plan's processes and see them all end. Return the signal that asked, or 0."""
    children: list[_Child] = []
    restarts: list[tuple[float, Process]] = []  # each with the time at which it is due
    with noting_stop_signals() as signals:
        try:
            _write("\n".join(session.introduction), sys.stdout)
            for warning in session.warnings:
                _say(f"warning: {warning}")
            for process in session.plan.processes:
                if not signals:
                    children.append(_start(process, session))
            while not signals and not _over(children, restarts, session):
                for due, process in list(restarts):
                    if due <= time.monotonic():
                        restarts.remove((due, process))
                        children.append(_start(process, session))
                time.sleep(_POLL)
            if not signals:
                _leave_viewers_open(children, session, signals)
        finally:
            _stop(children, session)
            session.release()
    if session.exits.failure:
        raise session.exits.failure
    return signals[0] if signals else 0


def _start(process: Process, session: PreparedRun) -> _Child:
    # In its own session it gets no Ctrl-C from the terminal, only our one SIGTERM.
    return process, subprocess.Popen(
        [*process.tether(), *process.command],
        env=os.environ | {**session.plan.environment, **process.environment},
        stdin=subprocess.DEVNULL,
        start_new_session=True,
    )


def _over(
    children: list[_Child], restarts: list[tuple[float, Process]], session: PreparedRun
) -> bool:
    for process, child in list(children):
        if child.poll() is not None:
            children.remove((process, child))
            reaction = session.judge(process, child.returncode)
            if reaction.say:
                _say(reaction.say)
            if reaction.restart:
                restarts.append((time.monotonic() + reaction.delay, process))
            if reaction.stop:
                return True
    return False


def _leave_viewers_open(children: list[_Child], session: PreparedRun, signals: list[int]) -> None:
    """End the run, and then wait until the person has closed the viewers or pressed Ctrl-C."""
    ending = [(process, child) for process, child in children if not session.keeps_open(process)]
    children[:] = [child for child in children if child not in ending]
    _stop(ending, session)
    session.release()
    if children:
        _say(STILL_OPEN)
    while not signals and any(child.poll() is None for _, child in children):
        time.sleep(_POLL)
    signals.clear()  # the run was not interrupted


def _stop(children: list[_Child], session: PreparedRun) -> None:
    for _, child in children:
        _signal(child, signal.SIGTERM)
        _signal(child, signal.SIGCONT)
    asked = time.monotonic()
    for process, child in children:
        try:
            child.wait(asked + process.grace - time.monotonic())
        except subprocess.TimeoutExpired:
            _signal(child, signal.SIGKILL)
            child.wait()
        if child.returncode > 0 and process.role not in ("other", "simulator"):
            session.exits.judge(process, child.returncode)


def _signal(child: "subprocess.Popen[bytes]", number: int) -> None:
    if child.poll() is None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(child.pid, number)


def _say(text: str) -> None:
    _write(f"msrpa: {text}", sys.stderr)


def _write(text: str, stream: TextIO) -> None:
    with contextlib.suppress(OSError):  # a log on a full disk is no reason to stop the robots
        print(text, file=stream, flush=True)
