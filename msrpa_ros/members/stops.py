"""Counting who has obeyed a stop, and the supervisor's way of keeping and ending stops.

The service `stop`, the command `msrpa stop` and the browser's button all count alike.
"""

from collections.abc import Callable, Iterable

from msrpa_ros.errors import pluralize
from msrpa_ros.members import topics
from msrpa_ros.members.guard import StopLatch
from msrpa_ros.members.messages import CLOCK, MONITOR, Resume, StopReport, StopRequest, get_key_name
from msrpa_ros.members.ports import Draw, Ports, Save
from msrpa_ros.protocol.values import Value
from msrpa_ros.security.signer import Signer

#: What an answer says of `resume` until the supervisor has reported.
_NO_PLAN = "No clock node or operator has answered, and `resume` needs one"
#: For how many of the latest stop requests the supervisor counts confirmations.
_MOST_REQUESTS = 8


class Confirmations:
    """Counts which agents have obeyed the stop with this `number`, from their reports.

    `agents` are those that must confirm. Reports may name more.
    """

    def __init__(self, number: int, agents: Iterable[str] = ()) -> None:
        self.number, self._agents = number, dict.fromkeys(agents)
        #: The members that have reported this stop.
        self.reached: set[str] = set()
        #: The members that have obeyed this stop, robot and all.
        self.confirmed: set[str] = set()
        self.plan, self.resumed = _NO_PLAN, False

    def hear(self, report: StopReport) -> None:
        """Note what a member's report says of this stop: who has obeyed, or that it is resumed."""
        self.resumed |= self.number in report.resume.stops
        if self.number in report.stops:
            self._agents |= dict.fromkeys(report.agents)
            self.reached.add(report.member)
            self.confirmed.update(n for n in report.confirmed if report.member in (n, CLOCK))
            if report.member == CLOCK:
                self.plan = report.plan

    @property
    def missing(self) -> list[str]:
        """The names of the agents that have not yet confirmed the stop, robot and all."""
        expected = self._agents | dict.fromkeys(sorted(self.reached - {CLOCK, MONITOR}))
        return [name for name in expected if name not in self.confirmed]

    @property
    def complete(self) -> bool:
        """Whether there is nobody left to wait for: all have confirmed, or the stop is resumed."""
        return self.resumed or (bool(self._agents) and not self.missing)

    @property
    def settled(self) -> bool:
        """Whether the result of the stop request is final, so that nobody need wait for more.

        It is once all agents have confirmed and the supervisor has reported, or the stop is
        resumed.
        """
        return self.resumed or (self.complete and CLOCK in self.reached)

    def answer(self) -> tuple[bool, str]:
        """Return whether the whole swarm has confirmed the stop, and a message for a person."""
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
            f"Stopped, but NOT CONFIRMED by {', '.join(names)}: they may still be "
            f"moving. They stop as soon as they are in reach. {self.plan}."
        )


class SupervisorLatch(StopLatch):
    """Keeps the supervisor's stops: it adopts any member's, passes it to all, and can end it.

    It calls `on_change` when the swarm stops or goes on. `describe_plan` returns a sentence that
    says what the service `resume` would do.
    """

    def __init__(
        self,
        ports: Ports,
        signer: Signer,
        draw: Draw,
        agents: list[str],
        on_change: Callable[[], None],
        describe_plan: Callable[[], str],
    ) -> None:
        super().__init__(ports, signer, CLOCK, draw, agents, robot=False)
        self._tell_supervisor, self._describe_plan = on_change, describe_plan
        #: The names of all members that the supervisor listens to.
        self.members = {*agents, MONITOR}
        self._requests: dict[int, Confirmations] = {}
        #: The members that have ever reported a stop.
        self.reporters: set[str] = set()
        #: The x and y of each robot in this stop, as the monitor has reported them.
        self.positions: Value = ()
        del ports.outputs[topics.STOP_NOTICE.name]  # it has no robot
        ports.advertise(topics.STOP_REQUEST, topics.RESUMED)
        ports.subscribe(topics.STOP_REPORT, self.hear_report, depth=100 + 4 * len(agents))

    def request(self, reason: str) -> Confirmations:
        """Stop the swarm, and return the object that counts confirmations of this very request."""
        request = StopRequest.from_reason(reason, self._draw(63) + 1)
        self._on_request(request)
        return self._requests[request.number]

    def resume(self) -> None:
        """End all stops that the supervisor knows of, and publish a signed Resume for them."""
        resume = self._signer.sign(Resume(tuple(self.stops)), 0)
        self._ports.send(topics.RESUMED, resume)
        self._on_resume(resume)

    def hear_report(self, report: StopReport) -> None:
        """Take in a member's report of its stops, if the member is known and has signed it.

        The supervisor adopts those stops and any enclosed Resume, and counts who has obeyed.
        """
        name = report.member
        if name not in self.members or not self._signer.verify(report, get_key_name(name), 0):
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
        """Stop the swarm, and begin to count confirmations if the request has a new number."""
        number = request.number
        news = number and number not in self._requests and number not in self._resumed
        if news:
            self._requests[number] = Confirmations(number, self._blank.agents)
            self._requests = dict(list(self._requests.items())[-_MOST_REQUESTS:])
        super()._on_request(request)
        if news:
            self._report()

    def _on_change(self) -> None:
        """Save the stops after one was added or ended, and forget who confirmed the ended ones.

        If at most one stop now holds, also tell the supervisor and publish the stop, if any.
        """
        for count in self._requests.values():
            count.resumed = count.number in self._resumed
        self._requests = {n: count for n, count in self._requests.items() if not count.resumed}
        self.positions = self.positions if self.stops else ()
        self._ports.emit(Save())
        # Not for each further stop: every agent may bring one of its own.
        if len(self.stops) <= 1:
            self._tell_supervisor()
            self._report()

    def notify(self) -> None:
        """Do nothing, since the supervisor has no robot whose controller it could tell."""

    def _report(self, resume: Resume | None = None) -> None:
        """Repeat the present stop on `stop_request`, and say on `stop_report` who has obeyed it.

        If `resume` is given, publish only that, on `resumed`: some member has missed it, and still
        reports a stop that it ended.
        """
        if resume:
            self._ports.send(topics.RESUMED, resume)
            return
        if not self.stops:
            return
        awaited = [number for number, count in self._requests.items() if not count.complete]
        for number in awaited or list(self.stops)[:1]:
            self._ports.send(topics.STOP_REQUEST, StopRequest.from_reason(self.reason, number))
        plan = self._describe_plan()
        for number, count in self._requests.items():
            count.plan = plan
            report = self._blank._replace(
                stops=(number,), reason=self.reason, confirmed=tuple(count.confirmed), plan=plan
            )
            self._ports.send(topics.STOP_REPORT, self._signer.sign(report, 0))
