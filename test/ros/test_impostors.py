"""A process of the test's own publishes on the swarm's topics."""

import copy

from msrpa_ros.msg import Ack, AgentState, Broadcast, Tick
from support.swarm import Swarm, read_states

VOICES = ("/agent_1/broadcast", "/agent_2/broadcast")  # f + 1 honest leaders


def impersonate(probe, swarm, messages_for):
    """Answer the ticks of ten periods with `messages_for(tick)`, as (topic, message) pairs."""
    publishers = {topic: probe.connected(Broadcast, topic, 3) for topic in VOICES}
    ticks = probe.collect(Tick, "/tick")
    swarm.reach(1)
    last = swarm.period + 10
    while swarm.period < last:
        tick = probe.spin_until(lambda: ticks, "a tick")[-1]
        ticks.clear()
        for topic, message in messages_for(tick):
            if topic not in publishers:
                publishers[topic] = probe.connected(type(message), topic)
            publishers[topic].publish(message)
    assert swarm.stop() == 0


def forgeries(tick):
    """Votes for the next period, which arrive before the true ones."""
    return [(topic, Broadcast(period=tick.period + 1, value=[-40.0])) for topic in VOICES]


def test_without_keys_an_outsider_captures_the_swarm(small, out, probe):
    with Swarm(small(), out, "--processes", 1) as swarm:
        impersonate(probe, swarm, forgeries)
    assert all((-40.0,) in states.values() for states in read_states(out, "follower").values())
    assert "CAPTURED" in swarm.output and "--keys" in swarm.output


def test_with_keys_forgery_and_replay_achieve_nothing(small, out, probe, keys, tmp_path):
    kinds = {**dict.fromkeys(VOICES, Broadcast), "/tick": Tick, "/ack": Ack}
    heard = {topic: probe.collect(kind, topic) for topic, kind in kinds.items()}
    earlier = small(periods=60, rate=100, reference={"kind": "constant", "value": -40})
    with Swarm(earlier, tmp_path / "earlier", "--keys", keys, "--processes", 1) as swarm:
        probe.spin_until(lambda: swarm.process.poll() is not None, "the earlier run")
    recorded = copy.deepcopy(heard)
    assert all(recorded.values()) and recorded["/tick"][-1].done

    def attack(tick):
        yield from forgeries(tick)
        for topic in VOICES:
            same_period = (m for m in recorded[topic] if m.period == tick.period + 1)
            yield from ((topic, message) for message in same_period)
            stale = heard[topic][-5]
            relabelled = copy.deepcopy(stale)
            relabelled.period = tick.period + 1
            yield from ((topic, stale), (topic, relabelled))
        if tick.run != recorded["/tick"][0].run and not tick.done:
            ending = copy.deepcopy(tick)
            ending.serial, ending.done = tick.serial + 1000, True
            yield from (("/tick", ending), ("/tick", recorded["/tick"][-1]))
            yield from (("/ack", recorded["/ack"][0]), ("/ack", recorded["/ack"][-1]))
            yield "/agent_6/state", AgentState(period=tick.period + 1, value=[-40.0])

    with Swarm(small(rate=10), out, "--keys", keys, "--processes", 1) as swarm:
        impersonate(probe, swarm, attack)
    summary = swarm.summary
    assert (summary["converged_period"], summary["missed"], summary["suspects"]) == (1, 0, [])
    assert summary["rejected"] > 50 and summary["periods"] > 10


def test_a_recording_of_a_whole_run_cannot_start_an_agent(small, out, probe, keys, tmp_path):
    scenario = small(hosts={"base": [1, 2, 3, 4, 5], "rover": [6]}, periods=3)
    kinds = {"/tick": Tick, **dict.fromkeys(VOICES, Broadcast)}
    tape = []
    for topic, kind in kinds.items():
        probe.create_subscription(kind, topic, recorder(tape, topic), 100)
    with Swarm(scenario, tmp_path / "earlier", "--keys", keys, "--processes", 1) as swarm:
        probe.spin_until(lambda: swarm.process.poll() is not None, "the earlier run")
    recording, acks = list(tape), probe.collect(Ack, "/ack")
    assert any(topic == "/tick" and message.admitted for topic, message in recording)

    with Swarm(scenario, out, "--keys", keys, "--host", "rover") as rover:
        publishers = {topic: probe.connected(kind, topic, 2) for topic, kind in kinds.items()}
        for topic, message in recording:
            publishers[topic].publish(message)
        before = len(acks)
        probe.spin_until(lambda: len(acks) > before + 3, "the agent to ask again")
        assert {(ack.run, ack.period) for ack in acks} == {(0, 0)} and rover.stop() == 143


def recorder(tape, topic):
    return lambda message: tape.append((topic, message))
