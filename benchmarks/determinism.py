"""The paper's scenario, 20 times on a quiet machine and 20 times on a busy one.

`determinism.py N` runs it N times on each.
"""

import contextlib
import sys
import time

from harness import benchmark, judge

from msrpa_ros import load_scenario, simulate
from support.swarm import busy_cores, run_to_end

RUNS = int(sys.argv[1]) if sys.argv[1:] else 20

if __name__ == "__main__":
    with benchmark() as scratch:
        simulate(load_scenario("paper_bounded"), out := scratch())
        expected = (out / "trace.csv").read_bytes()
        for name, load in (("quiet", contextlib.nullcontext), ("busy", busy_cores)):
            differing, times = 0, []
            for _ in range(RUNS):
                started = time.monotonic()
                with load():
                    out = run_to_end("paper_bounded", scratch()).out
                times.append(time.monotonic() - started)
                differing += (out / "trace.csv").read_bytes() != expected
            print(f"{name}: runs took {min(times):.0f} to {max(times):.0f} s")
            judge(f"{name}: traces of {RUNS} that differ from the simulator's", differing, most=0)
