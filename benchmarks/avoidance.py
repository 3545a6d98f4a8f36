"""The promises of docs/avoidance.md over many seeds, and what one controller costs.

The tests run the first few of these seeds. `avoidance.py 200` runs 200 of each, on every core.
"""

import math
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from harness import benchmark, judge

from msrpa_ros import load_scenario, simulate
from msrpa_ros.robots.controller import Controller
from msrpa_ros.robots.geometry import RATE, Disc, Pose
from msrpa_ros.robots.settings import ControllerSettings
from msrpa_ros.robots.world import BEAMS, SCAN_RATE
from support import trials
from support.trials import AT_THE_DOOR, BURGER, IN_TIME, PASSED, Trial, play, watch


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


def burger_door(seed):
    return play(trials.burger_door(seed), AT_THE_DOOR)


def ring_door(seed):
    return play(trials.ring_door(seed), AT_THE_DOOR)


def shut_out(seed):
    return trials.unrest(trials.shut_out(seed))


def burger_alone(seed):
    """Measure the manual's Burger at a corner, when parked, and with its place in a wall."""
    latency = (0.1, 0.2, 0.3)[seed % 3]
    turning = watch(trials.burger(trials.corner, latency=latency), 35)
    noisy = replace(trials.burger(1 + 0j, latency=latency, pose_noise=0.015), seed=seed)
    thickness = (0.1, 0.2, 0.3, 0.4)[seed % 4]
    walled = replace(noisy, goals=[complex(1.5 + thickness / 2)], walls=trials.wall(4, thickness))
    waiting = watch(walled, 60)
    commands = turning.commands + waiting.commands
    return (
        max(c.speed + abs(c.turn_rate) * BURGER.wheel_separation / 2 for c in commands),
        turning.degrees(),
        watch(noisy, 70).degrees(since=10),
        max(step for step, command in enumerate(waiting.commands) if any(command[:2])) / RATE,
        trials.from_wall_face(waiting.places[-1], thickness),
    )


def judge_burger(runs):
    wheel, corner, parked, resting, away = map(max, zip(*runs, strict=True))
    judge("Burger: fastest wheel, over its limit", round(wheel / BURGER.max_speed, 9), most=1)
    judge("Burger: degrees turned for a corner", corner, most=200)
    judge("Burger: degrees turned in a minute while parked", parked, most=20)
    judge("Burger: seconds until at rest before a wall", resting, most=30)
    judge("Burger: metres then from the nearest free spot", away, most=1)


def judge_formation(runs):
    summaries, errors = zip(*runs, strict=True)
    errors = np.concatenate(errors)
    print(f"formation: closest approach {min(s.closest_approach for s in summaries):.3f} m")
    print(f"formation: 95% of {len(errors):,} errors are under {np.quantile(errors, 0.95):.3f} m")
    judge("formation: contacts", sum(len(summary.contacts) for summary in summaries), most=0)
    judge("formation: share of setpoints passed within 3 cm", np.mean(errors < PASSED), least=0.95)


def judge_arrivals(name, results, seconds=IN_TIME):
    times = [result.arrival for result in results]
    print(f"{name}: all arrive in {statistics.median(times):.1f} s (median), at worst {max(times)}")
    judge(f"{name}: contacts", sum(len(result.contacts) for result in results), most=0)
    judge(f"{name}: share that arrive in {seconds:g} s", np.isfinite(times).mean(), least=0.99)


def controller_load():
    """Return the share of a core for the worst case: walled in, so that every beam has an echo."""
    wall = [Disc(2 * math.cos(n / 10), 2 * math.sin(n / 10), 0.15) for n in range(63)]
    trial = Trial([Pose(0.0, 0.0, 0.0)], [3 + 0j], wall)
    world = trial.world()
    controller = Controller(ControllerSettings(**trial.body.body_settings, avoid="scan"))
    spent, steps = 0.0, round(30 * RATE)
    for step in range(steps):
        now, (scan,) = step / RATE, world.scan()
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
        judge_burger(pool.map(burger_alone, seeds))
        unrest = max(pool.map(shut_out, seeds[::5]))
        judge("shut out: metres driven in the last 30 s of 120", unrest, most=0.1)
        judge_arrivals("4 Burgers, 0.9 m door", list(pool.map(burger_door, seeds)), AT_THE_DOOR)
        judge_arrivals("14 robots, 1.2 m door", list(pool.map(ring_door, seeds)), AT_THE_DOOR)
