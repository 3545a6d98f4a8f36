"""Lockstep on the paper's graph against a bare rclpy barrier; and what viewing it costs.

`lockstep.py COMMIT` also compares it with that commit.
"""

import sys
from pathlib import Path

import bare_barrier
import psutil
from harness import benchmark, environment_of, judge, medians
from visualization_msgs.msg import MarkerArray

from support.probe import probing
from support.swarm import Swarm, memory

ETA = 10


def swarm(
    out: Path, viewed: bool = False, env: dict[str, str] | None = None
) -> tuple[float, float]:
    with probing() as probe, Swarm("paper_unbounded", out, env=env) as run:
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


if __name__ == "__main__":
    with benchmark() as scratch:
        commits = {name: environment_of(name, scratch()) for name in sys.argv[1:]}
        found = medians(
            {
                "bare": bare_barrier.measure,
                "msrpa": lambda: swarm(scratch()),
                "viewed": lambda: swarm(scratch(), viewed=True),
                **{name: lambda e=env: swarm(scratch(), env=e) for name, env in commits.items()},
            },
            rounds=5,
        )
        for name, (steps, size) in found.items():
            print(f"{name}: {steps:.1f} steps a second in {size:.0f} MB")
        judge("speed against bare", found["msrpa"][0] / found["bare"][0], least=1.6)
        judge("memory against bare", found["msrpa"][1] / found["bare"][1], most=1.5)
        judge("slowdown by viewing", 1 - found["viewed"][0] / found["msrpa"][0], most=0.2)
        for name in commits:
            judge(f"speed against {name}", found["msrpa"][0] / found[name][0], least=1)
