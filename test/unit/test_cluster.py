"""Seeded faults on a swarm in memory; and faults planted in the code, which those must catch."""

import pytest

from msrpa_ros import keygen, load_scenario, simulate
from msrpa_ros.members.barrier import Barrier
from msrpa_ros.protocol.adversaries import BUILT_IN
from msrpa_ros.protocol.follower import Follower, _Ballot
from msrpa_ros.security.trust import Trust
from msrpa_ros.timing.clockless import Clockless
from msrpa_ros.timing.joining import Membership
from support.cluster import Cluster
from support.faults import TIMINGS, assert_nothing_false, play
from support.isolation import ROOT


@pytest.mark.parametrize("timing", TIMINGS)
def test_no_fault_brings_a_false_value_and_tracking_returns(timing):
    for seed in range(100):
        play(seed, [timing])


def test_the_same_with_keys(tmp_path):
    keygen("paper_bounded", tmp_path)
    for seed in range(100, 106):
        play(seed, keys=tmp_path)


@pytest.mark.parametrize("kind", [*BUILT_IN, f"{ROOT}/examples/nudge.py:Nudge"])
def test_lockstep_gives_the_simulators_trace_whatever_the_delays(kind):
    # At the safe eta, one message taken a step early or late would show.
    liars = f"2:{kind},9:{kind}"
    scenario = load_scenario("paper_bounded", eta="auto", periods=5, adversaries=liars)
    cluster, expected = Cluster(scenario), simulate(scenario)
    cluster.delay = 0.1
    cluster.run_until(lambda: not cluster.processes, "everyone to end")
    states = [{int(n[6:]): s.value for n, s in reports.items()} for _, reports in cluster.gathered]
    assert states == expected.states and cluster.judged().suspects == expected.summary.suspects


def quorum_of_f(original):
    return lambda self, quorum: original(self, quorum - 1)


def any_period_counts(original):
    return lambda self, source, period, numbers: original(self, source, self.period, numbers)


def anyone_is_believed(original):
    return lambda self, witnesses: bool(witnesses)


def never_back_to_an_earlier_period(original):
    return lambda self, tick: tick.period >= self._period and original(self, tick)


def never_a_second_run(original):
    return lambda self, tick: self.run in (0, tick.run) and original(self, tick)


def waits_for_ever(original):
    return lambda self, beats: False


def every_jump_is_followed(original):
    def count(self):
        original(self)
        self._take_over_jump()
        return original(self)

    return count


@pytest.mark.parametrize(
    ("timing", "owner", "method", "plant", "symptom"),
    [
        ("realtime", _Ballot, "__init__", quorum_of_f, "accepted|does not track"),
        ("clockless", Follower, "hear", any_period_counts, "accepted|suspected"),
        ("realtime", Trust, "vouches", anyone_is_believed, "liars chose"),
        ("realtime", Membership, "_step", never_back_to_an_earlier_period, "in vain|not track"),
        ("lockstep", Membership, "_is_news", never_a_second_run, "in vain"),
        ("lockstep", Barrier, "overdue", waits_for_ever, "in vain|not track"),
        ("clockless", Clockless, "_count", every_jump_is_followed, "in vain|not track"),
    ],
    ids=lambda value: value.__name__ if callable(value) and not isinstance(value, type) else "",
)
def test_a_planted_fault_is_caught(monkeypatch, timing, owner, method, plant, symptom):
    monkeypatch.setattr(owner, method, plant(getattr(owner, method)))
    with pytest.raises(AssertionError, match=symptom):
        for seed in range(100):
            play(seed, [timing])


def test_realtime_with_a_fifth_of_all_messages_lost():
    cluster = Cluster(load_scenario("paper_unbounded", timing="realtime", links={"loss": 0.2}))
    cluster.reach(40, seconds=60)
    assert cluster.judged().missed <= 0.01 * 9 * 40
    assert_nothing_false(cluster)
