"""Plots a run as an image or an animation: the agents above, and the tracking error below."""

import os
from pathlib import Path
from typing import Any

from PIL import Image

from msrpa_ros.errors import InputError
from msrpa_ros.plots import palette, panels
from msrpa_ros.plots.figures import add_key, explain_failure, make_legible, open_figure, save
from msrpa_ros.results.folder import ANIMATION, PLOT, claim_folder
from msrpa_ros.results.in_memory import Simulation
from msrpa_ros.results.saved import Saved, read_results, read_simulation
from msrpa_ros.scenario.model import ADVERSARY, FOLLOWER, LEADER

#: The most frames of an animation, and the milliseconds that each is shown.
_MOST_FRAMES = 80
_FRAME_MS = 80
#: The legend's word for each role.
_ROLES = {LEADER: "leaders", FOLLOWER: "followers", ADVERSARY: "adversaries"}


def plot(folder: str | Path | Simulation, gif: bool = False) -> Path:
    """Draw a run's setpoints, robots and tracking error, and save the picture with its results.

    Args:
        folder: A folder of results, or a `Simulation`. A simulation that was not saved gets a new
            folder in results/.
        gif: Whether to make the animation plot.gif, instead of the still image plot.png.

    Returns:
        The path of the picture.

    Raises:
        InputError: If the results are missing or damaged, or the picture cannot be written.

    Example::

        run = msrpa_ros.simulate("formation", robots="simulated")
        print(msrpa_ros.plot(run, gif=True))
    """
    saved, folder = _find_results(folder)
    if gif:
        return _animate(saved, folder / ANIMATION)
    with open_figure(8, 5.5 if saved.dimension == 1 and not saved.times else 7) as figure:
        _compose(figure, saved)
        return save(figure, folder / PLOT)


def _find_results(source: object) -> tuple[Saved, Path]:
    """Return the results in `source`, a folder or a Simulation, and the folder for their plot."""
    if isinstance(source, str | os.PathLike):
        folder = Path(source).expanduser()
        return read_results(folder), folder
    if not isinstance(source, Simulation):
        kind = type(source).__name__
        raise InputError(f"plot: got {kind}: give a folder of results, or what `simulate` returns")
    if source.scenario is None or not source.states:
        raise InputError("plot: this Simulation holds no run: give one that `simulate` returned")
    saved = read_simulation(source, source.scenario)
    return saved, source.folder or claim_folder(None, source.scenario.name, overwrite=False)


def _compose(figure: Any, saved: Saved) -> list[panels.Rewind]:
    """Lay out and draw all the panels of a run's plot in `figure`.

    Return the functions with which an animation sets the drawing back to a moment of the run, from
    0 (start) to 1 (end).
    """
    # In the plane, the robots take the place of their setpoints.
    drawers = [] if saved.times and saved.dimension == 2 else [panels.draw_setpoints]
    drawers += [panels.draw_robots] if saved.times else []
    over_time = saved.dimension == 1 and not saved.times
    heights = [3 if over_time else 4.5, 1, *([1] if panels.has_beliefs(saved) else [])]
    grid = figure.add_gridspec(len(heights), len(drawers), height_ratios=heights)
    tops = []
    rewinds: list[panels.Rewind] = []
    for column, draw in enumerate(drawers):
        in_space = draw is panels.draw_setpoints and saved.dimension == 3
        tops.append(figure.add_subplot(grid[0, column], projection="3d" if in_space else None))
        rewinds += draw(tops[-1], saved)
    bottom = figure.add_subplot(grid[1, :], sharex=tops[0] if over_time else None)
    if saved.formation:
        rewinds.append(panels.draw_postures(tops[0], saved, saved.formation))
    if panels.has_beliefs(saved):
        rewinds += panels.draw_belief_errors(figure.add_subplot(grid[2, :]), saved)
    tops[0].set_title(saved.title, loc="left")
    add_key(tops[-1], _list_colours(saved).items(), linewidth=4, solid_capstyle="butt")
    return [*rewinds, panels.draw_errors(bottom, saved)]


def _list_colours(saved: Saved) -> dict[str, list[palette.Colour]]:
    """Return the legend of a run's plot: the colours of each role that is drawn, and any route."""
    used: dict[str, list[palette.Colour]] = {}
    for track, colour in panels.colour_tracks(saved):
        if colour not in used.setdefault(_ROLES[track.role], []):
            used[_ROLES[track.role]].append(colour)
    return used | ({"route": [palette.GREEN]} if saved.route else {})


def _animate(saved: Saved, path: Path) -> Path:
    """Save an animation of a run as a GIF at `path`, and return that path."""
    count = min(max(len(saved.periods), len(saved.times)), _MOST_FRAMES)
    with open_figure(7, 5.2, dpi=80) as figure:
        rewinds = _compose(figure, saved)
        make_legible(figure)
        # The picture of the whole run has every colour that a frame needs.
        colours = _render(figure).quantize(255, Image.Quantize.MAXCOVERAGE)
        frames = []
        figure.set_layout_engine("none")
        for frame in range(count):
            for rewind in rewinds:
                rewind(frame / max(count - 1, 1))
            frames.append(_render(figure).quantize(palette=colours, dither=Image.Dither.NONE))
    with explain_failure(path):
        frames[0].save(path, save_all=True, append_images=frames[1:], duration=_FRAME_MS, loop=0)
    return path


def _render(figure: Any) -> Image.Image:
    """Render a matplotlib figure as it is now, and return it as an RGB image."""
    pixels, size = figure.canvas.print_to_buffer()
    return Image.frombytes("RGBA", size, pixels).convert("RGB")
