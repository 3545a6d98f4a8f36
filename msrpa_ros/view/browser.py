"""The browser view: the scene's shapes, a panel with the error and the suspects, and the click."""

import html
import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from msrpa_ros.errors import listed
from msrpa_ros.protocol.values import Value, add
from msrpa_ros.results import palette
from msrpa_ros.results.map_picture import MapPicture, map_picture
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.view import scene
from msrpa_ros.view.health import Level, Status
from msrpa_ros.view.scene import Shape

_HISTORY, _MOST_LINES = 200, 6
#: The camera's distance at least, in metres, and its place for each metre of that.
_NEAREST, _EYE = 9.0, (0.0, -0.6, 0.8)
_FIELD_OF_VIEW = 0.7  # radians
#: How many times the camera's height a click may be away. Nearer the horizon, it is a slip.
_REACH = 10
#: The most pixels across the map's picture.
_MAP_PIXELS = 2048
_INKS = {Level.WARN: "#b45f06", Level.ERROR: "#c81e1e", Level.STALE: "#c81e1e"}
#: viser's buttons have one size. Ours is the only red one.
_LARGE_STOP = (
    "<style>button[style*='red']{height:4rem!important;font-size:1.8rem!important;"
    "font-weight:700!important}</style>"
)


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
        self._agents = {name: agent for agent, name in scenario.names.items()}
        self._drawn: dict[tuple[str, int], tuple[Shape, Any]] = {}
        self._errors: deque[tuple[int, float]] = deque(maxlen=_HISTORY)
        self._statuses: Sequence[Status] = ()
        self._goal: Value = (0.0, 0.0, 0.0)
        self._heading: Any = None
        self._set_stage()
        self._set_panel(title, on_shape, on_button)
        if scenario.steered:
            server.scene.on_click()(self._on_click)

    @property
    def watched(self) -> bool:
        return bool(self._server.get_clients())

    def draw(self, shapes: Iterable[Shape]) -> None:
        with self._server.atomic():
            for shape in shapes:
                before, handle = self._drawn.get(shape[:2], (None, None))
                if shape == before or not (shape.points or handle):
                    continue
                if before is None or before.kind != shape.kind:
                    handle = self._add(shape)
                _move(handle, shape)
                self._drawn[shape[:2]] = shape, handle
                if shape[:2] == scene.GOAL:
                    self._note_goal(shape)

    def _note_goal(self, flag: Shape) -> None:
        """Keep up with the goal, which may have been set from elsewhere."""
        self._goal = flag.points[0]
        if self._heading:
            self._heading.value = round(math.degrees(math.remainder(flag.yaw, math.tau)))

    def note_error(self, period: int, error: float) -> None:
        if self._errors and period <= self._errors[-1][0]:  # a relaunched clock counts anew
            self._errors.clear()
        self._errors.append((period, error))

    def note_statuses(self, statuses: Sequence[Status]) -> None:
        was_stopped, self._statuses = self._stopped, statuses
        if was_stopped and not self._stopped:  # perhaps from elsewhere
            self.note_answer(True, "Resumed.")

    @property
    def _stopped(self) -> str:
        return "".join(status.facts.get("stopped", "") for status in self._statuses)

    def note_answer(self, success: bool, text: str) -> None:
        """Show what came of the last button."""
        self._answer.content = _line(text, "inherit" if success else _INKS[Level.ERROR])

    def refresh(self, live: bool) -> None:
        """Bring the panel up to date. Unless the monitor is `live`, it says that all is old."""
        lines = [] if live else [_line("No news from the monitor.", _INKS[Level.STALE])]
        if self._heading:  # it sends the goal again, so that must be known
            self._heading.disabled = not live
        if reason := self._stopped:
            lines.append(_line(f"The swarm is stopped: {reason}.", _INKS[Level.ERROR]))
        if self._errors:
            period, error = self._errors[-1]
            lines.append(_line(f"Period {period:,}: error {error:.4g}"))
            self._chart.data = tuple(np.array(self._errors, float).T)
        if posture := self._drawn.get(scene.POSTURE):
            lines.append(_line(f"Formation: {posture[0].text}"))
        accused = (self._who(status) for status in self._statuses if status.facts.get("accused_by"))
        lines.append(_line(f"Suspects: {listed(accused) or 'none'}"))
        self._news.content = "".join(lines)
        self._troubles.content = "".join(self._trouble_lines())

    def _trouble_lines(self) -> list[str]:
        alike: dict[tuple[Level, str], list[object]] = {}
        for status in sorted(self._statuses, key=lambda status: -status.level):
            # The stop has its own line. This leaves out what only repeats that.
            if status.level > (Level.WARN if self._stopped else Level.OK):
                alike.setdefault((status.level, status.message), []).append(self._who(status))
        lines = [
            _line(f"{listed(who)}: {message}", _INKS[level], "0.8em")
            for (level, message), who in alike.items()
        ]
        more = len(lines) - _MOST_LINES
        return lines[:_MOST_LINES] + [_line(f"{more} more in /diagnostics", size="0.8em")] * (
            more > 0
        )

    def _who(self, status: Status) -> object:
        return self._agents.get(status.name, status.name)

    def _set_stage(self) -> None:
        server, (centre, radius) = self._server, scene.stage(self._scenario)
        distance = max(2.6 * radius, _NEAREST)
        server.initial_camera.position = add(centre, tuple(distance * part for part in _EYE))
        server.initial_camera.look_at, server.initial_camera.fov = centre, _FIELD_OF_VIEW
        server.scene.configure_default_lights(cast_shadow=False)
        # Without a GPU, viser's own light from all round keeps the page blank for seconds.
        server.scene.configure_environment_map(None)
        server.scene.add_light_ambient("/daylight", intensity=1.5)
        cell = 10.0 ** math.floor(math.log10(distance / 2))
        grey = {"cell_color": (225, 225, 225), "section_color": (200, 200, 200)}
        ground = server.scene.add_grid(
            "/ground", 100 * cell, 100 * cell, cell_size=cell, section_size=5 * cell, **grey
        )
        if self._scenario.map and (picture := map_picture(self._scenario.map, _MAP_PIXELS)):
            ground.position = 0.0, 0.0, -0.02  # or its lines would cut through the walls
            self._lay_map(picture)

    def _lay_map(self, picture: MapPicture) -> None:
        # The browser blends neighbouring pixels, so a small map gets several for each cell.
        times = _MAP_PIXELS // max(picture.pixels.shape[:2])
        pixels = picture.pixels.repeat(times, axis=0).repeat(times, axis=1)
        x, y, yaw = picture.corner.compose(Pose(picture.width / 2, picture.height / 2, 0.0))
        self._server.scene.add_image(
            "/map",
            pixels,
            picture.width,
            picture.height,
            format="png",
            wxyz=(math.cos(yaw / 2), 0.0, 0.0, math.sin(yaw / 2)),
            position=(x, y, -0.01),  # under the trails
        )

    def _set_panel(
        self, title: str, on_shape: Callable[[str], None], on_button: Callable[[str], None]
    ) -> None:
        gui = self._server.gui
        gui.configure_theme(control_layout="fixed", show_logo=False, show_share_button=False)
        gui.set_panel_label(title)
        gui.add_html(_LARGE_STOP)
        gui.add_button("STOP", color="red").on_click(lambda _: on_button("stop"))
        gui.add_button("Resume", color="gray").on_click(lambda _: on_button("resume"))
        self._answer = gui.add_html("")
        steers = "Click the ground to set the goal."
        gui.add_html(_line(steers if self._scenario.steered else "This scenario takes no goals."))
        if self._scenario.steered:
            self._add_formation_controls(on_shape)
        self._news = gui.add_html("")
        series = {"label": "period"}, {"label": "error", "stroke": "black"}
        # Left to itself, an axis of nothing but zeros goes up to 100.
        span = {"min": {"soft": 0, "mode": 1}, "max": {"soft": 0.1, "mode": 1, "pad": 0.1}}
        self._chart = gui.add_uplot(
            (np.zeros(1), np.zeros(1)),
            series,
            scales={"x": {"time": False}, "y": {"range": span}},
            legend={"show": False},
            aspect=1.8,
            padding=(12, 12, 0, 0),
        )
        self._troubles = gui.add_html("")

    def _add_formation_controls(self, on_shape: Callable[[str], None]) -> None:
        gui, formation = self._server.gui, self._scenario.formation
        if formation.takes_yaw:
            self._heading = gui.add_slider("Heading (°)", -180, 180, 1, 0)
            self._heading.on_update(self._on_heading)
        for name in self._scenario.shapes if formation.names else ():
            gui.add_button(f"Shape: {name}").on_click(lambda _, name=name: on_shape(name))

    def _add(self, shape: Shape) -> Any:
        stage, name = self._server.scene, f"/{shape.layer}/{shape.number}"
        look = {"color": _bytes(shape.colour), "opacity": shape.alpha if shape.alpha < 1 else None}
        if shape.kind == scene.BALL:
            return stage.add_icosphere(name, shape.width / 2, subdivisions=2, **look)
        if shape.kind == scene.CYLINDER:
            return stage.add_cylinder(name, shape.width / 2, shape.height, **look)
        if shape.kind == scene.TEXT:
            size = {"font_size_mode": "scene", "font_scene_height": 0.6 * shape.height}
            return stage.add_label(name, shape.text, anchor="center-center", **size)
        colour = _bytes(shape.colour, shape.alpha)
        if shape.kind == scene.BALLS:
            dots = {"point_size": shape.width / 2, "point_shape": "circle", "precision": "float32"}
            return stage.add_point_cloud(name, np.zeros((1, 3)), colour, **dots)
        return stage.add_line_segments(name, np.zeros((1, 2, 3)), colour, thickness=shape.width)

    def _on_click(self, click: Any) -> None:
        if point := ground_under(click.ray_origin, click.ray_direction):
            self._aim((*point, self._goal[2]))  # a swarm that flies keeps its height

    def _on_heading(self, event: Any) -> None:
        if event.client:  # a person moved the slider, and not `draw`
            self._aim(self._goal)

    def _aim(self, point: Value) -> None:
        self._goal = point
        self._on_goal((*point, math.radians(self._heading.value) if self._heading else 0.0))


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


def _line(text: str, ink: str = "inherit", size: str = "0.9em") -> str:
    """This is the only place where text goes into the panel's HTML, so names stay text."""
    style = f"margin:0.3em 0.8em;overflow-wrap:anywhere;color:{ink};font-size:{size}"
    return f'<p style="{style}">{html.escape(text)}</p>'
