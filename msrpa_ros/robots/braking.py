"""The one rule that keeps robots apart: be at rest before anything can touch your front half.

A robot drives forward only, so it moves toward what touches it only if that is ahead of its axle.
The rule takes everything in sight to be coming at `max_speed`, and allows a speed only if the robot
could keep it for one more command, then brake in a straight line, and stand still in time. If a
robot cannot slow down to what is allowed, it does that braking, which an earlier command made sure
of. So it never drives into anything. And two robots can only meet if one moves toward the other,
so those that keep the rule never touch.
"""

from collections import deque
from itertools import islice

import numpy as np

from msrpa_ros.robots.geometry import RATE, Body
from msrpa_ros.robots.sight import Sight

#: Metres allowed for a sensor's noise, and for what lies between two beams.
MARGIN = 0.01
#: Metres a second. A robot that may not even go this fast is pinned.
_CRAWL = 0.01
#: Seconds of commands that are kept.
_HISTORY = 10.0
#: Stands in for an endless reach.
_FAR = 1e6


def berth(body: Body, speed: float, age: float = 0.0) -> float:
    """Return the gap that a robot needs ahead to drive at `speed`, by a sight `age` seconds old."""
    reaction, braking = body.latency + 1 / RATE, speed / body.max_acceleration
    return MARGIN + speed * (reaction + braking / 2) + body.max_speed * (age + reaction + braking)


class Brake:
    """Every command goes through `limit`, `RATE` times a second."""

    def __init__(self, body: Body) -> None:
        self._body = body
        #: The speed that the commands so far have left the robot with.
        self.speed = 0.0
        #: Seconds for which not even a crawl has been safe.
        self.pinned = 0.0
        #: How fast it drove and turned, the latest first.
        self._past = deque([(0.0, 0.0)], maxlen=round(_HISTORY * RATE))

    def limit(
        self, now: float, speed: float, turn_rate: float, sight: Sight | None = None
    ) -> tuple[float, float]:
        """Return as much of a command as the acceleration and the rule allow."""
        change = self._body.max_acceleration / RATE
        speed, slowest = min(speed, self.speed + change), max(self.speed - change, 0.0)
        allowed = max(speed, slowest, _CRAWL)
        if sight is not None:
            allowed = self._safe_speed(sight, now - sight.time, allowed, turn_rate)
        if self.speed and (allowed < slowest or not allowed):
            turn_rate = 0.0  # only braking straight is known to be safe
        self.pinned = self.pinned + 1 / RATE if allowed < _CRAWL else 0.0
        speed, before = min(speed, allowed), self.speed
        self.speed = max(speed, slowest)
        self._past.appendleft((max(self.speed, before), abs(turn_rate)))
        return speed, turn_rate

    def _safe_speed(self, sight: Sight, age: float, speed: float, turn_rate: float) -> float:
        body = self._body
        # For `latency`, the robot itself has moved, or is yet to, in ways that the sight lacks.
        lately = islice(self._past, round((age + body.latency) * RATE) + 1)
        past_speed, past_turn_rate = map(max, zip(*lately, strict=True))
        nearest = (np.abs(sight.centres) - sight.radii).min(initial=sight.reach) - body.radius
        if nearest >= berth(body, max(speed, past_speed), age):
            return speed

        # Something may be waiting straight ahead, just out of the sensor's reach.
        centres = np.append(sight.centres, min(sight.reach, _FAR))
        swing = past_turn_rate * body.latency + abs(turn_rate) / RATE
        off_the_nose = np.maximum(np.abs(np.angle(centres)) - swing, 0.0)
        distance, ahead = np.abs(centres), np.cos(off_the_nose)
        # What is behind the axle has to get as far as that, at least.
        aside = np.maximum(distance * np.sin(off_the_nose) - body.radius, 0.0)
        gap = np.where(ahead > 0, distance - body.radius, np.hypot(distance * ahead, aside))
        gap[:-1] -= sight.radii

        # Solve `berth` for the speed, with only that share of the robot's way that nears the thing.
        share, brake = np.maximum(ahead, 0.0), body.max_acceleration
        room = np.maximum(gap - berth(body, 0.0, age) - share * past_speed * body.latency, 0.0)
        linear = share / RATE + body.max_speed / brake
        limits = 2 * room / (linear + np.sqrt(linear**2 + 2 * share * room / brake))
        return float(limits.min(initial=speed))
