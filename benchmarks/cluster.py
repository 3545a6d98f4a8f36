"""100,000 seeded fault schedules on swarms in memory: `cluster.py [COUNT]`.

test/support/faults.py has the schedules, and checks.py what must hold in each. All messages are
signed: in one schedule of 200 with Ed25519, and in the others with a keyed hash, which is quicker.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from harness import benchmark, judge

from msrpa_ros import keygen
from support.cluster import QUICK_KEYS
from support.faults import play


def outcome(keys: Path, seed: int) -> str:
    try:
        return play(seed, keys=QUICK_KEYS if seed % 200 else keys).scenario.timing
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
