"""The highest rates that keep 99% of periods exact: realtime, clockless, and realtime with keys.

All three climb the same ladder of rates in turn, so that a change in the machine's load hits all
alike. The ladder is in multiples of the bare barrier's steps a second.
"""

import statistics
from pathlib import Path

import bare_barrier
from harness import ROUNDS, benchmark, judge

from msrpa_ros import keygen
from support.swarm import run_to_end

SCENARIO, PERIODS = "paper_unbounded", 400
FIRST, RISE = 0.5, 1.1


def sustains(rate: float, out: Path, *options: object) -> bool:
    pace = ("--eta", 1, "--rate", rate, "--periods", PERIODS)
    summary = run_to_end(SCENARIO, out, *pace, *options).summary
    reached, exact = summary["updates_per_second"] or 0, summary["exact_periods"] / PERIODS
    print(f"asked {rate:.1f}, reached {reached:.1f} a second, {exact:.1%} exact", flush=True)
    return exact >= 0.99 and reached >= 0.98 * rate


if __name__ == "__main__":
    with benchmark() as scratch:
        bare = statistics.median(bare_barrier.measure()[0] for _ in range(ROUNDS))
        print(f"bare barrier: {bare:.1f} steps a second")
        keygen(SCENARIO, keys := scratch())
        options = {
            "realtime": ("--timing", "realtime"),
            "clockless": ("--timing", "clockless"),
            "signed": ("--timing", "realtime", "--keys", keys),
        }
        best, failures, rung = dict.fromkeys(options, 0.0), dict.fromkeys(options, 0), 0
        while climbing := [name for name in options if failures[name] < 3]:  # three in a row
            multiple, rung = FIRST * RISE**rung, rung + 1
            for name in climbing:
                print(f"  {name}: ", end="")
                if sustains(multiple * bare, scratch(), *options[name]):
                    best[name], failures[name] = multiple, 0
                else:
                    failures[name] += 1
        print(", ".join(f"{name} {multiple * bare:.1f}" for name, multiple in best.items()))
        judge("realtime against the bare barrier", round(best["realtime"], 9), least=1)
        for name, least in (("clockless", 1), ("signed", 0.75)):
            judge(f"{name} against realtime", best[name] / (best["realtime"] or FIRST), least=least)
