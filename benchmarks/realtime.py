"""The highest realtime rate that keeps 99% of periods exact, against lockstep; then signed."""

from collections.abc import Callable
from pathlib import Path

from harness import benchmark, judge

from msrpa_ros import keygen, load_scenario
from support.swarm import run_to_end

SCENARIO, PERIODS = "paper_unbounded", 300
COARSE, FINE = 1.3, 1.07


def sustained(scratch: Callable[[], Path], rate: float, *options: object) -> float:
    """Raise the rate until it fails, then finely until two in a row do. Return the best."""
    best, failures, rise = 0.0, 0, COARSE
    while failures < 2:
        timing = ("--timing", "realtime", "--eta", 1, "--rate", rate, "--periods", PERIODS)
        summary = run_to_end(SCENARIO, scratch(), *timing, *options).summary
        reached, exact = summary["updates_per_second"], summary["exact_periods"] / PERIODS
        print(f"  asked {rate:.1f}, reached {reached:.1f} a second, {exact:.1%} exact", flush=True)
        if exact >= 0.99:
            best, failures = reached, 0
        elif rise == COARSE:
            rate, rise = rate / COARSE, FINE
        else:
            failures += 1
        rate *= rise
    return best


if __name__ == "__main__":
    with benchmark() as scratch:
        lockstep = run_to_end(SCENARIO, scratch()).summary["updates_per_second"]
        print(f"lockstep at eta 10: {lockstep:.2f} updates a second\nrealtime:")
        plain = sustained(scratch, 4 * lockstep)
        judge("realtime against lockstep", plain / lockstep, least=4)
        keygen(load_scenario(SCENARIO), keys := scratch())
        print("realtime, signed:")
        signed = sustained(scratch, 0.6 * (plain or 4 * lockstep), "--keys", keys)
        judge("cost of signing", 1 - signed / plain if plain else 1, most=0.25)
