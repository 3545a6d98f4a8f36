import math

import pytest

from msrpa_ros.nodes.drive import Pose, steer


@pytest.mark.parametrize("yaw", [0, 1, math.pi, -2.5])
def test_the_steering_law_arrives_within_the_limits(yaw):
    pose = Pose(2.0, -1.0, yaw)
    for _ in range(200):
        speed, turn = steer(pose, 0.0, 0.0, 0.5, 2.0)
        assert 0 <= speed <= 0.5 and abs(turn) <= 2.0
        pose = pose.driven(speed, turn, 0.05)
    assert math.hypot(pose.x, pose.y) <= 0.02 and (speed, turn) == (0, 0)
    assert pose.inverse().compose(pose) == pytest.approx((0, 0, 0), abs=1e-12)
