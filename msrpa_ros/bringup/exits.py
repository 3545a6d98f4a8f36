"""Decides what it means for a run when one of its processes exits."""

import signal
from collections.abc import Sequence
from dataclasses import dataclass

from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import Process
from msrpa_ros.errors import InputError, MsrpaError, RefusedError, RunError
from msrpa_ros.process.backoff import GIVING_UP, Backoff
from msrpa_ros.scenario.model import Scenario

#: For each role, what the user is told of a run that goes on without that process.
_MEANWHILE = {
    "clock": "robots hold until it is back",
    "operator": "the swarm finishes its last order, and takes neither a goal nor `resume`",
    "monitor": "the swarm goes on, but it isn't recording",
    "controllers": "nothing drives this host's robots",
    "relay": "the robots go on, but the monitor cannot see them",
    "throttle": "simulated time stands still for this host's nodes",
}


@dataclass(frozen=True)
class Reaction:
    """What a launcher is to do now that a process has exited."""

    #: A line for the user, or "" for none.
    say: str = ""
    #: Whether to start the process again.
    restart: bool = False
    #: Whether to stop all the other processes, because the run is over.
    stop: bool = False
    #: Seconds to wait before the restart.
    delay: float = 0.0


class Exits:
    """Follows the exits of a run's processes, and decides which to restart and when to stop all."""

    def __init__(self, scenario: Scenario, options: Options, processes: Sequence[Process]) -> None:
        #: Why the run counts as failed, or None if it does not.
        self.failure: MsrpaError | None = None
        self._endless = not scenario.periods
        # An experiment is over with its monitor. A swarm in the field outlives its bookkeeping.
        in_the_field = scenario.realtime and self._endless
        if scenario.clockless or in_the_field:
            needed = {"agents", "clock", "monitor", "operator"}
        else:
            needed = {"monitor" if any(p.role == "monitor" for p in processes) else "agents"}
        #: The processes whose end is the run's, by role and name: an agent may have any name.
        self._awaited = {(p.role, p.name) for p in processes if p.role in needed}
        self._backoffs = {(p.role, p.name): Backoff() for p in processes}
        #: The leaders that have not failed. Without `f + 1` of them, a clock node would wait.
        self._leaders = {f"{options.prefix}/{scenario.names[agent]}" for agent in scenario.leaders}
        waits = scenario.periods and not scenario.clockless
        self._leaders_needed = min(scenario.f + 1, len(self._leaders)) if waits else 0
        #: The roles that are restarted when killed. Controllers always are, or a base without a
        #: command timeout would drive on for ever. Without the operator, nobody could steer.
        self._respawned = {"controllers", "relay", "throttle", "operator"}
        if options.respawn:
            self._respawned |= {"agents", "clock"}
            self._respawned |= {"monitor"} if in_the_field else set()

    def judge(self, process: Process, status: int) -> Reaction:
        """Return what the launcher is to do about a process that has exited without being asked.

        It may restart the process, stop the whole run, or go on. A negative `status` means that a
        signal killed the process. If the exit makes the run fail, the error is kept in `failure`.
        """
        role, killed = process.role, status < 0
        what = f"{process.name} {_describe_exit(status)}"
        if respawned := killed and role in self._respawned:
            if (delay := self._backoffs[role, process.name].note_death()) is not None:
                when = f" in {delay:g} s" if delay else ""
                return Reaction(f"{what}: restarting it{when}", restart=True, delay=delay)
            what += f" {GIVING_UP}"
        self._awaited.discard((role, process.name))
        refused = role == "robots" and status == InputError.status  # a real base is in the way
        second_launch = role != "other" and status == RefusedError.status
        clock_failed = role == "clock" and (status > 0 or respawned)
        if role == "agents" and status > 0:
            self._leaders -= {node.namespace for node in process.nodes}
        leaderless = len(self._leaders) < self._leaders_needed
        over = not self._awaited or refused or second_launch or clock_failed or leaderless
        serious = over or not killed or respawned or role == "monitor"
        robots_gone = role == "simulator"  # however Gazebo ends, its robots end with it
        if robots_gone or (status and serious and role != "other"):
            kind = InputError if refused else RunError
            self.failure = self.failure or kind(f"{what}: see the messages above")
        if over or robots_gone:
            return Reaction(stop=True)
        if status or (self._endless and role in _MEANWHILE):
            return Reaction(f"{what}: {_MEANWHILE.get(role, 'the rest go on')}")
        return Reaction()


def _describe_exit(status: int) -> str:
    """Return an exit status in words that follow a process's name, such as "has ended"."""
    if status < 0:
        return f"was killed ({signal.strsignal(-status)})"
    return f"failed (status {status})" if status else "has ended"
