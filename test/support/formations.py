"""Turned and blended shapes worked out afresh, and liars that lie about any part of a value."""

import cmath
import math

from msrpa_ros import Adversary, Claim

#: Keys with which any swarm turns, and changes shape twice, within ten periods.
TURNING = {
    "reference": {"kind": "circle", "radius": 1, "omega": 0.4},
    "heading": "travel",
    "offsets": "ring",
    "shapes": {"file": "line"},
    "shape_changes": {2: "file", 5: "default"},
}


class Twister(Adversary):
    """Changes one number of the truth, or turns the heading round; all such liars alike."""

    def __init__(self, by=0.05):
        self.by = by

    def claims(self, turn):
        value = list(turn.truth or turn.honest_state)
        if (index := turn.period % (len(value) + 1)) < len(value):
            value[index] += self.by
        else:
            value[2:4] = [-part for part in value[2:4]]
        yield Claim(turn.period, value)


def any_liar(rng):
    nudge = {"kind": "python", "class": Twister, "by": rng.choice([1e-9, -0.02, 0.02, 50])}
    return rng.choice([nudge, nudge, "random", "equivocate", "constant", "replay", "silent"])


def random_shape(rng, agents, size=2):
    return {agent: [rng.uniform(-size, size), rng.uniform(-size, size)] for agent in agents}


def expected_place(centre, heading, blend):
    """Return x + iy. `blend` has a (share, offset) for each shape."""
    offset = sum(share * complex(*offset) for share, offset in blend)
    return complex(*centre) + cmath.rect(1, heading) * offset


def yaw_of(point):
    return 2 * math.atan2(*point.orientation[2:])


def turn_between(a, b):
    return cmath.phase(cmath.rect(1, b - a))
