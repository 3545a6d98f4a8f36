"""Our avoidance beside ORCA, on the same simulated robots. Needs `pip install navground`.

ORCA is navground's, for differential drive. It is told every robot's exact position and velocity
at each step, and each of its settings below is tried: the best for each case is what is shown. Its
`effective_center` is left off, since with that its robots did not all come to their goals. It can't
allow for late wheels, so its robots' wheels answer at once. Ours are late by `latency`.

A roundabout that is planned beforehand shows what the braking rule costs, however well one steers.
"""

import cmath
import math
import statistics
import sys
import time
from dataclasses import replace
from functools import partial
from itertools import product
from operator import itemgetter

from harness import benchmark, judge

from msrpa_ros.robots.base import Reckoning
from msrpa_ros.robots.braking import Brake
from msrpa_ros.robots.geometry import RATE, Disc, clamp
from msrpa_ros.robots.lidar import make_sight
from support.trials import play, ring_swap

try:
    from navground import core
except ImportError:
    sys.exit("this benchmark needs navground: pip install navground")

#: Robots, and the seeds for each.
SIZES = {14: 5, 50: 2}
#: Its horizon in seconds, and its margin in metres.
SETTINGS = list(product([1.0, 3.0, 6.0], [0.03, 0.1]))


class OrcaFleet:
    """Stands in for `Fleet`. Reckless robots are driven by our pilot, as they are there."""

    def __init__(self, trial, horizon, margin):
        self._trial = trial = replace(trial, body=replace(trial.body, latency=0.0))
        self.world, body = trial.world(), trial.body
        self._ours, self._steps = trial.fleet(self.world).controllers, 0
        axle = 2 * body.radius
        self._behaviors = []
        for goal in trial.goals:
            orca = core.Behavior.make_type("ORCA")
            orca.kinematics = core.kinematics.TwoWheelsDifferentialDriveKinematics(
                max_speed=body.max_speed + body.max_turn_rate * axle / 2,
                wheel_axis=axle,
                max_angular_speed=body.max_turn_rate,
                max_forward_speed=body.max_speed,
                max_backward_speed=body.max_speed,
            )
            orca.radius, orca.safety_margin, orca.horizon = body.radius, margin, 3.5
            orca.optimal_speed, orca.rotation_tau = body.max_speed, 0.2
            orca.set("time_horizon", horizon)
            orca.target = core.Target.Point((goal.real, goal.imag), body.arrival)
            self._behaviors.append(orca)

    def step(self):
        world, trial, now = self.world, self._trial, self._steps / RATE
        robots = []
        for pose, (speed, _) in zip(world.poses, world.twists, strict=True):
            velocity = speed * pose.heading
            robots.append(
                core.Neighbor(pose[:2], trial.body.radius, (velocity.real, velocity.imag))
            )
        for robot, (orca, pose) in enumerate(zip(self._behaviors, world.poses, strict=True)):
            if robot in trial.reckless:
                self._ours[robot].on_odometry(now, pose)
                world.command(robot, *self._ours[robot].command(now)[:2])
                continue
            orca.position, orca.orientation = pose[:2], pose.yaw
            orca.velocity, orca.angular_speed = robots[robot].velocity, world.twists[robot][1]
            orca.environment_state.neighbors = robots[:robot] + robots[robot + 1 :]
            # ORCA itself does not slow down for its goal, and these robots cannot stop dead.
            orca.optimal_speed = min(trial.body.max_speed, 4 * abs(trial.goals[robot] - pose.point))
            twist = orca.compute_cmd(1 / RATE, core.Frame.relative)
            world.command(robot, float(twist.velocity[0]), twist.angular_speed)
        world.advance(1 / RATE)
        self._steps += 1


class Roundabout:
    """Stands in for `Fleet`. All drive half a circle of `radius`, as fast as our brake allows."""

    def __init__(self, trial, radius):
        self.world, self._trial, self._radius, self._steps = trial.world(), trial, radius, 0
        self._reckonings = [Reckoning(trial.body) for _ in trial.goals]

    def step(self):
        world, body, now = self.world, self._trial.body, self._steps / RATE
        discs = [Disc(x, y, body.radius) for x, y, _ in world.poses]
        for robot, (pose, goal) in enumerate(zip(world.poses, self._trial.goals, strict=True)):
            reckoning, near = self._reckonings[robot], abs(goal - pose.point) < 0.6
            onward = cmath.rect(self._radius, cmath.phase(pose.point) + 0.3)
            way = pose.to_local(goal if near else onward)
            bearing = cmath.phase(way)
            speed = min(4 * abs(way), body.max_speed) * max(math.cos(bearing), 0.0)
            turn_rate = clamp(6 * bearing, body.max_turn_rate)
            sight = make_sight(now, pose, discs[:robot] + discs[robot + 1 :])
            command = Brake(body, reckoning).limit(now, speed, turn_rate, sight)
            reckoning.on_command(now, command)
            world.command(robot, *command)
        world.advance(1 / RATE)
        self._steps += 1


def measure(trials, make_fleet):
    """Return contacts, those driven into, the median arrival, and microseconds a robot and step."""
    started = time.process_time()
    results = [play(trial, 20 + len(trial.starts) / 2, make_fleet(trial)) for trial in trials]
    steps = sum(result.steps for result in results) * len(trials[0].starts)
    return (
        sum(len(result.contacts) for result in results),
        sum(len(result.driven_into) for result in results),
        statistics.median(result.arrival for result in results),
        1e6 * (time.process_time() - started) / steps,
    )


def best_orca(trials):
    """Choose by the first trial: arrival at all, then the fewest contacts, then the time."""

    def merit(setting):
        contacts, _, arrival, _ = measure(trials[:1], lambda trial: OrcaFleet(trial, *setting))
        return arrival == math.inf, contacts, arrival

    best = min(SETTINGS, key=merit)
    return best, measure(trials, lambda trial: OrcaFleet(trial, *best))


def compare(count, reckless):
    case = f"{count} robots, {len(reckless)} reckless"
    rows = {}
    for avoid in "scan", "poses":
        trials = [ring_swap(n, count, reckless=reckless, avoid=avoid) for n in range(SIZES[count])]
        rows[f"avoid: {avoid}"] = measure(trials, lambda trial: trial.fleet())
    if not reckless:
        ring = abs(trials[0].goals[0])
        rounds = (partial(Roundabout, radius=ring + n / 10) for n in range(-3, 4))
        rows["best roundabout"] = min((measure(trials, each) for each in rounds), key=itemgetter(2))
    setting, orca = best_orca(trials)
    print(f"\n{case}, {len(trials)} seeds: contacts, driven into, arrival (s), cost (µs)")
    for name, row in (rows | {f"ORCA {setting}": orca}).items():
        print("  {:<26}{:>4}{:>4}{:>8.1f}{:>7.0f}".format(name, *row))
    ours = rows["avoid: poses"]  # which knows what ORCA knows, less the velocities
    judge(f"{case}: contacts beyond ORCA's", ours[0] - orca[0], most=0)
    judge(f"{case}: time until all arrive, over ORCA's", ours[2] / orca[2], most=1)


if __name__ == "__main__":
    with benchmark():
        for count, reckless in product(SIZES, [(), (0,)]):
            compare(count, reckless)
