"""A run as a picture: the agents above and the tracking error below. Still, or moving."""

from pathlib import Path
from typing import Any

from matplotlib.ticker import MaxNLocator
from PIL import Image

from msrpa_ros.protocol.values import Value
from msrpa_ros.report import palette
from msrpa_ros.report.figures import add_key, canvas, save, writing
from msrpa_ros.report.folder import ANIMATION, PLOT
from msrpa_ros.report.saved import Saved, read_results
from msrpa_ros.scenario.model import ADVERSARY, FOLLOWER, LEADER

_FRAMES, _FRAME_MS, _TRAIL_SHARE = 80, 80, 0.15
_MOST_LABELS = 30
_DOT = {"marker": "o", "markevery": [-1], "markersize": 8}
_LINES: dict[str, dict[str, Any]] = {
    ADVERSARY: {"linewidth": 1.0, "linestyle": "--", "zorder": 2},
    FOLLOWER: {"linewidth": 1.6, "zorder": 3},
    LEADER: {"linewidth": 1.0, "zorder": 4},
}


def plot(folder: str | Path, gif: bool = False) -> Path:
    """Draw the results saved in `folder` as plot.png, or as plot.gif. Return the file."""
    folder = Path(folder)
    saved = read_results(folder)
    if gif:
        return _animate(saved, folder / ANIMATION)
    with canvas(8, 5.5 if saved.dimension == 1 else 7) as figure:
        _Picture(figure, saved)
        return save(figure, folder / PLOT)


class _Picture:
    def __init__(self, figure: Any, saved: Saved) -> None:
        self._saved = saved
        grid = figure.add_gridspec(2, 1, height_ratios=(3 if saved.dimension == 1 else 4.5, 1))
        top = figure.add_subplot(grid[0], projection="3d" if saved.dimension == 3 else None)
        bottom = figure.add_subplot(grid[1], sharex=top if saved.dimension == 1 else None)
        self._paths: list[list[Value]] = []
        self._lines, self._labels = [], []
        colours = palette.colours(track.role for track in saved.tracks)
        for track, colour in zip(saved.tracks, colours, strict=True):
            path = track.points
            if saved.dimension == 1:
                path = [(period, *x) for period, x in zip(saved.periods, path, strict=True)]
            style = _LINES[track.role] | {"color": colour}
            if saved.dimension > 1:  # pale paths, so that the formation's dots stand out
                style |= {"color": (*colour, 0.4), "mfc": colour, "mec": colour, **_DOT}
            self._lines += top.plot(*zip(*path, strict=True), **style)
            self._paths.append(path)
            if saved.dimension == 2 and len(saved.tracks) <= _MOST_LABELS:
                beside = {"xytext": (5, 4), "textcoords": "offset points", "fontsize": 8}
                self._labels.append(top.annotate(track.agent[:16], path[-1], zorder=5, **beside))

        names = (("period", "state"), ("x", "y"), ("x", "y", "z"))[saved.dimension - 1]
        top.set(**{f"{axis}label": name for axis, name in zip("xyz", names, strict=False)})
        if saved.dimension == 1:
            top.set_xlabel("")
        elif saved.dimension == 2:
            top.set_aspect("equal", adjustable="datalim")
        top.set_title(saved.title, loc="left")
        keys = {"leaders": palette.BLACK, "followers": palette.FOLLOWER_COLOURS[0]}
        add_key(top, (keys | {"adversaries": palette.RED}).items())

        (self._error,) = bottom.plot(*zip(*saved.errors, strict=True), color=palette.BLACK)
        bottom.set(xlabel="period", ylabel="error")
        bottom.xaxis.set_major_locator(MaxNLocator(integer=True))

    def rewind(self, index: int) -> None:
        """Show the run as it stood at its `index`th period."""
        saved = self._saved
        trail = len(saved.periods) * (1 if saved.dimension == 1 else _TRAIL_SHARE)
        for line, path in zip(self._lines, self._paths, strict=True):
            set_data = line.set_data_3d if saved.dimension == 3 else line.set_data
            set_data(*zip(*path[max(index - int(trail), 0) : index + 1], strict=True))
        for label, path in zip(self._labels, self._paths, strict=False):
            label.xy = path[index]
        so_far = [point for point in saved.errors if point[0] <= saved.periods[index]]
        self._error.set_data([period for period, _ in so_far], [error for _, error in so_far])


def _animate(saved: Saved, path: Path) -> Path:
    last = len(saved.periods) - 1
    with canvas(7, 5.2, dpi=80) as figure:
        picture = _Picture(figure, saved)
        colours = _grab(figure).quantize(255, Image.Quantize.MAXCOVERAGE)  # the whole run has all
        frames = []
        figure.set_layout_engine("none")
        for index in sorted({round(last * frame / (_FRAMES - 1)) for frame in range(_FRAMES)}):
            picture.rewind(index)
            frames.append(_grab(figure).quantize(palette=colours, dither=Image.Dither.NONE))
    with writing(path):
        frames[0].save(path, save_all=True, append_images=frames[1:], duration=_FRAME_MS, loop=0)
    return path


def _grab(figure: Any) -> Image.Image:
    figure.canvas.draw()
    size = figure.canvas.get_width_height()
    return Image.frombytes("RGBA", size, bytes(figure.canvas.buffer_rgba())).convert("RGB")
