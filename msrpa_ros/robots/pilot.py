"""From setpoints, a pose and a sight to a speed and a turn rate.

Setpoints come once a period. The pilot joins them with straight lines, and chases a point that runs
along those one period behind. It is never faster than lets it stop at the last setpoint, since any
one may be the last. detour.py may bend its course, and braking.py has the last word.
"""

import cmath
import math
from typing import NamedTuple

from msrpa_ros.robots.braking import Brake
from msrpa_ros.robots.detour import Detour
from msrpa_ros.robots.geometry import RATE, Body, Pose, limited
from msrpa_ros.robots.sight import Sight

#: Metres within which a robot has arrived at a setpoint that stands still, and by which it may
#: run past one that stops without warning.
ARRIVED, _OVERRUN = 0.02, 0.01
#: The robot heads for where the point that it chases will be this many seconds on.
_HORIZON = 0.2
#: Turn rate for each radian off course.
_TURN_GAIN = 6.0
#: A robot is blocked when it has been hindered, and got no nearer, for this many seconds.
_PATIENCE = 5.0
#: Metres. A liar's setpoint may be so far away that sums overflow.
_WORLD = 1e9


class Command(NamedTuple):
    speed: float
    turn_rate: float
    blocked: bool = False


class Pilot:
    """Passes each setpoint `period` seconds after it came. With a period of 0, it just goes there.

    `steer` or `rest` is to be called `RATE` times a second.
    """

    def __init__(self, body: Body, period: float) -> None:
        self._body, self._period = body, period
        self._detour, self._brake = Detour(body), Brake(body)
        self._setpoint: complex | None = None
        self._velocity, self._due = 0j, 0.0

    def aim(self, now: float, x: float, y: float) -> None:
        """Take the setpoint of a period."""
        setpoint = complex(limited(x, _WORLD), limited(y, _WORLD))
        move = 0j if self._setpoint is None else setpoint - self._setpoint
        within_reach = abs(move) < self._body.max_speed * self._period
        self._velocity = move / self._period if within_reach else 0j
        self._setpoint, self._due = setpoint, now + self._period

    def forget(self) -> None:
        """Take the next setpoint for the first: the way from the last to it is no motion."""
        self._setpoint = None

    def rest(self) -> None:
        """Note that the robot was told to stop, in place of a command from `steer`."""
        self._brake.limit(0.0, 0.0, 0.0)

    def steer(self, now: float, pose: Pose, sight: Sight | None = None) -> Command:
        """Return the next command. Without a sight, nothing is avoided."""
        last = 0j if self._setpoint is None else pose.inward(self._setpoint)
        velocity = self._velocity / pose.heading if now < self._due + _HORIZON else 0j
        goal = last + velocity * (now + _HORIZON - self._due)
        if abs(goal) <= ARRIVED and (not velocity or goal.real <= 0):  # not worth turning round
            self.rest()
            return Command(0.0, 0.0)
        way = goal if sight is None else self._detour.way(now, pose, sight, goal, velocity)
        body, bearing = self._body, cmath.phase(way) if way else 0.0
        turn_rate = limited(_TURN_GAIN * bearing, body.max_turn_rate)
        stoppable = self._stoppable(last.real if way == goal else abs(last))
        speed = min(abs(way) / _HORIZON, body.max_speed, stoppable) * max(math.cos(bearing), 0.0)
        speed, turn_rate = self._brake.limit(now, speed, turn_rate, sight)
        return Command(speed, turn_rate, max(self._brake.pinned, self._detour.stalled) > _PATIENCE)

    def _stoppable(self, distance: float) -> float:
        """Return the highest speed from which the robot can still stop within `distance`."""
        # Half a step goes by while the speed changes, and as much again before wheels answer.
        room = max(distance + _OVERRUN - self._brake.speed / RATE, 0.0)
        half = self._body.max_acceleration / RATE / 2
        return math.sqrt(half**2 + 2 * self._body.max_acceleration * room) - half
