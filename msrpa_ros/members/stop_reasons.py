"""What a person is told of a stop: who doubts where the swarm is, and what `resume` will do."""

from msrpa_ros.errors import listed
from msrpa_ros.members.goals import spelt
from msrpa_ros.members.recovery import Record
from msrpa_ros.members.swarm_state import SwarmState
from msrpa_ros.protocol.references import Steered
from msrpa_ros.protocol.values import Value

_MOST_NAMED = 4


def where(state: SwarmState, record: Record) -> str:
    if (course := state.config.course) and record.orders:
        return f"at {_spelt(course, state.reference(record.period, record)[0])}"
    return f"in period {record.period + 1:,}"


def doubt(state: SwarmState) -> str:
    memories = (f"{n} ({where(state, Record.of(state.answers[n]))})" for n in state.doubters)
    who = listed(memories, _MOST_NAMED)
    if state.record.history:
        return f"another run, or more of this one, is remembered by {who}"
    return f"an earlier run is remembered by too few to be believed: {who}"


def plan(state: SwarmState) -> str:
    course, record = state.config.course, state.record
    if state.calling or state.timed or (state.known and course and not record.orders):
        return "`resume` lets the swarm go on"
    if state.known:
        return f"`resume` lets the swarm go on {where(state, record)}"
    if not course:
        return f"`resume` goes on {where(state, record)}, and the robots drive there"
    start = f"at its start, {_spelt(course, course.position)}"
    place = where(state, record) if record.orders else start
    return (
        f"`resume` puts the reference {place}, and the robots drive there; "
        "send a goal first to put it at that goal instead"
    )


def _spelt(course: Steered, position: Value) -> str:
    return spelt(course.formation, course.formation.unpack(position))
