"""What agents and the monitor share: joining a clock's run, and noticing when it is gone."""

import secrets
from collections.abc import Iterable
from typing import Any

from msrpa_ros.errors import RunError
from msrpa_ros.msg import Ack, Tick
from msrpa_ros.nodes.base import BEAT, LINGER, SwarmNode, beats
from msrpa_ros.nodes.seal import Seal
from msrpa_ros.nodes.settings import MemberSettings
from msrpa_ros.protocol.references import Steered
from msrpa_ros.protocol.values import as_value
from msrpa_ros.scenario.names import CLOCK, MONITOR

_NEWCOMER = 20.0  # seconds


class Member(SwarmNode):
    """Hands each of the clock's ticks, once and in order, to one of the `on_` methods.

    roster.py explains the handshake.
    """

    linger = LINGER
    #: Set by a member that hears `steering`. It is kept where the latest tick says.
    course: Steered | None = None

    def enrol(self, settings: MemberSettings, senders: Iterable[str]) -> None:
        """Start asking for a seat. `senders` are those whose signatures it will check."""
        self.finished = False
        signer = CLOCK if settings.member == MONITOR else settings.member
        self.seal = Seal(settings.keys, signer, [CLOCK, *senders])
        self.patience = beats(settings.patience)
        #: The latest tick that was acted on, and what the clock is told next.
        self.tick = Tick()
        self.ack = Ack(
            member=settings.member,
            session=secrets.randbits(64),
            scenario=settings.fingerprint,
            lost=True,
        )
        #: Messages that failed the signature check.
        self.rejected = 0
        self._give_up = beats(settings.give_up)
        self._runs: set[int] = set()
        self._serial = self._age = self._beats_unheard = self._beats_silent = 0
        self._acks = self.advertise(Ack, "ack")
        # In realtime, a message that is sent again would only hold up fresher ones.
        self.subscribe(Tick, "tick", self._on_tick, depth=32, reliable=not settings.realtime)
        self.every(BEAT, self._on_beat)

    def on_join(self) -> None:
        """It has been admitted to a run: its first, or that of a restarted clock."""

    def on_roll_call(self) -> bool:
        """Greet whoever listens, and return whether it hears all that it listens to."""
        raise NotImplementedError

    def on_step(self) -> None:
        """`self.tick` is a new step. Some may have been missed."""

    def on_done(self) -> None:
        """The run is over."""

    def on_beat(self) -> None:
        """Look at timeouts."""

    def busy(self) -> bool:
        """Tell whether there is work left although the run is over."""
        return False

    def send_ack(self) -> None:
        self.ack.serial += 1
        self._beats_silent = 0
        self._acks.publish(self.seal.signed(self.ack, self.ack.run))

    def genuine(self, message: Any, sender: str) -> bool:
        """Check a message of this run, and count it if it fails."""
        if not self.ack.run:
            return False
        if self.seal.holds(message, sender, self.ack.run):
            return True
        # Between two clocks, honest members sign for different runs.
        self.rejected += bool(self.tick.step) and not self.ack.lost
        return False

    def _on_tick(self, tick: Any) -> None:
        ack = self.ack
        if self.tick.done or (tick.run == ack.run and tick.serial <= self._serial):
            return
        if self.course and not as_value(tick.reference, len(self.course.position)):
            return  # not steering, however well signed: it was copied from `tick`
        if not self.seal.holds(tick, CLOCK, tick.run):
            self.rejected += 1
            self.get_logger().warning(
                "dropped a tick with a bad signature: an impostor, or a clock with other keys",
                throttle_duration_sec=10,
            )
            return
        # Discovery between machines can take longer than a roll call, so a swarm that has only
        # just started still yields to one that is further along.
        newcomer = self._age < beats(_NEWCOMER) and ack.period < tick.period
        if ack.lost or not ack.period or newcomer:
            self._heed_refusal(tick)
        if tick.run != ack.run:
            if not ack.lost or tick.run in self._runs or ack.session not in tick.admitted:
                return
            self._runs.add(tick.run)
            ack.run, ack.step, self.tick = tick.run, 0, Tick()
            self.on_join()
        if ack.lost and ack.period:
            self.get_logger().info("the clock is back")
        ack.lost, self._serial, self._beats_unheard = False, tick.serial, 0

        if tick.done:
            self.tick = tick
            self.on_done()
        elif not tick.step:
            self.tick = tick
            ack.ready = self.on_roll_call()
            self.send_ack()
        elif tick.step > self.tick.step and tick.period >= ack.period:
            self.tick, ack.period = tick, tick.period
            if self.course:
                self.course.position, self.course.goal = tuple(tick.reference), tuple(tick.goal)
                ack.goal = tick.goal
            self.on_step()

    def _heed_refusal(self, tick: Any) -> None:
        who = f"{self.ack.member} refuses to join"
        if tick.signature and not self.seal.active and not self.ack.period:
            raise RunError(f"{who}: the clock signs its ticks: give this host --keys too")
        if self.ack.session not in tick.refused:
            return
        if tick.scenario != self.ack.scenario:
            raise RunError(
                f"{who}: its scenario differs from the clock's: "
                "use the same file and options on every host, or another namespace"
            )
        raise RunError(
            f"{who}: another swarm is running on these topics: stop it, or use another namespace"
        )

    def _on_beat(self) -> None:
        self._age += 1
        self.on_beat()
        if self.tick.done:
            self._beats_unheard += not self.busy()
            self.finished = self._beats_unheard > self.linger
            return
        self._beats_unheard += 1
        self._beats_silent += 1
        if self._beats_unheard > self.patience and not self.ack.lost:
            self.ack.lost = True
            if self.ack.period:
                self.get_logger().warning(
                    f"no tick for {self.patience * BEAT:g} s: the clock is dead or out of reach; "
                    "holding until it is back"
                )
        if 0 < self._give_up < self._beats_unheard:
            raise RunError(
                f"{self.ack.member} heard no clock for {self._give_up * BEAT:g} s: "
                "start the clock's host, or raise `timeouts.clock`"
            )
        if self._beats_silent >= 2 or not self.ack.run:
            self.send_ack()
