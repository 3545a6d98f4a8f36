"""Without a clock node: a member counts steps from `start` on its own wall clock.

A vote names its period and counts only in it, so a wrong time costs periods and never a false
value. The care here is for getting back:

- The count runs on the steady clock, and follows the wall clock only in small corrections. A jump
  is taken over once f + 1 neighbours keep that time and too few keep ours. So a wild one is
  ignored, and leaves no far-off period that the member would have to wait for.
- No step is taken twice. After a correction backward, the member waits.
- One that was held up briefly takes the steps that it missed, whose votes are still in its queues.
- A member that starts late listens first, so that it does not begin by a wrong clock. If it hears
  nobody, it begins all the same. Should its time then prove wild, it starts afresh.

Followers read the time off the votes that they hear anyway. Leaders have no use for votes, so each
agent also sends a few empty broadcasts a second on `pulse`.
"""

import hashlib
import math
from dataclasses import dataclass

from msrpa_ros.errors import RunError
from msrpa_ros.members import topics
from msrpa_ros.members.messages import Broadcast, Empty, Header, Tick
from msrpa_ros.members.ports import BEAT, Ports, Wake, beats
from msrpa_ros.members.schedule import Schedule
from msrpa_ros.security.signer import Signer

#: Beats that the neighbours must disagree for. After a stall of our own they seem late at first.
_SURE = beats(1)
#: Seconds ahead that are too long to wait out.
_WILD = 2.0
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
    """It hears `neighbours` agents, of which `f` may lie. It `offers` `pulse`, `done` or ""."""

    def __init__(
        self,
        ports: Ports,
        signer: Signer,
        patience: int,
        calendar: Calendar,
        f: int,
        neighbours: int,
        offers: str,
    ) -> None:
        super().__init__(ports, signer, patience)
        self.run, self._calendar, self._quorum = calendar.run, calendar, f + 1
        #: How far a neighbour may seem ahead; and behind, since its messages take time as well.
        self._skew, self._lag = calendar.period / 2, calendar.period
        self._grace = min(_GRACE / calendar.rate, _CATCH_UP / 2)
        self._memory = max(patience * BEAT, 2 * calendar.period)
        self._beats_to_listen = 2 * patience if neighbours > f else 0
        #: The steady clock's reading at `start`, by the count; and how far the wall clock is ahead.
        self._zero = self._jump = 0.0
        #: How far each neighbour was ahead of the count, and when.
        self._leads: dict[str, tuple[float, float]] = {}
        self._beats_off = 0
        #: Whether it has ever kept the swarm's time.
        self._confirmed = False
        self._offers, self._pulsed = offers, -math.inf
        if offers:
            ports.advertise(topics.PULSE if offers == "pulse" else topics.DONE)

    # The neighbours' times

    def wants_time_of(self, sender: str) -> bool:
        return sender not in self._leads or self.ports.now.steady - self._leads[sender][1] >= BEAT

    def note_time_of(self, sender: str, step: int) -> None:
        if not (step and self.wants_time_of(sender)):
            return
        now, lead = self.ports.now.steady, (step - 1) / self._calendar.rate - self._count()
        # A message is only ever late, or replayed: of recent readings, the highest is the best.
        before, when = self._leads.get(sender, (-math.inf, -math.inf))
        if lead >= before - self._skew or now - when > self._memory / 2:
            self._leads[sender] = lead, now
        if not self.tick.step and self._keeping(0.0):
            self._advance()

    def _fresh_leads(self) -> list[float]:
        since = self.ports.now.steady - self._memory
        return sorted(lead for lead, when in self._leads.values() if when >= since)

    def _keeping(self, lead: float) -> bool:
        """Tell whether an honest neighbour must keep a time that is `lead` ahead of the count."""
        leads = self._fresh_leads()
        return sum(-self._lag <= other - lead <= self._skew for other in leads) >= self._quorum

    def _error(self) -> float:
        """Return how far the count is ahead of the neighbours, or 0 if that is not known."""
        leads = self._fresh_leads()
        if len(leads) < self._quorum or self._keeping(0.0):
            return 0.0
        behind, ahead = leads[self._quorum - 1], leads[-self._quorum]
        return -behind if behind < -self._lag else -ahead if ahead > self._skew else 0.0

    def _reject(self, sender: str) -> None:
        super()._reject(sender)
        self.ports.warn(
            f"dropped a message with a bad signature that claims to be {sender}'s: an impostor, "
            "or a host with other keys, another scenario or another `start`",
            "signature",
        )

    # Our own

    def _count(self) -> float:
        """Return the seconds since `start`."""
        now = self.ports.now
        self._jump = now.wall / 1e9 - self._calendar.start - (now.steady - self._zero)
        if abs(self._jump) <= self._skew or not self.tick.step:
            self._take_over_jump()
        return now.steady - self._zero

    def _take_over_jump(self) -> None:
        jump, self._jump = self._jump, 0.0
        self._zero -= jump
        if abs(jump) > self._skew:
            self._leads = {name: (lead - jump, when) for name, (lead, when) in self._leads.items()}

    def _keep_time(self) -> None:
        started, error = self._count() >= 0, self._error()
        if self._jump and error and self._keeping(self._jump):
            self.ports.info(f"its clock was set by {self._jump:+.3g} s, and the neighbours agree")
            if self._jump < -_WILD and not self._confirmed:
                self.ports.warn("it began by a wrong clock, and nobody heard it: starting afresh")
                self.tick = Tick()
                self._member.on_join()
            self._take_over_jump()
            error = 0.0
        elif self._jump:
            self.ports.warn(
                f"its clock has jumped by {self._jump:+.3g} s: counting on as before, until the "
                "neighbours keep that time too or this is restarted",
                "jump",
            )
        self._confirmed = self._confirmed or self.tick.period == 1 or self._keeping(0.0)
        self._beats_off = self._beats_off + 1 if error else 0
        self.adrift = self._beats_off >= _SURE
        if self.adrift:
            how = "ahead of its neighbours', or they lag" if error > 0 else "behind its neighbours'"
            self.ports.warn(
                f"its clock is about {abs(error):.3g} s {how}, and a period allows "
                f"{self._skew:.3g} s: synchronize the clocks, as chrony does",
                "error",
            )
        if not (started or self.tick.step):
            self.tick = Tick(Header(self.ports.now.stamp))
            self._member.on_roll_call()
        elif not error:
            self._beats_to_listen = max(self._beats_to_listen - 1, 0)
        self._advance()

    def _advance(self) -> None:
        calendar, tick, count = self._calendar, self.tick, self._count()
        if tick.done:
            return
        late = count - tick.step / calendar.rate
        in_turn = tick.step and 0 <= late <= _CATCH_UP
        step = tick.step + 1 if in_turn else math.floor(count * calendar.rate) + 1
        period, wait = (step - 1) // calendar.eta + 1, step / calendar.rate - count
        if step > tick.step and (tick.step or self._may_begin(period)):
            self._pulse(period, step)
            if in_turn and late < self._grace and period > tick.period and self._member.undecided():
                wait = self._grace - late
            elif 0 < calendar.periods < period:
                self._end()
                return
            else:
                self.tick = Tick(Header(self.ports.now.stamp), period, step)
                self._member.on_step(self.tick)
        self.ports.emit(Wake(wait, self._advance))

    def _pulse(self, period: int, step: int) -> None:
        if self._offers == "pulse" and abs(step - self._pulsed) > _PULSE * self._calendar.rate:
            self._pulsed = step
            self.ports.send(topics.PULSE, self.signer.sign(Broadcast(period, (), step), self.run))

    def _may_begin(self, period: int) -> bool:
        unopposed = not self._beats_to_listen and not self._error()
        return period == 1 or unopposed or self._keeping(0.0)

    def _end(self) -> None:
        if not self.tick.step:
            raise RunError("by this host's clock the run is over: check `start`, and the clock")
        header = Header(self.ports.now.stamp)
        self.tick = Tick(header, self._calendar.periods, self.tick.step, done=True)
        self._member.on_done()
        if self._offers == "done":
            self.ports.send(topics.DONE, Empty())
