"""Robots with wheels, lag, noise and a blind zone, among things that do not make way."""

import cmath
import math
import random
from dataclasses import replace

import numpy as np
import pytest

from msrpa_ros.robots.controller import Controller
from msrpa_ros.robots.geometry import ORIGIN, RATE, Disc, Pose
from msrpa_ros.robots.settings import Body, ControllerSettings
from support.trials import (
    AT_THE_DOOR,
    BURGER,
    Trial,
    burger,
    burger_door,
    corner,
    from_wall_face,
    play,
    ring_door,
    wall,
    watch,
    with_scans,
)


def arrives(trial, seconds, fleet=None):
    result = play(trial, seconds, fleet)
    return result.arrival < math.inf and not result.contacts


@pytest.mark.parametrize("at", [0.21, 0.2 + 0.05j, 0.14 - 0.14j])
def test_a_chair_leg_within_the_clearance_is_no_part_of_the_robot(at):
    assert arrives(burger(1 + 0j, [Disc(at.real, at.imag, 0.02)], range_min=0.12), 30)


def test_the_clearance_is_kept_free():
    post = Disc(1.0, 0.05, 0.1)
    run = watch(burger(2 + 0j, [post], clearance=0.3), 25)
    assert run.gap(post, BURGER) > 0.3 and abs(run.places[-1] - 2) < BURGER.arrival


def test_no_wheel_is_asked_for_more_than_it_has():
    pillars = [Disc(x, y, 0.15) for x in (0.6, 1.7, 2.8) for y in (-1.1, 0, 1.1)]
    run = watch(burger(lambda time: complex(min(0.15 * time, 3.4)), pillars), 55)
    asked = max(c.speed + abs(c.turn_rate) * BURGER.wheel_separation / 2 for c in run.commands)
    assert asked == pytest.approx(BURGER.max_speed) and abs(run.places[-1] - 3.4) < 0.03
    assert min(run.gap(pillar, BURGER) for pillar in pillars) > BURGER.clearance


@pytest.mark.parametrize("latency", [0.0, 0.1, 0.2, 0.3])
def test_a_corner_takes_little_turning_however_late_the_wheels_are(latency):
    run = watch(burger(corner, latency=latency), 35)
    assert 90 <= run.degrees() < 200 and run.degrees(since=28) == 0
    assert abs(run.places[-1] - corner(35)) < BURGER.arrival


def test_a_corner_takes_little_turning_for_a_base_that_is_better_than_its_keys():
    trial = burger(corner, latency=0.3)
    better = replace(trial, body=replace(BURGER, latency=0.0, max_turn_acceleration=0.0))
    run = watch(trial, 35, trial.fleet(better.world()))
    assert run.degrees() < 200 and abs(run.places[-1] - corner(35)) < BURGER.arrival


@pytest.mark.parametrize("source", ["odometry", "tracker", "both"])
@pytest.mark.parametrize("seed", range(2))
def test_noise_does_not_turn_a_parked_robot(seed, source):
    world = replace(burger(1 + 0j, pose_noise=0.015), seed=seed).world()
    sources = {"use_odom": source != "tracker", "use_pose": source != "odometry"}
    # Only noise on the odometry has to be declared: it could pass for a restart at zero.
    body = replace(BURGER, pose_noise=0.015 * (source == "odometry"))
    settings = ControllerSettings(**body.body_settings, setpoint_timeout=math.inf, **sources)
    controller, yaws = Controller(settings), []
    controller.on_setpoint(0.0, 1.0, 0.0)
    for now in np.arange(70 * RATE) / RATE:
        if source == "both":
            controller.on_odometry(now, world.poses[0])
        (controller.on_pose if settings.has_pose else controller.on_odometry)(now, world.measure(0))
        speed, turn_rate, holding, *_ = controller.command(now)
        world.command(0, speed, turn_rate)
        world.advance(1 / RATE)
        yaws.append(world.poses[0].yaw)
        assert not holding
    assert np.degrees(np.abs(np.diff(yaws[-round(60 * RATE) :])).sum()) < 20
    assert abs(world.poses[0].point - 1) < 2 * BURGER.arrival


@pytest.mark.parametrize("arrival", [0.02, 0.1])
def test_a_parked_robot_that_is_pushed_aside_comes_back(arrival):
    trial = Trial([Pose(1.0, 0.0, 0.0)], [1 + 0j], body=Body(arrival=arrival))
    fleet = trial.fleet()
    for push, stays in (1.5 * arrival, True), (2.5 * arrival, False):
        watch(trial, 1, fleet)
        fleet.world.poses[0] = Pose(1.0, push, 0.0)
        assert (watch(trial, 6, fleet).metres() == 0) == stays
    assert abs(fleet.world.poses[0].point - 1) < 1.1 * arrival


@pytest.mark.parametrize("radius", [0.3, 2.0, 50.0])
@pytest.mark.parametrize("build", [burger, lambda goal, discs: Trial([ORIGIN], [goal], discs)])
def test_a_robot_whose_place_is_in_a_pillar_waits_and_then_goes_on(build, radius):
    trial = build(1.7 + 0j, [Disc(1.5 + radius, 0.0, radius)])
    fleet = trial.fleet()
    run = watch(trial, 40, fleet)
    assert run.metres(since=30) == run.degrees(since=30) == 0 and run.commands[-1].blocked
    assert abs(run.places[-1] - (1.5 - trial.body.radius)) < 1
    fleet.world.obstacles.clear()
    trial.obstacles.clear()
    assert arrives(trial, 15, fleet) and not fleet.commands[0].blocked


@pytest.mark.parametrize("noise", [0.0, 0.015])
@pytest.mark.parametrize("length, thickness", [(20, 0.2), (20, 1.0), (2, 0.4)])
def test_a_robot_whose_place_is_in_a_wall_waits_beside_it(length, thickness, noise):
    trial = burger(complex(1.5 + thickness / 2), pose_noise=noise)
    trial.walls = wall(length, thickness)
    run = watch(trial, 40)
    assert run.metres(since=30) == run.degrees(since=30) == 0 and run.commands[-1].blocked
    assert from_wall_face(run.places[-1], thickness) < 1


def test_noise_is_no_progress_that_wakes_a_robot_that_waits():
    trial = replace(burger(1.55 + 0j, pose_noise=0.015), walls=wall(4, 0.1), seed=120)
    assert watch(trial, 40).metres(since=20) == 0


def test_a_place_deep_in_a_pillar_is_worth_a_look_round_it_and_no_more():
    run = watch(burger(1.5 + 0j, [Disc(2.0, 0.0, 1.0)], pose_noise=0.015), 90)
    assert run.metres(since=15) > 1 and run.metres(since=70) == 0 and run.commands[-1].blocked


@pytest.mark.parametrize("max_detour, gets_round", [(1.0, False), (2.5, True)])
def test_no_detour_strays_further_than_allowed(max_detour, gets_round):
    trial = Trial([ORIGIN], [4 + 0j], body=Body(max_detour=max_detour), walls=wall(3.2, 0.2))
    run = watch(trial, 70)
    assert run.metres(since=60) == 0 and (abs(run.places[-1] - 4) < 0.05) == gets_round
    assert np.abs(run.places.imag).max() < max_detour + 0.3


@pytest.mark.parametrize("gap", [0.02, 0.06])
@pytest.mark.parametrize("bearing", [-90, -45, 100])
@pytest.mark.parametrize("goal", [2 + 0j, 2j])
def test_a_post_beside_a_robot_does_not_pin_it(goal, bearing, gap):
    at = cmath.rect(Body.radius + gap + 0.04, math.radians(bearing))
    assert arrives(Trial([ORIGIN], [goal], [Disc(at.real, at.imag, 0.04)]), 15)


def echoless(scan):
    """Report no echo as 0, as a TurtleBot3 does, so that it looks like the blind zone."""
    ranges = np.where(np.isfinite(scan.ranges), scan.ranges, 0.0)
    ranges[180] = 3.0  # the far end of the hall
    return scan._replace(ranges=ranges)


@pytest.mark.parametrize("range_min", [0.25, 0.4])
def test_a_robot_lets_nothing_into_the_blind_zone_that_its_scans_declare(range_min):
    post = Disc(1.94, 0.0, 0.04)
    trial = Trial([ORIGIN], [1.94 + 0j], [post])
    world = replace(trial, body=Body(range_min=range_min)).world()
    assert watch(trial, 15, trial.fleet(world)).gap(post, Body) > range_min - Body.radius


@pytest.mark.parametrize("alter", [lambda scan: scan, echoless], ids=["inf", "zero"])
def test_what_steps_into_the_blind_zone_and_stays_is_remembered(alter):
    trial = Trial([ORIGIN], [0j], [Disc(0.6, 0.0, 0.04)], body=Body(range_min=0.35))
    fleet = with_scans(trial, alter)
    for x in np.arange(0.6, 0.2, -0.02):
        fleet.world.obstacles[0] = post = Disc(x, 0.0, 0.04)
        fleet.step()
    watch(trial, 10, fleet)
    fleet.controllers[0].on_setpoint(fleet.time, 2.0, 0.0)
    run = watch(trial, 20, fleet)
    assert run.gap(post, Body) > 0.04 and abs(run.places[-1] - 2) < 0.05


@pytest.mark.parametrize("share", [1 / 360, 0.1])
@pytest.mark.parametrize("mount", [ORIGIN, Pose(0.19, 0.0, 0.0)])
def test_error_codes_below_range_min_are_no_things(mount, share):
    coded = random.Random(0).sample(range(360), round(share * 360))

    def with_codes(scan):
        scan.ranges[[300, *coded[1:]]] = 0.007
        return scan._replace(range_min=0.02)

    trial = Trial([ORIGIN], [2 + 0j], body=Body(radius=0.2), scan_origin=mount)
    assert arrives(trial, 10, with_scans(trial, with_codes))


def test_a_lidar_may_hang_upside_down():
    body, post = Body(scan_upside_down=True), Disc(0.7, 0.7, 0.2)
    assert arrives(Trial([ORIGIN], [1.5 + 1.5j], [post], body=body, scan_origin=Pose(0, 0, 1)), 10)


def hunted(seed):
    """Return the speed at which a robot that swerves drives toward a disc that hunts its nose."""
    rng, body = random.Random(seed), Body(max_turn_rate=8.0, max_acceleration=1.0, latency=0.3)
    hunter, nose = cmath.rect(rng.uniform(1.5, 2.6), rng.uniform(0, math.tau)), rng.uniform(0, 0.1)
    trial = Trial([ORIGIN], [0j], [Disc(0, 0, 0)], body=body, scan_rate=2, odometry_rate=RATE / 6)
    fleet = trial.fleet()
    world = fleet.world
    for step in range(round(5 * RATE)):
        if step % round(1.5 * RATE) == 0:
            goal = cmath.rect(6, rng.uniform(0, math.tau))
            fleet.controllers[0].on_setpoint(fleet.time, goal.real, goal.imag)
        world.obstacles[0] = Disc(hunter.real, hunter.imag, 0.15)
        fleet.step()
        way = world.poses[0].to_outer(complex(nose)) - hunter
        hunter += body.max_speed / RATE * way / abs(way)
        if abs(seen := world.poses[0].to_local(hunter)) < body.radius + 0.15:
            return world.twists[0].speed * seen.real / abs(seen)
    return 0.0


@pytest.mark.parametrize("seed", range(10))
def test_a_robot_drives_into_nothing_with_slow_odometry_and_fast_turns(seed):
    assert hunted(seed) <= 0


@pytest.mark.parametrize("trial", [*map(burger_door, (9, 29, 144)), ring_door(1)])
def test_a_formation_passes_a_door(trial):
    assert arrives(trial, AT_THE_DOOR)


@pytest.mark.parametrize("distance", [0.1, 0.2, 0.4])
@pytest.mark.parametrize("degrees", [45, 90, 150])
def test_a_robot_that_turns_gently_does_not_orbit_a_near_place(distance, degrees):
    body = replace(BURGER, max_turn_rate=0.5, arrival=0.02)
    goal = cmath.rect(distance, math.radians(degrees))
    fleet = Trial([ORIGIN], [goal], avoid="none", body=body).fleet()
    while fleet.time < 12:
        fleet.step()
    (pose,) = fleet.world.poses
    assert abs(pose.point - goal) < 0.02 and math.degrees(pose.yaw) < degrees + 60
