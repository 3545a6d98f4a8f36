"""What a person is told of a stop: who doubts where the swarm is, and where `resume` sends it."""

import math

from msrpa_ros.errors import listed
from msrpa_ros.members.goals import spelt
from msrpa_ros.members.recovery import Record
from msrpa_ros.members.swarm_state import SwarmState
from msrpa_ros.protocol.formation import Formation, Posture
from msrpa_ros.protocol.values import Value, padded

_MOST_NAMED = 4
OUT_OF_REACH = (
    "too few leaders are in reach: check the network, and that every host has the same scenario, "
    "keys and `start`"
)


def doubt(state: SwarmState) -> str:
    memories = (f"{n} ({_where(state, Record.of(state.answers[n]))})" for n in state.doubters)
    who = listed(memories, _MOST_NAMED)
    if state.record.history:
        return f"another run, or more of this one, is remembered by {who}"
    return f"an earlier run is remembered by too few to be believed: {who}"


def way(state: SwarmState, time: float, positions: Value) -> str:
    """Say where the swarm goes once it is resumed, and how far that is.

    `time` is the seconds since `start`, and `positions` has x and y of each agent's robot.
    """
    config, record = state.config, state.record
    formation = config.formation
    if config.course:
        here = formation.unpack(state.reference(record.period)[0])
        goal = formation.unpack(state.destination)
        if state.known and not record.orders and goal == here:
            return "nowhere until a goal comes"
        what = "" if record.orders or (state.goals and state.goals.has_place) else "its start, "
        said, value = f"to {what}{spelt(formation, goal)}", formation.value(goal)
    elif config.script:
        period = (
            math.ceil(max(time, 0) / config.period_length) if state.timed else record.period + 1
        )
        here, goal = (
            formation.posture(config.script(min(at, config.periods or at)))
            for at in (record.period, period)
        )
        value = formation.value(goal)
        said = f"on along its path, first to {spelt(formation, goal)} in period {period:,}"
    else:
        return "to the target that the leaders measure, however far away that is"
    drives = (
        (math.dist(at, padded(formation.place(value, offsets))[:2]), name)
        for (name, offsets), *at in zip(
            config.offsets.items(), positions[::2], positions[1::2], strict=False
        )
        if math.isfinite(sum(at))
    )
    if farthest := max(drives, default=None):
        return f"{said}; the farthest robot, {farthest[1]}, has {farthest[0]:,.1f} m to go"
    if not (record.period and record.history):  # the run is new, but its robots may not be
        return f"{said}, from wherever the robots stand"
    return f"{said}, {math.dist(here.centre, goal.centre):,.1f} m from {_place(formation, here)}"


def hint(state: SwarmState) -> str:
    """Say how to keep robots from driving back to the start, if `resume` would send them there."""
    lost = state.goals and not (state.known or state.record.orders or state.goals.has_place)
    return "; send a goal first to put the reference at that goal instead" if lost else ""


def _where(state: SwarmState, record: Record) -> str:
    if state.config.course and record.orders:
        formation = state.config.formation
        return f"at {spelt(formation, formation.unpack(state.reference(record.period, record)[0]))}"
    return f"in period {record.period + 1:,}"


def _place(formation: Formation, posture: Posture) -> str:
    return spelt(Formation(formation.dimension), Posture(posture.centre))
