"""The promises of docs/avoidance.md over many seeds, and what one controller costs.

The tests run the first few of these seeds. `avoidance.py 200` runs 200 of each, on every core.
"""

import math
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from harness import benchmark, judge

from msrpa_ros import load_scenario, simulate
from msrpa_ros.robots.controller import Controller, Setup
from msrpa_ros.robots.geometry import RATE, Disc, Pose
from msrpa_ros.robots.world import BEAMS, SCAN_RATE
from support import trials
from support.trials import IN_TIME, PASSED, Trial, play


def formation(seed):
    run = simulate(load_scenario("formation", seed=seed), robots="simulated")
    return run.summary, trials.settled_errors(run)


def avoiding(seed):
    return play(trials.jumble(seed), trials.JUMBLED)


def among_reckless(seed):
    return play(trials.jumble(seed, reckless=3), trials.JUMBLED)


def ring_swap(seed):
    return play(trials.ring_swap(seed))


def permutation(seed):
    return play(trials.permutation(seed))


def judge_formation(runs):
    summaries, errors = zip(*runs, strict=True)
    errors = np.concatenate(errors)
    print(f"formation: closest approach {min(s.closest_approach for s in summaries):.3f} m")
    print(f"formation: 95% of {len(errors):,} errors are under {np.quantile(errors, 0.95):.3f} m")
    judge("formation: contacts", sum(len(summary.contacts) for summary in summaries), most=0)
    judge("formation: share of setpoints passed within 3 cm", np.mean(errors < PASSED), least=0.95)


def judge_arrivals(name, results):
    times = [result.arrival for result in results]
    print(f"{name}: all arrive in {statistics.median(times):.1f} s (median), at worst {max(times)}")
    judge(f"{name}: contacts", sum(len(result.contacts) for result in results), most=0)
    judge(f"{name}: share that arrive in {IN_TIME:g} s", np.isfinite(times).mean(), least=0.99)


def controller_load():
    """Return the share of a core for the worst case: walled in, so that every beam has an echo."""
    wall = [Disc(2 * math.cos(n / 10), 2 * math.sin(n / 10), 0.15) for n in range(63)]
    trial = Trial([Pose(0.0, 0.0, 0.0)], [3 + 0j], wall)
    world, controller = trial.world(), Controller(trial.body, Setup(avoid="scan"))
    spent, steps = 0.0, round(30 * RATE)
    for step in range(steps):
        now, (scan,) = step / RATE, world.scans()
        started = time.process_time()
        controller.on_setpoint(now, 3.0, 0.0)
        controller.on_odometry(now, world.poses[0])
        if step % (RATE / SCAN_RATE) == 0:
            controller.on_scan(now, scan)
        command = controller.command(now)
        spent += time.process_time() - started
        world.command(0, command.speed, command.turn_rate)
        world.advance(1 / RATE)
    return spent * RATE / steps


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 20)
    with benchmark(), ProcessPoolExecutor() as pool:
        judge(f"per cent of a core for {BEAMS} beams", 100 * controller_load(), most=5)
        print(f"{len(seeds)} seeds of each:")
        contacts = sum(len(result.contacts) for result in pool.map(avoiding, seeds))
        judge("contacts among robots that avoid", contacts, most=0)
        results = list(pool.map(among_reckless, seeds))
        print(f"contacts with reckless robots about: {sum(len(r.contacts) for r in results)}")
        judge("those that others drove into", sum(len(r.driven_into) for r in results), most=0)
        judge_arrivals("ring swap", list(pool.map(ring_swap, seeds)))
        judge_arrivals("permutations", list(pool.map(permutation, seeds)))
        judge_formation(pool.map(formation, seeds))
