"""The browser's picture: the ground, the map, and the scene's shapes."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from msrpa_ros.formats.maps import GridMap
from msrpa_ros.plots import palette
from msrpa_ros.plots.map_picture import MapPicture, map_picture
from msrpa_ros.protocol.values import Value, add
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.view import scene
from msrpa_ros.view.browser.camera import WORLD
from msrpa_ros.view.scene import Shape

#: The most pixels across the map's picture.
_MAP_PIXELS = 2048
#: The least height of a label, for each metre of the view's radius.
_LEAST_TEXT = 0.055


class Drawing:
    """`radius` is that of the view, in metres."""

    def __init__(self, server: Any, grid: GridMap | None, radius: float) -> None:
        self._stage = stage = server.scene
        self._drawn: dict[tuple[str, int], tuple[Shape, Any]] = {}
        stage.configure_default_lights(cast_shadow=False)
        # Without a GPU, viser's own light from all round keeps the page blank for seconds.
        stage.configure_environment_map(None)
        stage.add_light_ambient("/daylight", intensity=1.5)
        cell = 10.0 ** math.floor(math.log10(radius))
        self._section, self._depth = 5 * cell, 0.0
        lines = {"cell_size": cell, "section_size": self._section}
        grey = {"cell_color": (225, 225, 225), "section_color": (200, 200, 200)}
        self._ground = stage.add_grid(f"{WORLD}/ground", 100 * cell, 100 * cell, **lines, **grey)
        if grid and (picture := map_picture(grid, _MAP_PIXELS)):
            self._depth = -0.02  # or the ground's lines would cut through the walls
            self._lay_map(picture)

    def draw(self, shape: Shape, radius: float) -> bool:
        """Return whether the picture has changed."""
        shape = _legible(shape, radius)
        before, handle = self._drawn.get(shape[:2], (None, None))
        if shape == before or not (shape.points or handle):
            return False
        if before is None or _build(before) != _build(shape):
            handle = self._add(shape)
        _move(handle, shape)
        self._drawn[shape[:2]] = shape, handle
        return True

    def lay_ground(self, centre: Value) -> None:
        """Keep the ground under the view. It moves by whole sections, so that nobody sees it."""
        x, y = (self._section * round(part / self._section) for part in centre[:2])
        self._ground.position = x, y, self._depth

    def _lay_map(self, picture: MapPicture) -> None:
        # The browser blends neighbouring pixels, so a small map gets several for each cell.
        times = _MAP_PIXELS // max(picture.pixels.shape[:2])
        pixels = picture.pixels.repeat(times, axis=0).repeat(times, axis=1)
        x, y, yaw = picture.corner.compose(Pose(picture.width / 2, picture.height / 2, 0.0))
        self._stage.add_image(
            f"{WORLD}/map",
            pixels,
            picture.width,
            picture.height,
            format="png",
            wxyz=(math.cos(yaw / 2), 0.0, 0.0, math.sin(yaw / 2)),
            position=(x, y, -0.01),  # under the trails
        )

    def _add(self, shape: Shape) -> Any:
        stage, name = self._stage, f"{WORLD}/{shape.layer}/{shape.number}"
        look = {"color": _bytes(shape.colour), "opacity": shape.alpha if shape.alpha < 1 else None}
        if shape.kind == scene.BALL:
            return stage.add_icosphere(name, shape.width / 2, subdivisions=2, **look)
        if shape.kind == scene.CYLINDER:
            return stage.add_cylinder(name, shape.width / 2, shape.height, **look)
        if shape.kind == scene.TEXT:
            size = {"font_size_mode": "scene", "font_scene_height": 0.6 * shape.height}
            return stage.add_label(name, shape.text, anchor="bottom-center", **size)
        colour = _bytes(shape.colour, shape.alpha)
        if shape.kind == scene.BALLS:
            dots = {"point_size": shape.width / 2, "point_shape": "circle", "precision": "float32"}
            return stage.add_point_cloud(name, np.zeros((1, 3)), colour, **dots)
        return stage.add_line_segments(name, np.zeros((1, 2, 3)), colour, thickness=shape.width)


def _legible(shape: Shape, radius: float) -> Shape:
    if shape.kind != scene.TEXT:
        return scene.legible(shape, radius)
    height = max(shape.height, _LEAST_TEXT * radius)
    grown = height - shape.height
    shift = (grown, -0.4 * grown, 0.0)  # clear of the agent's ball, which has grown too
    return shape._replace(points=tuple(add(at, shift) for at in shape.points), height=height)


def _build(shape: Shape) -> tuple[str, float, float]:
    """Return what `_move` cannot change."""
    return shape.kind, shape.width, shape.height


def _move(handle: Any, shape: Shape) -> None:
    handle.visible = bool(shape.points)
    if not shape.points:
        return
    if shape.kind in scene.SOLIDS:
        handle.position = shape.points[0]
        if shape.kind == scene.TEXT:
            handle.text = shape.text
    elif shape.kind == scene.BALLS:
        handle.points = np.array(shape.points, np.float32)
    else:
        ends = list(pairwise(shape.points)) if shape.kind == scene.PATH else shape.points
        handle.points = np.array(ends, np.float32).reshape(-1, 2, 3)


def _bytes(colour: palette.Colour, alpha: float = 1.0) -> tuple[int, ...]:
    """Return a colour as it looks against white, for lines cannot be translucent."""
    return tuple(round(255 * (1 - alpha + alpha * part)) for part in colour)
