"""The nodes' helpers that need no DDS: barrier, roster, collector and seal."""

import copy

import pytest

from msrpa_ros import keygen, load_scenario
from msrpa_ros.msg import Ack, AgentState, Broadcast, Lie
from msrpa_ros.nodes.barrier import Barrier
from msrpa_ros.nodes.collector import Collector
from msrpa_ros.nodes.roster import Roster
from msrpa_ros.nodes.seal import Seal
from msrpa_ros.protocol.agent import Outcome

RUN = 77


def waits_in(steps, answers):
    barrier, waits = Barrier(["a"]), 0
    for step in range(1, steps + 1):
        barrier.expect(step)
        if answers(step):
            barrier.arrive("a", step)
        waits += len(barrier.give_up())
    return waits


def test_an_absence_costs_one_wait():
    assert waits_in(1000, lambda step: step < 5) == 1
    assert waits_in(1000, lambda step: not (5 < step < 50 or step > 500)) == 2


def test_coming_and_going_costs_few_waits():
    assert waits_in(10_000, lambda step: step % 2) < 8


def ack(member="a", session=1, serial=1, run=0, scenario="s", **fields):
    return Ack(member=member, session=session, serial=serial, run=run, scenario=scenario, **fields)


@pytest.fixture
def roster():
    roster = Roster(["a", "b", "c"], RUN, "s")
    assert not roster.take(ack(), now=0) and roster.answers(0) == ([1], [])
    assert roster.take(ack(serial=2, run=RUN), now=0)
    return roster


def test_a_double_is_refused_while_the_holder_lives(roster):
    roster.take(ack(session=2), now=1.1)
    assert roster.answers(1.1) == ([], [])
    roster.take(ack(serial=3, run=RUN), now=1.7)
    roster.take(ack(session=2), now=1.8)
    assert roster.answers(1.8) == ([], [2])


def test_a_replayed_ack_neither_keeps_a_seat_nor_takes_one(roster):
    assert not roster.take(ack(serial=2, run=RUN), now=1.4)
    assert not roster.take(ack(session=9, run=RUN - 1, lost=True, period=500), now=2)
    assert roster.take(ack(session=2, run=RUN), now=2) and roster.last_period() == 0


def test_another_scenario_is_refused(roster):
    roster.take(ack("b", session=5, scenario="other"), now=2)
    assert roster.answers(2) == ([], [5]) and roster.answers(9) == ([], [])


def test_a_liar_cannot_make_a_restarted_clock_jump(roster):
    for member, period, x in (("a", 20, 1.0), ("b", 20, 1.0), ("c", 10**9, 40.0)):
        roster.take(ack(member, serial=9, run=RUN, period=period, reference=[x]), now=0)
    assert (roster.last_period(), roster.most_common("reference", 1)) == (20, (1.0,))


def test_the_collector_waits_once_for_the_dead_and_takes_them_back():
    collector, here = Collector({1: "a", 2: "b"}), Outcome((0.0,))

    def period(number, *agents):
        for agent in agents:
            collector.add(agent, number, here)
        collector.clock_says(number + 1, done=False)
        return [(number, list(reports)) for number, reports in collector.whole_periods()]

    assert period(0, 1, 2) == [(0, [1, 2])]
    assert period(1, 1) == []
    collector.wait_a_beat(patience=0)
    assert period(2, 1) == [(1, [1]), (2, [1])]
    assert period(3, 2, 1) == [(3, [2, 1])]
    assert period(4, 1) == []


def test_a_signature_is_bound_to_sender_run_and_every_field(tmp_path):
    keygen(load_scenario("paper_bounded"), tmp_path)
    sender = Seal(str(tmp_path), "agent_1", [])
    receiver = Seal(str(tmp_path), "agent_6", ["agent_1", "agent_2"])
    message = sender.signed(Broadcast(period=3, value=[0.1], step=21), RUN)
    assert receiver.holds(message, "agent_1", RUN)
    assert not receiver.holds(message, "agent_2", RUN)
    assert not receiver.holds(message, "agent_1", RUN + 1)
    changes = {"period": 4, "value": [0.1 + 2e-17], "step": 22, "more": True, "signature": []}
    assert set(changes) == set(Broadcast.get_fields_and_field_types())
    for field, value in changes.items():
        forged = copy.deepcopy(message)
        setattr(forged, field, value)
        assert not receiver.holds(forged, "agent_1", RUN)
    state = sender.signed(AgentState(lies=[Lie(agent="agent_4")]), RUN)
    state.lies[0].agent = "agent_5"
    assert not receiver.holds(state, "agent_1", RUN)
