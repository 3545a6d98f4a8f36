"""Prepares one run on this machine, so that a launcher has only to start its processes."""

import math
import os
import socket
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import replace

from msrpa_ros.bringup.exits import Exits, Reaction
from msrpa_ros.bringup.including import RemapRule
from msrpa_ros.bringup.options import Options, format_time
from msrpa_ros.bringup.plan import Plan, Process
from msrpa_ros.bringup.planner import make_plan
from msrpa_ros.bringup.preflight import check_run
from msrpa_ros.bringup.programs import find_viewers, make_rviz_layout
from msrpa_ros.errors import InputError
from msrpa_ros.parameters.viewers import name_viewer_token
from msrpa_ros.process.reservation import get_domain, reserve
from msrpa_ros.results.folder import LAYOUT, PARAMETERS, RESOLVED, claim_folder
from msrpa_ros.scenario.load import add_default_rate, load_scenario
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.storage import save_scenario
from msrpa_ros.scoring.terminal import introduce, list_warnings

#: What a launcher says when it leaves a viewer open after the run.
STILL_OPEN = "the run is over: close the viewer, or press Ctrl-C"
#: Making and matching this many nodes takes about as long as starting one process.
_NODES_TO_A_PROCESS = 8
#: By this factor, a clockless run allows for a slower start than expected.
_START_MARGIN = 2.0
_DISCOVERY_SECONDS = 2.0


class PreparedRun:
    """A run that is ready to start: it is checked and planned, and its files are written.

    It also holds a lock that keeps a second swarm on this machine out of its namespace. A launcher
    shows `introduction` and `warnings`, starts the processes of `plan`, asks `judge` about each
    exit, and calls `release` at the end. `rules` are the remappings of a launch file that includes
    the swarm.
    """

    def __init__(
        self, scenario: Scenario, options: Options, rules: Sequence[RemapRule] = ()
    ) -> None:
        # Hosts must agree on the rate, and one cannot know whether another has robots.
        if options.robots != "none" and not options.host:
            scenario = add_default_rate(scenario)
        # A run that somebody watches is slowed down, unless `rate: 0` asks for full speed.
        watched = options.view or find_viewers(options, [])
        slowed = watched and not (scenario.rate or scenario.rate_given or options.host)
        if slowed:
            scenario = load_scenario(scenario, rate=scenario.eta)
        self.warnings = check_run(scenario, options)
        self.warnings += list_warnings(scenario, driven=options.robots != "none")
        #: The run's locks. One under a viewer's name tells the monitor that the viewer still runs.
        self._held: dict[str, socket.socket | None] = {}
        try:
            self._reserve_topics(options)
            folder = claim_folder(options.out, scenario.name, options.overwrite)
            self.plan = make_plan(scenario, options, folder, rules)
            if scenario.clockless and not options.start:
                options = replace(options, start=_choose_start(self.plan.processes))
                self.plan = make_plan(scenario, options, folder, rules)
            _write_files(scenario, options, self.plan)
        except BaseException:
            self.release()
            raise
        windows = [process.name for process in self.plan.processes if process.window]
        self._held |= {name: reserve(name_viewer_token(str(folder), name)) for name in windows}
        self.introduction = [introduce(scenario)]
        if slowed:
            self.introduction.append("Paced at a period a second: --rate (rate:=) changes that.")
        if scenario.clockless:
            self.introduction.append(_announce_start(options.start, time.time()))
        self.warnings += self.plan.warnings
        self.exits = Exits(scenario, options, self.plan.processes)

    def judge(self, process: Process, status: int) -> Reaction:
        """Return what the launcher is to do about a process that has exited without being asked."""
        if process.window and (token := self._held.get(process.name)):
            token.close()
        return self.exits.judge(process, status)

    def keeps_open(self, process: Process) -> bool:
        """Tell whether `process` is an RViz or rqt_plot window to leave open after the run.

        A window stays open only if the run was started from a terminal, and has not failed.
        """
        return process.window and os.isatty(0) and not self.exits.failure

    def release(self) -> None:
        """Release the run's locks on this machine, so that another swarm may use its topics."""
        for holder in filter(None, self._held.values()):
            holder.close()

    def _reserve_topics(self, options: Options) -> None:
        """Lock the swarm's namespace on this machine, and /clock too if the run uses Gazebo.

        Raise InputError if another swarm holds either lock. A second swarm on another machine is
        not noticed here; the clock node refuses that.
        """
        self._held["topics"] = reserve(f"{get_domain()} {options.prefix} {options.host}")
        if not self._held["topics"]:
            raise InputError(
                f"another swarm is already running in the namespace {options.prefix or '/'}: "
                "stop it, or give this one its own with --namespace (namespace:=)"
            )
        if options.robots == "gazebo":  # no namespace keeps two simulated times apart
            self._held["clock"] = reserve(f"{get_domain()} clock")
            if not self._held["clock"]:
                raise InputError(
                    "another swarm's Gazebo already publishes /clock: "
                    "stop it, or give this one a ROS_DOMAIN_ID of its own"
                )


def _write_files(scenario: Scenario, options: Options, plan: Plan) -> None:
    """Write all that the plan's processes read into the folder of results."""
    folder = plan.folder
    save_scenario(scenario, folder / RESOLVED)
    try:
        (folder / PARAMETERS).mkdir(exist_ok=True)
        for node in (node for process in plan.processes for node in process.nodes):
            node.write_parameters(folder)
        for path, content in plan.files.items():
            path.write_bytes(content)
        if options.rviz and not options.rviz_config:
            (folder / LAYOUT).write_text(make_rviz_layout(scenario, options), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}: choose another --out") from None


def _choose_start(processes: Sequence[Process]) -> float:
    """Return a whole Unix second by which these processes, started now, will all be connected.

    A clockless run has no roll call, so the start of its period 1 is fixed beforehand. One process
    is started on trial, which shows how fast this machine is and how busy.
    """
    began, before = time.monotonic(), os.times()
    subprocess.run([sys.executable, "-c", "import msrpa_ros.nodes.agent"], capture_output=True)
    waited, after = time.monotonic() - began, os.times()
    cpu = after.children_user + after.children_system
    cpu -= before.children_user + before.children_system
    work = sum(1 + len(process.nodes) / _NODES_TO_A_PROCESS for process in processes)
    needed = waited + cpu * work / len(os.sched_getaffinity(0))
    return float(math.ceil(time.time() + _DISCOVERY_SECONDS + _START_MARGIN * needed))


def _announce_start(start: float, now: float) -> str:
    """Return a sentence that says when a clockless run begins. Both times are in Unix seconds.

    >>> _announce_start(1893456000, now=1893455992)
    'Period 1 begins at 2030-01-01T00:00:00Z, in 8 s.'
    """
    when = format_time(start)
    if start >= now:
        return f"Period 1 begins at {when}, in {start - now:,.0f} s."
    return f"Period 1 began at {when}, {now - start:,.0f} s ago: agents join in mid-run."
