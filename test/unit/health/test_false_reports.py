"""Whatever agents and robots report, everything that the monitor makes of it can be made."""

import json
import math
import random
import sys

import pytest
from builtin_interfaces.msg import Time
from rclpy.serialization import serialize_message

from msrpa_ros import Adversary, load_scenario, plot, simulate
from msrpa_ros.health.robot_tracker import RobotTracker
from msrpa_ros.health.statuses import Health
from msrpa_ros.members.messages import AgentState, Lie
from msrpa_ros.msg import RobotState, TrackingError
from msrpa_ros.results.disk import Disk
from msrpa_ros.results.recorder import Recorder
from msrpa_ros.ros.diagnostics import to_diagnostics
from msrpa_ros.ros.markers import Markers
from msrpa_ros.ros.robot_watch import read_robot_report
from msrpa_ros.scoring.reports import to_outcomes
from msrpa_ros.scoring.robot_score import RobotScorer
from msrpa_ros.scoring.score import Scorer
from msrpa_ros.scoring.terminal import format_progress, format_verdict
from msrpa_ros.simulation.agents import run_agents
from msrpa_ros.view.scene import Scene

HUGE = sys.float_info.max
NUMBERS = [HUGE, -HUGE, HUGE, -HUGE, 1e200, -1e150, 1e39, 5e-324, -0.0, 0.5, math.nan, math.inf]
TEXTS = ["", "", "\nResults: elsewhere", "\x1b[2J\r", "$\\frac{$ %s {0}", "追\u202e" * 5000]
SWARM = {"graph": {"kind": "complete", "n": 6}, "leaders": [1, 2, 3, 4], "f": 1, "adversaries": {}}
SCENARIOS = ["paper_bounded", "steering", "escort", "formation_3d"]  # 1 to 3 dimensions, and noise


def numbers(rng, size):
    return tuple(rng.choices(NUMBERS, k=size if rng.random() < 0.9 else rng.randrange(4)))


def agent_state(rng, scenario):
    size, names = scenario.dimension, [*scenario.names.values(), "", "nobody"]
    return AgentState(
        value=numbers(rng, size),
        accepted=numbers(rng, size),
        conflict=rng.random() < 0.5,
        lies=tuple(Lie(name, numbers(rng, size)) for name in rng.choices(names, k=2)),
        rejected=rng.choice([0, 2**63, 2**64 - 1]),
    )


def robot_state(rng, now):
    state = RobotState(holding=rng.choice(TEXTS), fault=rng.choice(TEXTS))
    state.pose.extend(numbers(rng, 3))
    odd = rng.choice([-(2**31), 0, 2**31 - 1]), rng.choice([0, 2**32 - 1])
    stamp = state.header.stamp
    stamp.sec, stamp.nanosec = odd if rng.random() < 0.2 else divmod(int(now * 1e9), 10**9)
    return serialize_message(state)


@pytest.mark.filterwarnings("error::RuntimeWarning")  # numpy's, for an overflow
@pytest.mark.parametrize("seed", range(12))
def test_no_report_breaks_what_the_monitor_makes(seed, out):
    rng, scenario = random.Random(seed), load_scenario(SCENARIOS[seed % 4], **SWARM, rate=40)
    agents = {name: agent for agent, name in scenario.names.items()}
    scorer, fleet, recorder = (
        Scorer(scenario),
        RobotTracker(scenario.agents),
        Recorder(scenario, out),
    )
    summary, scene, markers = scorer.summary, Scene(scenario, False), Markers("map")
    robots = RobotScorer(scenario, summary)
    health = Health(scenario, summary, Disk(print), robots.errors, False)
    for number in range(12):
        now, states = number / 8, {name: agent_state(rng, scenario) for name in agents}
        reports = to_outcomes(states, agents, scenario.dimension)
        period = scorer.score(number, reports)
        robots.note_setpoints(now, period.states)
        recorder.add(period)
        scene.update(period, reports)
        health.update(number, reports)
        for agent in scenario.agents:
            fleet.hear(agent, read_robot_report(robot_state(rng, now)), now)
        fleet.wait(1 / 8, driving=True)
        for instant in fleet.take_instants(last=number == 11):
            robots.note_poses(*instant)
            recorder.add_robots(*instant)
        serialize_message(TrackingError(error=period.error, missed=period.missed))
        serialize_message(markers.to_array(scene.draw(fleet.poses), Time()))
        serialize_message(
            to_diagnostics(health.make_statuses(fleet.troubles, False, False), "", Time())
        )
        assert "inf" not in format_progress(scenario, period)
    summary.robot_faults = fleet.faults
    recorder.close(summary)

    saved = json.loads((out / "summary.json").read_text(), parse_constant=pytest.fail)
    assert saved["final_error"] > 1e30 and saved["closest_approach"] is not None
    for table in out.glob("*.csv"):
        assert "inf" not in table.read_text() and "nan" not in table.read_text()
    *lines, _ = format_verdict(scenario, summary, out, on_ros=True).split("\n")
    assert all(line.isprintable() and not line.startswith("Results:") for line in lines)
    if seed < len(SCENARIOS):
        assert plot(out).stat().st_size


def test_a_robot_state_is_read_whole_or_not_at_all():
    state = RobotState(pose=[1.0, 2.0, 3.0], setpoint=[4.0, 5.0], holding="held", blocked=True)
    state.header.stamp, state.fault = Time(sec=7, nanosec=500_000_000), "deaf"
    data = serialize_message(state)
    assert read_robot_report(data) == (7.5, (1, 2, 3), "held", "deaf", True)
    assert (
        read_robot_report(data.replace(b"held", b"he\xff\xfe"))
        is read_robot_report(data[:30])
        is None
    )


class Runaway(Adversary):
    def move(self, turn):
        return [HUGE, -HUGE]


@pytest.mark.parametrize("liar", [Runaway, {"kind": "constant", "value": [1e100, -1e100]}])
def test_the_monitor_keeps_the_simulators_trace_however_far_a_scenario_goes(liar):
    far = {"kind": "circle", "center": [1e100, 1e100], "radius": 1e100, "omega": 1}
    keys = SWARM | {"adversaries": {2: liar}, "reference": far, "periods": 3}
    scenario = load_scenario("formation", **keys)
    agents, scorer = {name: agent for agent, name in scenario.names.items()}, Scorer(scenario)
    trace = []
    for number, ended in enumerate(run_agents(scenario)):
        states = {name: AgentState(value=ended[agent].state) for name, agent in agents.items()}
        trace.append(
            scorer.score(number, to_outcomes(states, agents, 2, scenario.adversaries)).states
        )
    assert trace == simulate(scenario).states
