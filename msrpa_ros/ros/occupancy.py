"""A scenario's map as the message that RViz draws."""

from array import array

from nav_msgs.msg import OccupancyGrid

from msrpa_ros.formats.maps import UNKNOWN, GridMap
from msrpa_ros.robots.geometry import ORIGIN, Pose
from msrpa_ros.ros.node import SwarmNode
from msrpa_ros.ros.poses import put_pose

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
