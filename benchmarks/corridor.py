"""The wedge of `corridor` over many seeds: `corridor.py 200` runs 200, on every core.

A seed sets where the followers start, and the noise in every robot's pose.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

from harness import benchmark, judge

from msrpa_ros import load_scenario, simulate

#: The far side of the wall that has the door.
DOOR = 8.55


def trial(seed):
    run = simulate(load_scenario("corridor", seed=seed), robots="simulated")
    return run.summary, all(pose.x > DOOR for pose in run.poses[-1][1].values())


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 20)
    with benchmark(), ProcessPoolExecutor() as pool:
        summaries, through = zip(*pool.map(trial, seeds), strict=True)
        closest = [summary.closest_approach for summary in summaries]
        print(f"{len(seeds)} seeds; closest approach {min(closest):.3f} to {max(closest):.3f} m")
        judge("contacts", sum(len(summary.contacts) for summary in summaries), most=0)
        judge("missed periods", sum(summary.missed for summary in summaries), most=0)
        judge("seeds in which a robot is not through the door", through.count(False), most=0)
