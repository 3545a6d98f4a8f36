"""The sentences that tell a person why the swarm is stopped, and where `resume` would send it.

A *doubter* is a member whose memory of the run contradicts the supervisor's.
"""

import math

from msrpa_ros.errors import list_some
from msrpa_ros.members.goals import format_posture
from msrpa_ros.members.swarm_state import Record, SwarmState
from msrpa_ros.protocol.formation import Posture
from msrpa_ros.protocol.values import Value, pad

#: How many doubters a message names.
_MOST_NAMED = 4
#: Why the swarm cannot go on while the supervisor hears too few leaders.
OUT_OF_REACH = (
    "too few leaders are in reach: check the network, and that every host has the same scenario, "
    "keys and `start`"
)


def describe_doubt(state: SwarmState) -> str:
    """Return the reason for a stop caused by members whose memory contradicts the supervisor's.

    The text names those members, and says where each remembers the swarm to be.
    """
    memories = (f"{n} ({_describe_memory(state, state.memories[n])})" for n in state.doubters)
    who = list_some(memories, _MOST_NAMED)
    if state.record.history:
        return f"another run, or more of this one, is remembered by {who}"
    return f"an earlier run is remembered by too few to be believed: {who}"


def describe_way(state: SwarmState, time: float, positions: Value) -> str:
    """Return words that say where the swarm goes once it is resumed, and how far that is.

    `time` is the seconds since period 1 began, in a clockless run. `positions` has x and y of each
    agent's robot, one after another, or is empty if they are not known.
    """
    settings, record, formation = state.settings, state.record, state.formation
    if state.goals:
        has_goal = record.orders or state.goals.has_place
        if state.known and not has_goal:
            return "nowhere until a goal comes"
        here, goal = formation.unpack(state.locate()), formation.unpack(state.destination)
        where = f"to {'' if has_goal else 'its start, '}{format_posture(formation, goal)}"
    elif state.script:
        period = record.period + 1
        if state.timed:  # then the path has gone on meanwhile
            period = math.ceil(max(time, 0) / settings.period_length)
        periods = (min(at, settings.periods or at) for at in (record.period, period))
        here, goal = (formation.to_posture(state.script(at)) for at in periods)
        first = format_posture(formation, goal)
        where = f"on along its path, first to {first} in period {period:,}"
    else:
        return "to the target that the leaders measure, however far away that is"
    return where + (_describe_drive(state, goal, positions) or _describe_move(state, here, goal))


def advise_goal(state: SwarmState) -> str:
    """Return advice to send a goal if `resume` would send the robots back to the start; else ""."""
    lost = state.goals and not (state.known or state.record.orders or state.goals.has_place)
    return "; send a goal first to put the reference at that goal instead" if lost else ""


def _describe_drive(state: SwarmState, goal: Posture, positions: Value) -> str:
    """Return words that name the robot farthest from its place at `goal`, and give the metres.

    `positions` has x and y of each agent's robot. Return "" if no robot's position is known.
    """
    value, robots = (
        state.formation.to_value(goal),
        zip(positions[::2], positions[1::2], strict=False),
    )
    drives = [
        (math.dist(at, pad(state.formation.to_place(value, offsets))[:2]), name)
        for (name, offsets), at in zip(state.agents.items(), robots, strict=False)
        if math.isfinite(sum(at))
    ]
    if not drives:
        return ""
    metres, name = max(drives)
    among = "" if len(drives) == len(state.agents) else f" of {len(drives)} with a known pose"
    return f"; the farthest robot{among}, {name}, has {_format_metres(metres)} to go"


def _describe_move(state: SwarmState, here: Posture, goal: Posture) -> str:
    """Return words that give the metres from the reference, which is at `here`, to `goal`.

    If some members remember the reference elsewhere than the supervisor does, the words also give
    the longest distance from there. In a new run the first distance is unknown, and left out.
    """
    said = f", {_format_metres(math.dist(here.centre, goal.centre))} away"
    if not (state.record.period and state.record.history):  # the run is new, its robots may not be
        said = ", from wherever the robots stand"
    others = [
        (math.dist(_locate_memory(state, state.memories[name]).centre, goal.centre), name)
        for name in state.doubters
        if state.course and state.memories[name].orders
    ]
    if not others:
        return said
    metres, name = max(others)
    return f"{said}, which is {_format_metres(metres)} for {name}"


def _format_metres(distance: float) -> str:
    return f"{round(distance, 1):g} m"


def _locate_memory(state: SwarmState, memory: Record) -> Posture:
    """Return where a member's `memory` puts a reference that is steered by goals.

    If routes are planned on a map, return the remembered goal instead. The member may be a liar, so
    its word must not start a search of the map.
    """
    if state.course and state.course.router.plans:
        return state.formation.unpack(memory.orders[-1].goal)
    return state.formation.unpack(state.follow(memory.period, memory)[0])


def _describe_memory(state: SwarmState, memory: Record) -> str:
    """Return words for where a member's `memory` has the swarm, such as "in period 12".

    For a swarm that is steered by goals, the words give a posture that it is at or bound for.
    """
    if state.course and memory.orders:
        how = "bound for" if state.course.router.plans else "at"
        return f"{how} {format_posture(state.formation, _locate_memory(state, memory))}"
    return f"in period {memory.period + 1:,}"
