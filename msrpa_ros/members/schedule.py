"""The base classes of a schedule, which says when steps begin, and of a member that acts on them.

The steps come from the clock node's ticks (timing/joining.py) or from the host's own time
(timing/clockless.py).
"""

from msrpa_ros.members.guard import StopLatch
from msrpa_ros.members.messages import Tick
from msrpa_ros.members.ports import LINGER_BEATS, Ports, to_beats
from msrpa_ros.members.settings import MemberSettings
from msrpa_ros.members.topics import Topic
from msrpa_ros.security.signer import Signed, Signer


class Member:
    """The base class of the agent, monitor and operator, with the hooks that a schedule calls."""

    #: Beats that the member stays once the run is over and it has no work left.
    linger_beats = LINGER_BEATS

    def on_join(self) -> None:
        """Start afresh: the member has joined a run, or its host's time was set far back."""

    def on_roll_call(self) -> bool:
        """Make the member known to its listeners, and return whether it is ready for step 1."""
        return True

    def on_step(self, tick: Tick) -> None:
        """Do the member's work for the step that `tick` begins. By default there is none.

        Steps may be skipped, but their numbers go back only after `on_join` has been called.
        """

    def is_undecided(self) -> bool:
        """Tell whether the member still waits for the votes that decide this period."""
        return False

    def on_done(self) -> None:
        """Finish the member's work, since the run is over."""

    def on_beat(self) -> None:
        """Look at the member's timeouts. This is called on every beat."""

    def is_busy(self) -> bool:
        """Tell whether the member has work left although the run is over."""
        return False


class Schedule:
    """Hands each step, once and in order, to a member, and knows whether the member may move."""

    def __init__(self, ports: Ports, signer: Signer, settings: MemberSettings) -> None:
        self.ports, self.signer, self.settings = ports, signer, settings
        #: Beats to wait for a neighbour, or for a tick.
        self.patience = to_beats(settings.patience)
        #: The latest step, roll call or end that was acted on.
        self.tick = Tick()
        #: The run that signatures are bound to; 0 until the member has joined one.
        self.run = 0
        #: `lost`: the clock node is not heard. `adrift`: the neighbours doubt the member's time.
        self.lost = self.adrift = False
        #: How many messages have failed the signature check.
        self.rejected = 0
        #: For the clock node, if there is one: whether the member hears all that it listens to.
        self.ready = False
        #: Whether the member has been told if the swarm runs; and why the supervisor is stopped.
        self.informed, self.supervisor_stopped = False, ""
        #: The stops that the member keeps for itself. The operator leaves that to its supervisor.
        self.latch: StopLatch | None = None
        #: Without a clock: whether someone else has confirmed the time on the member's host.
        self.sure_of_time = False
        #: The last period that the member began while `going`, and the last that a directive named.
        self.period = self.swarms_period = 0
        self._member = Member()
        self._beats_after_end = 0

    @property
    def stopped(self) -> str:
        """Why the swarm is stopped; empty if it is not."""
        return self.supervisor_stopped or (self.latch.reason if self.latch else "")

    @property
    def going(self) -> bool:
        """Whether the member may move its robot: it knows that the swarm runs, and of no stop."""
        return self.informed and not self.stopped

    def serve(self, member: Member) -> None:
        """Make `member` the one whose hooks this schedule calls, from the next event on."""
        self._member = member
        self.ports.on_beat.append(self._on_beat)

    def send_signed(self, topic: Topic, message: Signed) -> None:
        """Sign a message for the present run, and publish it."""
        self.ports.send(topic, self.signer.sign(message, self.run))

    def verify(self, message: Signed, sender: str) -> bool:
        """Return whether `sender` signed a message for this run, and count a bad signature.

        Before the member has joined a run, no message passes.
        """
        if not self.run:
            return False
        if self.signer.verify(message, sender, self.run):
            return True
        self._reject(sender)
        return False

    def read_time(self) -> float:
        """Return the seconds since period 1 began in a clockless run, and otherwise 0."""
        return 0.0

    def check_time(self, time: float) -> None:
        """Take this host's time as confirmed if it is near the supervisor's `time`.

        `time` is the seconds since period 1 began. Only a clockless schedule does anything here.
        """

    def wants_time(self, sender: str, step: int) -> bool:
        """Tell whether a message is worth verifying just to learn that `sender` is in `step`.

        Only a clockless schedule wants to know, since it checks its host's time by others' steps.
        """
        return False

    def note_time(self, sender: str, step: int) -> None:
        """Note that `sender` has begun `step`, in order to compare our time with the sender's."""

    def finish_step(self) -> None:
        """Tell the clock node, if there is one, that the member has finished the present step."""

    def _begin(self, tick: Tick) -> None:
        """Make `tick` the present step, and call the member's `on_step` with it."""
        self.tick, self.period = tick, tick.period if self.going else self.period
        self._member.on_step(tick)

    def _reject(self, sender: str) -> None:
        """Count a message that claims to be from `sender` and has a bad signature."""
        self.rejected += 1

    def _keep_time(self) -> None:
        """Look at the schedule's own timeouts. This is called on each beat until the run ends."""

    def _on_beat(self) -> None:
        self._member.on_beat()
        if self.tick.done:
            self._beats_after_end += not self._member.is_busy()
            self.ports.finished = self._beats_after_end > self._member.linger_beats
        else:
            self._keep_time()
