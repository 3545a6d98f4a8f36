"""Members that have lost their state: they learn it again, or the swarm stops. None guesses."""

import os

import pytest

from msrpa_ros import load_scenario
from msrpa_ros.members.messages import Order
from msrpa_ros.members.swarm_state import Record
from msrpa_ros.process.state_file import StateFile
from support.cluster import QUICK_KEYS, START, Cluster
from support.faults import TIMINGS, jump, small_swarm

each_timing = pytest.mark.parametrize("timing", TIMINGS)
LEADERS = ["agent_1", "agent_2", "agent_3"]


def parked(timing, seed=0, **keys):
    """Return nine agents that were sent to an old goal, -5, and now stand at 10."""
    goal = {"kind": "goal", "start": [0, 0], "speed": 0.5}
    keys = {"adversaries": {}, "offsets": {}, "input_bound": 1, "reference": goal} | keys
    cluster = Cluster(load_scenario("steering", timing=timing, **keys), seed, QUICK_KEYS)
    cluster.run(3)
    for x in (-5.0, 10.0):
        cluster.steer(x, 0.0)
        cluster.run_until(lambda x=x: cluster.setpoints(7)[-1] == x, "the goal")
    cluster.run(1)
    cluster.marks = {a: len(cluster.setpoints(a)) for a in cluster.scenario.agents}
    return cluster


def since(cluster):
    """Return the honest agents' setpoints since the swarm parked."""
    honest = set(cluster.marks) - set(cluster.scenario.adversaries)
    return {x for agent in honest for x in cluster.setpoints(agent)[cluster.marks[agent] :]}


def all_but(cluster, *survivors):
    return [name for name in cluster.nodes if name not in [f"agent_{a}" for a in survivors]]


def everyone_comes_to(cluster, x):
    cluster.run(4)
    assert {cluster.setpoints(agent)[-1] for agent in cluster.scenario.agents} == {x}


@each_timing
def test_all_nodes_start_again_for_a_new_address_and_go_on_from_the_record(timing):
    cluster = parked(timing)
    for name in cluster.nodes:
        cluster.start(name)
    cluster.run(6)
    cluster.steer(10.2, 0)
    everyone_comes_to(cluster, 10.2)
    assert since(cluster) <= {10, 10.2}


@each_timing
@pytest.mark.parametrize("out_of_reach", [False, True])
def test_a_relaunched_base_learns_the_reference_from_the_followers(timing, out_of_reach):
    cluster = parked(timing)
    base = all_but(cluster, 4, 5, 6, 7, 8, 9)
    cluster.island = set(base) if out_of_reach else set()
    cluster.relaunch(*base)
    cluster.run(1)
    cluster.steer(10.2, 0)
    cluster.run(7)
    cluster.island = set()
    everyone_comes_to(cluster, 10.2)
    assert since(cluster) <= {10, 10.2}


@each_timing
@pytest.mark.parametrize(("goal", "place"), [(None, 0), (10.2, 10.2)])
def test_if_too_few_remember_it_stops_names_them_and_says_what_resume_does(timing, goal, place):
    cluster = parked(timing)
    cluster.relaunch(*all_but(cluster, 9))  # the base has followers too
    cluster.run(8)
    assert since(cluster) <= {10}
    (*_, said) = cluster.said(cluster.supervising, "the swarm is stopped")
    assert "agent_9 (at (10, 0))" in said and "too few" in said
    assert "its start, (0, 0)" in said and "10 m for agent_9" in said
    if goal:
        cluster.steer(goal, 0)
        cluster.run(1)
    assert since(cluster) <= {10} and f"({place}, 0)" in cluster.call("resume")[1]
    cluster.run(4)
    everyone_comes_to(cluster, place)
    assert not goal or since(cluster) <= {10, goal}


@pytest.mark.parametrize("timing", ["lockstep", "realtime"])
@pytest.mark.parametrize("survivors", [(4, 6), (4, 5, 6)])
def test_survivors_that_were_on_the_move_send_nobody_back(timing, survivors):
    for seed in (0, 3):
        cluster = parked(timing, seed)
        cluster.steer(100, 0)
        cluster.run(2 + seed / 16)
        for name in (base := all_but(cluster, *survivors)):
            cluster.kill(name)
        cluster.run(3)
        cluster.relaunch(*base)
        cluster.run(5)
        for agent in cluster.scenario.agents:
            path = cluster.setpoints(agent)[cluster.marks[agent] :]
            assert path == sorted(path)
        assert min(since(cluster)) >= 10
        assert cluster.said("clock", "the swarm is stopped") or cluster.setpoints(1)[-1] > 15


@each_timing
@pytest.mark.parametrize("resumed", [False, True])
def test_one_that_comes_late_and_remembers_another_run_stops_the_swarm_and_stays(timing, resumed):
    cluster = parked(timing, timeouts={"discovery": 3})
    cluster.island = {"agent_9"}
    cluster.relaunch(*all_but(cluster, 9))
    cluster.run(6)
    for service in ("stop", "resume") * resumed:
        cluster.call(service)
        cluster.run(1)
    cluster.island = set()
    cluster.run(4)
    assert set(cluster.setpoints(9)[cluster.marks[9] :]) <= {10}
    assert cluster.said(cluster.supervising, "remembered by agent_9 (at (10, 0))")


def test_it_learns_from_those_that_come_late_but_stays_stopped():
    cluster = parked("realtime", timeouts={"discovery": 3})
    cluster.island = {"agent_4", "agent_5", "agent_6"}
    cluster.relaunch(*all_but(cluster, 4, 5, 6, 9))
    cluster.run(6)
    cluster.island = set()
    cluster.run(4)
    plan = cluster.sent["/directive"][-1].stopped
    assert "`resume`" in plan and "to (10, 0), 0 m" in plan
    cluster.call("resume")
    everyone_comes_to(cluster, 10)
    assert since(cluster) == {10}


@pytest.mark.parametrize("restarted", [[*LEADERS, "operator"], ["agent_1"]])
@pytest.mark.parametrize("seed", range(3))
def test_no_replay_of_an_old_order_steers_restarted_leaders(restarted, seed):
    cluster = parked("clockless", seed, adversaries={2: {"kind": "constant", "value": [-5, 0]}})
    for topic in ("/order", "/directive", "/status"):
        old = [message for message in cluster.sent[topic] if "(-5.0, 0.0)" in repr(message)][:3]
        assert old
        for moment in range(100):
            for message in old:
                cluster.after(moment / 50, cluster.publish, topic, message)
    cluster.relaunch(*restarted)
    cluster.run(6)
    assert since(cluster) == {10} and cluster.judged().suspects == [2]
    assert len(cluster.setpoints(1)) > cluster.marks[1] + 10


@pytest.mark.parametrize("agent", [1, 7])
@pytest.mark.parametrize("alone", [False, True])
def test_one_that_restarts_under_a_clock_from_before_the_start_holds(agent, alone):
    cluster, name = parked("clockless"), f"agent_{agent}"
    cluster.hosts[name].skew = -(cluster.time + 5)
    cluster.island = {name} if alone else set()
    cluster.start(name)
    cluster.run(12)
    assert since(cluster) == {10}
    assert cluster.said(name, "holding until" if alone else "its clock is about")


@pytest.mark.parametrize("who", [LEADERS, None], ids=["the leaders'", "all"])
def test_clocks_that_are_set_back_bring_no_old_goal_back(who):
    cluster = parked("clockless")
    for name in who or cluster.nodes:
        jump(cluster, name, 4 - cluster.time)
        if who:
            cluster.start(name)
    cluster.run(8)
    assert since(cluster) == {10}
    if not who:
        cluster.steer(10.2, 0)
        everyone_comes_to(cluster, 10.2)


@each_timing
def test_a_launch_in_which_nobody_remembers_starts_unasked(timing):
    cluster = Cluster(small_swarm(timing=timing))
    cluster.reach(3)
    assert cluster.setpoints(6)[:3] == [1, 2, 3] and not cluster.said(cluster.supervising, "stop")


def test_a_script_without_a_clock_needs_nobody_to_remember_it():
    cluster = Cluster(small_swarm(timing="clockless"))
    cluster.reach(3)
    cluster.relaunch(*all_but(cluster, 6))
    cluster.run(3)
    assert cluster.setpoints(6)[-1] == pytest.approx((cluster.time - START) * 10, abs=2)


@pytest.mark.parametrize("name", ["record.json", ""], ids=["in a file", "by hand, without one"])
def test_the_record_comes_back_whole(tmp_path, monkeypatch, name):
    monkeypatch.setattr(os, "environ", {})
    path = name and str(tmp_path / name)
    wanted = (("centre", (1.0, 2.0)), ("heading", 0.5))
    record = Record(2**63, 7, (Order(3, (0.1, 2.0), (1 / 3, 4.0)),), "é", (5,), wanted)
    assert StateFile(path).read_record() == Record()
    StateFile(path).close(record)
    assert StateFile(path).read_record() == record


def test_a_record_from_before_stops_had_numbers_still_stops(tmp_path):
    (tmp_path / "record.json").write_text('[7, 3, [[1, [0.0], [2.0], ""]], "`stop` was called"]')
    record = StateFile(str(tmp_path / "record.json")).read_record()
    assert record == Record(7, 3, (Order(1, (0.0,), (2.0,)),), "`stop` was called")


def test_a_damaged_record_means_stopped(tmp_path):
    (tmp_path / "record.json").write_text("[1, 2")
    cluster = parked("realtime")
    cluster.record = StateFile(str(tmp_path / "record.json")).read_record()
    for name in cluster.nodes:
        cluster.start(name)
    cluster.run(4)
    assert not since(cluster)
    assert any("to its start" in line for line in cluster.said("clock", "damaged"))
