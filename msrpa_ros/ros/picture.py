"""Publishes what RViz shows of a run: markers, walls, the route, and the TF frame `formation`."""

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
from msrpa_ros.parameters.viewers import name_formation_frame
from msrpa_ros.protocol.values import Value, pad
from msrpa_ros.robots.frames import Transform
from msrpa_ros.robots.geometry import ORIGIN, Pose
from msrpa_ros.ros import tf
from msrpa_ros.ros.conversions import write_pose
from msrpa_ros.ros.markers import Markers
from msrpa_ros.ros.node import SwarmNode
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.read_map import MAP
from msrpa_ros.view.scene import Scene

#: The map's topic. It is not `map`, which a map_server or SLAM beside the swarm may publish.
_MAP_TOPIC = "walls"
#: The width of the one cell that is published if there is no map.
_EMPTY_MAP_METRES = 0.001
#: How many marker arrays tell a new viewer to delete an earlier run's. It may miss the first few.
_CLEARING_ARRAYS = 10


def _publish_map(node: SwarmNode, grid: GridMap | None, frame: str) -> None:
    """Publish a map once, as a latched OccupancyGrid, so that later subscribers get it too.

    If `grid` is None, publish one tiny unknown cell. Without any map RViz would show a warning, or
    keep an older run's map.
    """
    cells = array("b", grid.cells.tobytes() if grid else [UNKNOWN])
    message = OccupancyGrid(header=node.make_header(frame), data=cells)
    message.info.height, message.info.width = grid.cells.shape if grid else (1, 1)
    message.info.resolution = grid.resolution if grid else _EMPTY_MAP_METRES
    write_pose(Pose(*grid.origin) if grid else ORIGIN, message.info.origin)
    node.advertise(OccupancyGrid, _MAP_TOPIC, depth=1, latched=True).publish(message)


class Picture:
    """Publishes what RViz and the browser show of a run: markers, map, route and formation frame.

    The markers are drawn from the attribute `scene`, which the caller updates after each period.
    `signed` says whether the swarm signs its messages, so that a report of a lie comes with proof.
    """

    def __init__(self, node: SwarmNode, scenario: Scenario, signed: bool) -> None:
        self._node, self._frame = node, scenario.frame
        self.scene, self._markers = Scene(scenario, signed), Markers(scenario.frame)
        self._markers_topic = node.advertise(MarkerArray, "markers", depth=2)
        self._tf_topic = node.advertise(TFMessage, tf.SHARED)
        self._viewers = self._clearing = 0
        _publish_map(node, scenario.map, scenario.frame)
        if scenario.route == MAP:
            self._route_topic = node.advertise(Path, "route", depth=1, latched=True)
            self.show_route(scenario.tour)

    def show_route(self, route: list[Value]) -> None:
        """Publish the planned route of the swarm's centre as a Path, and draw it among the markers.

        This does nothing if the route is unchanged.
        """
        if route == self.scene.route:
            return
        self.scene.route = route
        path = Path(header=self._node.make_header(self._frame))
        for point in route:
            path.poses.append(stamped := PoseStamped(header=path.header))
            at = stamped.pose.position
            at.x, at.y, at.z = pad(point)
        self._route_topic.publish(path)

    def publish(self, poses: Mapping[AgentId, Pose], last: bool = False) -> None:
        """Publish the formation's TF frame, and the markers that draw the swarm if anyone listens.

        The robots are drawn at `poses`. `last` says that these are the run's final markers, which
        stay on the screen and say that the run is over.
        """
        if last:
            tone, text = self.scene.sentence
            self.scene.sentence = Sentence(tone, f"The run is over. {text}")
        stamp = self._node.make_stamp()
        (x, y, z), heading, _ = self.scene.posture
        header = Header((stamp.sec, stamp.nanosec), self._frame)
        child = name_formation_frame(self._node.get_namespace())
        formation = Transform.from_pose(header, child, Pose(x, y, heading), z)
        self._tf_topic.publish(tf.serialize([formation]))

        before, self._viewers = self._viewers, self._markers_topic.get_subscription_count()
        self._clearing = _CLEARING_ARRAYS if self._viewers > before else self._clearing - 1
        if self._viewers:
            shapes = self.scene.draw(poses)
            self._markers_topic.publish(
                self._markers.to_array(shapes, stamp, self._clearing > 0, last)
            )
