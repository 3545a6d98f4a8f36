"""Keeping up with setpoints."""

import math
from collections import deque

import numpy as np
import pytest

from msrpa_ros.robots.geometry import ORIGIN, RATE, Body, Disc, Pose
from msrpa_ros.robots.pilot import ARRIVED, Pilot
from msrpa_ros.robots.sight import tracked
from msrpa_ros.robots.world import World


@pytest.mark.parametrize("yaw", [0, 1, math.pi, -2.5])
def test_the_pilot_arrives_within_the_limits(yaw):
    pose, pilot = Pose(2.0, -1.0, yaw), Pilot(Body(max_speed=0.5, max_turn_rate=2.0), period=0)
    pilot.aim(0.0, 0.0, 0.0)
    for step in range(200):
        speed, turn, _ = pilot.steer(step / RATE, pose)
        assert 0 <= speed <= 0.5 and abs(turn) <= 2.0
        pose = pose.driven(speed, turn, 1 / RATE)
    assert abs(pose.point) <= ARRIVED and (speed, turn) == (0, 0)
    assert pose.inverse().compose(pose) == pytest.approx((0, 0, 0), abs=1e-12)


def follow(speed, period, moves, wheel_delay=0):
    """Return a robot's x at each step, as its setpoint moves along x and then stops."""
    world, pilot = World(Body()), Pilot(Body(), period)
    world.add(ORIGIN)
    late, sent, track = deque([(0.0, 0.0)] * wheel_delay), 0, []
    for step in range(round((moves * period + 3) * RATE)):
        while sent * period <= step / RATE + 1e-9:
            pilot.aim(sent * period, speed * period * min(sent, moves), 0.0)
            sent += 1
        track.append(world.poses[0].x)
        late.append(pilot.steer(step / RATE, world.poses[0])[:2])
        world.command(0, *late.popleft())
        world.advance(1 / RATE)
    return track


@pytest.mark.parametrize("wheel_delay", [0, 1])
@pytest.mark.parametrize(
    "speed, period", [(0.1, 0.25), (0.44, 0.25), (0.3, 0.1), (0.3, 0.23), (0.4, 1)]
)
def test_each_setpoint_is_passed_a_period_later_and_the_last_is_not_overshot(
    speed, period, wheel_delay
):
    moves = round(4 / period)
    track = follow(speed, period, moves, wheel_delay)
    for number in range(moves // 2, moves + 1):
        there = np.interp((number + 1) * period * RATE, range(len(track)), track)
        assert there == pytest.approx(speed * period * number, abs=0.03)
    end = speed * period * moves
    assert max(track) - end <= 0.01 + wheel_delay * speed / RATE
    assert track[-1] == pytest.approx(end, abs=ARRIVED) and track[-1] == track[-10]


def test_a_setpoint_that_leaps_is_not_taken_for_a_motion():
    pilot = Pilot(Body(), period=0.25)
    pilot.aim(0.0, -5.0, 0.0)
    pilot.aim(0.25, 0.0, 0.0)
    assert pilot.steer(0.25, ORIGIN) == (0, 0, False)


def test_commands_speed_up_no_faster_than_the_body_can_and_anew_after_a_rest():
    pilot = Pilot(Body(max_acceleration=1.0), period=0)
    pilot.aim(0.0, 9.0, 0.0)
    for _ in range(2):
        speeds = [pilot.steer(0.0, ORIGIN).speed for _ in range(4)]
        assert speeds == pytest.approx([0.05, 0.1, 0.15, 0.2])
        for _ in range(4):
            pilot.rest()


def test_a_setpoint_at_the_end_of_the_numbers_still_gives_a_command():
    pilot = Pilot(Body(), period=0.25)
    pilot.aim(0.0, 1.7e308, -1.7e308)
    speed, turn, _ = pilot.steer(0.0, ORIGIN, tracked(0.0, ORIGIN, [Disc(1.0, -1.0, 0.2)]))
    assert 0 <= speed <= 0.8 and -3 <= turn < 0
