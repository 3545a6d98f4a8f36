"""The panels of a run's plot: setpoints, robots, the formation's posture, and errors.

Each `draw_` function draws the whole run on matplotlib's `axes`. It also gives out rewind
functions, with which an animation sets the drawing back to an earlier moment. The ones that yield
them draw as they go, so they must be run to their end.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from statistics import median_low
from typing import Any

from matplotlib.image import AxesImage
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from msrpa_ros.plots.map_picture import draw_map
from msrpa_ros.plots.palette import BLACK, GOLD, GREEN, GREY, WHITE, Colour, pick_colours
from msrpa_ros.protocol.formation import Formation, Posture
from msrpa_ros.protocol.values import Value, pad
from msrpa_ros.results.saved import Saved, Track
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.scenario.model import ADVERSARY, FOLLOWER, LEADER
from msrpa_ros.scoring.robot_score import BASES, TRUTH

#: Sets a part of a plot to the moment at a share of the run, from 0 (the start) to 1 (the end).
Rewind = Callable[[float], None]

#: The pose of a robot that has not been heard of. Matplotlib draws nothing there.
_NOWHERE = Pose(math.nan, math.nan, 0.0)
#: The share of its whole path that trails behind an agent in an animation.
_TRAIL_SHARE = 0.15
#: If more agents are drawn, none is labelled with its name.
_MOST_LABELS = 30
#: How much of a map is shown around a run.
_SURROUNDING_METRES = 1.5
#: The most pixels across the picture of a map.
_MAP_PIXELS = 1200
#: The opacity of paths, which are pale so that the formation stands out.
_PALE = 0.4
#: At how many earlier moments a formation that turns or changes shape is drawn.
_MOMENTS = 4

#: The styles of a path's end, of earlier places, of headings, and of the ground behind words.
_DOT = {"marker": "o", "markevery": [-1], "markersize": 8}
_EARLIER = {"marker": "o", "markersize": 5, "linestyle": "", "color": "0.35", "mfc": "none"}
_ARROW = {"arrowstyle": "-|>", "color": GOLD, "linewidth": 2, "shrinkA": 0}
_BACKING = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 2}
#: The style of each role's lines.
_LINES: dict[str, dict[str, Any]] = {
    ADVERSARY: {"linewidth": 1.0, "linestyle": "--", "zorder": 2},
    FOLLOWER: {"linewidth": 1.6, "zorder": 3},
    LEADER: {"linewidth": 1.0, "zorder": 4},
}


def draw_setpoints(axes: Any, saved: Saved) -> Iterator[Rewind]:
    """Draw the agents' setpoints over a whole run, and yield functions for animating them.

    In one dimension the setpoints are curves over time, and in two or three they are paths. Each
    function sets part of the drawing back to a moment of the run, from 0 (start) to 1 (end).
    """
    for track, colour in colour_tracks(saved):
        columns, style = list(zip(*track.points, strict=True)), _LINES[track.role]
        if saved.dimension == 1:
            yield _plot_path(axes, [saved.periods, *columns], 1, color=colour, **style)
        else:
            style = style | {"color": (*colour, _PALE), "mfc": colour, "mec": colour, **_DOT}
            yield _plot_path(axes, columns, _TRAIL_SHARE, **style)
        if saved.dimension == 2:
            yield from _add_label(axes, saved, track.agent, track.points, 0.0)
    if saved.dimension == 1:
        axes.set(ylabel="state")
    elif saved.dimension == 2:
        _draw_ground(axes, saved)
    else:
        axes.set(xlabel="x", ylabel="y", zlabel="z")


def draw_robots(axes: Any, saved: Saved) -> Iterator[Rewind]:
    """Draw the robots and their paths from above, and yield functions for animating them.

    Each function sets part of the drawing back to a moment of the run, from 0 (start) to 1 (end).
    """
    robots = [(track, colour) for track, colour in colour_tracks(saved) if track.poses[-1]]
    for track, colour in robots:
        yield from _draw_robot(axes, saved, track, colour)
    rings = [rewind for robot in robots for rewind in _mark_missed_place(axes, saved, *robot)]
    yield from rings
    _draw_ground(axes, saved)
    crosses = "; crosses show where they believed they were" if has_beliefs(saved) else ""
    if saved.basis in BASES and (crosses or saved.basis != TRUTH):
        axes.set_xlabel(f"x\nRobots {BASES[saved.basis]}{crosses}", wrap=True)
    if rings:
        axes.set_xlabel(f"{axes.get_xlabel()}\nRings show where robots were sent", wrap=True)


def _draw_robot(axes: Any, saved: Saved, track: Track, colour: Colour) -> Iterator[Rewind]:
    """Draw one robot's path, body, heading and name, and a cross where it believed it was.

    Yield functions that set these back to a moment of the run, from 0 (start) to 1 (end).
    """
    poses, radius = [pose or _NOWHERE for pose in track.poses], saved.robot_radius
    xs, ys, _ = zip(*poses, strict=True)
    yield _plot_path(axes, [xs, ys], _TRAIL_SHARE, color=(*colour, _PALE), **_LINES[track.role])
    body = axes.add_patch(Circle((xs[-1], ys[-1]), radius, color=colour, linewidth=0, zorder=5))
    (heading,) = axes.plot([], [], color=WHITE, linewidth=1, zorder=6)
    yield from _add_label(axes, saved, track.agent, poses, radius / 3)
    (cross,) = axes.plot(*(track.beliefs[-1] or _NOWHERE)[:2], color=colour, marker="x", zorder=4)

    def rewind(share: float) -> None:
        moment = _find_moment(poses, share)
        at, believed = poses[moment], track.beliefs[moment] or _NOWHERE
        nose = at.compose(Pose(radius, 0.0, 0.0))
        body.center = at.x, at.y
        heading.set_data([at.x, nose.x], [at.y, nose.y])
        cross.set_data([believed.x], [believed.y])

    rewind(1)
    yield rewind


def _mark_missed_place(axes: Any, saved: Saved, track: Track, colour: Colour) -> Iterator[Rewind]:
    """If an honest robot ends far from its last setpoint, draw a ring there and a line to it.

    Yield functions with which an animation hides the ring and the line until its last frame.
    """
    end = (track.poses[-1] or _NOWHERE)[:2]
    places = [(x, y) for x, y, _ in map(pad, track.points[-2:])]
    miss = min(math.dist(end, place) for place in places)  # the robot is a period behind
    if track.role == ADVERSARY or miss <= 2 * saved.robot_radius:
        return
    style = {"color": colour, "linewidth": 1, "zorder": 4}
    ring = axes.add_patch(Circle(places[-1], saved.robot_radius, fill=False, **style))
    (line,) = axes.plot(*zip(end, places[-1], strict=True), ":", **style)
    yield lambda share: ring.set_visible(share == 1)
    yield lambda share: line.set_visible(share == 1)


def draw_postures(axes: Any, saved: Saved, formation: Formation) -> Rewind:
    """Draw a formation's heading as an arrow, and its heading and shape as words in a corner.

    Return a function that sets both back to a moment of the run, from 0 (start) to 1 (end), for an
    animation. Until it is called, a 2D plot also shows the arrow and the honest agents' places at a
    few earlier moments.
    """
    corner = {"xycoords": "axes fraction", "va": "top", "zorder": 8, "bbox": _BACKING}
    text = ", ".join(formation.describe(saved.postures[-1]))
    words = axes.annotate(text, (0.015, 0.985), **corner)
    length = max(formation.radius / 2, 4 * saved.robot_radius)

    def find_arrow_ends(posture: Posture) -> tuple[Value, Value]:
        x, y = posture.centre
        return Pose(x, y, posture.heading).compose(Pose(length, 0, 0))[:2], (x, y)

    earlier, arrows = [], []
    if saved.dimension == 2:
        moments = sorted({_find_moment(saved.periods, n / _MOMENTS) for n in range(_MOMENTS)})
        for moment in moments:
            places = [track.points[moment] for track in saved.tracks if track.role != ADVERSARY]
            earlier += axes.plot(*zip(*places, strict=True), **_EARLIER)
        for moment in [*moments, -1] if formation.radius else []:
            ends = find_arrow_ends(saved.postures[moment])
            arrows.append(axes.annotate("", *ends, arrowprops=_ARROW, zorder=4, in_layout=False))

    def rewind(share: float) -> None:
        for artist in earlier + arrows[:-1]:
            artist.set_visible(False)
        posture = saved.postures[_find_moment(saved.periods, share)]
        words.set_text(", ".join(formation.describe(posture)))
        if arrows:
            arrows[-1].xy, arrows[-1].xyann = find_arrow_ends(posture)

    return rewind


def draw_errors(axes: Any, saved: Saved) -> Rewind:
    """Draw the tracking error of each period, and any bound that a tolerance puts on it.

    The curve breaks at periods that were not recorded. Return a function with which an animation
    ends the curve at a moment of the run, from 0 (start) to 1 (end).
    """
    points = saved.errors[:1]
    steps = [after[0] - before[0] for before, after in pairwise(saved.errors)]
    usual = median_low(steps or [1])
    for step, point in zip(steps, saved.errors[1:], strict=True):
        points += [(point[0], math.nan), point] if step > usual else [point]
    (line,) = axes.plot(*zip(*points, strict=True), color=BLACK)
    if saved.error_bound:
        axes.axhline(saved.error_bound, color=GREY, linestyle="--", linewidth=1)
    axes.set(xlabel="period", ylabel="error")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))

    def rewind(share: float) -> None:
        now = saved.periods[_find_moment(saved.periods, share)]
        so_far = [point for point in points if point[0] <= now]
        line.set_data([period for period, _ in so_far], [error for _, error in so_far])

    return rewind


def draw_belief_errors(axes: Any, saved: Saved) -> Iterator[Rewind]:
    """Plot over time how many metres each robot was from where it believed it was.

    Yield functions with which an animation ends each curve at a moment of the run, from 0 (start)
    to 1 (end).
    """
    for track, colour in colour_tracks(saved):
        pairs = zip(track.poses, track.beliefs, strict=True)
        errors = [abs(a.point - b.point) if a and b else math.nan for a, b in pairs]
        yield _plot_path(axes, [saved.times, errors], 1, color=colour, **_LINES[track.role])
    axes.set(xlabel="seconds", ylabel="belief error (m)", ylim=(0, None))


def has_beliefs(saved: Saved) -> bool:
    """Tell whether the results say where any robot believed it was, beside its true pose."""
    return any(track.beliefs and track.beliefs[-1] for track in saved.tracks)


def colour_tracks(saved: Saved) -> Iterator[tuple[Track, Colour]]:
    """Pair the recorded path of each agent that is drawn with its colour in every panel."""
    return zip(saved.tracks, pick_colours(track.role for track in saved.tracks), strict=True)


def _plot_path(axes: Any, columns: Sequence[Any], trail: float, **style: Any) -> Rewind:
    """Plot a line whose x, y and perhaps z are `columns`, and return a function that animates it.

    The function takes a moment of the run, from 0 (start) to 1 (end), and ends the line there.
    `trail` is the largest fraction of the whole line that then stays visible behind that end.
    """
    (line,) = axes.plot(*columns, **style)
    set_data = line.set_data_3d if len(columns) == 3 else line.set_data

    def rewind(share: float) -> None:
        end = _find_moment(columns[0], share)
        start = max(end - int(len(columns[0]) * trail), 0)
        set_data(*(column[start : end + 1] for column in columns))

    return rewind


def _add_label(
    axes: Any, saved: Saved, name: str, path: Sequence[Value], shift: float
) -> Iterator[Rewind]:
    """Label the end of an agent's `path` with its `name`, unless the plot has too many agents.

    The label is moved by `shift` metres along both x and y. Yield a function with which an
    animation puts it at an earlier point of the path, from 0 (start) to 1 (end).
    """
    if len(saved.tracks) > _MOST_LABELS:
        return
    beside = {"xytext": (5, 4), "textcoords": "offset points", "fontsize": 8}
    label = axes.annotate(name[:16], (0, 0), zorder=7, **beside)

    def rewind(share: float) -> None:
        x, y, *_ = path[_find_moment(path, share)]
        label.xy = x + shift, y + shift

    rewind(1)
    yield rewind


def _draw_ground(axes: Any, saved: Saved) -> None:
    """Draw the obstacles, the route and the map, and give x and y the same scale."""
    for x, y, radius in saved.obstacles:
        axes.add_patch(Circle((x, y), radius, color=GREY, linewidth=0, zorder=1))
    if saved.route:
        xs, ys, _ = zip(*saved.route, strict=True)
        axes.plot(xs, ys, color=GREEN, linewidth=2, zorder=4.5)
    # The view stays on the run, however large the map. It is infinite if no robot was heard of.
    view = axes.dataLim.padded(_SURROUNDING_METRES)
    if saved.map and math.isfinite(view.width + view.height):
        axes.update_datalim(view.get_points())
        axes.autoscale_view()
        # Equal scales widen the view in one direction, and the map may be turned.
        centre, reach = complex(*view.get_points().mean(axis=0)), 1.3 * max(view.size)
        if picture := draw_map(saved.map, _MAP_PIXELS, centre, reach):
            x, y, yaw = picture.corner
            extent = (0, picture.width, 0, picture.height)
            image = AxesImage(axes, origin="lower", extent=extent, interpolation="antialiased")
            image.set_transform(Affine2D().rotate(yaw).translate(x, y) + axes.transData)
            image.set_data(picture.pixels)
            image.set_in_layout(False)  # most of it may lie outside the view
            axes.add_image(image)
    axes.set(xlabel="x", ylabel="y")
    axes.set_aspect("equal", adjustable="datalim")


def _find_moment(moments: Sequence[object], share: float) -> int:
    """Return the index in `moments` at the fraction `share`: 0 is the first, and 1 the last."""
    return round((len(moments) - 1) * share)
