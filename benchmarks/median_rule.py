"""The error against hops from noisy leaders: the median rule beside W-MSR. Nothing is timed.

Four leaders measure a target, and layers of four followers each hear the layer before. One agent
in every layer, the leaders' included, lies. W-MSR gets as many steps a period as the median rule,
and for each row the best of the weights that `msrpa compare` tries.
"""

import math
from itertools import product
from statistics import fmean

from harness import benchmark, judge

from msrpa_ros import Adversary, Claim, Scenario, check, load_scenario, make_scenario, simulate
from msrpa_ros.simulation.compare import OWN_WEIGHTS

WIDTH, HOPS = 4, (1, 2, 4, 8, 16, 32)
NOISE, PERIODS, SETTLED = 0.05, 100, 20
TARGETS = {
    "at rest": {"kind": "constant", "value": 0},
    "moving 0.25 a period": {"kind": "waypoints", "points": [0, 1000], "speed": 0.25},
}


class Drag(Adversary):
    """Claims a little less than the truth: far enough off to pull, and near enough to be kept."""

    def claims(self, turn):
        yield Claim(turn.period, [(turn.truth or turn.honest_state)[0] - 3 * NOISE])


def ladder(hops: int, target: dict) -> Scenario:
    layers = [range(WIDTH * hop, WIDTH * (hop + 1)) for hop in range(hops + 1)]
    edges = [edge for hop in range(hops) for edge in product(layers[hop], layers[hop + 1])]
    return make_scenario(
        graph={"kind": "edges", "edges": edges},
        leaders=layers[0],
        f=1,
        periods=PERIODS,
        reference=target | {"noise": NOISE},
        adversaries={layer[0]: Drag for layer in layers},
    )


def off_target(scenario: Scenario) -> tuple[float, float]:
    """Return the mean and the largest distance of the last layer from the true target."""
    states, last = simulate(scenario).states, scenario.list_agents("follower")[1 - WIDTH :]
    errors = [
        math.dist(states[period][agent], scenario.reference(period))
        for period in range(SETTLED, PERIODS + 1)
        for agent in last
    ]
    return fmean(errors), max(errors)


def main() -> None:
    print(f"Distance from the true target, mean and worst, with noise of ±{NOISE}")
    worst = 0.0
    for name, target in TARGETS.items():
        print(f"\nTarget {name}\n{'hops':>4}{'median rule':>20}{'W-MSR':>20}")
        for hops in HOPS:
            scenario = ladder(hops, target)
            assert check(scenario).guaranteed
            ours, rules = (
                off_target(scenario),
                [{"kind": "wmsr", "own_weight": w} for w in OWN_WEIGHTS],
            )
            theirs = min(off_target(load_scenario(scenario, rule=rule)) for rule in rules)
            print(f"{hops:>4}", *(f"{mean:>11.4f} {most:>7.4f}" for mean, most in (ours, theirs)))
            worst = max(worst, ours[1])
    judge("\nthe median rule's worst error at any depth / the noise", worst / NOISE, most=1)


if __name__ == "__main__":
    with benchmark():
        main()
