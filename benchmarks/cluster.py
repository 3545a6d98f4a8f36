"""Seeded schedules of faults on swarms in memory: `cluster.py [COUNT]`, by default 20,000 a kind.

In test/support/faults.py, hosts and the network fail, and checks.py has what must hold. Messages
are signed: in one schedule of 200 with Ed25519, and in the others with a keyed hash, which is
quicker. In test/support/hostile.py, the supervisor says anything, and only the guard must hold.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from harness import benchmark, judge

from msrpa_ros import keygen
from support import faults, hostile
from support.cluster import QUICK_KEYS

KINDS = ("faults", "a hostile supervisor")


def fails(kind: str, keys: Path, seed: int) -> bool:
    try:
        if kind == "faults":
            faults.play(seed, keys=QUICK_KEYS if seed % 200 else keys)
        else:
            hostile.play(seed)
    except Exception as failure:
        print(f"{kind}, seed {seed}: {failure!r}", flush=True)
        return True
    return False


if __name__ == "__main__":
    with benchmark() as scratch, ProcessPoolExecutor() as pool:
        keygen("paper_bounded", keys := scratch())
        seeds = range(int(sys.argv[1]) if sys.argv[1:] else 20_000)
        for kind in KINDS:
            failed = sum(pool.map(partial(fails, kind, keys), seeds, chunksize=200))
            judge(f"of {len(seeds):,} schedules with {kind}, those that failed", failed, most=0)
