"""What the colours and shapes in the picture mean."""

from collections.abc import Collection, Iterator, Sequence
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
