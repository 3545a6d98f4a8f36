"""The way that each place goes in a scripted run, as arrays with an entry for each period.

How fast a scenario asks its robots to drive, and what to change if they cannot.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from msrpa_ros.protocol.formation import placed
from msrpa_ros.protocol.references import SAMPLED_PERIODS
from msrpa_ros.protocol.scripted import Scripted
from msrpa_ros.protocol.values import Value
from msrpa_ros.scenario.load import load_scenario
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.plain import live_keys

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


#: The share of their top speed that we advise. The rest lets robots catch up after a corner.
CRUISING = 0.5


def driving_speed(scenario: Scenario) -> float:
    """Return the top speed in m/s of any robot's setpoint. The scenario must have a rate."""
    return top_speed(scenario, min(scenario.periods, SAMPLED_PERIODS)) / scenario.period_length


def too_fast(scenario: Scenario, speed: float) -> str:
    """Say that the robots cannot drive at `speed`, and with which settings they could follow."""
    what = "the reference" if scenario.formation.plain else "the formation's fastest place"
    length, most = scenario.period_length, scenario.robots.max_speed
    return (
        f"{what} is too fast for the robots: it moves up to {speed * length:.3g} m in a period of "
        f"{length:.3g} s, which is {speed:.3g} m/s, and robots.max_speed is {most:g} m/s: "
        f"set {', or '.join(_slower_settings(scenario, CRUISING * most / speed))}"
    )


def _slower_settings(scenario: Scenario, share: float) -> Iterator[str]:
    """Yield settings, each of which alone slows the setpoints to about `share` of their speed."""
    reference = scenario.resolved["reference"]
    for key in {"speed", "omega"}.intersection(reference):
        value = _two_digits(reference[key] * share)
        slower = load_scenario(scenario, reference=live_keys(scenario)["reference"] | {key: value})
        if driving_speed(slower) <= scenario.robots.max_speed:  # a change of shape may be faster
            yield f"`{key}: {value:g}` in `reference`"
    rate = f"`rate: {_two_digits(share * scenario.eta / scenario.period_length):g}`"
    if reference["kind"] == "samples":  # which keeps its speed in m/s if it follows the rate
        rate += f" (and if a log has `resample: true`, `resample: {scenario.period_length:g}`)"
        rate += "; if its rows are only corners, use `kind: waypoints` with a `speed`"
    yield rate


def _two_digits(number: float) -> float:
    """Round toward zero.

    >>> _two_digits(0.12), _two_digits(-2.49), _two_digits(1234)
    (0.12, -2.4, 1200.0)
    """
    if not number:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(abs(number))) - 1)
    return float(f"{math.trunc(number / unit * (1 + 1e-9)) * unit:.2g}")
