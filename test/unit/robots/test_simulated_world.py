"""The simulated world: how its robots move, and what their odometry and lidars report."""

import math
import random

import numpy as np
import pytest

from msrpa_ros.robots.geometry import ORIGIN, Disc, Pose
from msrpa_ros.robots.settings import Body
from msrpa_ros.robots.walls import spread
from msrpa_ros.robots.world import RANGE, World

INF, NAN = math.inf, math.nan


def test_simulated_scans_agree_with_casting_each_ray():
    rng, mount = random.Random(0), Pose(0.05, -0.02, 1.0)
    obstacles = [Disc(2.0, 2.0, 0.5), Disc(-30.0, 0.0, 27.0)]
    world = World(Body(), obstacles, mount)
    starts = [Pose(*(rng.uniform(-2, 2) for _ in range(3))) for _ in range(5)]
    for pose in spread(starts, 0.125, obstacles):
        world.add(pose)
    for pose, scan in zip(world.poses, world.scan(), strict=True):
        others = [Disc(x, y, 0.125) for x, y, _ in world.poses if (x, y) != pose[:2]]
        expected = []
        for beam in range(360):
            ray, hits = pose.compose(mount).compose(Pose(0, 0, math.radians(beam))), [INF]
            for x, y, radius in others + obstacles:
                at = ray.to_local(complex(x, y))
                if at.real > 0 and abs(at.imag) < radius:
                    hits.append(at.real - math.sqrt(radius**2 - at.imag**2))
            expected.append(min(hits) if min(hits) < RANGE else INF)
        assert np.allclose(scan.ranges, expected) and np.isfinite(expected).any()


def test_a_simulated_robot_has_limits_and_a_command_timeout():
    world = World(Body(max_speed=0.5, max_acceleration=2.0, latency=0.0))
    world.command(world.add(ORIGIN), 9.0, NAN)
    world.advance(0.1)
    assert world.twists[0] == pytest.approx((0.2, 0)) and world.poses[0].x == pytest.approx(0.01)
    world.advance(0.3)
    assert world.twists[0] == (0.5, 0) and world.poses[0].x == pytest.approx(0.0625 + 0.075)
    world.advance(0.4)
    assert world.twists[0] == (0, 0)


def test_a_simulated_wheel_saturates():
    world = World(Body(max_speed=0.2, wheel_separation=0.16, latency=0.0))
    world.command(world.add(ORIGIN), 0.2, 2.5)  # 0.4 m/s on the right, and 0 on the left
    world.advance(0.4)
    assert world.twists[0] == pytest.approx((0.1, 1.25))


def test_a_simulated_robot_answers_late_and_takes_time_to_turn():
    world = World(Body(latency=0.12, max_turn_acceleration=2.0))
    world.command(world.add(ORIGIN), 0.0, 3.0)
    world.advance(0.1)
    assert world.poses[0] == ORIGIN
    world.advance(0.22)
    assert (world.twists[0].turn_rate, world.poses[0].yaw) == pytest.approx((0.4, 0.04))


def test_a_simulated_pose_is_noisy_within_bounds():
    world = World(Body(pose_noise=0.02))
    world.add(ORIGIN)
    errors = np.array([world.measure(0) for _ in range(3000)])
    assert errors.std(axis=0) == pytest.approx([0.02] * 3, rel=0.05) and world.poses == [ORIGIN]
    assert np.hypot(*errors.T[:2]).max() == pytest.approx(0.06)


def test_a_simulated_lidar_is_blind_below_its_range_min():
    world = World(Body(range_min=0.3), [Disc(0.35, 0.0, 0.1), Disc(0.0, 0.45, 0.1)])
    world.add(ORIGIN)
    (scan,) = world.scan()
    assert math.isnan(scan.ranges[0]) and (scan.range_min, scan.ranges[90]) == pytest.approx(
        (0.3, 0.35)
    )


@pytest.mark.parametrize("upside_down", [False, True])
def test_each_beam_of_a_sweep_is_cast_as_the_robot_then_stood(upside_down):
    body = Body(scan_time=0.2, latency=0.0, scan_upside_down=upside_down)
    world = World(body, [Disc(-2.0, 0.0, 0.1)])
    world.command(world.add(ORIGIN), 0.0, 2.0)
    for _ in range(world.scan_every):
        world.advance(0.05)
    sweep = -math.tau if upside_down else math.tau
    assert np.argmin(world.scan()[0].ranges) == round(360 * math.pi / abs(sweep + 0.4))
