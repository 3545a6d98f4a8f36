"""From setpoints, a pose and a sight to a speed and a turn rate.

Setpoints come once a period. The pilot joins them with straight lines, and chases a point that runs
along those one period behind. It is never faster than lets it stop at the last setpoint, since any
one may be the last. guide.py and detour.py may bend its course, and braking.py has the last word.

A command takes `latency` to act, so the pilot steers from where the robot will be by then.
"""

import cmath
import math
from typing import NamedTuple

from msrpa_ros.robots.base import Reckoning, top_turn_rate
from msrpa_ros.robots.braking import Brake
from msrpa_ros.robots.detour import Detour
from msrpa_ros.robots.geometry import RATE, Pose, limited
from msrpa_ros.robots.guide import Guide
from msrpa_ros.robots.lidar import Sight
from msrpa_ros.robots.settings import Body

#: In units of `arrival`: how far short of its place a robot may park, and how far a parked robot
#: must be from it to set off again.
_CENTRED, _DISPLACED = 0.25, 2.0
#: A robot may run past a setpoint that stops without warning, or it could not keep up: by this many
#: seconds at the setpoints' speed, but by no less and no more than these, in units of `arrival`.
_OVERRUN, _LEAST_OVERRUN, _MOST_OVERRUN = 0.07, 0.9, 1.8
#: The robot heads for where the point that it chases will be this many seconds on.
_HORIZON = 0.2
#: Seconds that a setpoint is taken to have spent on its way here.
_DELIVERY = 0.03
#: Turn rate for each radian off course, and the share of `max_turn_acceleration` that it uses.
_TURN_GAIN, _TURN_RESERVE = 6.0, 0.7
#: The robot's turning circle is at most this share of the circle through the point that it chases.
_CORNERING = 0.7
#: Seconds over which the position is smoothed while driving and while parked. A change of more
#: metres than the last is no noise, and is taken at once.
_SMOOTHING, _PARKED_SMOOTHING, _CORRECTION = 0.2, 1.0, 0.15
#: A robot is blocked when it has been hindered, and got no nearer, for this many seconds.
_PATIENCE = 5.0
#: Metres. A liar's setpoint may be so far away that sums overflow.
_WORLD = 1e9


class Steering(NamedTuple):
    speed: float
    turn_rate: float
    blocked: bool = False


class Pilot:
    """Passes each setpoint a `period` after it was sent. With a period of 0, it just goes there.

    While the robot may drive, `steer` is to be called `RATE` times a second.
    """

    def __init__(
        self, body: Body, period: float, reckoning: Reckoning, guide: Guide | None
    ) -> None:
        self._body, self._period, self._reckoning, self._guide = body, period, reckoning, guide
        #: Seconds for which it has waited because the map has no way to its place.
        self._waited = 0.0
        self._detour, self._brake = Detour(body), Brake(body, reckoning)
        self._setpoint: complex | None = None
        self._velocity, self._due = 0j, 0.0
        #: The last setpoint that the robot has come to, and whether it stands there.
        self._reached, self._parked = complex(math.inf), False
        self._smoothed: tuple[float, Pose] | None = None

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

    def steer(self, now: float, pose: Pose, sight: Sight | None) -> Steering:
        """Return the next command. Without a sight, nothing is avoided.

        `pose` is where the commands so far will take the robot.
        """
        body, pose = self._body, self._smooth(now, pose)
        last = 0j if self._setpoint is None else pose.inward(self._setpoint)
        velocity = self._velocity / pose.heading if now < self._due + _HORIZON else 0j
        goal = last + velocity * (now + body.latency + _HORIZON + _DELIVERY - self._due)
        place, moving = self._setpoint or 0j, bool(velocity)
        lead = self._guide.lead(now, pose.point, place, moving) if self._guide else None
        self._waited = self._waited + 1 / RATE if lead == pose.point else 0.0
        if self._waited:
            return Steering(*self._brake.limit(now, 0.0, 0.0, None), self._waited > _PATIENCE)
        if lead is not None:
            goal, velocity, self._parked = pose.inward(lead), 0j, False
            last = goal
        elif self._parks(last, goal, velocity):
            # It no longer turns, since noise decides the bearing of so near a place.
            short = not velocity and last.real > _CENTRED * body.arrival
            speed = min(last.real / _HORIZON, self._stoppable(now, last.real)) if short else 0.0
            return Steering(*self._brake.limit(now, speed, 0.0, sight if short else None))
        way = goal
        if sight is not None:
            since = self._reckoning.motion(sight.frame_time - body.latency, now)
            ahead = sight._replace(centres=since.inward(sight.centres))
            veer = not (self._guide and self._guide.cramped)
            way = self._detour.way(now, pose, ahead, goal, velocity, veer)
        # A robot that is slow to turn must look further ahead, or it weaves.
        course = way + velocity * self._turning_time() if way == goal else way
        bearing = cmath.phase(course) if course else 0.0
        stoppable = self._stoppable(now, last.real if way == goal else abs(last))
        speed = min(abs(way) / _HORIZON, body.max_speed, stoppable) * max(math.cos(bearing), 0.0)
        speed = min(speed, abs(velocity) + self._cornering_speed(course))
        speed, turn_rate = self._brake.limit(now, speed, self._turn_rate(bearing), sight)
        return Steering(speed, turn_rate, max(self._brake.pinned, self._detour.stalled) > _PATIENCE)

    def _smooth(self, now: float, pose: Pose) -> Pose:
        """Return `pose` with less noise on its position, but no later: the commands carry it on."""
        if self._smoothed:
            then, before = self._smoothed
            miss = before.compose(self._reckoning.motion(then, now)).point - pose.point
            if abs(miss) < _CORRECTION:
                miss *= math.exp((then - now) / (_PARKED_SMOOTHING if self._parked else _SMOOTHING))
                pose = Pose(pose.x + miss.real, pose.y + miss.imag, pose.yaw)
        self._smoothed = now, pose
        return pose

    def _parks(self, last: complex, goal: complex, velocity: complex) -> bool:
        arrival, setpoint = self._body.arrival, self._setpoint or 0j
        if abs(last) <= arrival:
            self._reached = setpoint
        elif abs(last) > _DISPLACED * arrival:
            self._reached = complex(math.inf)
        if velocity:
            self._parked = abs(goal) <= arrival and goal.real <= 0  # not worth turning round
        else:
            self._parked = self._reached == setpoint
        return self._parked

    def _turning_time(self) -> float:
        """Return the seconds that the base needs to turn by half a radian, from rest to rest."""
        limit = self._body.max_turn_acceleration
        return math.sqrt(2 / limit) if limit else 0.0

    def _cornering_speed(self, point: complex) -> float:
        """Return the speed at which the robot can turn to `point`. Much faster, it orbits it."""
        radius = abs(point) ** 2 / (2 * abs(point.imag)) if point.imag else math.inf
        return _CORNERING * top_turn_rate(self._body) * radius

    def _turn_rate(self, bearing: float) -> float:
        most = top_turn_rate(self._body)
        if slowing := _TURN_RESERVE * self._body.max_turn_acceleration:
            most = min(most, _braking_speed(abs(bearing), slowing))
        return limited(_TURN_GAIN * bearing, most)

    def _stoppable(self, now: float, distance: float) -> float:
        """Return the highest speed from which the robot can still stop within `distance`."""
        body = self._body
        overrun = max(_OVERRUN * abs(self._velocity), _LEAST_OVERRUN * body.arrival)
        room = distance + min(overrun, _MOST_OVERRUN * body.arrival)
        room -= self._reckoning.twist(now).speed / RATE / 2  # half a step goes by as it changes
        return _braking_speed(max(room, 0.0), body.max_acceleration)


def _braking_speed(room: float, slowing: float) -> float:
    """Return the speed that can be kept for half a step, and then be lost within `room`."""
    half = slowing / RATE / 2
    return math.sqrt(half**2 + 2 * slowing * room) - half
