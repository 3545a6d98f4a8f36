"""100,000 seeded fault schedules on swarms in memory: `cluster.py [COUNT]`.

test/support/faults.py has the schedules, and what must hold in each. One in 200 runs with keys.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from harness import benchmark, judge

from msrpa_ros import keygen
from support.faults import play


def outcome(keys: Path, seed: int) -> str:
    try:
        return play(seed, keys="" if seed % 200 else keys).scenario.timing
    except Exception as failure:
        print(f"seed {seed}: {failure!r}", flush=True)
        return "failed"


if __name__ == "__main__":
    with benchmark() as scratch, ProcessPoolExecutor() as pool:
        keygen("paper_bounded", keys := scratch())
        seeds = range(int(sys.argv[1]) if sys.argv[1:] else 100_000)
        counts = Counter(pool.map(partial(outcome, keys), seeds, chunksize=200))
        print(", ".join(f"{count:,} {timing}" for timing, count in sorted(counts.items())))
        judge("schedules that failed", counts["failed"], most=0)
