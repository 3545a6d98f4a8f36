"""Steering: a robot keeps up with its setpoints, within its limits, and stops at the last."""

import math

import numpy as np
import pytest

from msrpa_ros.robots.controller import Controller
from msrpa_ros.robots.geometry import ORIGIN, RATE, Disc, Pose
from msrpa_ros.robots.settings import Body, ControllerSettings
from msrpa_ros.robots.world import World
from support.trials import Trial, watch


@pytest.mark.parametrize("yaw", [0, 1, math.pi, -2.5])
def test_a_robot_arrives_within_the_limits(yaw):
    body = Body(max_speed=0.5, max_turn_rate=2.0)
    run = watch(Trial([Pose(2.0, -1.0, yaw)], [0j], body=body, avoid="none"), 10)
    assert all(0 <= speed <= 0.5 and abs(turn) <= 2.0 for speed, turn, *_ in run.commands)
    assert abs(run.places[-1]) <= body.arrival and run.commands[-1][:2] == (0, 0)


def follow(speed, period, moves, wheel_delay=0):
    """Return a robot's x at each step, as its setpoint moves along x and then stops."""
    world = World(Body(latency=wheel_delay / RATE))
    controller = Controller(ControllerSettings(period=period, setpoint_timeout=math.inf))
    world.add(ORIGIN)
    sent, track = 0, []
    for step in range(round((moves * period + 3) * RATE)):
        while sent * period <= step / RATE + 1e-9:
            controller.on_setpoint(
                min(sent * period, step / RATE), speed * period * min(sent, moves), 0.0
            )
            sent += 1
        track.append(world.poses[0].x)
        controller.on_odometry(step / RATE, world.poses[0])
        world.command(0, *controller.command(step / RATE)[:2])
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
    overrun = max(Body.arrival, 0.01 + speed / RATE)
    assert max(track) - end <= overrun and track == sorted(track)  # it never turns back
    assert track[-1] == pytest.approx(end, abs=overrun) and track[-1] == track[-10]


def standing(body=Body(), **settings):  # noqa: B008
    controller = Controller(ControllerSettings(**body.body_settings, **settings))
    controller.on_odometry(0.0, ORIGIN)
    return controller


def test_a_setpoint_that_leaps_is_not_taken_for_a_motion():
    controller = standing(period=0.25)
    controller.on_setpoint(0.0, -5.0, 0.0)
    controller.on_setpoint(0.25, 0.0, 0.0)
    assert controller.command(0.25)[:4] == (0, 0, "", False)


def test_commands_speed_up_no_faster_than_the_body_can_and_anew_after_a_rest():
    controller, steps = standing(Body(max_acceleration=1.0)), iter(np.arange(20) / RATE)
    for _ in range(2):
        controller.on_stop("")
        controller.on_setpoint(0.0, 9.0, 0.0)
        speeds = [controller.command(next(steps)).speed for _ in range(4)]
        assert speeds == pytest.approx([0.05, 0.1, 0.15, 0.2])
        controller.on_stop("a rest")
        for _ in range(4):
            controller.command(next(steps))


def test_a_setpoint_at_the_end_of_the_numbers_still_gives_a_command():
    controller = standing(period=0.25, avoid="poses", obstacles=Disc(1.0, -1.0, 0.2))
    controller.on_setpoint(0.0, 1.7e308, -1.7e308)
    speed, turn, *_ = controller.command(0.0)
    assert 0 <= speed <= 0.8 and -3 <= turn < 0
