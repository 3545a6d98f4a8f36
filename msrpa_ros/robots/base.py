"""A model of a differential-drive base: how it answers commands, and dead reckoning from them.

The controller and the simulated world share this model.
"""

import math
from collections import deque
from typing import NamedTuple

from msrpa_ros.robots.geometry import ORIGIN, RATE, Pose, clamp
from msrpa_ros.robots.settings import Body

#: How long dead reckoning keeps a command.
_KEPT_SECONDS = 20.0


class Twist(NamedTuple):
    """A forward speed in m/s, and a turn rate in rad/s that is positive to the left."""

    speed: float
    turn_rate: float


AT_REST = Twist(0.0, 0.0)


def saturate(body: Body, speed: float, turn_rate: float) -> Twist:
    """Return a velocity command, cut down to the speed and turn rate that the robot can do.

    Each wheel is also limited to `max_speed`, which in a fast turn lowers both of those.
    """
    speed, turn_rate = clamp(speed, body.max_speed), clamp(turn_rate, body.max_turn_rate)
    rim = turn_rate * body.wheel_separation / 2
    if abs(speed) + abs(rim) <= body.max_speed:
        return Twist(speed, turn_rate)
    left, right = clamp(speed - rim, body.max_speed), clamp(speed + rim, body.max_speed)
    return Twist((left + right) / 2, (right - left) / body.wheel_separation)


def get_top_turn_rate(body: Body) -> float:
    """Return the fastest turn on the spot that both `max_turn_rate` and the wheels allow."""
    by_wheels = 2 * body.max_speed / body.wheel_separation if body.wheel_separation else math.inf
    return min(body.max_turn_rate, by_wheels)


def get_top_speed(body: Body, turn_rate: float) -> float:
    """Return the highest forward speed in a turn that keeps the outer wheel within `max_speed`."""
    return max(body.max_speed - abs(turn_rate) * body.wheel_separation / 2, 0.0)


def drive(
    body: Body, pose: Pose, twist: Twist, command: Twist, seconds: float
) -> tuple[Pose, Twist]:
    """Return the pose and the twist of a base after it has obeyed `command` for a short while."""
    if seconds <= 0 or twist == command == AT_REST:
        return pose, twist
    mean_speed, speed = _ramp(twist.speed, command.speed, body.max_acceleration, seconds)
    mean_turn, turn = _ramp(twist.turn_rate, command.turn_rate, body.max_turn_acceleration, seconds)
    return pose.drive(mean_speed, mean_turn, seconds), Twist(speed, turn)


def _ramp(start: float, wanted: float, rate: float, seconds: float) -> tuple[float, float]:
    """Let a velocity go from `start` toward `wanted`. Return its mean and its final value.

    The velocity changes by `rate` each second, for `seconds`. With a `rate` of 0 it jumps at once.
    """
    if not rate:
        return wanted, wanted
    most = rate * seconds
    end = min(max(wanted, start - most), start + most)
    return end - (end - start) * abs(end - start) / (2 * most), end


class Leeway(NamedTuple):
    """Upper bounds on a robot's motion: the metres driven, and the radians turned to each side."""

    distance: float
    left: float
    right: float


class _Sent(NamedTuple):
    """A command, the time at which it was sent, and the base's pose and twist at that time."""

    time: float
    command: Twist
    pose: Pose
    twist: Twist


class Reckoning:
    """Dead reckoning: works out a robot's motion from the commands alone, without odometry.

    It assumes that the robot accelerates just as `body` says. All times are those at which commands
    were sent; the real wheels make the same motion up to `body.latency` seconds later.
    """

    def __init__(self, body: Body) -> None:
        self._body = body
        #: The recent commands, the latest first.
        self._sent: deque[_Sent] = deque(maxlen=round(_KEPT_SECONDS * RATE))

    def on_command(self, now: float, command: Twist) -> None:
        """Record a command that is sent to the base at the time `now`."""
        pose, twist = self._predict(now)
        if not self._body.max_turn_acceleration:
            twist = Twist(twist.speed, command.turn_rate)
        self._sent.appendleft(_Sent(now, command, pose, twist))

    def estimate_twist(self, now: float) -> Twist:
        """Return the robot's speed and turn rate at `now`, judging by the commands sent to it.

        The speed is the highest that the robot may have: a real one may speed up at once, but is
        not trusted to brake harder than its `max_acceleration`.
        """
        speed, turn_rate = self._predict(now)[1]
        return Twist(max(speed, self._sent[0].command.speed) if self._sent else 0.0, turn_rate)

    def estimate_motion(self, start: float, end: float) -> Pose:
        """Return how the commands so far should move the base from the time `start` to `end`.

        The result is its pose at `end`, in the frame that it had at `start`.
        """
        before, after = self._predict(start)[0], self._predict(end)[0]
        return ORIGIN if before == after else before.invert().compose(after)

    def bound_motion(self, start: float, end: float) -> Leeway:
        """Return the most that the commands can have moved the base between two times."""
        distance = left = right = 0.0
        for time, command, _, twist in self._sent:
            if end <= start:
                break
            seconds, end = end - max(time, start), time
            distance += seconds * max(twist.speed, command.speed)
            left += seconds * max(twist.turn_rate, command.turn_rate, 0.0)
            right -= seconds * min(twist.turn_rate, command.turn_rate, 0.0)
        return Leeway(distance, left, right)

    def _predict(self, time: float) -> tuple[Pose, Twist]:
        """Return the base's pose and twist at `time`. Before the oldest command, it is at rest."""
        for then, command, pose, twist in self._sent:
            if then <= time:
                return drive(self._body, pose, twist, command, time - then)
        return self._sent[-1].pose if self._sent else ORIGIN, AT_REST
