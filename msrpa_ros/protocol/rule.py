"""Rules other than MS-RPA: the `Rule` that users extend, and the follower that obeys one.

Leaders are the same under every rule: they send the period's reference in each of its steps.
"""

import random
from collections.abc import Callable, Hashable, Mapping, Sequence, Set
from typing import Any, NamedTuple

from msrpa_ros.errors import RunError, blame_user_code, pluralize, quote
from msrpa_ros.protocol.agent import Agent, Claim, Inbox, Name, Neighbourhood, Outcome
from msrpa_ros.protocol.values import Value, approach, as_value, find_median, to_floats


class Observation(NamedTuple):
    """What a follower knows when its rule is asked for a message or for a move.

    The follower is not told who leads or who lies.

    Attributes:
        name: The follower's name in the scenario.
        f: How many of its in-neighbours may lie.
        period: The number of the period, from 1.
        step: The step within the period, from 0. In `move` it is `eta`, since all steps are over.
        heard: The value that arrived from each in-neighbour in the step before, by name. It is
            empty in step 0.
        estimate: The last value that the rule returned, or at first the state.
        state: Where the follower is.
        rng: A random generator that is seeded from the scenario and the agent. Runs are
            repeatable if the rule draws from no other.

    >>> heard, here = {1: (5.0,), 2: (9.0,)}, (0.0,)
    >>> seen = Observation("rover", 1, 3, 1, heard, estimate=here, state=here, rng=random.Random(0))
    >>> min(seen.heard.values())
    (5.0,)
    """

    name: Name
    f: int
    period: int
    step: int
    heard: Mapping[Name, Value]
    estimate: Value
    state: Value
    rng: random.Random


class Rule:
    """The base class for a way to follow the leaders, in place of MS-RPA.

    Override `send`, and `move` if need be. Each honest follower gets an instance of its own. The
    options that a scenario gives a rule are passed to its constructor.

    >>> from msrpa_ros import make_scenario, simulate
    >>> class Highest(Rule):
    ...     def send(self, seen):
    ...         return max([seen.estimate, *seen.heard.values()])
    >>> keys = {"graph": {"kind": "complete", "n": 2}, "leaders": [1], "f": 0, "periods": 3}
    >>> simulate(make_scenario(**keys, reference=lambda period: period, rule=Highest)).states[-1]
    {1: (3.0,), 2: (3.0,)}
    """

    def send(self, seen: Observation) -> Sequence[float] | None:
        """Return the value to send to all out-neighbours in this step, or None to send nothing.

        A value must have as many finite numbers as `seen.state`, or the run ends with a RunError.

        Args:
            seen: What the follower knows in this step.
        """
        raise NotImplementedError("define send(self, seen)")

    def move(self, seen: Observation) -> Sequence[float] | None:
        """Return the value to move toward as the period ends, or None to stay.

        By default that is the value that `send` would send next. `input_bound` limits the move.

        Args:
            seen: What the follower knows after the period's last step.
        """
        return self.send(seen)


class RuleFollower(Agent):
    """A follower whose messages and moves a `Rule` decides. `bound` limits a period's move."""

    listens = True

    def __init__(
        self, rule: Rule, neighbours: Neighbourhood, f: int, initial: Value, bound: float | None
    ) -> None:
        super().__init__(initial)
        self.estimate = initial
        self.inbox = Inbox(neighbours.senders, len(initial))
        self._rule, self._name, self._f, self._bound = rule, neighbours.name, f, bound
        #: How many in-neighbours a restarted follower must hear in one step to take their median.
        self._enough = max(min(2 * f + 1, len(neighbours.senders)), 1)
        self._rng = random.Random(neighbours.seed)
        self._heard: dict[Name, Value] = {}
        self._step = 0

    @property
    def value(self) -> Value:
        """The follower's present estimate of the reference."""
        return self.estimate

    def speak(self, step: int, listener: int = 0) -> Sequence[Claim]:
        """Ask the rule what to send in `step`, and return that as one claim, or none."""
        self._step = step
        value = self._ask(self._rule.send, step)
        return () if value is None else (Claim(self.period, value),)

    def hear(self, source: Hashable, period: int, numbers: Sequence[float]) -> None:
        """Keep a claim for the rule to see in the next step, unless it is for another period."""
        if period == self.period:
            self.inbox.put(source, numbers)

    def decide(self) -> bool:
        """End a step by collecting its messages, which the rule sees when it is next asked.

        Always return False, since a rule accepts no value by votes. A restarted follower takes the
        median of these messages as its state, once it hears enough in-neighbours.
        """
        self._heard = self.inbox.take()
        # After a restart, take the neighbours' median once liars cannot be most of those heard.
        if not self.placed and len(self._heard) >= self._enough:
            self.state = self.estimate = find_median(self._heard.values())
            self.placed = True
        return False

    def update(self) -> Outcome:
        """End the period by moving toward the value that the rule chooses; return the outcome."""
        self.decide()
        target = self._ask(self._rule.move, self._step + 1) or self.state
        self.state = approach(self.state, target, self._bound)
        self.period += 1
        return Outcome(self.state, target if self.placed else None)

    def skip_to(self, period: int) -> None:
        """Jump to `period` without moving, and forget the messages heard so far."""
        self.inbox.take()
        self.period, self._heard = period, {}

    def _ask(self, method: Callable[[Observation], Any], step: int) -> Value | None:
        """Call the rule's `send` or `move`, and return its answer, which becomes the estimate.

        Return None if the rule does, or if a restarted follower has no state yet. Raise RunError if
        the rule fails, or gives an invalid answer.
        """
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
        if (value := _parse_answer(answer, len(self.state))) is None:
            raise RunError(
                f"{label} returned {quote(answer)}: "
                f"return {pluralize(len(self.state), 'finite number')}, as the state has, or None"
            )
        self.estimate = value
        return value


def _parse_answer(answer: Any, size: int) -> Value | None:
    """Return a rule's answer as a value of `size` finite numbers, or None if it is not one."""
    if isinstance(answer, str | bytes | Mapping | Set):
        return None
    try:
        return as_value(to_floats(answer.tolist() if hasattr(answer, "tolist") else answer), size)
    except (TypeError, ValueError, OverflowError):
        return None
