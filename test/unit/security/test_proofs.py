"""Accusations with signing keys: only a signed lie makes a suspect, so nobody can be framed."""

from functools import partial

import pytest

from msrpa_ros import keygen
from msrpa_ros.members import messages
from msrpa_ros.members.messages import AgentState, Broadcast, Lie
from support.cluster import Cluster
from support.faults import LINE, small_swarm

REFERENCES = {
    "script": LINE,
    "noise": LINE | {"noise": 0.1},
    "goal": {"kind": "goal", "start": [0], "speed": 1},
}


def cluster_of(keys, **scenario):
    scenario = small_swarm(graph={"kind": "complete", "n": 7}, leaders=[1, 2, 3, 4], **scenario)
    if keys:
        keygen(scenario, keys)
    return Cluster(scenario, keys=keys)


def framing(cluster, proof_for):
    """Have agent 7, whom no scenario declares, accuse agent 1 and claim to have accepted 40."""

    def forge(message):
        if type(message) is AgentState:
            return message._replace(accepted=(40.0,), lies=(Lie("agent_1", (-40.0,)),))
        if type(message) is messages.Testimony:
            votes = [vote for vote in cluster.sent["/agent_1/broadcast"] if vote.value]
            proofs = (proof_for(votes, message.state.period),) if votes else ()
            lies = tuple(Lie("agent_1", proof.value) for proof in proofs)
            return messages.Testimony(forge(message.state)._replace(lies=lies), proofs)
        return message

    cluster.forgers["agent_7"] = forge


FRAMES = {
    "no signature": lambda votes, period: Broadcast(period, (-40.0,)),
    "an altered vote": lambda votes, period: votes[-1]._replace(period=period, value=(-40.0,)),
    "a true vote": lambda votes, period: next((v for v in votes if v.period == period), votes[0]),
    "an old vote": lambda votes, period: votes[0],
}


@pytest.mark.parametrize("reference", REFERENCES)
@pytest.mark.parametrize("frame", FRAMES)
def test_a_captured_follower_cannot_frame_an_honest_agent(tmp_path, reference, frame):
    cluster = cluster_of(
        tmp_path, reference=REFERENCES[reference], timing="realtime", eta=1, rate=4
    )
    framing(cluster, FRAMES[frame])
    cluster.reach(4)
    heard = [reports["agent_7"].accepted for _, reports in cluster.gathered if "agent_7" in reports]
    assert (40,) in heard and cluster.sent["/agent_7/testimony"][-1].state.lies
    assert cluster.judged().suspects == []


def test_without_keys_the_accuser_is_named():
    cluster = cluster_of("")
    framing(cluster, None)
    cluster.reach(2)
    assert cluster.judged().accusers == {1: [7]}


@pytest.mark.parametrize("timing", ["lockstep", "realtime", "clockless"])
@pytest.mark.parametrize("liar", ["2:random", "6:equivocate", "2:malformed", "6:flood"])
def test_a_real_liar_is_proved_one(tmp_path, timing, liar):
    cluster = cluster_of(tmp_path, timing=timing, adversaries=liar, rate=8)
    cluster.reach(3)
    assert cluster.judged().suspects == [int(liar[0])]


@pytest.mark.parametrize("spoil", [lambda proofs: (), lambda proofs: (Broadcast(),) * len(proofs)])
def test_a_copy_without_its_proofs_erases_no_accusation(tmp_path, spoil):
    cluster = cluster_of(tmp_path, adversaries="2:random", timing="realtime", rate=8)

    def outrun(name, message):  # a stranger's copy comes first
        if type(message) is messages.Testimony:
            cluster.publish(f"/{name}/testimony", message._replace(proofs=spoil(message.proofs)))
        return message

    cluster.forgers = {f"agent_{n}": partial(outrun, f"agent_{n}") for n in (5, 6, 7)}
    cluster.reach(4)
    assert cluster.judged().accusers == {2: [5, 6, 7]}
