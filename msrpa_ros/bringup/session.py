"""One run on this machine: its preparation, and what each process's exit means for it."""

import os
import signal
import socket
from dataclasses import dataclass

from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import Process
from msrpa_ros.bringup.planner import make_plan
from msrpa_ros.bringup.preflight import preflight
from msrpa_ros.errors import InputError
from msrpa_ros.report.folder import PARAMETERS, RESOLVED, claim_folder
from msrpa_ros.report.words import introduction, warnings_for
from msrpa_ros.reservation import reserve
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.storage import save_scenario


@dataclass(frozen=True)
class Reaction:
    """What a launcher is to do now that a process has exited."""

    say: str = ""
    restart: bool = False
    stop: bool = False


class Session:
    """Checks the options, reserves the topics, and writes the files that the nodes read."""

    def __init__(self, scenario: Scenario, options: Options) -> None:
        warnings = [*preflight(scenario, options), *warnings_for(scenario)]
        self._reservation = _reserve_topics(options)
        try:
            folder = claim_folder(options.out, scenario.name, options.overwrite)
            self.plan = make_plan(scenario, options, folder)
            save_scenario(scenario, folder / RESOLVED)
            (folder / PARAMETERS).mkdir(exist_ok=True)
            for node in (node for process in self.plan.processes for node in process.nodes):
                node.write_parameters(folder)
        except BaseException:
            self.release()
            raise
        self.introduction = introduction(scenario)
        self.warnings = [*warnings, *self.plan.warnings]
        #: Why the run counts as failed, if it does.
        self.failure = ""
        self._respawn = options.respawn
        # The run is over when the monitor has written its results, or without one, the agents end.
        roles = {process.role for process in self.plan.processes}
        decisive = "monitor" if "monitor" in roles else "agents"
        self._awaited = {p.name for p in self.plan.processes if p.role == decisive}

    def on_exit(self, process: Process, status: int) -> Reaction:
        """Judge an exit that the launcher did not ask for. A negative status is a signal."""
        killed = status < 0
        how = f"was killed ({signal.strsignal(-status)})" if killed else f"failed (status {status})"
        if killed and self._respawn and process.role in ("agents", "clock"):
            return Reaction(f"{process.name} {how}: restarting it", restart=True)
        self._awaited.discard(process.name)
        if not status:
            return Reaction(stop=not self._awaited)
        fatal = not self._awaited or (process.role == "clock" and not killed)
        if fatal or not (killed or process.role == "other"):
            self.failure = self.failure or f"{process.name} {how}"
        if fatal:
            return Reaction(stop=True)
        rest = "robots hold until it is back" if process.role == "clock" else "the rest go on"
        return Reaction(f"{process.name} {how}: {rest}")

    def release(self) -> None:
        self._reservation.close()


def _reserve_topics(options: Options) -> socket.socket:
    """Refuse a second swarm on this machine at once. The clock refuses one from elsewhere."""
    reservation = reserve(f"{os.environ.get('ROS_DOMAIN_ID') or 0} {options.prefix} {options.host}")
    if reservation is None:
        raise InputError(
            f"another swarm is already running in the namespace {options.prefix or '/'}: "
            "stop it, or give this one its own with --namespace (namespace:=)"
        )
    return reservation
