"""A controller's use of TF: reading the robot's pose and lidar mount, and placing its odometry.

Each robot's transforms are all looked up on one topic: on its own `tf` if its frames are there,
and else on `/tf`. Mixing the two could join one robot's `odom` to another's `base_link`.
"""

import math
from typing import Any

from msrpa_ros.errors import quote
from msrpa_ros.members.messages import Header
from msrpa_ros.members.ports import as_stamp, to_beats
from msrpa_ros.robots.controller import Controller
from msrpa_ros.robots.frames import Placement, Transform
from msrpa_ros.robots.geometry import NO_ORIENTATION, Pose
from msrpa_ros.robots.settings import ControllerSettings
from msrpa_ros.ros import tf
from msrpa_ros.ros.conversions import read_stamp
from msrpa_ros.ros.node import SwarmNode

#: How long a controller waits to see whether a localiser publishes the odometry's frame itself.
_LISTEN_SECONDS = 2.0
#: How far ahead the odometry's frame is stamped, as by AMCL, so that no scan waits for the next.
_AHEAD_SECONDS = 0.5
#: The tilt beyond which a lidar looks at the floor or over other robots.
_TILT_DEGREES = 10


class RobotFrames:
    """Gives a `controller` its robot's pose and lidar mount from TF, if its settings ask for that.

    It also publishes the frames that nobody else does: the odometry's, and in Gazebo the lidar's.
    """

    def __init__(
        self, node: SwarmNode, settings: ControllerSettings, controller: Controller
    ) -> None:
        self._node, self._settings, self._controller = node, settings, controller
        self._channels = {topic: tf.open_channel(node, topic) for topic in (tf.OWN, tf.SHARED)}
        #: The robot's latest Odometry message, which the caller sets. It names the robot's frames.
        self.odometry: Any = None
        self._placement: Placement | None = None
        self._beats_located = 0
        if settings.scan_mount:
            x, y, yaw, upside_down = settings.scan_mount
            frames = settings.base_frame, settings.scan_frame
            mount = Transform.mount(*frames, Pose(x, y, yaw), bool(upside_down))
            self._find_channel(settings.base_frame).publish([], [mount])

    def update_pose(self, now: float) -> None:
        """Give the controller any new pose of its robot from TF, or the reason why TF has none.

        `now` is the node's time in seconds. This does nothing unless `pose_from_tf` is set.
        """
        if not self._settings.pose_from_tf:
            return
        found = self._look_up(self._settings.frame, self._base, now)
        self._controller.no_pose = found if isinstance(found, str) else ""
        if self._controller.no_pose.endswith(NO_ORIENTATION):
            self._controller.on_no_orientation("TF")
        if isinstance(found, Placement) and found != self._placement:
            self._placement = found
            came = now if self._settings.use_odom else found.came
            self._controller.on_pose(came, found.pose, found.stamp)

    def update_mount(self, lidar: str, now: float) -> bool:
        """Look up in TF where the frame `lidar` is on the robot, and tell the controller.

        Return whether that lidar's scans are usable. They are not if TF lacks the frame, or has it
        tilted. Without the setting `scan_origin_from_tf`, this only returns True.
        """
        if not self._settings.scan_origin_from_tf:
            return True
        found = self._look_up(self._base, lidar, now)
        if isinstance(found, Placement) and abs(found.up) >= math.cos(math.radians(_TILT_DEGREES)):
            self._controller.on_mount(found.pose, upside_down=found.up < 0)
            return True
        tilted = f"TF has {quote(lidar)} over {_TILT_DEGREES} degrees from level: mount it level"
        self._controller.bad_scan = found if isinstance(found, str) else tilted
        return False

    def publish_origin(self, now: float) -> None:
        """Publish the transform from the swarm's frame to the odometry's, unless a localiser does.

        Call this on each beat.
        """
        frame = self._settings.frame
        odom = self.odometry.header.frame_id.lstrip("/") if self.odometry else ""
        known = odom not in ("", frame.lstrip("/")) and self._controller.locate(now)
        self._beats_located = self._beats_located + 1 if known else 0
        if self._beats_located > to_beats(_LISTEN_SECONDS) and not self._settings.pose_from_tf:
            seconds = read_stamp(self.odometry) or self._node.get_clock().now().nanoseconds / 1e9
            header = Header(as_stamp(round((seconds + _AHEAD_SECONDS) * 1e9)), frame)
            origin = Transform.from_pose(header, odom, self._controller.locator.origin)
            self._find_channel(odom).publish([origin])

    @property
    def _base(self) -> str:
        """The name of the robot's base frame: the odometry's child frame, or else `base_frame`.

        That setting loses its prefix, such as `agent_1/`, if the `tf` topic in the robot's own
        namespace has the frame without one.
        """
        if self.odometry and self.odometry.child_frame_id:
            return self.odometry.child_frame_id.lstrip("/")
        plain = self._settings.base_frame.rpartition("/")[2]
        return plain if plain in self._channels[tf.OWN].tree.frames else self._settings.base_frame

    def _find_channel(self, frame: str) -> tf.TfChannel:
        """Return the channel of the TF topic, the robot's `tf` or `/tf`, that has carried `frame`.

        If neither has, choose `/tf` for a name with a prefix, such as `tb3_0/odom`, and else `tf`.
        """
        knowing = (channel for channel in self._channels.values() if frame in channel.tree.frames)
        return next(knowing, self._channels[tf.choose_topic(frame)])

    def _look_up(self, outer: str, inner: str, now: float) -> Placement | str:
        """Return where the frame `inner` is in the frame `outer`, or a text that says why not."""
        tree = self._find_channel(self._base).tree
        return tree.look_up(outer, inner, now, self._settings.odom_timeout)
