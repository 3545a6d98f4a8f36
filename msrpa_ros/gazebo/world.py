"""Builds a scenario's world for Gazebo: a floor, the map's walls, the obstacles and the robots."""

import struct
from collections.abc import Iterator, Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from msrpa_ros.formats.graph import AgentId
from msrpa_ros.formats.text import read_text
from msrpa_ros.gazebo.model import Model, parse_xml, set_children
from msrpa_ros.plots import palette
from msrpa_ros.robots.geometry import Mask, Pose
from msrpa_ros.robots.walls import Walls
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.share import find_share_folder

#: How high walls and obstacles are.
_HEIGHT_METRES = 0.8
#: A box's sides and top: each one's normal, and its corners anticlockwise as seen from outside.
_FACES = {
    (0, -1, 0): [(0, 0, 0), (1, 0, 0), (1, 0, 1), (0, 0, 1)],
    (1, 0, 0): [(1, 0, 0), (1, 1, 0), (1, 1, 1), (1, 0, 1)],
    (0, 1, 0): [(1, 1, 0), (0, 1, 0), (0, 1, 1), (1, 1, 1)],
    (-1, 0, 0): [(0, 1, 0), (0, 0, 0), (0, 0, 1), (0, 1, 1)],
    (0, 0, 1): [(0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)],
}
#: One triangle in a binary STL file.
_STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("unused", "<u2")])


def make_world(
    scenario: Scenario, model: Model, starts: Mapping[AgentId, Pose], path: Path
) -> dict[Path, bytes]:
    """Return the files of a scenario's world in Gazebo, as contents by path. Nothing is written.

    The world's SDF is for `path`, and the mesh of any walls goes beside it. Each agent in `starts`
    gets a copy of `model` at its pose.
    """
    root = parse_xml(read_text(find_share_folder() / "config/gazebo/world.sdf"))
    (world,), (ground,), files = root, root.findall("world/model/link"), {}
    for number, (x, y, radius) in enumerate(scenario.robots.obstacles, start=1):
        set_children(cylinder := Element("cylinder"), radius=radius, length=_HEIGHT_METRES)
        _add_solid(ground, f"obstacle_{number}", cylinder, Pose(x, y, 0.0), _HEIGHT_METRES / 2)
    if (walls := scenario.walls) and walls.occupied.any():
        files[stl := path.with_name("walls.stl")] = _as_stl(walls)
        set_children(mesh := Element("mesh"), uri=stl)
        _add_solid(ground, "walls", mesh, walls.origin, 0.0)
    colours = dict(zip(scenario.roles, palette.pick_colours(scenario.roles.values()), strict=True))
    world.extend(model.spawn(scenario.names[a], pose, colours[a]) for a, pose in starts.items())
    indent(root)
    return files | {path: tostring(root, "utf-8")}


def _add_solid(link: Element, name: str, shape: Element, pose: Pose, z: float) -> None:
    """Add a `shape` to `link`, at `pose` and the height `z`, for robots to bump into and to see.

    SDF needs it twice: as a collision, and as a visual, which is what lidars see.
    """
    for kind in ("collision", "visual"):
        part = SubElement(link, kind, name=name)
        set_children(part, pose=f"{pose.x} {pose.y} {z} 0 0 {pose.yaw}")
        SubElement(part, "geometry").append(shape)
    colour = "{} {} {} 1".format(*palette.WALL)
    set_children(SubElement(part, "material"), ambient=colour, diffuse=colour)


def _as_stl(walls: Walls) -> bytes:
    """Return the walls as one mesh in binary STL. Gazebo would be slow with a shape for each."""
    cell = [walls.resolution, walls.resolution, _HEIGHT_METRES]
    boxes = np.array(list(_find_boxes(walls.occupied))) * cell
    lows, sizes = boxes[:, 0, None, None], (boxes[:, 1] - boxes[:, 0])[:, None, None]
    halves = np.array(list(_FACES.values()))[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3)
    triangles = np.zeros((len(boxes), len(halves)), _STL_TRIANGLE)
    triangles["normal"] = np.repeat(list(_FACES), 2, axis=0)
    triangles["corners"] = lows + sizes * halves
    return struct.pack("<80xI", triangles.size) + triangles.tobytes()


def _find_boxes(occupied: Mask) -> Iterator[tuple[tuple[int, int, int], tuple[int, int, int]]]:
    """Cover a map's occupied cells with boxes, and yield two opposite corners of each box.

    A corner is (column, row, z), where z is 0 at the bottom and 1 at the top. A box is a stretch of
    occupied cells in one row, extended over the following rows that have just the same stretch.
    """
    began: dict[tuple[int, int], int] = {}
    for row, cells in enumerate(np.pad(occupied, ((0, 1), (1, 1)))):
        ends = np.flatnonzero(np.diff(cells)).tolist()
        runs = zip(ends[::2], ends[1::2], strict=True)
        going_on = {run: began.pop(run, row) for run in runs}
        for (left, right), first in began.items():
            yield (left, first, 0), (right, row, 1)
        began = going_on
