"""Converts the scene's shapes to and from RViz markers.

The markers are in the swarm's frame, so RViz needs no TF to draw them.
"""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from geometry_msgs.msg import Point
from visualization_msgs.msg import Marker, MarkerArray

from msrpa_ros.protocol.values import Value
from msrpa_ros.view import scene
from msrpa_ros.view.scene import Shape

#: The marker type for each kind of shape.
_TYPES = {
    scene.BALL: Marker.SPHERE,
    scene.CYLINDER: Marker.CYLINDER,
    scene.TEXT: Marker.TEXT_VIEW_FACING,
    scene.BALLS: Marker.SPHERE_LIST,
    scene.SEGMENTS: Marker.LINE_LIST,
    scene.PATH: Marker.LINE_STRIP,
}
#: The kind of shape for each marker type.
_KINDS = {number: kind for kind, number in _TYPES.items()}
#: How long RViz shows the status sentence, so that it never speaks for a monitor that has died.
_SENTENCE_SECONDS = 3


class Markers:
    """Turns the balls, lines, texts and other shapes that depict a run into RViz markers.

    The markers are in the TF frame `frame`. Making a marker is slow, so each one is kept, and is
    updated only when its shape changes.
    """

    def __init__(self, frame: str) -> None:
        self._frame = frame
        self._kept: dict[tuple[str, int], tuple[Shape, Any]] = {}

    def to_array(
        self, shapes: Iterable[Shape], stamp: Any, clear: bool = False, last: bool = False
    ) -> Any:
        """Return a MarkerArray that draws `shapes`, and all other shapes of earlier calls.

        With `clear`, the array first deletes whatever RViz shows. The text that gives the swarm's
        status expires after a few seconds, unless `last` says that this is the run's final array.
        """
        for shape in shapes:
            before, marker = self._kept.get(shape[:2]) or (None, Marker())
            if shape != before:
                _fill(marker, shape)
                self._kept[shape[:2]] = shape, marker
            marker.header.frame_id, marker.header.stamp = self._frame, stamp
            if shape[:2] == scene.SENTENCE:
                marker.lifetime.sec = 0 if last else _SENTENCE_SECONDS
        markers = [marker for _, marker in self._kept.values()]
        if clear:
            markers.insert(0, Marker(header=markers[0].header, action=Marker.DELETEALL))
        return MarkerArray(markers=markers)


def _fill(marker: Any, shape: Shape) -> None:
    """Set a marker's fields so that it draws `shape`, or deletes it if the shape has no points."""
    marker.ns, marker.id, marker.type = shape.layer, shape.number, _TYPES[shape.kind]
    marker.action = Marker.ADD if shape.points else Marker.DELETE
    marker.text = scene.to_ascii(shape.text)
    colour, scale, turn = marker.color, marker.scale, marker.pose.orientation
    colour.r, colour.g, colour.b, colour.a = *shape.colour, shape.alpha
    turn.z, turn.w = math.sin(shape.yaw / 2), math.cos(shape.yaw / 2)
    scale.x = shape.width
    scale.y = 0.0 if shape.kind in (scene.SEGMENTS, scene.PATH) else shape.width
    scale.z = shape.height or scale.y
    if shape.kind == scene.TEXT:
        # RViz takes this for the width of a space. At 0, spaces suit letters that are 1 m high.
        scale.x = shape.height / 2
    if shape.kind not in scene.SOLIDS:
        marker.points = list(map(_to_point, shape.points))
    elif shape.points:
        marker.pose.position = _to_point(shape.points[0])


@lru_cache(maxsize=2**15)
def _to_point(point: Value) -> Any:
    """Return x, y and z as a geometry_msgs/Point. It is cached, so do not change it."""
    x, y, z = point
    return Point(x=x, y=y, z=z)


def read_shapes(array: Any) -> list[Shape]:
    """Convert a MarkerArray that the monitor has published back into shapes, for the browser."""
    return [_to_shape(marker) for marker in array.markers if marker.type in _KINDS]


def _to_shape(marker: Any) -> Shape:
    """Convert an RViz marker back into a `Shape`, which has no points if the marker deletes it."""
    kind, colour, turn = _KINDS[marker.type], marker.color, marker.pose.orientation
    points = [marker.pose.position] if kind in scene.SOLIDS else marker.points
    return Shape(
        marker.ns,
        marker.id,
        kind,
        tuple((at.x, at.y, at.z) for at in points if marker.action == Marker.ADD),
        (colour.r, colour.g, colour.b),
        0.0 if kind == scene.TEXT else marker.scale.x,
        marker.scale.z if kind in (scene.CYLINDER, scene.TEXT) else 0.0,
        colour.a,
        2 * math.atan2(turn.z, turn.w),
        marker.text,
    )
