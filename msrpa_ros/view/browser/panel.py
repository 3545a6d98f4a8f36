"""The panel beside the browser's picture: the controls, the swarm's state, a chart and a legend.

Outside text enters the panel's HTML only through `to_html`, which escapes it, so that users' names
stay text.
"""

import math
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

from msrpa_ros.errors import name_all
from msrpa_ros.formats.maps import UNKNOWN
from msrpa_ros.health.commentary import BAD, NEUTRAL
from msrpa_ros.health.statuses import Level, Status
from msrpa_ros.members.messages import MONITOR
from msrpa_ros.plots import palette
from msrpa_ros.plots.palette import GOLD, GREY, ORANGE, RED, UNEXPLORED, WALL, Colour
from msrpa_ros.scenario.model import ADVERSARY, FOLLOWER, LEADER, Scenario
from msrpa_ros.view import scene

#: The chart's edges, in pixels from the top left of its picture, which is 300 by 112.
_LEFT = 54
_RIGHT = 294
_TOP = 10
_AXIS = 80
#: The pixel row of an error of 0. It lies above the axis, which would hide its line.
_ZERO = 68
#: The least error at the top of the chart.
_LEAST_TOP_METRES = 0.1
_CHARTED_PERIODS = 200
#: How many different troubles are listed, and how many colours the legend shows for one role.
_MOST_TROUBLES = 4
_MOST_COLOURS = 3

_WAITING = "Waiting for the swarm to start."
_SILENT = "No news from the monitor node, so the state of the swarm is unknown."
_CLOSED = "The view has closed without a verdict. The swarm may still be running."
_ERROR = "How far the worst follower is from the leaders' value."

#: The panel's style sheet. viser's buttons have one size, so STOP is enlarged here, as the only red
#: one. When the server has gone, viser fades the panel, but a `final` text must stay readable.
STYLE = """<style>
button[style*='red'] {height:4rem!important; font-size:1.8rem!important}
div:has(.msrpa.final) {opacity:1!important}
.msrpa {margin:0.3em 0.8em; font-size:0.85em; line-height:1.35; overflow-wrap:anywhere}
.msrpa.small {font-size:0.78em; color:#555}
.msrpa.heading {margin-top:0.8em; font-weight:700}
.msrpa.box {padding:0.5em 0.7em; border-radius:4px; font-size:0.92em; background:#eef1f4}
.msrpa.final {pointer-events:auto; user-select:text}
.msrpa.final p {margin:0.4em 0; font-size:0.92em}
.msrpa.chart {display:block; width:calc(100% - 1.6em)}
.msrpa.good {color:#14532d; background:#e3f4e6}
.msrpa.bad {color:#b91c1c}
.msrpa.box.bad {background:#fdeaea}
.msrpa.entry {display:flex; margin-block:0.15em; font-size:0.78em}
.msrpa .symbol {display:flex; flex:none; gap:1px; width:38px; height:1.35em; margin-right:6px;
  align-items:center; justify-content:center}
.msrpa i {background:currentColor}
.msrpa .ball {width:12px; height:12px; border-radius:50%}
.msrpa .dot {width:6px; height:6px; border-radius:50%}
.msrpa .disc {width:24px; height:14px; border-radius:50%; opacity:0.6}
.msrpa .pole {width:3px; height:15px}
.msrpa .line {width:24px; height:1px}
.msrpa .stroke {width:24px; height:3px; opacity:0.7}
.msrpa .block {width:24px; height:8px}
.msrpa .arrow {width:24px; height:10px;
  clip-path:polygon(0 35%,65% 35%,65% 0,100% 50%,65% 100%,65% 65%,0 65%)}
</style>"""


class Entry(NamedTuple):
    """One row of the legend: a symbol in one or more colours, with its name and its meaning."""

    #: The class in STYLE that draws the symbol, such as "ball". It is drawn once in each colour.
    symbol: str
    colours: Sequence[Colour]
    name: str
    meaning: str = ""


#: The legend's name and meaning for each role of an agent.
_ROLES = {
    LEADER: ("Leader", "knows where to go"),
    FOLLOWER: ("Follower", "goes by its neighbours' votes"),
    ADVERSARY: ("Liar", "tries to mislead the others"),
}
#: The legend's entries for the scene's shapes, each under a layer, or a shape's layer and number.
_OF_SHAPES: dict[object, Entry] = {
    scene.REFERENCE: Entry("ball", [GOLD], "Reference", "where the swarm should be"),
    scene.GOAL: Entry("pole", [GOLD], "Goal", "where the reference is going"),
    scene.HEADING: Entry("arrow", [GOLD], "Heading", "which way the swarm faces"),
    "route": Entry("stroke", [palette.GREEN], "Route", "the way that the reference takes"),
    "claims": Entry("dot", [RED], "False vote", "where a liar says to go"),
    "suspects": Entry("disc", [ORANGE], "Caught lying", "its last vote was false"),
    "accusers": Entry("line", [ORANGE], "Accusation", "from a follower to a liar"),
    "edges": Entry("line", [GREY], "Link", "votes travel along it"),
    "trails": Entry("stroke", palette.FOLLOWER_COLOURS[:1], "Trail", "where an agent has been"),
    "obstacles": Entry("ball", [GREY], "Obstacle"),
}


class Panel:
    """The page's side panel, with the controls, the swarm's state, the error chart and the legend.

    What the user does is passed to the callbacks, from another thread. `on_heading` is called when
    the heading slider is moved, `on_shape` gets the name of a formation's shape, and `on_button`
    gets "stop" or "resume".
    """

    def __init__(
        self,
        gui: Any,
        scenario: Scenario,
        title: str,
        on_heading: Callable[[], None],
        on_shape: Callable[[str], None],
        on_button: Callable[[str], None],
    ) -> None:
        #: The verdict to show, which the caller sets. It is empty until the run has ended.
        self.verdict = ""
        self._scenario = scenario
        self._agents = {name: agent for agent, name in scenario.names.items()}
        self._errors: deque[tuple[int, float]] = deque(maxlen=_CHARTED_PERIODS)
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
            self._controls.append(gui.add_html(to_html("Click the ground to set the goal.")))
            if scenario.formation.takes_yaw:
                self._heading = gui.add_slider("Heading (°)", -180, 180, 1, 0)
                self._heading.on_update(lambda event: on_heading() if event.client else None)
                self._controls.append(self._heading)
            for name in scenario.shapes if scenario.formation.names else ():
                self._controls.append(button := gui.add_button(f"Shape: {name}"))
                button.on_click(lambda _, name=name: on_shape(name))
        self._follow = gui.add_checkbox("Follow swarm", True, hint="Keep the swarm in view.")
        self._answer = gui.add_html("")
        self._controls += self._follow, self._answer
        self._state, self._posture, self._error, self._legend = (gui.add_html("") for _ in range(4))

    @property
    def follows(self) -> bool:
        """Whether the box "Follow swarm" is ticked, so that the view is to follow the swarm."""
        return bool(self._follow.value)

    @property
    def heading(self) -> float:
        """The heading that the slider shows, in radians, or 0 if there is no slider."""
        return math.radians(self._heading.value) if self._heading else 0.0

    def note_goal(self, yaw: float) -> None:
        """Set the heading slider, if there is one, to the present goal's yaw in radians."""
        if self._heading:
            self._heading.value = round(math.degrees(math.remainder(yaw, math.tau)))

    def note_posture(self, words: str) -> None:
        """Show `words`, which describe the formation's present heading and shape."""
        self._posture.content = to_html(f"Formation: {words}")

    def note_drawn(self, drawn: Collection[tuple[str, int]]) -> None:
        """Update the legend, so that it explains the things that have been drawn so far.

        Each item of `drawn` identifies one, like an RViz marker's namespace and id: ("trails", 3).
        """
        rows = map(_format_entry, list_legend(self._scenario, drawn))
        self._legend.content = to_html("Legend", "heading") + "".join(rows)

    def note_error(self, period: int, error: float) -> None:
        """Add a period's tracking error in metres to the chart, unless it is not finite."""
        if self._errors and period <= self._errors[-1][0]:  # a relaunched clock node counts anew
            self._errors.clear()
        if math.isfinite(error):
            self._errors.append((period, error))

    def note_statuses(self, statuses: Sequence[Status]) -> None:
        """Store the latest `/diagnostics` statuses, to show when the panel is next redrawn.

        If they tell that the swarm is no longer stopped, show "Resumed." at once.
        """
        was_stopped, self._statuses = self._swarm.get("stopped"), statuses
        if was_stopped and not self._swarm.get("stopped"):  # perhaps from elsewhere
            self.note_answer(True, "Resumed.")

    def note_answer(self, success: bool, text: str) -> None:
        """Show the answer to the last press of STOP or Resume, in red unless it succeeded."""
        self._answer.content = to_html(text, NEUTRAL if success else BAD)

    def refresh(self, live: bool) -> None:
        """Redraw the swarm's state and the chart. `live` says that the monitor is still heard."""
        if self._heading:  # the slider sends the goal again, so the goal must be known
            self._heading.disabled = not live
        self._state.content = "".join(self._format_state(live))
        if self._errors:
            period, error = self._errors[-1]
            title = to_html(f"Tracking error: {error:.4g} m in period {period:,}", "heading")
            self._error.content = title + to_html(_ERROR, "small") + draw_chart(self._errors)

    def close(self) -> None:
        """Put the panel in its final state, which stays on the page after the server has stopped.

        The controls are hidden. It shows the verdict, or else a notice that the view has closed.
        """
        self.refresh(live=False)
        if not self.verdict:
            self._state.content = _to_final_box(_CLOSED)
        for control in self._controls:
            control.visible = False

    @property
    def _swarm(self) -> Mapping[str, str]:
        """The key-value pairs on the whole swarm in the monitor's latest status; {} if none."""
        return next((status.facts for status in self._statuses if status.name == MONITOR), {})

    def _format_state(self, live: bool) -> Iterator[str]:
        """Yield the HTML for the verdict, or else for the swarm's state or why that is unknown.

        `live` says that the monitor is still heard, so that its last statuses can be believed.
        """
        if self.verdict:
            yield to_html("Verdict: how the run went", "heading")
            yield _to_final_box(self.verdict)
        elif not self._statuses:
            yield to_html(_WAITING, "box")
        elif not live:
            yield to_html(_SILENT, "box", BAD)
        else:
            swarm = self._swarm
            yield to_html(swarm.get("swarm", ""), "box", swarm.get("tone", NEUTRAL))
            yield from map(to_html, swarm.get("votes", "").splitlines())
            yield from self._format_troubles()

    def _format_troubles(self) -> Iterator[str]:
        """Yield HTML for the gravest troubles on /diagnostics. Only errors are shown in red."""
        alike: dict[tuple[bool, str, bool], list[str]] = {}
        for status in sorted(self._statuses, key=lambda status: -status.level):
            if trouble := status.facts.get("trouble"):
                key = status.level > Level.WARN, trouble, status.name == MONITOR
                alike.setdefault(key, []).append(status.name)
        for (grave, trouble, monitor), names in list(alike.items())[:_MOST_TROUBLES]:
            who = "Monitor" if monitor else name_all(map(self._agents.__getitem__, names), "Agent")
            yield to_html(f"{who}: {trouble}", "small", BAD if grave else NEUTRAL)
        if (more := len(alike) - _MOST_TROUBLES) > 0:
            yield to_html(f"{more} more in /diagnostics", "small")


def list_legend(scenario: Scenario, drawn: Collection[tuple[str, int]]) -> Iterator[Entry]:
    """Yield the legend's rows: for the scenario's roles, the things drawn, and any map.

    Each item of `drawn` identifies a drawn thing, like an RViz marker's namespace and id.
    """
    roles = list(scenario.roles.values())
    painted = dict.fromkeys(zip(roles, palette.pick_colours(roles), strict=True))
    for role, words in _ROLES.items():
        if colours := [colour for its_role, colour in painted if its_role == role]:
            yield Entry("ball", colours[:_MOST_COLOURS], *words)
    shown = {*drawn, *(layer for layer, _ in drawn)}
    yield from (entry for key, entry in _OF_SHAPES.items() if key in shown)
    if scenario.map:
        yield Entry("block", [WALL], "Wall")
        if (scenario.map.cells == UNKNOWN).any():
            yield Entry("block", [UNEXPLORED], "Not mapped")


def _format_entry(entry: Entry) -> str:
    """Return the HTML for one row of the legend."""
    inks = (",".join(map(str, to_rgb(colour))) for colour in entry.colours)
    marks = "".join(f'<i class="{entry.symbol}" style="color:rgb({ink})"></i>' for ink in inks)
    words = f"<b>{escape(entry.name)}</b>{entry.meaning and ': '}{escape(entry.meaning)}"
    return f'<p class="msrpa entry"><span class="symbol">{marks}</span><span>{words}</span></p>'


def to_rgb(colour: Colour, alpha: float = 1.0) -> tuple[int, ...]:
    """Return red, green and blue from 0 to 255, as `colour` looks on white at opacity `alpha`."""
    return tuple(round(255 * (1 - alpha + alpha * part)) for part in colour)


def to_html(text: str, *classes: str) -> str:
    """Return `text`, escaped, as an HTML paragraph with these CSS `classes`; "" for no text.

    >>> to_html("a < b", "bad")
    '<p class="msrpa bad">a &lt; b</p>'
    """
    return text and f'<p class="{escape(" ".join(("msrpa", *classes)))}">{escape(text)}</p>'


def _to_final_box(text: str) -> str:
    """Return an HTML box with the lines of `text`, which stays readable once the server is gone."""
    return f'<div class="msrpa box final">{"".join(map(to_html, text.splitlines()))}</div>'


def draw_chart(errors: Sequence[tuple[int, float]]) -> str:
    """Return an SVG chart of the tracking error, from pairs of a period and its error in metres.

    There must be at least one pair, and the periods must rise.
    """
    first, last = errors[0][0], errors[-1][0]
    top = _round_up(max(_LEAST_TOP_METRES, *(error for _, error in errors)))
    points = " ".join(
        f"{_LEFT + (_RIGHT - _LEFT) * (period - first) / max(last - first, 1):.1f},"
        f"{_ZERO + (_TOP - _ZERO) * error / top:.1f}"
        for period, error in errors
    )
    below, middle = _AXIS + 13, (_TOP + _ZERO) // 2
    parts = [
        '<svg class="msrpa chart" viewBox="0 0 300 112" role="img" fill="#555">',
        *(f'<path d="M{_LEFT} {y}H{_RIGHT}" stroke="#e2e2e2"/>' for y in (_TOP, middle)),
        f'<path d="M{_LEFT} {_TOP}V{_AXIS}H{_RIGHT}" stroke="#999" fill="none"/>',
        f'<polyline points="{points}" stroke="#1c64c8" stroke-width="2.5" fill="none"/>',
        _draw_text(f"{top:g}", _LEFT - 5, _TOP + 4, "end"),
        _draw_text(f"{top / 2:g}", _LEFT - 5, middle + 4, "end"),
        _draw_text("0", _LEFT - 5, _ZERO + 4, "end"),
        f'<g transform="rotate(-90)">{_draw_text("error (m)", -middle, 10, "middle")}</g>',
        _draw_text(f"{first:,}", _LEFT, below, "start"),
        _draw_text(f"{last:,}" if last > first else "", _RIGHT, below, "end"),
        _draw_text("period (one round of voting)", (_LEFT + _RIGHT) // 2, below + 12, "middle"),
        "</svg>",
    ]
    return "".join(parts)


def _draw_text(text: str, x: int, y: int, anchor: str) -> str:
    """Return an SVG text element at the pixel (x, y), aligned by `anchor`."""
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" font-size="11">{text}</text>'


def _round_up(number: float) -> float:
    """Return the least of 1, 2 or 5 times a power of ten that is at least `number`.

    >>> _round_up(0.1), _round_up(31.4), _round_up(51)
    (0.1, 50.0, 100.0)
    """
    decade = 10.0 ** math.floor(math.log10(number))
    return next((step * decade for step in (1, 2, 5) if step * decade >= number), 10 * decade)
