"""The guard: the last step between an agent and its robot. It trusts nothing before it.

1. A stop stays. It comes straight from the topic `stop_request`, and has a random number. Only a
   signed Resume that names this number ends it, and so none that was given before the stop.
2. No setpoint leaps. Whatever the agent's state does, each setpoint is near the one before.

The third rule, that no robot drives by a pose that cannot be right, is in robots/controller.py.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from msrpa_ros.members import messages, topics
from msrpa_ros.members.ports import Draw, Ports, Save, to_beats
from msrpa_ros.protocol.formation import Formation
from msrpa_ros.protocol.values import LARGEST, Value, approach, pad
from msrpa_ros.security.signer import Signer

#: Beats from one report of a stop to the next.
_REPORT_BEATS = to_beats(0.5)
#: How many stops are told apart: enough for each agent to have one of its own.
_MOST_STOPS = 4096
#: How many stops' numbers outlive the process. A single new stop stands in for any more.
_MOST_SAVED = 16
#: A formation catches up at this multiple of the reference's speed, if the bound is no higher.
_CATCH_UP_FACTOR = 1.5


class Setpoint(NamedTuple):
    """A robot's setpoint (`place`), with the two values from which `SetpointLimiter` derived it.

    `paced` is the agent's state, with its move in a period limited. `rigid` is `paced`, corrected
    so that the formation keeps its size while it turns. All three limit the next setpoint.
    """

    paced: Value
    rigid: Value
    place: Value


class GuardMemory(NamedTuple):
    """What a guard saves for a restart: its stops, their reason, and its last setpoint."""

    reason: str = ""
    stops: tuple[int, ...] = ()
    setpoint: Setpoint | None = None


class StopLatch:
    """Keeps the member `name` stopped from any stop request until the matching Resume.

    It reports its stops on `stop_report`. If `robot` is true, a stop counts as confirmed only once
    the robot's controller has answered. `agents` names all of the swarm's agents, or is empty if
    the member does not know them.
    """

    def __init__(
        self, ports: Ports, signer: Signer, name: str, draw: Draw, agents: list[str], robot: bool
    ) -> None:
        self._ports, self._signer, self._draw, self._robot = ports, signer, draw, robot
        self._blank = messages.StopReport(name, agents=tuple(agents))
        #: The reason for each stop that holds, by its number.
        self.stops: dict[int, str] = {}
        #: Returns x and y of each agent's robot, for the report. Only the monitor knows them.
        self.locate_robots: Callable[[], Value] = tuple
        #: The Resume that ended each earlier stop, by the stop's number.
        self._resumed: dict[int, messages.Resume] = {}
        #: Resumes that another member has missed, and that are to be sent again.
        self._owed: set[messages.Resume] = set()
        self._notice, self._confirmed = messages.StopNotice(session=draw(63)), 0
        #: The number that the latch gave to the last request that came without one.
        self._own = 0
        ports.advertise(topics.STOP_REPORT, topics.STOP_NOTICE)
        ports.subscribe(topics.STOP_REQUEST, self._on_request)
        ports.subscribe(topics.RESUMED, self._on_resume)
        if robot:
            ports.subscribe(topics.STOP_CONFIRMATION, self._on_confirmation)
        ports.on_beat.append(self._on_beat)

    @property
    def reason(self) -> str:
        """Why the member is stopped; empty if it is not."""
        return next(iter(self.stops.values()), "")

    @property
    def confirmed(self) -> bool:
        """Whether the member is stopped, and its robot's controller, if any, has confirmed that."""
        return bool(self.stops) and (not self._robot or self._confirmed == self._notice.serial)

    @property
    def memory(self) -> GuardMemory:
        """The numbers and the reason of the member's stops, to save for a restart.

        If there are too many stops, only the reason is saved.
        """
        return GuardMemory(self.reason, tuple(self.stops) if len(self.stops) <= _MOST_SAVED else ())

    def recall(self, memory: GuardMemory) -> None:
        """Bring back the stops that were saved before a restart."""
        for number in (memory.stops or (0,)) if memory.reason else ():
            self.stop(memory.reason, number)

    def stop(self, reason: str, number: int = 0) -> None:
        """Stop the member for `reason`, unless the stop with this `number` is already resumed.

        `number` is the random number that identifies a stop. If it is 0, a new one is drawn, and
        the stop replaces the last one that came without a number.
        """
        if number in self._resumed:
            self._owed.add(self._resumed[number])
        elif number not in self.stops:
            if len(self.stops) >= _MOST_STOPS:
                self.stops, number = {}, 0
            repeated = not number and self.stops.pop(self._own, "")
            if not number:
                number = self._own = self._draw(63) + 1
                self.stops = {number: "", **self.stops}  # first-hand, so its reason goes first
            self.stops[number] = reason or "no reason was given"
            if repeated:  # as by a button that is held down: the next report is soon enough
                self._ports.emit(Save())
            else:
                self._on_change()

    def hear_report(self, report: messages.StopReport) -> None:
        """Catch up from another member's report: stop too, or end a stop that has been resumed.

        Anyone's word is enough to stop. A resume counts only if the supervisor has signed it.
        """
        self._on_resume(report.resume)
        for number in report.stops:
            if number in self._resumed or not self.stops:
                self.stop(report.relayed_reason, number)

    def notify(self) -> None:
        """Tell the robot's controller whether the member is stopped."""
        self._ports.send(topics.STOP_NOTICE, self._notice)

    def _on_request(self, request: messages.StopRequest) -> None:
        self.stop(request.reason, request.number)

    def _on_resume(self, resume: messages.Resume) -> None:
        """End the stops that a Resume names, if the supervisor has signed it."""
        news = [number for number in resume.stops if number and number not in self._resumed]
        if news and self._signer.verify(resume, messages.CLOCK, 0):
            self._resumed |= dict.fromkeys(news, resume)
            for oldest in list(self._resumed)[:-_MOST_STOPS]:
                del self._resumed[oldest]
            if [self.stops.pop(number) for number in news if number in self.stops]:
                self._on_change()

    def _on_change(self) -> None:
        """Tell the robot's controller that a stop was added or ended, and save the stops.

        If any stops still hold, also publish them on `stop_report`.
        """
        self._notice = self._notice._replace(reason=self.reason, serial=self._notice.serial + 1)
        self.notify()
        self._ports.emit(Save())
        if self.stops:
            self._report()

    def _on_confirmation(self, notice: messages.StopNotice) -> None:
        """Count the stop as confirmed if the controller has sent the latest notice back, signed."""
        awaited = self.stops and not self.confirmed and notice[:3] == self._notice[:3]
        if awaited and self._signer.verify(notice, self._blank.member, 0):
            self._confirmed = notice.serial
            self._report()

    def _on_beat(self) -> None:
        """Repeat the messages about stops that others may have missed.

        A Resume is passed on if someone still names a stop that it ended. While the member is
        stopped, it repeats its report, and tells its robot's controller until that confirms.
        """
        while self._owed:
            self._report(self._owed.pop())
        if self.stops and not self.confirmed:
            self.notify()
        if self.stops and self._ports.beat_count % _REPORT_BEATS == 0:
            self._report()

    def _report(self, resume: messages.Resume | None = None) -> None:
        """Publish on `stop_report` which stops hold the member, and whether it has obeyed them.

        `resume` is a Resume to enclose for another member that has missed it, or None.
        """
        report = self._blank._replace(
            stops=tuple(self.stops),
            reason=self.reason,
            confirmed=(self._blank.member,) if self.confirmed else (),
            positions=self.locate_robots(),
            resume=resume or messages.Resume(),
        )
        self._ports.send(topics.STOP_REPORT, self._signer.sign(report, 0))


class SetpointLimiter:
    """Turns an agent's states into setpoints that never leap, one for each period.

    A setpoint is at most `bound` metres from the last, or `speed` if that is more, which is the
    reference's move in a period. A `bound` of None or 0 is no limit. `offsets` has the agent's
    offset in each shape. All agents catch up in the same way, so the formation keeps its size
    meanwhile.

    >>> limiter = SetpointLimiter(Formation(1), [(0.5,)], bound=1.0, speed=0.25)
    >>> [limiter.follow((x,)).place for x in (0.0, 0.25, 3.0, 3.0, 3.0)]
    [(0.5,), (0.75,), (1.75,), (2.75,), (3.5,)]
    """

    def __init__(
        self, formation: Formation, offsets: Sequence[Value], bound: float | None, speed: float
    ) -> None:
        self.formation, self._offsets = formation, offsets
        self._limit = max(bound, speed) if bound else 0.0
        #: How far the whole formation advances in a period. It must gain on the reference.
        self._stride = self._limit if self._limit > speed else _CATCH_UP_FACTOR * speed
        #: The setpoint that limits the next one.
        self.last: Setpoint | None = None

    def follow(self, state: Value) -> Setpoint | None:
        """Return the next setpoint toward `state`, or None if `state` has a huge number or NaN."""
        if not all(abs(number) <= LARGEST for number in state):
            return None
        formation, last = self.formation, self.last
        if not (last and self._limit):
            first = Setpoint(state, state, formation.to_place(state, self._offsets))
            self.last = first if self._limit else None
            return first
        reach = self._limit * (1 + 1e-9) + 8 * math.ulp(max(map(abs, last.place + last.paced)))

        def limit_move(old: Value, new: Value) -> Value:
            return new if math.dist(old, new) <= reach else approach(old, new, self._limit)

        # First, a leader's value goes the way that a follower's does: straight, and no faster.
        paced = rigid = limit_move(last.paced, state)
        # That way cuts a turn short and shrinks the formation, so go round its centre instead.
        shrunk_by = formation.radius * (1 - math.hypot(*formation.split(paced)[1]))
        if max(shrunk_by, formation.measure(last.rigid, paced)) > reach:
            postures = formation.to_posture(last.rigid), formation.to_posture(paced)
            rigid = formation.to_value(formation.advance(*postures, self._stride))
        # Whatever came of that, the place does not leap.
        place = limit_move(last.place, formation.to_place(rigid, self._offsets))
        self.last = Setpoint(paced, rigid, place)
        return self.last


class Guard:
    """Publishes an agent's setpoints, so that none leaps and none is sent during a stop.

    `limiter` bounds the distance from one setpoint to the next, and `latch` keeps the stops.
    """

    def __init__(self, ports: Ports, latch: StopLatch, limiter: SetpointLimiter) -> None:
        self._ports, self.latch, self._limiter = ports, latch, limiter
        ports.advertise(topics.SETPOINT)

    @property
    def memory(self) -> GuardMemory:
        """The stops and the last setpoint, to save for a restart."""
        return self.latch.memory._replace(setpoint=self._limiter.last)

    def recall(self, memory: GuardMemory) -> None:
        """Bring back the stops and the last setpoint that were saved before a restart."""
        self.latch.recall(memory)
        self._limiter.last = memory.setpoint

    def send_setpoint(self, header: messages.Header, state: Value) -> None:
        """Publish the next setpoint toward the agent's `state`, unless the agent is stopped."""
        if not self.latch.stops and (setpoint := self._limiter.follow(state)):
            half = self._limiter.formation.to_posture(setpoint.rigid).heading / 2
            turn = 0.0, 0.0, math.sin(half), math.cos(half)
            pose = messages.StampedPose(header, pad(setpoint.place), turn)
            self._ports.send(topics.SETPOINT, pose)
            self._ports.emit(Save())
