"""Steering: from setpoints, a pose and the obstacles in sight to a speed and a turn rate.

Setpoints come once a period. The pilot joins them with straight lines, and chases a point that runs
along those one period behind. It is never faster than lets it stop at the last setpoint, since any
one may be the last. guide.py and detour.py may bend its course, and braking.py has the last word.

A command takes `latency` to act, so the pilot steers from where the robot will be by then.
"""

import cmath
import math

from msrpa_ros.robots.base import Reckoning, Twist, get_top_turn_rate
from msrpa_ros.robots.braking import Brake
from msrpa_ros.robots.detour import Detour
from msrpa_ros.robots.geometry import NOWHERE, RATE, Pose, clamp
from msrpa_ros.robots.guide import Guide
from msrpa_ros.robots.lidar import Sight
from msrpa_ros.robots.roadmap import Roadmap
from msrpa_ros.robots.settings import ControllerSettings

#: How far short of its setpoint a robot may park, in units of the setting `arrival`.
_PARK_SHORT = 0.25
#: How far from its setpoint a parked robot must be to set off again, in units of `arrival`.
_DISPLACED = 2.0
#: A robot may run past a setpoint that stops without warning, or it could not keep up. It may do so
#: by as far as the setpoints move in this time.
_OVERRUN_SECONDS = 0.07
#: The bounds on how far a robot may run past a setpoint, in units of `arrival`.
_LEAST_OVERRUN = 0.9
_MOST_OVERRUN = 1.8
#: The robot heads for where the point that it chases will be after this time.
_HORIZON_SECONDS = 0.2
#: How long a setpoint is taken to have been on its way from the agent.
_DELIVERY_SECONDS = 0.03
#: The turn rate, in rad/s, for each radian that the robot is off course.
_TURN_GAIN = 6.0
#: The share of `max_turn_acceleration` with which the robot plans to stop turning.
_TURN_RESERVE = 0.7
#: The robot's turning circle is at most this share of the circle through the point that it chases.
_CORNERING = 0.7
#: The time over which the position is smoothed, while the robot drives and while it is parked.
_SMOOTHING_SECONDS = 0.2
_PARKED_SMOOTHING_SECONDS = 1.0
#: A larger change of position than this is no noise, and is taken at once.
_NOISE_METRES = 0.15
#: A robot is blocked when it has been hindered, and got no nearer, for this long.
_BLOCKED_SECONDS = 5.0
#: Setpoints are clamped to this, because a liar's may be so far away that sums overflow.
_FARTHEST_METRES = 1e9


class Pilot:
    """Steers a robot so that it passes each setpoint one period after the setpoint was sent.

    With a `period` of 0 in the settings, the robot just drives to its latest setpoint. With a
    `roadmap`, it finds its way round the map's walls.
    """

    def __init__(
        self, settings: ControllerSettings, reckoning: Reckoning, roadmap: Roadmap | None
    ) -> None:
        self._settings, self._reckoning = settings, reckoning
        self._guide = Guide(roadmap, settings.radius) if roadmap else None
        self._detour, self._brake = Detour(settings), Brake(settings, reckoning)
        #: Seconds for which the robot has waited, because the map has no way to its setpoint.
        self._waited = 0.0
        #: The latest setpoint, the velocity of the setpoints, and when the robot is due there.
        self._setpoint, self._velocity, self._due = NOWHERE, 0j, 0.0
        #: The last setpoint that the robot has come to, and whether it stands there.
        self._reached, self._parked = NOWHERE, False
        #: The time and the result of the last smoothing of the pose.
        self._smoothed: tuple[float, Pose] | None = None

    def aim(self, now: float, x: float, y: float) -> None:
        """Take the next setpoint, and work out the setpoints' velocity from the previous one.

        If the robot could not drive from one to the other in a period, the velocity is taken as 0.
        """
        setpoint = complex(clamp(x, _FARTHEST_METRES), clamp(y, _FARTHEST_METRES))
        move, period = setpoint - self._setpoint, self._settings.period
        self._velocity = move / period if abs(move) < self._settings.max_speed * period else 0j
        self._setpoint, self._due = setpoint, now + period

    def forget(self) -> None:
        """Drop the latest setpoint, so that no velocity is worked out from it and the next one."""
        self._setpoint = NOWHERE

    def steer(self, now: float, pose: Pose, sight: Sight | None) -> tuple[Twist, bool]:
        """Return the next command, and whether the robot's way has been blocked for long.

        Call this `RATE` times a second, while the robot has a setpoint and may drive. `pose` is
        where the commands so far will take the robot. With None for `sight`, nothing is avoided.
        """
        body, guide, pose = self._settings, self._guide, self._smooth(now, pose)
        # In the robot's frame, `last` is the latest setpoint, and `goal` is the point to chase.
        last = pose.to_local(self._setpoint)
        velocity = self._velocity / pose.heading if now < self._due + _HORIZON_SECONDS else 0j
        ahead = now + body.latency + _HORIZON_SECONDS + _DELIVERY_SECONDS
        goal = last + velocity * (ahead - self._due)
        lead = guide.lead(now, pose.point, self._setpoint, bool(velocity)) if guide else None
        self._waited = self._waited + 1 / RATE if lead == pose.point else 0.0
        if self._waited:
            return self._brake.limit(now, 0.0, 0.0, None), self._waited > _BLOCKED_SECONDS
        if lead is not None:
            goal = last = pose.to_local(lead)
            velocity, self._parked = 0j, False
        elif self._decide_parking(last, goal, velocity):
            # It no longer turns, since noise decides the bearing of so near a point.
            if velocity or last.real <= _PARK_SHORT * body.arrival:
                return self._brake.limit(now, 0.0, 0.0, None), False
            speed = min(last.real / _HORIZON_SECONDS, self._find_approach_speed(now, last.real))
            return self._brake.limit(now, speed, 0.0, sight), False
        way = goal
        if sight is not None:
            since = self._reckoning.estimate_motion(sight.frame_time - body.latency, now)
            moved = sight._replace(centres=since.to_local(sight.centres))
            veer = not (guide and guide.cramped)
            way = self._detour.choose_way(now, pose, moved, goal, velocity, veer)
        course = way
        if way == goal:
            # A robot that is slow to turn must look further ahead, or it weaves: by the time that
            # it needs to turn half a radian, from rest to rest.
            course += velocity * math.sqrt(2 / (body.max_turn_acceleration or math.inf))
        bearing = cmath.phase(course) if course else 0.0
        approach = self._find_approach_speed(now, last.real if way == goal else abs(last))
        speed = min(abs(way) / _HORIZON_SECONDS, body.max_speed, approach)
        speed *= max(math.cos(bearing), 0.0)
        speed = min(speed, abs(velocity) + self._find_corner_speed(course))
        twist = self._brake.limit(now, speed, self._find_turn_rate(bearing), sight)
        return twist, max(self._brake.held_seconds, self._detour.stalled) > _BLOCKED_SECONDS

    def _smooth(self, now: float, pose: Pose) -> Pose:
        """Return `pose` with the noise filtered out of its position.

        The filter adds no lag, because it first moves its previous result on by the velocity
        commands that were sent since.
        """
        if self._smoothed:
            then, before = self._smoothed
            miss = before.compose(self._reckoning.estimate_motion(then, now)).point - pose.point
            if abs(miss) < _NOISE_METRES:
                seconds = _PARKED_SMOOTHING_SECONDS if self._parked else _SMOOTHING_SECONDS
                miss *= math.exp((then - now) / seconds)
                pose = Pose(pose.x + miss.real, pose.y + miss.imag, pose.yaw)
        self._smoothed = now, pose
        return pose

    def _decide_parking(self, last: complex, goal: complex, velocity: complex) -> bool:
        """Decide and return whether the robot is near enough to its setpoint to park.

        `last` is the latest setpoint. `goal` is the point that the robot chases, which moves from
        one setpoint to the next at `velocity`. All are in the robot's frame.
        """
        arrival = self._settings.arrival
        if abs(last) <= arrival:
            self._reached = self._setpoint
        elif abs(last) > _DISPLACED * arrival:
            self._reached = NOWHERE
        if velocity:
            self._parked = abs(goal) <= arrival and goal.real <= 0  # not worth turning round
        else:
            self._parked = self._reached == self._setpoint
        return self._parked

    def _find_corner_speed(self, point: complex) -> float:
        """Return the top speed at which the robot can curve to a `point` in its own frame.

        If it went much faster, it would circle round the point.
        """
        radius = abs(point) ** 2 / (2 * abs(point.imag)) if point.imag else math.inf
        return _CORNERING * get_top_turn_rate(self._settings) * radius

    def _find_turn_rate(self, bearing: float) -> float:
        """Return the turn rate that turns the robot by `bearing` radians without overshooting."""
        most = get_top_turn_rate(self._settings)
        if slowing := _TURN_RESERVE * self._settings.max_turn_acceleration:
            most = min(most, _find_braking_speed(abs(bearing), slowing))
        return clamp(_TURN_GAIN * bearing, most)

    def _find_approach_speed(self, now: float, distance: float) -> float:
        """Return the top speed from which the robot can stop just past a point `distance` ahead."""
        body = self._settings
        overrun = max(_OVERRUN_SECONDS * abs(self._velocity), _LEAST_OVERRUN * body.arrival)
        room = distance + min(overrun, _MOST_OVERRUN * body.arrival)
        # Half a step goes by while the speed changes.
        room -= self._reckoning.estimate_twist(now).speed / RATE / 2
        return _find_braking_speed(max(room, 0.0), body.max_acceleration)


def _find_braking_speed(room: float, slowing: float) -> float:
    """Return the top speed from which a robot can stop within the distance `room`.

    The robot keeps that speed for half a control step, and then brakes at the deceleration
    `slowing`. The units are metres and seconds, or for a turn, radians and seconds.
    """
    half = slowing / RATE / 2
    return math.sqrt(half**2 + 2 * slowing * room) - half
