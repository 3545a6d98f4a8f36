"""The statuses on `/diagnostics`, and how robots' troubles reach them and the verdict."""

import math

import pytest

from msrpa_ros import Summary, load_scenario
from msrpa_ros.health.robot_tracker import RobotReport, RobotTracker
from msrpa_ros.health.statuses import Health, Level
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.results.disk import Disk
from msrpa_ros.robots.geometry import ORIGIN

FORMATION = load_scenario("formation")
HERE = (0.0, 0.0)
FINE = Outcome(HERE, HERE)


def reports(scenario, **others):
    return {a: others.get(f"agent_{a}", FINE) for a in scenario.agents}


def statuses(scenario=FORMATION, period=1, signed=False, troubles=None, lost=False, **others):
    health = Health(scenario, Summary(), Disk(print), {}, signed)
    health.update(period, reports(scenario, **others))
    return {
        status.name: status for status in health.make_statuses(troubles or {}, lost, done=False)
    }


def endure(fleet, seconds, report=None, driving=True):
    for _ in range(4 * seconds):
        if report:
            fleet.hear(7, report, math.nan)
        fleet.wait(0.25, driving)


def test_all_is_well_only_when_it_is():
    assert {status.level for status in statuses().values()} == {Level.OK}
    *agents, monitor = statuses(period=0).values()
    assert all("first period" in status.message for status in agents)
    assert monitor.message == "watching"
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
    with disk.note_failure("trace.csv"):
        raise OSError(28, "No space left on device")
    health = Health(FORMATION, Summary(contacts=[(7, "obstacle 1")]), disk, {6: 0.6}, signed=False)
    health.update(1, reports(FORMATION))
    said = {
        s.name: s.message for s in health.make_statuses({6: [], 7: []}, False, False) if s.level
    }
    facts = {
        "agent_7": ("has a quorum", "touched obstacle 1"),
        "agent_6": ("has a quorum", "over 0.5 m"),
        "monitor": ("not recording trace.csv", "No space left"),
    }
    assert said.keys() == facts.keys()
    assert all(fact in said[name] for name in facts for fact in facts[name])
