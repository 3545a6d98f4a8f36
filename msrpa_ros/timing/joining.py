"""A member's side of a clock node's run: joining it, noticing its loss, and joining the next.

members/clock.py explains the handshake. A member joins only a run that names its session. Before it
goes back to a run that it has left, it draws a new session, so no replay leads it back.
"""

from msrpa_ros.errors import RefusedError, RunError
from msrpa_ros.members import topics
from msrpa_ros.members.clock import are_different
from msrpa_ros.members.messages import CLOCK, Ack, Tick
from msrpa_ros.members.ports import BEAT, Draw, Ports, to_beats
from msrpa_ros.members.schedule import Schedule
from msrpa_ros.members.settings import MemberSettings
from msrpa_ros.protocol.references import Steered
from msrpa_ros.protocol.values import as_value
from msrpa_ros.security.signer import Signer, hash_session

#: Beats, at least, after which a member warns that no clock node has answered.
_LONG_WAIT_BEATS = to_beats(20)


class Membership(Schedule):
    """The schedule of a member that joins a clock node's run, and takes its steps from the ticks.

    `course` is a reference that is steered by goals, or None. It is moved to where each tick says.
    RunError is raised after `settings.give_up` seconds without a tick, unless that setting is 0.
    """

    def __init__(
        self,
        ports: Ports,
        signer: Signer,
        settings: MemberSettings,
        course: Steered | None,
        draw: Draw,
    ) -> None:
        super().__init__(ports, signer, settings)
        self._course, self._draw = course, draw
        self._session = draw(64)
        self.lost = True
        #: The runs that have admitted the present session, and the run that it was drawn in.
        self._runs: set[int] = set()
        self._finished_step = self._serial = self._ticks = 0
        self._beats_unheard = 0
        ports.advertise(topics.ACK)
        # In realtime a lost tick stays lost, rather than hold up fresher ones.
        ports.subscribe(topics.TICK, self._on_tick, reliable=not settings.realtime)

    def finish_step(self) -> None:
        """Tell the clock node, by an Ack, that the member has finished the present step."""
        self._finished_step = self.tick.step + self.tick.done
        self._send_ack()

    def _reject(self, sender: str) -> None:
        # Between two clocks, honest members sign for different runs.
        self.rejected += bool(self.tick.step) and not self.lost

    def _send_ack(self) -> None:
        """Tell the clock node who we are, which run we have joined, and which step we finished."""
        self._serial += 1
        settings = self.settings
        state = self.run, self.lost, self.ready, self._finished_step, self.period
        ack = Ack(settings.member, self._session, self._serial, settings.fingerprint, *state)
        self.send_signed(topics.ACK, ack)

    def _on_tick(self, tick: Tick) -> None:
        """Join the tick's run if it admits us, and give the member its roll call, step or end."""
        if not self._is_news(tick):
            return
        if self.lost or not self.period:
            self._heed_refusal(tick)
        if tick.run != self.run:
            if self.lost and tick.run in self._runs:
                self._session = self._draw(64)
                self._runs = {self.run}
            if not self.lost or self._session not in tick.admitted:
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
        """Tell whether a tick is new and properly signed, and comes before the run has ended.

        If the member follows goals, the tick must also carry the reference.
        """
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
        """Raise an error if the tick refuses this member, or is signed while we have no keys.

        A refused member that has already run a period only warns, and so keeps what it remembers.
        """
        who = f"{self.settings.member} refuses to join"
        if tick.signature and not self.signer.active and not self.period:
            raise RunError(f"{who}: the clock node signs its ticks: give this host --keys too")
        if hash_session(self.settings.member, self._session) not in tick.refused:
            return
        why = "another swarm is running on these topics: stop it, or use another namespace"
        if are_different(tick.scenario, self.settings.fingerprint):
            why = (
                "its scenario differs from the clock node's: "
                "use the same file and options on every host, or another namespace"
            )
        if not self.period:
            raise RefusedError(f"{who}: {why}")
        self.ports.warn(f"{who}: {why}", "refused")  # it holds, and keeps what it remembers

    def _keep_time(self) -> None:
        """Send a sign of life, and warn or raise RunError if the clock node stays silent."""
        age, give_up = self.ports.beat_count, to_beats(self.settings.give_up)
        self._beats_unheard += 1
        if self._beats_unheard > self.patience and not self.lost:
            self.lost = True
            if self.period:
                self.ports.warn(
                    f"no tick for {self.patience * BEAT:g} s: the clock node is dead or out of "
                    "reach; holding until it is back"
                )
        if not self.run and age == max(_LONG_WAIT_BEATS, 10 * self.patience):
            self.ports.warn(
                f"no clock node has answered in {age * BEAT:g} s: start its host, and "
                "check the network, ROS_DOMAIN_ID and the keys"
            )
        if 0 < give_up < self._beats_unheard:
            raise RunError(
                f"{self.settings.member} heard no clock for {give_up * BEAT:g} s: "
                "start the clock node's host, or raise `timeouts.clock`"
            )
        if age % 2 or not self.run:
            self._send_ack()
