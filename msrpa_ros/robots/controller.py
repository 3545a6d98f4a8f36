"""A robot's controller: decides whether the robot may drive, and if so lets pilot.py steer it.

Readings go in with the time at which they came, and `command` says what to send. A robot drives
only while its setpoint, its pose and the sensor that it avoids by are all fresh and believable.
Otherwise it is held: it is told to stand still, and the command says why.

A pose that cannot be right is a *doubt*, and holds the robot until a person has looked. That is a
pose that jumps (see locator.py), lies far from where the robot should start, is frozen, or has no
orientation.

`now` is the controller's own clock. A `stamp` is the sender's, or 0 for none. Stamps are only ever
compared with those of the robot's own poses, so the robot's clock need not agree with ours.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from msrpa_ros.robots.base import AT_REST, Twist
from msrpa_ros.robots.geometry import NO_ORIENTATION, ORIGIN, RATE, Disc, Pose, measure_offset
from msrpa_ros.robots.lidar import Lidar, Scan, Sight, make_sight
from msrpa_ros.robots.locator import Locator, Memory
from msrpa_ros.robots.pilot import Pilot
from msrpa_ros.robots.roadmap import Roadmap
from msrpa_ros.robots.settings import ControllerSettings

#: How the reason for holding a robot begins while the swarm is stopped.
STOPPED = "the swarm is stopped"
_FROZEN = "does not change, although it is told to move"
_RESET = "the simulator was reset, which puts a robot back at its origin"
#: How far a robot may drive on odometry alone when a localiser should correct it. AMCL sends a pose
#: every 0.25 m or so, and none while the robot stands, so the age of the last one says nothing.
_UNCORRECTED_METRES = 1.0
#: How far a robot's first position may be from its declared origin, or else from its setpoint.
_START_SLACK_METRES = 1.0

# A robot is stuck if for `_STUCK_SECONDS` it has been told to move, by one of the `_TOLD` amounts
# in all, and has stayed within both of the `_STILL` amounts.
_STUCK_SECONDS = 2.0
_TOLD_METRES = 0.1
_TOLD_RADIANS = 0.6
_STILL_METRES = 0.01
_STILL_RADIANS = 0.05


class Command(NamedTuple):
    """The speed and turn rate to send to a robot, with what is keeping it from its setpoint."""

    speed: float = 0.0
    turn_rate: float = 0.0
    #: Why the robot is held at rest, and how to mend that. Empty while the robot may drive.
    holding: str = ""
    #: Whether obstacles have kept the robot from getting nearer to its setpoint for a while.
    blocked: bool = False
    #: Whether the robot has been told to move for a while, and its pose has not changed.
    stuck: bool = False


class _Still(NamedTuple):
    """A pose at which a robot has stayed, with the motion that it was commanded meanwhile.

    The seconds, metres and radians are sums over those commands. Large sums mean that it is stuck.
    """

    pose: Pose
    seconds: float = 0.0
    metres: float = 0.0
    radians: float = 0.0


class Controller:
    """Turns one robot's setpoints, poses and scans into velocity commands, or holds it at rest.

    With a `roadmap`, the robot finds its way round the map's walls. `topic` gives the full name of
    a topic or service, for use in messages to people.
    """

    def __init__(
        self,
        settings: ControllerSettings,
        roadmap: Roadmap | None = None,
        topic: Callable[[str], str] = str,
    ) -> None:
        self.settings, self._roadmap, self._topic = settings, roadmap, topic
        #: The latest setpoint. None before the first, and from a stop until the next.
        self.setpoint: tuple[float, float] | None = None
        #: Why the swarm is stopped; empty while it runs.
        self._stopped = ""
        #: Why TF gives no pose of the robot; empty if it gives one, or is not used.
        self.no_pose = ""
        #: When simulated time last started again. A robot that then jumps is back at its origin.
        self._reset_time = -math.inf
        self.restart(None)

    def restart(self, memory: Memory | None) -> None:
        """Forget all poses and scans received so far, and set up localisation and steering anew.

        `memory` is the saved state of an earlier `Locator`, such as the robot's last pose, by which
        a jump across the restart is noticed. None starts from nothing.
        """
        self.locator = Locator(self.settings, memory)
        self._pilot = Pilot(self.settings, self.locator.reckoning, self._roadmap)
        self._lidar = Lidar(self.settings, self.settings.lidar_pose)
        #: Why the last scan was of no use; empty if it was good.
        self.bad_scan = ""
        #: When each other robot was last heard of, and where it was.
        self._neighbours = dict.fromkeys(self.settings.neighbours, (-math.inf, Disc(0.0, 0.0, 0.0)))
        self._now = self._setpoint_time = -math.inf
        self._still = _Still(ORIGIN)

    def on_setpoint(self, now: float, x: float, y: float) -> None:
        """Take the next position to drive to, unless it is not finite or the swarm is stopped."""
        if math.isfinite(x + y) and not self._stopped:
            self.setpoint, self._setpoint_time = (x, y), now
            self._pilot.aim(now, x, y)

    def on_stop(self, reason: str) -> None:
        """Hold the robot because the swarm is stopped for `reason`. An empty reason ends the stop.

        The setpoint is dropped, so after a stop the robot waits for a new one.
        """
        self._stopped = reason
        if reason:
            self.setpoint = None
            self._pilot.forget()

    def on_odometry(self, now: float, pose: Pose, stamp: float = 0.0) -> None:
        """Take the robot's pose as its odometry gives it, in the odometry's frame."""
        self.locator.on_track(now, pose, stamp)

    def on_pose(self, now: float, pose: Pose, stamp: float = 0.0) -> None:
        """Take the robot's pose in the swarm's frame, from motion capture or localisation."""
        take = self.locator.on_fix if self.settings.use_odom else self.locator.on_track
        take(now, pose, stamp)

    def on_no_orientation(self, source: str) -> None:
        """Hold the robot, because the topic `source` gave a position with no valid orientation."""
        self.locator.note_doubt(f"{source} gives {NO_ORIENTATION}")

    def on_scan(self, now: float, scan: Scan, stamp: float = 0.0) -> None:
        """Update the robot's obstacles from a lidar scan, or store why it is unusable.

        That reason goes in the attribute `bad_scan`. A scan is ignored while the robot's pose is
        stale.
        """
        if not self.locator.is_fresh(now):
            return
        taken = self.locator.to_our_time(stamp, now)
        if now - taken > self.settings.odom_timeout:
            self.bad_scan = "it is stamped long before the robot's pose: synchronise their clocks"
        else:
            self.bad_scan = self._lidar.read(taken, self.locator.estimate_track, scan)

    def on_mount(self, origin: Pose, upside_down: bool) -> None:
        """Set how the lidar is mounted on the robot, overriding the settings for later scans.

        `origin` is the lidar's pose in the robot's frame.
        """
        self._lidar.origin, self._lidar.upside_down = origin, upside_down

    def on_neighbour(self, now: float, name: str, x: float, y: float) -> None:
        """Take the position, in the swarm's frame, of another robot that this one is to avoid."""
        self._neighbours[name] = now, Disc(x, y, self.settings.radius)

    def on_placed(self, now: float, pose: Pose) -> str:
        """Set the robot's pose to one that a person gave on `initialpose`, and end any doubt.

        Return why the pose is ignored, or "" if it is taken. A robot with a localiser takes it only
        if it has fresh odometry, and the localiser has sent no pose yet, or none for a long drive.
        """
        fixed = self.locator.has_fix and self.locator.uncorrected <= _UNCORRECTED_METRES
        if self.settings.has_pose and (fixed or not self.settings.use_odom):
            return f"its pose comes from {self._topic('pose')}"
        if self.settings.has_pose and not self.locator.is_fresh(now):
            return f"{self._diagnose_pose(now)}: give it again once there is"
        self.resume(pose)
        return ""

    def find_nearest(self, now: float) -> complex | str:
        """Return the nearest point in the last scan, in the robot's frame, or why there is none."""
        if self.settings.avoid != "scan":
            return "it does not use a lidar: set robots.avoid to scan"
        if not self.locator.is_fresh(now):
            return self._diagnose_pose(now)
        points = self._lidar.sight.centres.tolist()
        return self._diagnose_sensor(now) or min(points, key=abs, default="its lidar sees nothing")

    def resume(self, pose: Pose | None = None) -> None:
        """Let a robot drive again that was held because its pose could not be believed.

        The robot is then taken to be at `pose`, or with None at the present best estimate.
        """
        self.locator.confirm(pose)
        self._still = _Still(self.locator.tracked)
        self._lidar.forget()

    def command(self, now: float) -> Command:
        """Return the next command for the robot. Call this `RATE` times a second."""
        if now < self._now:  # simulated time has started again
            self.restart(self.locator.memory)
            self._reset_time = now
        self._now = now
        settings, locator = self.settings, self.locator
        if locator.doubt and now - self._reset_time <= settings.odom_timeout:
            locator.origin, locator.doubt = locator.declared_origin, _RESET
        self._check_start(now)
        if holding := self._diagnose_inputs(now) or self._diagnose_sensor(now):
            twist, blocked = AT_REST, False
        else:
            ahead = locator.estimate_pose(now + settings.latency)
            twist, blocked = self._pilot.steer(now, ahead, self._make_sight())
        locator.on_command(now, twist)
        stuck = self._detect_stuck(twist)
        # A robot with only one source of its pose may be moving unseen.
        if stuck and not (settings.use_odom and settings.has_pose):
            locator.doubt = f"its {locator.source} {_FROZEN}"
        return Command(*twist, holding, blocked, stuck or locator.doubt.endswith(_FROZEN))

    def note_unsent(self) -> None:
        """Restart the check for a stuck robot, because its commands so far were not published.

        A robot that never got those commands is right not to have moved.
        """
        self._still = _Still(self.locator.tracked)

    def locate(self, now: float) -> Pose | None:
        """Return the robot's pose in the swarm's frame, or None if it is stale or in doubt."""
        if self.locator.doubt or self._diagnose_pose(now):
            return None
        return self.locator.estimate_pose(now)

    def _check_start(self, now: float) -> None:
        """Hold the robot if its first position suggests that it was set down in the wrong spot.

        That is so if it is far both from the position in the setting `origin` and from its
        setpoint.
        """
        settings, locator = self.settings, self.locator
        if locator.checked or not (here := self.locate(now)):
            return
        far, _ = measure_offset(here, settings.origin_pose)
        # A simulated robot starts at its first setpoint, wherever its origin is.
        if not settings.origin or settings.rehearsal or far <= _START_SLACK_METRES:
            locator.checked = True
        elif self.setpoint:
            locator.checked = True
            if math.dist(here[:2], self.setpoint) > _START_SLACK_METRES:
                source = "pose" if settings.has_pose else "odometry"
                locator.doubt = f"its {source} puts it {far:.1f} m from its origin"

    def _diagnose_inputs(self, now: float) -> str:
        """Return why a stop, the setpoint or the robot's pose forbids driving, or "" if not."""
        if self.locator.doubt:
            return f"{self.locator.doubt}: {self._explain_resuming()}"
        if self._stopped:
            return f"{STOPPED}: {self._stopped}"
        if self.setpoint is None:
            return f"no setpoint yet on {self._topic('setpoint')}"
        if not 0 <= now - self._setpoint_time <= self.settings.setpoint_timeout:
            return "its setpoints are stale: the agent or the clock node has stopped"
        return self._diagnose_pose(now)

    def _diagnose_pose(self, now: float) -> str:
        """Return why the robot's pose is missing or out of date, or "" if it is up to date."""
        settings, locator = self.settings, self.locator
        if self.no_pose and (locator.is_fresh(now) or not settings.use_odom):
            return self.no_pose
        if not locator.is_fresh(now):
            topic = "odom" if settings.use_odom else "pose"
            return f"no fresh {locator.source} on {self._topic(topic)}"
        if settings.use_odom and settings.has_pose and locator.uncorrected > _UNCORRECTED_METRES:
            return (
                f"no pose on {self._topic('pose')} to correct its odometry: if that is silent "
                f"while the robot stands, give the first on {self._topic('initialpose')}"
            )
        return ""

    def _diagnose_sensor(self, now: float) -> str:
        """Return why the data for avoiding collisions is stale or unusable, or "" if it is good.

        That data is the lidar's scan or the other robots' poses, as the setting `avoid` says.
        """
        for name, (time, _) in self._neighbours.items():
            if not 0 <= now - time <= self.settings.odom_timeout:
                return f"no fresh pose of another robot on {self._topic(name)}"
        fresh = 0 <= now - self._lidar.stamp <= self.settings.odom_timeout
        if fresh or self.settings.avoid != "scan":
            return ""
        if self.bad_scan:
            return f"the scan on {self._topic('scan')} is of no use: {self.bad_scan}"
        return f"no fresh scan on {self._topic('scan')}"

    def _explain_resuming(self) -> str:
        """Return the instructions by which a person releases a robot whose pose is in doubt."""
        call = f"`ros2 service call {self._topic('resume')} std_srvs/srv/Trigger`"
        if not self.locator.memory:
            return f"mend that, and then {call}"
        x, y, yaw = self.locator.last_pose
        degrees = round(math.degrees(math.remainder(yaw, math.tau)), 0) + 0.0  # never -0.0
        place = f"({round(x, 1) + 0.0}, {round(y, 1) + 0.0}) facing {degrees:.0f} degrees"
        said = f"if it stands at {place}, {call}, and otherwise"
        if self.settings.has_pose:
            return f"{said} fix {self._topic('pose')} first"
        return f"{said} give its pose on {self._topic('initialpose')}"

    def _make_sight(self) -> Sight | None:
        """Return the obstacles round the robot, or None if collision avoidance is off.

        They come from the lidar, or else from the other robots' poses and the declared obstacles.
        """
        if self.settings.avoid == "scan":
            return self._lidar.sight
        if self.settings.avoid == "poses":
            locator, seen = self.locator, self._neighbours.values()
            discs = [*(disc for _, disc in seen), *self.settings.discs]
            sight = make_sight(locator.time, locator.last_pose, discs, self.settings.pose_noise)
            return sight._replace(time=min([locator.time, *(time for time, _ in seen)]))
        return None

    def _detect_stuck(self, command: Twist) -> bool:
        """Count one more command, and tell whether the robot has long failed to move as told."""
        here, still = self.locator.tracked, self._still
        distance, turn = measure_offset(still.pose, here)
        if distance > _STILL_METRES or turn > _STILL_RADIANS:
            still = self._still = _Still(here)
        if not any(command):
            return False
        seconds = still.seconds + 1 / RATE
        metres = still.metres + command.speed / RATE
        radians = still.radians + command.turn_rate / RATE
        self._still = _Still(still.pose, seconds, metres, radians)
        return seconds > _STUCK_SECONDS and (metres > _TOLD_METRES or abs(radians) > _TOLD_RADIANS)
