"""A robot's settings, and the further ROS parameters of its controller and of a simulated robot.

Each field of `Body` is a key under a scenario's `robots`, and a parameter of those two nodes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from msrpa_ros.errors import InputError, quote, suggest
from msrpa_ros.robots.geometry import ORIGIN, Disc, Pose
from msrpa_ros.settings import setting

#: What a robot can avoid things by: its lidar, the other robots' poses, or nothing.
AVOID = ("scan", "poses", "none")
#: The longest that a lidar is taken to need for one sweep.
LONGEST_SWEEP_SECONDS = 0.5


@dataclass(frozen=True)
class Body:
    """The size, limits and sensors of a round differential-drive robot."""

    radius: float = setting("The radius of the robot's body, in metres.", 0.125, positive=True)
    max_speed: float = setting("The robot's top speed, in m/s.", 0.8, positive=True)
    max_turn_rate: float = setting("The robot's top turn rate, in rad/s.", 3.0, positive=True)
    #: The robot must brake at least this hard.
    max_acceleration: float = setting("Acceleration and braking, in m/s^2.", 3.0, positive=True)
    #: From a change in the world until the controller has the reading, plus from a command until
    #: the wheels act on it.
    latency: float = setting("Sensor plus wheel delay, in seconds.", 0.05, most=5, lenient=True)
    #: This allows for parts of obstacles that the lidar misses.
    clearance: float = setting(
        "Metres to keep free round the body.", 0.0, most=100, lenient=True, node="controller"
    )
    #: With it, neither wheel goes faster than `max_speed`.
    wheel_separation: float = setting("Metres between the wheels; 0 to ignore.", 0.0, optional=True)
    #: The robot must stop turning at least this hard.
    max_turn_acceleration: float = setting(
        "How hard the robot starts and stops turning, in rad/s^2; 0 if at once.", 0.0, optional=True
    )
    arrival: float = setting(
        "Metres from its setpoint at which the robot parks.", 0.02, positive=True, node="controller"
    )
    max_detour: float = setting(
        "Metres that a detour may stray to either side.", 2.5, positive=True, node="controller"
    )
    #: For the yaw, the same number counts in radians.
    pose_noise: float = setting("A pose's standard deviation, in m.", 0.0, most=1, lenient=True)
    #: The error is about this share of what the robot drives and turns.
    odometry_drift: float = setting(
        "Odometry's error, as a share of each move.", 0.0, most=0.5, node="robot", optional=True
    )
    range_min: float = setting("Metres within which the lidar is blind.", 0.0, most=2, lenient=True)
    scan_time: float = setting("Seconds for one lidar sweep.", 0.0, most=LONGEST_SWEEP_SECONDS)
    scan_upside_down: bool = setting("Whether the lidar hangs upside down.", False)

    def pad_radius(self, blind: float) -> float:
        """Return the radius round the robot's centre that it must keep free of obstacles.

        That covers its body, its clearance, and the `blind` metres in which its lidar sees nothing.
        """
        return max(self.radius + self.clearance, blind)

    @property
    def body_settings(self) -> dict[str, Any]:
        """The fields that `Body` declares, by name, without any that a subclass adds.

        They serve as keyword arguments for building another subclass with the same robot.
        """
        return {field.name: getattr(self, field.name) for field in fields(Body)}


@dataclass(frozen=True)
class DriveSettings(Body):
    """The ROS parameters that a controller node and a simulated robot's node both have."""

    stamped: bool = setting("Whether cmd_vel is a TwistStamped rather than a Twist.", False)
    origin: Sequence[float] = setting("x, y and yaw of the odometry's origin in the swarm's frame.")
    scan_origin: Sequence[float] = setting("x, y and yaw of the lidar on the robot.")
    obstacles: Sequence[float] = setting("x, y and radius of each round obstacle, in one list.")
    use_pose: bool = setting("Whether the topic `pose` gives the robot's pose in `frame`.", False)
    frame: str = setting("The swarm's TF frame, in which setpoints are given.", "map")
    base_frame: str = setting("The TF frame of the robot's body.", "base_link")
    scan_frame: str = setting("The TF frame of a simulated robot's lidar.", "base_scan")
    rehearsal: bool = setting("Whether the robot is simulated, and must yield to real ones.", False)

    def __post_init__(self) -> None:
        """Raise InputError for a list of numbers that does not hold whole poses or discs."""
        _ = self.origin_pose, self.lidar_pose, self.discs

    @cached_property
    def origin_pose(self) -> Pose:
        """Where the odometry reads zero, in the swarm's frame."""
        return Pose(*next(iter(self._split("origin", "x, y and yaw", most=1)), ORIGIN))

    @cached_property
    def lidar_pose(self) -> Pose:
        """The lidar's pose in the robot's frame."""
        return Pose(*next(iter(self._split("scan_origin", "x, y and yaw", most=1)), ORIGIN))

    @cached_property
    def discs(self) -> tuple[Disc, ...]:
        """The round obstacles of the parameter `obstacles`, in the swarm's frame."""
        return tuple(Disc(*three) for three in self._split("obstacles", "x, y and radius of each"))

    def _split(self, name: str, what: str, most: float = math.inf) -> list[list[float]]:
        """Return the flat list in the parameter `name` as groups of three numbers, such as poses.

        ROS parameters cannot nest lists. Raise InputError if a number is not finite, a group is
        incomplete, or there are over `most` groups. Its message tells the user to give `what`.
        """
        numbers = list(getattr(self, name))
        if len(numbers) % 3 or len(numbers) > 3 * most or not math.isfinite(sum(numbers)):
            raise InputError(f"{name}: got {quote(numbers)}: give {what}")
        return [numbers[at : at + 3] for at in range(0, len(numbers), 3)]


@dataclass(frozen=True)
class ControllerSettings(DriveSettings):
    """The controller node's ROS parameters: the robot's body, its inputs and their timeouts."""

    NODE = "controller"

    setpoint_timeout: float = setting("Seconds until a setpoint is stale.", 1.0, positive=True)
    odom_timeout: float = setting(
        "Seconds until odometry, a pose or a scan is stale.", 1.0, positive=True
    )
    period: float = setting("Seconds between setpoints; 0 to drive to each as a fixed goal.", 0.0)
    use_odom: bool = setting("Whether the robot has odometry. If not, set use_pose.", True)
    pose_from_tf: bool = setting("Whether the robot's pose in `frame` is read from TF.", False)
    scan_origin_from_tf: bool = setting("Whether the lidar's pose is read from TF.", False)
    avoid: str = setting("How the robot senses obstacles: scan, poses or none.", "none")
    neighbours: Sequence[str] = setting("With avoid: poses, the topics of the other robots' poses.")
    neighbour_origins: Sequence[float] = setting("x, y and yaw of each neighbour's odometry frame.")
    memory: str = setting("File that keeps the robot's pose across a restart; empty for none.", "")
    keys: str = setting("Folder with the agent's key, to sign that the robot has stopped.", "")
    gazebo: bool = setting("Whether the robot is simulated by Gazebo.", False)
    scan_mount: Sequence[float] = setting(
        "The lidar's x, y and yaw, and 1 if it is upside down, to publish on TF for Gazebo."
    )
    scenario: str = setting("Scenario whose map the robot plans routes on; empty for none.", "")

    def __post_init__(self) -> None:
        """Raise InputError for settings that are malformed or contradict each other."""
        super().__post_init__()
        if self.avoid not in AVOID:
            raise InputError(f"avoid: got {quote(self.avoid)}: {suggest(self.avoid, AVOID)}")
        if self.pose_from_tf and self.use_pose:
            raise InputError("pose_from_tf: with use_pose it would have two poses: set only one")
        if self.scan_origin_from_tf and (any(self.scan_origin) or self.scan_upside_down):
            raise InputError("scan_origin_from_tf: leave scan_origin and scan_upside_down unset")
        if not (self.use_odom or self.has_pose):
            raise InputError("use_odom: without odometry a robot needs its pose: set use_pose")
        if len(self.scan_mount) not in (0, 4) or not math.isfinite(sum(self.scan_mount)):
            raise InputError("scan_mount: give x, y, yaw, and 0 or 1")
        if self.neighbours and self.avoid != "poses":
            raise InputError(f"neighbours: with avoid:={self.avoid} it ignores them: give poses")
        if len(self._split("neighbour_origins", "x, y and yaw")) not in (0, len(self.neighbours)):
            raise InputError("neighbour_origins: give x, y and yaw for each of the neighbours")

    @property
    def has_pose(self) -> bool:
        """Whether a localiser or a tracker gives the robot's pose, on a topic or through TF."""
        return self.use_pose or self.pose_from_tf

    @property
    def neighbour_frames(self) -> dict[str, Pose | None]:
        """The frame of each other robot's poses, by the topic on which those poses come.

        A frame is given as the origin of that robot's odometry in the swarm's frame. None means
        that the poses are already in the swarm's frame.
        """
        origins = map(Pose._make, self._split("neighbour_origins", "x, y and yaw"))
        return {topic: next(origins, None) for topic in self.neighbours}


@dataclass(frozen=True)
class RobotSettings(DriveSettings):
    """The ROS parameters of a simulated robot's node."""

    NODE = "robot"

    start: Sequence[float] = setting("x and y of the robot at the start, in the swarm's frame.")
    odom_frame: str = setting("The TF frame of the robot's odometry.", "odom")
    use_truth: bool = setting("Whether to publish the robot's true pose on `ground_truth`.", False)
    scenario: str = setting("Scenario whose map has the walls round the robot; empty for none.", "")

    @property
    def start_pose(self) -> Pose:
        """Where the robot stands at first, facing along x. A bad `start` raises InputError."""
        if len(self.start) not in (0, 2) or not math.isfinite(sum(self.start)):
            raise InputError(f"start: got {quote(list(self.start))}: give x and y")
        return Pose(self.start[0], self.start[1], 0.0) if self.start else ORIGIN
