"""A scenario's map as the message that RViz draws."""

from array import array

from nav_msgs.msg import OccupancyGrid

from msrpa_ros.formats.maps import GridMap
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.ros.node import SwarmNode
from msrpa_ros.ros.poses import put_pose

#: It is not `map`, which a map_server or SLAM beside the swarm may be publishing.
TOPIC = "walls"


def publish_map(node: SwarmNode, grid: GridMap, frame: str) -> None:
    """Publish it once. The topic is latched, so whoever subscribes later still gets it."""
    message = OccupancyGrid(data=array("b", grid.cells.tobytes()))
    message.header.frame_id, message.header.stamp = frame, node.stamp()
    message.info.height, message.info.width = grid.cells.shape
    message.info.resolution = grid.resolution
    put_pose(Pose(*grid.origin), message.info.origin)
    node.advertise(OccupancyGrid, TOPIC, depth=1, latched=True).publish(message)
