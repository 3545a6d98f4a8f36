"""A controller's use of TF: it reads the robot's pose and lidar mount, or places its odometry.

Each robot's transforms are all looked up on one topic: on its own `tf` if its frames are there,
and else on `/tf`. Mixing the two could join one robot's `odom` to another's `base_link`.
"""

import math
from typing import Any

from msrpa_ros.errors import quote
from msrpa_ros.members.messages import Header
from msrpa_ros.members.ports import as_stamp, beats
from msrpa_ros.robots.controller import Controller
from msrpa_ros.robots.frames import Placement, Transform
from msrpa_ros.robots.geometry import NO_ORIENTATION, Pose
from msrpa_ros.robots.settings import ControllerSettings
from msrpa_ros.ros import tf
from msrpa_ros.ros.conversions import stamp_of
from msrpa_ros.ros.node import SwarmNode

#: Seconds in which a localiser may show that it places the odometry's frame itself.
_LISTENING = 2.0
#: Seconds by which that transform is dated ahead, as AMCL's is, so that no scan waits for the next.
_AHEAD = 0.5
#: Degrees from the level beyond which a lidar looks at the floor or over other robots.
_MOST_TILT = 10


class RobotFrames:
    """Passes to `controller` what its settings ask for from TF. Give it each odometry message."""

    def __init__(
        self, node: SwarmNode, settings: ControllerSettings, controller: Controller
    ) -> None:
        self._node, self._settings, self._controller = node, settings, controller
        self._channels = {topic: tf.TfChannel.of(node, topic) for topic in (tf.OWN, tf.SHARED)}
        self.odometry: Any = None
        self._placement: Placement | None = None
        self._beats_located = 0
        if settings.scan_mount:
            x, y, yaw, upside_down = settings.scan_mount
            frames = settings.base_frame, settings.scan_frame
            mount = Transform.mount(*frames, Pose(x, y, yaw), bool(upside_down))
            self._channel_of(settings.base_frame).publish([], [mount])

    def read_pose(self, now: float) -> None:
        """Give the controller the robot's pose if there is a new one, or say why there is none."""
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

    def read_mount(self, lidar: str, now: float) -> bool:
        """Tell the controller where the frame `lidar` is. Return whether its scan can be used."""
        if not self._settings.scan_origin_from_tf:
            return True
        found = self._look_up(self._base, lidar, now)
        if isinstance(found, Placement) and abs(found.up) >= math.cos(math.radians(_MOST_TILT)):
            self._controller.on_mount(found.pose, upside_down=found.up < 0)
            return True
        tilted = f"TF has {quote(lidar)} over {_MOST_TILT} degrees from level: mount it level"
        self._controller.bad_scan = found if isinstance(found, str) else tilted
        return False

    def publish_origin(self, now: float) -> None:
        """Publish where the odometry's frame is in the swarm's. Call it on each beat."""
        frame = self._settings.frame
        odom = self.odometry.header.frame_id.lstrip("/") if self.odometry else ""
        known = odom not in ("", frame.lstrip("/")) and self._controller.pose(now)
        self._beats_located = self._beats_located + 1 if known else 0
        if self._beats_located > beats(_LISTENING) and not self._settings.pose_from_tf:
            seconds = stamp_of(self.odometry) or self._node.get_clock().now().nanoseconds / 1e9
            header = Header(as_stamp(round((seconds + _AHEAD) * 1e9)), frame)
            origin = Transform.level(header, odom, self._controller.locator.origin)
            self._channel_of(odom).publish([origin])

    @property
    def _base(self) -> str:
        """The robot's frame. Its odometry names it; else it is `base_frame`, perhaps unprefixed."""
        if self.odometry and self.odometry.child_frame_id:
            return self.odometry.child_frame_id.lstrip("/")
        plain = self._settings.base_frame.rpartition("/")[2]
        return plain if plain in self._channels[tf.OWN].tree.frames else self._settings.base_frame

    def _channel_of(self, frame: str) -> tf.TfChannel:
        knowing = (channel for channel in self._channels.values() if frame in channel.tree.frames)
        return next(knowing, self._channels[tf.usual_topic(frame)])

    def _look_up(self, outer: str, inner: str, now: float) -> Placement | str:
        tree = self._channel_of(self._base).tree
        return tree.look_up(outer, inner, now, self._settings.odom_timeout)
