"""Starts nodes by hand, and plays a robot's base for a controller over real topics."""

import copy
import itertools
import subprocess
import sys
from contextlib import contextmanager

from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry

from msrpa_ros.msg import RobotState
from support.swarm import PATIENCE

#: The command that runs nodes. Add the arguments from `node` to it.
NODES = [sys.executable, "-m", "msrpa_ros.nodes"]


class Child(subprocess.Popen):
    """A child process whose output goes to a log file."""

    def __init__(self, command, log, env):
        self._log = log
        with log.open("a") as stream:
            super().__init__(list(map(str, command)), stdout=stream, stderr=stream, env=env)

    @property
    def said(self):
        """All that is in its log so far."""
        return self._log.read_text()


@contextmanager
def running(command, log, env=None):
    """Yield a Child that runs `command`, and end it afterwards. A failure prints its log."""
    child = Child(command, log, env)
    try:
        yield child
    except BaseException:
        print(child.said)
        raise
    finally:
        child.terminate()
        try:
            child.wait(PATIENCE)
        finally:
            child.kill()


def node(kind, namespace="/", **parameters):
    """Return the arguments for one node. Add several to `NODES` to run them in one process."""
    words = [kind, "--ros-args", "-r", f"__ns:={namespace}"]
    for name, value in parameters.items():
        words += ["-p", f"{name}:={value}"]
    return [*words, "--"]


def pose(x, y, frame="map"):
    """Return a PoseStamped at x and y."""
    message = PoseStamped()
    message.header.frame_id = frame
    message.pose.position.x, message.pose.position.y = float(x), float(y)
    return message


def odometry(x, y):
    """Return an Odometry at x and y."""
    message = Odometry()
    message.pose.pose = pose(x, y).pose
    return message


def seconds(message):
    """Return a message's stamp in seconds."""
    return message.header.stamp.sec + message.header.stamp.nanosec / 1e9


class Base:
    """A robot's base, played by the test: it publishes `feeds`, and listens to the controller.

    `feeds` has a message to repeat for each topic. Unless `frozen`, the odometry rocks a little
    while the base is told to move, as a sign of life.
    """

    def __init__(self, probe, namespace="", kind=Twist, **feeds):
        self._probe, self._namespace, self.feeds = probe, namespace, feeds
        self._publishers, self.frozen, self._rocking = {}, False, itertools.cycle([0.02, 0.0])
        self.commands = probe.collect(kind, f"{namespace}/cmd_vel") if kind else []
        self.states = probe.collect(RobotState, f"{namespace}/robot_state")
        self._feed()
        probe.create_timer(0.05, self._feed)

    def _feed(self):
        for name, message in self.feeds.items():
            if name not in self._publishers:
                topic = f"{self._namespace}/{name}"
                self._publishers[name] = self._probe.create_publisher(type(message), topic, 1)
            if name == "odom" and self.commands and any(self.twist) and not self.frozen:
                message = copy.deepcopy(message)
                message.pose.pose.position.x += next(self._rocking)
            self._publishers[name].publish(message)

    @property
    def twist(self):
        """The speed and turn rate of the latest command."""
        twist = getattr(self.commands[-1], "twist", self.commands[-1])
        return twist.linear.x, twist.angular.z

    def drives(self):
        """Wait until the latest command is not zero."""
        self._probe.spin_until(lambda: self.commands and any(self.twist), "the robot to drive")

    def stops(self):
        """Wait until the latest command is zero."""
        self._probe.spin_until(lambda: self.commands and not any(self.twist), "the robot to stop")

    def reports(self, field, text):
        """Wait until a field of the controller's state holds `text`, and return all of that."""

        def said():
            return self.states and text in (now := getattr(self.states[-1], field)) and now

        return self._probe.spin_until(said, f"{field}: {text}")

    def holds(self, text):
        """Wait until the robot is held for a reason with `text` in it, and return the reason."""
        reason = self.reports("holding", text)
        self.stops()
        return reason

    def rests_for(self, count):
        """Check that the next `count` commands are zero."""
        self.commands.clear()
        self._probe.spin_until(lambda: len(self.commands) >= count, "more commands")
        assert all(getattr(command, "twist", command) == Twist() for command in self.commands)
