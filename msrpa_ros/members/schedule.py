"""Where a member's steps come from: the clock's ticks, or its own watch."""

from msrpa_ros.members.guard import StopLatch
from msrpa_ros.members.messages import Tick
from msrpa_ros.members.ports import LINGER, Ports
from msrpa_ros.security.signer import Signed, Signer


class Member:
    """Whoever acts on a schedule: an agent, the monitor or the operator."""

    #: Beats that it stays once the run is over and it is not `busy`.
    linger = LINGER

    def on_join(self) -> None:
        """It has been admitted to a clock's run, or its own clock has been set far back."""

    def on_roll_call(self) -> bool:
        """Greet whoever listens, and return whether it hears all that it listens to."""
        return True

    def on_step(self, tick: Tick) -> None:
        """A step has begun. Some may have been missed; only after `on_join` may they go back."""

    def undecided(self) -> bool:
        """Tell whether it still waits for the votes that decide this period."""
        return False

    def on_done(self) -> None:
        """The run is over."""

    def on_beat(self) -> None:
        """Look at timeouts."""

    def busy(self) -> bool:
        """Tell whether there is work left although the run is over."""
        return False


class Schedule:
    """Hands each step, once and in order, to its member. `patience` is in beats."""

    def __init__(self, ports: Ports, signer: Signer, patience: int) -> None:
        self.ports, self.signer, self.patience = ports, signer, patience
        #: The latest step, roll call or end that was acted on.
        self.tick = Tick()
        #: What signatures are bound to; 0 until it has joined a run.
        self.run = 0
        #: Whether the clock node is not heard, and whether the member's own time is in doubt.
        self.lost = self.adrift = False
        #: Messages that failed the signature check.
        self.rejected = 0
        #: For the clock, if there is one: whether the member hears all that it listens to.
        self.ready = False
        #: Whether it knows if the swarm runs; and if the supervisor is stopped, why.
        self.informed, self.supervisor_stopped = False, ""
        #: The stops that the member keeps for itself. The operator leaves that to its supervisor.
        self.latch: StopLatch | None = None
        #: Without a clock: whether someone else has confirmed the time on its host's clock.
        self.sure_of_time = False
        #: The last period that it began while `going`, and the last that the supervisor has named.
        self.period = self.swarms_period = 0
        self._member = Member()
        self._beats_after_end = 0

    @property
    def stopped(self) -> str:
        """Why the swarm is stopped; empty if it is not."""
        return self.supervisor_stopped or (self.latch.reason if self.latch else "")

    @property
    def going(self) -> bool:
        """Tell whether the member may move its robot."""
        return self.informed and not self.stopped

    def serve(self, member: Member) -> None:
        self._member = member
        self.ports.on_beat.append(self._on_beat)

    def genuine(self, message: Signed, sender: str) -> bool:
        """Check a message of this run, and count it if it fails."""
        if not self.run:
            return False
        if self.signer.verify(message, sender, self.run):
            return True
        self._reject(sender)
        return False

    def time(self) -> float:
        """Without a clock, return the seconds since `start`."""
        return 0.0

    def check_time(self, time: float) -> None:
        """The supervisor has just said that this is its `time`."""

    def wants_time(self, sender: str, step: int) -> bool:
        """Tell whether a message should be checked, just for the step in it."""
        return False

    def note_time(self, sender: str, step: int) -> None:
        """A genuine message shows that `sender` has begun `step`."""

    def finish_step(self) -> None:
        """The member has done all that it had to in this step."""

    def _begin(self, tick: Tick) -> None:
        self.tick, self.period = tick, tick.period if self.going else self.period
        self._member.on_step(tick)

    def _reject(self, sender: str) -> None:
        self.rejected += 1

    def _keep_time(self) -> None:
        """Look at timeouts, on each beat until the run is over."""

    def _on_beat(self) -> None:
        self._member.on_beat()
        if self.tick.done:
            self._beats_after_end += not self._member.busy()
            self.ports.finished = self._beats_after_end > self._member.linger
        else:
            self._keep_time()
