"""The colours of all plots and views. As in the paper, leaders are black and adversaries red."""

import itertools
from collections.abc import Iterable

from msrpa_ros.scenario.model import ADVERSARY, LEADER

#: Red, green and blue, each from 0 to 1.
Colour = tuple[float, float, float]

BLACK: Colour = (0.0, 0.0, 0.0)
RED: Colour = (0.86, 0.1, 0.1)
GREY: Colour = (0.6, 0.6, 0.6)
ORANGE: Colour = (1.0, 0.55, 0.0)
GOLD: Colour = (0.95, 0.75, 0.0)
#: Brown, green and slate are dark enough for letters on a light ground.
BROWN: Colour = (0.5, 0.3, 0.0)
GREEN: Colour = (0.0, 0.42, 0.15)
SLATE: Colour = (0.25, 0.27, 0.3)
WHITE: Colour = (1.0, 1.0, 1.0)
#: The colours of a map's occupied cells, and of its unknown ones.
WALL: Colour = (0.36, 0.33, 0.3)
UNEXPLORED: Colour = (0.9, 0.9, 0.9)
#: The colours that followers get in turn.
FOLLOWER_COLOURS: tuple[Colour, ...] = (
    (0.12, 0.47, 0.71),
    (0.17, 0.63, 0.17),
    (0.58, 0.40, 0.74),
    (0.09, 0.75, 0.81),
    (0.74, 0.74, 0.13),
    (0.20, 0.25, 0.75),
    (0.00, 0.50, 0.45),
    (0.45, 0.70, 0.95),
    (0.55, 0.80, 0.35),
)


def pick_colours(roles: Iterable[str]) -> list[Colour]:
    """Return a colour for each agent, given the agents' `roles` in order.

    Leaders are black, adversaries are red, and followers get FOLLOWER_COLOURS in turn.
    """
    fixed, varied = {LEADER: BLACK, ADVERSARY: RED}, itertools.cycle(FOLLOWER_COLOURS)
    return [fixed.get(role) or next(varied) for role in roles]
