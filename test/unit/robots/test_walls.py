"""Walls and beams against brute force, which looks at every cell; and room to start in."""

import math
from itertools import combinations

import numpy as np
import pytest

from msrpa_ros.robots.geometry import Disc, Pose
from msrpa_ros.robots.settings import Body
from msrpa_ros.robots.walls import Walls, spread
from msrpa_ros.robots.world import BEAMS, RANGE, World


def cluttered(seed):
    """Return random walls, which are turned unless the seed is 0, and points on and around them."""
    chance = np.random.default_rng(seed)
    origin = Pose(*chance.uniform(-50, 50, 2), chance.uniform(-4, 4) * bool(seed))
    resolution, shape = chance.choice([0.03, 0.1, 0.37, 1.3]), chance.integers(5, 60, 2)
    walls = Walls(chance.random(shape) < chance.choice([0.02, 0.3]), resolution, origin)
    y, x = chance.uniform(-2, shape * resolution + 2, (40, 2)).T
    return walls, origin.to_outer(x + 1j * y)


def corners(walls, point):
    """Return the lower left corner of each occupied cell from `point`, along the map's axes."""
    rows, columns = np.nonzero(walls.occupied)
    return (columns + 1j * rows) * walls.resolution - walls.origin.to_local(point)


def true_gap(walls, point):
    low, side = corners(walls, point), walls.resolution
    x, y = (np.clip(0, edge, edge + side) for edge in (low.real, low.imag))
    return np.hypot(x, y).min(initial=math.inf)


def true_ranges(walls, point, angles):
    low, side, angles = corners(walls, point), walls.resolution, angles[:, None] - walls.origin.yaw
    x = np.array([low.real / np.cos(angles), (low.real + side) / np.cos(angles)])
    y = np.array([low.imag / np.sin(angles), (low.imag + side) / np.sin(angles)])
    enters, leaves = np.maximum(x.min(0), y.min(0)), np.minimum(x.max(0), y.max(0))
    return np.where((enters <= leaves) & (enters > 0), enters, math.inf).min(1, initial=math.inf)


@pytest.mark.parametrize("seed", range(12))
def test_gaps_are_the_distances_to_the_nearest_cell(seed):
    walls, points = cluttered(seed)
    true = np.array([true_gap(walls, point) for point in points])
    for most in 0.01, 0.125, 1.0, 100.0:
        assert walls.measure_gaps(points, most) == pytest.approx(np.minimum(true, most))
    assert walls.contain(points).tolist() == (true == 0).tolist()


@pytest.mark.parametrize("seed", range(12))
def test_a_lidar_measures_the_way_to_the_first_cell(seed):
    walls, points = cluttered(seed)
    mount, upside_down = Pose(0.05, -0.02, 1.0), seed % 2 == 1
    angles = np.arange(BEAMS) * math.tau / BEAMS * (-1 if upside_down else 1)
    for point in points[:8]:
        world = World(Body(radius=0.01, scan_upside_down=upside_down), (), mount, walls)
        world.add(Pose(point.real, point.imag, seed))
        lidar = world.poses[0].compose(mount)
        if true_gap(walls, lidar.point):
            true = true_ranges(walls, lidar.point, lidar.yaw + angles)
            true[true >= RANGE] = math.inf
            np.testing.assert_allclose(world.scan()[0].ranges, true, atol=1e-9)


def test_no_beam_slips_between_cells_that_meet_at_a_corner():
    rows, columns = np.indices((21, 21))
    diamond = Walls(abs(rows - 10) + abs(columns - 10) == 9, 0.25)
    for x, y in (2.5, 2.5), (2.625, 2.625), (2.5, 2.625):  # on the grid's lines and diagonals
        world = World(Body(), walls=diamond)
        world.add(Pose(x, y, 0.0))
        assert np.isfinite(world.scan()[0].ranges).all()


def test_each_lidar_sees_the_nearest_of_walls_discs_and_other_robots():
    world = World(Body(), [Disc(1.5, 0, 0.25), Disc(0, 3, 0.5)], walls=Walls(*wall(y=2)))
    for y in 0.0, 1.0:
        world.add(Pose(0.0, y, 0.0))
    south, north = (scan.ranges[::90] for scan in world.scan())
    assert south == pytest.approx([1.25, 0.875, math.inf, math.inf])
    assert north == pytest.approx([math.inf, 1.0, math.inf, 0.875])


@pytest.mark.filterwarnings("error")
def test_what_is_absurdly_far_away_meets_no_wall():
    walls, far = Walls(np.ones((3, 3), bool), 0.1), np.array([1e150, -1e150j, complex(math.nan)])
    assert walls.measure_gaps(far, 0.5).tolist() == [0.5] * 3 and not walls.contain(far).any()
    assert not len(walls.find_edges(1e150 + 0j, RANGE)[0])


def wall(y):
    """Return the arguments for a wall, 0.05 m thick and 20 m long, whose south face is at `y`."""
    return np.ones((1, 400), bool), 0.05, Pose(-10, y, 0)


@pytest.mark.parametrize("seed", range(6))
def test_robots_start_clear_of_the_walls_and_of_each_other(seed):
    walls, points = cluttered(seed)
    starts = [Pose(at.real, at.imag, 1.0) for at in points[:20]]
    poses = spread(starts, 0.125, walls=walls)
    assert min(true_gap(walls, pose.point) for pose in poses) > 0.125
    assert min(abs(a.point - b.point) for a, b in combinations(poses, 2)) > 0.25


def test_robots_that_must_make_room_stay_on_their_side_of_a_wall():
    crowd, within, free = [Pose(0, -0.2, 0)] * 12, Pose(3, 0.04, 0), Pose(-3, 0.3, 0)
    *moved, left = spread([*crowd, within, free], 0.125, walls=Walls(*wall(y=0)))
    assert max(pose.y for pose in moved) < -0.125 and left == free


@pytest.mark.parametrize("column", range(250, 262))
def test_a_beam_that_runs_along_a_far_wall_sees_nothing_near(column):
    occupied = np.zeros((300, 300), bool)
    occupied[200:210, column : column + 2] = occupied[100:110, column - 2 : column] = True
    for x in np.nextafter(column * 0.05, [0, column * 0.05, 99]):
        world = World(Body(), walls=Walls(occupied, 0.05))
        world.add(Pose(x, 8.0, 0.0))
        assert world.scan()[0].ranges.min() == pytest.approx(2)


@pytest.mark.parametrize("spot, pillar", [(0.0, 0.3), (0.0, 500.0), (1e12, 0.3)])
def test_robots_never_start_overlapping(spot, pillar):
    apart = Pose(spot, 1000.0, 2.0)
    poses = spread([Pose(spot, 0.0, 1.0)] * 30 + [apart], 0.125, [Disc(spot, 0.0, pillar)])
    assert min(abs(a.point - b.point) for a, b in combinations(poses, 2)) > 0.25
    assert all(pillar + 0.125 < abs(pose.point - spot) < 1.3 * pillar + 2 for pose in poses[:-1])
    assert poses[-1] == apart
