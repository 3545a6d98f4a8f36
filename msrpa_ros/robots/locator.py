"""Where a robot is in the swarm's frame, and when that can no longer be believed.

The *track* is a steady stream of poses: the odometry, or a tracker when there is no odometry. The
`origin` places it in the swarm's frame. A *fix* is a pose in the swarm's frame that comes now and
then, as from AMCL, and moves the origin to undo the track's drift.

A track or a fix that moves the robot further than it can have gone is a jump. A robot that was told
to stand cannot have gone anywhere, however long its track was silent. After a jump the locator
keeps its best guess, but is in `doubt` until a person confirms or corrects it. It is in doubt too
when its fixes repeat one pose while the track moves on.
"""

import math
from collections import deque
from typing import NamedTuple

from msrpa_ros.robots.base import Reckoning, Twist
from msrpa_ros.robots.geometry import NOISE_BOUND, ORIGIN, Pose, measure_offset
from msrpa_ros.robots.settings import ControllerSettings

#: How far the track may move, and turn, beyond what the robot's speed explains.
_SLACK_METRES = 0.2
_SLACK_RADIANS = 0.4
#: The factor by which a robot may go faster than its limit, or than it was last seen to.
_SPEED_MARGIN = 1.5
#: How long a robot may go on after it has been told to stop.
_COASTING_SECONDS = 1.0
#: Odometry that jumps to this near to zero has restarted.
_ZERO_METRES = 0.01
#: How far one fix may move, and turn, the robot without being a jump.
_FIX_METRES = 0.5
_FIX_RADIANS = 0.6
#: How long a sample of the track is kept.
_KEPT_SECONDS = 2.0
#: The shortest time over which a speed is measured.
_SHORTEST_SECONDS = 0.02


class _Sample(NamedTuple):
    """One pose from the odometry or the tracker, with when it came and how it was stamped."""

    time: float  # by our clock
    stamp: float  # by the sender's; 0 for none
    pose: Pose


class Memory(NamedTuple):
    """What a `Locator` saves for a restart, to notice if the robot's pose jumped meanwhile.

    `origin` is the odometry's frame in the swarm's, and `last` the last pose in that frame. `calm`
    is the seconds since the robot was told to move, and `doubt` why its pose is not believed, or
    "". `uncorrected` is the metres driven since a localiser or a person gave its pose, and
    `checked` says that its first position was accepted.
    """

    origin: Pose
    last: Pose
    calm: float
    doubt: str
    uncorrected: float = math.inf
    checked: bool = True


class Locator:
    """Works out a robot's pose in the swarm's frame, and notices when that pose jumps.

    `memory` is what an earlier locator of this robot saved, or None at the first start.
    """

    def __init__(self, settings: ControllerSettings, memory: Memory | None) -> None:
        self._settings, self.reckoning = settings, Reckoning(settings)
        #: What messages call the track.
        self.source = "odometry" if settings.use_odom else "pose"
        #: Where the track's frame is in the swarm's: at present, and by the settings.
        self.origin = self.declared_origin = settings.origin_pose if settings.use_odom else ORIGIN
        self._track: deque[_Sample] = deque()
        #: The speed and turn rate between the last two samples.
        self._seen = (0.0, 0.0)
        #: Seconds of track since the robot was last told to move.
        self._calm = 0.0
        #: A fix that came while the track was stale, with its stamp. It waits for the track.
        self._early_fix: tuple[Pose, float] | None = None
        #: The last fix, and where the track was when that pose first came.
        self._repeated: tuple[Pose, Pose] | None = None
        #: Fixes with a stamp before this are older than the `memory`, and are ignored. It is the
        #: first stamp of the track after a restart, and None until that has come.
        self._oldest_stamp: float | None = 0.0
        #: Why the robot's position cannot be believed; empty if it can.
        self.doubt = ""
        #: Whether the robot's first position was plausible, or a person has confirmed it.
        self.checked = False
        #: When the track was last heard, and whether any fix has come.
        self.time, self.has_fix = -math.inf, False
        #: Metres driven since the last fix, or since a person placed the robot.
        self.uncorrected = math.inf
        if memory:
            self.origin, last, self._calm, self.doubt, self.uncorrected, self.checked = memory
            self._oldest_stamp = None if self.uncorrected < math.inf else 0.0
            self._track.append(_Sample(-math.inf, 0.0, last))

    @property
    def tracked(self) -> Pose:
        """The last pose from the odometry or tracker, in that source's own frame."""
        return self._track[-1].pose if self._track else ORIGIN

    @property
    def last_pose(self) -> Pose:
        """Where the robot was last heard to be, in the swarm's frame."""
        return self.origin.compose(self.tracked)

    @property
    def memory(self) -> Memory | None:
        """The state to save for a restart; None if the robot has never given a pose."""
        if not self._track:
            return None
        return Memory(
            self.origin, self.tracked, self._calm, self.doubt, self.uncorrected, self.checked
        )

    def is_fresh(self, now: float) -> bool:
        """Tell whether the odometry or tracker has been heard within `odom_timeout`."""
        return 0 <= now - self.time <= self._settings.odom_timeout

    def to_our_time(self, stamp: float, now: float) -> float:
        """Convert a stamp from the robot's clock to the controller's; `now` if stamps are 0.

        The last pose from the odometry or tracker relates the two clocks, so it must be fresh.
        """
        theirs = self._track[-1].stamp
        return min(self.time + stamp - theirs, now) if stamp and theirs else now

    def estimate_track(self, time: float) -> Pose:
        """Return the robot's pose at `time`, in the frame of its odometry or tracker.

        That is the last pose received before `time`, moved on by the commands that have reached the
        wheels since. Call this only while `is_fresh`.
        """
        sample = next((s for s in reversed(self._track) if s.time <= time), self._track[0])
        latency = self._settings.latency
        motion = self.reckoning.estimate_motion(sample.time - latency, time - latency)
        return sample.pose.compose(motion)

    def estimate_pose(self, time: float) -> Pose:
        """Return the robot's pose at `time` in the swarm's frame. Call it only while `is_fresh`."""
        return self.origin.compose(self.estimate_track(time))

    def on_command(self, now: float, command: Twist) -> None:
        """Record a command that is sent to the robot, to know how far the robot can have moved."""
        self.reckoning.on_command(now, command)
        if any(command):
            self._calm = 0.0

    def on_track(self, now: float, pose: Pose, stamp: float) -> None:
        """Take the next pose from the odometry or tracker, and check it for a jump."""
        sample = _Sample(now, stamp, pose)
        if self._track:
            self._check_step(self._track[-1], sample)
        self._track.append(sample)
        while self._track[0].time < now - _KEPT_SECONDS:
            self._track.popleft()
        self.time = now
        if self._oldest_stamp is None:
            self._oldest_stamp = stamp
        if self._early_fix:
            self.on_fix(now, *self._early_fix)

    def on_fix(self, now: float, pose: Pose, stamp: float) -> None:
        """Correct the odometry's drift by a `pose` in the swarm's frame from a localiser.

        The robot's pose is marked as not to be believed if `pose` is far from what the odometry
        predicts, or stays the same while the odometry moves on.
        """
        self._early_fix = None if self.is_fresh(now) else (pose, stamp)
        if self._early_fix or 0 < stamp < (self._oldest_stamp or 0.0):  # latched before a restart
            return
        tracked = self.estimate_track(self.to_our_time(stamp, now))
        if not self._repeated or self._repeated[0] != pose:
            self._repeated = pose, tracked
        elif measure_offset(self._repeated[1], tracked)[0] > _FIX_METRES:
            self._repeated = None
            self.note_doubt("its pose does not change, although its odometry does")
        distance, turn = measure_offset(self.origin.compose(tracked), pose)
        if self.uncorrected < math.inf and (distance > _FIX_METRES or turn > _FIX_RADIANS):
            self._note_jump("pose", distance, turn)
        self._anchor(pose, tracked)
        self.uncorrected, self.has_fix = 0.0, True

    def confirm(self, pose: Pose | None) -> None:
        """Believe the robot's pose again, on a person's word that the robot is at `pose`.

        None confirms the present estimate. If `pose` is given, a localiser's next pose counts as a
        jump unless it agrees.
        """
        if pose:
            self._anchor(pose, self.tracked)
            self.uncorrected = 0.0
        self.doubt = ""
        self.checked |= bool(pose or self._track)  # if there was a position to confirm

    def note_doubt(self, reason: str) -> None:
        """Mark the robot's pose as not to be believed, for `reason`. An earlier reason is kept."""
        self.doubt = self.doubt or reason

    def _check_step(self, last: _Sample, new: _Sample) -> None:
        """Check two consecutive poses from the odometry or tracker for an impossible jump.

        After a jump the robot's pose is no longer believed. Otherwise the step updates the robot's
        measured speed and the distance that it has driven.
        """
        # Messages that were held up come in a burst, and then only their stamps tell the time.
        stamped, waited = new.stamp - last.stamp, new.time - last.time
        seconds = max(stamped, waited, _SHORTEST_SECONDS)
        longest = self._settings.odom_timeout + _COASTING_SECONDS
        speed, turn_rate = self._seen
        if self._calm < longest:
            speed = max(speed, self._settings.max_speed)
            turn_rate = max(turn_rate, self._settings.max_turn_rate)
        moving = _SPEED_MARGIN * min(seconds, longest)
        reach = speed * moving + _SLACK_METRES
        if at_zero := self._settings.use_odom and abs(new.pose.point) < _ZERO_METRES:
            reach = min(speed * moving + 3 * _ZERO_METRES, _SLACK_METRES)
        noise = 2 * NOISE_BOUND * self._settings.pose_noise
        distance, turn = measure_offset(last.pose, new.pose)
        if distance <= reach + noise and turn <= turn_rate * moving + _SLACK_RADIANS + noise:
            self._seen = distance / seconds, turn / seconds
            self._calm += max(min(stamped or waited, longest), 0.0)
            self.uncorrected += distance
            return
        if at_zero:
            self.doubt = "its odometry restarted at zero"
            self._anchor(self.last_pose, new.pose)
        else:
            self._note_jump(self.source, distance, turn)
        self._track.clear()

    def _note_jump(self, what: str, distance: float, turn: float) -> None:
        """Stop believing the robot's pose, as it jumped by `distance` metres and `turn` radians.

        `what` names the source that jumped, "odometry" or "pose", for the message to the user.
        """
        degrees = math.degrees(turn)
        self.note_doubt(f"its {what} jumped by {distance:.2f} m and {degrees:.0f} degrees")

    def _anchor(self, pose: Pose, tracked: Pose) -> None:
        """Shift the odometry's frame so that its reading `tracked` becomes the given `pose`.

        `pose` is in the swarm's frame. Later readings are converted in the same way.
        """
        self.origin = pose.compose(tracked.invert())
