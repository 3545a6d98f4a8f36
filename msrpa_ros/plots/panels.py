"""The parts of a run's picture. Each draws the whole run, and can go back to a share of it."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median_low
from typing import Any

from matplotlib.image import AxesImage
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from msrpa_ros.formats.maps import GridMap
from msrpa_ros.plots import palette
from msrpa_ros.plots.map_picture import map_picture
from msrpa_ros.protocol.formation import Formation, Posture
from msrpa_ros.protocol.values import Value, padded
from msrpa_ros.results.saved import Saved, Track
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.scenario.model import ADVERSARY, FOLLOWER, LEADER
from msrpa_ros.scoring.robot_score import BASES, TRUTH

_NOWHERE = Pose(math.nan, math.nan, 0.0)
_TRAIL_SHARE = 0.15
_MOST_LABELS = 30
#: The metres of a map that are shown around a run, and the most pixels across its picture.
_SURROUNDINGS, _MAP_PIXELS = 1.5, 1200
_PALE = 0.4  # of paths, so that the formation stands out
_DOT = {"marker": "o", "markevery": [-1], "markersize": 8}
#: The earlier moments at which a formation that turns or changes shape is drawn.
_MOMENTS = 4
_EARLIER = {"marker": "o", "markersize": 5, "linestyle": "", "color": "0.35", "mfc": "none"}
_ARROW = {
    "arrowprops": {"arrowstyle": "-|>", "color": palette.GOLD, "linewidth": 2, "shrinkA": 0},
    "zorder": 4,
    "in_layout": False,
}
_BACKING = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 2}
_LINES: dict[str, dict[str, Any]] = {
    ADVERSARY: {"linewidth": 1.0, "linestyle": "--", "zorder": 2},
    FOLLOWER: {"linewidth": 1.6, "zorder": 3},
    LEADER: {"linewidth": 1.0, "zorder": 4},
}


class Setpoints:
    """Over time in one dimension, and as paths in two or three."""

    def __init__(self, axes: Any, saved: Saved) -> None:
        self._saved = saved
        self._paths: list[list[Value]] = []
        self._lines, self._labels = [], []
        for track, colour in coloured(saved):
            path, style = track.points, _LINES[track.role] | {"color": colour}
            if saved.dimension == 1:
                path = [(period, *x) for period, x in zip(saved.periods, path, strict=True)]
            else:
                style |= {"color": (*colour, _PALE), "mfc": colour, "mec": colour, **_DOT}
            self._lines += axes.plot(*zip(*path, strict=True), **style)
            self._paths.append(path)
            if saved.dimension == 2:
                self._labels += _label(axes, saved, track, path[-1])
        if saved.dimension == 1:
            axes.set(ylabel="state")
        elif saved.dimension == 2:
            _lay_ground(axes, saved)
        else:
            axes.set(xlabel="x", ylabel="y", zlabel="z")

    def rewind(self, share: float) -> None:
        dimension = self._saved.dimension
        stretch = _stretch(self._saved.periods, share, 1 if dimension == 1 else _TRAIL_SHARE)
        for line, path in zip(self._lines, self._paths, strict=True):
            set_data = line.set_data_3d if dimension == 3 else line.set_data
            set_data(*zip(*path[stretch], strict=True))
        for label, path in zip(self._labels, self._paths, strict=False):
            label.xy = path[stretch][-1]


class RobotPaths:
    """The ground from above: bodies to scale, the ways that they drove, obstacles and walls."""

    def __init__(self, axes: Any, saved: Saved) -> None:
        self._saved = saved
        self._robots = [
            _Robot(axes, saved, track, colour)
            for track, colour in coloured(saved)
            if track.poses[-1]
        ]
        self._missed = [ring for robot in self._robots for ring in robot.mark_missed_place(axes)]
        _lay_ground(axes, saved)
        crosses = "; crosses show where they believed they were" if has_beliefs(saved) else ""
        if saved.basis in BASES and (crosses or saved.basis != TRUTH):
            axes.set_xlabel(f"x\nRobots {BASES[saved.basis]}{crosses}", wrap=True)
        if self._missed:
            axes.set_xlabel(f"{axes.get_xlabel()}\nRings show where robots were sent", wrap=True)

    def rewind(self, share: float) -> None:
        for artist in self._missed:
            artist.set_visible(share == 1)
        for robot in self._robots:
            robot.show(_stretch(self._saved.times, share, _TRAIL_SHARE))


class _Robot:
    def __init__(self, axes: Any, saved: Saved, track: Track, colour: palette.Colour) -> None:
        self._track, self._poses = track, [pose or _NOWHERE for pose in track.poses]
        self._beliefs = [pose or _NOWHERE for pose in track.beliefs]
        xs, ys, _ = zip(*self._poses, strict=True)
        (self._way,) = axes.plot(xs, ys, color=(*colour, _PALE), **_LINES[track.role])
        body = Circle((xs[-1], ys[-1]), saved.robot_radius, color=colour, linewidth=0, zorder=5)
        self._body = axes.add_patch(body)
        (self._heading,) = axes.plot([], [], color=palette.WHITE, linewidth=1, zorder=6)
        self._labels = _label(axes, saved, track, body.center)
        (self._cross,) = axes.plot(*self._beliefs[-1][:2], color=colour, marker="x", zorder=4)
        self.show(slice(None))

    def mark_missed_place(self, axes: Any) -> list[Any]:
        """If an honest robot ends away from its last setpoint, draw that, and a line to it."""
        body, places = self._body, [(x, y) for x, y, _ in map(padded, self._track.points[-2:])]
        miss = min(math.dist(body.center, place) for place in places)  # it is a period behind
        if self._track.role == ADVERSARY or miss <= 2 * body.radius:
            return []
        style = {"color": body.get_facecolor(), "linewidth": 1, "zorder": 4}
        ring = axes.add_patch(Circle(places[-1], body.radius, fill=False, **style))
        return [ring, *axes.plot(*zip(body.center, places[-1], strict=True), ":", **style)]

    def show(self, stretch: slice) -> None:
        xs, ys, yaws = zip(*self._poses[stretch], strict=True)
        at = Pose(xs[-1], ys[-1], yaws[-1])
        nose = at.compose(Pose(self._body.radius, 0.0, 0.0))
        self._way.set_data(xs, ys)
        self._body.center = at.x, at.y
        believed = self._beliefs[stretch][-1]
        self._cross.set_data([believed.x], [believed.y])
        self._heading.set_data([at.x, nose.x], [at.y, nose.y])
        for label in self._labels:
            label.xy = at.x + self._body.radius / 3, at.y + self._body.radius / 3


class Postures:
    """On the ground: an arrow along the heading, and the heading and the shape in words.

    A still picture also has the arrow and the places at a few earlier moments.
    """

    def __init__(self, axes: Any, saved: Saved, formation: Formation) -> None:
        self._saved, self._formation = saved, formation
        corner = {"xycoords": "axes fraction", "va": "top", "zorder": 8, "bbox": _BACKING}
        self._words = axes.annotate("", (0.015, 0.985), **corner)
        self._arrows: list[Any] = []
        self._earlier: list[Any] = []
        if saved.dimension == 2:
            moments = sorted(
                {round((len(saved.periods) - 1) * n / _MOMENTS) for n in range(_MOMENTS)}
            )
            honest = [track for track in saved.tracks if track.role != ADVERSARY]
            for moment in moments:
                places = [track.points[moment] for track in honest]
                self._earlier += axes.plot(*zip(*places, strict=True), **_EARLIER)
            if formation.radius:
                arrows = [axes.annotate("", (0, 0), (0, 0), **_ARROW) for _ in (*moments, -1)]
                for arrow, moment in zip(arrows, moments, strict=False):
                    self._point(arrow, saved.postures[moment])
                self._arrows, self._earlier = arrows[-1:], self._earlier + arrows[:-1]
        self._show(saved.postures[-1])

    def rewind(self, share: float) -> None:
        for artist in self._earlier:
            artist.set_visible(False)
        self._show(self._saved.postures[_stretch(self._saved.periods, share, 0)][-1])

    def _show(self, posture: Posture) -> None:
        self._words.set_text(", ".join(self._formation.describe(posture)))
        for arrow in self._arrows:
            self._point(arrow, posture)

    def _point(self, arrow: Any, posture: Posture) -> None:
        x, y = posture.centre
        length = max(self._formation.radius / 2, 4 * self._saved.robot_radius)
        arrow.xyann, arrow.xy = (x, y), Pose(x, y, posture.heading).compose(Pose(length, 0, 0))[:2]


class Errors:
    """The tracking error, and its bound if there is one. The line breaks at unrecorded periods."""

    def __init__(self, axes: Any, saved: Saved) -> None:
        self._periods = saved.periods
        self._points: list[tuple[int, float]] = saved.errors[:1]
        steps = [after[0] - before[0] for before, after in pairwise(saved.errors)]
        usual = median_low(steps or [1])
        for step, point in zip(steps, saved.errors[1:], strict=True):
            self._points += [(point[0], math.nan), point] if step > usual else [point]
        (self._line,) = axes.plot(*zip(*self._points, strict=True), color=palette.BLACK)
        if saved.error_bound:
            axes.axhline(saved.error_bound, color=palette.GREY, linestyle="--", linewidth=1)
        axes.set(xlabel="period", ylabel="error")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))

    def rewind(self, share: float) -> None:
        now = self._periods[_stretch(self._periods, share, 0)][-1]
        so_far = [point for point in self._points if point[0] <= now]
        self._line.set_data([period for period, _ in so_far], [error for _, error in so_far])


class BeliefErrors:
    """How far each robot was from where it believed it was, over time."""

    def __init__(self, axes: Any, saved: Saved) -> None:
        self._times = saved.times
        self._curves = []
        for track, colour in coloured(saved):
            pairs = zip(track.poses, track.beliefs, strict=True)
            errors = [abs(a.point - b.point) if a and b else math.nan for a, b in pairs]
            (line,) = axes.plot(saved.times, errors, color=colour, **_LINES[track.role])
            self._curves.append((line, errors))
        axes.set(xlabel="seconds", ylabel="belief error (m)", ylim=(0, None))

    def rewind(self, share: float) -> None:
        so_far = _stretch(self._times, share, 1)
        for line, errors in self._curves:
            line.set_data(self._times[so_far], errors[so_far])


def has_beliefs(saved: Saved) -> bool:
    return any(track.beliefs and track.beliefs[-1] for track in saved.tracks)


def coloured(saved: Saved) -> Iterator[tuple[Track, palette.Colour]]:
    return zip(saved.tracks, palette.colours(track.role for track in saved.tracks), strict=True)


def _label(axes: Any, saved: Saved, track: Track, at: Value) -> list[Any]:
    if len(saved.tracks) > _MOST_LABELS:
        return []
    beside = {"xytext": (5, 4), "textcoords": "offset points", "fontsize": 8}
    return [axes.annotate(track.agent[:16], at, zorder=7, **beside)]


def _lay_ground(axes: Any, saved: Saved) -> None:
    for x, y, radius in saved.obstacles:
        axes.add_patch(Circle((x, y), radius, color=palette.GREY, linewidth=0, zorder=1))
    if saved.route:
        xs, ys, _ = zip(*saved.route, strict=True)
        axes.plot(xs, ys, color=palette.GREEN, linewidth=2, zorder=4.5)
    if saved.map:
        _lay_map(axes, saved.map)
    axes.set(xlabel="x", ylabel="y")
    axes.set_aspect("equal", adjustable="datalim")


def _lay_map(axes: Any, grid: GridMap) -> None:
    """Put the map under what has been drawn. The view stays on the run, however large the map."""
    view = axes.dataLim.padded(_SURROUNDINGS)
    if not math.isfinite(view.width + view.height):  # no robot has been heard of
        return
    axes.update_datalim(view.get_points())
    axes.autoscale_view()
    # Equal scales widen the view in one direction, and the map may be turned.
    centre, reach = complex(*view.get_points().mean(axis=0)), 1.3 * max(view.size)
    if picture := map_picture(grid, _MAP_PIXELS, centre, reach):
        x, y, yaw = picture.corner
        extent = (0, picture.width, 0, picture.height)
        image = AxesImage(axes, origin="lower", extent=extent, interpolation="antialiased")
        image.set_transform(Affine2D().rotate(yaw).translate(x, y) + axes.transData)
        image.set_data(picture.pixels)
        image.set_in_layout(False)  # most of it may lie outside the view
        axes.add_image(image)


def _stretch(moments: Sequence[float], share: float, length: float) -> slice:
    """Return the part of `moments` that ends at `share` of them, and is `length` of them long."""
    end = round((len(moments) - 1) * share)
    return slice(max(end - int(len(moments) * length), 0), end + 1)
