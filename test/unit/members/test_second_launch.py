"""A second launch of a fleet is refused, and the first goes on. In memory."""

import dataclasses

import pytest

from msrpa_ros import RunError
from support.cluster import QUICK_KEYS, Cluster
from support.faults import TIMINGS, small_swarm

GOAL = {"kind": "goal", "start": [0], "speed": 1}


def moving(timing):
    cluster = Cluster(small_swarm(timing=timing, reference=GOAL, rate=10), keys=QUICK_KEYS)
    cluster.run(1.5)
    cluster.steer(1000)
    cluster.run(2)
    return cluster


def launch_again(cluster, names, **changes):
    """Start copies of these nodes, as the same command on another machine does."""
    for name in names:
        node = cluster.nodes[name]
        parameters = {key: changes.get(key, value) for key, value in node.parameters.items()}
        cluster.nodes[f"{name} again"] = dataclasses.replace(node, parameters=parameters)
        cluster.start(f"{name} again")


@pytest.mark.parametrize("timing", TIMINGS)
@pytest.mark.parametrize("base_is_dead", [False, True])
@pytest.mark.parametrize("changes", [{}, {"start": 1.8e9 + 6}, {"fingerprint": "edited"}], ids=str)
def test_the_second_exits_and_the_first_goes_on(timing, base_is_dead, changes):
    cluster, first = moving(timing), [f"agent_{number}" for number in range(1, 7)]
    if base_is_dead:
        cluster.kill(cluster.supervising)
        cluster.run(3)
    else:
        first.append(cluster.supervising)
    cluster.may_give_way = lambda process: process.name.endswith("again")
    moved = []
    cluster.watchers.append(lambda who, topic, _: "setpoint" in topic and moved.append(who.name))
    launch_again(
        cluster,
        {*first, cluster.supervising},
        **changes if timing == "clockless" or "start" not in changes else {},
    )
    cluster.run(1.5)
    assert all(
        name in cluster.processes and f"{name} again" not in cluster.processes for name in first
    )
    assert not [name for name in moved if name.endswith("again")]
    assert base_is_dead or cluster.supervisor.going


def test_the_refusal_says_what_to_do():
    cluster = moving("clockless")
    launch_again(cluster, ["agent_6"])
    with pytest.raises(RunError, match=r"agent_6 refuses to join: another swarm .* namespace"):
        cluster.run(1)


def test_neither_a_recording_nor_a_liar_passes_for_a_duplicate():
    cluster = moving("clockless")
    cluster.may_give_way = lambda process: process.name.endswith("again")
    launch_again(cluster, ["agent_6"])
    cluster.run(1)
    recording = list(cluster.sent["/agent_6/presence"])
    cluster.start("agent_6")
    cluster.publish("/agent_6/presence", recording[0]._replace(answers=0))
    cluster.run(0.1)
    session, liar = cluster.sent["/agent_6/presence"][-1].session, cluster.processes["agent_2"]
    forged = recording[-1]._replace(answers=session, age=99.0)
    for message in (*recording, forged, liar.member.schedule.signer.sign(forged, 0)):
        cluster.publish("/agent_6/presence", message)
    cluster.run(1)
    assert any(message.answers for message in recording) and "agent_6" in cluster.processes


@pytest.mark.parametrize("timing", TIMINGS)
def test_a_spare_supervisor_gives_way_and_the_first_learns_what_it_missed(timing):
    cluster = moving(timing)
    cluster.may_give_way = lambda process: process.name.endswith("again")
    cluster.island = {cluster.supervising, "monitor"}
    launch_again(cluster, [cluster.supervising])
    spare = f"{cluster.supervising} again"
    cluster.run(6)
    cluster.tell(
        spare, "goal_pose", cluster.sent["/agent_1/setpoint"][-1]._replace(position=(500, 0, 0))
    )
    cluster.run(2)
    confirmations = cluster.call("stop", spare)
    cluster.run(0.5)
    stood, cluster.island = cluster.setpoints(1), set()
    cluster.run(8)
    assert confirmations.complete and spare not in cluster.processes
    assert cluster.setpoints(1) == stood
    success, said = cluster.call("resume")
    assert success and "to (500)" in said
    cluster.run(3)
    assert stood[-1] <= cluster.setpoints(1)[len(stood)] <= stood[-1] + 3 < cluster.setpoints(1)[-1]


def test_a_spare_that_never_knew_a_goal_does_not_make_the_first_forget_its_own():
    cluster = moving("clockless")
    cluster.may_give_way = lambda process: process.name.endswith("again")
    cluster.island = {"operator", "monitor"}
    for number in range(1, 7):
        cluster.start(f"agent_{number}")
    launch_again(cluster, ["operator"])
    cluster.run(4)
    cluster.island = set()
    cluster.run(3)
    assert "to (1000)" in cluster.call("resume")[1]


@pytest.mark.parametrize("timing", TIMINGS)
def test_a_base_with_an_edited_scenario_can_stop_the_swarm_but_not_resume_it(timing):
    cluster = moving(timing)
    cluster.nodes[cluster.supervising].parameters["fingerprint"] = "edited"
    cluster.relaunch(cluster.supervising)
    cluster.run(3)
    confirmations = cluster.call("stop")
    cluster.run(0.1)
    stood = cluster.setpoints(1)
    assert cluster.supervisor.answer_to_stop(confirmations)[0]
    cluster.run(3)
    assert not cluster.call("resume")[0] and cluster.setpoints(1) == stood
