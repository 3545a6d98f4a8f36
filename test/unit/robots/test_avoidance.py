"""Collision avoidance: robots that avoid never touch, drive into nothing, and find a way round.

benchmarks/avoidance.py runs more seeds of the same trials.
"""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest

from msrpa_ros.robots.base import Leeway, Reckoning
from msrpa_ros.robots.braking import Brake, find_safe_gap
from msrpa_ros.robots.geometry import ORIGIN, RATE, Disc, Pose
from msrpa_ros.robots.lidar import make_sight
from msrpa_ros.robots.settings import Body
from support.trials import JUMBLED, Trial, aim, jumble, permutation, play, ring_swap, with_scans

SENSORS = pytest.mark.parametrize("avoid", ["scan", "poses"])


def arc(start, end, radius=1.0):
    """Return a wall of overlapping discs round the origin, between two angles."""
    angles = np.arange(start, end, 0.2 / radius)
    return [Disc(radius * math.cos(a), radius * math.sin(a), 0.15) for a in angles]


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 5, 11, 13])
def test_robots_that_avoid_touch_nothing(seed):
    assert not play(jumble(seed), JUMBLED).contacts


@pytest.mark.parametrize("seed", [5, 10, 11, 54, 64, 70, 76])
def test_robots_that_avoid_drive_into_none_of_the_reckless(seed):
    assert not play(jumble(seed, reckless=3), JUMBLED).driven_into


def test_without_the_brake_those_trials_do_end_in_contacts(monkeypatch):
    monkeypatch.setattr(Brake, "_find_safe_speed", lambda _, sight, age, speed, leeway: speed)
    assert any(play(jumble(seed), JUMBLED).contacts for seed in (4, 11, 13))
    assert any(play(jumble(seed, reckless=3), JUMBLED).driven_into for seed in (5, 10, 11))


def test_a_brake_that_forgets_the_motion_since_a_sight_drives_into_others(monkeypatch):
    monkeypatch.setattr(Brake, "_bound_motion", lambda *_: Leeway(0.0, 0.0, 0.0))
    assert any(play(jumble(seed, reckless=3), JUMBLED).driven_into for seed in (5, 54, 64, 70))


@pytest.mark.parametrize(
    "trial",
    [ring_swap(0), ring_swap(1, avoid="poses"), permutation(0), permutation(1)],
    ids=["swap", "swap by poses", "permutation on a ring", "scattered permutation"],
)
def test_fourteen_robots_trade_places(trial):
    result = play(trial)
    assert result.arrival < math.inf and not result.contacts


@SENSORS
@pytest.mark.parametrize("count", [2, 4])
def test_a_perfectly_symmetric_meeting_is_no_deadlock(count, avoid):
    places = [cmath.rect(1.0, math.tau * n / count) for n in range(count)]
    starts = [Pose(at.real, at.imag, cmath.phase(-at)) for at in places]
    result = play(Trial(starts, [-at for at in places], avoid=avoid), 15)
    assert result.arrival < math.inf and not result.contacts


@SENSORS
def test_a_robot_gets_out_of_a_cup(avoid):
    result = play(Trial([Pose(-1.5, 0.1, 0.0)], [2.5], arc(-2, 2), avoid=avoid), 40)
    assert result.arrival < math.inf and not result.contacts


@SENSORS
def test_a_robot_that_is_shut_in_says_so_until_the_way_opens(avoid):
    ring = [cmath.rect(1.0, math.tau * n / 20) for n in range(20)]  # with gaps of 6 cm
    starts = [ORIGIN, *(Pose(at.real, at.imag, cmath.phase(at)) for at in ring)]
    trial = Trial(starts, [2.5, *ring], reckless=range(1, 21), avoid=avoid)
    fleet = trial.fleet()
    play(trial, 2, fleet)
    assert not fleet.commands[0].blocked
    assert not play(trial, 8, fleet).contacts and fleet.commands[0].blocked
    trial.goals = [2.5, *(4 * at for at in ring)]
    aim(fleet, trial.goals)
    assert play(trial, 10, fleet).arrival < math.inf and not fleet.commands[0].blocked


def test_a_robot_whose_place_is_taken_waits_beside_it():
    trial = Trial([ORIGIN, Pose(1.5, 0.0, 0.0)], [1.5, 1.5])
    fleet = trial.fleet()
    assert not play(trial, 15, fleet).contacts
    assert [command.blocked for command in fleet.commands] == [True, False]
    assert abs(fleet.world.poses[0].point - 1.5) < 0.6


def noisy(scan, rng=np.random.default_rng(0)):  # noqa: B008
    ranges = scan.ranges + rng.uniform(-0.01, 0.01, len(scan.ranges))
    ranges[rng.random(len(ranges)) < 0.1] = math.nan
    return scan._replace(ranges=np.where(np.isinf(ranges), 0.0, ranges))


def front_half(scan):
    return scan._replace(angle_min=-math.pi / 2, ranges=np.roll(scan.ranges, 90)[:181])


def clockwise(scan):
    return scan._replace(
        angle_increment=-scan.angle_increment, ranges=np.roll(scan.ranges[::-1], 1)
    )


@pytest.mark.parametrize("alter", [noisy, front_half, clockwise])
def test_real_scans_at_5_hz_will_do(alter):
    trial = ring_swap(0, count=14, scan_rate=5.0, delay=0.1, body=Body(max_speed=0.5, latency=0.1))
    starts, goals = trial.starts[::3], trial.goals[::3]
    trial = replace(trial, starts=starts, goals=goals, obstacles=[Disc(0.0, 0.0, 0.3)])
    result = play(trial, fleet=with_scans(trial, alter))
    assert result.arrival < math.inf and not result.contacts


def test_a_robot_goes_no_faster_than_its_lidar_can_see():
    def short(scan):
        return scan._replace(range_max=0.5, ranges=np.where(scan.ranges < 0.5, scan.ranges, np.inf))

    trial = Trial([ORIGIN], [9.0], [Disc(4.0, 0.0, 1.0)], body=Body(max_acceleration=0.3))
    fleet = with_scans(trial, short)
    assert not play(trial, 3, fleet).contacts
    assert 0 < fleet.world.twists[0][0] < 0.2


@pytest.mark.parametrize("age", [0.0, 0.2])
@pytest.mark.parametrize("speed", [0.1, 0.5])
def test_the_safe_gap_is_the_one_at_which_the_brake_allows_a_speed(speed, age):
    body = Body()
    reckoning = Reckoning(body)
    gap = find_safe_gap(body, speed, age) + speed * age  # it has come nearer since
    brake, ahead = Brake(body, reckoning), Disc(2 * body.radius + gap, 0.0, body.radius)
    for now in np.arange(2 * RATE) / RATE:
        command = brake.limit(now, body.max_speed, 0.0, make_sight(now - age, ORIGIN, [ahead]))
        reckoning.on_command(now, command)
    assert command.speed == pytest.approx(speed, rel=0.1)
