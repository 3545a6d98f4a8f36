"""The browser view: it joins the picture, the camera and the panel, and takes the clicks."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from msrpa_ros.protocol.values import Value, add, subtract
from msrpa_ros.scenario.model import ADVERSARY, Scenario
from msrpa_ros.view import scene
from msrpa_ros.view.browser.camera import Camera
from msrpa_ros.view.browser.drawing import Drawing
from msrpa_ros.view.browser.legend import legend
from msrpa_ros.view.browser.panel import Panel
from msrpa_ros.view.scene import Shape
from msrpa_ros.view.stage import stage_of

#: How many times the camera's height a click may be away. Nearer the horizon, it is a slip.
_REACH = 10
#: The first view's radius as a share of RViz's, which cannot grow later and holds a sentence too.
_CLOSER = 0.55


def ground_under(origin: Value, direction: Value) -> Value | None:
    """Return where a click's ray meets the ground; None for the sky, or close to the horizon.

    >>> ground_under((0, 0, 2), (1, 0, -1)), ground_under((0, 0, 2), (1, 0, -0.01))
    ((2.0, 0.0), None)
    """
    (x, y, height), (dx, dy, dz) = origin, direction
    if not (height > 0 and -dz * _REACH >= math.hypot(*direction) > 0):
        return None
    point = x - dx * height / dz, y - dy * height / dz
    return point if math.isfinite(sum(point)) else None


class BrowserView:
    """It calls back from another thread.

    `on_goal` gets x, y, z and the yaw, `on_shape` a name, and `on_button` "stop" or "resume".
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
        self._seen: set[tuple[str, int]] = set()
        roles = enumerate(scenario.roles.values())
        self._honest = [("robots", number) for number, role in roles if role != ADVERSARY]
        stage = stage_of(scenario)
        self._camera = Camera(
            server,
            stage.locate(scenario.reference(0)[: scenario.dimension]),
            _CLOSER * stage.radius,
        )
        self._drawing = Drawing(server, scenario.map, self._camera.framing.radius)
        self.panel = Panel(
            server.gui, scenario, title, lambda: self._aim(self._goal), on_shape, on_button
        )
        if scenario.steered:
            server.scene.on_click()(self._on_click)

    @property
    def watched(self) -> bool:
        return bool(self._server.get_clients())

    def draw(self, shapes: Sequence[Shape]) -> None:
        with self._server.atomic():
            places = {shape[:2]: shape.points[0] for shape in shapes if shape.points}
            for shape in shapes:
                place = places.get(("robots", shape.number)) if shape.layer == "labels" else None
                self._show(self._label(shape, place) if place else shape)
            if not self._seen.issuperset(places):
                self._seen.update(places)
                self.panel.note_legend(legend(self._scenario, self._seen))
            if self.panel.follows and scene.REFERENCE in places:
                honest = (places[robot] for robot in self._honest if robot in places)
                self._camera.follow(places[scene.REFERENCE], honest)
            self._drawing.lay_ground(self._camera.framing.centre)

    def _label(self, shape: Shape, place: Value) -> Shape:
        """Redo a label that was made for RViz's camera, and with only the letters that it has."""
        size, text = 2 * self._scenario.robots.radius, str(self._scenario.agents[shape.number])
        return shape._replace(points=(add(place, (0.0, 0.0, 1.4 * size)),), height=size, text=text)

    def _show(self, shape: Shape) -> None:
        if shape[:2] == scene.POSTURE:
            words = shape.text
            for word in ("°", *self._scenario.formation.names):  # as they were before `in_ascii`
                words = words.replace(scene.in_ascii(word), word, 1)
            self.panel.note_posture(words)
        if shape.kind == scene.TEXT and shape.layer != "labels":
            return  # the panel says the same, and there it hides no robot
        changed = self._drawing.draw(shape, self._camera.framing.radius)
        if changed and shape[:2] == scene.GOAL:  # it may have been set from elsewhere
            self._goal = subtract(shape.points[0], (0.0, 0.0, scene.POLE / 2))
            self.panel.note_goal(shape.yaw)

    def _on_click(self, click: Any) -> None:
        if point := ground_under(self._camera.in_world(click.ray_origin), click.ray_direction):
            self._aim((*point, self._goal[2]))  # a swarm that flies keeps its height

    def _aim(self, point: Value) -> None:
        self._goal = point
        self._on_goal((*point, self.panel.heading))
