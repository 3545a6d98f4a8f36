"""The supervisor's view of stops: it keeps every one that any member reports, and can end them.

Who has obeyed a stop, as the service, the command and the browser's button all count it.
"""

from collections.abc import Callable, Iterable, Sequence

from msrpa_ros.errors import list_some, pluralize
from msrpa_ros.members import topics
from msrpa_ros.members.guard import StopLatch
from msrpa_ros.members.messages import CLOCK, MONITOR, Resume, StopReport, StopRequest, key_of
from msrpa_ros.members.ports import Ports, Save
from msrpa_ros.protocol.values import Value
from msrpa_ros.security.signer import Signer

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
            agents = pluralize(len(self.confirmed - {MONITOR}), "agent")
            return True, f"Stopped: {agents} and any robots have confirmed. {self.plan}."
        names = [
            f"{name} (its controller)" if name in self.reached else name for name in self.missing
        ]
        if not self._agents:  # only followers have answered, who do not know the others
            names.append("any leader")
        return False, (
            f"Stopped, but NOT CONFIRMED by {list_some(names, len(names))}: they may still be "
            f"moving. They stop as soon as they are in reach. {self.plan}."
        )


#: For how many of the latest requests it counts confirmations.
_REQUESTS = 8


class SupervisorLatch(StopLatch):
    """A latch that passes its stops on to all members, as requests of its own.

    It calls `on_change` when it stops or goes on. `plan` says what `resume` will do.
    """

    def __init__(
        self,
        ports: Ports,
        signer: Signer,
        draw: Callable[[int], int],
        agents: Sequence[str],
        on_change: Callable[[], None],
        plan: Callable[[], str],
    ) -> None:
        super().__init__(ports, signer, CLOCK, draw, agents)
        self._changed, self._plan = on_change, plan
        self._members = {*agents, MONITOR}
        self._requests: dict[int, Confirmations] = {}
        #: The members that have reported; and x and y of each robot in this stop, by the monitor.
        self.reporters: set[str] = set()
        self.positions: Value = ()
        del ports.outputs[topics.STOP_NOTICE.name]  # it has no robot
        ports.advertise(topics.STOP_REQUEST, topics.RESUMED)
        ports.subscribe(topics.STOP_REPORT, self.hear_report, depth=100 + 4 * len(agents))

    def request(self, reason: str) -> Confirmations:
        """Stop the swarm, and return the count of confirmations for this very request."""
        request = StopRequest.of(reason, self._draw(63) + 1)
        self._on_request(request)
        return self._requests[request.number]

    def resume(self) -> None:
        """End all the stops that it knows of."""
        resume = self._signer.sign(Resume(tuple(self.stops)), 0)
        self._ports.send(topics.RESUMED, resume)
        self._on_resume(resume)

    def hear_report(self, report: StopReport) -> None:
        name = report.member
        if name not in self._members or not self._signer.verify(report, key_of(name), 0):
            return
        self.reporters.add(name)
        self._on_resume(report.resume)
        for number in report.stops:
            self.stop(report.relayed_reason, number)
        if name == MONITOR and self.stops.keys() & report.stops:
            self.positions = report.positions
        for count in self._requests.values():
            waiting = not count.complete
            count.hear(report._replace(agents=(), resume=Resume()))
            if waiting and count.complete:
                self._report()

    def _on_request(self, request: StopRequest) -> None:
        number = request.number
        news = number and number not in self._requests and number not in self._resumed
        if news:
            self._requests[number] = Confirmations(number, self._blank.agents)
            self._requests = dict(list(self._requests.items())[-_REQUESTS:])
        super()._on_request(request)
        if news:
            self._report()

    def _on_change(self) -> None:
        for count in self._requests.values():
            count.resumed = count.number in self._resumed
        self._requests = {n: count for n, count in self._requests.items() if not count.resumed}
        self.positions = self.positions if self.stops else ()
        self._ports.emit(Save())
        # Not for each further stop: every agent may bring one of its own.
        if len(self.stops) <= 1:
            self._changed()
            self._report()

    def notify(self) -> None:
        """It has no robot to tell."""

    def _report(self, resume: Resume | None = None) -> None:
        if resume:
            self._ports.send(topics.RESUMED, resume)
            return
        if not self.stops:
            return
        awaited = [number for number, count in self._requests.items() if not count.complete]
        for number in awaited or list(self.stops)[:1]:
            self._ports.send(topics.STOP_REQUEST, StopRequest.of(self.reason, number))
        plan = self._plan()
        for number, count in self._requests.items():
            count.plan = plan
            report = self._blank._replace(
                stops=(number,), reason=self.reason, confirmed=tuple(count.confirmed), plan=plan
            )
            self._ports.send(topics.STOP_REPORT, self._signer.sign(report, 0))
