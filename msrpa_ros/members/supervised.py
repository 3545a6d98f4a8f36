"""A member's side of supervisor.py: it moves only once it has been told that it may.

A recording must not steer it. So a member joins a supervisor's session only when that repeats
the member's challenge, a random number that it draws anew each time. Within a session it takes
only directives with a higher serial.
"""

from collections.abc import Callable

from msrpa_ros.members import topics
from msrpa_ros.members.guard import StopLatch
from msrpa_ros.members.messages import CLOCK, Directive, MemberStatus
from msrpa_ros.members.ports import beats
from msrpa_ros.members.schedule import Schedule
from msrpa_ros.security.signer import hash_session
from msrpa_ros.security.trust import Trust

_REPEAT = beats(0.5)
#: Seconds by which a leader's status may differ from our time, and still count as fresh.
_FRESH = 1.0


class Supervised:
    """Keeps `schedule` informed, and tells the supervisor what the member `name` remembers."""

    def __init__(
        self, schedule: Schedule, name: str, latch: StopLatch, draw: Callable[[int], int]
    ) -> None:
        self._schedule, self._name, self._draw = schedule, name, draw
        self._latch = schedule.latch = latch
        self._ports = ports = schedule.ports
        self._challenge = draw(63) + 1
        #: The last directive that it took, and the last that had a history.
        self._latest = self.directive = Directive()
        ports.advertise(topics.STATUS)
        ports.subscribe(topics.DIRECTIVE, self._on_directive)

    def _on_directive(self, directive: Directive) -> None:
        joined = directive.session == self._latest.session
        if (joined and directive.serial <= self._latest.serial) or not self._genuine(directive):
            return
        if joined or hash_session(self._name, self._challenge) in directive.answered:
            self._take(directive)
            self._schedule.check_time(directive.time)
        if not joined or directive.stopped:
            self._answer(directive)

    def _genuine(self, directive: Directive) -> bool:
        schedule = self._schedule
        return directive.run == schedule.run and schedule.genuine(directive, CLOCK)

    def _take(self, directive: Directive) -> None:
        schedule, joining = self._schedule, directive.session != self._latest.session
        if joining:
            self._challenge = self._draw(63) + 1
            if not directive.stopped:  # its controller may remember a stop from before a relaunch
                self._latch.notify()
        if directive.history:
            if directive.history != self.directive.history:
                schedule.period = directive.period
            self.directive, schedule.swarms_period = directive, directive.period
        self._latest, schedule.informed = directive, True
        schedule.supervisor_stopped = directive.stopped

    def _answer(self, directive: Directive) -> None:
        schedule, joined = self._schedule, directive.session == self._latest.session
        status = MemberStatus(
            member=self._name,
            session=directive.session,
            serial=directive.serial,
            challenge=0 if joined else self._challenge,
            stopped=bool(self._latch.stops),
            confirmed=directive.serial if joined and self._latch.confirmed else 0,
            time=schedule.time(),
            period=schedule.period,
            directive=self.directive,
        )
        self._ports.send(topics.STATUS, schedule.signer.sign(status, schedule.run))


class SupervisedLeader(Supervised):
    """Without a clock, leaders pass the operator's directives on, so these outlive the operator.

    One that has just started takes them only from enough leaders to include an honest one.
    """

    def __init__(
        self,
        schedule: Schedule,
        name: str,
        latch: StopLatch,
        draw: Callable[[int], int],
        trust: Trust,
    ) -> None:
        super().__init__(schedule, name, latch, draw)
        self._trust, self._beats = trust, 0
        self._peers: dict[str, MemberStatus] = {}
        schedule.ports.subscribe(topics.STATUS, self._on_status, depth=100)
        schedule.ports.on_beat.append(self._on_beat)

    def _on_status(self, status: MemberStatus) -> None:
        passed_on, name, schedule = status.directive, status.member, self._schedule
        if name not in self._trust.leaders or not passed_on.history:
            return
        if passed_on.session == self._latest.session:
            if passed_on.serial > self._latest.serial and self._genuine(passed_on):
                self._take(passed_on)
                self._answer(passed_on)
            if schedule.sure_of_time:
                return
        whole = status.stopped == bool(passed_on.stopped) and name != self._name
        if whole and self._fresh(status) and schedule.genuine(status, name):
            self._peers[name] = status

    def _fresh(self, status: MemberStatus) -> bool:
        return abs(status.time - self._schedule.time()) <= _FRESH

    def _on_beat(self) -> None:
        self._beats += 1
        if self._latest.session and self._beats % _REPEAT == 0:
            self._answer(self._latest)
        if self._beats <= self._schedule.patience:  # first, the operator may answer
            return
        sessions: dict[int, dict[str, Directive]] = {}
        for name, status in self._peers.items():
            if self._fresh(status):
                sessions.setdefault(status.directive.session, {})[name] = status.directive
        for alike in filter(self._trust.vouches, sessions.values()):
            self._schedule.sure_of_time = True
            genuine = [d for d in alike.values() if not self._latest.session and self._genuine(d)]
            if genuine:
                self._take(max(genuine, key=lambda directive: directive.serial))
