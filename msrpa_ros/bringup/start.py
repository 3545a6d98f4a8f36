"""When period 1 of a clockless run begins. No clock calls the roll, so it is fixed beforehand."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from datetime import datetime, timezone

from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import Process
from msrpa_ros.errors import InputError
from msrpa_ros.scenario.model import Scenario

#: A node takes about as long to make and to match as a process takes to start, divided by this.
_NODES_TO_A_PROCESS = 8
_MARGIN = 2.0
_DISCOVERY = 2.0  # seconds


def check_start(scenario: Scenario, options: Options, now: float) -> list[str]:
    """Raise InputError for a start that cannot serve, and return warnings."""
    if not scenario.clockless:
        return ["start is ignored, since it is only for `timing: clockless`"] * bool(options.start)
    if not options.start and options.host and len(scenario.hosts) > 1:
        raise InputError(
            "start: without a clock, hosts must be told when period 1 begins: give them all "
            f"the same --start (start:=), such as {_iso(60 * math.ceil(now / 60) + 60)}"
        )
    assert scenario.rate
    end = options.start + scenario.periods * scenario.eta / scenario.rate
    if options.start and scenario.periods and end <= now:
        raise InputError(
            f"start: a run from {_iso(options.start)} is over by this machine's clock, which "
            f"says {_iso(now)}: give a later start, or set the system time"
        )
    return []


def choose_start(processes: Sequence[Process]) -> float:
    """Return a whole second by which these processes, started now, will all be connected.

    One process is started on trial, which shows how fast this machine is and how busy.
    """
    began, before = time.monotonic(), os.times()
    subprocess.run([sys.executable, "-c", "import msrpa_ros.nodes.agent"], capture_output=True)
    waited, after = time.monotonic() - began, os.times()
    cpu = after.children_user + after.children_system
    cpu -= before.children_user + before.children_system
    work = sum(1 + len(process.nodes) / _NODES_TO_A_PROCESS for process in processes)
    needed = waited + cpu * work / len(os.sched_getaffinity(0))
    return float(math.ceil(time.time() + _DISCOVERY + _MARGIN * needed))


def announcement(start: float, now: float) -> str:
    """Say when the run begins, in the form that `start` takes.

    >>> announcement(1893456000, now=1893455992)
    'Period 1 begins at 2030-01-01T00:00:00Z, in 8 s.'
    """
    if start >= now:
        return f"Period 1 begins at {_iso(start)}, in {start - now:,.0f} s."
    return f"Period 1 began at {_iso(start)}, {now - start:,.0f} s ago: agents join in mid-run."


def _iso(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, timezone.utc):%Y-%m-%dT%H:%M:%SZ}"
