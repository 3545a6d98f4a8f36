"""The one rule that keeps robots apart: be at rest before anything can touch your front half.

A robot drives forward only, so it moves toward what touches it only if that is ahead of its axle.
The rule takes everything in sight to be coming at `max_speed`, and allows a speed only if the robot
could keep it for one more command, then brake and stop turning, and stand still in time. If a robot
cannot slow down to what is allowed, it does that braking, which an earlier command made sure of. So
it never drives into anything. And two robots can only meet if one moves toward the other, so those
that keep the rule never touch.

The rule does not use the odometry. Since its sensor's last reading, the robot may have done any
part of what it was told, and all of those cases are allowed for.
"""

import math

import numpy as np

from msrpa_ros.robots.base import Leeway, Reckoning, Twist, get_top_speed
from msrpa_ros.robots.geometry import RATE, Numbers, clamp
from msrpa_ros.robots.lidar import Sight
from msrpa_ros.robots.settings import Body

#: The slowest useful speed, in m/s. A robot that may not even go this fast is held by the brake.
CRAWL_SPEED = 0.01
#: The allowance for a sensor's noise, and for what lies between two beams.
_MARGIN_METRES = 0.01
#: A finite range that stands in for that of a sensor which sees everything.
_ENDLESS_METRES = 1e6


def find_safe_gap(body: Body, speed: float, age: float = 0.0) -> float:
    """Return the free metres that a robot needs ahead of it to be allowed to drive at `speed`.

    `age` is how many seconds old its sensor's reading is.
    """
    reaction, braking = body.latency + 1 / RATE, speed / body.max_acceleration
    driven = speed * (reaction + braking / 2)
    return _MARGIN_METRES + driven + body.max_speed * (age + reaction + braking)


def measure_front_gap(distance: Numbers, bearing: Numbers, radius: float) -> Numbers:
    """Return how far each of some points is from the front half of a round robot.

    A point is given by its `distance` from the robot's centre, and by its `bearing`, from 0
    (straight ahead) to pi (straight behind).
    """
    ahead, aside = distance * np.cos(bearing), distance * np.sin(bearing)
    return np.where(ahead > 0, distance - radius, np.hypot(ahead, np.maximum(aside - radius, 0.0)))


class Brake:
    """Slows a robot's commands, so that it can always stop before anything touches its front.

    Pass every command through `limit`, `RATE` times a second. Then record the result in
    `reckoning`, the dead reckoning from which the brake learns how the robot is moving.
    """

    def __init__(self, body: Body, reckoning: Reckoning) -> None:
        self._body, self._reckoning = body, reckoning
        #: How long it has been unsafe for the robot to drive even at the speed `CRAWL_SPEED`.
        self.held_seconds = 0.0

    def limit(self, now: float, speed: float, turn_rate: float, sight: Sight | None) -> Twist:
        """Return as much of a velocity command as the robot can do, and can do safely.

        `sight` has the obstacles that the robot last saw; with None, only the robot's own limits
        apply. If the wheels cannot give both the turn rate and the speed, the speed is lowered.
        """
        body, twist = self._body, self._reckoning.estimate_twist(now)
        if turn_change := body.max_turn_acceleration / RATE:
            turn_rate = twist.turn_rate + clamp(turn_rate - twist.turn_rate, turn_change)
        change = body.max_acceleration / RATE
        speed = min(speed, twist.speed + change, get_top_speed(body, turn_rate))
        slowest = max(twist.speed - change, 0.0)
        allowed = max(speed, slowest, CRAWL_SPEED)
        if sight is not None:
            leeway = self._bound_motion(sight.time, now, twist, turn_rate)
            allowed = self._find_safe_speed(sight, now - sight.time, allowed, leeway)
        if twist.speed and (allowed < slowest or not allowed):
            turn_rate = 0.0  # only this way of braking is known to be safe
        self.held_seconds = self.held_seconds + 1 / RATE if allowed < CRAWL_SPEED else 0.0
        return Twist(min(speed, allowed), turn_rate)

    def _bound_motion(self, seen: float, now: float, twist: Twist, turn_rate: float) -> Leeway:
        """Return upper bounds on how far the robot moves after a sensor reading taken at `seen`.

        The distance counts until `now`. The turns to each side count until the robot has stopped
        turning, if it now moves at `twist` and is sent one more command, with `turn_rate`.
        """
        body = self._body
        distance, left, right = self._reckoning.bound_motion(seen - body.latency, now)
        rates = [0.0, turn_rate]
        if body.max_turn_acceleration:
            slowing = turn_rate * abs(turn_rate) / (2 * body.max_turn_acceleration)
            rates += [twist.turn_rate]
            left, right = left + max(slowing, 0.0), right - min(slowing, 0.0)
        return Leeway(distance, left + max(rates) / RATE, right - min(rates) / RATE)

    def _find_safe_speed(self, sight: Sight, age: float, speed: float, leeway: Leeway) -> float:
        """Return the highest speed, up to `speed`, from which the robot can stop before a crash.

        `sight` has the obstacles as they were seen `age` seconds ago, and each is assumed to
        approach at `max_speed`. `leeway` bounds how far the robot has driven and turned since.
        """
        body, radius = self._body, self._body.pad_radius(sight.blind)
        nearest = (np.abs(sight.centres) - sight.radii).min(initial=sight.reach) - radius
        if nearest - leeway.distance >= find_safe_gap(body, speed, age):
            return speed

        # Each obstacle is judged by that one of the possible headings which points nearest to it.
        middle, spread = (leeway.left - leeway.right) / 2, (leeway.left + leeway.right) / 2
        bearing = np.abs(np.angle(sight.centres * complex(math.cos(middle), -math.sin(middle))))
        # Something may be waiting straight ahead, just out of the sensor's reach.
        bearing = np.append(np.maximum(bearing - spread, 0.0), 0.0)
        distance = np.append(np.abs(sight.centres), min(sight.reach, _ENDLESS_METRES))
        gap = measure_front_gap(distance, bearing, radius)
        gap[:-1] -= sight.radii

        # Solve `find_safe_gap` for the speed.
        # Only the share of the way that nears an obstacle counts.
        share, brake = np.maximum(np.cos(bearing), 0.0), body.max_acceleration
        room = np.maximum(gap - find_safe_gap(body, 0.0, age) - share * leeway.distance, 0.0)
        linear = share / RATE + body.max_speed / brake
        limits = 2 * room / (linear + np.sqrt(linear**2 + 2 * share * room / brake))
        return float(limits.min(initial=speed))
