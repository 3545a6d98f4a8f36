"""Works out the path of each agent's place and how fast it moves, and how to slow it for robots."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from msrpa_ros.protocol.formation import to_position
from msrpa_ros.protocol.references import SAMPLED_PERIODS
from msrpa_ros.protocol.scripted import Scripted
from msrpa_ros.protocol.values import Value
from msrpa_ros.scenario.load import amend_scenario
from msrpa_ros.scenario.model import Scenario

#: The share of the robots' top speed that we advise. The rest lets them catch up after a corner.
CRUISING_SHARE = 0.5
#: The most periods for which paths are worked out.
_MAX_PERIODS = 100_000
#: How many positions are worked out at once, which bounds the memory.
_BATCH_POSITIONS = 500_000


def count_periods_examined(scenario: Scenario) -> int:
    """Return for how many periods the checks trace the path of each agent's place.

    That is all of the run's periods, unless the run is very long or has no end.
    """
    return min(scenario.periods or SAMPLED_PERIODS, _MAX_PERIODS)


class Paths:
    """Works out the path of any agent's place, from the reference's value in each period."""

    def __init__(self, scenario: Scenario) -> None:
        #: The reference in each period that is examined, from period 0.
        self.values = list(map(scenario.reference, range(count_periods_examined(scenario) + 1)))
        parts = zip(*map(scenario.formation.split, self.values), strict=True)
        self._parts = [np.array(part).T for part in parts]

    def trace(self, offsets: Sequence[Sequence[Value]]) -> NDArray[np.float64]:
        """Return some agents' places, as an array indexed by axis, agent and period.

        `offsets` has, for each of these agents, its offset in each shape.
        """
        (centre, turn, shares), by_shape = self._parts, np.moveaxis(np.array(offsets), 0, -1)
        return np.array(to_position(centre, turn, shares, by_shape[..., None]))


def find_top_speed(scenario: Scenario, periods: int) -> float:
    """Return the most metres that any agent's place, or the reference, moves in one period.

    The reference's own speed is taken over the first `periods` periods, where 0 means all of a run
    without an end.
    """
    speed = scenario.reference.bound_speed(periods)
    if not isinstance(scenario.reference, Scripted):
        return speed + find_reshaping_speed(scenario)
    paths, last = Paths(scenario), count_periods_examined(scenario)
    if last != scenario.periods:
        speed += find_reshaping_speed(scenario, after=last)
    speed = max(speed, np.linalg.norm(np.diff(paths.values, axis=0), axis=1).max())
    offsets = list(map(scenario.get_offsets, scenario.agents))
    batch = _BATCH_POSITIONS // last
    for first in range(0, len(offsets), batch):
        moves = np.diff(paths.trace(offsets[first : first + batch]))
        speed = max(speed, np.linalg.norm(moves, axis=0).max())
    return float(speed)


def find_longest_move(scenario: Scenario) -> float:
    """Return the most metres that the reference is meant to move a setpoint in one period.

    This includes turns, changes of shape, and any disagreement that the leaders are allowed. An
    agent's guard lets its setpoint move that far, even if `input_bound` is less. A scenario without
    an `input_bound` needs no such figure, and gets 0.
    """
    if not scenario.input_bound:
        return 0.0
    path = Paths(scenario).values if isinstance(scenario.reference, Scripted) else []
    moves = map(scenario.formation.measure, path, path[1:])
    return max([find_top_speed(scenario, scenario.periods), *moves]) + scenario.error_bound


def find_reshaping_speed(scenario: Scenario, after: int = 0) -> float:
    """Return the metres a period that a change of the formation's shape adds to a place's speed.

    Return 0 if no change of shape begins in the period numbered `after`, or later.
    """
    changes = scenario.shape_changes
    return changes.speed if changes.periods[-1] >= max(after, 1) else 0.0


def find_drive_speed(scenario: Scenario) -> float:
    """Return the top speed in m/s of any robot's setpoint. The scenario must have a rate."""
    return find_top_speed(scenario, min(scenario.periods, SAMPLED_PERIODS)) / scenario.period_length


def explain_too_fast(scenario: Scenario, speed: float) -> str:
    """Return a warning that robots cannot drive at `speed` m/s, with settings that would help."""
    what = "the reference" if scenario.formation.plain else "the formation's fastest place"
    length, most = scenario.period_length, scenario.robots.max_speed
    return (
        f"{what} is too fast for the robots: it moves up to {speed * length:.3g} m in a period of "
        f"{length:.3g} s, which is {speed:.3g} m/s, and robots.max_speed is {most:g} m/s: "
        f"set {', or '.join(_suggest_slower_settings(scenario, CRUISING_SHARE * most / speed))}"
    )


def _suggest_slower_settings(scenario: Scenario, share: float) -> Iterator[str]:
    """Yield changes to the scenario, as text for the user, that would slow the setpoints down.

    Each change alone brings them to about the fraction `share` of their present speed.
    """
    reference = scenario.resolved["reference"]
    for key in {"speed", "omega"}.intersection(reference):
        value = _truncate(reference[key] * share)
        slower = amend_scenario(scenario, {"reference": {key: value}})
        if find_drive_speed(slower) <= scenario.robots.max_speed:  # a change of shape may be faster
            yield f"`{key}: {value:g}` in `reference`"
    rate = f"`rate: {_truncate(share * scenario.eta / scenario.period_length):g}`"
    if reference["kind"] == "samples":  # which keeps its speed in m/s if it follows the rate
        rate += f" (and if a log has `resample: true`, `resample: {scenario.period_length:g}`)"
        rate += "; if its rows are only corners, use `kind: waypoints` with a `speed`"
    yield rate


def _truncate(number: float) -> float:
    """Round toward zero, to two significant digits.

    >>> _truncate(0.12), _truncate(-2.49), _truncate(1234)
    (0.12, -2.4, 1200.0)
    """
    if not number:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(abs(number))) - 1)
    return float(f"{math.trunc(number / unit * (1 + 1e-9)) * unit:.2g}")
