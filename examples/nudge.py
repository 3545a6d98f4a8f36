"""An adversary as a Python class: msrpa run ... --adversaries 4:examples/nudge.py:Nudge"""

from collections.abc import Iterator

from msrpa_ros import Adversary, Claim, Turn


class Nudge(Adversary):
    """Relays the truth, a little off: too little for a filter on outliers to notice."""

    def __init__(self, by: float = 0.01) -> None:
        self.by = by

    def claims(self, turn: Turn) -> Iterator[Claim]:
        if turn.truth is not None:
            yield Claim(turn.period, [x + self.by for x in turn.truth])
