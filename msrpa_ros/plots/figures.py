"""What all plots share: the figure, fonts, legend and saving. No plot needs pyplot or a display."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend_handler import HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.text import Text

from msrpa_ros.errors import InputError
from msrpa_ros.plots.palette import Colour

#: Matplotlib's settings for every picture.
_STYLE = {
    "text.parse_math": False,  # a $ in an agent's name is a $
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.size": 10,
}


@contextmanager
def open_figure(width: float, height: float, dpi: int = 110) -> Iterator[Any]:
    """Provide a new matplotlib figure, `width` by `height` inches, in this package's style."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width, height), dpi=dpi, layout="constrained")
        FigureCanvasAgg(figure)
        yield figure


@contextmanager
def explain_failure(path: Path) -> Iterator[None]:
    """Wrap a block that saves a picture at `path`, and turn its failure into an InputError."""
    try:
        yield
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be written ({error}): choose another path") from None


def make_legible(figure: Any) -> list[str]:
    """Give each text in `figure` fonts for all its letters, so that none is drawn as an empty box.

    A letter that no installed font has is replaced by its Unicode escape. Return the texts in which
    that happened, as they were before.
    """
    spelt = []
    for text in figure.findobj(Text):
        fonts = {letter: _find_font(letter) for letter in text.get_text() if not letter.isascii()}
        if codes := {ord(letter): ascii(letter)[1:-1] for letter in fonts if not fonts[letter]}:
            spelt.append(text.get_text())
            text.set_text(text.get_text().translate(codes))
        if fonts:
            text.set_family([*dict.fromkeys(filter(None, [*text.get_family(), *fonts.values()]))])
    return spelt


@cache
def _find_font(letter: str) -> str | None:
    """Return the name of an installed font that has `letter`, or None if there is none."""
    upright = (font for font in font_manager.fontManager.ttflist if font.style == "normal")
    for font in sorted(upright, key=lambda font: (font.name != "DejaVu Sans", font.weight != 400)):
        with suppress(OSError, RuntimeError, ValueError):  # a font that is gone or damaged
            has_it = font_manager.get_font(font.fname).get_char_index(ord(letter))
            if has_it and "Last Resort" not in font.name:  # which has a box for every letter
                return font.name
    return None


def save(figure: Any, path: Path) -> Path:
    """Save `figure` at `path`, in the format of its suffix or else as PNG. Return the path."""
    make_legible(figure)
    with explain_failure(path):
        figure.savefig(path, format=path.suffix[1:] or "png")
    return path


def add_key(axes: Any, entries: Iterable[tuple[str, Colour | list[Colour]]], **style: Any) -> None:
    """Put a legend in one row above `axes`, at the right.

    Each entry is a label with one colour or several. `style` is that of the sample lines.
    """
    key = [(label, given if isinstance(given, list) else [given]) for label, given in entries]
    axes.legend(
        [tuple(Line2D([], [], color=c, **style) for c in colours) for _, colours in key],
        [label for label, _ in key],
        handler_map={tuple: HandlerTuple(ndivide=None, pad=0)},
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncol=len(key),
        frameon=False,
        borderaxespad=0,
        columnspacing=1,
        handlelength=1.8,
    )
