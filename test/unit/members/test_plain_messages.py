"""The small parts of timing/: barrier, roster, collector and signer."""

import pytest

from msrpa_ros import keygen, msg
from msrpa_ros.formats.keys import Keyring
from msrpa_ros.members import messages
from msrpa_ros.members.barrier import Barrier
from msrpa_ros.members.clock import Roster
from msrpa_ros.members.messages import (
    Ack,
    AgentState,
    Broadcast,
    Header,
    Lie,
    Order,
    StampedPose,
    Tick,
)
from msrpa_ros.members.monitor import Collector
from msrpa_ros.ros.conversions import conversion
from msrpa_ros.security.signer import Signer, hash_session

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
    assert waits_in(10_000, lambda step: step % 2) < 12


def test_absences_that_are_far_apart_bring_no_probation():
    assert waits_in(30_000, lambda step: step % 1500) == 20


def ack(member="a", session=1, serial=1, run=0, scenario="s", **fields):
    return Ack(member=member, session=session, serial=serial, run=run, scenario=scenario, **fields)


def answers(roster):
    tick = roster.answer(Tick())
    return list(tick.admitted), list(tick.refused)


@pytest.fixture
def roster():
    roster = Roster(["a", "b", "c"], RUN, "s")
    assert not roster.take(ack(), now=0) and answers(roster) == ([1], [])
    assert roster.take(ack(serial=2, run=RUN), now=0)
    answers(roster)
    return roster


def test_a_replayed_ack_neither_keeps_a_seat_nor_takes_one(roster):
    assert not roster.take(ack(serial=2, run=RUN), now=1.4)
    assert not roster.take(ack(session=9, run=RUN - 1, lost=True, period=500), now=2)
    assert roster.take(ack(session=2, run=RUN), now=2) and roster.seated["a"].period == 0


def test_another_scenario_is_refused_but_none_at_all_is_not(roster):
    roster.take(ack("b", session=5, scenario="other"), now=2)
    roster.take(ack("c", session=6, scenario=""), now=2)
    assert answers(roster) == ([6], [hash_session("b", 5)]) and answers(roster) == ([], [])


def test_the_collector_waits_once_for_the_dead_and_takes_them_back():
    collector = Collector("ab", patience=0)

    def period(number, agents):
        for agent in agents:
            collector.add(agent, AgentState(period=number))
        collector.clock_says(number + 1, done=False)
        return [(number, "".join(reports)) for number, reports in collector.whole_periods()]

    assert period(0, "ab") == [(0, "ab")]
    assert period(1, "a") == []
    collector.wait_a_beat()
    assert period(2, "a") == [(1, "a"), (2, "a")]
    assert period(3, "ba") == [(3, "ba")]
    assert period(4, "a") == []


def test_a_signature_is_bound_to_sender_run_and_every_field(tmp_path):
    keygen("paper_bounded", tmp_path)
    sender = Signer(Keyring(tmp_path, "agent_1"), "agent_1")
    receiver = Signer(Keyring(tmp_path, "agent_6", ["agent_1", "agent_2"]), "agent_6")
    message = sender.sign(Broadcast(period=3, value=(0.1,), step=21), RUN)
    assert receiver.verify(message, "agent_1", RUN)
    assert not receiver.verify(message, "agent_2", RUN)
    assert not receiver.verify(message, "agent_1", RUN + 1)
    changes = {"period": 4, "value": (0.1 + 2e-17,), "step": 22, "more": True, "signature": b""}
    assert set(changes) == set(Broadcast._fields)
    for field, value in changes.items():
        assert not receiver.verify(message._replace(**{field: value}), "agent_1", RUN)
    state = sender.sign(AgentState(lies=(Lie("agent_4", ()),)), RUN)
    assert not receiver.verify(state._replace(lies=(Lie("agent_5", ()),)), "agent_1", RUN)


HEADER, VOTE = Header((5, 6), "map"), Broadcast(1, (0.5, 2.0), 3, True, b"\0\xff")
STATE = AgentState(HEADER, 1, (2.0,), (3.0,), True, (Lie("a", (4.0,)),), 5, b"s")


@pytest.mark.parametrize(
    "message",
    [
        VOTE,
        STATE,
        Tick(HEADER, 1, 2, True, 2**63, 4, "s", (2**64 - 1,), (6,), (7.0,), (8.0,), b"s"),
        Ack("a", 1, 2, "s", 3, True, True, 4, 5, (6.0,), (7.0,), b"s"),
        Order(1, (2.0,), (3.0,), b"s"),
        messages.Testimony(STATE, (VOTE,)),
        StampedPose(HEADER, (1.0, 2.0, 3.0)),
    ],
    ids=lambda message: type(message).__name__,
)
def test_a_plain_message_mirrors_its_ros_message(message):
    ros_type, read, write = conversion(type(message))
    assert repr(read(write(message))) == repr(message)
    if hasattr(msg, type(message).__name__):
        assert tuple(ros_type.get_fields_and_field_types()) == message._fields
