"""The panel beside the picture: the controls, the state of the swarm, the error and the legend.

The chart of the tracking error, as SVG.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from msrpa_ros.errors import name_all
from msrpa_ros.health.commentary import BAD, NEUTRAL
from msrpa_ros.health.statuses import Level, Status
from msrpa_ros.members.messages import MONITOR
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.view.browser.legend import STYLE, Entry, last_words, legend_rows, paragraph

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


_HISTORY, _MOST_TROUBLES = 200, 4
_WAITING = "Waiting for the swarm to start."
_SILENT = "No news from the monitor node, so the state of the swarm is unknown."
_CLOSED = "The view has closed without a verdict. The swarm may still be running."
_ERROR = "How far the worst follower is from the leaders' value."


class Panel:
    """It calls back from another thread. `on_heading` says that a person has moved the slider."""

    def __init__(
        self,
        gui: Any,
        scenario: Scenario,
        title: str,
        on_heading: Callable[[], None],
        on_shape: Callable[[str], None],
        on_button: Callable[[str], None],
    ) -> None:
        #: Empty until the run has ended.
        self.verdict = ""
        self._agents = {name: agent for agent, name in scenario.names.items()}
        self._errors: deque[tuple[int, float]] = deque(maxlen=_HISTORY)
        self._statuses: Sequence[Status] = ()

        gui.configure_theme(control_layout="fixed", show_logo=False, show_share_button=False)
        gui.set_panel_label(title)
        gui.add_html(STYLE)
        stop, resume = gui.add_button("STOP", color="red"), gui.add_button("Resume", color="gray")
        stop.on_click(lambda _: on_button("stop"))
        resume.on_click(lambda _: on_button("resume"))
        # The controls come first, so that no text that grows can move one from under the mouse.
        self._controls, self._heading = [stop, resume], None
        if scenario.steered:
            self._add_steering(gui, scenario, on_heading, on_shape)
        self._follow = gui.add_checkbox("Follow swarm", True, hint="Keep the swarm in view.")
        self._answer = gui.add_html("")
        self._controls += self._follow, self._answer
        self._state, self._posture, self._error = (gui.add_html("") for _ in range(3))
        self._legend = gui.add_html("")

    def _add_steering(
        self,
        gui: Any,
        scenario: Scenario,
        on_heading: Callable[[], None],
        on_shape: Callable[[str], None],
    ) -> None:
        self._controls.append(gui.add_html(paragraph("Click the ground to set the goal.")))
        if scenario.formation.takes_yaw:
            self._heading = slider = gui.add_slider("Heading (°)", -180, 180, 1, 0)
            slider.on_update(lambda event: on_heading() if event.client else None)
            self._controls.append(slider)
        for name in scenario.shapes if scenario.formation.names else ():
            self._controls.append(button := gui.add_button(f"Shape: {name}"))
            button.on_click(lambda _, name=name: on_shape(name))

    @property
    def follows(self) -> bool:
        """Whether the view is to follow the swarm."""
        return bool(self._follow.value)

    @property
    def heading(self) -> float:
        """The slider's, in radians."""
        return math.radians(self._heading.value) if self._heading else 0.0

    def note_goal(self, yaw: float) -> None:
        if self._heading:
            self._heading.value = round(math.degrees(math.remainder(yaw, math.tau)))

    def note_posture(self, words: str) -> None:
        self._posture.content = paragraph(f"Formation: {words}")

    def note_legend(self, entries: Iterable[Entry]) -> None:
        self._legend.content = paragraph("Legend", "heading") + legend_rows(entries)

    def note_error(self, period: int, error: float) -> None:
        if self._errors and period <= self._errors[-1][0]:  # a relaunched clock node counts anew
            self._errors.clear()
        if math.isfinite(error):
            self._errors.append((period, error))

    def note_statuses(self, statuses: Sequence[Status]) -> None:
        was_stopped, self._statuses = self._swarm.get("stopped"), statuses
        if was_stopped and not self._swarm.get("stopped"):  # perhaps from elsewhere
            self.note_answer(True, "Resumed.")

    def note_answer(self, success: bool, text: str) -> None:
        """Show what came of the last button."""
        self._answer.content = paragraph(text, NEUTRAL if success else BAD)

    def refresh(self, live: bool) -> None:
        """Bring the panel up to date. Unless the monitor is `live`, what it last said is old."""
        if self._heading:  # it sends the goal again, so that must be known
            self._heading.disabled = not live
        self._state.content = "".join(self._state_lines(live))
        if self._errors:
            period, error = self._errors[-1]
            title = paragraph(f"Tracking error: {error:.4g} m in period {period:,}", "heading")
            self._error.content = title + paragraph(_ERROR, "small") + error_chart(self._errors)

    def close(self) -> None:
        """Leave what is to stay on the page when the server has gone."""
        self.refresh(live=False)
        if not self.verdict:
            self._state.content = last_words(_CLOSED)
        for control in self._controls:
            control.visible = False

    @property
    def _swarm(self) -> Mapping[str, str]:
        """What the monitor says of the whole swarm."""
        return next((status.facts for status in self._statuses if status.name == MONITOR), {})

    def _state_lines(self, live: bool) -> Iterator[str]:
        if self.verdict:
            yield paragraph("Verdict: how the run went", "heading")
            yield last_words(self.verdict)
        elif not self._statuses:
            yield paragraph(_WAITING, "box")
        elif not live:
            yield paragraph(_SILENT, "box", BAD)
        else:
            swarm = self._swarm
            yield paragraph(swarm.get("swarm", ""), "box", swarm.get("tone", NEUTRAL))
            yield from map(paragraph, swarm.get("votes", "").splitlines())
            yield from self._trouble_lines()

    def _trouble_lines(self) -> Iterator[str]:
        """Yield what /diagnostics finds wrong. Only its errors get a warning colour."""
        alike: dict[tuple[bool, str, bool], list[str]] = {}
        for status in sorted(self._statuses, key=lambda status: -status.level):
            if trouble := status.facts.get("trouble"):
                key = status.level > Level.WARN, trouble, status.name == MONITOR
                alike.setdefault(key, []).append(status.name)
        for (grave, trouble, monitor), names in list(alike.items())[:_MOST_TROUBLES]:
            who = "Monitor" if monitor else name_all(map(self._agents.__getitem__, names), "Agent")
            yield paragraph(f"{who}: {trouble}", "small", BAD if grave else NEUTRAL)
        if (more := len(alike) - _MOST_TROUBLES) > 0:
            yield paragraph(f"{more} more in /diagnostics", "small")
