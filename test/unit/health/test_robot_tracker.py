"""How the monitor brings robots' poses to common instants, whatever their clocks say."""

import pytest

from msrpa_ros import Summary, load_scenario
from msrpa_ros.health.robot_tracker import RobotReport, RobotTracker
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.scoring.robot_score import RobotScorer


def test_gaps_are_judged_at_common_instants_whatever_the_robots_clocks():
    """One robot follows another at 27 cm. Their latest reports alone would have them touch."""
    fleet, summary, times = RobotTracker([6, 7]), Summary(), []
    scorer = RobotScorer(load_scenario("formation"), summary)
    for step in range(200):
        for agent, phase, lead, skew in ((6, 0.0, 0.27, 1e9), (7, 0.04, 0.0, -12.0 * (step > 99))):
            time = step / 20 + phase
            late = 0.3 if step % 10 == 5 else 0.001
            if agent == 7 or not 140 < step < 160:  # a second of lost reports
                report = RobotReport(time + skew, Pose(0.8 * time + lead, 0.0, 0.0))
                fleet.hear(agent, report, time + late)
        for time, poses in fleet.take_instants(last=step == 199):
            scorer.note_poses(time, poses)
            times.append((round(time * 20), len(poses)))
    assert summary.contacts == [] and summary.closest_approach == pytest.approx(0.27, abs=0.002)
    assert [step for step, _ in times] == list(range(1, 200))
    assert 15 < sum(count == 1 for _, count in times) < 25
