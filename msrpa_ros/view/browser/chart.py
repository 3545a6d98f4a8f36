"""The chart of the tracking error, as SVG."""

import math
from collections.abc import Sequence

_WIDTH, _HEIGHT = 300, 112
#: In pixels from the top left. An error of 0 lies above the axis, which would hide its line.
_LEFT, _RIGHT, _TOP, _ZERO, _AXIS = 54, 294, 10, 68, 80
_LEAST_TOP = 0.1  # metres


def error_chart(errors: Sequence[tuple[int, float]]) -> str:
    """Draw the error of each period. There must be at least one, and their numbers must rise."""
    first, last = errors[0][0], errors[-1][0]
    top = _round_up(max(_LEAST_TOP, *(error for _, error in errors)))
    points = " ".join(
        f"{_LEFT + (_RIGHT - _LEFT) * (period - first) / max(last - first, 1):.1f},"
        f"{_ZERO + (_TOP - _ZERO) * error / top:.1f}"
        for period, error in errors
    )
    below, middle = _AXIS + 13, (_TOP + _ZERO) // 2
    return "".join(
        [
            f'<svg class="msrpa chart" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" fill="#555">',
            *(f'<path d="M{_LEFT} {y}H{_RIGHT}" stroke="#e2e2e2"/>' for y in (_TOP, middle)),
            f'<path d="M{_LEFT} {_TOP}V{_AXIS}H{_RIGHT}" stroke="#999" fill="none"/>',
            f'<polyline points="{points}" stroke="#1c64c8" stroke-width="2.5" fill="none"/>',
            _label(f"{top:g}", _LEFT - 5, _TOP + 4, "end"),
            _label(f"{top / 2:g}", _LEFT - 5, middle + 4, "end"),
            _label("0", _LEFT - 5, _ZERO + 4, "end"),
            f'<g transform="rotate(-90)">{_label("error (m)", -middle, 10, "middle")}</g>',
            _label(f"{first:,}", _LEFT, below, "start"),
            _label(f"{last:,}" * (last > first), _RIGHT, below, "end"),
            _label("period (one round of voting)", (_LEFT + _RIGHT) // 2, below + 12, "middle"),
            "</svg>",
        ]
    )


def _label(text: str, x: int, y: int, anchor: str) -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" font-size="11">{text}</text>'


def _round_up(number: float) -> float:
    """Return the next of 1, 2, 5, 10, 20 and so on.

    >>> _round_up(0.1), _round_up(31.4), _round_up(51)
    (0.1, 50.0, 100.0)
    """
    decade = 10.0 ** math.floor(math.log10(number))
    return next((step * decade for step in (1, 2, 5) if step * decade >= number), 10 * decade)
