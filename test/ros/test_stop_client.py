"""Tests the functions and commands `stop` and `resume`: what they wait for, and what they say."""

import os
import subprocess

import pytest
from std_msgs.msg import String
from std_srvs.srv import Trigger

from msrpa_ros import InputError, RunError, resume, stop
from msrpa_ros.members.messages import CLOCK, StopRequest
from msrpa_ros.msg import StopReport
from msrpa_ros.ros import client
from msrpa_ros.ros.stops import StopCaller
from support.swarm import MSRPA, PAIR, PATIENCE, Swarm, wait_until


def test_the_answer_to_a_stop_waits_for_a_supervisor_that_is_found_last(monkeypatch, probe):
    monkeypatch.setattr("msrpa_ros.ros.stops._LEAST_WAIT_SECONDS", 0)
    monkeypatch.setattr("msrpa_ros.ros.stops._LONGEST_WAIT_SECONDS", PATIENCE)
    caller, answers = StopCaller(probe, PATIENCE), []
    requests = probe.collect(String, "/stop_request")
    reports = probe.connected(StopReport, "/stop_report")
    heard = probe.collect(StopReport, "/stop_report")
    caller.begin("smoke")
    probe.create_timer(0.02, lambda: answers.append(caller.poll()))
    probe.spin_until(lambda: requests, "the request")
    stops = [StopRequest(requests[0].data).number]

    agent = StopReport(member="a", stops=stops, confirmed=["a"], agents=["a"])
    probe.create_timer(0.02, lambda: reports.publish(agent))
    probe.spin_until(lambda: len(heard) >= 10, "the only agent to confirm, again and again")
    assert not any(answers)

    supervisor = StopReport(member=CLOCK, stops=stops, plan="`resume` sends it home")
    probe.create_timer(0.02, lambda: reports.publish(supervisor))
    probe.spin_until(lambda: any(answers), "the answer")
    success, said = next(filter(None, answers))
    assert success and said.endswith("`resume` sends it home.")


def test_a_service_that_is_seen_and_never_answers_may_be_on_other_middleware(monkeypatch, probe):
    monkeypatch.setattr(client, "_ANSWER_SECONDS", 0.05)
    probe.create_service(Trigger, "/resume", lambda _, response: response)  # it does not spin
    with pytest.raises(RunError, match=r"did not answer.*RMW_IMPLEMENTATION"):
        resume()


def test_without_a_swarm_the_commands_say_that_nothing_was_done(monkeypatch):
    monkeypatch.setattr(client, "_DISCOVERY_SECONDS", 0.1)
    with pytest.raises(RunError, match=r"/lab/stop_request, so the swarm is NOT known to have"):
        stop("/lab/")
    with pytest.raises(RunError, match=r"nobody offers /lab/resume, so it was NOT called"):
        resume("/lab/")
    with pytest.raises(InputError, match="namespace: got 'a b'"):
        stop("a b")


def test_the_commands_need_no_log_file_and_a_run_that_begins_stopped_waits_for_them(small, out):
    goal = {"kind": "goal", "start": [3, 4], "speed": 0.05}
    scenario = small(**PAIR, reference=goal, initial="reference", begin="stopped")
    env = os.environ | {"ROS_LOG_DIR": f"{scenario}/log"}  # no folder can be made below a file

    def succeeds(command):
        done = subprocess.run(
            [*MSRPA, command], env=env, capture_output=True, text=True, timeout=PATIENCE
        )
        assert "Traceback" not in done.stderr
        return "" if done.returncode else done.stdout

    with Swarm(scenario, out, "--processes", 1) as swarm:
        swarm.says("`begin: stopped`. `resume` sends the swarm to (3, 4)")
        wait_until(lambda: "to (3, 4)" in succeeds("stop"), "a confirmed stop, with the plan")
        assert swarm.period <= 0
        wait_until(lambda: succeeds("resume"), "an answer")
        swarm.reach(2)
