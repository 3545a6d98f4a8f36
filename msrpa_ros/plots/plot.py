"""A run as a picture: the agents above and the tracking error below. Still, or moving."""

import os
from pathlib import Path
from typing import Any

from PIL import Image

from msrpa_ros.errors import InputError
from msrpa_ros.plots import palette, panels
from msrpa_ros.plots.figures import add_key, canvas, make_legible, save, writing
from msrpa_ros.results.folder import ANIMATION, PLOT, claim_folder
from msrpa_ros.results.in_memory import Simulation
from msrpa_ros.results.saved import Saved, read_results, simulated_results
from msrpa_ros.scenario.model import ADVERSARY, FOLLOWER, LEADER

_FRAMES, _FRAME_MS = 80, 80
_ROLES = {LEADER: "leaders", FOLLOWER: "followers", ADVERSARY: "adversaries"}


def plot(folder: str | Path | Simulation, gif: bool = False) -> Path:
    """Draw a folder of results, or a Simulation, as plot.png or as plot.gif. Return the file.

    It goes into that folder. A Simulation that was not saved gets a new one in results/.
    """
    saved, folder = _results(folder)
    if gif:
        return _animate(saved, folder / ANIMATION)
    with canvas(8, 5.5 if saved.dimension == 1 and not saved.times else 7) as figure:
        _compose(figure, saved)
        return save(figure, folder / PLOT)


def _results(source: object) -> tuple[Saved, Path]:
    if isinstance(source, str | os.PathLike):
        folder = Path(source).expanduser()
        return read_results(folder), folder
    if not isinstance(source, Simulation):
        kind = type(source).__name__
        raise InputError(f"plot: got {kind}: give a folder of results, or what `simulate` returns")
    if source.scenario is None or not (saved := simulated_results(source, source.scenario)):
        raise InputError("plot: this Simulation holds no run: give one that `simulate` returned")
    return saved, source.folder or claim_folder(None, source.scenario.name, overwrite=False)


def _compose(figure: Any, saved: Saved) -> list[Any]:
    """Lay out the panels. In the plane, robots take the place of their setpoints."""
    kinds: list[Any] = [] if saved.times and saved.dimension == 2 else [panels.Setpoints]
    kinds += [panels.RobotPaths] if saved.times else []
    over_time = kinds == [panels.Setpoints] and saved.dimension == 1
    heights = [3 if over_time else 4.5, 1, *([1] if panels.has_beliefs(saved) else [])]
    grid = figure.add_gridspec(len(heights), len(kinds), height_ratios=heights)
    tops = []
    for column, kind in enumerate(kinds):
        in_space = kind is panels.Setpoints and saved.dimension == 3
        tops.append(figure.add_subplot(grid[0, column], projection="3d" if in_space else None))
    bottom = figure.add_subplot(grid[1, :], sharex=tops[0] if over_time else None)
    drawn = [kind(axes, saved) for kind, axes in zip(kinds, tops, strict=True)]
    if saved.formation:
        drawn.append(panels.Postures(tops[0], saved, saved.formation))
    if panels.has_beliefs(saved):
        drawn.append(panels.BeliefErrors(figure.add_subplot(grid[2, :]), saved))

    tops[0].set_title(saved.title, loc="left")
    add_key(tops[-1], _key(saved).items(), linewidth=4, solid_capstyle="butt")
    return [*drawn, panels.Errors(bottom, saved)]


def _key(saved: Saved) -> dict[str, list[palette.Colour]]:
    """Return the colours that are drawn for each role, and no role that is absent."""
    used: dict[str, dict[palette.Colour, None]] = {role: {} for role in _ROLES}
    for track, colour in panels.coloured(saved):
        used.get(track.role, used[FOLLOWER])[colour] = None
    key = {_ROLES[role]: list(colours) for role, colours in used.items() if colours}
    return key | ({"route": [palette.GREEN]} if saved.route else {})


def _animate(saved: Saved, path: Path) -> Path:
    count = min(max(len(saved.periods), len(saved.times)), _FRAMES)
    with canvas(7, 5.2, dpi=80) as figure:
        drawn = _compose(figure, saved)
        make_legible(figure)
        colours = _grab(figure).quantize(255, Image.Quantize.MAXCOVERAGE)  # the whole run has all
        frames = []
        figure.set_layout_engine("none")
        for frame in range(count):
            for panel in drawn:
                panel.rewind(frame / max(count - 1, 1))
            frames.append(_grab(figure).quantize(palette=colours, dither=Image.Dither.NONE))
    with writing(path):
        frames[0].save(path, save_all=True, append_images=frames[1:], duration=_FRAME_MS, loop=0)
    return path


def _grab(figure: Any) -> Image.Image:
    figure.canvas.draw()
    size = figure.canvas.get_width_height()
    return Image.frombytes("RGBA", size, bytes(figure.canvas.buffer_rgba())).convert("RGB")
