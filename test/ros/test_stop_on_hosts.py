"""Tests on DDS that a stop outlasts the death and relaunch of processes and hosts.

test/unit/members/test_stop.py tests the rules of a stop, in memory.
"""

import sys
import time
from itertools import pairwise

import pytest
from geometry_msgs.msg import PoseStamped
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import String

from msrpa_ros.msg import Resume, StopReport
from support.driving import NODES, node, running
from support.hosts import call, start_share
from support.probe import position
from support.swarm import MSRPA, PAIR, wait_until
from support.visitor import visit

CONFINE = [*MSRPA, "confine"]
POSE, ODOMETRY = "geometry_msgs/PoseStamped", "nav_msgs/Odometry"


def has_stood(way):
    """Tell whether a robot is where it was four odometry messages ago."""
    return len(way) > 4 and way[-1] == way[-5]


@pytest.mark.only_fast_dds
@pytest.mark.parametrize("timing", ["realtime", "clockless"])
def test_a_stop_outlasts_the_relaunch_of_each_confined_host(network, small, keys, tmp_path, timing):
    scenario = small(
        graph={"kind": "complete", "n": 5},
        hosts={"base": [1, 2, 3], "rover": [4, 5]},
        reference={"kind": "goal", "start": [0, 0], "speed": 0.05},
        initial="reference",
        offsets={5: [0, 2]},
        timing=timing,
        eta=1,
        rate=4,
    )
    network.add("base", "rover")
    # The robots and their drivers outlive the launches, as real ones do.
    robots = [sys.executable, "-m", "msrpa_ros.nodes"]
    for name, y in (("agent_4", 0), ("agent_5", 2)):
        robots += ["robot", "--ros-args", "-r", f"__ns:=/{name}", "-p", f"start:=[0,{y}]", "--"]
    network.spawn("rover", *CONFINE, *robots)
    start, swarms, way = ("--start", time.time()) * (timing == "clockless"), {}, []

    def launch(host, name):
        options = ("--confine", *start, *("--robots", "external") * (host == "rover"))
        swarms[host] = start_share(network, scenario, keys, tmp_path / name, host, *options)

    def x():
        way.extend(witness.positions("/agent_4/odom", ODOMETRY))
        return way[-1][0] if way else 0.0

    def stop_is_confirmed(host="base"):
        wait_until(lambda: call(network, host, "stop")[0] == 0, "all robots to confirm")

    for host in ("base", "rover"):
        launch(host, host)
    witness, operator = visit(network, "rover", prefix=CONFINE), visit(network, "base")
    operator.keep_sending("/goal_pose", POSE, {"pose.position.x": 1000.0})
    wait_until(lambda: x() > 0.4, "the robot to drive")
    operator.stop_sending()

    stop_is_confirmed("rover")  # anyone may stop it
    wait_until(lambda: x() and has_stood(way), "the robot to stand")
    stood = way[-1]
    del way[:-1]

    assert swarms["rover"].stop() == 0
    status, said = call(network, "base", "stop")
    assert status == 1 and "NOT CONFIRMED by agent_4, agent_5" in said
    launch("rover", "rover_again")
    swarms["rover"].says("holding the robot: the swarm is stopped")
    stop_is_confirmed()  # so both of its agents remember the run again

    assert swarms["base"].stop() == 0 and "STOPPED" in swarms["base"].output
    launch("base", "base_again")
    swarms["base"].says("reports a stop: `stop` was called")
    swarms["base"].says("sends the swarm to (1000, 0)")
    stop_is_confirmed()
    assert x() and all(at == stood for at in way)

    status, said = call(network, "base", "resume")
    assert status == 0 and said.startswith(("Resumed", "The swarm was not"))  # if one was lost
    swarms["base"].says("Resumed: the swarm goes to (1000, 0)")
    wait_until(lambda: x() > stood[0] + 0.5, "the robot to go on toward its goal")
    assert min(way)[0] > stood[0] - 0.05
    assert [swarm.stop() for swarm in swarms.values()] == [0, 0]
    assert (swarms["base"].summary["stops"], swarms["base"].summary["stopped"]) == (1, "")


@pytest.mark.only_fast_dds
def test_a_confined_clockless_swarm_is_stopped_while_its_base_is_dead(
    network, small, keys, tmp_path
):
    goal = {"kind": "goal", "start": [0, 0], "speed": 0.05}
    hosts, pace = {"base": [], "rover": [1, 2]}, {"timing": "clockless", "eta": 1, "rate": 4}
    formation = {"initial": "reference", "offsets": {2: [0, 2]}, "input_bound": 0.1}
    scenario = small(**PAIR, **pace, **formation, hosts=hosts, reference=goal)
    network.add(*hosts)
    options, way = ("--confine", "--start", time.time()), []

    def launch(host, name, *more):
        return start_share(network, scenario, keys, tmp_path / name, host, *options, *more)

    def x():
        way.extend(witness.positions("/agent_2/odom", ODOMETRY))
        return way[-1][0] if way else 0.0

    base, rover = launch("base", "base"), launch("rover", "rover", "--robots", "simulated")
    witness, operator = visit(network, "rover", prefix=CONFINE), visit(network, "base")
    operator.keep_sending("/goal_pose", POSE, {"pose.position.x": 1000.0})
    wait_until(lambda: x() > 0.1, "the robot to drive")
    operator.stop_sending()
    for process in (base.process, *base.nodes()):
        process.kill()
    alone = x()
    wait_until(lambda: x() > alone + 0.4, "the robot to drive on without the base")

    def confirmed(prefix=()):
        status, said = call(network, "base", "stop", prefix)
        return not status and said

    said = wait_until(confirmed, "both robots to confirm")
    assert said.startswith("Stopped: 2 agents") and "No clock node or operator" in said
    wait_until(lambda: x() and has_stood(way), "the robot to stand")
    del way[:-1]

    base = launch("base", "base_again")
    base.says("reports a stop: `stop` was called")
    base.says("sends the swarm to (1000, 0)")
    said = wait_until(lambda: confirmed(CONFINE), "the operator to confirm for the robots")
    assert "(1000, 0)" in said and x() and all(at == way[0] for at in way)
    assert call(network, "base", "resume")[0] == 0
    wait_until(lambda: x() > way[0][0] + 0.2, "the robot to go on")
    assert (base.stop(), rover.stop()) == (0, 0)


def test_an_agent_keeps_a_buttons_stop_and_its_last_setpoint_through_a_kill(probe, small, tmp_path):
    """No supervisor runs, and the script goes on meanwhile. Only the agent's file can tell it."""
    line = {"kind": "waypoints", "points": [0, 1000], "speed": 0.01}
    scenario = small(**PAIR, timing="clockless", eta=1, rate=10, reference=line, input_bound=0.02)
    memory, start = tmp_path / "memory.json", time.time()
    agent = node("agent", "/agent_1", scenario=scenario, start=start, memory=memory, robot=False)
    setpoints = probe.collect(PoseStamped, "/agent_1/setpoint")
    button = probe.create_publisher(String, "/stop_request", qos_profile_sensor_data)
    reports = []
    probe.create_subscription(
        StopReport, "/stop_report", lambda report: reports.append(report), qos_profile_sensor_data
    )
    with running([*NODES, *agent], tmp_path / "log") as first:
        probe.spin_until(lambda: setpoints, "a setpoint")
        pressing = probe.create_timer(0.1, lambda: button.publish(String(data="a button")))
        probe.spin_until(lambda: reports, "the report")
        pressing.cancel()
        probe.spin_until(lambda: memory.exists() and "a button" in memory.read_text(), "the file")
        first.kill()
    with running([*NODES, *agent], tmp_path / "log"):
        so_far = len(reports)
        probe.spin_until(lambda: len(reports) > so_far + 6, "the new agent's reports")
        stood = len(setpoints)
        assert reports[-1].reason == "a button"
        resumes = probe.create_publisher(Resume, "/resumed", 1)
        probe.create_timer(0.1, lambda: resumes.publish(Resume(stops=reports[-1].stops)))
        probe.spin_until(lambda: len(setpoints) > stood + 3, "more setpoints")
    moves = [b - a for a, b in pairwise(position(setpoint)[0] for setpoint in setpoints)]
    assert moves[stood - 1 : stood + 2] == pytest.approx([0.02] * 3)
