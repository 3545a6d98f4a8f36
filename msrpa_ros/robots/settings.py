"""The ROS parameters of the controller and the simulated robot."""

import math
from dataclasses import dataclass, fields

from msrpa_ros.errors import InputError, advice, shown
from msrpa_ros.members.settings import about
from msrpa_ros.robots.controller import Setup
from msrpa_ros.robots.geometry import LONGEST_SWEEP, MOST_DRIFT, ORIGIN, Body, Disc, Pose

AVOID = ("scan", "poses", "none")


@dataclass(frozen=True)
class DriveSettings:
    radius: float = about("Of the body, in metres.", Body.radius)
    max_speed: float = about("Metres a second.", Body.max_speed)
    max_turn_rate: float = about("Radians a second.", Body.max_turn_rate)
    max_acceleration: float = about("Metres a second squared.", Body.max_acceleration)
    latency: float = about("Seconds of delay in the sensor and the wheels.", Body.latency)
    wheel_separation: float = about("Metres; 0 if the wheels set no limit.", Body.wheel_separation)
    max_turn_acceleration: float = about(
        "Radians a second squared; 0 for no limit.", Body.max_turn_acceleration
    )
    pose_noise: float = about("Standard deviation of its pose, in metres.", Body.pose_noise)
    range_min: float = about("Metres within which the lidar measures nothing.", Body.range_min)
    scan_time: float = about("Seconds that one sweep of the lidar takes.", Body.scan_time)
    scan_upside_down: bool = about("Whether the lidar hangs upside down.", Body.scan_upside_down)
    stamped: bool = about("Whether cmd_vel is a TwistStamped rather than a Twist.", False)
    origin: list[float] = about("x, y and yaw of the odometry's origin in the swarm's frame.")
    scan_origin: list[float] = about("x, y and yaw of the lidar on the robot.")
    obstacles: list[float] = about("x, y and radius of each round obstacle.")
    use_pose: bool = about("Whether there is a topic `pose`, in the swarm's frame.", False)
    frame: str = about("The swarm's frame.", "map")
    base_frame: str = about("Frame of the robot.", "base_link")
    scan_frame: str = about("Frame of a simulated robot's lidar.", "base_scan")
    rehearsal: bool = about("Whether to keep off the topics of a real robot.", False)

    @property
    def body(self) -> Body:
        self._require("radius", "max_speed", "max_turn_rate", "max_acceleration")
        self._require("latency", "pose_noise", "range_min", "scan_time", or_zero=True)
        self._require("wheel_separation", "max_turn_acceleration", or_zero=True)
        if self.scan_time > LONGEST_SWEEP:
            raise InputError(f"scan_time: got {self.scan_time}: give {LONGEST_SWEEP} s at most")
        body = Body(
            **{f.name: getattr(self, f.name) for f in fields(Body) if hasattr(self, f.name)}
        )
        if not 0 <= body.odometry_drift <= MOST_DRIFT:
            raise InputError(f"odometry_drift: got {body.odometry_drift}: give 0 to {MOST_DRIFT}")
        return body

    @property
    def discs(self) -> tuple[Disc, ...]:
        return tuple(Disc(*three) for three in self._threes("obstacles", "x, y and radius of each"))

    def pose(self, name: str) -> Pose:
        """Return the parameter `name` as a pose."""
        poses = self._threes(name, "x, y and yaw", most=1)
        return Pose(*poses[0]) if poses else ORIGIN

    def _require(self, *names: str, or_zero: bool = False) -> None:
        for name in names:
            number = getattr(self, name)
            if not (0 < number < math.inf or (or_zero and number == 0)):
                raise InputError(f"{name}: got {number}: give a finite, positive number")

    def _threes(self, name: str, what: str, most: float = math.inf) -> list[list[float]]:
        numbers = list(getattr(self, name))
        if len(numbers) % 3 or len(numbers) > 3 * most or not math.isfinite(sum(numbers)):
            raise InputError(f"{name}: got {shown(numbers)}: give {what}")
        return [numbers[at : at + 3] for at in range(0, len(numbers), 3)]


@dataclass(frozen=True)
class ControllerSettings(DriveSettings):
    clearance: float = about("Metres kept free beyond the radius.", Body.clearance)
    arrival: float = about("Metres from its place within which it is parked.", Body.arrival)
    max_detour: float = about("Metres that it may stray from the straight way.", Body.max_detour)
    setpoint_timeout: float = about("Seconds after which a setpoint is stale.", 1.0)
    odom_timeout: float = about("Seconds after which odometry, a pose or a scan is stale.", 1.0)
    period: float = about("Seconds between setpoints; 0 feeds no motion forward.", 0.0)
    use_odom: bool = about("Whether there is odometry. Without, it needs use_pose.", True)
    pose_from_tf: bool = about("Whether its pose in the swarm's frame comes from TF.", False)
    scan_origin_from_tf: bool = about("Whether the lidar's mount comes from TF.", False)
    avoid: str = about("scan, poses or none.", "none")
    neighbours: list[str] = about("With avoid: poses, the topics of the other robots' poses.")
    neighbour_origins: list[float] = about("x, y and yaw of each, if those topics are odometry.")
    memory: str = about("File that tells a restarted controller of a jump; empty for none.", "")
    keys: str = about("Folder with its agent's key, with which it confirms a stop.", "")
    gazebo: bool = about("Whether it drives a robot in Gazebo.", False)
    scan_mount: list[float] = about(
        "The lidar's x, y and yaw, and 1 if it is upside down, to publish on TF for Gazebo."
    )
    scenario: str = about("A scenario with `route: map`, to find its way by; empty for none.", "")

    @property
    def setup(self) -> Setup:
        self._require("setpoint_timeout", "odom_timeout", "arrival", "max_detour")
        self._require("period", "clearance", or_zero=True)
        if self.avoid not in AVOID:
            raise InputError(f"avoid: got {shown(self.avoid)}: {advice(self.avoid, AVOID)}")
        if self.pose_from_tf and self.use_pose:
            raise InputError("pose_from_tf: with use_pose it would have two poses: set only one")
        if self.scan_origin_from_tf and (any(self.scan_origin) or self.scan_upside_down):
            raise InputError("scan_origin_from_tf: leave scan_origin and scan_upside_down unset")
        if not (self.use_odom or self.use_pose or self.pose_from_tf):
            raise InputError("use_odom: without odometry a robot needs its pose: set use_pose")
        if len(self.scan_mount) not in (0, 4) or not math.isfinite(sum(self.scan_mount)):
            raise InputError("scan_mount: give x, y, yaw, and 0 or 1")
        if self.neighbours and self.avoid != "poses":
            raise InputError(f"neighbours: with avoid:={self.avoid} it ignores them: give poses")
        return Setup(
            period=self.period,
            setpoint_timeout=self.setpoint_timeout,
            timeout=self.odom_timeout,
            origin=self.pose("origin"),
            # A simulated robot starts at its first setpoint, wherever its origin is.
            origin_declared=bool(self.origin) and not self.rehearsal,
            odom=self.use_odom,
            pose=self.use_pose or self.pose_from_tf,
            avoid=self.avoid,
            scan_origin=self.pose("scan_origin"),
            neighbours=self.neighbours,
            obstacles=self.discs,
        )

    @property
    def neighbour_frames(self) -> dict[str, Pose | None]:
        """Each neighbour's topic, with its origin unless it is in the swarm's frame."""
        origins = self._threes("neighbour_origins", "x, y and yaw of each")
        if not origins:
            return dict.fromkeys(self.neighbours)
        if len(origins) != len(self.neighbours):
            raise InputError("neighbour_origins: give x, y and yaw for each of the neighbours")
        return {topic: Pose(*at) for topic, at in zip(self.neighbours, origins, strict=True)}


@dataclass(frozen=True)
class RobotSettings(DriveSettings):
    start: list[float] = about("x and y at the start, in the swarm's frame.")
    odom_frame: str = about("Frame of the odometry.", "odom")
    odometry_drift: float = about("The share by which its odometry errs.", Body.odometry_drift)
    use_truth: bool = about("Whether to publish its true pose on `ground_truth`.", False)
    scenario: str = about("A scenario whose map has the walls around it; empty for none.", "")

    @property
    def start_pose(self) -> Pose:
        if len(self.start) not in (0, 2) or not math.isfinite(sum(self.start)):
            raise InputError(f"start: got {shown(list(self.start))}: give x and y")
        return Pose(self.start[0], self.start[1], 0.0) if self.start else ORIGIN
