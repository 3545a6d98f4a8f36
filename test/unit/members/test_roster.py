"""The clock node's roster: whom it admits, refuses and counts as joined."""

import pytest

from msrpa_ros.members.clock import Roster
from msrpa_ros.members.messages import (
    Ack,
    Tick,
)
from msrpa_ros.security.signer import hash_session

RUN = 77


def ack(member="a", session=1, serial=1, run=0, scenario="s", **fields):
    return Ack(member=member, session=session, serial=serial, run=run, scenario=scenario, **fields)


def answers(roster):
    tick = roster.answer(Tick())
    return list(tick.admitted), list(tick.refused)


@pytest.fixture
def roster():
    roster = Roster(["a", "b", "c"], RUN, "s")
    assert not roster.note_ack(ack(), now=0) and answers(roster) == ([1], [])
    assert roster.note_ack(ack(serial=2, run=RUN), now=0)
    answers(roster)
    return roster


def test_a_replayed_ack_neither_keeps_a_member_joined_nor_joins_one(roster):
    assert not roster.note_ack(ack(serial=2, run=RUN), now=1.4)
    assert not roster.note_ack(ack(session=9, run=RUN - 1, lost=True, period=500), now=2)
    assert roster.note_ack(ack(session=2, run=RUN), now=2) and roster.joined["a"].period == 0


def test_another_scenario_is_refused_but_none_at_all_is_not(roster):
    roster.note_ack(ack("b", session=5, scenario="other"), now=2)
    roster.note_ack(ack("c", session=6, scenario=""), now=2)
    assert answers(roster) == ([6], [hash_session("b", 5)]) and answers(roster) == ([], [])
