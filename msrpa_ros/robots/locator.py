"""Where a robot is in the swarm's frame, and when that can no longer be believed.

The *track* is a steady stream of poses: the odometry, or a tracker when there is no odometry. The
`origin` places it in the swarm's frame. A *fix* is a pose in the swarm's frame that comes now and
then, and moves the origin to undo the track's drift.

A track or a fix that moves the robot further than it can have gone is a jump. A robot that was told
to stand cannot have gone anywhere, however long its track was silent. After a jump the locator
keeps its best guess, but is in `doubt` until a person confirms or corrects it. So it is when its
fixes repeat one pose while the track moves on.
"""

import math
from collections import deque
from typing import NamedTuple

from msrpa_ros.robots.base import Reckoning, Twist
from msrpa_ros.robots.geometry import NOISE_BOUND, ORIGIN, Pose
from msrpa_ros.robots.settings import Body

#: Metres and radians by which the track may move beyond what the robot's speed explains.
_SLACK, _TURN_SLACK = 0.2, 0.4
#: How much faster a robot may go than its limit, or than it was last seen to.
_MARGIN = 1.5
#: Seconds that a robot may go on after it has been told to stop.
_COASTING = 1.0
#: Odometry that jumps to within this many metres of zero has restarted.
_ZERO = 0.01
#: Metres and radians that one fix may correct.
_CORRECTION, _TURN_CORRECTION = 0.5, 0.6
#: Seconds of track that are kept, and the least over which a speed is measured.
_HISTORY, _INSTANT = 2.0, 0.02


class _Sample(NamedTuple):
    time: float  # when it came, by our clock
    stamp: float  # by the sender's; 0 for none
    pose: Pose


class Memory(NamedTuple):
    """What a locator must know of the one that it replaces, to notice a jump between them."""

    origin: Pose
    last: Pose
    calm: float
    doubt: str
    uncorrected: float = math.inf
    #: Whether the robot's first position has been found plausible.
    checked: bool = True


class Locator:
    def __init__(self, body: Body, origin: Pose, timeout: float, odometry: bool) -> None:
        self.origin = origin
        self._body, self._timeout, self._odometry = body, timeout, odometry
        self._track: deque[_Sample] = deque()
        self.reckoning = Reckoning(body)
        self._seen = (0.0, 0.0)  # the speed and turn rate between the last two samples
        self._calm = 0.0  # seconds of track since the robot was last told to move
        self._early_fix: tuple[Pose, float] | None = None
        #: The last fix, and where the track was when that pose first came.
        self._repeated: tuple[Pose, Pose] | None = None
        #: After a restart, the stamp of the first sample of track. What it recalls is no older.
        self._recalled: float | None = 0.0
        #: Why the robot's position cannot be believed, if it cannot.
        self.doubt = ""
        #: Whether the robot's first position was plausible, or a person has confirmed it.
        self.checked = False
        #: When the track was last heard, and when the last fix came.
        self.time = self.fix_time = -math.inf
        #: Metres driven since that fix, or since the robot was placed.
        self.uncorrected = math.inf

    def fresh(self, now: float) -> bool:
        return 0 <= now - self.time <= self._timeout

    @property
    def tracked(self) -> Pose:
        """Where the track last was, in its own frame."""
        return self._track[-1].pose if self._track else ORIGIN

    def time_of(self, stamp: float, now: float) -> float:
        """Return by our clock the time of a stamp from the clock of a fresh track."""
        theirs = self._track[-1].stamp
        return min(self.time + stamp - theirs, now) if stamp and theirs else now

    def tracked_at(self, time: float) -> Pose:
        """Return the pose at this time, in the frame of a fresh track.

        That is the sample before it, carried on by the commands that have reached the wheels since.
        """
        sample = next((s for s in reversed(self._track) if s.time <= time), self._track[0])
        latency = self._body.latency
        return sample.pose.compose(self.reckoning.motion(sample.time - latency, time - latency))

    def on_command(self, now: float, command: Twist) -> None:
        self.reckoning.on_command(now, command)
        if any(command):
            self._calm = 0.0

    def on_track(self, now: float, pose: Pose, stamp: float) -> None:
        sample = _Sample(now, stamp, pose)
        if self._track:
            self._follow(self._track[-1], sample)
        self._track.append(sample)
        while self._track[0].time < now - _HISTORY:
            self._track.popleft()
        self.time = now
        if self._recalled is None:
            self._recalled = stamp
        if self._early_fix:
            self.on_fix(now, *self._early_fix)

    def on_fix(self, now: float, pose: Pose, stamp: float) -> None:
        self._early_fix = None if self.fresh(now) else (pose, stamp)
        if self._early_fix or 0 < stamp < (self._recalled or 0.0):  # latched before the restart
            return
        tracked = self.tracked_at(self.time_of(stamp, now))
        if not self._repeated or self._repeated[0] != pose:
            self._repeated = pose, tracked
        elif apart(self._repeated[1], tracked)[0] > _CORRECTION:
            self._repeated = None
            self.doubt = self.doubt or "its pose does not change, although its odometry does"
        distance, turn = apart(self.origin.compose(tracked), pose)
        if self.uncorrected < math.inf and (distance > _CORRECTION or turn > _TURN_CORRECTION):
            self._jumped("pose", distance, turn)
        self._anchor(pose, tracked)
        self.uncorrected, self.fix_time = 0.0, now

    def place(self, pose: Pose) -> None:
        """Take a person's word for where the robot is. The next fix is held against it."""
        self._anchor(pose, self.tracked)
        self.uncorrected = 0.0

    @property
    def memory(self) -> Memory | None:
        if not self._track:
            return None
        return Memory(
            self.origin, self.tracked, self._calm, self.doubt, self.uncorrected, self.checked
        )

    def recall(self, memory: Memory) -> None:
        self.origin, last, self._calm, self.doubt, self.uncorrected, self.checked = memory
        self._recalled = None if self.uncorrected < math.inf else 0.0
        self._track = deque([_Sample(-math.inf, 0.0, last)])

    def _follow(self, last: _Sample, new: _Sample) -> None:
        # Messages that were held up come in a burst, and then only their stamps tell the time.
        stamped, waited = new.stamp - last.stamp, new.time - last.time
        seconds, longest = max(stamped, waited, _INSTANT), self._timeout + _COASTING
        speed, turn_rate = self._seen
        if self._calm < longest:
            speed = max(speed, self._body.max_speed)
            turn_rate = max(turn_rate, self._body.max_turn_rate)
        moving = _MARGIN * min(seconds, longest)
        at_zero = self._odometry and abs(new.pose.point) < _ZERO
        reach = min(speed * moving + 3 * _ZERO, _SLACK) if at_zero else speed * moving + _SLACK
        noise = 2 * NOISE_BOUND * self._body.pose_noise
        distance, turn = apart(last.pose, new.pose)
        if distance <= reach + noise and turn <= turn_rate * moving + _TURN_SLACK + noise:
            self._seen = distance / seconds, turn / seconds
            self._calm += max(min(stamped or waited, longest), 0.0)
            self.uncorrected += distance
            return
        if at_zero:
            self.doubt = "its odometry restarted at zero"
            self._anchor(self.origin.compose(last.pose), new.pose)
        else:
            self._jumped("odometry" if self._odometry else "pose", distance, turn)
        self._track.clear()

    def _jumped(self, what: str, distance: float, turn: float) -> None:
        said = f"its {what} jumped by {distance:.2f} m and {math.degrees(turn):.0f} degrees"
        self.doubt = self.doubt or said

    def _anchor(self, pose: Pose, tracked: Pose) -> None:
        self.origin = pose.compose(tracked.inverse())


def apart(a: Pose, b: Pose) -> tuple[float, float]:
    """Return the distance and the angle between two poses."""
    return math.hypot(a.x - b.x, a.y - b.y), abs(math.remainder(b.yaw - a.yaw, math.tau))
