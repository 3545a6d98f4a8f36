"""Rules other than MS-RPA: the class that users extend, and the follower that obeys it.

Leaders are the same under every rule: they send the period's reference in each of its steps.
"""

import random
from collections.abc import Callable, Hashable, Mapping, Sequence, Set
from typing import Any, NamedTuple

from msrpa_ros.errors import RunError, blame_user_code, pluralize, quote
from msrpa_ros.protocol.agent import Agent, Claim, Inbox, Name, Neighbourhood, Outcome
from msrpa_ros.protocol.values import Value, approach, as_value, floats, median


class Observation(NamedTuple):
    """What a follower knows when its rule is asked. It is not told who leads or who lies."""

    #: Its own name in the scenario.
    name: Name
    #: How many of its in-neighbours may lie.
    f: int
    period: int
    #: The step within the period, from 0. In `move` it is `eta`, since all steps are over.
    step: int
    #: What each in-neighbour sent in the step before, if that arrived. Empty in step 0.
    heard: Mapping[Name, Value]
    #: The last value that the rule returned; at first, the state.
    estimate: Value
    state: Value
    #: Seeded from the scenario and the agent. Draw from nothing else, and runs are repeatable.
    rng: random.Random


class Rule:
    """A way to follow the leaders. Each honest follower gets an instance of its own.

    The options that a scenario gives a rule are passed to its constructor.

    >>> class Highest(Rule):
    ...     def send(self, seen):
    ...         return max([seen.estimate, *seen.heard.values()])
    """

    def send(self, seen: Observation) -> Sequence[float] | None:
        """Return the value to send to all out-neighbours in this step, or None to send nothing."""
        raise NotImplementedError("define send(self, seen)")

    def move(self, seen: Observation) -> Sequence[float] | None:
        """Return where to go as the period ends, or None to stay. `input_bound` limits the move.

        By default it goes to the value that it would send next.
        """
        return self.send(seen)


class RuleFollower(Agent):
    """A follower whose messages and moves a rule decides."""

    listens = True

    def __init__(
        self, rule: Rule, seat: Neighbourhood, f: int, initial: Value, input_bound: float | None
    ) -> None:
        super().__init__(initial)
        self.estimate = initial
        self.inbox = Inbox(seat.senders, len(initial))
        self._rule, self._name, self._f, self._bound = rule, seat.name, f, input_bound
        self._enough = max(min(2 * f + 1, len(seat.senders)), 1)
        self._rng = random.Random(seat.seed)
        self._heard: dict[Name, Value] = {}
        self._step = 0

    @property
    def value(self) -> Value:
        return self.estimate

    def speak(self, step: int, listener: int = 0) -> Sequence[Claim]:
        self._step = step
        value = self._ask(self._rule.send, step)
        return () if value is None else (Claim(self.period, value),)

    def hear(self, source: Hashable, period: int, numbers: Sequence[float]) -> None:
        if period == self.period:
            self.inbox.put(source, numbers)

    def decide(self) -> bool:
        self._heard = self.inbox.take()
        # It starts again among its neighbours, once the liars cannot be most of those heard.
        if not self.placed and len(self._heard) >= self._enough:
            self.state = self.estimate = median(self._heard.values())
            self.placed = True
        return False

    def update(self) -> Outcome:
        self.decide()
        target = self._ask(self._rule.move, self._step + 1) or self.state
        self.state = approach(self.state, target, self._bound)
        self.period += 1
        return Outcome(self.state, target if self.placed else None)

    def skip_to(self, period: int) -> None:
        self.inbox.take()
        self.period, self._heard = period, {}

    def _ask(self, method: Callable[[Observation], Any], step: int) -> Value | None:
        if not self.placed:
            return None
        heard, self._heard = self._heard, {}
        seen = Observation(
            self._name, self._f, self.period, step, heard, self.estimate, self.state, self._rng
        )
        label = f"the rule {type(self._rule).__name__} (agent {self._name}, period {self.period})"
        with blame_user_code(label):
            answer = method(seen)
        if answer is None:
            return None
        if (value := _as_numbers(answer, len(self.state))) is None:
            raise RunError(
                f"{label} returned {quote(answer)}: "
                f"return {pluralize(len(self.state), 'finite number')}, as the state has, or None"
            )
        self.estimate = value
        return value


def _as_numbers(answer: Any, size: int) -> Value | None:
    if isinstance(answer, str | bytes | Mapping | Set):
        return None
    try:
        return as_value(floats(answer.tolist() if hasattr(answer, "tolist") else answer), size)
    except (TypeError, ValueError, OverflowError):
        return None
