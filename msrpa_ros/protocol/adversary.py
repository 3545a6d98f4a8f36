"""How an agent is made to lie: the class that users extend, and the agent that obeys it."""

import math
import random
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

from msrpa_ros.errors import RunError, shown, users_code
from msrpa_ros.protocol.agent import Agent, Claim, Outcome
from msrpa_ros.protocol.values import MAX_SIZE, Value, as_value, floats

_LAST_PERIOD = 2**64 - 1


@dataclass(frozen=True, slots=True)
class Turn:
    """What an adversary knows when it is asked to act."""

    period: int
    #: The step within the period, from 0.
    step: int
    #: Which out-neighbour is addressed, from 0. Always 0 unless the adversary is `two_faced`.
    listener: int
    #: What it would send if it were honest; None while a follower has no quorum.
    truth: Value | None
    #: Its own state, and where it would be if it were honest.
    state: Value
    honest_state: Value
    #: Seeded from the scenario and the agent. Draw from nothing else, and runs are repeatable.
    rng: random.Random


class Adversary:
    """A way to misbehave, for leaders and followers alike. By default it behaves.

    The options that a scenario gives an adversary are passed to its constructor.

    >>> class Doubler(Adversary):
    ...     def claims(self, turn):
    ...         if turn.truth is not None:
    ...             yield Claim(turn.period, [2 * x for x in turn.truth])
    """

    #: Set this to have `claims` called once for each out-neighbour instead of once for all.
    two_faced = False
    #: On ROS, a step without claims is answered with an empty message, which keeps lockstep
    #: deterministic. Set this to withhold that too, and make the listeners wait.
    mute = False

    def claims(self, turn: Turn) -> Iterable[Claim]:
        """Return the messages to send in this step: none, one or many."""
        return () if turn.truth is None else (Claim(turn.period, turn.truth),)

    def move(self, turn: Turn) -> Sequence[float]:
        """Return the state to take as this period ends."""
        return turn.honest_state


class Compromised(Agent):
    """An honest agent whose mouth and wheels an adversary has taken over."""

    def __init__(self, honest: Agent, adversary: Adversary, initial: Value, seed: str) -> None:
        super().__init__(initial)
        self.listens, self.two_faced = honest.listens, adversary.two_faced
        self.mute = adversary.mute
        self._honest, self._adversary = honest, adversary
        self._label = f"the adversary {type(adversary).__name__}"
        self._rng = random.Random(seed)
        self._step = 0

    @property
    def value(self) -> Value | None:
        return self._honest.value

    def speak(self, step: int, listener: int = 0) -> Sequence[Claim]:
        self._step = step
        turn = self._turn(self.value, listener)
        with users_code(self._label):
            return [_sendable(*claim) for claim in self._adversary.claims(turn)]

    def hear(self, source: Hashable, period: int, numbers: Sequence[float]) -> None:
        self._honest.hear(source, period, numbers)

    def decide(self) -> bool:
        return self._honest.decide()

    def update(self) -> Outcome:
        turn = self._turn(self._honest.update().accepted)
        with users_code(self._label):
            moved = floats(self._adversary.move(turn))
        state = as_value(moved, len(self.state))
        if state is None:
            raise RunError(
                f"{self._label} moved to {shown(moved)}: "
                f"return as many finite numbers as the state has, {len(self.state)}"
            )
        self.state = state
        self.period += 1
        return Outcome(state)

    def skip_to(self, period: int) -> None:
        self._honest.skip_to(period)
        self.period = period

    def _turn(self, truth: Value | None, listener: int = 0) -> Turn:
        return Turn(
            self.period, self._step, listener, truth, self.state, self._honest.state, self._rng
        )


def _sendable(period: int, numbers: Sequence[float]) -> Claim:
    """Fit a claim into a Broadcast message. What was malformed stays malformed."""
    value = floats(numbers)
    if len(value) > MAX_SIZE:
        value = (math.nan,)
    return Claim(min(max(int(period), 0), _LAST_PERIOD), value)
