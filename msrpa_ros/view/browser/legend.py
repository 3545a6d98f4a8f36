"""What the colours and shapes in the picture mean.

The panel's HTML. Text enters it only here, and escaped, so that users' names stay text.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from html import escape
from typing import NamedTuple

from msrpa_ros.formats.maps import UNKNOWN
from msrpa_ros.plots import palette
from msrpa_ros.plots.palette import GOLD, GREY, ORANGE, RED, UNEXPLORED, WALL, Colour
from msrpa_ros.scenario.model import ADVERSARY, FOLLOWER, LEADER, Scenario
from msrpa_ros.view import scene

#: The symbols, which markup.py draws.
BALL, DOT, DISC, BLOCK = "ball", "dot", "disc", "block"
POLE, LINE, STROKE, ARROW = "pole", "line", "stroke", "arrow"
_MOST_COLOURS = 3


class Entry(NamedTuple):
    symbol: str
    colours: Sequence[Colour]
    name: str
    meaning: str = ""


_ROLES = {
    LEADER: ("Leader", "knows where to go"),
    FOLLOWER: ("Follower", "goes by its neighbours' votes"),
    ADVERSARY: ("Liar", "tries to mislead the others"),
}
#: By a layer of the scene, or by one shape's layer and number.
_OF_SHAPES: dict[object, Entry] = {
    scene.REFERENCE: Entry(BALL, [GOLD], "Reference", "where the swarm should be"),
    scene.GOAL: Entry(POLE, [GOLD], "Goal", "where the reference is going"),
    scene.HEADING: Entry(ARROW, [GOLD], "Heading", "which way the swarm faces"),
    "route": Entry(STROKE, [palette.GREEN], "Route", "the way that the reference takes"),
    "claims": Entry(DOT, [RED], "False vote", "where a liar says to go"),
    "suspects": Entry(DISC, [ORANGE], "Caught lying", "its last vote was false"),
    "accusers": Entry(LINE, [ORANGE], "Accusation", "from a follower to a liar"),
    "edges": Entry(LINE, [GREY], "Link", "votes travel along it"),
    "trails": Entry(STROKE, palette.FOLLOWER_COLOURS[:1], "Trail", "where an agent has been"),
    "obstacles": Entry(BALL, [GREY], "Obstacle"),
}


def legend(scenario: Scenario, drawn: Collection[tuple[str, int]]) -> Iterator[Entry]:
    """Explain the scenario's agents and walls, and the shapes that have been `drawn` so far."""
    roles = list(scenario.roles.values())
    painted = dict.fromkeys(zip(roles, palette.colours(roles), strict=True))
    for role, words in _ROLES.items():
        if colours := [colour for its_role, colour in painted if its_role == role]:
            yield Entry(BALL, colours[:_MOST_COLOURS], *words)
    shown = {*drawn, *(layer for layer, _ in drawn)}
    yield from (entry for key, entry in _OF_SHAPES.items() if key in shown)
    if scenario.map:
        yield Entry(BLOCK, [WALL], "Wall")
        if (scenario.map.cells == UNKNOWN).any():
            yield Entry(BLOCK, [UNEXPLORED], "Not mapped")


#: viser's buttons have one size, and ours is the only red one. When the server has gone, viser
#: fades the panel; a `final` text says that it is over, and must stay readable.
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


def paragraph(text: str, *looks: str) -> str:
    """Return `text` in the `looks` that STYLE has as classes; nothing if it is empty.

    >>> paragraph("a < b", "bad")
    '<p class="msrpa bad">a &lt; b</p>'
    """
    return text and f'<p class="{escape(" ".join(("msrpa", *looks)))}">{escape(text)}</p>'


def last_words(text: str) -> str:
    """Return a box with the lines of `text`, which stays readable when the server has gone."""
    return f'<div class="msrpa box final">{"".join(map(paragraph, text.splitlines()))}</div>'


def legend_rows(entries: Iterable[Entry]) -> str:
    rows = []
    for symbol, colours, name, meaning in entries:
        inks = (",".join(str(round(255 * part)) for part in colour) for colour in colours)
        marks = "".join(f'<i class="{symbol}" style="color:rgb({ink})"></i>' for ink in inks)
        words = f"<b>{escape(name)}</b>{meaning and ': '}{escape(meaning)}"
        rows.append(
            f'<p class="msrpa entry"><span class="symbol">{marks}</span><span>{words}</span></p>'
        )
    return "".join(rows)
