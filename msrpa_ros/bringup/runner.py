"""Runs a plan as child processes, for those who have no `ros2 launch`."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import Process
from msrpa_ros.bringup.prepared_run import STILL_OPEN, PreparedRun
from msrpa_ros.process.signals import note_stop_signals
from msrpa_ros.results.folder import SUMMARY
from msrpa_ros.scenario.load import as_scenario
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scoring.score import Summary

_POLL_SECONDS = 0.05
#: The child processes that have been started, each with its entry in the plan.
_Children = dict[subprocess.Popen[bytes], Process]


def run(scenario: Scenario | str | Path, **options: Any) -> Summary | None:
    """Run a scenario on ROS 2 until it ends or Ctrl-C is pressed, as `msrpa run` does.

    Args:
        scenario: A `Scenario`, the path of a scenario's file, or a bundled scenario's name. To
            override a setting such as `periods`, pass the result of `load_scenario`.
        **options: The options of `msrpa run` that docs/running.md lists, such as `out`, `robots`
            or `use_sim_time`.

    Returns:
        The run's `Summary`, as in summary.json, or None on a host that has no monitor.

    Raises:
        InputError: The scenario or an option is wrong, or ROS 2 is missing.
        RunError: A process failed after the run had started.

    Example::

        scenario = msrpa_ros.load_scenario("formation", periods=20)
        summary = msrpa_ros.run(scenario, robots="simulated", out="first_run")
        print(summary.final_error)
    """
    prepared = PreparedRun(as_scenario(scenario), Options.read(options))
    run_processes(prepared)
    path = prepared.plan.folder / SUMMARY
    return Summary.read(json.loads(path.read_text())) if path.exists() else None


def run_processes(prepared: PreparedRun) -> int:
    """Start a run's processes, and return once all have ended. Raise the run's failure, if any.

    The result is the number of the signal that interrupted the run, or 0 if none did.
    """
    children: _Children = {}
    with note_stop_signals() as signals:
        try:
            _write("\n".join(prepared.introduction), sys.stdout)
            for warning in prepared.warnings:
                _write(f"msrpa: warning: {warning}", sys.stderr)
            _keep_running(children, prepared, signals)
            if not signals:
                _leave_viewers_open(children, prepared, signals)
        finally:
            _stop(children, prepared)
    if prepared.exits.failure:
        raise prepared.exits.failure
    return signals[0] if signals else 0


def _keep_running(children: _Children, prepared: PreparedRun, signals: list[int]) -> None:
    """Start the plan's processes, and watch them until the run is over, restarting some that die.

    `children` is kept up to date with those that run. The run also ends once a signal handler has
    added a signal, such as that of Ctrl-C, to `signals`.
    """
    waiting = [(0.0, process) for process in prepared.plan.processes]  # each with its time to start
    while not signals:
        for child in [child for child in children if child.poll() is not None]:
            process = children.pop(child)
            reaction = prepared.judge(process, child.returncode)
            if reaction.say:
                _write(f"msrpa: {reaction.say}", sys.stderr)
            if reaction.restart:
                waiting.append((time.monotonic() + reaction.delay, process))
            if reaction.stop:
                return
        for due, process in list(waiting):
            if due <= time.monotonic() and not signals:
                waiting.remove((due, process))
                children[_start(process, prepared)] = process
        time.sleep(_POLL_SECONDS)


def _start(process: Process, prepared: PreparedRun) -> subprocess.Popen[bytes]:
    """Start one of the plan's processes as a child that no Ctrl-C reaches, only our SIGTERM."""
    return subprocess.Popen(
        [*process.make_prefix(), *process.command],
        env=os.environ | {**prepared.plan.environment, **process.environment},
        stdin=subprocess.DEVNULL,
        start_new_session=True,
    )


def _leave_viewers_open(children: _Children, prepared: PreparedRun, signals: list[int]) -> None:
    """At the end of a run, stop every process but the RViz and rqt_plot windows that may stay open.

    Then wait until the user has closed those windows or pressed Ctrl-C.
    """
    ending = {child: p for child, p in children.items() if not prepared.keeps_open(p)}
    _stop(ending, prepared)
    if len(ending) < len(children):
        _write(f"msrpa: {STILL_OPEN}", sys.stderr)
    while not signals and any(child.poll() is None for child in children):
        time.sleep(_POLL_SECONDS)
    signals.clear()  # the run was not interrupted


def _stop(children: _Children, prepared: PreparedRun) -> None:
    """Send these child processes SIGTERM, and kill those that take too long to exit.

    Then release the run's locks, so that another swarm may use its topics. A node that exits with
    an error on its way out makes the run fail.
    """
    for child in children:
        _send_signal(child, signal.SIGTERM)
        _send_signal(child, signal.SIGCONT)
    asked = time.monotonic()
    for child, process in children.items():
        try:
            child.wait(asked + process.grace_seconds - time.monotonic())
        except subprocess.TimeoutExpired:
            _send_signal(child, signal.SIGKILL)
            child.wait()
        if child.returncode > 0 and process.role not in ("other", "simulator"):
            prepared.exits.judge(process, child.returncode)
    prepared.release()


def _send_signal(child: subprocess.Popen[bytes], number: int) -> None:
    """Send a signal to a child and to all that it has started, unless the child has ended."""
    if child.poll() is None:
        with suppress(ProcessLookupError):
            os.killpg(child.pid, number)


def _write(text: str, stream: TextIO) -> None:
    """Print a line and ignore a failure: a log on a full disk is no reason to stop the robots."""
    with suppress(OSError):
        print(text, file=stream, flush=True)
