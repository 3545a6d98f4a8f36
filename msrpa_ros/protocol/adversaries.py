"""The built-in adversaries. The fields of each are its options in a scenario."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from msrpa_ros.protocol.adversary import Adversary, Turn
from msrpa_ros.protocol.agent import Claim
from msrpa_ros.protocol.values import Value, approach


@dataclass
class Noisy(Adversary):
    """Base of those that draw every coordinate of a lie from [low, high]."""

    low: float = -25.0
    high: float = 25.0

    def draw(self, turn: Turn) -> Value:
        return tuple([turn.rng.uniform(self.low, self.high) for _ in turn.state])

    def claims(self, turn: Turn) -> Iterable[Claim]:
        return (Claim(turn.period, self.draw(turn)),)


class Random(Noisy):
    """The paper's adversary: a new random value in every step, and a wandering state."""

    _heading_for: Value | None = None

    def move(self, turn: Turn) -> Value:
        if self._heading_for is None or self._heading_for == turn.state:
            self._heading_for = self.draw(turn)
        return approach(turn.state, self._heading_for, (self.high - self.low) / 16)


class Equivocate(Noisy):
    """Tells each out-neighbour a different value."""

    two_faced = True


@dataclass
class Flood(Noisy):
    """Sends `count` messages a step: one lie, repeated, and lies about periods to come."""

    count: int = 20

    def claims(self, turn: Turn) -> Iterable[Claim]:
        lie = self.draw(turn)
        for index in range(self.count):
            ahead = turn.rng.randrange(2, 2**32) if index % 2 else 0
            yield Claim(turn.period + ahead, lie)


@dataclass
class Constant(Adversary):
    """Claims `value` and goes there. Several with the same value collude."""

    value: Value = (40.0,)

    def claims(self, turn: Turn) -> Iterable[Claim]:
        return (Claim(turn.period, self.move(turn)),)

    def move(self, turn: Turn) -> Value:
        return self.value


@dataclass
class Silent(Adversary):
    """Says nothing and stays where it is."""

    mute = True

    def claims(self, turn: Turn) -> Iterable[Claim]:
        return ()

    def move(self, turn: Turn) -> Value:
        return turn.state


@dataclass
class Replay(Adversary):
    """Passes off the true value of `delay` periods ago as this period's."""

    delay: int = 1

    def __post_init__(self) -> None:
        self._past: deque[Value] = deque(maxlen=self.delay)

    def claims(self, turn: Turn) -> Iterable[Claim]:
        return (Claim(turn.period, self._past[0] if self._past else turn.honest_state),)

    def move(self, turn: Turn) -> Value:
        stale = self._past[0] if self._past else turn.honest_state
        if turn.truth is not None:
            self._past.append(turn.truth)
        return stale


@dataclass
class Malformed(Adversary):
    """Sends in turn NaN, a value of the wrong size, infinity, and values for wrong periods."""

    def claims(self, turn: Turn) -> Iterable[Claim]:
        size = len(turn.state)
        nonsense = (
            Claim(turn.period, [math.nan] * size),
            Claim(turn.period, [1.0] * (size % 3 + 1)),
            Claim(turn.period, [math.inf] * size),
            Claim(turn.period - 1, turn.state),
            Claim(turn.period + 1000, turn.state),
        )
        return (nonsense[(turn.period - 1 + turn.step) % len(nonsense)],)


BUILT_IN: dict[str, type[Adversary]] = {
    "random": Random,
    "constant": Constant,
    "silent": Silent,
    "equivocate": Equivocate,
    "replay": Replay,
    "malformed": Malformed,
    "flood": Flood,
}
