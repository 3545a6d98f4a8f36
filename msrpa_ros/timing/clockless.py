"""Without a clock node: a member counts steps from `start` on its host's clock.

A vote names its period and counts only in it, so a wrong time costs periods. The rules are:

- The time is the host's. If the host's clock jumps, the member follows once the jump has lasted.
- After starting, and after a jump, it acts only once someone confirms that time: the operator, or
  f + 1 in-neighbours. Those are never asked what the time is, only whether ours is off. A leader
  also takes that from enough other leaders (see members/supervised.py).
- It does not act in periods that the operator has long left behind, so a host's clock that is set
  back brings no old goal back.
- One that was held up briefly takes the steps that it missed, whose votes are still in its queues.
  One that was held up for longer goes on with the current step.
- A follower that has no quorum when the period ends waits a little longer for one.

A period succeeds if the skew between hosts and the time to cross the layers both fit into it.
`msrpa check` allots half a period to each.

Followers read their neighbours' time off the votes. Leaders have no use for votes, so each agent
also sends a few empty broadcasts a second on `pulse`. A stopped agent sends neither.
"""

import hashlib
import math
from collections import deque

from msrpa_ros.errors import RunError
from msrpa_ros.members import topics
from msrpa_ros.members.messages import CLOCK, MONITOR, Broadcast, Empty, Header, Tick
from msrpa_ros.members.ports import BEAT, Ports, Wake, to_beats
from msrpa_ros.members.schedule import Schedule
from msrpa_ros.members.settings import MemberSettings
from msrpa_ros.security.signer import Signer

#: Beats that neighbours must agree or disagree with our time for. After a stall they seem late.
_SURE_BEATS = to_beats(1)
#: Beats that a jump of the host's time must last before the member follows it.
_LASTING_BEATS = to_beats(2)
#: A jump back by more seconds than this is too long to wait out, so the member starts afresh.
_FAR_BACK_SECONDS = 2.0
#: Periods by which the operator may have been ahead of a member that still acts.
_BEHIND_PERIODS = 3
#: Seconds that a member may be held up, and still take every step.
_CATCH_UP_SECONDS = 0.25
#: The part of a step by which a follower that lacks its value draws the period out.
_GRACE_STEPS = 0.5
#: Seconds between pulses, at least.
_PULSE_SECONDS = 0.2


class NeighbourClocks:
    """Estimates how far this host's time is off, from the steps in its in-neighbours' messages.

    A message can be late or replayed, but never early, so only a neighbour's highest step counts.
    Up to `f` neighbours may lie. All times are seconds on the steady clock.
    """

    def __init__(self, settings: MemberSettings) -> None:
        self._rate, self._quorum = settings.rate, settings.f + 1
        #: Seconds for which a reading counts.
        self._memory = max(to_beats(settings.patience) * BEAT, 2 * settings.period_length)
        #: Seconds that a neighbour may seem ahead; and behind, since its messages take time too.
        self.skew, self._lag = settings.period_length / 2, settings.period_length
        #: Each neighbour's highest step, and when we heard of it.
        self._readings: dict[str, tuple[int, float]] = {}

    def wants(self, sender: str, step: int, now: float) -> bool:
        """Tell whether it is worth noting that `sender` is in `step`, to check our time by it.

        It is if `step` is about a beat past the last step noted from `sender`, or that note is too
        old at `now`, in seconds. A few notes a second will do, which spares signature checks.
        """
        last, when = self._readings.get(sender, (0, -math.inf))
        return step > 0 and (step >= last + BEAT * self._rate or now - when > self._memory)

    def note(self, sender: str, step: int, now: float) -> None:
        """Record that `sender` was in `step` at `now`, in seconds on a clock that never jumps.

        Nothing is recorded if a recent note has nearly the same step from `sender`, or a later one.
        """
        if self.wants(sender, step, now):
            self._readings[sender] = step, now

    def estimate_error(self, zero: float, now: float) -> float | None:
        """Return the seconds by which this host's time is ahead of its in-neighbours'.

        `zero` is when step 1 began by this host's time. Both it and `now` are seconds on a clock
        that never jumps. The result is negative if this host is behind, and 0 if an honest
        neighbour agrees with it. It is None if the neighbours' steps are too few or too mixed to
        tell.
        """
        leads = sorted(
            (step - 1) / self._rate - (when - zero)
            for step, when in self._readings.values()
            if now - when <= self._memory
        )
        if sum(-self._lag <= lead <= self.skew for lead in leads) >= self._quorum:
            return 0.0
        if len(leads) < self._quorum:
            return None
        behind, ahead = leads[self._quorum - 1], leads[-self._quorum]
        if behind < -self._lag:
            return -behind
        return -ahead if ahead > self.skew else None


class Clockless(Schedule):
    """The schedule of a member that counts steps by its host's time, without a clock node.

    The member acts only once others have confirmed that time. If the setting `operator` is false,
    nobody can have stopped the swarm, and it is enough that no neighbours dispute the time.
    """

    def __init__(self, ports: Ports, signer: Signer, settings: MemberSettings) -> None:
        super().__init__(ports, signer, settings)
        # Whoever has another start or scenario has another run, so its signatures fail here.
        digest = hashlib.sha256(f"{settings.start!r} {settings.fingerprint}".encode()).digest()
        self.run = int.from_bytes(digest[:8], "big") or 1
        self._neighbours = NeighbourClocks(settings)
        self._grace = min(_GRACE_STEPS / settings.rate, _CATCH_UP_SECONDS / 2)
        #: The steady clock's reading at `start`, and by how much the host's clock has jumped.
        self._zero, self._jump = math.nan, 0.0
        self._beats_jumped = 0
        #: The error of our time by the neighbours' steps, at each of the last few beats.
        self._errors: deque[float | None] = deque([None], _SURE_BEATS)
        #: The step of the last pulse.
        self._pulsed = -math.inf
        #: What the schedule publishes: an agent's pulses, the monitor's `done`, or nothing.
        self._output = {MONITOR: topics.DONE, CLOCK: None}.get(settings.member, topics.PULSE)
        if self._output:
            ports.advertise(self._output)

    def read_time(self) -> float:
        """Return the seconds since period 1 began, which are negative before that.

        If the host's time has jumped, the jump is ignored until `_follow_jump` adopts it.
        """
        now = self.ports.now
        zero = now.steady - (now.wall / 1e9 - self.settings.start)
        jumped = abs(self._zero - zero) > self._neighbours.skew
        self._zero, self._jump = (self._zero, self._zero - zero) if jumped else (zero, 0.0)
        return now.steady - self._zero

    def check_time(self, time: float) -> None:
        """Take our time as confirmed if the operator's `time` is within about a period of it."""
        self.sure_of_time |= abs(time - self.read_time()) <= max(self.settings.period_length, BEAT)

    def wants_time(self, sender: str, step: int) -> bool:
        """Tell whether a message is worth verifying just to learn which step `sender` is in."""
        return self._neighbours.wants(sender, step, self.ports.now.steady)

    def note_time(self, sender: str, step: int) -> None:
        """Note that `sender` has begun `step`, in order to compare our time with the sender's."""
        self._neighbours.note(sender, step, self.ports.now.steady)

    def _reject(self, sender: str) -> None:
        super()._reject(sender)
        self.ports.warn(
            f"dropped a message with a bad signature that claims to be {sender}'s: an impostor, "
            "or a host with other keys, another scenario or another `start`",
            "signature",
        )

    def _keep_time(self) -> None:
        """Check the host's time for jumps and against the neighbours', and take any step due.

        This is called on each beat. Before period 1 it has the member answer the roll call. Raise
        RunError if, by the host's time, the run was over before the process started.
        """
        time, duration = self.read_time(), self.settings.periods * self.settings.period_length
        if self.ports.beat_count == 1 and 0 < duration < time:
            raise RunError("by this host's system time the run is over: check it, and `start`")
        self._beats_jumped = self._beats_jumped + 1 if self._jump else 0
        if self._beats_jumped > _LASTING_BEATS:
            self._follow_jump()
        self._compare_clocks()
        if self.read_time() < 0 and not self.tick.step:
            self.tick = Tick(Header(self.ports.now.stamp))
            self._member.on_roll_call()
        self._advance()

    def _follow_jump(self) -> None:
        """Adopt the host's new time after a lasting jump, and wait for others to confirm it."""
        self.ports.warn(f"its host's clock has been set by {self._jump:+.3g} s: following it")
        if self._jump < -_FAR_BACK_SECONDS:
            self.tick = Tick()
            self._member.on_join()
        self._zero -= self._jump
        self.sure_of_time, self._errors = False, deque([math.inf], _SURE_BEATS)

    def _compare_clocks(self) -> None:
        """Note whether the neighbours confirm our time, and warn if it is off or unconfirmed."""
        error = self._neighbours.estimate_error(self._zero, self.ports.now.steady)
        self._errors.append(error)
        self.adrift, waited = all(self._errors), self.ports.beat_count > 2 * self.patience
        time = self.read_time()
        at_start = -1 < time < self.settings.period_length
        undisputed = not (self.settings.operator or error) and (waited or at_start)
        if set(self._errors) == {0} or undisputed:
            self.sure_of_time = True
            self.informed |= self.ports.beat_count > self.patience or not self.settings.operator
        if error and self.adrift:
            how = "ahead of its neighbours', or they lag" if error > 0 else "behind its neighbours'"
            self.ports.warn(
                f"its clock is about {abs(error):.3g} s {how}, and a period allows "
                f"{self._neighbours.skew:.3g} s: synchronize the clocks, as chrony does",
                "error",
            )
        elif waited and self._output and not (self._may_act or self.stopped or time < 0):
            self.ports.warn(
                "holding until the operator, or enough neighbours, confirm that the swarm runs at "
                "this time: start the operator's host, and check the network and the clocks",
                "holding",
            )

    @property
    def _may_act(self) -> bool:
        """Whether the member may take steps: the swarm runs, and our time can be trusted."""
        behind = self.swarms_period - self.read_time() / self.settings.period_length
        return self.going and self.sure_of_time and behind <= _BEHIND_PERIODS

    def _advance(self) -> None:
        """Begin the step that is due, or end the run, and ask to be woken for the next step."""
        settings, tick, time = self.settings, self.tick, self.read_time()
        if tick.done:
            return
        late = time - tick.step / settings.rate
        in_turn = self._may_act and tick.step and 0 <= late <= _CATCH_UP_SECONDS
        step = tick.step + 1 if in_turn else math.floor(time * settings.rate) + 1
        period, wait = settings.to_period(step), step / settings.rate - time
        self._pulse(period, step)
        if in_turn and late < self._grace and period > tick.period and self._member.is_undecided():
            wait = self._grace - late
        elif 0 < settings.periods < period:
            self._end()
            return
        elif step > tick.step and self._may_act:
            self._begin(Tick(Header(self.ports.now.stamp), period, step))
        self.ports.emit(Wake(wait, self._advance))

    def _pulse(self, period: int, step: int) -> None:
        """Publish an agent's present step on `pulse`, a few times a second while the swarm runs."""
        due = step > 0 and abs(step - self._pulsed) > _PULSE_SECONDS * self.settings.rate
        if due and self.going and self._output is topics.PULSE:
            self._pulsed = step
            self.send_signed(topics.PULSE, Broadcast(period, (), step))

    def _end(self) -> None:
        """Tell the member that the run is over. The monitor also publishes that on `done`."""
        header = Header(self.ports.now.stamp)
        self.tick = Tick(header, self.settings.periods, self.tick.step, done=True)
        self._member.on_done()
        if self._output is topics.DONE:
            self.ports.send(topics.DONE, Empty())
