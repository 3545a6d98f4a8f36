"""What the monitor publishes for RViz: markers, walls, the route, and the frame `formation`.

A scenario's map as the message that RViz draws.
"""

from array import array
from collections.abc import Mapping

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Path
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from msrpa_ros.formats.graph import AgentId
from msrpa_ros.formats.maps import UNKNOWN, GridMap
from msrpa_ros.health.commentary import Sentence
from msrpa_ros.members.messages import Header
from msrpa_ros.parameters.viewers import formation_frame
from msrpa_ros.protocol.values import Value, padded
from msrpa_ros.robots.frames import Transform
from msrpa_ros.robots.geometry import ORIGIN, Pose
from msrpa_ros.ros import tf
from msrpa_ros.ros.conversions import put_pose
from msrpa_ros.ros.markers import Markers
from msrpa_ros.ros.node import SwarmNode
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.read_map import MAP
from msrpa_ros.view.scene import Scene

#: It is not `map`, which a map_server or SLAM beside the swarm may be publishing.
TOPIC = "walls"
_SPECK = 0.001  # metres


def publish_map(node: SwarmNode, grid: GridMap | None, frame: str) -> None:
    """Publish it once. The topic is latched, so whoever subscribes later still gets it.

    Without a map it is one tiny unknown cell. RViz warns of no map, and would keep an older one.
    """
    message = OccupancyGrid(data=array("b", grid.cells.tobytes() if grid else [UNKNOWN]))
    message.header.frame_id, message.header.stamp = frame, node.stamp()
    message.info.height, message.info.width = grid.cells.shape if grid else (1, 1)
    message.info.resolution = grid.resolution if grid else _SPECK
    put_pose(Pose(*grid.origin) if grid else ORIGIN, message.info.origin)
    node.advertise(OccupancyGrid, TOPIC, depth=1, latched=True).publish(message)


#: How many pictures have a new viewer remove what an earlier run left. It may miss the first.
_CLEARING = 10


class Picture:
    """Publishes its `scene`, which the caller keeps up to date, to whoever is watching."""

    def __init__(self, node: SwarmNode, scenario: Scenario, signed: bool) -> None:
        self._node, self._frame = node, scenario.frame
        self.scene, self._markers = Scene(scenario, signed), Markers(scenario.frame)
        self._markers_topic = node.advertise(MarkerArray, "markers", depth=2)
        self._tf_topic = node.advertise(TFMessage, tf.SHARED)
        self._viewers = self._clearing = 0
        publish_map(node, scenario.map, scenario.frame)
        if scenario.route == MAP:
            self._route_topic = node.advertise(Path, "route", depth=1, latched=True)
            self.show_route(scenario.tour)

    def show_route(self, route: list[Value]) -> None:
        if route == self.scene.route:
            return
        self.scene.route, path = route, Path()
        path.header.frame_id, path.header.stamp = self._frame, self._node.stamp()
        for point in route:
            path.poses.append(stamped := PoseStamped(header=path.header))
            at = stamped.pose.position
            at.x, at.y, at.z = padded(point)
        self._route_topic.publish(path)

    def publish(self, poses: Mapping[AgentId, Pose], last: bool = False) -> None:
        stamp = self._node.stamp()
        (x, y, z), heading, _ = self.scene.posture
        header = Header((stamp.sec, stamp.nanosec), self._frame)
        child = formation_frame(self._node.get_namespace())
        self._tf_topic.publish(
            tf.serialize([Transform.level(header, child, Pose(x, y, heading), z)])
        )

        before, self._viewers = self._viewers, self._markers_topic.get_subscription_count()
        self._clearing = _CLEARING if self._viewers > before else self._clearing - 1
        if self._viewers:
            shapes = self.scene.shapes(poses)
            self._markers_topic.publish(self._markers.of(shapes, stamp, self._clearing > 0, last))

    def publish_last(self, poses: Mapping[AgentId, Pose]) -> None:
        """Leave a picture that stays, and that says that it is no longer live."""
        tone, text = self.scene.sentence
        self.scene.sentence = Sentence(tone, f"The run is over. {text}")
        self.publish(poses, last=True)
