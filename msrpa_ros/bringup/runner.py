"""Runs a plan as child processes, for those who have no `ros2 launch`."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import fields
from typing import Any

from msrpa_ros.analysis.score import Summary
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import Process
from msrpa_ros.bringup.session import Session
from msrpa_ros.errors import RunError
from msrpa_ros.report.folder import SUMMARY
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.signals import noting_stop_signals

_POLL = 0.05

_Child = tuple[Process, "subprocess.Popen[bytes]"]


def run(scenario: Scenario, **options: Any) -> Summary | None:
    """Run a scenario on ROS 2 until it ends or Ctrl-C, with the options of `msrpa run`.

    Return its summary, or None on a host that has no monitor.
    """
    session = Session(scenario, Options.read(options))
    supervise(session)
    path = session.plan.folder / SUMMARY
    if not path.exists():
        return None
    saved = json.loads(path.read_text())
    return Summary(**{field.name: saved[field.name] for field in fields(Summary)})


def supervise(session: Session) -> int:
    """Start the plan's processes and see them all end. Return the signal that asked, or 0."""
    children: list[_Child] = []
    with noting_stop_signals() as signals:
        try:
            print(session.introduction, flush=True)
            for warning in session.warnings:
                _say(f"warning: {warning}")
            for process in session.plan.processes:
                if not signals:
                    children.append(_start(process, session))
            while not signals and not _over(children, session):
                time.sleep(_POLL)
        finally:
            _stop(children, session)
            session.release()
    if session.failure:
        raise RunError(f"{session.failure}: see the messages above")
    return signals[0] if signals else 0


def _start(process: Process, session: Session) -> _Child:
    # In its own session it gets no Ctrl-C from the terminal, only our one SIGTERM.
    return process, subprocess.Popen(
        [*process.tether(), *process.command],
        env=os.environ | dict(session.plan.environment),
        stdin=subprocess.DEVNULL,
        start_new_session=True,
    )


def _over(children: list[_Child], session: Session) -> bool:
    for process, child in list(children):
        if child.poll() is not None:
            children.remove((process, child))
            reaction = session.on_exit(process, child.returncode)
            if reaction.say:
                _say(reaction.say)
            if reaction.restart:
                children.append(_start(process, session))
            if reaction.stop:
                return True
    return False


def _stop(children: list[_Child], session: Session) -> None:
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
        if child.returncode > 0 and process.role != "other":
            session.on_exit(process, child.returncode)


def _signal(child: "subprocess.Popen[bytes]", number: int) -> None:
    if child.poll() is None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(child.pid, number)


def _say(text: str) -> None:
    print(f"msrpa: {text}", file=sys.stderr, flush=True)
