"""The formation of `building`, sent from one random place on a map to another."""

import math
import random

import numpy as np
from scipy import ndimage

from msrpa_ros import load_scenario
from msrpa_ros.formats.maps import FREE
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.scoring.score import Scorer
from msrpa_ros.simulation.simulate import play
from support.maps import via

#: The centre's speed in metres a period, as in `building`.
_SPEED = 0.075
#: Metres round a start or a goal that are free, so that every robot's place can be had.
_CLEAR = 1.25
#: Seconds that the robots get to reach their places, after the centre has arrived.
GRACE = 60.0
#: Metres within which a robot is in its place.
THERE = 0.05


def journey(seed, **keys):
    """Return a scenario whose ends lie on the same stretch of free ground, 3 m or more apart."""
    grid, rng = load_scenario("building", route="straight", **keys).map, random.Random(seed)
    room = ndimage.distance_transform_edt(np.pad(grid.cells == FREE, 1))[1:-1, 1:-1]
    parts, _ = ndimage.label(room * grid.resolution > 0.35)
    spots = np.argwhere(room * grid.resolution > _CLEAR)
    while True:
        cells = [tuple(rng.choice(spots).tolist()) for _ in range(2)]
        if parts[cells[0]] == parts[cells[1]] and math.dist(*cells) * grid.resolution >= 3:
            break
    ends = [
        Pose(*grid.origin).compose(Pose(x * grid.resolution, y * grid.resolution, 0))[:2]
        for y, x in cells
    ]
    return through(*ends, **keys)


def through(*points, **keys):
    """Return `building` with waypoints for its goals, and time for the robots to arrive."""
    toured = load_scenario("building", reference=via(*points, speed=_SPEED), **keys)
    periods = sum(map(math.dist, toured.tour, toured.tour[1:])) / _SPEED
    return load_scenario(toured, periods=math.ceil(periods + GRACE / toured.period_length))


def outcome(scenario):
    """Simulate a journey. Return the contacts, and how long after the centre the robots arrived.

    That is in seconds, and inf if some honest robot never got to its place.
    """
    end, honest = scenario.tour[-1], set(scenario.agents) - set(scenario.adversaries)
    places = {agent: complex(*scenario.setpoint(agent, end)) for agent in honest}
    scorer = Scorer(scenario)
    for period, steps in play(scenario, scorer, "simulated"):
        _, poses, _ = steps[-1]
        if period.reference == end and all(abs(poses[a].point - places[a]) < THERE for a in honest):
            spare = (scenario.periods - period.number) * scenario.period_length
            return scorer.summary.contacts, GRACE - spare
    return scorer.summary.contacts, math.inf
