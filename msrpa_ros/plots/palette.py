"""The paper's colours: leaders black, adversaries red, and followers anything else."""

import itertools
from collections.abc import Iterable

from msrpa_ros.scenario.model import ADVERSARY, LEADER

Colour = tuple[float, float, float]

BLACK: Colour = (0.0, 0.0, 0.0)
RED: Colour = (0.86, 0.1, 0.1)
GREY: Colour = (0.6, 0.6, 0.6)
ORANGE: Colour = (1.0, 0.55, 0.0)
GOLD: Colour = (0.95, 0.75, 0.0)
#: Dark enough for letters on a light ground.
BROWN: Colour = (0.5, 0.3, 0.0)
GREEN: Colour = (0.0, 0.42, 0.15)
SLATE: Colour = (0.25, 0.27, 0.3)
WHITE: Colour = (1.0, 1.0, 1.0)
#: A map's occupied and unknown cells.
WALL: Colour = (0.36, 0.33, 0.3)
UNEXPLORED: Colour = (0.9, 0.9, 0.9)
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


def colours(roles: Iterable[str]) -> list[Colour]:
    """Give each agent, known by its role, a colour."""
    fixed, varied = {LEADER: BLACK, ADVERSARY: RED}, itertools.cycle(FOLLOWER_COLOURS)
    return [fixed.get(role) or next(varied) for role in roles]
