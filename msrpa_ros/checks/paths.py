"""The way that each place goes in a scripted run, as arrays with an entry for each period."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from msrpa_ros.protocol.formation import placed
from msrpa_ros.protocol.references import SAMPLED_PERIODS
from msrpa_ros.protocol.scripted import Scripted
from msrpa_ros.protocol.values import Value
from msrpa_ros.scenario.model import Scenario

_MOST_PERIODS = 100_000
#: Places that are worked out at once.
_BATCH = 500_000


def periods_followed(scenario: Scenario) -> int:
    return min(scenario.periods or SAMPLED_PERIODS, _MOST_PERIODS)


class Paths:
    def __init__(self, scenario: Scenario) -> None:
        self.values = list(map(scenario.reference, range(periods_followed(scenario) + 1)))
        parts = zip(*map(scenario.formation.parts, self.values), strict=True)
        self._parts = [np.array(part).T for part in parts]

    def of(self, offsets: Sequence[Sequence[Value]]) -> NDArray[np.float64]:
        """From agents' offsets in each shape, return their places by axis, agent and period."""
        (centre, turn, shares), by_shape = self._parts, np.moveaxis(np.array(offsets), 0, -1)
        return np.array(placed(centre, turn, shares, by_shape[..., None]))


def top_speed(scenario: Scenario, periods: int) -> float:
    """Return the longest move in a period of any place, or of the value that agents vote on."""
    reference = scenario.reference
    speed = reference.top_speed(periods)
    if not isinstance(reference, Scripted):
        return speed + reshaping_speed(scenario)
    paths, last = Paths(scenario), periods_followed(scenario)
    if last != scenario.periods:
        speed += reshaping_speed(scenario, after=last)
    speed = max(speed, np.linalg.norm(np.diff(paths.values, axis=0), axis=1).max())
    offsets, batch = list(map(scenario.offsets_of, scenario.agents)), max(_BATCH // last, 1)
    for first in range(0, len(offsets), batch):
        moves = np.diff(paths.of(offsets[first : first + batch]))
        speed = max(speed, np.linalg.norm(moves, axis=0).max())
    return float(speed)


def meant_speed(scenario: Scenario) -> float:
    """Return the reference's longest move in a period, measured like the tracking error.

    The guard lets setpoints move that far, even if `input_bound` is less. Without one, it is 0.
    """
    if not scenario.input_bound:
        return 0.0
    path = Paths(scenario).values if isinstance(scenario.reference, Scripted) else []
    moves = map(scenario.formation.distance, path, path[1:])
    return max([top_speed(scenario, scenario.periods), *moves]) + scenario.error_bound


def reshaping_speed(scenario: Scenario, after: int = 0) -> float:
    """Return what a change of shape adds to a place's speed, if one begins `after` that period."""
    changes = scenario.shape_changes
    return changes.speed if changes.periods[-1] >= max(after, 1) else 0.0
