"""The one rule that keeps robots apart: be at rest before anything can touch your front half.

A robot drives forward only, so it moves toward what touches it only if that is ahead of its axle.
The rule takes everything in sight to be coming at `max_speed`, and allows a speed only if the robot
could keep it for one more command, then brake and stop turning, and stand still in time. If a robot
cannot slow down to what is allowed, it does that braking, which an earlier command made sure of. So
it never drives into anything. And two robots can only meet if one moves toward the other, so those
that keep the rule never touch.

The rule does not use the odometry. Since a sight was taken, the robot may have done any part of
what it was told, and all of those cases are allowed for.
"""

import math

import numpy as np

from msrpa_ros.robots.base import Leeway, Reckoning, Twist, top_speed
from msrpa_ros.robots.geometry import RATE, Numbers, limited
from msrpa_ros.robots.lidar import Sight
from msrpa_ros.robots.settings import Body

#: Metres allowed for a sensor's noise, and for what lies between two beams.
MARGIN = 0.01
#: Metres a second. A robot that may not even go this fast is pinned.
CRAWL = 0.01
#: Stands in for an endless reach.
_FAR = 1e6


def berth(body: Body, speed: float, age: float = 0.0) -> float:
    """Return the gap that a robot needs ahead to drive at `speed`, by a sight `age` seconds old."""
    reaction, braking = body.latency + 1 / RATE, speed / body.max_acceleration
    return MARGIN + speed * (reaction + braking / 2) + body.max_speed * (age + reaction + braking)


def front_gap(distance: Numbers, off_the_nose: Numbers, radius: float) -> Numbers:
    """Return how far points are from the front half of a disc. Angles are from 0 to pi."""
    ahead, aside = distance * np.cos(off_the_nose), distance * np.sin(off_the_nose)
    return np.where(ahead > 0, distance - radius, np.hypot(ahead, np.maximum(aside - radius, 0.0)))


class Brake:
    """Every command goes through `limit`, `RATE` times a second, and then to the `reckoning`."""

    def __init__(self, body: Body, reckoning: Reckoning) -> None:
        self._body, self._reckoning = body, reckoning
        #: Seconds for which not even a crawl has been safe.
        self.pinned = 0.0

    def limit(self, now: float, speed: float, turn_rate: float, sight: Sight | None) -> Twist:
        """Return as much of a command as the base and the rule allow. Turning comes first."""
        body, twist = self._body, self._reckoning.twist(now)
        if turn_change := body.max_turn_acceleration / RATE:
            turn_rate = twist.turn_rate + limited(turn_rate - twist.turn_rate, turn_change)
        change = body.max_acceleration / RATE
        speed = min(speed, twist.speed + change, top_speed(body, turn_rate))
        slowest = max(twist.speed - change, 0.0)
        allowed = max(speed, slowest, CRAWL)
        if sight is not None:
            leeway = self._leeway(sight.time, now, twist, turn_rate)
            allowed = self._safe_speed(sight, now - sight.time, allowed, leeway)
        if twist.speed and (allowed < slowest or not allowed):
            turn_rate = 0.0  # only this way of braking is known to be safe
        self.pinned = self.pinned + 1 / RATE if allowed < CRAWL else 0.0
        return Twist(min(speed, allowed), turn_rate)

    def _leeway(self, seen: float, now: float, twist: Twist, turn_rate: float) -> Leeway:
        """Return how far it may have driven since a sight, and may turn until it stands."""
        body = self._body
        distance, left, right = self._reckoning.leeway(seen - body.latency, now)
        rates = [0.0, turn_rate]
        if body.max_turn_acceleration:
            slowing = turn_rate * abs(turn_rate) / (2 * body.max_turn_acceleration)
            rates += [twist.turn_rate]
            left, right = left + max(slowing, 0.0), right - min(slowing, 0.0)
        return Leeway(distance, left + max(rates) / RATE, right - min(rates) / RATE)

    def _safe_speed(self, sight: Sight, age: float, speed: float, leeway: Leeway) -> float:
        body, radius = self._body, sight.guard(self._body)
        nearest = (np.abs(sight.centres) - sight.radii).min(initial=sight.reach) - radius
        if nearest - leeway.distance >= berth(body, speed, age):
            return speed

        # Each thing is judged by that one of the possible headings which points nearest to it.
        middle, spread = (leeway.left - leeway.right) / 2, (leeway.left + leeway.right) / 2
        off_the_nose = np.abs(
            np.angle(sight.centres * complex(math.cos(middle), -math.sin(middle)))
        )
        # Something may be waiting straight ahead, just out of the sensor's reach.
        off_the_nose = np.append(np.maximum(off_the_nose - spread, 0.0), 0.0)
        distance = np.append(np.abs(sight.centres), min(sight.reach, _FAR))
        gap = front_gap(distance, off_the_nose, radius)
        gap[:-1] -= sight.radii

        # Solve `berth` for the speed, with only that share of the robot's way that nears the thing.
        share, brake = np.maximum(np.cos(off_the_nose), 0.0), body.max_acceleration
        room = np.maximum(gap - berth(body, 0.0, age) - share * leeway.distance, 0.0)
        linear = share / RATE + body.max_speed / brake
        limits = 2 * room / (linear + np.sqrt(linear**2 + 2 * share * room / brake))
        return float(limits.min(initial=speed))
