"""How a differential-drive base answers commands. The controller and the simulator share it."""

import math
from typing import NamedTuple

from msrpa_ros.robots.geometry import Body, Pose, limited


class Twist(NamedTuple):
    speed: float
    turn_rate: float


AT_REST = Twist(0.0, 0.0)


def saturated(body: Body, speed: float, turn_rate: float) -> Twist:
    """Return what a base makes of a command. A wheel that is asked for too much does its best."""
    speed, turn_rate = limited(speed, body.max_speed), limited(turn_rate, body.max_turn_rate)
    rim = turn_rate * body.wheel_separation / 2
    if abs(speed) + abs(rim) <= body.max_speed:
        return Twist(speed, turn_rate)
    left, right = limited(speed - rim, body.max_speed), limited(speed + rim, body.max_speed)
    return Twist((left + right) / 2, (right - left) / body.wheel_separation)


def top_turn_rate(body: Body) -> float:
    by_wheels = 2 * body.max_speed / body.wheel_separation if body.wheel_separation else math.inf
    return min(body.max_turn_rate, by_wheels)


def top_speed(body: Body, turn_rate: float) -> float:
    """Return the speed that the outer wheel has to spare in a turn."""
    return max(body.max_speed - abs(turn_rate) * body.wheel_separation / 2, 0.0)


def driven(
    body: Body, pose: Pose, twist: Twist, command: Twist, seconds: float
) -> tuple[Pose, Twist]:
    """Return the pose and the twist of a base after it has obeyed `command` for a short while."""
    if seconds <= 0 or twist == command == AT_REST:
        return pose, twist
    mean_speed, speed = _ramp(twist.speed, command.speed, body.max_acceleration, seconds)
    mean_turn, turn = _ramp(twist.turn_rate, command.turn_rate, body.max_turn_acceleration, seconds)
    return pose.driven(mean_speed, mean_turn, seconds), Twist(speed, turn)


def _ramp(start: float, wanted: float, rate: float, seconds: float) -> tuple[float, float]:
    """Return the mean and the last value of what nears `wanted` at `rate`, or with 0 at once."""
    if not rate:
        return wanted, wanted
    most = rate * seconds
    end = min(max(wanted, start - most), start + most)
    return end - (end - start) * abs(end - start) / (2 * most), end
