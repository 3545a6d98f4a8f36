"""Who has obeyed a stop, as the service, the command and the browser's button all count it."""

from collections.abc import Iterable

from msrpa_ros.errors import counted, listed
from msrpa_ros.members.messages import CLOCK, MONITOR, StopReport

_NO_PLAN = "No clock node or operator has answered, and `resume` needs one"


class Confirmations:
    """Gathers the reports on the stop with this `number`. They may name further `agents`."""

    def __init__(self, number: int, agents: Iterable[str] = ()) -> None:
        self.number, self._agents = number, dict.fromkeys(agents)
        self.reached: set[str] = set()
        self.confirmed: set[str] = set()
        self.plan, self.resumed = _NO_PLAN, False

    def hear(self, report: StopReport) -> None:
        self.resumed |= self.number in report.resume.stops
        if self.number in report.stops:
            self._agents |= dict.fromkeys(report.agents)
            self.reached.add(report.member)
            self.confirmed.update(n for n in report.confirmed if report.member in (n, CLOCK))
            if report.member == CLOCK:
                self.plan = report.plan

    @property
    def missing(self) -> list[str]:
        """The agents that have not confirmed, or whose robots have not."""
        expected = self._agents | dict.fromkeys(sorted(self.reached - {CLOCK, MONITOR}))
        return [name for name in expected if name not in self.confirmed]

    @property
    def complete(self) -> bool:
        return self.resumed or (bool(self._agents) and not self.missing)

    @property
    def settled(self) -> bool:
        """Whether the answer can no longer improve: the supervisor, too, has told its plan."""
        return self.resumed or (self.complete and CLOCK in self.reached)

    def answer(self) -> tuple[bool, str]:
        """Return whether the whole swarm stands, and the words for a person."""
        if self.resumed:
            return False, "The swarm was stopped, but has been resumed since."
        if self.complete:
            agents = counted(len(self.confirmed - {MONITOR}), "agent")
            return True, f"Stopped: {agents} and any robots have confirmed. {self.plan}."
        names = [
            f"{name} (its controller)" if name in self.reached else name for name in self.missing
        ]
        if not self._agents:  # only followers have answered, who do not know the others
            names.append("any leader")
        return False, (
            f"Stopped, but NOT CONFIRMED by {listed(names, len(names))}: they may still be "
            f"moving. They stop as soon as they are in reach. {self.plan}."
        )
