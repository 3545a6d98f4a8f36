"""Decides whether one robot may drive, and if so lets the pilot steer it.

Readings go in with the time at which they came, and `command` says what to send. A robot drives
only while its setpoint, its pose and the sensor that it avoids by are all fresh and believable.
Otherwise it is told to stop, and the command says why.

A pose that cannot be right holds the robot until a person has looked: one that jumps (see
locator.py), lies far from where the robot should start, is frozen, or has no orientation.

`now` is the controller's own clock. A `stamp` is the sender's, or 0 for none. Stamps are only ever
compared with those of the robot's own poses, so the robot's clock need not agree with ours.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from msrpa_ros.robots.base import Twist
from msrpa_ros.robots.geometry import NO_ORIENTATION, ORIGIN, RATE, Disc, Pose
from msrpa_ros.robots.guide import Guide
from msrpa_ros.robots.lidar import Lidar, Scan, Sight, tracked
from msrpa_ros.robots.locator import Locator, Memory, apart
from msrpa_ros.robots.pilot import Pilot
from msrpa_ros.robots.roadmap import Roadmap
from msrpa_ros.robots.settings import ControllerSettings

#: How the reason for holding begins during a stop.
STOPPED = "the swarm is stopped"
#: Metres that a robot may drive on odometry alone when it should get fixes. AMCL sends one every
#: 0.25 m or so, and none while the robot stands, so their age says nothing.
_UNCORRECTED = 1.0
#: A robot is stuck when it has been told to move for this many seconds,
_STUCK = 2.0
#: by at least so many metres or radians,
_TOLD_METRES = 0.1
_TOLD_RADIANS = 0.6
#: and has stayed within so many.
_STILL_METRES = 0.01
_STILL_RADIANS = 0.05
_FROZEN = "does not change, although it is told to move"
_RESET = "the simulator was reset, which puts a robot back at its origin"
#: Metres that a robot may first be from its declared origin, or else from its setpoint.
_ASTRAY = 1.0


class Command(NamedTuple):
    speed: float = 0.0
    turn_rate: float = 0.0
    #: Why it is zero, and the fix. Empty while the robot may drive.
    holding: str = ""
    blocked: bool = False
    #: The robot has been told to move for a while, and its pose has not changed.
    stuck: bool = False


class _Still(NamedTuple):
    """Where a robot has stayed, and for how long and how far it was told to move meanwhile."""

    pose: Pose
    seconds: float = 0.0
    metres: float = 0.0
    radians: float = 0.0


class Controller:
    """`topic` gives the full name of a topic or service, for the reasons that it holds."""

    def __init__(
        self,
        settings: ControllerSettings,
        roadmap: Roadmap | None = None,
        topic: Callable[[str], str] = str,
    ) -> None:
        self._settings, self._roadmap, self._topic = settings, roadmap, topic
        self.setpoint: tuple[float, float] | None = None
        self._stopped = ""
        #: What the source of its pose says is wrong, and why its last scan was of no use.
        self.no_pose = self.bad_scan = ""
        self._origin = settings.origin_pose if settings.use_odom else ORIGIN
        #: When simulated time last started again. A robot that then jumps is back at its origin.
        self._reset_time = -math.inf
        self.restart(None)

    def restart(self, memory: Memory | None) -> None:
        """Forget every reading, and know only what `locator.memory` was."""
        settings = self._settings
        self.locator = Locator(
            self._settings, self._origin, settings.odom_timeout, settings.use_odom
        )
        if memory:
            self.locator.recall(memory)
        guide = Guide(self._roadmap, self._settings.radius) if self._roadmap else None
        self._pilot = Pilot(self._settings, settings.period, self.locator.reckoning, guide)
        self._lidar, self.bad_scan = Lidar(self._settings, settings.lidar_pose), ""
        self._neighbours = dict.fromkeys(settings.neighbours, (-math.inf, Disc(0.0, 0.0, 0.0)))
        self._now = self._setpoint_time = -math.inf
        self._still = _Still(ORIGIN)

    def on_setpoint(self, now: float, x: float, y: float) -> None:
        if math.isfinite(x + y) and not self._stopped:
            self.setpoint, self._setpoint_time = (x, y), now
            self._pilot.aim(now, x, y)

    def on_stop(self, reason: str) -> None:
        """The swarm is stopped; or with no reason, it is not. Only a new setpoint then counts."""
        self._stopped = reason
        if reason:
            self.setpoint = None
            self._pilot.forget()

    def on_odometry(self, now: float, pose: Pose, stamp: float = 0.0) -> None:
        self.locator.on_track(now, pose, stamp)

    def on_pose(self, now: float, pose: Pose, stamp: float = 0.0) -> None:
        """Take a pose in the swarm's frame, from motion capture or localisation."""
        (self.locator.on_fix if self._settings.use_odom else self.locator.on_track)(
            now, pose, stamp
        )

    def on_no_orientation(self, source: str) -> None:
        """A reading from `source` had a position and no valid orientation, so it was no pose."""
        self.locator.doubt = self.locator.doubt or f"{source} gives {NO_ORIENTATION}"

    def on_scan(self, now: float, scan: Scan, stamp: float = 0.0) -> None:
        if not self.locator.fresh(now):
            return
        taken = self.locator.time_of(stamp, now)
        if now - taken > self._settings.odom_timeout:
            self.bad_scan = "it is stamped long before the robot's pose: synchronise their clocks"
        else:
            self.bad_scan = self._lidar.read(taken, self.locator.tracked_at, scan)

    def on_mount(self, origin: Pose, upside_down: bool) -> None:
        """Learn how the lidar is mounted for the next scan, in place of what the settings say."""
        self._lidar.origin, self._lidar.upside_down = origin, upside_down

    def on_neighbour(self, now: float, name: str, x: float, y: float) -> None:
        self._neighbours[name] = now, Disc(x, y, self._settings.radius)

    def on_placed(self, now: float, pose: Pose) -> str:
        """Take a person's word for where the robot is, or return why not.

        A robot that gets fixes takes it only in place of one that has not come.
        """
        settings, locator = self._settings, self.locator
        fixed = locator.fix_time > -math.inf and locator.uncorrected <= _UNCORRECTED
        if settings.has_pose and (fixed or not settings.use_odom):
            return f"its pose comes from {self._topic('pose')}"
        if settings.has_pose and not locator.fresh(now):
            return f"{self._lost(now)}: give it again once there is"
        self.resume(pose)
        return ""

    def nearest(self, now: float) -> complex | str:
        """Return the nearest thing in the last scan, in the robot's frame, or why there is none."""
        if self._settings.avoid != "scan":
            return "it does not use a lidar: set robots.avoid to scan"
        if not self.locator.fresh(now):
            return self._lost(now)
        points = self._lidar.sight.centres.tolist()
        return self._blind(now) or min(points, key=abs, default="its lidar sees nothing")

    def resume(self, pose: Pose | None = None) -> None:
        """Go on in spite of a doubt: from `pose`, or else from the best guess."""
        if pose:
            self.locator.place(pose)
        self.locator.doubt, self._still = "", _Still(self.locator.tracked)
        self.locator.checked |= bool(pose or self.locator.memory)  # if there was a place to confirm
        self._lidar.forget()

    def command(self, now: float) -> Command:
        """Return what to send. To be called `RATE` times a second."""
        if now < self._now:  # simulated time has started again
            self.restart(self.locator.memory)
            self._reset_time = now
        self._now = now
        if self.locator.doubt and now - self._reset_time <= self._settings.odom_timeout:
            self.locator.origin, self.locator.doubt = self._origin, _RESET
        self._check_start(now)
        if holding := self._unsure(now) or self._blind(now):
            speed, turn_rate, blocked = 0.0, 0.0, False
        else:
            ahead = self.locator.origin.compose(
                self.locator.tracked_at(now + self._settings.latency)
            )
            speed, turn_rate, blocked = self._pilot.steer(now, ahead, self._sight())
        self.locator.on_command(now, Twist(speed, turn_rate))
        stuck, settings = self._stuck(speed, turn_rate), self._settings
        if stuck and not (
            settings.use_odom and settings.has_pose
        ):  # with one source, it may be moving unseen
            source = "odometry" if settings.use_odom else "pose"
            self.locator.doubt = f"its {source} {_FROZEN}"
        stuck |= self.locator.doubt.endswith(_FROZEN)
        return Command(speed, turn_rate, holding, blocked, stuck)

    def note_unsent(self) -> None:
        """The commands so far have not been sent, so the pose cannot have shown them."""
        self._still = _Still(self.locator.tracked)

    def pose(self, now: float) -> Pose | None:
        """Return where the robot is in the swarm's frame, if that is known."""
        locator = self.locator
        if locator.doubt or self._lost(now):
            return None
        return locator.origin.compose(locator.tracked_at(now))

    def _check_start(self, now: float) -> None:
        """Doubt a robot's first position, if it is far from its origin and from its setpoint."""
        locator, origin = self.locator, self._settings.origin_pose
        if locator.checked or not (here := self.pose(now)):
            return
        # A simulated robot starts at its first setpoint, wherever its origin is.
        declared = self._settings.origin and not self._settings.rehearsal
        if not declared or (far := apart(here, origin)[0]) <= _ASTRAY:
            locator.checked = True
        elif self.setpoint:
            locator.checked = True
            if math.dist(here[:2], self.setpoint) > _ASTRAY:
                source = "pose" if self._settings.has_pose else "odometry"
                locator.doubt = f"its {source} puts it {far:.1f} m from its origin"

    def _unsure(self, now: float) -> str:
        """Say what is wrong with where the robot is, or with where it is to go."""
        if self.locator.doubt:
            return self._how_to_resume()
        if self._stopped:
            return f"{STOPPED}: {self._stopped}"
        if self.setpoint is None:
            return f"no setpoint yet on {self._topic('setpoint')}"
        if not 0 <= now - self._setpoint_time <= self._settings.setpoint_timeout:
            return "its setpoints are stale: the agent or the clock node has stopped"
        return self._lost(now)

    def _lost(self, now: float) -> str:
        settings = self._settings
        if self.no_pose and (self.locator.fresh(now) or not settings.use_odom):
            return self.no_pose
        if not self.locator.fresh(now):
            what, topic = ("odometry", "odom") if settings.use_odom else ("pose", "pose")
            return f"no fresh {what} on {self._topic(topic)}"
        if settings.use_odom and settings.has_pose and self.locator.uncorrected > _UNCORRECTED:
            return (
                f"no pose on {self._topic('pose')} to correct its odometry: if that is silent "
                f"while the robot stands, give the first on {self._topic('initialpose')}"
            )
        return ""

    def _how_to_resume(self) -> str:
        call = f"`ros2 service call {self._topic('resume')} std_srvs/srv/Trigger`"
        if not self.locator.memory:
            return f"{self.locator.doubt}: mend that, and then {call}"
        x, y, yaw = self.locator.origin.compose(self.locator.tracked)
        degrees = round(math.degrees(math.remainder(yaw, math.tau)), 0) + 0.0  # never -0.0
        place = f"({round(x, 1) + 0.0}, {round(y, 1) + 0.0}) facing {degrees:.0f} degrees"
        said = f"{self.locator.doubt}: if it stands at {place}, {call}"
        if self._settings.has_pose:
            return f"{said}, and otherwise fix {self._topic('pose')} first"
        return f"{said}, and otherwise give its pose on {self._topic('initialpose')}"

    def _sight(self) -> Sight | None:
        if self._settings.avoid == "scan":
            return self._lidar.sight
        if self._settings.avoid == "poses":
            locator, seen = self.locator, self._neighbours.values()
            oldest = min([locator.time, *(time for time, _ in seen)])
            discs = [*(disc for _, disc in seen), *self._settings.discs]
            pose = locator.origin.compose(locator.tracked)
            return tracked(locator.time, pose, discs, self._settings.pose_noise)._replace(
                time=oldest
            )
        return None

    def _blind(self, now: float) -> str:
        """Say what is wrong with the sensor that the robot avoids by."""
        settings = self._settings
        for name, (time, _) in self._neighbours.items():
            if settings.avoid == "poses" and not 0 <= now - time <= settings.odom_timeout:
                return f"no fresh pose of another robot on {self._topic(name)}"
        if settings.avoid != "scan" or 0 <= now - self._lidar.stamp <= settings.odom_timeout:
            return ""
        if self.bad_scan:
            return f"the scan on {self._topic('scan')} is of no use: {self.bad_scan}"
        return f"no fresh scan on {self._topic('scan')}"

    def _stuck(self, speed: float, turn_rate: float) -> bool:
        """Add a command to those since the robot last moved. Tell whether they must have shown."""
        here, still = self.locator.tracked, self._still
        distance, turn = apart(still.pose, here)
        if distance > _STILL_METRES or turn > _STILL_RADIANS:
            still = self._still = _Still(here)
        if not (speed or turn_rate):
            return False
        seconds = still.seconds + 1 / RATE
        metres, radians = still.metres + speed / RATE, still.radians + turn_rate / RATE
        self._still = _Still(still.pose, seconds, metres, radians)
        return seconds > _STUCK and (metres > _TOLD_METRES or abs(radians) > _TOLD_RADIANS)
