"""The built-in adversaries. Each one's dataclass fields are its options in a scenario."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from msrpa_ros.protocol.adversary import Adversary, Turn
from msrpa_ros.protocol.agent import Claim
from msrpa_ros.protocol.values import Value, approach


@dataclass
class Noisy(Adversary):
    """The base class of adversaries that draw every coordinate of a lie from [low, high]."""

    low: float = -25.0
    high: float = 25.0

    def draw(self, turn: Turn) -> Value:
        """Return a random value with as many coordinates as the agent's state has."""
        return tuple([turn.rng.uniform(self.low, self.high) for _ in turn.state])

    def claims(self, turn: Turn) -> Iterable[Claim]:
        """Return one claim for this period, with a new random value."""
        return (Claim(turn.period, self.draw(turn)),)


class Random(Noisy):
    """The paper's adversary, which sends a new random value in every step and wanders about."""

    #: The random point that the adversary is wandering to.
    _target: Value | None = None

    def move(self, turn: Turn) -> Value:
        """Return a state a little nearer to a random target, which is redrawn once reached."""
        if self._target is None or self._target == turn.state:
            self._target = self.draw(turn)
        return approach(turn.state, self._target, (self.high - self.low) / 16)


class Equivocate(Noisy):
    """An adversary that sends each out-neighbour a different random value."""

    two_faced = True


@dataclass
class Flood(Noisy):
    """An adversary that floods its out-neighbours with `count` messages in every step."""

    count: int = 20

    def claims(self, turn: Turn) -> Iterable[Claim]:
        """Yield `count` claims of one random value, alternately for this period and a later one."""
        lie = self.draw(turn)
        for index in range(self.count):
            ahead = turn.rng.randrange(2, 2**32) if index % 2 else 0
            yield Claim(turn.period + ahead, lie)


@dataclass
class Constant(Adversary):
    """An adversary that always claims `value` and goes there. Several with one value collude."""

    value: Value = (40.0,)

    def claims(self, turn: Turn) -> Iterable[Claim]:
        """Return one claim that this period's reference is the fixed `value`."""
        return (Claim(turn.period, self.move(turn)),)

    def move(self, turn: Turn) -> Value:
        """Return the fixed `value` as the next state."""
        return self.value


@dataclass
class Silent(Adversary):
    """An adversary that sends nothing and stays where it is."""

    mute = True

    def claims(self, turn: Turn) -> Iterable[Claim]:
        """Return no claims."""
        return ()

    def move(self, turn: Turn) -> Value:
        """Return the present state, so that the agent stands still."""
        return turn.state


@dataclass
class Replay(Adversary):
    """An adversary that passes off the true value of `delay` periods ago as this period's."""

    delay: int = 1

    def __post_init__(self) -> None:
        self._past: deque[Value] = deque(maxlen=self.delay)

    def claims(self, turn: Turn) -> Iterable[Claim]:
        """Return one claim that passes off an earlier period's true value as this period's.

        That value is up to `delay` periods old. Until the adversary has learnt one, it claims the
        state that an honest agent would have.
        """
        return (Claim(turn.period, self._past[0] if self._past else turn.honest_state),)

    def move(self, turn: Turn) -> Value:
        """Return the old value that the adversary claimed in this period, as its next state.

        This period's true value is remembered, to be claimed in a later period.
        """
        stale = self._past[0] if self._past else turn.honest_state
        if turn.truth is not None:
            self._past.append(turn.truth)
        return stale


@dataclass
class Malformed(Adversary):
    """An adversary that sends invalid messages, which followers must not count as votes."""

    def claims(self, turn: Turn) -> Iterable[Claim]:
        """Return one invalid claim: by turns NaN, a wrong size, infinity, or a wrong period."""
        size = len(turn.state)
        nonsense = (
            Claim(turn.period, [math.nan] * size),
            Claim(turn.period, [1.0] * (size % 3 + 1)),
            Claim(turn.period, [math.inf] * size),
            Claim(turn.period - 1, turn.state),
            Claim(turn.period + 1000, turn.state),
        )
        return (nonsense[(turn.period - 1 + turn.step) % len(nonsense)],)


_CLASSES = Random, Constant, Silent, Equivocate, Replay, Malformed, Flood
#: The built-in adversaries by their `kind` in a scenario, which is the class's name in lower case.
BUILT_IN: dict[str, type[Adversary]] = {cls.__name__.lower(): cls for cls in _CLASSES}
