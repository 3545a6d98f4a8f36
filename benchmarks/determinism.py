"""The paper's scenario, 20 times on a quiet machine and 20 times on a busy one."""

import contextlib
import time

from harness import benchmark, judge

from msrpa_ros import load_scenario, simulate
from support.swarm import busy_cores, run_to_end

if __name__ == "__main__":
    with benchmark() as scratch:
        simulate(load_scenario("paper_bounded"), out := scratch())
        expected = (out / "trace.csv").read_bytes()
        for name, load in (("quiet", contextlib.nullcontext), ("busy", busy_cores)):
            differing, times = 0, []
            for _ in range(20):
                started = time.monotonic()
                with load():
                    out = run_to_end("paper_bounded", scratch()).out
                times.append(time.monotonic() - started)
                differing += (out / "trace.csv").read_bytes() != expected
            print(f"{name}: runs took {min(times):.0f} to {max(times):.0f} s")
            judge(f"{name}: traces of 20 that differ from the simulator's", differing, most=0)
