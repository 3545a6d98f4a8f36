"""Helpers for tests of formations: a small swarm, places worked out afresh, and liars."""

import cmath
import math
from itertools import pairwise

from msrpa_ros import Adversary, Claim, make_scenario, simulate

#: Keys with which any swarm turns, and changes shape twice, within ten periods.
TURNING = {
    "reference": {"kind": "circle", "radius": 1, "omega": 0.4},
    "heading": "travel",
    "offsets": "ring",
    "shapes": {"file": "line"},
    "shape_changes": {2: "file", 5: "default"},
}
#: The offsets and the reference of `four`, and a further shape for it.
ABREAST = {1: [0, -1.5], 2: [0, -0.5], 3: [0, 0.5], 4: [0, 1.5]}
FILE = {"file": {"kind": "line", "spacing": 1}}
CORNER = {"kind": "waypoints", "points": [[0, 0], [1, 0], [1, 9]], "speed": 0.125}


class Twister(Adversary):
    """An adversary that changes one number of the truth, or reverses the heading.

    All such liars do so alike, and so collude.
    """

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
    """Return the settings of a randomly chosen adversary."""
    nudge = {"kind": "python", "class": Twister, "by": rng.choice([1e-9, -0.02, 0.02, 50])}
    return rng.choice([nudge, nudge, "random", "equivocate", "constant", "replay", "silent"])


def random_shape(rng, agents, size=2):
    """Return a random offset for each agent, within `size` metres along each axis."""
    return {agent: [rng.uniform(-size, size), rng.uniform(-size, size)] for agent in agents}


def expected_place(centre, heading, blend):
    """Return an agent's place as x + iy. `blend` has a (share, offset) for each shape."""
    offset = sum(share * complex(*offset) for share, offset in blend)
    return complex(*centre) + cmath.rect(1, heading) * offset


def yaw_of(point):
    """Return the yaw of a level StampedPose, in radians."""
    return 2 * math.atan2(*point.orientation[2:])


def turn_between(a, b):
    """Return the shortest turn from the angle `a` to the angle `b`, in radians."""
    return cmath.phase(cmath.rect(1, b - a))


def four(**keys):
    """Return a scenario in which four agents, three of them leaders, go abreast round a corner."""
    usual = {"graph": {"kind": "complete", "n": 4}, "leaders": [1, 2, 3], "f": 1}
    return make_scenario(**usual | {"reference": CORNER, "offsets": ABREAST} | keys)


def setpoints(scenario, states):
    """Return each agent's setpoint for its state, as x + iy."""
    return {agent: complex(*scenario.setpoint(agent, state)) for agent, state in states.items()}


def fastest_move(scenario):
    """Return the longest move that any setpoint makes in one period of a simulated run."""
    places = [setpoints(scenario, states) for states in simulate(scenario).states]
    return max(abs(b[agent] - a[agent]) for a, b in pairwise(places) for agent in a)


def headings(scenario):
    """Return the reference's heading in each period, from period 0."""
    postures = map(
        scenario.formation.to_posture, map(scenario.reference, range(scenario.periods + 1))
    )
    return [posture.heading for posture in postures]
