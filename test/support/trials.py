"""Robots in memory that are sent to goals, and what came of it. Benchmarks use these too."""

import cmath
import math
import random
from dataclasses import dataclass, field

import numpy as np

from msrpa_ros.analysis.places import place
from msrpa_ros.robots.controller import Setup
from msrpa_ros.robots.fleet import Fleet
from msrpa_ros.robots.geometry import RATE, Body, Disc, Pose
from msrpa_ros.robots.world import SCAN_RATE, World

#: Metres within which a robot is at its goal, and within which it has passed a setpoint.
THERE, PASSED = 0.05, 0.03
#: Seconds in which all must arrive, and for which a jumble is played.
IN_TIME, JUMBLED = 60.0, 10.0


@dataclass
class Trial:
    starts: list
    goals: list
    obstacles: list = field(default_factory=list)
    reckless: tuple = ()
    avoid: str = "scan"
    body: Body = Body()
    scan_rate: float = SCAN_RATE
    delay: float = 0.0

    def world(self):
        world = World(self.body, self.obstacles)
        for start in self.starts:
            world.add(start)
        return world

    def fleet(self, world=None):
        """Return our controllers on the trial's robots, each told its goal."""
        names, setups = list(map(str, range(len(self.starts)))), {}
        for robot, name in enumerate(names):
            avoid = "none" if robot in self.reckless else self.avoid
            others = [other for other in names if other != name and avoid == "poses"]
            setups[name] = Setup(
                setpoint_timeout=math.inf, avoid=avoid, neighbours=others, obstacles=self.obstacles
            )
        fleet = Fleet(world or self.world(), self.body, setups, self.scan_rate, self.delay)
        for controller, goal in zip(fleet.controllers, self.goals, strict=True):
            controller.on_setpoint(0.0, goal.real, goal.imag)
        return fleet


@dataclass
class Result:
    #: When all were at their goals, or inf.
    arrival: float = math.inf
    steps: int = 0
    #: Pairs that touched. Obstacles are numbered after the robots.
    contacts: set = field(default_factory=set)
    #: Those of them whose first is not reckless, and was moving toward the second as they met.
    driven_into: set = field(default_factory=set)


def play(trial, seconds=IN_TIME, fleet=None):
    """Step a fleet until all have arrived. Contacts are judged here, not by the product."""
    fleet, result = fleet or trial.fleet(), Result()
    world, count = fleet.world, len(trial.starts)
    fixed = [complex(x, y) for x, y, _ in trial.obstacles]
    radii = np.array([trial.body.radius] * count + [disc.radius for disc in trial.obstacles])
    touching = np.eye(count, len(radii), dtype=bool)
    while result.steps < seconds * RATE:
        fleet.step()
        result.steps += 1
        centres = np.array([pose.point for pose in world.poses] + fixed)
        to = centres - centres[:count, None]
        before, touching = touching, np.abs(to) < trial.body.radius + radii
        for robot, other in np.argwhere(touching & ~before).tolist():
            result.contacts.add((min(robot, other), max(robot, other)))
            velocity = world.twists[robot][0] * world.poses[robot].heading
            if robot not in trial.reckless and (velocity / to[robot, other]).real > 1e-9:
                result.driven_into.add((robot, other))
        if np.abs(centres[:count] - trial.goals).max() < THERE:
            result.arrival = result.steps / RATE
            break
    return result


def ring_swap(seed, count=14, **keys):
    """Each crosses a ring as dense as that of `formation`, from a random heading."""
    places = _ring(count)
    return Trial(_facing_anywhere(random.Random(seed), places), [-p for p in places], **keys)


def permutation(seed, count=14, **keys):
    """They trade places at random: on that ring for even seeds, and scattered for odd ones."""
    rng = random.Random(seed)
    places = _scatter(rng, count, 0.55 * math.sqrt(count), 0.7) if seed % 2 else _ring(count)
    return Trial(_facing_anywhere(rng, places), rng.sample(places, count), **keys)


def jumble(seed, reckless=0):
    """Anything goes: robots of any build and sensor, obstacles, and goals that may be taken."""
    rng = random.Random(seed)
    delay = rng.choice([0.0, 0.05, 0.1, 0.2, 0.3])
    body = Body(
        radius=rng.uniform(0.08, 0.25),
        max_speed=rng.uniform(0.2, 1.5),
        max_turn_rate=rng.uniform(1.0, 6.0),
        max_acceleration=rng.uniform(0.5, 5.0),
        latency=delay,  # no more than the truth
    )
    count, size = rng.randint(3, 8) + reckless, 12 * body.radius
    spots = _scatter(rng, rng.randint(0, 4), size, 0.0)
    obstacles = [Disc(at.real, at.imag, rng.uniform(0.3, 3.0) * body.radius) for at in spots]
    starts = _scatter(rng, count, 1.3 * size, 2.05 * body.radius, obstacles)
    goals = [-start + complex(rng.gauss(0, 0.3), rng.gauss(0, 0.3)) for start in starts]
    sensor = rng.choice(["scan", "scan", "poses"]), body, rng.choice([5.0, 10.0, 20.0]), delay
    return Trial(_facing_anywhere(rng, starts), goals, obstacles, tuple(range(reckless)), *sensor)


def _ring(count):
    return [cmath.rect(1.5 * count / 14, math.tau * n / count) for n in range(count)]


def _scatter(rng, count, size, apart, obstacles=()):
    spots = []
    while len(spots) < count:
        spot = complex(rng.uniform(-size, size), rng.uniform(-size, size))
        clear = all(abs(spot - complex(x, y)) > radius + apart / 2 for x, y, radius in obstacles)
        if clear and all(abs(spot - other) >= apart for other in spots):
            spots.append(spot)
    return spots


def _facing_anywhere(rng, places):
    return [Pose(at.real, at.imag, rng.uniform(-math.pi, math.pi)) for at in places]


def settled_errors(run):
    """Return how far robots were from their setpoints a period later, when nothing disturbed them.

    That is after the first 10 s, and when no adversary's robot has been within 1 m for 3 s.
    """
    scenario = run.scenario
    steps = round(RATE * scenario.eta / scenario.rate)
    tracks = np.array([[pose.point for pose in poses.values()] for _, poses in run.poses])
    liars = [scenario.graph.index[agent] for agent in scenario.adversaries]
    disturbed = (np.abs(tracks[:, :, None] - tracks[:, None, liars]) < 1.0).any(axis=2)
    errors = []
    for period, states in enumerate(run.states[:-1]):
        due = (period + 1) * steps
        if due > 10 * RATE:
            places = [place(scenario, agent, states[agent]) for agent in scenario.agents]
            calm = ~disturbed[due - round(3 * RATE) : due + 1].any(axis=0)
            errors += np.abs(tracks[due] - places)[calm].tolist()
    return np.array(errors)
