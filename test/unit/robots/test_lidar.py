"""Reading a lidar's scans: what counts as an obstacle, and which scans are of no use."""

import cmath
import math

import pytest

from msrpa_ros.robots.geometry import ORIGIN, Pose
from msrpa_ros.robots.lidar import Lidar, Scan
from msrpa_ros.robots.settings import Body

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
