"""An adversary that uses what it hears, to attack W-MSR:

msrpa compare paper_bounded --adversaries 4:examples/hold_back.py:HoldBack
"""

from collections.abc import Iterator

from msrpa_ros import Adversary, Claim, Turn


class HoldBack(Adversary):
    """Tells each listener its own estimate, shifted a little away from the reference.

    W-MSR drops the values that lie farthest out. This one is so near that it is kept as long as f
    other neighbours lag more, and then it pulls the wrong way.
    """

    two_faced = True

    def __init__(self, by: float = 0.1) -> None:
        self.by = by

    def claims(self, turn: Turn) -> Iterator[Claim]:
        if turn.truth is None or turn.listener_name is None:
            return
        if theirs := turn.heard.get(turn.listener_name):
            pairs = zip(theirs, turn.truth, strict=True)
            yield Claim(turn.period, [x + self.by * (x - truth) for x, truth in pairs])
