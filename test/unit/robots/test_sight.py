"""Reading scans, and the simulated world that makes them."""

import cmath
import math
import random
from itertools import combinations

import numpy as np
import pytest

from msrpa_ros.robots.geometry import ORIGIN, Disc, Pose
from msrpa_ros.robots.lidar import Lidar, Scan
from msrpa_ros.robots.settings import Body
from msrpa_ros.robots.walls import spread
from msrpa_ros.robots.world import RANGE, World

INF, NAN = math.inf, math.nan


def fan(*ranges, first=-math.pi / 2, step=math.pi / 4, range_max=3.5):
    return Scan(first, step, 0.12, range_max, ranges)


def seen(scan, origin=ORIGIN):
    lidar = Lidar(Body(), origin)
    assert lidar.read(0.0, lambda _: ORIGIN, scan) == ""
    return lidar.sight.centres.tolist()


def test_only_echoes_are_things():
    assert seen(fan(INF, NAN, 2.0, 0.0, 3.5, -1.0, 99.0)) == pytest.approx([2])
    assert seen(fan(INF, INF, INF)) == []


def test_what_is_too_near_to_measure_touches_the_body():
    assert seen(fan(INF, INF, -INF)) == pytest.approx([0.125])


def test_the_lidar_may_sit_anywhere_and_see_parts_of_its_robot():
    backward = Pose(0.1, 0.0, math.pi)
    scan = fan(0.1, 1.0, 2.0, INF, first=0.0, step=math.pi / 2)
    assert seen(scan, backward) == pytest.approx([0.1 - 1j, 2.1])


@pytest.mark.parametrize(
    "scan, why",
    [
        (fan(), "no beams"),
        (fan(1, 1, 1, step=0.0), "no angles"),
        (fan(1, 1, 1, first=NAN), "no angles"),
        (fan(1, 1, 1, range_max=0.0), "range_max"),
        (fan(1, 1, 1, range_max=NAN), "range_max"),
        (fan(NAN, 0, NAN), "NaN or 0"),
        (fan(1, 1, 1, first=2.0), "does not look ahead"),
        (fan(1, 0.05, 0.05, 0.05, 1), "hides the view"),
        (fan(1, 1, 1, 0.05, 0.05, first=0.0), "hides the view"),
    ],
)
def test_a_useless_scan_is_named_and_refreshes_nothing(scan, why):
    lidar = Lidar(Body())
    lidar.read(1.0, lambda _: ORIGIN, fan(INF, INF, 2.0))
    assert why in lidar.read(2.0, lambda _: ORIGIN, scan)
    assert lidar.sight.time == 1.0 and len(lidar.sight.centres) == 1


def test_an_upside_down_lidar_counts_clockwise():
    lidar = Lidar(Body(scan_upside_down=True), Pose(0.0, 0.0, 0.5))
    lidar.read(0.0, lambda _: ORIGIN, fan(INF, INF, INF, INF, 2.0))
    assert lidar.sight.centres.tolist() == pytest.approx([cmath.rect(2, 0.5 - math.pi / 2)])


@pytest.mark.parametrize(
    "declared, increment", [(0.2, 0.0), (0.0, 0.04), (0.2, NAN), (0.2, 0.01), (0.2, 99.0)]
)
def test_a_sight_is_as_old_as_the_start_of_its_sweep(declared, increment):
    lidar = Lidar(Body(scan_time=declared))
    lidar.read(5.0, lambda _: ORIGIN, fan(*[1.0] * 5)._replace(time_increment=increment))
    assert (lidar.sight.time, lidar.stamp) == pytest.approx((4.8, 5.0))


def test_what_leaves_a_narrow_view_is_remembered_for_a_while():
    lidar, turned, empty = Lidar(Body()), Pose(1.0, 0.0, math.pi), fan(*[INF] * 5)
    lidar.read(0.0, lambda _: ORIGIN, fan(INF, INF, 2.0, INF, INF))
    lidar.read(1.0, lambda _: turned, empty)
    assert lidar.sight.centres.tolist() == pytest.approx([-1])
    lidar.read(9.0, lambda _: turned, empty)
    assert not len(lidar.sight.centres)


def test_simulated_scans_agree_with_casting_each_ray():
    rng, mount = random.Random(0), Pose(0.05, -0.02, 1.0)
    obstacles = [Disc(2.0, 2.0, 0.5), Disc(-30.0, 0.0, 27.0)]
    world = World(Body(), obstacles, mount)
    starts = [Pose(*(rng.uniform(-2, 2) for _ in range(3))) for _ in range(5)]
    for pose in spread(starts, 0.125, obstacles):
        world.add(pose)
    for pose, scan in zip(world.poses, world.scans(), strict=True):
        others = [Disc(x, y, 0.125) for x, y, _ in world.poses if (x, y) != pose[:2]]
        expected = []
        for beam in range(360):
            ray, hits = pose.compose(mount).compose(Pose(0, 0, math.radians(beam))), [INF]
            for x, y, radius in others + obstacles:
                at = ray.inward(complex(x, y))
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
    errors = np.array([world.measured(0) for _ in range(3000)])
    assert errors.std(axis=0) == pytest.approx([0.02] * 3, rel=0.05) and world.poses == [ORIGIN]
    assert np.hypot(*errors.T[:2]).max() == pytest.approx(0.06)


def test_a_simulated_lidar_is_blind_below_its_range_min():
    world = World(Body(range_min=0.3), [Disc(0.35, 0.0, 0.1), Disc(0.0, 0.45, 0.1)])
    world.add(ORIGIN)
    (scan,) = world.scans()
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
    assert np.argmin(world.scans()[0].ranges) == round(360 * math.pi / abs(sweep + 0.4))


@pytest.mark.parametrize("spot, pillar", [(0.0, 0.3), (0.0, 500.0), (1e12, 0.3)])
def test_robots_never_start_overlapping(spot, pillar):
    apart = Pose(spot, 1000.0, 2.0)
    poses = spread([Pose(spot, 0.0, 1.0)] * 30 + [apart], 0.125, [Disc(spot, 0.0, pillar)])
    assert min(abs(a.point - b.point) for a, b in combinations(poses, 2)) > 0.25
    assert all(pillar + 0.125 < abs(pose.point - spot) < 1.3 * pillar + 2 for pose in poses[:-1])
    assert poses[-1] == apart
