"""A member's side of a clock's run: joining it, noticing when it is gone, and joining the next.

roster.py explains the handshake. A member joins only a run that names its session. Before it goes
back to a run that it has left, it draws a new session, so no replay leads it back.
"""

from collections.abc import Callable

from msrpa_ros.errors import RefusedError, RunError
from msrpa_ros.members import topics
from msrpa_ros.members.clock import differ
from msrpa_ros.members.messages import CLOCK, Ack, Tick
from msrpa_ros.members.ports import BEAT, Ports, beats
from msrpa_ros.members.schedule import Schedule
from msrpa_ros.protocol.references import Steered
from msrpa_ros.protocol.values import as_value
from msrpa_ros.security.signer import Signer, hash_session

#: Beats after which it says that no clock has answered, at least.
_LONG_WAIT = beats(20)


class Membership(Schedule):
    """`request` has the member's name and fingerprint, and `draw` gives random bits.

    It fails after `give_up` beats without a clock, unless that is 0. A `course` is kept where
    the latest tick says. Without `resend`, a lost tick stays lost rather than hold up fresher ones.
    """

    def __init__(
        self,
        ports: Ports,
        signer: Signer,
        patience: int,
        request: Ack,
        give_up: int,
        resend: bool,
        course: Steered | None,
        draw: Callable[[int], int],
    ) -> None:
        super().__init__(ports, signer, patience)
        self._give_up, self._course, self._draw = give_up, course, draw
        self._request = request._replace(session=draw(64))
        self.lost = True
        self._runs: set[int] = set()
        self._finished_step = self._serial = self._ticks = 0
        self._age = self._beats_unheard = 0
        ports.advertise(topics.ACK)
        ports.subscribe(topics.TICK, self._on_tick, reliable=resend)

    def finish_step(self) -> None:
        self._finished_step = self.tick.step + self.tick.done
        self._send_ack()

    def _reject(self, sender: str) -> None:
        # Between two clocks, honest members sign for different runs.
        self.rejected += bool(self.tick.step) and not self.lost

    def _send_ack(self) -> None:
        self._serial += 1
        member, session, _, scenario = self._request[:4]
        state = self.run, self.lost, self.ready, self._finished_step, self.period
        ack = Ack(member, session, self._serial, scenario, *state)
        self.ports.send(topics.ACK, self.signer.sign(ack, self.run))

    def _on_tick(self, tick: Tick) -> None:
        if not self._is_news(tick):
            return
        if self.lost or not self.period:
            self._heed_refusal(tick)
        if tick.run != self.run:
            if self.lost and tick.run in self._runs:
                self._request = self._request._replace(session=self._draw(64))
                self._runs = {self.run}
            if not self.lost or self._request.session not in tick.admitted:
                return
            self._runs.add(tick.run)
            self.run, self._finished_step, self.tick = tick.run, 0, Tick()
            self.informed = False  # until the new clock has heard what it remembers
            self._member.on_join()
        if self.lost and self.period:
            self.ports.info("the clock node is back")
        self.lost, self._ticks, self._beats_unheard = False, tick.serial, 0

        if tick.done:
            self.tick = tick
            self._member.on_done()
            self.finish_step()
        elif not tick.step:
            self.tick = tick
            self.ready = self._member.on_roll_call()
            self._send_ack()
        elif tick.step > self.tick.step:
            if self._course:
                self._course.position, self._course.goal = tick.reference, tick.goal
            self._begin(tick)

    def _is_news(self, tick: Tick) -> bool:
        if self.tick.done or (tick.run == self.run and tick.serial <= self._ticks):
            return False
        if self._course and not as_value(tick.reference, len(self._course.position)):
            return False  # not steering, however well signed: it was copied from `tick`
        if self.signer.verify(tick, CLOCK, tick.run):
            return True
        self.rejected += 1
        self.ports.warn(
            "dropped a tick with a bad signature: an impostor, or a clock with other keys", "tick"
        )
        return False

    def _heed_refusal(self, tick: Tick) -> None:
        who = f"{self._request.member} refuses to join"
        if tick.signature and not self.signer.active and not self.period:
            raise RunError(f"{who}: the clock node signs its ticks: give this host --keys too")
        if hash_session(self._request.member, self._request.session) not in tick.refused:
            return
        why = "another swarm is running on these topics: stop it, or use another namespace"
        if differ(tick.scenario, self._request.scenario):
            why = (
                "its scenario differs from the clock node's: "
                "use the same file and options on every host, or another namespace"
            )
        if not self.period:
            raise RefusedError(f"{who}: {why}")
        self.ports.warn(f"{who}: {why}", "refused")  # it holds, and keeps what it remembers

    def _keep_time(self) -> None:
        self._age += 1
        self._beats_unheard += 1
        if self._beats_unheard > self.patience and not self.lost:
            self.lost = True
            if self.period:
                self.ports.warn(
                    f"no tick for {self.patience * BEAT:g} s: the clock node is dead or out of "
                    "reach; holding until it is back"
                )
        if not self.run and self._age == max(_LONG_WAIT, 10 * self.patience):
            self.ports.warn(
                f"no clock node has answered in {self._age * BEAT:g} s: start its host, and "
                "check the network, ROS_DOMAIN_ID and the keys"
            )
        if 0 < self._give_up < self._beats_unheard:
            raise RunError(
                f"{self._request.member} heard no clock for {self._give_up * BEAT:g} s: "
                "start the clock node's host, or raise `timeouts.clock`"
            )
        if self._age % 2 or not self.run:
            self._send_ack()
