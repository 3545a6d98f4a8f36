"""A rule of your own: msrpa compare paper_bounded --rule examples/midpoint.py:Midpoint"""

from msrpa_ros import Observation, Rule


class Midpoint(Rule):
    """Drops the f lowest and the f highest values, and heads for the middle of the range left."""

    def __init__(self, gain: float = 1.0) -> None:
        self.gain = gain

    def send(self, seen: Observation) -> list[float]:
        if len(seen.heard) <= 2 * seen.f:  # nothing would be left
            return list(seen.estimate)
        estimate = []
        for axis, own in enumerate(seen.estimate):
            values = sorted(value[axis] for value in seen.heard.values())
            middle = (values[seen.f] + values[-1 - seen.f]) / 2
            estimate.append(own + self.gain * (middle - own))
        return estimate
