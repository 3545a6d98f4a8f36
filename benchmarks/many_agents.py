"""200 agents on real DDS: how soon they are ready, in how much memory, and whether exact."""

import time

import psutil
from harness import benchmark, judge

from msrpa_ros import load_scenario, save_scenario
from support.swarm import Swarm, memory

if __name__ == "__main__":
    with benchmark() as scratch:
        graph = {"kind": "circulant", "n": 200, "k": 5}
        save_scenario(load_scenario("paper_unbounded", graph=graph, eta="auto"), file := scratch())
        started = time.monotonic()
        with Swarm(file, scratch(), "--periods", 3) as swarm:
            swarm.reach(0)
            ready = time.monotonic() - started
            swarm.reach(2)
            size = memory([psutil.Process(swarm.process.pid), *swarm.nodes()])
            processes = len(swarm.nodes())
            assert swarm.wait() == 0
        steps = swarm.summary["updates_per_second"] * load_scenario(file).eta
        print(f"{processes} processes, {steps:.1f} steps a second")
        judge("seconds until ready", ready, most=30)
        judge("MB", size, most=1000)
        judge("periods that were not exact", 3 - swarm.summary["exact_periods"], most=0)
