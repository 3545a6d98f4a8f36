"""The robot node: simulates a differential-drive robot with odometry and a lidar.

The robots of one process share a world, and see each other. robots/world.py has the physics.

Publishes:
    odom (nav_msgs/Odometry): Its odometry.
    scan (sensor_msgs/LaserScan): Its lidar's scan, while anyone listens.
    pose (geometry_msgs/PoseStamped): Its pose as a localiser would give it, with `use_pose`.
    ground_truth (geometry_msgs/PoseStamped): Its true pose, with `use_truth`.
    _simulated (std_msgs/Empty): Never anything. The publisher marks the robot as simulated.
    /tf, tf (tf2_msgs/TFMessage): Its frames: on /tf if `base_frame` has a prefix, and else on tf.
    /tf_static, tf_static (tf2_msgs/TFMessage, latched): Its lidar's mount, chosen likewise.

Subscribes:
    cmd_vel (geometry_msgs/Twist or geometry_msgs/TwistStamped): Its command; see `stamped`.
    /tf, tf, /tf_static, tf_static (tf2_msgs/TFMessage): The two that it publishes on, to notice
        another robot with the same frames.

Services:
    None.

Parameters:
    ROBOT_SETTINGS: Its size and limits, such as `radius`: see `Body` in robots/settings.py.
    start, origin, scan_origin: Its start, its odometry's zero, and its lidar's mount.
    frame, odom_frame, base_frame, scan_frame: The names of the frames.
    stamped, use_pose, use_truth: Which of the topics above it has.
    obstacles, scenario: The round obstacles, and the walls, in its world.
    rehearsal: Whether it refuses to run on the topics of a real robot.
"""

from array import array
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Empty

from msrpa_ros.errors import InputError, list_some
from msrpa_ros.members.messages import Header
from msrpa_ros.members.ports import BEAT
from msrpa_ros.parameters.defaults import read_scenario_once
from msrpa_ros.robots.frames import Transform
from msrpa_ros.robots.geometry import RATE
from msrpa_ros.robots.lidar import Scan
from msrpa_ros.robots.settings import Body, RobotSettings
from msrpa_ros.robots.world import World
from msrpa_ros.ros import tf
from msrpa_ros.ros.conversions import write_pose
from msrpa_ros.ros.node import SwarmNode, get_shared, warn_once
from msrpa_ros.ros.rehearsal import Rehearsal
from msrpa_ros.scenario.read_robots import GROUND_TRUTH, SIMULATED_MARK

#: The most time that one step covers, so that no stall or leap of /clock flings a robot away.
_MAX_STEP_SECONDS = 0.2


class _Simulator:
    """Advances one simulated world on a timer, and has each of its robots publish what it senses.

    The robots of a process share one, if they have the same body, lidar mount and surroundings.
    """

    def __init__(self, node: SwarmNode, world: World) -> None:
        self.world = world
        self.robots: list[RobotNode] = []
        self._node = node
        self._time, self._steps = node.read_clock(), 0
        node.create_ros_timer(1 / RATE, self._step)

    def _step(self) -> None:
        """Advance the world to the present, and publish the robots' motion, frames and scans."""
        before, self._time = self._time, self._node.read_clock()
        stamp = self._node.make_stamp()
        self.world.advance(min(max(self._time - before, 0.0), _MAX_STEP_SECONDS))
        for robot in self.robots:
            robot.publish_motion(stamp)
        self._publish_frames()
        self._steps += 1
        if not self._steps % self.world.scan_every and any(r.scanning for r in self.robots):
            for robot, scan in zip(self.robots, self.world.scan(), strict=True):
                robot.publish_scan(stamp, scan)

    def _publish_frames(self) -> None:
        """Publish all simulated robots' transforms, in one message for each TF topic.

        That is far cheaper than one for each robot. Warn if another node publishes the same frames.
        """
        for channel in {robot.channel for robot in self.robots}:
            robots = [robot for robot in self.robots if robot.channel is channel and robot.live]
            moving = [transform for robot in robots for transform in robot.transforms]
            channel.publish(moving, [robot.mount for robot in robots])
            if taken := sorted(channel.taken.intersection(frame for _, frame, _ in moving)):
                warn_once(
                    "robot",
                    f"another swarm or robot has the frames {list_some(taken)}, so TF will show "
                    "that one: use a ROS_DOMAIN_ID of your own, or remap /tf and /tf_static",
                )


class RobotNode(SwarmNode):
    """The ROS node of one simulated robot: it takes `cmd_vel`, and publishes its readings."""

    def __init__(self, arguments: list[str]) -> None:
        super().__init__("robot", arguments)
        self._settings = settings = self.read_settings(RobotSettings)
        self._origin = settings.origin_pose
        self._to_odom, self._odom_frame = self._origin.invert(), settings.odom_frame
        if settings.odom_frame == settings.frame:  # TF has an odometry frame all the same
            self._odom_frame = "".join(settings.base_frame.rpartition("/")[:2]) + "odom"
        walls = read_scenario_once(settings.scenario).walls if settings.scenario else None
        build = Body(**settings.body_settings), settings.discs, settings.lidar_pose, walls
        simulator = get_shared((_Simulator, build), lambda: _Simulator(self, World(*build)))
        self._world, self._number = simulator.world, simulator.world.add(settings.start_pose)
        simulator.robots.append(self)

        self._odometry, self._pose = Odometry(child_frame_id=settings.base_frame), PoseStamped()
        self._scan = LaserScan(scan_time=simulator.world.scan_every / RATE)
        self._odometry.header.frame_id = settings.odom_frame
        self._pose.header.frame_id = settings.frame
        self._scan.header.frame_id = settings.scan_frame

        frames, lidar = (settings.base_frame, settings.scan_frame), settings.lidar_pose
        self.mount = Transform.mount(*frames, lidar, settings.scan_upside_down)
        #: The latest transforms from the swarm's frame to the odometry's, and on to the robot's.
        self.transforms: list[Transform] = []

        self.advertise(Empty, SIMULATED_MARK, 1)  # before the others, to be discovered first
        self.channel = tf.open_channel(self, tf.choose_topic(settings.base_frame))
        self._odom = self.advertise(Odometry, "odom")
        self._scans = self.advertise(LaserScan, "scan")
        self._poses = self.advertise(PoseStamped, "pose") if settings.use_pose else None
        self._truths = self.advertise(PoseStamped, GROUND_TRUTH) if settings.use_truth else None
        kind = TwistStamped if settings.stamped else Twist
        # A command counts from the world's last step, whenever it comes before the next.
        self.low_priority.append(self.subscribe(kind, "cmd_vel", self._on_command, 1))
        #: Whether it publishes. In a rehearsal it does not until it has found no real robot.
        self.live = False
        self._rehearsal = Rehearsal(self, settings.use_pose) if settings.rehearsal else None
        if self._rehearsal:
            self.create_steady_timer(BEAT, self._refuse_real_robot)

    @property
    def scanning(self) -> bool:
        """Whether the robot's scans are needed: it may publish, and `scan` has a listener."""
        return self.live and self._scans.get_subscription_count() > 0

    def publish_motion(self, stamp: Any) -> None:
        """Publish the simulated robot's odometry, and its `pose` and `ground_truth` if it has them.

        Its TF transforms are left in `transforms`, to be published along with the other robots'. In
        a rehearsal, nothing is published until it is clear that no real robot uses these topics.
        """
        # A real robot may have been discovered just now, and with it those who listen to it.
        self.live = not self._rehearsal or self._rehearsal.may_send()
        if not self.live:
            return
        world, odometry, number = self._world, self._odometry, self._number
        measured, twist = world.measure(number, localised=bool(self._poses)), world.twists[number]
        # Where a `pose` corrects the odometry, the noise is that pose's.
        counted = world.counted[number] if self._poses else measured
        odometry.header.stamp = stamp
        write_pose(pose := self._to_odom.compose(counted), odometry.pose.pose)
        time, settings = (stamp.sec, stamp.nanosec), self._settings
        origin, truth = self._origin, world.poses[number]
        if settings.odometry_drift:  # TF undoes the drift, as a localiser would
            origin = truth.compose(world.counted[number].invert()).compose(origin)
        self.transforms = [
            Transform.from_pose(Header(time, settings.frame), self._odom_frame, origin),
            Transform.from_pose(Header(time, self._odom_frame), settings.base_frame, pose),
        ]
        odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = twist
        self._odom.publish(odometry)
        for publisher, place in (self._poses, measured), (self._truths, truth):
            if publisher:
                self._pose.header.stamp = stamp
                write_pose(place, self._pose.pose)
                publisher.publish(self._pose)

    def publish_scan(self, stamp: Any, scan: Scan) -> None:
        """Publish a simulated scan as a LaserScan, if the robot may publish and anyone listens."""
        if not self.scanning:
            return
        message = self._scan
        message.header.stamp = stamp
        message.angle_min, message.angle_increment = scan.angle_min, scan.angle_increment
        message.angle_max = scan.angle_min + (len(scan.ranges) - 1) * scan.angle_increment
        message.range_min, message.range_max = scan.range_min, scan.range_max
        message.ranges = array("f", np.asarray(scan.ranges, np.float32).tobytes())
        self._scans.publish(message)

    def _on_command(self, command: Any) -> None:
        twist = command.twist if self._settings.stamped else command
        self._world.command(self._number, twist.linear.x, twist.angular.z)

    def _refuse_real_robot(self) -> None:
        """Raise InputError if this is a rehearsal, and a real robot publishes on its topics."""
        if self._rehearsal and not self._rehearsal.may_send() and self._rehearsal.refusal:
            raise InputError(self._rehearsal.refusal)
