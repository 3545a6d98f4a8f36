"""How a differential-drive base answers commands. The controller and the simulator share it.

Dead reckoning: what the commands so far make of a base that is just as its `Body` says.

Times are those at which the commands were sent. The wheels do the same up to `latency` later.
"""

import math
from collections import deque
from typing import NamedTuple

from msrpa_ros.robots.geometry import ORIGIN, RATE, Pose, limited
from msrpa_ros.robots.settings import Body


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


#: Seconds of commands that are kept.
_HISTORY = 20.0


class Leeway(NamedTuple):
    """The most that a robot has driven, and turned to either side, if it did no more than told."""

    distance: float
    left: float
    right: float


class _Sent(NamedTuple):
    time: float
    command: Twist
    #: Where the base was by then, and how it moved.
    pose: Pose
    twist: Twist


class Reckoning:
    def __init__(self, body: Body) -> None:
        self._body = body
        #: The latest first.
        self._sent: deque[_Sent] = deque(maxlen=round(_HISTORY * RATE))

    def on_command(self, now: float, command: Twist) -> None:
        pose, twist = self._state(now)
        if not self._body.max_turn_acceleration:
            twist = Twist(twist.speed, command.turn_rate)
        self._sent.appendleft(_Sent(now, command, pose, twist))

    def twist(self, now: float) -> Twist:
        """Return how the base moves. It may have sped up at once, but has braked no harder."""
        speed, turn_rate = self._state(now)[1]
        return Twist(max(speed, self._sent[0].command.speed) if self._sent else 0.0, turn_rate)

    def motion(self, start: float, end: float) -> Pose:
        """Return where the base is at `end`, seen from where it was at `start`."""
        before, after = self._state(start)[0], self._state(end)[0]
        return ORIGIN if before == after else before.inverse().compose(after)

    def leeway(self, start: float, end: float) -> Leeway:
        distance = left = right = 0.0
        for time, command, _, twist in self._sent:
            if end <= start:
                break
            seconds, end = end - max(time, start), time
            distance += seconds * max(twist.speed, command.speed)
            left += seconds * max(twist.turn_rate, command.turn_rate, 0.0)
            right -= seconds * min(twist.turn_rate, command.turn_rate, 0.0)
        return Leeway(distance, left, right)

    def _state(self, time: float) -> tuple[Pose, Twist]:
        for then, command, pose, twist in self._sent:
            if then <= time:
                return driven(self._body, pose, twist, command, time - then)
        return self._sent[-1].pose if self._sent else ORIGIN, AT_REST
