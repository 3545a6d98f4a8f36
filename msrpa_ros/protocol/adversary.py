"""How an agent is made to lie: the `Adversary` that users extend, and the agent that obeys one."""

import math
import random
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from msrpa_ros.errors import RunError, blame_user_code, quote
from msrpa_ros.protocol.agent import Agent, Claim, Inbox, Name, Neighbourhood, Outcome
from msrpa_ros.protocol.values import MAX_SIZE, Value, as_value, to_floats

#: The largest period number that a message can carry.
_LAST_PERIOD = 2**64 - 1


@dataclass(frozen=True, slots=True)
class Turn:
    """What an adversary knows when it is asked for its messages or for its move.

    Attributes:
        period: The number of the period, from 1.
        step: The step within the period, from 0.
        listener: The index of the out-neighbour that is addressed. It is always 0 unless the
            adversary is `two_faced`.
        truth: What the agent would send if it were honest, or None while a follower has no
            quorum. Under a rule other than MS-RPA there is no quorum to learn from, so this is
            the reference itself.
        state: The agent's own state.
        honest_state: The state that the agent would have if it were honest.
        rng: A random generator that is seeded from the scenario and the agent. Runs are
            repeatable if the adversary draws from no other.
        name: The agent's name in the scenario.
        listener_name: The name of the out-neighbour that is addressed, or None unless the
            adversary is `two_faced`.
        heard: The latest value that each in-neighbour has sent before this step, by name.

    >>> turn = Turn(3, 0, 0, truth=(5.0,), state=(4.0,), honest_state=(4.0,), rng=random.Random(0))
    >>> Adversary().claims(turn)
    (Claim(period=3, value=(5.0,)),)
    """

    period: int
    step: int
    listener: int
    truth: Value | None
    state: Value
    honest_state: Value
    rng: random.Random
    name: Name | None = None
    listener_name: Name | None = None
    heard: Mapping[Name, Value] = field(default_factory=dict)


class Adversary:
    """The base class for a way to lie, in a leader's or in a follower's place.

    Override `claims`, `move` or both. By default each does what an honest agent would. The options
    that a scenario gives an adversary are passed to its constructor.

    Attributes:
        two_faced: Set this to have `claims` called once for each out-neighbour, instead of once
            for all of them.
        mute: On ROS, an agent without claims sends an empty message in each step, which keeps
            lockstep deterministic. Set this to withhold that too, and make the listeners wait.

    >>> from msrpa_ros import load_scenario, simulate
    >>> class Doubler(Adversary):
    ...     def claims(self, turn):
    ...         if turn.truth is not None:
    ...             yield Claim(turn.period, [2 * x for x in turn.truth])
    >>> scenario = load_scenario("paper_bounded", adversaries={4: Doubler}, periods=2)
    >>> simulate(scenario).summary.suspects
    [4]
    """

    two_faced = False
    mute = False

    def claims(self, turn: Turn) -> Iterable[Claim]:
        """Return or yield the messages to send in this step: none, one or many.

        By default the agent claims `turn.truth`, once it knows that value.

        Args:
            turn: What the adversary knows in this step.
        """
        return () if turn.truth is None else (Claim(turn.period, turn.truth),)

    def move(self, turn: Turn) -> Sequence[float]:
        """Return the state that the agent takes as this period ends.

        By default that is `turn.honest_state`. The state must have as many finite numbers as
        `turn.state`, or the run ends with a RunError. `input_bound` does not limit the move.

        Args:
            turn: What the adversary knows at the end of the period.
        """
        return turn.honest_state


@dataclass(eq=False)
class Compromised(Agent):
    """A lying agent, whose messages and moves an `Adversary` decides.

    `honest` is the leader or follower that the agent would otherwise be. It hears the same claims
    but sends nothing, so that the adversary can be told what an honest agent would have done.
    """

    honest: Agent
    adversary: Adversary
    initial: Value
    neighbours: Neighbourhood
    overhears: bool

    def __post_init__(self) -> None:
        super().__init__(self.initial)
        self.listens = self.honest.listens
        self.two_faced, self.mute = self.adversary.two_faced, self.adversary.mute
        self._label = f"the adversary {type(self.adversary).__name__}"
        self._rng = random.Random(self.neighbours.seed)
        self._inbox = Inbox(self.neighbours.senders, len(self.initial))
        self._heard: dict[Name, Value] = {}
        self._step = 0

    @property
    def value(self) -> Value | None:
        """This period's reference as the liar would know it if it were honest; None if not yet."""
        return self.honest.value

    def speak(self, step: int, listener: int = 0) -> Sequence[Claim]:
        """Return the claims that the adversary sends in `step` of this period.

        `listener` is the index of the out-neighbour that a two-faced adversary addresses. Periods
        and values that are too large for a Broadcast message are replaced by ones that fit.
        """
        self._step = step
        to = self.neighbours.receivers[listener] if self.two_faced else None
        turn = self._make_turn(self.value, listener, to)
        with blame_user_code(self._label):
            return [_fit_to_message(*claim) for claim in self.adversary.claims(turn)]

    def hear(self, source: Hashable, period: int, numbers: Sequence[float]) -> None:
        """Pass a claim from the in-neighbour `source` to an honest copy of this lying agent.

        That copy works out the true value. If `overhears` is set, a claim for this period or the
        next is also kept to be shown to the adversary.
        """
        self.honest.hear(source, period, numbers)
        if self.overhears and self.period <= period <= self.period + 1:
            self._inbox.put(source, numbers)

    def heeds(self, source: Hashable, period: int, numbers: Sequence[float]) -> bool:
        """Tell whether a claim could matter to this liar, so that it is worth verifying.

        It could if the adversary is shown all messages, or if an honest agent in the liar's place
        would have a use for it.
        """
        return self.overhears or self.honest.heeds(source, period, numbers)

    def decide(self) -> bool:
        """End a step, and return whether the liar has just learnt this period's true value.

        The liar learns it by running an honest copy of itself, which counts the votes that it
        hears.
        """
        self._read_inbox()
        return self.honest.decide()

    def update(self) -> Outcome:
        """End the period with the adversary's move, and return an outcome with only that state.

        Raise RunError if the adversary fails, or moves to an invalid state.
        """
        self._read_inbox()
        turn = self._make_turn(self.honest.update().accepted)
        with blame_user_code(self._label):
            moved = to_floats(self.adversary.move(turn))
        state = as_value(moved, len(self.state))
        if state is None:
            raise RunError(
                f"{self._label} moved to {quote(moved)}: "
                f"return as many finite numbers as the state has, {len(self.state)}"
            )
        self.state = state
        self.period += 1
        return Outcome(state)

    def skip_to(self, period: int) -> None:
        """Jump to `period` without moving, along with the honest copy that the liar runs."""
        self.honest.skip_to(period)
        self.period = period

    def _read_inbox(self) -> None:
        """Add the values that arrived in this step to those that the adversary is shown.

        A step's messages count only once it is over: until then, who has spoken is chance.
        """
        if self.overhears and (news := self._inbox.take()):
            heard = self._heard | news
            self._heard = {a: heard[a] for a in self.neighbours.senders.values() if a in heard}

    def _make_turn(self, truth: Value | None, listener: int = 0, to: Name | None = None) -> Turn:
        """Return a `Turn`, which holds all that the adversary may know at this point.

        `truth` is what an honest agent would send, or None if that is not known. `listener` and
        `to` are the index and the name of the out-neighbour that a two-faced adversary addresses.
        """
        states = self.state, self.honest.state
        names, heard = (self.neighbours.name, to), dict(self._heard)
        return Turn(self.period, self._step, listener, truth, *states, self._rng, *names, heard)


def _fit_to_message(period: int, numbers: Sequence[float]) -> Claim:
    """Return a claim whose period and numbers are within the limits of a Broadcast message.

    The period is clamped to 64 unsigned bits. Too many numbers become a single NaN, so that the
    value stays malformed.
    """
    value = to_floats(numbers)
    if len(value) > MAX_SIZE:
        value = (math.nan,)
    return Claim(min(max(int(period), 0), _LAST_PERIOD), value)
