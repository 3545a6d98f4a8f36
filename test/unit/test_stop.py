"""`stop` and `resume`, in memory."""

from itertools import pairwise

import pytest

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
    assert success and "6 agents" in answer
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
    assert cluster.said("agent_6", "holding until the operator")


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
    recording = [(t, m) for t in ("/directive", "/status") for m in cluster.sent[t] if m.stopped]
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
    assert cluster.call("resume") == (True, "Resumed at (0).")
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
