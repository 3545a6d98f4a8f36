"""How a member obeys the supervisor: it moves only once a directive says that it may.

A recording must not steer a member. So it joins a supervisor's session only when the supervisor
repeats the member's *challenge*, a random number that it draws anew each time. Within a session it
accepts only directives with a higher serial.
"""

from msrpa_ros.members import topics
from msrpa_ros.members.guard import StopLatch
from msrpa_ros.members.messages import CLOCK, Directive, MemberStatus
from msrpa_ros.members.ports import Draw, to_beats
from msrpa_ros.members.schedule import Schedule
from msrpa_ros.security.signer import hash_session
from msrpa_ros.security.trust import Trust

#: Beats from one status of a leader to the next, in a run without a clock node.
_STATUS_BEATS = to_beats(0.5)
#: Seconds by which a leader's status may differ from our time, and still count as fresh.
_FRESH_SECONDS = 1.0


class Supervised:
    """Applies the supervisor's directives to a member's schedule, and answers with its status."""

    def __init__(self, schedule: Schedule, latch: StopLatch, draw: Draw) -> None:
        self.schedule, self._name, self._draw = schedule, schedule.settings.member, draw
        self._latch = schedule.latch = latch
        self._challenge = draw(63) + 1
        #: The last directive that was accepted; and in `directive`, the last that had a history.
        self._latest = self.directive = Directive()
        schedule.ports.advertise(topics.STATUS)
        schedule.ports.subscribe(topics.DIRECTIVE, self._on_directive)

    def _on_directive(self, directive: Directive) -> None:
        """Accept a new, signed directive, if the supervisor that sent it has admitted the member.

        Answer with the member's status while it is still joining, or while the swarm is stopped.
        """
        joined = directive.session == self._latest.session
        stale = joined and directive.serial <= self._latest.serial
        if stale or not self._is_genuine(directive):
            return
        if joined or hash_session(self._name, self._challenge) in directive.answered:
            self._accept(directive)
            self.schedule.check_time(directive.time)
        if not joined or directive.stopped:
            self._answer(directive)

    def _is_genuine(self, directive: Directive) -> bool:
        """Tell whether the supervisor has signed a directive for the member's present run."""
        schedule = self.schedule
        return directive.run == schedule.run and schedule.verify(directive, CLOCK)

    def _accept(self, directive: Directive) -> None:
        """Obey a directive: note whether the swarm may move, and remember its period and orders.

        If it comes from a new session of the supervisor, the member joins that session.
        """
        schedule, joining = self.schedule, directive.session != self._latest.session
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
        """Publish the member's status in answer to a directive.

        The status says whether the member is stopped, and what it remembers of the run. If the
        member has not joined the directive's session, the status also asks to join.
        """
        schedule, joined = self.schedule, directive.session == self._latest.session
        status = MemberStatus(
            member=self._name,
            session=directive.session,
            serial=directive.serial,
            challenge=0 if joined else self._challenge,
            stopped=bool(self._latch.stops),
            confirmed=directive.serial if joined and self._latch.confirmed else 0,
            time=schedule.read_time(),
            period=schedule.period,
            directive=self.directive,
        )
        schedule.send_signed(topics.STATUS, status)


class SupervisedLeader(Supervised):
    """A supervised leader in a run without a clock node, which also passes directives on.

    Leaders tell each other the operator's directives, so that these outlive the operator. One that
    has just started accepts them only from enough leaders to include an honest one.
    """

    def __init__(self, schedule: Schedule, latch: StopLatch, draw: Draw, trust: Trust) -> None:
        super().__init__(schedule, latch, draw)
        self._trust = trust
        self._peers: dict[str, MemberStatus] = {}
        schedule.ports.subscribe(topics.STATUS, self._on_status, depth=100)
        schedule.ports.on_beat.append(self._on_beat)

    def _on_status(self, status: MemberStatus) -> None:
        """Accept a newer directive that another leader passes on, and keep that leader's status."""
        passed_on, name, schedule = status.directive, status.member, self.schedule
        if name not in self._trust.leaders or not passed_on.history:
            return
        if passed_on.session == self._latest.session:
            if passed_on.serial > self._latest.serial and self._is_genuine(passed_on):
                self._accept(passed_on)
                self._answer(passed_on)
            if schedule.sure_of_time:
                return
        consistent = status.stopped == bool(passed_on.stopped) and name != self._name
        if consistent and self._is_fresh(status) and schedule.verify(status, name):
            self._peers[name] = status

    def _is_fresh(self, status: MemberStatus) -> bool:
        """Tell whether another leader's status is recent: its time is within a second of ours."""
        return abs(status.time - self.schedule.read_time()) <= _FRESH_SECONDS

    def _on_beat(self) -> None:
        """Repeat this leader's status, and rely on the other leaders where the operator is absent.

        If enough of them to include an honest one agree with this host's time, it counts as
        confirmed. A leader that has no directive yet then takes the newest of theirs.
        """
        age = self.schedule.ports.beat_count
        if self._latest.session and age % _STATUS_BEATS == 0:
            self._answer(self._latest)
        if age <= self.schedule.patience:  # first, the operator may answer
            return
        sessions: dict[int, dict[str, Directive]] = {}
        for name, status in self._peers.items():
            if self._is_fresh(status):
                sessions.setdefault(status.directive.session, {})[name] = status.directive
        for alike in filter(self._trust.vouches, sessions.values()):
            self.schedule.sure_of_time = True
            genuine = [] if self._latest.session else list(filter(self._is_genuine, alike.values()))
            if genuine:
                self._accept(max(genuine, key=lambda directive: directive.serial))
