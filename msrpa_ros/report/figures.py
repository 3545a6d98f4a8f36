"""What all pictures share. They are drawn without pyplot, so they need no display."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from msrpa_ros.errors import InputError
from msrpa_ros.report.palette import Colour

_STYLE = {
    "text.parse_math": False,  # a $ in an agent's name is a $
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.size": 10,
}


@contextmanager
def canvas(width: float, height: float, dpi: int = 110) -> Iterator[Any]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width, height), dpi=dpi, layout="constrained")
        FigureCanvasAgg(figure)
        yield figure


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    try:
        yield path
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be written ({error}): choose another path") from None


def save(figure: Any, path: Path) -> Path:
    with writing(path):
        figure.savefig(path, format=path.suffix[1:] or "png")
    return path


def add_key(axes: Any, entries: Iterable[tuple[str, Colour]], **style: Any) -> None:
    """Put a legend in one row above `axes`, at the right."""
    handles = [Line2D([], [], color=colour, label=label, **style) for label, colour in entries]
    axes.legend(
        handles=handles,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncol=len(handles),
        frameon=False,
        borderaxespad=0,
        columnspacing=1,
        handlelength=1.2,
    )
