"""Tests what an outsider achieves by publishing on a swarm's topics, with and without keys."""

import copy

from msrpa_ros import msg
from msrpa_ros.msg import Ack, AgentState, Broadcast, Lie, Tick
from support.swarm import Swarm, read_states

VOICES = ("/agent_1/broadcast", "/agent_2/broadcast")  # f + 1 honest leaders
KINDS = {**dict.fromkeys(VOICES, Broadcast), "/tick": Tick, "/ack": Ack}
HOSTS = {"base": [1, 2, 3, 4, 5], "rover": [6]}


def impersonate(probe, swarm, messages_for, reached):
    """Answer ticks with `messages_for(tick)`, which are (topic, message) pairs.

    It goes on for ten periods, and until each follower's reports show that it was `reached`.
    """
    publishers = {topic: probe.connected(Broadcast, topic, 3) for topic in VOICES}
    ticks, answered = probe.collect(Tick, "/tick"), set()
    reports = [probe.collect(AgentState, f"/agent_{agent}/state") for agent in (4, 5, 6)]
    swarm.reach(1)
    probe.spin_until(lambda: all(reports), "the followers' reports")

    def answer():
        if steps := [tick for tick in ticks if tick.step and not tick.done]:
            tick = steps[-1]
            ticks.clear()
            answered.add(tick.period)
            for topic, message in messages_for(tick):
                if topic not in publishers:
                    publishers[topic] = probe.connected(type(message), topic)
                publishers[topic].publish(message)
        return len(answered) >= 10 and all(map(reached, reports))

    probe.spin_until(answer, "the messages to reach every follower")
    swarm.reach(max(answered) + 1)
    assert swarm.stop() == 0


def forgeries(tick):
    """Votes for the next period, which arrive before the true ones."""
    return [(topic, Broadcast(period=tick.period + 1, value=[-40.0])) for topic in VOICES]


def test_without_keys_an_outsider_captures_the_swarm(small, out, probe):
    with Swarm(small(), out, "--processes", 1) as swarm:
        impersonate(probe, swarm, forgeries, lambda states: any(s.value[0] < -39 for s in states))
    assert all((-40.0,) in states.values() for states in read_states(out, "follower").values())
    assert "CAPTURED" in swarm.output and "--keys" in swarm.output


def record_a_run(probe, scenario, keys, folder, heard):
    """Run a scenario on HOSTS. The rover comes last, so that the probe misses nothing."""
    options = ("--keys", keys, "--processes", 1, "--host")
    with Swarm(scenario, folder / "earlier_base", *options, "base") as base:
        probe.spin_until(lambda: all(heard.values()), "the roll call")
        with Swarm(scenario, folder / "earlier_rover", *options, "rover") as rover:
            probe.spin_until(lambda: heard["/tick"][-1].done, "the end of the earlier run")
            assert (base.wait(), rover.wait()) == (0, 0)
    return copy.deepcopy(heard)


def test_with_keys_forgery_and_replay_achieve_nothing(small, out, probe, keys, tmp_path):
    heard = {topic: probe.collect(kind, topic) for topic, kind in KINDS.items()}
    earlier = small(hosts=HOSTS, periods=60, rate=100, reference={"kind": "constant", "value": -40})
    recorded = record_a_run(probe, earlier, keys, tmp_path, heard)

    def attack(tick):
        yield from forgeries(tick)
        for topic in VOICES:
            same_period = (m for m in recorded[topic] if m.period == tick.period + 1)
            yield from ((topic, message) for message in same_period)
            stale = heard[topic][-5]
            relabelled = copy.deepcopy(stale)
            relabelled.period = tick.period + 1
            yield from ((topic, stale), (topic, relabelled))
        ending = copy.deepcopy(tick)
        ending.serial, ending.done = tick.serial + 1000, True
        yield from (("/tick", ending), ("/tick", recorded["/tick"][-1]))
        yield from (("/ack", recorded["/ack"][0]), ("/ack", recorded["/ack"][-1]))
        state = AgentState(period=tick.period + 1, value=[-40.0], lies=[Lie(agent="agent_1")])
        yield "/agent_6/testimony", msg.Testimony(state=state, proofs=[heard[VOICES[0]][-1]])

    with Swarm(small(rate=10), out, "--keys", keys, "--processes", 1) as swarm:
        impersonate(probe, swarm, attack, lambda states: sum(s.rejected for s in states) > 50)
    summary = swarm.summary
    assert (summary["converged_period"], summary["missed"], summary["suspects"]) == (1, 0, [])
    assert summary["rejected"] > 150 and summary["periods"] > 10


def test_a_recording_of_a_whole_run_cannot_start_an_agent(small, out, probe, keys, tmp_path):
    scenario = small(hosts=HOSTS, periods=3)
    heard = {topic: probe.collect(kind, topic) for topic, kind in KINDS.items()}
    recorded = record_a_run(probe, scenario, keys, tmp_path, heard)
    sessions = {ack.session for ack in recorded["/ack"]}
    assert any(tick.admitted for tick in recorded["/tick"])

    def requests():
        return [ack for ack in heard["/ack"] if ack.session not in sessions]

    with Swarm(scenario, out, "--keys", keys, "--host", "rover") as rover:
        probe.spin_until(requests, "the agent to ask to be admitted")
        for topic in (*VOICES, "/tick"):
            publisher = probe.connected(KINDS[topic], topic, 2)
            for message in recorded[topic]:
                publisher.publish(message)
        before = len(requests())
        probe.spin_until(lambda: len(requests()) > before + 3, "the agent to ask again")
        assert {(ack.run, ack.period) for ack in requests()} == {(0, 0)} and rover.stop() == 143
