"""Agents that keep their own time, and the orders that steer them, in memory."""

import random
import re
from itertools import pairwise

import pytest

from msrpa_ros import RunError, check, keygen, load_scenario, simulate
from msrpa_ros.members.messages import MONITOR, Order
from msrpa_ros.ros import cdr
from support.checks import assert_nothing_false
from support.cluster import OPERATOR, QUICK_KEYS, START, Cluster, Host
from support.faults import jump, skewed_hosts, small_swarm

GOAL = {"kind": "goal", "start": [0, 0], "speed": 0.3}


def swarm(**keys):
    return small_swarm(**{"timing": "clockless", "rate": 8} | keys)


def tracks(cluster, agent):
    state = cluster.states(agent)[-1]
    now = (cluster.time - START) * cluster.scenario.rate / cluster.scenario.eta
    return state.value == state.accepted == (state.period,) and abs(state.period - now) <= 2


def test_a_finite_run_is_the_simulators_and_ends_by_itself():
    scenario = load_scenario("paper_bounded", timing="clockless", eta=1, rate=4, periods=8)
    cluster = Cluster(scenario)
    cluster.run_until(lambda: not cluster.processes, "everyone to end")
    for agent in scenario.list_agents("follower"):
        expected = [states[agent] for states in simulate(scenario).states]
        assert [reports[f"agent_{agent}"].value for _, reports in cluster.gathered] == expected
    assert not cluster.sent["/tick"] and len(cluster.sent["/done"]) == 1 and not cluster.log


@pytest.mark.parametrize("seed", range(3))
def test_within_the_stated_skew_99_periods_in_100_are_exact(seed):
    scenario = load_scenario("paper_unbounded", timing="clockless", eta=1, rate=4, periods=0)
    assert check(scenario).max_skew == 0.125
    cluster = Cluster(scenario, seed, hosts=skewed_hosts(random.Random(seed), scenario))
    cluster.reach(100)
    assert cluster.judged().exact_periods >= 0.99 * cluster.judged().periods
    assert not [line for _, line in cluster.log if "clock" in line]


@pytest.mark.parametrize("seed", range(10))
def test_whatever_the_clocks_do_no_false_value_is_accepted(seed):
    rng, scenario = random.Random(seed), swarm(adversaries="2:replay")
    hosts = {name: Host(0, rng.uniform(-0.05, 0.05)) for name in scenario.names.values()}
    cluster = Cluster(scenario, seed, hosts=hosts)
    cluster.reach(1)
    for _ in range(20):
        jump(cluster, rng.choice(list(hosts)), rng.uniform(-1, 1) ** 3)
        cluster.run(0.5)
    assert_nothing_false(cluster)
    assert any(state.accepted for agent in (4, 5, 6) for state in cluster.states(agent))


@pytest.mark.parametrize("victim", [MONITOR, "agent_1", "agent_5"])
def test_a_death_stops_nobody_else_and_a_restart_joins_the_current_period(victim):
    cluster = Cluster(swarm())
    cluster.reach(3)
    cluster.kill(victim)
    cluster.run(5)
    cluster.start(victim)
    cluster.run(1.5)
    assert all(tracks(cluster, agent) for agent in range(1, 7))
    assert all(state.accepted for state in cluster.states(6) if state.period)


@pytest.mark.parametrize("eta", [1, 2])
def test_a_follower_that_is_held_up_briefly_misses_no_period(eta):
    cluster = Cluster(swarm(rate=20, eta=eta))
    cluster.reach(3)
    cluster.run(START + 1.03 - cluster.time)  # late in a step
    cluster.stall("agent_6", 0.2)
    cluster.run(1)
    assert cluster.judged().exact_periods == cluster.period > 15 and not cluster.log


def test_one_that_is_held_up_for_long_goes_straight_to_the_current_period():
    cluster = Cluster(swarm())
    cluster.reach(3)
    cluster.stall("agent_6", 2)
    cluster.run(3)
    periods = [state.period for state in cluster.states(6)]
    assert tracks(cluster, 6) and max(b - a for a, b in pairwise(periods)) >= 8


def test_votes_that_come_just_after_the_period_still_count():
    cluster = Cluster(swarm(eta=1, rate=10), hosts={"agent_6": Host(0.12)})
    cluster.reach(10)
    assert all(state.accepted == (state.period,) for state in cluster.states(6) if state.period)


def test_a_follower_that_is_cut_off_keeps_the_pace_and_is_back_at_once():
    cluster = Cluster(swarm(eta=1, rate=10))
    cluster.reach(3)
    cluster.island = {"agent_6"}
    cluster.run(5)
    assert cluster.states(6)[-1].period >= cluster.states(5)[-1].period - 1
    cluster.island = set()
    cluster.run(0.3)
    assert tracks(cluster, 6)


def test_skew_and_lag_within_their_halves_of_a_period_are_no_wrong_clock():
    cluster = Cluster(swarm(eta=1, rate=4), hosts=dict.fromkeys(["agent_1", "agent_6"], Host(0.11)))
    cluster.delay = 0.1
    cluster.reach(80)
    assert cluster.judged().exact_periods == cluster.period and not cluster.log


@pytest.mark.parametrize("skew", [-0.12, 0, 0.12])
def test_restarted_leaders_join_followers_that_have_no_quorum(skew):
    leaders = ["agent_1", "agent_2", "agent_3"]
    hosts = dict.fromkeys([*leaders, MONITOR], Host(skew))
    cluster = Cluster(swarm(eta=1, rate=4), hosts=hosts)
    cluster.delay = 0.05
    cluster.reach(3)
    for name in hosts:
        cluster.kill(name)
    cluster.run(3)
    for name in hosts:
        cluster.start(name)
    cluster.run(2)
    assert all(tracks(cluster, agent) for agent in range(1, 7)) and cluster.tick_of(MONITOR).step
    assert not [line for _, line in cluster.log if "clock" in line]


def test_a_swarm_that_all_starts_late_gets_going():
    scenario = swarm()
    cluster = Cluster(scenario, hosts=dict.fromkeys(scenario.names.values(), Host(3600)))
    cluster.run(6)
    assert cluster.states(6)[-1].accepted == (cluster.states(6)[-1].period,) > (14_000,)


def test_a_run_that_is_over_by_this_clock_is_an_error():
    with pytest.raises(RunError, match="check it, and `start`"):
        Cluster(swarm(periods=5), hosts={"agent_6": Host(3600)}).run(10)


@pytest.mark.parametrize("agent", [1, 6])
@pytest.mark.parametrize(("skew", "words"), [(0.8, "ahead of"), (-0.8, "behind"), (-60, "behind")])
def test_one_whose_clock_is_off_says_by_how_much_and_rejoins_once_it_is_set(agent, skew, words):
    name = f"agent_{agent}"
    cluster = Cluster(swarm(adversaries="2:flood"), hosts={name: Host(skew)})
    cluster.run(6)
    (line,) = cluster.said(name, "its clock is about")
    assert float(re.search(r"about (\S+) s", line)[1]) == pytest.approx(abs(skew), abs=0.13)
    assert words in line and [who for who, line in cluster.log if "clock" in line] == [name]
    setpoints = len(cluster.sent[f"/{name}/setpoint"])
    cluster.run(1)
    assert agent == 6 or len(cluster.sent[f"/{name}/setpoint"]) == setpoints  # a leader stops

    jump(cluster, name, -skew)
    cluster.run(3)
    assert tracks(cluster, agent)
    assert_nothing_false(cluster)


@pytest.mark.parametrize("seconds", [-3600, -12, 12, 3e7])
@pytest.mark.parametrize("who", [["agent_1"], ["agent_6"], None], ids=["leader", "follower", "all"])
def test_a_jump_that_does_not_last_costs_no_period(who, seconds):
    cluster = Cluster(swarm())
    cluster.run(3)
    for by in (seconds, -seconds):
        for name in who or cluster.nodes:
            jump(cluster, name, by)
        cluster.run(1.5)
    cluster.run(3)
    assert cluster.judged().exact_periods == cluster.period > 25 and not cluster.log


@pytest.mark.parametrize("seconds", [-12, 12, 3e7])
@pytest.mark.parametrize("agent", [1, 6])
def test_one_whose_clock_stays_wrong_goes_nowhere_and_holds_up_nobody(agent, seconds):
    cluster = Cluster(swarm())
    cluster.run(15)
    for by in (seconds, -seconds):
        jump(cluster, f"agent_{agent}", by)
        cluster.run(6)
    path = cluster.setpoints(agent)
    assert path == sorted(path) and tracks(cluster, agent) and max(path) <= cluster.period + 1
    assert all(state.accepted for state in cluster.states(5) if state.period)
    assert len(cluster.said(f"agent_{agent}", "its host's clock has been set by")) == 2


def test_agents_that_share_a_host_all_follow_its_corrected_clock():
    base, shared = [MONITOR, OPERATOR, *(f"agent_{n}" for n in range(1, 6))], Host(-1.0)
    cluster = Cluster(swarm(), hosts=dict.fromkeys(base, shared))
    cluster.run(8)
    assert not tracks(cluster, 6)
    shared.skew = 0.0
    cluster.run(5)
    assert all(tracks(cluster, agent) for agent in range(1, 7))


@pytest.mark.parametrize("seconds", [-3, -1, 1])
def test_after_all_clocks_were_set_a_restarted_follower_joins(seconds):
    cluster = Cluster(swarm())
    cluster.run(8)
    for name in cluster.nodes:
        jump(cluster, name, seconds)
    cluster.run(5)
    cluster.start("agent_6")
    before = len(cluster.setpoints(6))
    cluster.run(3)
    assert len(cluster.setpoints(6)) > before + 5
    assert cluster.setpoints(6)[-1] == pytest.approx(4 * (cluster.time + seconds - START), abs=2)


def test_votes_that_are_replayed_as_pulses_stop_no_leader():
    cluster = Cluster(swarm(eta=4, rate=16), keys=QUICK_KEYS)

    def replay():
        for name in cluster.scenario.names.values():
            for vote in cluster.sent[f"/{name}/broadcast"][-9:-1]:
                cluster.publish(f"/{name}/pulse", vote)
        cluster.after(0.021, replay)

    cluster.run(3)
    replay()
    cluster.run(8)
    assert len(cluster.setpoints(1)) >= cluster.period > 35 and not cluster.log


def test_a_clock_past_2038_gives_stamps_that_can_be_sent():
    cluster = Cluster(swarm())
    for name in cluster.nodes:
        jump(cluster, name, 20 * 365 * 86400)
    cluster.run(6)
    state = cluster.states(6)[-1]
    assert (
        state.accepted
        and cdr.decode("msrpa_ros/AgentState", cdr.encode("msrpa_ros/AgentState", state)) == state
    )


def test_one_that_starts_alone_by_a_wild_clock_signs_nothing_and_is_not_shut_out():
    cluster = Cluster(swarm())
    cluster.reach(3)
    cluster.hosts["agent_1"].skew, cluster.island = 25.0, {"agent_1"}
    cluster.start("agent_1")
    cluster.run(8)
    # A leader that senses would sign today's measurement for those periods.
    assert max(vote.period for vote in cluster.sent["/agent_1/broadcast"]) < 10
    cluster.hosts["agent_1"].skew, cluster.island = 0.0, set()
    cluster.run(4)
    assert tracks(cluster, 1)


def test_by_hand_a_script_runs_without_an_operator_also_from_a_late_start():
    cluster = Cluster(swarm(), without=[OPERATOR])
    for node in cluster.nodes.values():
        node.parameters["operator"] = False
    for _ in range(2):
        cluster.relaunch(*(name for name in cluster.nodes if name != OPERATOR))
        cluster.run(7)
        assert all(tracks(cluster, agent) for agent in range(1, 7))
    assert cluster.setpoints(6)[0] == 1


def test_a_leader_whose_clock_is_set_rejoins_followers_that_wait_for_its_vote():
    cluster = Cluster(swarm(adversaries="3:silent"), hosts={"agent_1": Host(3600)})
    cluster.island = {"agent_1"}
    cluster.run(6)
    cluster.island = set()
    jump(cluster, "agent_1", -3600)
    cluster.run(4)
    assert tracks(cluster, 1) and tracks(cluster, 6)


def test_signatures_are_worthless_with_another_start(tmp_path):
    keygen(swarm(), tmp_path)
    cluster = Cluster(swarm(), keys=tmp_path)
    cluster.nodes["agent_6"].parameters["start"] += 0.001
    cluster.start("agent_6")
    cluster.run(4)
    assert not any(state.accepted for state in cluster.states(6))
    assert cluster.said("agent_6", "another `start`") and tracks(cluster, 5)


# Orders


@pytest.fixture
def steered(tmp_path):
    keygen(swarm(), tmp_path)
    cluster = Cluster(swarm(reference=GOAL, rate=4, eta=1), keys=tmp_path)
    cluster.reach(2)
    return cluster


def places(cluster, agents=range(1, 7)):
    return {cluster.states(agent)[-1].value for agent in agents}


def test_the_swarm_finishes_its_last_order_when_the_operator_dies_and_leaders_restart(steered):
    steered.steer(-9, 0)
    steered.run(2)
    steered.steer(3, 4)
    steered.run(0.5)
    steered.kill(OPERATOR)
    for leader in ("agent_1", "agent_2", "agent_3"):
        steered.start(leader)
        steered.run(2)
    steered.run(2)
    assert places(steered) == {(3, 4)}
    assert (steered.judged().missed, steered.judged().suspects) == (0, [])


def test_a_restarted_operator_goes_on_from_the_leaders_order(steered):
    steered.steer(30, 0)
    steered.run(3)
    steered.start(OPERATOR)
    steered.steer(30, 0.5)
    steered.run(5)
    path = [state.value[0] for state in steered.states(1)]
    assert steered.sent["/order"][-1].goal == (30, 0.5) and path == sorted(path)


def test_an_order_that_reaches_one_leader_reaches_all(steered):
    steered.run(1)
    steered.island = {OPERATOR}
    steered.steer(1, 0)
    steered.run(0.3)
    steered.tell("agent_1", "directive", steered.sent["/directive"][-1])
    steered.run(3)
    assert places(steered) == {(1, 0)}


def test_forged_and_replayed_orders_move_nobody(steered):
    steered.steer(1, 0)
    steered.run(3)
    recording = list(steered.sent["/directive"])
    steered.steer(0, 1)
    steered.run(3)
    last, order = steered.sent["/directive"][-1], Order(steered.period + 2, (0.0, 1.0), (9.0, 9.0))
    forged = last._replace(serial=999, orders=(order,)), recording[-1]._replace(serial=999)
    for directive in (*recording, *forged):
        steered.publish("/directive", directive)
    steered.run(3)
    assert places(steered) == {(0, 1)} and steered.judged().rejected >= 12
    assert steered.sent["/order"][-1].goal == (0, 1)


def test_a_launch_in_mid_run_in_which_nobody_remembers_holds_until_the_next_goal(steered):
    steered.relaunch(*steered.nodes)
    setpoints = [len(steered.setpoints(agent)) for agent in range(1, 7)]
    steered.run(8)
    assert [len(steered.setpoints(agent)) for agent in range(1, 7)] == setpoints
    assert steered.said("agent_1", "send a goal")
    steered.steer(0, 1)
    steered.run(3)
    assert places(steered) == {(0, 1)}
