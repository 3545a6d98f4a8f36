"""How an agent is made to lie: the class that users extend, and the agent that obeys it."""

import math
import random
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from msrpa_ros.errors import RunError, blame_user_code, quote
from msrpa_ros.protocol.agent import Agent, Claim, Inbox, Name, Neighbourhood, Outcome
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
    #: What it would send if it were honest; None while a follower has no quorum. Under a rule
    #: other than MS-RPA there is no quorum to learn from, so this is the reference itself.
    truth: Value | None
    #: Its own state, and where it would be if it were honest.
    state: Value
    honest_state: Value
    #: Seeded from the scenario and the agent. Draw from nothing else, and runs are repeatable.
    rng: random.Random
    #: Its own name in the scenario, and if it is `two_faced`, that of the listener.
    name: Name | None = None
    listener_name: Name | None = None
    #: The latest value that each in-neighbour has sent it, up to the step before this one.
    heard: Mapping[Name, Value] = field(default_factory=dict)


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

    def __init__(
        self,
        honest: Agent,
        adversary: Adversary,
        initial: Value,
        seat: Neighbourhood,
        overhears: bool,
    ) -> None:
        super().__init__(initial)
        self.listens, self.two_faced = honest.listens, adversary.two_faced
        self.mute, self.overhears = adversary.mute, overhears
        self._honest, self._adversary = honest, adversary
        self._label = f"the adversary {type(adversary).__name__}"
        self._seat, self._rng = seat, random.Random(seat.seed)
        self._inbox = Inbox(seat.senders, len(initial))
        self._heard: dict[Name, Value] = {}
        self._step = 0

    @property
    def value(self) -> Value | None:
        return self._honest.value

    def speak(self, step: int, listener: int = 0) -> Sequence[Claim]:
        self._step = step
        to = self._seat.receivers[listener] if self.two_faced else None
        turn = self._turn(self.value, listener, to)
        with blame_user_code(self._label):
            return [_sendable(*claim) for claim in self._adversary.claims(turn)]

    def hear(self, source: Hashable, period: int, numbers: Sequence[float]) -> None:
        self._honest.hear(source, period, numbers)
        if self.overhears and self.period <= period <= self.period + 1:
            self._inbox.put(source, numbers)

    def heeds(self, source: Hashable, period: int, numbers: Sequence[float]) -> bool:
        return self.overhears or self._honest.heeds(source, period, numbers)

    def decide(self) -> bool:
        self._take_in()
        return self._honest.decide()

    def update(self) -> Outcome:
        self._take_in()
        turn = self._turn(self._honest.update().accepted)
        with blame_user_code(self._label):
            moved = floats(self._adversary.move(turn))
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
        self._honest.skip_to(period)
        self.period = period

    def _take_in(self) -> None:
        """A step's messages count only once it is over: until then, who has spoken is chance."""
        if self.overhears and (news := self._inbox.take()):
            heard = self._heard | news
            self._heard = {a: heard[a] for a in self._seat.senders.values() if a in heard}

    def _turn(self, truth: Value | None, listener: int = 0, to: Name | None = None) -> Turn:
        states = self.state, self._honest.state
        names, heard = (self._seat.name, to), dict(self._heard)
        return Turn(self.period, self._step, listener, truth, *states, self._rng, *names, heard)


def _sendable(period: int, numbers: Sequence[float]) -> Claim:
    """Fit a claim into a Broadcast message. What was malformed stays malformed."""
    value = floats(numbers)
    if len(value) > MAX_SIZE:
        value = (math.nan,)
    return Claim(min(max(int(period), 0), _LAST_PERIOD), value)
