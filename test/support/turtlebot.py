"""A stand-in for a TurtleBot3's driver, with the topics and the TF that a real one has.

It stands in a square room with a round box. Its geometry shares no code with the package.
"""

import cmath
import math

from geometry_msgs.msg import TransformStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
#: Metres from the room's middle to its walls.
WALL = 3.0
#: The box's radius, in metres.
BOX = 0.1
BEAMS = 180
#: Seconds between two messages of odometry.
STEP = 0.05


def transform(parent, child, at=0j, yaw=0.0, roll=0.0, z=0.0, stamp=None):
    """Return a TransformStamped that puts `child` at the point `at`, x + iy, in `parent`."""
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, message.header.stamp = parent, stamp or message.header.stamp
    shift, q = message.transform.translation, message.transform.rotation
    shift.x, shift.y, shift.z = at.real, at.imag, z
    turn, tip = cmath.rect(1, yaw / 2), cmath.rect(1, roll / 2)
    q.x, q.y = turn.real * tip.imag, turn.imag * tip.imag
    q.z, q.w = turn.imag * tip.real, turn.real * tip.real
    return message


def place_of(message):
    """Return x, y and yaw from a TransformStamped."""
    shift, q = message.transform.translation, message.transform.rotation
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y**2 + q.z**2))
    return shift.x, shift.y, yaw


class TfLog:
    """Collects the transforms that come on a TF topic and on its static twin."""

    def __init__(self, probe, topic="/tf"):
        #: For each frame, the transforms that gave it a parent.
        self.to = {}
        probe.create_subscription(TFMessage, topic, self._add, 100)
        probe.create_subscription(TFMessage, f"{topic}_static", self._add, LATCHED)

    def _add(self, message):
        for each in message.transforms:
            self.to.setdefault(each.child_frame_id, []).append(each)

    @property
    def parents(self):
        """For each frame, the set of all the parents that it has been given."""
        return {child: {t.header.frame_id for t in each} for child, each in self.to.items()}


class TurtleBot:
    """Publishes a TurtleBot3's odometry, scans and TF from `node`, in the namespace `name`.

    Its odometry counts from `start`. If `prefixed`, its frames begin with its name and go on `/tf`.
    Otherwise they go on a `tf` of its own. `lidar` is the lidar's yaw and roll.

    While `localised`, it also plays AMCL. Without `wheels` it stands still whatever it is told.
    """

    def __init__(self, node, name, start, prefixed=True, lidar=(0.0, 0.0), box=1j, wheels=False):
        self._node, self._prefix = node, f"{name}/" if prefixed else ""
        self._start, self._yaw = complex(*start[:2]), start[2]
        self._lidar_yaw, self._lidar_roll = lidar
        self._at, self._turned, self._twist, self._box = 0j, 0.0, (0.0, 0.0), box
        self.localised, self._steps = False, 0
        topic = "/tf" if prefixed else f"/{name}/tf"
        self._tf = node.create_publisher(TFMessage, topic, 100)
        self._odom = node.create_publisher(Odometry, f"/{name}/odom", 1)
        self._scan = node.create_publisher(LaserScan, f"/{name}/scan", 1)
        body = [
            self._edge("base_footprint", "base_link", z=0.01),
            self._edge("base_link", "base_scan", -0.032, *lidar, z=0.172),
        ]
        node.create_publisher(TFMessage, f"{topic}_static", LATCHED).publish(
            TFMessage(transforms=body)
        )
        if wheels:
            node.create_subscription(TwistStamped, f"/{name}/cmd_vel", self._on_command, 1)
        node.create_timer(STEP, self._step)

    def _edge(self, parent, child, at=0j, *turn, **more):
        parent = parent if parent == "map" else self._prefix + parent
        return transform(parent, self._prefix + child, complex(at), *turn, **more)

    def _on_command(self, command):
        self._twist = command.twist.linear.x, command.twist.angular.z

    def _step(self):
        self._at += cmath.rect(self._twist[0] * STEP, self._turned)
        self._turned += self._twist[1] * STEP
        now = self._node.get_clock().now().to_msg()
        edges = [self._edge("odom", "base_footprint", self._at, self._turned, stamp=now)]
        odometry = Odometry(header=edges[0].header, child_frame_id=edges[0].child_frame_id)
        pose = odometry.pose.pose
        pose.position.x, pose.position.y = self._at.real, self._at.imag
        pose.orientation = edges[0].transform.rotation
        self._odom.publish(odometry)
        self._steps += 1
        if not self._steps % 4:
            self._scan.publish(self._sweep(now))
            if self.localised:
                later = type(now)(sec=now.sec + 1, nanosec=now.nanosec)
                edges.append(self._edge("map", "odom", self._start, self._yaw, stamp=later))
        self._tf.publish(TFMessage(transforms=edges))

    def _sweep(self, stamp):
        """Return the LaserScan that the robot sees now."""
        yaw = self._yaw + self._turned
        lidar = self._start + self._at * cmath.rect(1, self._yaw) + cmath.rect(-0.032, yaw)
        scan = LaserScan(angle_increment=math.tau / BEAMS, range_min=0.12, range_max=8.0)
        scan.header.stamp, scan.header.frame_id = stamp, f"{self._prefix}base_scan"
        scan.angle_max = math.tau - scan.angle_increment
        step = math.copysign(scan.angle_increment, math.cos(self._lidar_roll))
        beams = (cmath.rect(1, yaw + self._lidar_yaw + n * step) for n in range(BEAMS))
        scan.ranges = [self._range(lidar, beam) for beam in beams]
        return scan

    def _range(self, lidar, beam):
        """Return the metres from the point `lidar`, along the unit vector `beam`, to an echo."""
        axes = (lidar.real, beam.real), (lidar.imag, beam.imag)
        wall = min((math.copysign(WALL, way) - at) / way for at, way in axes if way)
        box = (self._box - lidar) / beam
        hits = box.real > 0 and abs(box.imag) < BOX
        return box.real - math.sqrt(BOX**2 - box.imag**2) if hits else wall
