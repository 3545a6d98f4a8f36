"""One run on this machine, made ready for a launcher to start."""

import dataclasses
import os
import socket
import time
from collections.abc import Sequence
from pathlib import Path

from msrpa_ros.bringup.exits import Exits
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import Plan
from msrpa_ros.bringup.planner import make_plan
from msrpa_ros.bringup.preflight import preflight
from msrpa_ros.bringup.remapping import Rule
from msrpa_ros.bringup.start import announcement, choose_start
from msrpa_ros.errors import InputError
from msrpa_ros.results.folder import PARAMETERS, RESOLVED, claim_folder
from msrpa_ros.results.terminal import introduction, warnings_for
from msrpa_ros.ros.reservation import reserve
from msrpa_ros.scenario.load import paced
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.storage import save_scenario


class Session:
    """Checks the options, reserves the topics, and writes the files that the nodes read."""

    def __init__(self, scenario: Scenario, options: Options, rules: Sequence[Rule] = ()) -> None:
        # Hosts must agree on the rate, and one cannot know whether another has robots.
        if options.robots != "none" and not options.host:
            scenario = paced(scenario)
        warnings = preflight(scenario, options)
        warnings += warnings_for(scenario, driven=options.robots != "none")
        self._reservation = _reserve_topics(options)
        try:
            folder = claim_folder(options.out, scenario.name, options.overwrite)
            self.plan = make_plan(scenario, options, folder, rules)
            if scenario.clockless and not options.start:
                options = dataclasses.replace(options, start=choose_start(self.plan.processes))
                self.plan = make_plan(scenario, options, folder, rules)
            _write_files(scenario, self.plan, folder)
        except BaseException:
            self.release()
            raise
        self.introduction = [introduction(scenario)]
        if scenario.clockless:
            self.introduction.append(announcement(options.start, time.time()))
        self.warnings = [*warnings, *self.plan.warnings]
        self.exits = Exits(scenario, options, self.plan.processes)

    def release(self) -> None:
        self._reservation.close()


def _write_files(scenario: Scenario, plan: Plan, folder: Path) -> None:
    save_scenario(scenario, folder / RESOLVED)
    try:
        (folder / PARAMETERS).mkdir(exist_ok=True)
        for node in (node for process in plan.processes for node in process.nodes):
            node.write_parameters(folder)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}: choose another --out") from None


def _reserve_topics(options: Options) -> socket.socket:
    """Refuse a second swarm on this machine at once. The clock refuses one from elsewhere."""
    reservation = reserve(f"{os.environ.get('ROS_DOMAIN_ID') or 0} {options.prefix} {options.host}")
    if reservation is None:
        raise InputError(
            f"another swarm is already running in the namespace {options.prefix or '/'}: "
            "stop it, or give this one its own with --namespace (namespace:=)"
        )
    return reservation
