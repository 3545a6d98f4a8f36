"""500 agents on real DDS: how soon they are ready, in how much memory, and whether exact.

`many_agents.py N` runs another number.
"""

import sys
import time

import psutil
from harness import benchmark, judge

from msrpa_ros import load_scenario, save_scenario
from support.swarm import Swarm, memory, wait_until

PERIODS, PATIENCE = 2, 600

if __name__ == "__main__":
    with benchmark() as scratch:
        graph = {"kind": "circulant", "n": int(sys.argv[1]) if sys.argv[1:] else 500, "k": 5}
        scenario = load_scenario("paper_unbounded", graph=graph, eta="auto", periods=PERIODS)
        save_scenario(scenario, file := scratch())
        started, sizes = time.monotonic(), []
        with Swarm(file, scratch()) as swarm:

            def reached(period: int) -> bool:
                assert swarm.process.poll() is None, "the run ended early"
                return swarm.period >= period

            wait_until(lambda: reached(0), "the start", PATIENCE, poll=0.5)
            ready, processes = time.monotonic() - started, len(swarm.nodes())
            for period in range(PERIODS):
                wait_until(lambda p=period: reached(p), f"period {period}", PATIENCE, poll=0.5)
                sizes.append(memory([psutil.Process(swarm.process.pid), *swarm.nodes()]))
            assert swarm.wait(PATIENCE) == 0
        steps = swarm.summary["updates_per_second"] * scenario.eta
        print(f"{processes} processes, ready in {ready:.0f} s, {steps:.1f} steps a second")
        judge("GB", max(sizes) / 1000, most=2)
        judge("periods that were not exact", PERIODS - swarm.summary["exact_periods"], most=0)
