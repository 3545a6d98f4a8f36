"""How a member's clock compares with its in-neighbours', by the steps that their messages name.

A message can be late or replayed, but never early. So only a neighbour's highest step counts.
"""

import math

from msrpa_ros.members.ports import BEAT


class NeighbourClocks:
    """Of them, `f` may lie. Times are on the steady clock, and a reading lasts `memory` seconds."""

    def __init__(self, rate: float, period: float, f: int, memory: float) -> None:
        self._rate, self._quorum, self._memory = rate, f + 1, memory
        #: How far a neighbour may seem ahead; and behind, since its messages take time as well.
        self.skew, self._lag = period / 2, period
        self._readings: dict[str, tuple[int, float]] = {}

    def wants(self, sender: str, step: int, now: float) -> bool:
        """Tell whether this step is news. A few a second will do, which spares signature checks."""
        last, when = self._readings.get(sender, (0, -math.inf))
        return step > 0 and (step >= last + BEAT * self._rate or now - when > self._memory)

    def note(self, sender: str, step: int, now: float) -> None:
        if self.wants(sender, step, now):
            self._readings[sender] = step, now

    def error(self, zero: float, now: float) -> float | None:
        """Return how far ahead a member is whose first step began at `zero`.

        That is 0 if an honest neighbour agrees with it, and None if they do not tell.
        """
        leads = sorted(
            (step - 1) / self._rate - (when - zero)
            for step, when in self._readings.values()
            if now - when <= self._memory
        )
        if sum(-self._lag <= lead <= self.skew for lead in leads) >= self._quorum:
            return 0.0
        if len(leads) < self._quorum:
            return None
        behind, ahead = leads[self._quorum - 1], leads[-self._quorum]
        return -behind if behind < -self._lag else -ahead if ahead > self.skew else None
