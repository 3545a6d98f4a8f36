#!/usr/bin/env python3
"""MuJoCo's robots as a swarm's external ones. In two terminals, after `pip install mujoco`:

    python3 bridge.py swap.yaml
    msrpa run swap.yaml --robots external --use-sim-time --discovery localhost

This is all that a simulator has to do: publish /clock, and in each robot's namespace take `cmd_vel`
and publish `odom` and `scan`. The scenario gives the robots' names, build and origins, and the map.
The physics, the lidar and the detection of contacts, which go to /contacts, are MuJoCo's.
"""

import contextlib
import math
import sys
import time
from itertools import groupby
from typing import Any

import mujoco
import rclpy
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String

import msrpa_ros

WHEEL, BEAMS, RANGE = 0.04, 180, 3.5
#: Nanoseconds in a round of messages, and its steps of physics. Every second round has a scan.
ROUND, STEPS = 50_000_000, 25
#: Seconds that a round waits for a controller that is late.
PATIENCE = 0.5


def half_track(robots: Any) -> float:
    return robots.wheel_separation / 2 or 0.6 * robots.radius


def walls_xml(walls: Any) -> str:
    """Describe a map as one body, with a box for each run of occupied cells in a row."""
    boxes, half = [], walls.resolution / 2
    for row, cells in enumerate(walls.occupied.tolist()):
        column = 0
        for occupied, run in groupby(cells):
            length = len(list(run))
            if occupied:
                middle = f"{(2 * column + length) * half} {(2 * row + 1) * half} 0.2"
                boxes.append(f'<geom type="box" size="{length * half} {half} 0.2" pos="{middle}"/>')
            column += length
    x, y, yaw = walls.origin
    return f'<body name="wall" pos="{x} {y} 0" euler="0 0 {yaw}">{"".join(boxes)}</body>'


def world_xml(starts: dict[str, Any], robots: Any, walls: Any) -> str:
    """Describe round robots on two wheels and two skids, with a ring of rangefinders each.

    Each motor limits its own wheel to `max_speed`, so a command that asks for more bends the way.
    The wheels touch only the floor.
    """
    radius, fastest = robots.radius, robots.max_speed / WHEEL
    angles = [math.tau * beam / BEAMS for beam in range(BEAMS)]
    bodies, motors, sensors = [walls_xml(walls)] if walls else [], [], []
    for number, (x, y, size) in enumerate(robots.obstacles, start=1):
        bodies.append(
            f'<body name="obstacle {number}" pos="{x} {y} 0.2">'
            f'<geom type="cylinder" size="{size} 0.2"/></body>'
        )
    for name, (x, y, yaw) in starts.items():
        bodies.append(
            f'<body name="{name}" pos="{x} {y} {WHEEL}" euler="0 0 {yaw}"><freejoint/>'
            f'<geom type="cylinder" size="{radius} 0.04" pos="0 0 0.02" mass="2"/>'
        )
        for side, sign in (("left", 1), ("right", -1)):
            bodies.append(
                f'<geom size="0.01" pos="{0.8 * sign * radius} 0 {0.0105 - WHEEL}" '
                f'condim="1" priority="1"/><body pos="0 {sign * half_track(robots)} 0">'
                f'<joint name="{name}/{side}" axis="0 1 0" armature="0.001"/>'
                f'<geom size="{WHEEL}" mass="0.1" contype="2" conaffinity="0"/></body>'
            )
            motors.append(
                f'<velocity name="{name}/{side}" joint="{name}/{side}" kv="0.2" '
                f'ctrlrange="{-fastest} {fastest}" forcerange="-0.2 0.2"/>'
            )
        for beam, angle in enumerate(angles):
            toward = f"{math.cos(angle)} {math.sin(angle)} 0"
            bodies.append(f'<site name="{name}/{beam}" pos="0 0 0.045" zaxis="{toward}"/>')
            sensors.append(f'<rangefinder name="{name}/{beam}" site="{name}/{beam}"/>')
        bodies.append("</body>")
    return f"""<mujoco><compiler angle="radian"/>
        <option timestep="{ROUND / STEPS / 1e9}" integrator="implicitfast"/>
        <worldbody><geom type="plane" size="0 0 1" group="3" rgba="0 0 0 0" conaffinity="3"/>
        {"".join(bodies)}</worldbody>
        <actuator>{"".join(motors)}</actuator><sensor>{"".join(sensors)}</sensor></mujoco>"""


class Base:
    """One robot's driver. Like a real one, it counts its odometry from where it started."""

    def __init__(self, node: Node, data: Any, name: str, start: Any, robots: Any) -> None:
        self._data, self._name, self._start = data, name, start
        self._half_track = half_track(robots)
        self._odom = node.create_publisher(Odometry, f"{name}/{robots.odom}", 10)
        self._scan = node.create_publisher(
            LaserScan, f"{name}/{robots.scan}", qos_profile_sensor_data
        )
        kind = TwistStamped if robots.stamped else Twist
        self._cmd_vel = node.create_subscription(kind, f"{name}/{robots.cmd_vel}", self._drive, 1)
        self._commanded = False

    @property
    def awaited(self) -> bool:
        return not self._commanded and self._cmd_vel.get_publisher_count() > 0

    def _drive(self, command: Any) -> None:
        twist, self._commanded = getattr(command, "twist", command), True
        for side, sign in (("left", -1), ("right", 1)):
            speed = twist.linear.x + sign * self._half_track * twist.angular.z
            self._data.actuator(f"{self._name}/{side}").ctrl = speed / WHEEL

    def publish(self, stamp: Any, with_scan: bool) -> None:
        if not self._commanded:  # the command timeout that every base should have
            self._drive(Twist())
        self._commanded = False

        body, (x, y, yaw) = self._data.body(self._name), self._start
        at = complex(body.xpos[0] - x, body.xpos[1] - y) * complex(math.cos(yaw), -math.sin(yaw))
        turn = math.atan2(body.xmat[3], body.xmat[0]) - yaw
        odometry = Odometry(child_frame_id=f"{self._name}/base_link")
        odometry.header.stamp, odometry.header.frame_id = stamp, f"{self._name}/odom"
        pose = odometry.pose.pose
        pose.position.x, pose.position.y = at.real, at.imag
        pose.orientation.z, pose.orientation.w = math.sin(turn / 2), math.cos(turn / 2)
        self._odom.publish(odometry)

        if with_scan:
            step, first = math.tau / BEAMS, self._data.sensor(f"{self._name}/0").id
            scan = LaserScan(angle_increment=step, angle_max=math.tau - step, range_max=RANGE)
            scan.header.stamp, scan.header.frame_id = stamp, f"{self._name}/base_link"
            ranges = self._data.sensordata[first : first + BEAMS].tolist()
            scan.ranges = [metres if 0 <= metres < RANGE else math.inf for metres in ranges]
            self._scan.publish(scan)


class Bridge(Node):
    def __init__(self, scenario: msrpa_ros.Scenario) -> None:
        super().__init__("mujoco")
        robots = scenario.robots
        if set(robots.origins) != set(scenario.agents):
            sys.exit("give every robot its start in the scenario's robots.origins")
        starts = {scenario.names[agent]: start for agent, start in robots.origins.items()}
        xml = world_xml(starts, robots, scenario.walls)
        self._model = mujoco.MjModel.from_xml_string(xml)
        self._data = mujoco.MjData(self._model)
        self._bases = [Base(self, self._data, *start, robots) for start in starts.items()]
        self._ticks = self.create_publisher(Clock, "/clock", 10)
        self._contacts = self.create_publisher(String, "/contacts", 100)
        self._touched: set[str] = set()

    def run(self) -> None:
        """Go at the pace of real time, or slower if the controllers cannot keep up with that."""
        executor = SingleThreadedExecutor()
        executor.add_node(self)
        for number in range(1, sys.maxsize):
            began, with_scan = time.monotonic(), number % 2 == 0
            self._advance(with_scan)
            stamp = Time(nanoseconds=number * ROUND).to_msg()
            self._ticks.publish(Clock(clock=stamp))
            for base in self._bases:
                base.publish(stamp, with_scan)
            while True:
                late = any(base.awaited for base in self._bases)
                left = began + (PATIENCE if late else ROUND / 1e9) - time.monotonic()
                executor.spin_once(max(left, 0.0))
                if left <= 0:
                    break

    def _advance(self, with_scan: bool) -> None:
        model, data = self._model, self._data
        model.opt.disableflags = mujoco.mjtDisableBit.mjDSBL_SENSOR.value  # rays are dear
        for _ in range(STEPS):
            mujoco.mj_step(model, data)
            pairs = model.body_rootid[model.geom_bodyid[data.contact.geom]]
            for pair in pairs[pairs.all(axis=1)]:  # body 0 is the floor
                self._report(" and ".join(sorted(model.body(body).name for body in pair)))
        if with_scan:
            model.opt.disableflags = 0
        mujoco.mj_forward(model, data)

    def _report(self, pair: str) -> None:
        if pair not in self._touched:
            self._touched.add(pair)
            self._contacts.publish(String(data=pair))
            self.get_logger().warning(f"contact: {pair}")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with contextlib.suppress(KeyboardInterrupt):
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)  # or ROS ends in mid-round
        try:
            Bridge(msrpa_ros.load_scenario(sys.argv[1])).run()
        except msrpa_ros.MsrpaError as error:
            sys.exit(str(error))
