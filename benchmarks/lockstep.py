"""Lockstep on the paper's graph against a bare rclpy barrier; and what viewing it costs.

`lockstep.py COMMIT` also compares it with that commit. Runs that follow each other differ by more
than commits do, so those two run at the same time.
"""

import statistics
import sys
import time
from pathlib import Path

import bare_barrier
import psutil
from harness import benchmark, environment_of, judge, medians
from visualization_msgs.msg import MarkerArray

from support.probe import probing
from support.swarm import Swarm, memory

ETA = 10
RACE = 20  # seconds


def swarm(out: Path, viewed: bool = False) -> tuple[float, float]:
    with probing() as probe, Swarm("paper_unbounded", out) as run:
        arrays = []
        if viewed:  # a viewer's own drawing is not the swarm's cost, so these stay serialized
            probe.create_subscription(
                MarkerArray, "markers", lambda m: arrays.append(m), 5, raw=True
            )
        probe.spin_until(lambda: "period 0" in run.output, "the start")
        size = memory([psutil.Process(run.process.pid), *run.nodes()])
        probe.spin_until(lambda: run.process.poll() is not None, "the end")
        assert run.summary["converged_period"] == 1 and bool(arrays) == viewed
        return run.summary["updates_per_second"] * ETA, size


def race(out: Path, their_out: Path, env: dict[str, str]) -> float:
    """Return our steps for each one of a swarm that runs in `env`, on the same cores."""
    endless = ("--periods", 0)
    with (
        Swarm("paper_unbounded", out, *endless) as ours,
        Swarm("paper_unbounded", their_out, *endless, env=env | {"ROS_DOMAIN_ID": "1"}) as theirs,
    ):
        ours.reach(10)
        theirs.reach(10)
        our_start, their_start = ours.period, theirs.period
        time.sleep(RACE)
        return (ours.period - our_start) / (theirs.period - their_start)


if __name__ == "__main__":
    with benchmark() as scratch:
        found = medians(
            {
                "bare": bare_barrier.measure,
                "msrpa": lambda: swarm(scratch()),
                "viewed": lambda: swarm(scratch(), viewed=True),
            },
            rounds=5,
        )
        for name, (steps, size) in found.items():
            print(f"{name}: {steps:.1f} steps a second in {size:.0f} MB")
        judge("speed against bare", found["msrpa"][0] / found["bare"][0], least=1.6)
        judge("memory against bare", found["msrpa"][1] / found["bare"][1], most=1.5)
        judge("slowdown by viewing", 1 - found["viewed"][0] / found["msrpa"][0], most=0.2)
        for commit in sys.argv[1:]:
            env = environment_of(commit, scratch())
            ratios = sorted(race(scratch(), scratch(), env) for _ in range(5))
            print("ratios:", *(f"{ratio:.3f}" for ratio in ratios))
            judge(f"speed against {commit}", statistics.median(ratios), least=1)
