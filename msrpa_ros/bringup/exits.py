"""What it means for a run when one of its processes exits."""

import signal
from collections.abc import Sequence
from dataclasses import dataclass

from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import Process
from msrpa_ros.errors import InputError, MsrpaError, RefusedError, RunError
from msrpa_ros.process.backoff import GIVING_UP, Backoff
from msrpa_ros.scenario.model import Scenario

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

    say: str = ""
    restart: bool = False
    stop: bool = False
    #: Seconds to wait before the restart.
    delay: float = 0.0


class Exits:
    def __init__(self, scenario: Scenario, options: Options, processes: Sequence[Process]) -> None:
        #: Why the run counts as failed, if it does.
        self.failure: MsrpaError | None = None
        self._endless = not scenario.periods
        # An experiment is over with its monitor. A swarm in the field outlives its bookkeeping.
        if scenario.clockless or (scenario.realtime and self._endless):
            needed = {"agents", "clock", "monitor", "operator"}
        else:
            needed = {"monitor" if any(p.role == "monitor" for p in processes) else "agents"}
        self._awaited = {process for process in map(_key, processes) if process[0] in needed}
        #: The leaders that have not failed. Without `f + 1` of them, a clock node would wait.
        self._leaders = {f"{options.prefix}/{scenario.names[agent]}" for agent in scenario.leaders}
        waits = scenario.periods and not scenario.clockless
        self._enough = min(scenario.f + 1, len(self._leaders)) if waits else 0
        # Always the controllers: a base without a command timeout would drive on for ever.
        # And the operator, without which nobody could steer a swarm that has no clock.
        self._respawned = {"controllers", "relay", "throttle", "operator"}
        self._backoffs = {_key(process): Backoff() for process in processes}
        if options.respawn:
            self._respawned |= {"agents", "clock"}
            self._respawned |= {"monitor"} if scenario.realtime and self._endless else set()

    def judge(self, process: Process, status: int) -> Reaction:
        """Judge an exit that the launcher did not ask for. A negative status is a signal."""
        role, killed = process.role, status < 0
        what = f"{process.name} {_how(status)}"
        if respawned := killed and role in self._respawned:
            if (delay := self._backoffs[_key(process)].note_death()) is not None:
                when = f" in {delay:g} s" if delay else ""
                return Reaction(f"{what}: restarting it{when}", restart=True, delay=delay)
            what += f" {GIVING_UP}"
        self._awaited.discard(_key(process))
        refused = role == "robots" and status == InputError.status  # a real base is in the way
        second_launch = role != "other" and status == RefusedError.status
        clock_failed = role == "clock" and (status > 0 or respawned)
        if role == "agents" and status > 0:
            self._leaders -= {node.namespace for node in process.nodes}
        leaderless = len(self._leaders) < self._enough
        over = not self._awaited or refused or second_launch or clock_failed or leaderless
        if role == "simulator":  # however it ends, the robots have gone with it
            self.failure = self.failure or RunError(f"{what}: see the messages above")
            return Reaction(stop=True)
        if status and role != "other" and (over or not killed or respawned or role == "monitor"):
            kind = InputError if refused else RunError
            self.failure = self.failure or kind(f"{what}: see the messages above")
        if over:
            return Reaction(stop=True)
        if status or (self._endless and role in _MEANWHILE):
            return Reaction(f"{what}: {_MEANWHILE.get(role, 'the rest go on')}")
        return Reaction()


def _key(process: Process) -> tuple[str, str]:
    return process.role, process.name  # an agent may be called anything, "robots" too


def _how(status: int) -> str:
    if status < 0:
        return f"was killed ({signal.strsignal(-status)})"
    return f"failed (status {status})" if status else "has ended"
