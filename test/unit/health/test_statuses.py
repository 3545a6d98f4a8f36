import math

import pytest

from msrpa_ros import Summary, load_scenario
from msrpa_ros.health.robot_tracker import RobotReport, RobotTracker
from msrpa_ros.health.statuses import Health, Level
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.results.disk import Disk
from msrpa_ros.robots.geometry import ORIGIN, Pose
from msrpa_ros.scoring.robot_score import RobotScorer
from msrpa_ros.scoring.score import Scorer
from msrpa_ros.view import scene

FORMATION = load_scenario("formation")
HERE = (0.0, 0.0)
FINE = Outcome(HERE, HERE)


def reports(scenario, **others):
    return {a: others.get(f"agent_{a}", FINE) for a in scenario.agents}


def statuses(scenario=FORMATION, period=1, signed=False, troubles=None, lost=False, **others):
    health = Health(scenario, Summary(), Disk(print), {}, signed)
    health.update(period, reports(scenario, **others))
    return {status.name: status for status in health.statuses(troubles or {}, lost, done=False)}


def endure(fleet, seconds, report=None, driving=True):
    for _ in range(4 * seconds):
        if report:
            fleet.hear(7, report, math.nan)
        fleet.wait(0.25, driving)


def test_all_is_well_only_when_it_is():
    assert {status.level for status in statuses().values()} == {Level.OK}
    assert {status.message for status in statuses(period=0).values()} == {
        "waiting for the first period",
        "watching",
    }
    *agents, monitor = statuses(lost=True).values()
    assert {status.level for status in agents} == {Level.ERROR} and monitor.name == "monitor"


def test_a_clockless_run_has_no_clock_to_lose_and_names_its_silent_leader():
    sensing = load_scenario("escort", reference={"kind": "topic", "start": HERE, "tolerance": 0.1})
    found = statuses(sensing, lost=True, agent_1=Outcome(HERE))
    assert [name for name, status in found.items() if status.level] == ["agent_1"]
    assert "silent" in found["agent_1"].message and "target" in found["agent_1"].message


@pytest.mark.parametrize("signed", [False, True])
def test_accusers_are_named(signed):
    accusation = Outcome(HERE, HERE, {8: (5.0, 5.0)})
    told = {"agent_7": accusation, "agent_9": accusation, "agent_10": accusation}  # 10 is a liar
    accused = statuses(signed=signed, **told)["agent_8"]
    assert (accused.level, accused.facts["accused_by"]) == (Level.WARN, "7, 9")
    assert ("without proof" in accused.message) != signed
    assert not any(status.facts["trouble"] for status in statuses(signed=signed, **told).values())

    view, heard = scene.Scene(FORMATION, signed), reports(FORMATION, **told)
    view.update(Scorer(FORMATION).score(1, heard), heard)
    shown = [shape for shape in view.shapes({}) if shape.layer == "accusers" and shape.points]
    assert [shape.text for shape in shown] == ([] if signed else ["accused by 7, 9", ""])


@pytest.mark.parametrize(
    ("report", "level", "said"),
    [
        (RobotReport(0, ORIGIN, holding="no odometry"), Level.ERROR, "holding: no odometry"),
        (RobotReport(0, None, "no setpoint", "nobody hears"), Level.ERROR, "fault: nobody hears"),
        (RobotReport(0, ORIGIN, blocked=True), Level.WARN, "blocked"),
        (None, Level.ERROR, "controller is dead"),
    ],
)
def test_a_robots_trouble_reaches_diagnostics_and_the_verdict(report, level, said):
    fleet = RobotTracker([7])
    endure(fleet, 4, report, driving=False)
    early = statuses(period=0, troubles=fleet.troubles)["agent_7"]
    assert said in early.message and early.level and not fleet.faults

    endure(fleet, 5, report)
    status = statuses(troubles=fleet.troubles)["agent_7"]
    assert status.level == level and said in status.facts["robot"]
    assert said in status.facts["trouble"] and "quorum" not in status.facts["trouble"]
    assert said in fleet.faults[7] and fleet.faults[7].endswith("(at the end)")

    endure(fleet, 1, RobotReport(0, ORIGIN))
    assert statuses(troubles=fleet.troubles)["agent_7"].level == Level.OK
    assert fleet.faults[7].endswith("(for 5 s)" if report else "(for 9 s)")


def test_a_moments_hold_is_no_fault():
    fleet = RobotTracker([7])
    endure(fleet, 1, RobotReport(0, ORIGIN, holding="no setpoint yet"))
    endure(fleet, 1, RobotReport(0, ORIGIN))
    assert fleet.faults == {}


def test_contacts_stragglers_and_a_full_disk_are_named():
    disk = Disk(print)
    with disk.writing("trace.csv"):
        raise OSError(28, "No space left on device")
    health = Health(FORMATION, Summary(contacts=[(7, "obstacle 1")]), disk, {6: 0.6}, signed=False)
    health.update(1, reports(FORMATION))
    said = {s.name: s.message for s in health.statuses({6: [], 7: []}, False, False) if s.level}
    assert said == {
        "agent_7": "has a quorum; robot: has touched obstacle 1",
        "agent_6": "has a quorum; robot: over 0.5 m from its setpoint",
        "monitor": "not recording trace.csv: No space left on device",
    }


def test_gaps_are_judged_at_common_instants_whatever_the_robots_clocks():
    """One robot follows another at 27 cm. Their latest reports alone would have them touch."""
    fleet, summary, times = RobotTracker([6, 7]), Summary(), []
    scorer = RobotScorer(FORMATION, summary)
    for step in range(200):
        for agent, phase, lead, skew in ((6, 0.0, 0.27, 1e9), (7, 0.04, 0.0, -12.0 * (step > 99))):
            time = step / 20 + phase
            late = 0.3 if step % 10 == 5 else 0.001
            if agent == 7 or not 140 < step < 160:  # a second of lost reports
                report = RobotReport(time + skew, Pose(0.8 * time + lead, 0.0, 0.0))
                fleet.hear(agent, report, time + late)
        for time, poses in fleet.instants(last=step == 199):
            scorer.moved(time, poses)
            times.append((round(time * 20), len(poses)))
    assert summary.contacts == [] and summary.closest_approach == pytest.approx(0.27, abs=0.002)
    assert [step for step, _ in times] == list(range(1, 200))
    assert 15 < sum(count == 1 for _, count in times) < 25


def test_the_scene_has_robots_to_scale_and_obstacles():
    obstacles = [{"center": [3, 1], "radius": 0.5}]
    scenario = load_scenario("formation", obstacles=obstacles, robots={"radius": 0.2})
    shapes = {shape[:2]: shape for shape in scene.Scene(scenario, True).shapes({1: Pose(1, 2, 3)})}
    robot, obstacle = shapes["robots", 0], shapes["obstacles", 0]
    assert (robot.kind, robot.points, robot.width, robot.yaw) == ("cylinder", ((1, 2, 0),), 0.4, 3)
    assert (obstacle.points[0][:2], obstacle.width) == ((3, 1), 1)
