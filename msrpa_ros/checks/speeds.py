"""How fast a scenario asks its robots to drive, and what to change if they cannot."""

import math
from collections.abc import Iterator

from msrpa_ros.checks.paths import top_speed
from msrpa_ros.protocol.references import SAMPLED_PERIODS
from msrpa_ros.scenario.load import load_scenario
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.plain import live_keys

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
