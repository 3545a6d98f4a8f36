"""Tests that a formation's headings and shapes reach the followers on DDS."""

import math

import pytest
from geometry_msgs.msg import PoseStamped
from rclpy.serialization import serialize_message
from std_msgs.msg import String

from msrpa_ros import simulate
from support.formations import TURNING
from support.probe import position
from support.swarm import CONFINED_IF_POSSIBLE, Swarm, run_to_end


def test_a_scripted_formation_gives_the_simulators_trace(small, out, tmp_path):
    scenario = small(**TURNING, adversaries="2:equivocate", periods=10, links={"range": 99})
    swarm = run_to_end(scenario, out, "--processes", 1)
    simulate(scenario, tmp_path / "memory")
    assert (out / "trace.csv").read_text() == (tmp_path / "memory/trace.csv").read_text()
    assert "links.range is not emulated" in swarm.output and swarm.summary["suspects"] == [2]


@pytest.mark.parametrize(
    ("timing", "confine"),
    [
        ("clockless", CONFINED_IF_POSSIBLE),
        pytest.param("lockstep", ["--confine"], marks=pytest.mark.only_fast_dds),
    ],
)
def test_a_goals_yaw_and_a_shape_reach_a_followers_setpoint(
    small, out, probe, keys, timing, confine
):
    scenario = small(
        timing=timing,
        reference={"kind": "goal", "speed": 0.5},
        initial="reference",
        heading="goal",
        offsets="ring",
        shapes={"file": "line"},
        adversaries="2:constant",
    )
    setpoints = probe.collect(PoseStamped, "/agent_6/setpoint")
    goal = PoseStamped()
    goal.pose.position.x = goal.pose.orientation.z = goal.pose.orientation.w = 1.0
    latin_1 = serialize_message(String(data="fil?")).replace(b"?", b"\xe9")

    with Swarm(scenario, out, "--keys", keys, "--processes", 1, *confine) as swarm:
        probe.spin_until(lambda: setpoints, "the first setpoint")
        goals, shapes = (
            probe.connected(PoseStamped, "/goal_pose"),
            probe.connected(String, "/shape"),
        )

        def insist(publisher, messages, answer):
            """A subscriber may find us later than we find it."""
            timer = probe.create_timer(0.2, lambda: list(map(publisher.publish, messages)))
            probe.spin_until(lambda: answer in swarm.output, answer)
            timer.cancel()

        insist(shapes, [latin_1, String(data="phalanx")], "refused the unknown shape 'phalanx'")
        insist(shapes, [String(data="file")], "new shape: file")
        insist(goals, [goal], "new goal: (1, 0), heading 90°")
        probe.spin_until(lambda: position(setpoints[-1]) == (1, 2.5, 0), "the head of the file")
        turn = setpoints[-1].pose.orientation
        assert (turn.z, turn.w) == pytest.approx([math.sqrt(0.5)] * 2)
        assert swarm.stop() == 0
    assert "Traceback" not in swarm.output and not swarm.summary["deceived"]
