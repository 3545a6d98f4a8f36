"""Members and clocks that hang, die and come back, in memory."""

from itertools import product

import pytest

from msrpa_ros import RunError, keygen
from msrpa_ros.members.messages import CLOCK, MONITOR, Ack, Tick
from support.checks import assert_nothing_false
from support.cluster import QUICK_KEYS, Cluster
from support.faults import jump, small_swarm
from support.mischief import boast

each_clock = pytest.mark.parametrize("timing", ["lockstep", "realtime"])
GOAL = {"kind": "goal", "start": [0], "speed": 1}
BASE = [CLOCK, MONITOR, *(f"agent_{number}" for number in range(1, 6))]


@pytest.fixture
def keys(tmp_path):
    keygen(small_swarm(), tmp_path)
    return tmp_path


def steps(cluster, since=0):
    return [tick for tick in cluster.sent["/tick"][since:] if tick.step]


def test_a_hung_agent_costs_one_wait():
    cluster = Cluster(small_swarm(rate=0))
    cluster.reach(2)
    cluster.stall("agent_2", 1000)
    cluster.reach(cluster.period + 100, seconds=15)  # a wait in each step would take 800 s
    assert len(cluster.said(CLOCK, "no answer from agent_2")) == 1
    assert (cluster.judged().missed, cluster.judged().absent) == (0, [2])


def test_the_clock_names_who_is_missing_and_starts_without():
    cluster = Cluster(small_swarm(periods=3), without=["agent_6"])
    cluster.run_until(lambda: not cluster.processes, "the end", 60)
    assert cluster.said(CLOCK, "missing: agent_6.")
    assert (cluster.judged().absent, cluster.judged().missed) == ([6], 3)


def test_a_member_says_that_no_clock_answers():
    cluster = Cluster(small_swarm(), without=[CLOCK])
    cluster.run(30)
    assert len(cluster.said("agent_6", "no clock node has answered")) == 1


def test_a_finite_run_fails_when_the_clock_stays_dead():
    cluster = Cluster(small_swarm(periods=10**6, timeouts={"clock": 5}))
    cluster.reach(1)
    cluster.kill(CLOCK)
    with pytest.raises(RunError, match="heard no clock for 5 s"):
        cluster.run(6)


def test_a_finite_run_fails_when_its_leaders_stay_dead():
    cluster = Cluster(small_swarm(periods=10**6, timeouts={"clock": 5}))
    cluster.reach(1)
    for name in ("agent_1", "agent_2"):
        cluster.kill(name)
    with pytest.raises(RunError, match="too few leaders are in reach"):
        cluster.run(9)


def test_a_follower_that_is_cut_off_holds_says_so_and_catches_up():
    links = {"outages": [{"agent": 6, "from": 2, "to": 4}]}
    cluster = Cluster(small_swarm(timing="realtime", eta=1, rate=3, links=links))
    cluster.reach(6)
    assert [r["agent_6"].value[0] for _, r in cluster.gathered][1:7] == [1, 1, 1, 1, 5, 6]
    assert cluster.said("agent_6", "no quorum in period 2: hold")


@each_clock
@pytest.mark.parametrize("seconds", [-12, 3600])
def test_a_step_of_the_wall_clock_changes_no_pace(timing, seconds):
    cluster = Cluster(small_swarm(timing=timing))
    cluster.reach(3)
    before = cluster.period
    for name in cluster.nodes:
        jump(cluster, name, seconds)
    cluster.run(2)
    assert abs(cluster.period - before - 20) <= 1 and cluster.judged().missed == 0


@each_clock
@pytest.mark.parametrize("dead", [[CLOCK], [CLOCK, MONITOR]], ids=["clock", "and monitor"])
def test_a_restarted_clock_goes_on_where_the_swarm_was(timing, dead):
    cluster = Cluster(small_swarm(timing=timing, reference=GOAL))
    cluster.reach(1)
    cluster.steer(1000)
    cluster.reach(20)
    last = cluster.sent["/steering"][-1]
    cluster.relaunch(*dead)
    cluster.reach(last.period + 10)
    first = next(tick for tick in cluster.sent["/steering"] if tick.run != last.run and tick.step)
    assert (first.period, first.goal) == (last.period + 1, (1000,))
    assert first.reference == (last.reference[0] + 1,)
    assert cluster.judged().final_error == 0 and cluster.said("agent_6", "the clock node is back")


@pytest.mark.parametrize("dead", [[CLOCK], [CLOCK, MONITOR], list(BASE[:5]), None])
def test_scattered_liars_choose_neither_goal_nor_reference_nor_period(dead):
    liars = dict.fromkeys([8, 16, 24, 32, 40], "constant")
    graph = {"kind": "circulant", "n": 43, "k": 3}
    scenario = small_swarm(
        graph=graph, adversaries=liars, reference=GOAL, timing="realtime", rate=4
    )
    cluster, last = Cluster(scenario), Tick(reference=(0,), goal=(0,))
    if dead:  # or else they try it at the very first start
        cluster.reach(1)
        cluster.steer(1000)
        cluster.reach(4)
        last = cluster.sent["/steering"][-1]
    cluster.forgers, ticks = {f"agent_{liar}": boast for liar in liars}, len(cluster.sent["/tick"])
    cluster.relaunch(*dead or ())
    cluster.run_until(lambda: cluster.said(CLOCK, "the swarm is stopped"), "the stop")
    assert cluster.call("resume")[0]
    cluster.run_until(lambda: steps(cluster, ticks), "the clock")
    assert_nothing_false(cluster)
    tick = cluster.sent["/steering"][-1]
    assert (tick.period, tick.goal) == (last.period + 1, last.goal)
    assert tick.reference == (last.reference[0] + bool(dead),)


def test_a_liar_cannot_have_others_refused():
    cluster = Cluster(small_swarm(timing="realtime", adversaries="2:random"), keys=QUICK_KEYS)

    def claim_their_sessions():
        signer = cluster.processes["agent_2"].member.schedule.signer
        for session in {ack.session for ack in cluster.sent["/ack"] if ack.member != "agent_2"}:
            cluster.publish("/ack", signer.sign(Ack("agent_2", session, 1, "another"), 0))
        cluster.after(0.2, claim_their_sessions)

    claim_their_sessions()
    cluster.reach(50)
    assert len(cluster.processes) == 8 and cluster.said(CLOCK, "refused 'agent_2'")


@each_clock
def test_a_rover_that_missed_a_relaunch_rejoins_and_no_recording_leads_it_back(timing, keys):
    cluster = Cluster(small_swarm(timing=timing, rate=8, timeouts={"discovery": 2}), keys=keys)
    cluster.reach(60)
    cluster.island = {"agent_6"}
    recording = {topic: list(messages) for topic, messages in cluster.sent.items()}
    cluster.relaunch(*BASE)
    cluster.gathered.clear()
    cluster.reach(3)
    cluster.island = set()
    cluster.run_until(lambda: cluster.said(CLOCK, "remembered by agent_6"), "the stop")
    cluster.call("resume")
    cluster.run(2)
    state = cluster.states(6)[-1]
    assert state.period < 40 and state.value == state.accepted == (state.period,)

    cluster.island = {"agent_6"}
    cluster.run(3)  # it would join any clock that admits it, as the recorded one does
    reports = len(cluster.states(6))
    for topic, messages in recording.items():
        for message in messages:
            cluster.publish(topic, message)
    cluster.run(1)
    assert len(cluster.states(6)) == reports


@pytest.mark.parametrize(
    ("timing", "fault"),
    [*product(["lockstep", "realtime"], ["stall", "partition"]), ("clockless", "stall")],
)
def test_a_monitor_that_could_not_watch_blames_nobody(timing, fault):
    cluster = Cluster(small_swarm(timing=timing, rate=40))
    cluster.reach(5)
    if fault == "stall":
        cluster.stall(MONITOR, 10)
    else:
        cluster.island = {MONITOR}
    cluster.run(10)
    cluster.island = set()
    cluster.run(6)
    summary = cluster.judged()
    assert (summary.missed, summary.absent, summary.final_error) == (0, [], 0)
    assert 50 < summary.unobserved < 220

    cluster.kill("agent_6")  # and it has not gone blind for good
    cluster.run_until(lambda: "agent_6" not in cluster.gathered[-1].reports, "it to be missed", 12)


def test_a_monitor_that_sleeps_through_the_end_still_ends_and_claims_no_more_than_it_saw():
    cluster = Cluster(small_swarm(timing="realtime", periods=20))
    cluster.reach(5)
    watch, cluster.island = cluster.processes[MONITOR].member, {MONITOR}
    cluster.run(10)
    cluster.island = set()
    cluster.run_until(lambda: not cluster.processes, "the end", 10)
    assert not watch.complete and cluster.judged().absent == []
