"""Stopping and resuming a swarm in memory: what holds a stop, what ends it, and the answers."""

import re
from itertools import pairwise

import pytest

from msrpa_ros import InputError
from msrpa_ros.members.messages import Directive, MemberStatus, StopReport, StopRequest
from msrpa_ros.members.stops import Confirmations
from msrpa_ros.scenario.storage import hash_scenario
from support.cluster import QUICK_KEYS, Cluster
from support.faults import LINE, TIMINGS, small_swarm
from support.mischief import boast

each_timing = pytest.mark.parametrize("timing", TIMINGS)
GOAL = {"kind": "goal", "start": [0], "speed": 1}
each_reference = pytest.mark.parametrize("reference", [GOAL, LINE], ids=["goal", "script"])
AGENTS = range(1, 7)


def moving(timing, reference=GOAL, **keys):
    scenario = small_swarm(timing=timing, reference=reference, rate=10, **keys)
    cluster = Cluster(scenario, keys=QUICK_KEYS)
    cluster.run(1)
    cluster.steer(1000)
    cluster.run_until(lambda: max(cluster.setpoints(6), default=0) > 5, "the swarm to move")
    return cluster


def sent(cluster, agents=AGENTS):
    return [len(cluster.setpoints(agent)) for agent in agents]


def stop(cluster):
    """Return the answer, and how many setpoints each agent has sent."""
    serial = cluster.call("stop")
    cluster.run(0.05)
    return cluster.supervisor.answer_to_stop(serial), sent(cluster)


def notice(cluster, agent):
    return cluster.sent[f"/agent_{agent}/stop_notice"][-1]


def resumes(cluster):
    before = sent(cluster)
    assert cluster.call("resume")[0]
    cluster.run(3)
    assert all(now > then + 5 for now, then in zip(sent(cluster), before, strict=True))
    assert not any(notice(cluster, agent).reason for agent in AGENTS)


@each_timing
@each_reference
def test_setpoints_stop_at_once_and_go_on_from_where_they_were(timing, reference):
    cluster = moving(timing, reference)
    (success, answer), counts = stop(cluster)
    assert success and "6 agents" in answer and re.search(r"to \(\d+\).*, \d+ m away", answer)
    assert all("`stop` was called" in notice(cluster, agent).reason for agent in AGENTS)
    cluster.run(10)
    assert sent(cluster) == counts
    resumes(cluster)
    moves = {b - a for agent in AGENTS for a, b in pairwise(cluster.setpoints(agent))}
    if timing == "clockless" and reference is LINE:  # a script goes by the time of day
        assert min(moves) >= 0 and max(moves) > 45
    else:
        assert {round(move, 9) for move in moves} <= {0, 1}
    summary = cluster.judged()
    assert (summary.missed, summary.absent, summary.final_error) == (0, [], 0)


@each_timing
def test_the_answer_names_who_is_out_of_reach_and_they_stop_once_back(timing):
    cluster = moving(timing)
    cluster.island = {"agent_5"}
    success, answer = stop(cluster)[0]
    assert not success and "NOT CONFIRMED by agent_5:" in answer
    cluster.run(3)
    cluster.island = set()
    cluster.run(1)
    assert notice(cluster, 5).reason and stop(cluster)[0][0]


def test_only_its_own_controller_confirms_for_a_robot():
    cluster = moving("realtime")
    cluster.nodes["agent_6"].parameters["robot"] = True
    cluster.start("agent_6")
    cluster.run(4)
    serial = cluster.call("stop")
    cluster.run(0.05)
    for name, confirmed in (("agent_5", False), ("agent_6", True)):
        signer = cluster.processes[name].member.schedule.signer
        cluster.publish("/agent_6/stop_confirmation", signer.sign(notice(cluster, 6), 0))
        cluster.run(0.05)
        success, answer = cluster.supervisor.answer_to_stop(serial)
        assert success == confirmed and ("agent_6 (its controller)" in answer) != confirmed

    cluster.publish("/agent_6/stop_confirmation", signer.sign(notice(cluster, 6), 0))
    assert not stop(cluster)[0][0]  # an old confirmation does not answer a new call


@each_timing
@each_reference
def test_a_stop_outlasts_every_restart_and_the_relaunch_of_each_host(timing, reference):
    cluster = moving(timing, reference)
    _, counts = stop(cluster)
    rover = ["agent_2", "agent_3", "agent_6"]
    for names in (*([name] for name in cluster.nodes), list(cluster.nodes)):
        for name in names:
            cluster.start(name)
        cluster.run(5)
    for host in (rover, [name for name in cluster.nodes if name not in rover]):
        cluster.relaunch(*host)
        cluster.run(6)
    assert sent(cluster) == counts and all(notice(cluster, agent).reason for agent in AGENTS)
    resumes(cluster)
    assert all((path := cluster.setpoints(agent)) == sorted(path) for agent in AGENTS)


@each_reference
def test_it_holds_those_that_join_while_the_operator_is_dead(reference):
    cluster = moving("clockless", reference)
    _, counts = stop(cluster)
    cluster.kill("operator")
    cluster.relaunch("agent_1", "agent_6")
    cluster.run(15)
    assert sent(cluster) == counts and notice(cluster, 1).reason
    assert "reports a stop: `stop` was called" in notice(cluster, 6).reason


@each_timing
def test_a_stop_before_the_first_period_holds_too(timing):
    cluster = Cluster(small_swarm(timing=timing))
    cluster.call("stop")
    assert not cluster.call("resume")[0]  # it cannot yet say what that would do
    cluster.run(5)
    assert not any(sent(cluster))
    resumes(cluster)


@each_timing
def test_neither_a_recording_nor_a_liar_ends_a_stop(timing):
    cluster = moving(timing, adversaries="2:random")
    stop(cluster)
    resumes(cluster)
    cluster.start(cluster.supervising)  # so that an earlier session is recorded too
    cluster.run(5)
    recording = {topic: list(messages) for topic, messages in cluster.sent.items()}
    _, counts = stop(cluster)
    liar, last = cluster.processes["agent_2"].member.schedule, cluster.sent["/directive"][-1]
    forged = liar.signer.sign(last._replace(stopped="", serial=last.serial + 99), liar.run)
    cluster.forgers["agent_2"] = lambda message: (
        message._replace(stopped=False, directive=forged)
        if hasattr(message, "directive")
        else message
    )
    cluster.kill(cluster.supervising)
    cluster.start("agent_1")
    for _ in range(3):
        cluster.publish("/directive", forged)
        for topic, messages in recording.items():
            for message in messages:
                cluster.publish(topic, message)
        cluster.run(3)
    cluster.start(cluster.supervising)
    cluster.run(6)
    assert sent(cluster) == counts


@each_timing
def test_no_recording_of_a_stop_stops_the_swarm(timing):
    cluster = moving(timing)
    stop(cluster)
    topics = ("/directive", "/status", "/stop_request", "/stop_report")
    recording = [(t, m) for t in topics for m in cluster.sent[t] if getattr(m, "stopped", True)]
    resumes(cluster)
    for tenth in range(40):
        for topic, message in recording:
            cluster.after(tenth / 10, cluster.publish, topic, message)
    assert len(recording) > 6
    cluster.relaunch(cluster.supervising, "agent_6")
    cluster.run(6)
    assert cluster.supervisor.going and not notice(cluster, 6).reason


@each_timing
def test_a_liar_that_remembers_a_run_costs_one_call(timing):
    cluster = Cluster(small_swarm(timing=timing, reference=GOAL, adversaries="6:random"))
    cluster.forgers["agent_6"] = boast
    cluster.run(3)
    assert not any(sent(cluster)) and cluster.said(
        cluster.supervising, "believed: agent_6 (at (-777))"
    )
    success, answer = cluster.call("resume")
    assert success and "its start, (0)" in answer
    for _ in range(3):
        cluster.start("agent_6")
        cluster.run(3)
    assert cluster.supervisor.going and set(cluster.setpoints(4)) == {0}


def test_a_liar_cannot_fetch_the_answer_to_the_challenge_of_one_that_was_not_heard():
    cluster = moving("clockless", LINE, adversaries="2:random", timeouts={"discovery": 2})
    _, counts = stop(cluster)
    cluster.island = {"agent_6"}  # the only one that will remember the stop
    cluster.relaunch(*(name for name in cluster.nodes if name != "agent_6"))
    cluster.run(4)
    liar = cluster.processes["agent_2"].member.schedule

    def pass_on(sender, topic, message):
        if topic == "/directive":
            cluster.publish(topic, message)
        elif topic == "/status" and sender.name == "agent_6":
            its_own = message._replace(member="agent_2", stopped=False)
            cluster.publish(topic, liar.signer.sign(its_own, liar.run))

    cluster.watchers.append(pass_on)
    cluster.run(3)
    assert cluster.supervisor.going and notice(cluster, 6).reason and sent(cluster)[5] == counts[5]


@each_timing
def test_a_button_stops_the_swarm_as_often_as_it_is_pressed(timing):
    cluster = moving(timing)
    for _ in range(2):
        for _ in range(5):
            cluster.press("the red button")
            cluster.run(0.1)
        counts = sent(cluster)
        cluster.run(2)
        assert sent(cluster) == counts and notice(cluster, 6).reason == "the red button"
        why = cluster.sent["/directive"][-1].stopped
        assert why.startswith("the red button") and "`resume` sends" in why
        resumes(cluster)


@each_timing
def test_a_button_that_is_held_down_keeps_it_stopped_and_floods_nobody(timing):
    cluster = moving(timing)
    for press in range(100):
        cluster.after(press / 20, cluster.press)
    cluster.run(2.525)
    counts = sent(cluster)
    assert cluster.call("resume")[0]
    cluster.run(3.5)
    assert all(now <= then + 1 for now, then in zip(sent(cluster), counts, strict=True))
    assert sum(report.member == "agent_6" for report in cluster.sent["/stop_report"]) < 40
    resumes(cluster)


@each_reference
def test_with_the_base_dead_a_stop_that_reaches_one_agent_reaches_all_and_is_confirmed(reference):
    cluster, confirmations = moving("clockless", reference), Confirmations(7)
    cluster.watchers.append(lambda _, __, m: type(m) is StopReport and confirmations.hear(m))
    for name in ("operator", "monitor"):
        cluster.kill(name)
    cluster.island = {"agent_1"}
    cluster.tell("agent_6", "stop_request", StopRequest.from_reason("smoke", 7))
    assert "NOT CONFIRMED by any leader" in confirmations.answer()[1]
    cluster.run(1)
    assert "NOT CONFIRMED by agent_1:" in confirmations.answer()[1]
    cluster.island = set()
    cluster.run(1)
    success, answer = confirmations.answer()
    assert success and "6 agents" in answer and "No clock node or operator" in answer
    counts = sent(cluster)
    cluster.relaunch("operator", "monitor", "agent_2")
    cluster.run(5)
    assert sent(cluster) == counts and cluster.said("operator", "reports a stop: ")
    resumes(cluster)


@each_timing
@pytest.mark.parametrize("relaunched", [False, True])
@pytest.mark.parametrize("absence", ["cut off", "dead", "late request"])
def test_a_stop_that_was_resumed_does_not_count_again(timing, relaunched, absence):
    cluster = moving(timing, timeouts={"step": 0.5})
    cluster.island = {"agent_6"} if absence == "late request" else set()
    stop(cluster)
    if absence == "dead":
        cluster.kill("agent_6")
    cluster.island = {"agent_6"}
    assert cluster.call("resume")[0]
    cluster.run(0.1)
    cluster.relaunch(*[cluster.supervising] * relaunched)
    cluster.run(3)
    cluster.island = set()
    if absence == "dead":
        cluster.start("agent_6")
    cluster.tell("agent_6", "stop_request", cluster.sent["/stop_request"][0])
    assert notice(cluster, 6).reason
    cluster.run(3)
    counts = sent(cluster)
    cluster.run(1)
    assert all(now > then for now, then in zip(sent(cluster), counts, strict=True))


@each_timing
def test_a_stop_that_the_supervisor_had_not_heard_of_outlasts_its_resume(timing):
    cluster = moving(timing)
    stop(cluster)
    cluster.island = {"agent_6"}
    cluster.tell("agent_6", "stop_request", StopRequest("a child"))
    assert cluster.call("resume")[0]
    cluster.tell("agent_6", "resumed", cluster.sent["/resumed"][-1])
    cluster.run(1)
    cluster.island = set()
    cluster.run(1)
    assert "agent_6 reports a stop: a child" in cluster.sent["/directive"][-1].stopped
    assert all(notice(cluster, agent).reason for agent in AGENTS)


@each_timing
@pytest.mark.parametrize("again", ["start", "relaunch"])
@pytest.mark.parametrize("resumed_first", [False, True])
def test_a_goal_that_was_sent_in_a_stop_outlasts_the_supervisor(timing, again, resumed_first):
    cluster = moving(timing)
    stop(cluster)
    for goal in (500, -3):
        cluster.steer(goal)
        cluster.run(0.3)
    stood = cluster.setpoints(1)[-1]
    if resumed_first:
        cluster.call("resume")
    for name in (cluster.supervising, "monitor"):
        getattr(cluster, again)(name)
    cluster.run(4)
    assert resumed_first or "to (-3), " in cluster.call("resume")[1]
    cluster.run_until(lambda: cluster.setpoints(6)[-1] == -3, "the new goal")
    assert max(cluster.setpoints(1)) <= stood + 1


@each_timing
def test_a_goal_outlasts_a_supervisor_that_is_killed_as_it_accepts_it(timing):
    cluster = moving(timing)
    cluster.steer(-3)
    cluster.run(0)
    assert cluster.said(cluster.supervising, "new goal: (-3)")
    cluster.start(cluster.supervising)
    cluster.run_until(lambda: cluster.setpoints(6)[-1] == -3, "the new goal")


@each_timing
def test_a_goal_outlasts_the_news_that_the_supervisor_had_started_the_wrong_run(timing):
    cluster = moving(timing, timeouts={"discovery": 2})
    cluster.island = {cluster.supervising, "monitor", "agent_6"}
    cluster.relaunch(*cluster.island)
    cluster.run(4)
    cluster.steer(-3)
    cluster.run(2)
    cluster.island = set()
    cluster.run(4)
    stood = cluster.setpoints(1)[-1]
    assert "to (-3)" in cluster.call("resume")[1]
    cluster.run_until(lambda: cluster.setpoints(1)[-1] == -3, "the new goal")
    assert max(cluster.setpoints(1)) <= stood + 1


def test_a_goal_that_was_sent_in_the_roll_call_outlasts_a_restart():
    cluster = Cluster(small_swarm(timing="realtime", reference=GOAL), without=["agent_6"])
    cluster.steer(4)
    cluster.run(1)
    for name in ("clock", "agent_6"):
        cluster.start(name)
    cluster.run_until(lambda: 4 in cluster.setpoints(6), "the goal")


@each_timing
@pytest.mark.parametrize("goal_first", [False, True])
def test_a_liars_false_memory_does_not_put_the_reference_at_a_goal(timing, goal_first):
    cluster = moving(timing, adversaries="2:random")
    stop(cluster)
    false = Directive(history=7)
    cluster.forgers["agent_2"] = lambda m: (
        m._replace(directive=false) if type(m) is MemberStatus else m
    )
    events = [lambda: cluster.steer(80), lambda: cluster.start("agent_2")]
    for event in events if goal_first else reversed(events):
        event()
        cluster.run(3)
    assert cluster.said(cluster.supervising, "remembered by agent_2")
    resumes(cluster)
    assert {b - a for a, b in pairwise(cluster.setpoints(1))} <= {0, 1}


@each_timing
@each_reference
def test_with_begin_stopped_nothing_moves_before_the_first_resume(timing, reference):
    scenario = small_swarm(timing=timing, reference=reference, rate=10, begin="stopped")
    cluster = Cluster(scenario, keys=QUICK_KEYS)
    cluster.run(2)
    assert (
        "from wherever the robots stand"
        in cluster.said(cluster.supervising, "`begin: stopped`")[-1]
    )
    cluster.steer(20)
    cluster.relaunch(cluster.supervising, "agent_1")
    cluster.run(4)
    assert not any(sent(cluster))
    resumes(cluster)
    assert cluster.setpoints(6)[0] <= 1 or (timing, reference) == ("clockless", LINE)
    cluster.relaunch(cluster.supervising)  # the run has begun, so this one need not wait
    cluster.run(5)
    assert cluster.supervisor.going


def test_begin_is_checked_and_its_default_leaves_a_scenario_as_it_was():
    assert hash_scenario(small_swarm(begin="running")) == hash_scenario(small_swarm())
    assert hash_scenario(small_swarm(begin="stopped")) != hash_scenario(small_swarm())
    with pytest.raises(InputError, match=r"begin.*stopped"):
        small_swarm(begin="stoped")


def test_the_answer_says_how_far_the_farthest_robot_must_drive():
    scenario = small_swarm(reference=GOAL, offsets={6: [2]}, begin="stopped")
    cluster = Cluster(scenario)
    robots = (0.0, 0.0) * 4 + (float("nan"),) * 2 + (5.0, 4.0)
    cluster.processes["monitor"].member.schedule.latch.locate_robots = lambda: robots
    cluster.run(3)
    assert re.search(r"\(0\).* of 5 .*agent_6.* 5 m", cluster.said("clock", "farthest")[-1])
    robots = (0.0, 0.0) * 4 + (0.0, 7.0) + (5.0, 4.0)
    cluster.run(1)
    for said in cluster.said("clock", "farthest")[-1], cluster.call("resume")[1]:
        assert re.search(r"\(0\).*agent_5.* 7 m", said) and "known pose" not in said
    cluster.run(1)
    cluster.kill("monitor")  # so nobody knows where they have driven since
    assert "farthest" not in stop(cluster)[0][1]
