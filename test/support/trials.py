"""Trials in which simulated robots are sent to goals, without agents. Benchmarks use these too."""

import cmath
import math
import random
import re
import textwrap
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import yaml

from msrpa_ros import make_scenario
from msrpa_ros.checks.places import locate_place
from msrpa_ros.robots.controller import Command, Controller
from msrpa_ros.robots.geometry import ORIGIN, RATE, Disc, Pose
from msrpa_ros.robots.settings import Body, ControllerSettings
from msrpa_ros.robots.walls import Walls
from msrpa_ros.robots.world import World
from support.isolation import ROOT

#: Metres within which a robot is at its goal. This must exceed twice `arrival`, since a robot that
#: has run past its goal may park that far from it.
THERE = 0.05
#: Metres within which a robot has passed a setpoint.
PASSED = 0.03
#: Seconds in which all robots must arrive: on open ground, and through a door.
IN_TIME = 60.0
AT_THE_DOOR = 150.0
#: Seconds for which a `jumble` is played.
JUMBLED = 10.0
#: Seconds between the setpoints of a trial that has a path.
PERIOD = 0.25
#: The text of the manual's fleet.yaml.
FLEET_FILE = textwrap.dedent(
    re.search(r"( *# fleet.yaml\n.*?) *```", (ROOT / "docs/robots.md").read_text(), re.S)[1]
)
#: The folder with the map that fleet.yaml names.
AMCL_EXAMPLE = ROOT / "examples" / "amcl"


def documented_fleet(**robots):
    """Return the manual's fleet, with some of its `robots` settings replaced."""
    keys = yaml.safe_load(FLEET_FILE)
    changed = {"map": AMCL_EXAMPLE / keys["map"], "robots": keys["robots"] | robots}
    return make_scenario(**keys | changed)


#: A TurtleBot3 Burger, as the manual gives it.
BURGER = Body(**documented_fleet().robots.body_settings)
#: Where a Burger's lidar sits, by its driver's TF.
BURGER_LIDAR = Pose(-0.032, 0.0, 0.0)


@dataclass
class Trial:
    """Some robots with their starts, goals and sensors. Those that are `reckless` avoid nothing."""

    starts: list
    goals: list
    obstacles: list = field(default_factory=list)
    reckless: tuple = ()
    avoid: str = "scan"
    body: Body = Body()
    #: Scans a second; 0 leaves that to the simulated lidar.
    scan_rate: float = 0.0
    #: The part of the body's latency that is the sensor's. The rest is the wheels'.
    delay: float = 0.0
    odometry_rate: float = RATE
    scan_origin: Pose = ORIGIN
    walls: Walls | None = None
    #: From the time to the setpoints, which end at the goals. Without it, they are the goals.
    path: Callable | None = None
    seed: int = 0

    def world(self):
        """Return a new world with the trial's robots at their starts."""
        body = replace(self.body, latency=self.body.latency - self.delay)
        world = World(body, self.obstacles, self.scan_origin, self.walls, self.seed)
        for start in self.starts:
            world.add(start)
        return world

    def fleet(self, world=None):
        """Return our controllers on the trial's robots, each told its goal."""
        names, controllers = list(map(str, range(len(self.starts)))), []
        for robot, name in enumerate(names):
            avoid = "none" if robot in self.reckless else self.avoid
            others = [other for other in names if other != name and avoid == "poses"]
            settings = ControllerSettings(
                **self.body.body_settings,
                period=PERIOD if self.path else 0.0,
                setpoint_timeout=math.inf,
                avoid=avoid,
                scan_origin=self.scan_origin,
                neighbours=others,
                obstacles=[number for disc in self.obstacles for number in disc],
            )
            controllers.append(Controller(settings))
        fleet = Fleet(self, world or self.world(), controllers)
        if not self.path:
            aim(fleet, self.goals)
        return fleet

    def step(self, fleet):
        """Send the setpoints of the trial's path if they are due, and step the fleet once."""
        if self.path and not round(fleet.time * RATE) % round(PERIOD * RATE):
            aim(fleet, self.path(fleet.time))
        fleet.step()


class Fleet:
    """A controller for each robot of a world, fed by sensors as slow and late as a trial says.

    Scans, and the poses of other robots, come `trial.delay` seconds late and do not say so.
    """

    def __init__(self, trial, world, controllers):
        self.world, self.controllers = world, controllers
        #: What each controller said last.
        self.commands = [Command()] * len(controllers)
        #: Every scan goes through this function on its way to a controller.
        self.alter_scan = lambda scan: scan
        self._steps, self._odometry_every = 0, round(RATE / trial.odometry_rate)
        self._scan_every = round(RATE / trial.scan_rate) if trial.scan_rate else world.scan_every
        self._scanning = trial.avoid == "scan"
        self._delayed = deque([((), ())] * round(trial.delay * RATE))

    @property
    def time(self):
        """The seconds since the start."""
        return self._steps / RATE

    def step(self):
        """Let each controller sense and command once, and the world move on by 1 / `RATE`."""
        world, now = self.world, self.time
        measured = [world.measure(robot) for robot in range(len(self.controllers))]
        scans = world.scan() if self._scanning and self._steps % self._scan_every == 0 else ()
        self._delayed.append((measured, list(map(self.alter_scan, scans))))
        poses, scans = self._delayed.popleft()
        for robot, controller in enumerate(self.controllers):
            if self._steps % self._odometry_every == 0:
                controller.on_odometry(now, measured[robot])
            if scans and controller.settings.avoid == "scan":
                controller.on_scan(now, scans[robot])
            for name in controller.settings.neighbours if poses else ():
                controller.on_neighbour(now, name, *poses[int(name)][:2])
            self.commands[robot] = command = controller.command(now)
            world.command(robot, command.speed, command.turn_rate)
        world.advance(1 / RATE)
        self._steps += 1


def aim(fleet, goals):
    """Give each of a fleet's controllers its goal, x + iy, as a setpoint."""
    for controller, goal in zip(fleet.controllers, goals, strict=True):
        controller.on_setpoint(fleet.time, goal.real, goal.imag)


@dataclass
class Result:
    """How a trial ended: when the robots arrived, and which of them touched."""

    #: When all were at their goals, or inf.
    arrival: float = math.inf
    steps: int = 0
    #: Pairs that touched. Obstacles are numbered after the robots, and a wall is -1.
    contacts: set = field(default_factory=set)
    #: Those of them whose first is not reckless, and was moving toward the second as they met.
    driven_into: set = field(default_factory=set)


def play(trial, seconds=IN_TIME, fleet=None):
    """Step a trial's fleet until all robots arrive, or for `seconds`, and return the `Result`.

    Contacts are judged here, not by the package.
    """
    fleet, result = fleet or trial.fleet(), Result()
    world, count = fleet.world, len(trial.starts)
    fixed = [complex(x, y) for x, y, _ in trial.obstacles]
    radii = np.array([trial.body.radius] * count + [disc.radius for disc in trial.obstacles])
    touching = np.eye(count, len(radii), dtype=bool)
    while result.steps < seconds * RATE:
        trial.step(fleet)
        result.steps += 1
        centres = np.array([pose.point for pose in world.poses] + fixed)
        to = centres - centres[:count, None]
        before, touching = touching, np.abs(to) < trial.body.radius + radii
        for robot, other in np.argwhere(touching & ~before).tolist():
            result.contacts.add((min(robot, other), max(robot, other)))
            velocity = world.twists[robot][0] * world.poses[robot].heading
            if robot not in trial.reckless and (velocity / to[robot, other]).real > 1e-9:
                result.driven_into.add((robot, other))
        if trial.walls:
            hit = trial.walls.measure_gaps(centres[:count], trial.body.radius) < trial.body.radius
            result.contacts |= {(robot, -1) for robot in np.flatnonzero(hit).tolist()}
        if np.abs(centres[:count] - trial.goals).max() < max(THERE, 2 * trial.body.arrival):
            result.arrival = result.steps / RATE
            break
    return result


@dataclass
class Watched:
    """The position, yaw and command of a trial's first robot, in each step."""

    places: np.ndarray
    yaws: np.ndarray
    commands: list

    def degrees(self, since=0.0):
        """Return how far the robot has turned in all, from the time `since` on."""
        return math.degrees(np.abs(np.diff(self.yaws[round(since * RATE) :])).sum())

    def metres(self, since=0.0):
        """Return how far the robot has driven in all, from the time `since` on."""
        return np.abs(np.diff(self.places[round(since * RATE) :])).sum()

    def gap(self, disc, body):
        """Return the least room that there ever was between a disc and the robot."""
        return np.abs(self.places - complex(disc.x, disc.y)).min() - disc.radius - body.radius


def watch(trial, seconds, fleet=None):
    """Step a trial's fleet for all of `seconds`, and return what its first robot did."""
    fleet, poses, commands = fleet or trial.fleet(), [], []
    for _ in range(round(seconds * RATE)):
        trial.step(fleet)
        poses.append(fleet.world.poses[0])
        commands.append(fleet.commands[0])
    x, y, yaws = np.array(poses).T
    return Watched(x + 1j * y, yaws, commands)


def with_scans(trial, alter):
    """Return the trial's fleet, whose scans all go through `alter`."""
    fleet = trial.fleet()
    fleet.alter_scan = alter
    return fleet


def burger(goal, obstacles=(), **changes):
    """Return a trial of one Burger, from the origin to `goal`, which may be a function of time."""
    path = (lambda time: [goal(time)]) if callable(goal) else None
    goals, body = [goal(1e9) if path else goal], replace(BURGER, **changes)
    return Trial([ORIGIN], goals, list(obstacles), body=body, scan_origin=BURGER_LIDAR, path=path)


def corner(time):
    """Return the setpoint of a path that goes 2 m ahead and 1.5 m left at 0.15 m/s, and stops."""
    return complex(min(0.15 * time, 2), min(max(0.15 * time - 2, 0), 1.5))


def wall(length, thickness):
    """Return a wall across the way, 1.5 m ahead."""
    cells = np.ones((round(length / 0.05), round(thickness / 0.05)), bool)
    return Walls(cells, 0.05, Pose(1.5, -length / 2, 0.0))


def from_wall_face(place, thickness):
    """Return how far a Burger is from the nearest free spot to a goal in the middle of `wall`."""
    return min(abs(place - x) for x in (1.5 - BURGER.radius, 1.5 + thickness + BURGER.radius))


def ring_swap(seed, count=14, **keys):
    """Return a trial in which each robot crosses a ring as dense as that of `formation`."""
    places = _ring(count)
    return Trial(_facing_anywhere(random.Random(seed), places), [-p for p in places], **keys)


def permutation(seed, count=14, **keys):
    """Return a trial in which robots trade places: on a ring for even seeds, else scattered."""
    rng = random.Random(seed)
    places = _scatter(rng, count, 0.55 * math.sqrt(count), 0.7) if seed % 2 else _ring(count)
    return Trial(_facing_anywhere(rng, places), rng.sample(places, count), **keys)


def jumble(seed, reckless=0):
    """Return a trial with a random body, sensor and obstacles, and goals that may be taken."""
    rng = random.Random(seed)

    def maybe(low, high):
        return rng.choice([0.0, rng.uniform(low, high)])

    radius, latency = rng.uniform(0.08, 0.25), rng.choice([0.0, 0.05, 0.1, 0.2, 0.3])
    body = Body(
        radius=radius,
        max_speed=rng.uniform(0.2, 1.5),
        max_turn_rate=rng.uniform(1.0, 8.0),
        max_acceleration=rng.uniform(0.5, 5.0),
        latency=latency,  # no more than the truth
        wheel_separation=maybe(radius, 2 * radius),
        max_turn_acceleration=maybe(1.0, 10.0),
        pose_noise=maybe(0.0, 0.02),
        range_min=maybe(0.0, 2 * radius),
        scan_time=rng.choice([0.0, 0.1, 0.2]),
        scan_upside_down=rng.random() < 0.5,
    )
    mount = cmath.rect(maybe(0.0, 0.5 * radius), rng.uniform(0, math.tau))
    # Nothing starts in a blind zone, where it could never have been seen.
    guard = max(radius, body.range_min + abs(mount))
    count, size = rng.randint(3, 8) + reckless, 12 * radius
    spots = _scatter(rng, rng.randint(0, 4), size, 0.0)
    obstacles = [Disc(at.real, at.imag, rng.uniform(0.3, 3.0) * radius) for at in spots]
    starts = _scatter(rng, count, 1.3 * size, 2.05 * guard, obstacles)
    return Trial(
        _facing_anywhere(rng, starts),
        [-start + complex(rng.gauss(0, 0.3), rng.gauss(0, 0.3)) for start in starts],
        obstacles,
        reckless=tuple(range(reckless)),
        avoid=rng.choice(["scan", "scan", "poses"]),
        body=body,
        scan_rate=rng.choice([5.0, 10.0, 20.0]),
        delay=rng.choice([0.0, latency]),
        odometry_rate=rng.choice([RATE, RATE, 10.0, RATE / 6]),
        scan_origin=Pose(mount.real, mount.imag, rng.uniform(-math.pi, math.pi)),
        seed=seed,
    )


def burger_door(seed):
    """Return a trial in which four Burgers, in a line abreast, come to a door of 0.9 m."""
    rng = random.Random(seed)
    body = replace(BURGER, latency=rng.choice([0.1, 0.2, 0.3]), pose_noise=rng.choice([0, 0.015]))
    line = [complex(0, y) for y in (-1.5, -0.5, 0.5, 1.5)]
    return _door(
        rng, line, 0.9, rng.uniform(0.1, 0.18), body=body, scan_origin=BURGER_LIDAR, seed=seed
    )


def ring_door(seed):
    """Return a trial in which the ring of 14 robots of `formation` comes to a door of 1.2 m."""
    rng = random.Random(seed)
    turn = cmath.rect(1, rng.uniform(0, math.tau))
    return _door(rng, [place * turn for place in _ring(14)], 1.2, rng.uniform(0.15, 0.5))


def shut_out(seed):
    """Return a trial in which a ring of three to seven robots is sent through a wall."""
    rng = random.Random(seed)
    count, turn = rng.randint(3, 7), cmath.rect(0.9, rng.uniform(0, math.tau))
    ring = [turn * cmath.rect(1, math.tau * n / count) for n in range(count)]
    return _door(rng, ring, 0.0, rng.uniform(0.2, 0.5))


def unrest(trial):
    """Return the most metres that any robot drives in the last 30 s of two minutes."""
    fleet, places = trial.fleet(), []
    while fleet.time < 120:
        trial.step(fleet)
        places.append([pose.point for pose in fleet.world.poses])
    return np.abs(np.diff(places[-round(30 * RATE) :], axis=0)).sum(axis=0).max()


def _door(rng, places, width, speed, **keys):
    """Return a trial that moves `places` to the next room, up to 0.4 m off the door's middle."""
    cell, rows, thickness = 0.05, round(width / 0.05), rng.randint(2, 6)
    occupied = np.ones((140, 240), bool)
    occupied[2:-2, 2:120] = occupied[2:-2, 120 + thickness : -2] = False
    occupied[70 - rows // 2 : 70 + rows // 2, 2:-2] = False
    half = max(place.real for place in places) + 1.25
    starts = np.array(places) + complex(-half, rng.uniform(-0.4, 0.4))
    return Trial(
        _facing_anywhere(rng, starts.tolist()),
        starts + 2 * half,
        walls=Walls(occupied, cell, Pose(-6.0, -3.5, 0.0)),
        path=lambda time: (starts + min(speed * time, 2 * half)).tolist(),
        **keys,
    )


def _ring(count):
    """Return `count` points on a ring that is as dense as that of `formation`."""
    return [cmath.rect(1.5 * count / 14, math.tau * n / count) for n in range(count)]


def _scatter(rng, count, size, apart, obstacles=()):
    """Return random points up to `size` from the axes, `apart` or more, and outside obstacles."""
    spots = []
    while len(spots) < count:
        spot = complex(rng.uniform(-size, size), rng.uniform(-size, size))
        clear = all(abs(spot - complex(x, y)) > radius + apart / 2 for x, y, radius in obstacles)
        if clear and all(abs(spot - other) >= apart for other in spots):
            spots.append(spot)
    return spots


def _facing_anywhere(rng, places):
    """Return a pose with a random yaw at each of `places`."""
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
            places = [locate_place(scenario, agent, states[agent]) for agent in scenario.agents]
            calm = ~disturbed[due - round(3 * RATE) : due + 1].any(axis=0)
            errors += np.abs(tracks[due] - places)[calm].tolist()
    return np.array(errors)
