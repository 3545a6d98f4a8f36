"""Seeded faults on a swarm in memory; and faults planted in the code, which those must catch."""

import re

import pytest

from msrpa_ros import keygen, load_scenario, simulate
from msrpa_ros.members import clock, supervisor
from msrpa_ros.members.barrier import Barrier
from msrpa_ros.members.guard import SetpointLimiter
from msrpa_ros.members.messages import Directive
from msrpa_ros.members.supervised import Supervised
from msrpa_ros.members.supervisor import Supervisor
from msrpa_ros.protocol.adversaries import BUILT_IN
from msrpa_ros.protocol.follower import Follower, _Ballot
from msrpa_ros.security.trust import Trust
from msrpa_ros.timing import joining
from msrpa_ros.timing.joining import Membership
from support.checks import assert_nothing_false
from support.cluster import Cluster
from support.faults import TIMINGS, play
from support.isolation import ROOT


@pytest.mark.parametrize("timing", TIMINGS)
def test_no_fault_brings_a_false_value_and_tracking_returns(timing):
    for seed in range(40):
        play(seed, [timing])


def test_no_fault_brings_a_false_value_with_real_keys(tmp_path):
    keygen("paper_bounded", tmp_path)
    for seed in range(100, 104):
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


def never_a_second_run(original):
    return lambda self, tick: self.run in (0, tick.run) and original(self, tick)


def waits_for_ever(original):
    return lambda self, beats: False


def a_refusal_names_only_the_session(original):
    return lambda member, session: session


def a_restart_falls_back_on_the_start(original):
    def answer(self, directive):
        remembered, self.directive = self.directive, Directive()
        original(self, directive)
        self.directive = remembered

    return answer


def no_last_setpoint(original):
    return lambda self, state: (setattr(self, "last", None), original(self, state))[1]


def any_order_will_do(original):
    return lambda orders, size: all(len(order.goal) == size for order in orders)


def resume_is_not_told(original):
    return lambda self: (True, "Resumed.")


@pytest.mark.parametrize(
    ("timing", "owners", "method", "plant", "symptom"),
    [
        ("realtime", [_Ballot], "__init__", quorum_of_f, "accepted|nobody asked for"),
        ("clockless", [Follower], "hear", any_period_counts, "accepted|suspected|nobody asked"),
        ("realtime", [Trust], "vouches", anyone_is_believed, "nobody asked for"),
        ("realtime", [Supervised], "_answer", a_restart_falls_back_on_the_start, "nobody"),
        ("realtime", [clock, joining], "hash_session", a_refusal_names_only_the_session, "exited"),
        ("realtime", [SetpointLimiter], "follow", no_last_setpoint, "leapt"),
        ("realtime", [supervisor], "are_valid", any_order_will_do, "Overflow|domain|NaN"),
        ("lockstep", [Supervisor], "resume", resume_is_not_told, "in vain"),
        ("lockstep", [Membership], "_is_news", never_a_second_run, "in vain"),
        ("lockstep", [Barrier], "count_beat", waits_for_ever, "in vain|not track"),
    ],
    ids=lambda value: value.__name__ if callable(value) else "",
)
def test_a_planted_fault_is_caught(monkeypatch, timing, owners, method, plant, symptom):
    for owner in owners:
        monkeypatch.setattr(owner, method, plant(getattr(owner, method)))
    for seed in range(200):
        try:
            play(seed, [timing])
        except (AssertionError, ArithmeticError, ValueError) as failure:
            if re.search(symptom, repr(failure)):
                return
    pytest.fail(f"no schedule showed: {symptom}")


def test_realtime_with_a_fifth_of_all_messages_lost():
    cluster = Cluster(load_scenario("paper_unbounded", timing="realtime", links={"loss": 0.2}))
    cluster.reach(40, seconds=60)
    assert cluster.judged().missed <= 0.01 * 9 * 40
    assert_nothing_false(cluster)
