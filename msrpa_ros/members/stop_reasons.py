"""What a person is told of a stop: who doubts where the swarm is, and where `resume` sends it."""

import math

from msrpa_ros.errors import list_some
from msrpa_ros.members.goals import format_posture
from msrpa_ros.members.swarm_state import Record, SwarmState
from msrpa_ros.protocol.formation import Posture
from msrpa_ros.protocol.values import Value, padded

_MOST_NAMED = 4
OUT_OF_REACH = (
    "too few leaders are in reach: check the network, and that every host has the same scenario, "
    "keys and `start`"
)


def doubt(state: SwarmState) -> str:
    memories = (f"{n} ({_where(state, Record.of(state.answers[n]))})" for n in state.doubters)
    who = list_some(memories, _MOST_NAMED)
    if state.record.history:
        return f"another run, or more of this one, is remembered by {who}"
    return f"an earlier run is remembered by too few to be believed: {who}"


def way(state: SwarmState, time: float, positions: Value) -> str:
    """Say where the swarm goes once it is resumed, and how far that is.

    `time` is the seconds since `start`, and `positions` has x and y of each agent's robot.
    """
    config, record = state.config, state.record
    formation, asked = config.formation, state.goals and state.goals.has_place
    if config.course:
        if state.known and not (record.orders or asked):
            return "nowhere until a goal comes"
        here, goal = formation.unpack(state.position()), formation.unpack(state.destination)
        where = (
            f"to {'' if record.orders or asked else 'its start, '}{format_posture(formation, goal)}"
        )
    elif config.script:
        period = record.period + 1
        if state.timed:  # then the path has gone on meanwhile
            period = math.ceil(max(time, 0) / config.period_length)
        periods = (min(at, config.periods or at) for at in (record.period, period))
        here, goal = (formation.posture(config.script(at)) for at in periods)
        where = (
            f"on along its path, first to {format_posture(formation, goal)} in period {period:,}"
        )
    else:
        return "to the target that the leaders measure, however far away that is"
    return where + _distance(state, here, goal, positions)


def hint(state: SwarmState) -> str:
    """Say how to keep robots from driving back to the start, if `resume` would send them there."""
    lost = state.goals and not (state.known or state.record.orders or state.goals.has_place)
    return "; send a goal first to put the reference at that goal instead" if lost else ""


def _distance(state: SwarmState, here: Posture, goal: Posture, positions: Value) -> str:
    """Say how far the goal is: from the robots if they are known, or else from the reference."""
    formation, record = state.config.formation, state.record
    value, robots = formation.value(goal), zip(positions[::2], positions[1::2], strict=False)
    drives = [
        (math.dist(at, padded(formation.place(value, offsets))[:2]), name)
        for (name, offsets), at in zip(state.config.offsets.items(), robots, strict=False)
        if math.isfinite(sum(at))
    ]
    if drives:
        (metres, name), located = max(drives), len(drives)
        among = "" if located == len(state.config.agents) else f" of {located} with a known pose"
        return f"; the farthest robot{among}, {name}, has {_metres(metres)} to go"
    said = f", {_metres(math.dist(here.centre, goal.centre))} away"
    if not (record.period and record.history):  # the run is new, but its robots may not be
        said = ", from wherever the robots stand"
    memories = {name: Record.of(state.answers[name]) for name in state.doubters}
    others = [
        (math.dist(_posture(state, memory).centre, goal.centre), name)
        for name, memory in memories.items()
        if state.config.course and memory.orders
    ]
    return f"{said}, which is {_metres(max(others)[0])} for {max(others)[1]}" if others else said


def _metres(distance: float) -> str:
    return f"{round(distance, 1):g} m"


def _posture(state: SwarmState, record: Record) -> Posture:
    """Return where a `goal` reference is by a doubter's record, or on a route, where it is bound.

    No doubter's word starts a search of the map, since it may be a liar's.
    """
    value = record.orders[-1].goal if _routed(state) else state.reference(record.period, record)[0]
    return state.config.formation.unpack(value)


def _routed(state: SwarmState) -> bool:
    return bool(state.config.course and state.config.course.router.plans)


def _where(state: SwarmState, record: Record) -> str:
    if state.config.course and record.orders:
        how = "bound for" if _routed(state) else "at"
        return f"{how} {format_posture(state.config.formation, _posture(state, record))}"
    return f"in period {record.period + 1:,}"
