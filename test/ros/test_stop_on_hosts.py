"""`stop` and `resume` on real DDS. test/unit/test_stop.py has the rules, in memory."""

import math
import sys
import time

import pytest
from std_srvs.srv import Trigger

from msrpa_ros import InputError, RunError, stop
from msrpa_ros.ros import client
from support.hosts import call, start_share
from support.swarm import MSRPA, wait_until
from support.visitor import visit

CONFINE = [*MSRPA, "confine"]
POSE, ODOMETRY = "geometry_msgs/PoseStamped", "nav_msgs/Odometry"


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
    wait_until(lambda: x() and math.dist(way[-1], way[-5]) == 0, "the robot to stand")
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
    swarms["base"].says("says that it was stopped before. `resume` lets the swarm go on at (")
    stop_is_confirmed()
    assert x() and all(at == stood for at in way)

    answers = [(0, "Resumed.\n"), (0, "The swarm was not stopped.\n")]  # if the first was lost
    assert call(network, "base", "resume") in answers
    swarms["base"].says("Resumed.")
    wait_until(lambda: x() > stood[0] + 0.5, "the robot to go on toward its goal")
    assert min(way)[0] > stood[0] - 0.05
    assert [swarm.stop() for swarm in swarms.values()] == [0, 0]
    assert (swarms["base"].summary["stops"], swarms["base"].summary["stopped"]) == (1, "")


def test_a_service_that_is_seen_and_never_answers_may_be_on_other_middleware(monkeypatch, probe):
    monkeypatch.setattr(client, "_ANSWER", 0.05)
    probe.create_service(Trigger, "/stop", lambda _, response: response)  # the probe does not spin
    with pytest.raises(RunError, match=r"did not answer.*RMW_IMPLEMENTATION"):
        stop()


def test_without_a_swarm_the_command_says_that_nothing_was_stopped(monkeypatch):
    monkeypatch.setattr(client, "_DISCOVERY", 0.1)
    with pytest.raises(
        RunError, match=r"nobody offers /lab/stop, so it was NOT called.*RMW_IMPLEMENTATION"
    ):
        stop("/lab/")
    with pytest.raises(InputError, match="namespace: got 'a b'"):
        stop("a b")
