"""The geometry of a differential-drive robot, and the law that steers it."""

import math
from typing import Any, NamedTuple

#: Commands and odometry a second.
RATE = 20.0
#: The law's gains, per second, and the distance within which a robot has arrived, in metres.
SPEED_GAIN, TURN_GAIN, ARRIVED = 2.5, 4.0, 0.02


class Pose(NamedTuple):
    x: float
    y: float
    yaw: float

    def compose(self, local: "Pose") -> "Pose":
        """Return `local`, which is given in the frame that this pose spans, in the outer one."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        x, y = cos * local.x - sin * local.y, sin * local.x + cos * local.y
        return Pose(self.x + x, self.y + y, self.yaw + local.yaw)

    def inverse(self) -> "Pose":
        return Pose(0.0, 0.0, -self.yaw).compose(Pose(-self.x, -self.y, 0.0))

    def driven(self, speed: float, turn_rate: float, seconds: float) -> "Pose":
        distance, turn = speed * seconds, turn_rate * seconds
        chord = Pose(distance * math.cos(turn / 2), distance * math.sin(turn / 2), turn)
        return self.compose(chord)


ORIGIN = Pose(0.0, 0.0, 0.0)


def pose_of(odometry: Any) -> Pose | None:
    """Return the planar pose in an Odometry message, or None if it is not finite."""
    at, q = odometry.pose.pose.position, odometry.pose.pose.orientation
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))
    return Pose(at.x, at.y, yaw) if math.isfinite(at.x + at.y + yaw + q.w + q.z) else None


def steer(pose: Pose, x: float, y: float, max_speed: float, max_turn: float) -> tuple[float, float]:
    """Return the speed and turn rate toward (x, y): turn to it, and drive while facing it."""
    distance = math.hypot(x - pose.x, y - pose.y)
    if distance < ARRIVED:
        return 0.0, 0.0
    bearing = math.remainder(math.atan2(y - pose.y, x - pose.x) - pose.yaw, math.tau)
    speed = min(SPEED_GAIN * distance, max_speed) * max(math.cos(bearing), 0.0)
    return speed, limited(TURN_GAIN * bearing, max_turn)


def limited(number: float, limit: float) -> float:
    return min(max(number, -limit), limit) if math.isfinite(number) else 0.0
