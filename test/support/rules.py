"""Rules and adversaries as users would write them. Nodes can import them from here."""

from collections import Counter
from pathlib import Path

from msrpa_ros import Adversary, Claim, Rule

ROOT = Path(__file__).parents[2]
MIDPOINT = f"{ROOT}/examples/midpoint.py:Midpoint"
HOLD_BACK = f"{ROOT}/examples/hold_back.py:HoldBack"


class Quorum(Rule):
    """MS-RPA, written with the public interface alone."""

    def send(self, seen):
        if seen.step == 0:
            self.votes, self.accepted = {}, None
        self.votes = dict(seen.heard) | self.votes
        winners = [value for value, count in Counter(self.votes.values()).items() if count > seen.f]
        if self.accepted is None and len(winners) == 1:
            self.accepted = winners[0]
        return self.accepted

    def move(self, seen):
        return self.accepted


class Fussy(Rule):
    """A rule whose answer depends on all that it is shown, the order of the messages included."""

    def send(self, seen):
        total = seen.estimate[0] + seen.state[0] + seen.name + seen.period + seen.step
        for sender, value in seen.heard.items():
            total = total / 3 + value[0] / sender
        return None if seen.rng.random() < 0.2 else total / 9


class Echo(Adversary):
    """An adversary whose lies depend on all that it is shown, even the messages' order."""

    two_faced = True

    def claims(self, turn):
        yield Claim(turn.period, [self.move(turn) + turn.listener_name])

    def move(self, turn):
        total = turn.name
        for sender, value in turn.heard.items():
            total = total / 3 + value[0] / sender
        return total


class Stumbles(Rule):
    """A rule that raises ZeroDivisionError in period 3."""

    def send(self, seen):
        return 1 / (seen.period - 3)
