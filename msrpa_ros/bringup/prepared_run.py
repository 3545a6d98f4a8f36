"""One run on this machine, made ready for a launcher to start."""

import dataclasses
import os
import socket
import time
from collections.abc import Sequence

from msrpa_ros.bringup.exits import Exits, Reaction
from msrpa_ros.bringup.including import Rule
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import Plan, Process
from msrpa_ros.bringup.planner import make_plan
from msrpa_ros.bringup.preflight import preflight
from msrpa_ros.bringup.programs import find_viewers
from msrpa_ros.bringup.rviz import make_layout
from msrpa_ros.bringup.start import announcement, choose_start
from msrpa_ros.errors import InputError
from msrpa_ros.parameters.viewers import viewer_token
from msrpa_ros.process.reservation import domain, reserve
from msrpa_ros.results.folder import LAYOUT, PARAMETERS, RESOLVED, claim_folder
from msrpa_ros.scenario.load import load_scenario, paced
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.storage import save_scenario
from msrpa_ros.scoring.terminal import introduction, warnings_for

STILL_OPEN = "the run is over: close the viewer, or press Ctrl-C"


class PreparedRun:
    """Checks the options, reserves the topics, and writes the files that the nodes read."""

    def __init__(self, scenario: Scenario, options: Options, rules: Sequence[Rule] = ()) -> None:
        # Hosts must agree on the rate, and one cannot know whether another has robots.
        if options.robots != "none" and not options.host:
            scenario = paced(scenario)
        paced_for_people = _needs_pace(scenario, options)
        if paced_for_people:
            scenario = load_scenario(scenario, rate=scenario.eta)
        warnings = preflight(scenario, options)
        warnings += warnings_for(scenario, driven=options.robots != "none")
        self._reservations = [_reserve_topics(options)]
        #: For each viewer that is open, what tells the monitor so.
        self._tokens: dict[str, socket.socket | None] = {}
        try:
            if options.robots == "gazebo":
                self._reservations.append(_reserve_clock())
            folder = claim_folder(options.out, scenario.name, options.overwrite)
            self.plan = make_plan(scenario, options, folder, rules)
            if scenario.clockless and not options.start:
                options = dataclasses.replace(options, start=choose_start(self.plan.processes))
                self.plan = make_plan(scenario, options, folder, rules)
            _write_files(scenario, options, self.plan)
        except BaseException:
            self.release()
            raise
        windows = [process.name for process in self.plan.processes if process.window]
        self._tokens = {name: reserve(viewer_token(str(folder), name)) for name in windows}
        self.introduction = [introduction(scenario)]
        if paced_for_people:
            self.introduction.append("Paced at a period a second: --rate (rate:=) changes that.")
        if scenario.clockless:
            self.introduction.append(announcement(options.start, time.time()))
        self.warnings = [*warnings, *self.plan.warnings]
        self.exits = Exits(scenario, options, self.plan.processes)

    def judge(self, process: Process, status: int) -> Reaction:
        """Judge an exit that the launcher did not ask for."""
        if process.window and (token := self._tokens.pop(process.name, None)):
            token.close()
        return self.exits.judge(process, status)

    def keeps_open(self, process: Process) -> bool:
        """Tell whether this is a viewer to leave open after the run, for a person at a terminal."""
        return process.window and os.isatty(0) and not self.exits.failure

    def release(self) -> None:
        for holder in filter(None, [*self._reservations, *self._tokens.values()]):
            holder.close()


def _needs_pace(scenario: Scenario, options: Options) -> bool:
    """Tell whether a watched run would go flat out, and nobody asked for that with `rate: 0`."""
    watched = options.view or find_viewers(options, [])
    return bool(watched and not (scenario.rate or scenario.rate_given or options.host))


def _write_files(scenario: Scenario, options: Options, plan: Plan) -> None:
    folder = plan.folder
    save_scenario(scenario, folder / RESOLVED)
    try:
        (folder / PARAMETERS).mkdir(exist_ok=True)
        for node in (node for process in plan.processes for node in process.nodes):
            node.write_parameters(folder)
        for path, content in plan.files.items():
            path.write_bytes(content)
        if options.rviz and not options.rviz_config:
            (folder / LAYOUT).write_text(make_layout(scenario, options), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}: choose another --out") from None


def _reserve_topics(options: Options) -> socket.socket:
    """Refuse a second swarm on this machine at once. The clock refuses one from elsewhere."""
    reservation = reserve(f"{domain()} {options.prefix} {options.host}")
    if reservation is None:
        raise InputError(
            f"another swarm is already running in the namespace {options.prefix or '/'}: "
            "stop it, or give this one its own with --namespace (namespace:=)"
        )
    return reservation


def _reserve_clock() -> socket.socket:
    """Refuse a second run in Gazebo. No namespace keeps their simulated times apart."""
    if (reservation := reserve(f"{domain()} clock")) is None:
        raise InputError(
            "another swarm's Gazebo already publishes /clock: "
            "stop it, or give this one a ROS_DOMAIN_ID of its own"
        )
    return reservation
