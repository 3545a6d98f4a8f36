"""Simulated seconds for each real one, while four of our own robots drive in a headless Gazebo.

It needs Gazebo and ros_gz_bridge.
"""

import statistics
import time

from harness import ROUNDS, benchmark, judge

from msrpa_ros import load_scenario, save_scenario
from support.gazebo import Truth
from support.probe import probing
from support.swarm import Swarm

#: The rooms of `door`, with four robots that circle in the first one.
FOUR = load_scenario(
    "door",
    graph={"kind": "complete", "n": 4},
    leaders=[1, 2, 3],
    f=1,
    periods=0,
    reference={"kind": "circle", "center": [-3, 0], "radius": 1, "omega": 0.08},
    offsets={"kind": "grid", "spacing": 1},
    adversaries="2:equivocate",
)


def real_time_factor(out):
    save_scenario(FOUR, path := out.with_suffix(".yaml"))
    with probing() as probe, Swarm(path, out, "--robots", "gazebo") as swarm:
        truth = Truth(probe, FOUR)
        truth.wait(5)
        simulated, real = truth.time, time.monotonic()
        truth.wait(30)
        factor = (truth.time - simulated) / (time.monotonic() - real)
        assert swarm.stop() == 0 and min(truth.driven.values()) > 5
    print(f"{factor:.3f}", flush=True)
    return factor


with benchmark() as scratch:
    factors = [real_time_factor(scratch()) for _ in range(ROUNDS)]
    judge("share of real time", statistics.median(factors), least=0.8)
