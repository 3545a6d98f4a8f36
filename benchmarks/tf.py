"""What TF adds to the CPU of `formation` with its robots: benchmarks/tf.py COMMIT

COMMIT is one without TF. Both run at once, in domains of their own, so that they share the same
noise. Something listens to /tf, as RViz would, and is not counted.
"""

import os
import statistics
import sys
from concurrent.futures import ThreadPoolExecutor

from cpu import formation
from harness import ROUNDS, benchmark, environment_of, judge
from tf2_msgs.msg import TFMessage

from support.probe import probing

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with benchmark() as scratch, probing() as probe, ThreadPoolExecutor() as threads:
        domain = str(int(os.environ.get("ROS_DOMAIN_ID") or 0) + 1)
        before = environment_of(sys.argv[1], scratch()) | {"ROS_DOMAIN_ID": domain}
        heard: list[bytes] = []
        probe.create_subscription(TFMessage, "/tf", lambda data: heard.append(data), 100, raw=True)
        ratios = []
        for _ in range(ROUNDS):
            runs = [threads.submit(formation, scratch(), env) for env in (before, None)]
            probe.spin_until(lambda runs=runs: all(run.done() for run in runs), "the runs", 300)
            then, now = (run.result()[1] for run in runs)
            print(f"cores in mid-run: {then:.3f} without TF, {now:.3f} with; {len(heard)} messages")
            ratios.append(now / then)
            assert heard
            heard.clear()
        judge("CPU with TF", statistics.median(ratios), most=1.1)
