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

How a member's clock compares with its in-neighbours', by the steps that their messages name.

A message can be late or replayed, but never early. So only a neighbour's highest step counts.
"""

import hashlib
import math
from collections import deque
from dataclasses import dataclass

from msrpa_ros.errors import RunError
from msrpa_ros.members import topics
from msrpa_ros.members.messages import Broadcast, Empty, Header, Tick
from msrpa_ros.members.ports import BEAT, Ports, Wake, beats
from msrpa_ros.members.schedule import Schedule
from msrpa_ros.security.signer import Signer


class NeighbourClocks:
    """Of them, `f` may lie. Times are on the steady clock, and a reading lasts `memory` seconds."""

    def __init__(self, rate: float, period: float, f: int, memory: float) -> None:
        self._rate, self._quorum, self._memory = rate, f + 1, memory
        #: How far a neighbour may seem ahead; and behind, since its messages take time as well.
        self.skew, self._lag = period / 2, period
        self._readings: dict[str, tuple[int, float]] = {}

    def wants(self, sender: str, step: int, now: float) -> bool:
        """Tell whether this step is news. A few a second will do, which spares signature checks."""
        last, when = self._readings.get(sender, (0, -math.inf))
        return step > 0 and (step >= last + BEAT * self._rate or now - when > self._memory)

    def note(self, sender: str, step: int, now: float) -> None:
        if self.wants(sender, step, now):
            self._readings[sender] = step, now

    def error(self, zero: float, now: float) -> float | None:
        """Return how far ahead a member is whose first step began at `zero`.

        That is 0 if an honest neighbour agrees with it, and None if they do not tell.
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
        return -behind if behind < -self._lag else -ahead if ahead > self.skew else None


#: Beats that neighbours must agree or disagree for. After a stall they seem late at first.
_SURE = beats(1)
#: Beats that a jump of the clock must last; and the seconds back that are too long to wait out.
_LASTING, _FAR_BACK = beats(2), 2.0
#: Periods by which the operator may have been ahead.
_BEHIND = 3
#: Seconds that a member may be held up, and still take every step.
_CATCH_UP = 0.25
#: The part of a step by which a follower that lacks its value draws the period out.
_GRACE = 0.5
#: Seconds between pulses, at least.
_PULSE = 0.2


@dataclass(frozen=True)
class Calendar:
    """When the steps are. `start` is in Unix seconds, and `periods` is 0 for no end."""

    start: float
    rate: float
    eta: int
    periods: int
    fingerprint: str

    @property
    def period(self) -> float:
        return self.eta / self.rate

    @property
    def run(self) -> int:
        """What signatures are bound to. Whoever has another start or scenario has another."""
        digest = hashlib.sha256(f"{self.start!r} {self.fingerprint}".encode()).digest()
        return int.from_bytes(digest[:8], "big") or 1


class Clockless(Schedule):
    """Of its neighbours, `f` may lie. It `offers` PULSE, DONE or nothing.

    If the swarm has no `operator`, nobody can have stopped it, and silence confirms the time.
    """

    def __init__(
        self,
        ports: Ports,
        signer: Signer,
        patience: int,
        calendar: Calendar,
        f: int,
        offers: topics.Topic | None,
        operator: bool,
    ) -> None:
        super().__init__(ports, signer, patience)
        self.run, self._calendar, self._operator = calendar.run, calendar, operator
        memory = max(patience * BEAT, 2 * calendar.period)
        self._neighbours = NeighbourClocks(calendar.rate, calendar.period, f, memory)
        self._grace = min(_GRACE / calendar.rate, _CATCH_UP / 2)
        #: The steady clock's reading at `start`, and by how much the host's clock has jumped.
        self._zero, self._jump = math.nan, 0.0
        self._age = self._beats_jumped = 0
        #: What the neighbours made of its clock at the last few beats.
        self._errors: deque[float | None] = deque([None], _SURE)
        self._offers, self._pulsed = offers, -math.inf
        ports.advertise(*filter(None, [offers]))

    def time(self) -> float:
        now = self.ports.now
        zero = now.steady - (now.wall / 1e9 - self._calendar.start)
        jumped = abs(self._zero - zero) > self._neighbours.skew
        self._zero, self._jump = (self._zero, self._zero - zero) if jumped else (zero, 0.0)
        return now.steady - self._zero

    def check_time(self, time: float) -> None:
        self.sure_of_time |= abs(time - self.time()) <= max(self._calendar.period, BEAT)

    def wants_time(self, sender: str, step: int) -> bool:
        return self._neighbours.wants(sender, step, self.ports.now.steady)

    def note_time(self, sender: str, step: int) -> None:
        self._neighbours.note(sender, step, self.ports.now.steady)

    def _reject(self, sender: str) -> None:
        super()._reject(sender)
        self.ports.warn(
            f"dropped a message with a bad signature that claims to be {sender}'s: an impostor, "
            "or a host with other keys, another scenario or another `start`",
            "signature",
        )

    def _keep_time(self) -> None:
        calendar, time, self._age = self._calendar, self.time(), self._age + 1
        if self._age == 1 and 0 < calendar.periods * calendar.period < time:
            raise RunError("by this host's system time the run is over: check it, and `start`")
        self._beats_jumped = self._beats_jumped + 1 if self._jump else 0
        if self._beats_jumped > _LASTING:
            self._follow_jump()
        self._compare_clocks()
        if self.time() < 0 and not self.tick.step:
            self.tick = Tick(Header(self.ports.now.stamp))
            self._member.on_roll_call()
        self._advance()

    def _follow_jump(self) -> None:
        self.ports.warn(f"its host's clock has been set by {self._jump:+.3g} s: following it")
        if self._jump < -_FAR_BACK:
            self.tick = Tick()
            self._member.on_join()
        self._zero -= self._jump
        self.sure_of_time, self._errors = False, deque([math.inf], _SURE)

    def _compare_clocks(self) -> None:
        error = self._neighbours.error(self._zero, self.ports.now.steady)
        self._errors.append(error)
        self.adrift, waited = all(self._errors), self._age > 2 * self.patience
        at_start = -1 < self.time() < self._calendar.period
        if set(self._errors) == {0} or (not (self._operator or error) and (waited or at_start)):
            self.sure_of_time = True
            self.informed |= self._age > self.patience or not self._operator
        if error and self.adrift:
            how = "ahead of its neighbours', or they lag" if error > 0 else "behind its neighbours'"
            self.ports.warn(
                f"its clock is about {abs(error):.3g} s {how}, and a period allows "
                f"{self._neighbours.skew:.3g} s: synchronize the clocks, as chrony does",
                "error",
            )
        elif waited and self._offers and not (self._acts or self.stopped or self.time() < 0):
            self.ports.warn(
                "holding until the operator, or enough neighbours, confirm that the swarm runs at "
                "this time: start the operator's host, and check the network and the clocks",
                "holding",
            )

    @property
    def _acts(self) -> bool:
        behind = self.swarms_period - self.time() / self._calendar.period
        return self.going and self.sure_of_time and behind <= _BEHIND

    def _advance(self) -> None:
        calendar, tick, time = self._calendar, self.tick, self.time()
        if tick.done:
            return
        late = time - tick.step / calendar.rate
        in_turn = self._acts and tick.step and 0 <= late <= _CATCH_UP
        step = tick.step + 1 if in_turn else math.floor(time * calendar.rate) + 1
        period, wait = (step - 1) // calendar.eta + 1, step / calendar.rate - time
        self._pulse(period, step)
        if in_turn and late < self._grace and period > tick.period and self._member.undecided():
            wait = self._grace - late
        elif 0 < calendar.periods < period:
            self._end()
            return
        elif step > tick.step and self._acts:
            self._begin(Tick(Header(self.ports.now.stamp), period, step))
        self.ports.emit(Wake(wait, self._advance))

    def _pulse(self, period: int, step: int) -> None:
        due = step > 0 and abs(step - self._pulsed) > _PULSE * self._calendar.rate
        if due and self.going and self._offers is topics.PULSE:
            self._pulsed = step
            self.ports.send(topics.PULSE, self.signer.sign(Broadcast(period, (), step), self.run))

    def _end(self) -> None:
        header = Header(self.ports.now.stamp)
        self.tick = Tick(header, self._calendar.periods, self.tick.step, done=True)
        self._member.on_done()
        if self._offers is topics.DONE:
            self.ports.send(topics.DONE, Empty())
