"""The page in the browser: it draws the scene's shapes with viser, and turns clicks into goals.

camera.py keeps the swarm in view, and panel.py has the panel beside the picture.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from msrpa_ros.formats.maps import GridMap
from msrpa_ros.plots.map_picture import MapPicture, draw_map
from msrpa_ros.protocol.values import Value, add, subtract
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.scenario.model import ADVERSARY, Scenario
from msrpa_ros.view import scene
from msrpa_ros.view.browser.camera import WORLD, Camera
from msrpa_ros.view.browser.panel import Panel, to_rgb
from msrpa_ros.view.scene import Shape
from msrpa_ros.view.stage import make_stage

#: How many times the camera's height a click may be away. Nearer the horizon, it is a slip.
_REACH = 10
#: The first view's radius as a share of RViz's, which cannot grow later and holds a sentence too.
_CLOSER = 0.55
#: The most pixels across the map's picture.
_MAP_PIXELS = 2048
#: The least height of a label, for each metre of the view's radius.
_LEAST_TEXT = 0.055


def hit_ground(origin: Value, direction: Value) -> Value | None:
    """Return x and y where a click's ray meets the ground, or None near or above the horizon.

    >>> hit_ground((0, 0, 2), (1, 0, -1)), hit_ground((0, 0, 2), (1, 0, -0.01))
    ((2.0, 0.0), None)
    """
    (x, y, height), (dx, dy, dz) = origin, direction
    if not (height > 0 and -dz * _REACH >= math.hypot(*direction) > 0):
        return None
    point = x - dx * height / dz, y - dy * height / dz
    return point if math.isfinite(sum(point)) else None


class BrowserView:
    """The whole page that a viser `server` shows: the 3D picture, its camera and the panel.

    What the user does is passed to the callbacks, from another thread. `on_goal` gets x, y, z and
    the yaw, `on_shape` gets the name of a formation's shape, and `on_button` gets "stop" or
    "resume".
    """

    def __init__(
        self,
        server: Any,
        scenario: Scenario,
        title: str,
        on_goal: Callable[[Value], None],
        on_shape: Callable[[str], None],
        on_button: Callable[[str], None],
    ) -> None:
        self._server, self._scenario, self._on_goal = server, scenario, on_goal
        self._goal: Value = (0.0, 0.0, 0.0)
        #: The layer and number of each shape that has been shown so far, for the legend.
        self._seen: set[tuple[str, int]] = set()
        roles = enumerate(scenario.roles.values())
        self._honest = [("robots", number) for number, role in roles if role != ADVERSARY]
        stage = make_stage(scenario)
        centre = stage.locate(scenario.reference(0)[: scenario.dimension])
        self._camera = Camera(server, centre, _CLOSER * stage.radius)
        self._drawing = Drawing(server, scenario.map, self._camera.framing.radius)
        self.panel = Panel(server.gui, scenario, title, self._send_goal, on_shape, on_button)
        if scenario.steered:
            server.scene.on_click()(self._on_click)

    @property
    def watched(self) -> bool:
        """Whether any browser has the page open."""
        return bool(self._server.get_clients())

    def draw(self, shapes: Sequence[Shape]) -> None:
        """Show the scene's `shapes`, and bring the legend and the camera up to date with them."""
        with self._server.atomic():
            places = {shape[:2]: shape.points[0] for shape in shapes if shape.points}
            for shape in shapes:
                place = places.get(("robots", shape.number)) if shape.layer == "labels" else None
                self._show(self._adapt_label(shape, place) if place else shape)
            if not self._seen.issuperset(places):
                self._seen.update(places)
                self.panel.note_drawn(self._seen)
            if self.panel.follows and scene.REFERENCE in places:
                honest = (places[robot] for robot in self._honest if robot in places)
                self._camera.follow(places[scene.REFERENCE], honest)
            self._drawing.lay_ground(self._camera.framing.centre)

    def _adapt_label(self, shape: Shape, place: Value) -> Shape:
        """Return an agent's label for the browser: right above `place`, with the agent's name.

        The scene placed the label for RViz's camera, and spelt it in ASCII.
        """
        size, text = 2 * self._scenario.robots.radius, str(self._scenario.agents[shape.number])
        return shape._replace(points=(add(place, (0.0, 0.0, 1.4 * size)),), height=size, text=text)

    def _show(self, shape: Shape) -> None:
        """Draw one shape in the 3D picture, and update the side panel if the shape concerns it.

        The text on the formation's heading and shape goes to the panel instead, and the goal's
        marker sets the heading slider. No text is drawn but the agents' labels.
        """
        if shape[:2] == scene.POSTURE:
            words = shape.text
            for word in ("°", *self._scenario.formation.names):  # as they were before `to_ascii`
                words = words.replace(scene.to_ascii(word), word, 1)
            self.panel.note_posture(words)
        if shape.kind == scene.TEXT and shape.layer != "labels":
            return  # the panel says the same, and there it hides no robot
        changed = self._drawing.draw(shape, self._camera.framing.radius)
        if changed and shape[:2] == scene.GOAL:  # it may have been set from elsewhere
            self._goal = subtract(shape.points[0], (0.0, 0.0, scene.POLE_METRES / 2))
            self.panel.note_goal(shape.yaw)

    def _on_click(self, click: Any) -> None:
        """Make the point on the ground that was clicked the new goal."""
        if point := hit_ground(self._camera.to_swarm_frame(click.ray_origin), click.ray_direction):
            self._goal = *point, self._goal[2]  # a swarm that flies keeps its height
            self._send_goal()

    def _send_goal(self) -> None:
        """Pass the present goal to `on_goal`, with the heading that the panel's slider shows."""
        self._on_goal((*self._goal, self.panel.heading))


class Drawing:
    """The objects in the page's 3D picture: the ground, any map, and the scene's shapes.

    `radius` is that of the first view, in metres. It sets the spacing of the lines on the ground.
    """

    def __init__(self, server: Any, grid: GridMap | None, radius: float) -> None:
        self._canvas = canvas = server.scene
        self._drawn: dict[tuple[str, int], tuple[Shape, Any]] = {}
        canvas.configure_default_lights(cast_shadow=False)
        # Without a GPU, viser's own light from all round keeps the page blank for seconds.
        canvas.configure_environment_map(None)
        canvas.add_light_ambient("/daylight", intensity=1.5)
        cell = 10.0 ** math.floor(math.log10(radius))
        self._section, self._depth = 5 * cell, 0.0
        lines = {"cell_size": cell, "section_size": self._section}
        grey = {"cell_color": (225, 225, 225), "section_color": (200, 200, 200)}
        self._ground = canvas.add_grid(f"{WORLD}/ground", 100 * cell, 100 * cell, **lines, **grey)
        if grid and (picture := draw_map(grid, _MAP_PIXELS)):
            self._depth = -0.02  # or the ground's lines would cut through the walls
            self._lay_map(picture)

    def draw(self, shape: Shape, radius: float) -> bool:
        """Draw or update one shape for a view of `radius` metres. Return whether it changed."""
        shape = _enlarge(shape, radius)
        before, handle = self._drawn.get(shape[:2], (None, None))
        if shape == before or not (shape.points or handle):
            return False
        if before is None or _needs_rebuilding(before, shape):
            handle = self._add(shape)
        _move(handle, shape)
        self._drawn[shape[:2]] = shape, handle
        return True

    def lay_ground(self, centre: Value) -> None:
        """Move the ground's grid under the point `centre`, so that the ground seems endless.

        It moves by whole multiples of the spacing of its major lines, so that nobody sees it move.
        """
        x, y = (self._section * round(part / self._section) for part in centre[:2])
        self._ground.position = x, y, self._depth

    def _lay_map(self, picture: MapPicture) -> None:
        """Lay the map's picture on the ground, at the map's own position and angle."""
        # The browser blends neighbouring pixels, so a small map gets several for each cell.
        times = _MAP_PIXELS // max(picture.pixels.shape[:2])
        pixels = picture.pixels.repeat(times, axis=0).repeat(times, axis=1)
        x, y, yaw = picture.corner.compose(Pose(picture.width / 2, picture.height / 2, 0.0))
        size = picture.width, picture.height
        image = self._canvas.add_image(f"{WORLD}/map", pixels, *size, format="png")
        image.wxyz = math.cos(yaw / 2), 0.0, 0.0, math.sin(yaw / 2)
        image.position = x, y, -0.01  # under the trails

    def _add(self, shape: Shape) -> Any:
        """Create and return the viser object for a shape, replacing any earlier one.

        The object has the shape's kind, size and colour. The caller must still give it its
        position.
        """
        canvas, name = self._canvas, f"{WORLD}/{shape.layer}/{shape.number}"
        look = {"color": to_rgb(shape.colour), "opacity": shape.alpha if shape.alpha < 1 else None}
        if shape.kind == scene.BALL:
            return canvas.add_icosphere(name, shape.width / 2, subdivisions=2, **look)
        if shape.kind == scene.CYLINDER:
            return canvas.add_cylinder(name, shape.width / 2, shape.height, **look)
        if shape.kind == scene.TEXT:
            size = {"font_size_mode": "scene", "font_scene_height": 0.6 * shape.height}
            return canvas.add_label(name, shape.text, anchor="bottom-center", **size)
        colour = to_rgb(shape.colour, shape.alpha)  # dots and lines cannot be translucent
        if shape.kind == scene.BALLS:
            dots = {"point_size": shape.width / 2, "point_shape": "circle", "precision": "float32"}
            return canvas.add_point_cloud(name, np.zeros((1, 3)), colour, **dots)
        return canvas.add_line_segments(name, np.zeros((1, 2, 3)), colour, thickness=shape.width)


def _enlarge(shape: Shape, radius: float) -> Shape:
    """Return a shape or a label, made large enough to see in a view of `radius` metres."""
    if shape.kind != scene.TEXT:
        return scene.enlarge(shape, radius)
    height = max(shape.height, _LEAST_TEXT * radius)
    grown = height - shape.height
    shift = (grown, -0.4 * grown, 0.0)  # clear of the agent's ball, which has grown too
    return shape._replace(points=tuple(add(at, shift) for at in shape.points), height=height)


def _needs_rebuilding(old: Shape, new: Shape) -> bool:
    """Tell whether a shape has changed in kind or size, which a viser object cannot follow."""
    return (old.kind, old.width, old.height) != (new.kind, new.width, new.height)


def _move(handle: Any, shape: Shape) -> None:
    """Give the viser object `handle` the shape's points and text, or hide it for no points."""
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
