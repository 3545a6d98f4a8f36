"""Puts a member of the swarm together from its node's settings. Only here does timing pick a class.

Nothing here needs ROS, so a swarm in memory is put together by the same functions. `draw` must
give random bits that nobody can foresee.
"""

import json
from dataclasses import replace
from typing import Any

from msrpa_ros.errors import InputError, quote, suggest
from msrpa_ros.members import topics
from msrpa_ros.members.agent import AgentMember
from msrpa_ros.members.clock import Clock
from msrpa_ros.members.guard import Guard, SetpointLimiter, StopLatch
from msrpa_ros.members.messages import CLOCK, get_key_name
from msrpa_ros.members.monitor import Monitor
from msrpa_ros.members.operator import Operator
from msrpa_ros.members.ports import Draw, Ports, to_beats
from msrpa_ros.members.presence import DuplicateCheck
from msrpa_ros.members.schedule import Schedule
from msrpa_ros.members.settings import AgentSettings, ClockSettings, MemberSettings
from msrpa_ros.members.sources import Orders, Sensor, Source
from msrpa_ros.members.supervised import Supervised, SupervisedLeader
from msrpa_ros.members.supervisor import Supervisor
from msrpa_ros.members.swarm_state import Record, SwarmState
from msrpa_ros.parameters.defaults import derive_member, find_agent, require_timing
from msrpa_ros.parameters.signers import load_signer
from msrpa_ros.protocol.adversary import Compromised
from msrpa_ros.protocol.agent import Agent
from msrpa_ros.protocol.follower import NO_QUORUM_RULES, Follower
from msrpa_ros.protocol.formation import Formation
from msrpa_ros.protocol.links import Links, Outage
from msrpa_ros.protocol.references import Reference, Sensed, Steered
from msrpa_ros.protocol.values import MAX_DIMENSION, Value, as_value
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.security.proofs import ProofChecker
from msrpa_ros.security.trust import Trust
from msrpa_ros.timing.clockless import Clockless
from msrpa_ros.timing.joining import Membership
from msrpa_ros.timing.lockstep import Lockstep
from msrpa_ros.timing.realtime import Realtime

_SAME_SIZE = "`initial` and `offset` must each have the same 1 to 3 finite numbers"


def make_agent(
    ports: Ports, settings: AgentSettings, scenario: Scenario | None, draw: Draw
) -> AgentMember:
    """Build the logic of an agent's node, without ROS, and register its topics with `ports`.

    The `scenario` decides whether it is a leader, a follower or an adversary. With None, it is an
    honest follower. `draw(n)` must return n random bits that nobody can foresee.
    """
    reference, outputs = None, [topics.BROADCAST]
    formation, offsets, initial = _read_geometry(settings)
    voting = _read_voting(settings)
    if scenario is None:
        role: Agent = Follower(settings.f, initial, **voting)
    else:
        me = find_agent(scenario, settings.member)
        if formation.size != scenario.formation.size:
            raise InputError(f"offset: give {scenario.dimension} numbers, as the scenario has")
        scenario = replace(scenario, initial={**scenario.initial, me: initial}, **voting)
        require_timing(scenario)
        reference = scenario.copy_reference() if scenario.knows_reference(me) else None
        role = scenario.make_agent(me, reference, on_ros=True)
        if role.two_faced:
            outputs = list(map(topics.OUT.add_number, range(len(scenario.graph.receivers(me)))))
    links = _read_links(settings.links) if settings.links else None
    # Without a clock, leaders pass the operator's directives on to each other.
    trust = _make_trust(scenario) if scenario and reference and settings.clockless else None
    senders = [*settings.inputs, *(trust.leaders if trust else ())]
    schedule = _make_schedule(ports, settings, senders, _as_course(reference), draw)
    DuplicateCheck(ports, schedule.signer, settings.member, settings.member, draw)
    latch = _make_latch(schedule, scenario, draw, settings.robot)
    if trust:
        supervised: Supervised = SupervisedLeader(schedule, latch, draw, trust)
    else:
        supervised = Supervised(schedule, latch, draw)
    if isinstance(reference, Sensed):
        source: Source = Sensor(ports, reference, settings.frame)
    else:
        source = _make_source(supervised, _as_course(reference))
    timing = Realtime if settings.realtime or settings.clockless else Lockstep
    bound = None if isinstance(role, Compromised) else settings.input_bound
    limiter = SetpointLimiter(formation, offsets, bound, settings.reference_speed)
    return timing(schedule, settings, role, source, Guard(ports, latch, limiter), outputs, links)


def make_clock(
    ports: Ports, settings: ClockSettings, scenario: Scenario, draw: Draw, record: Record
) -> Clock:
    """Build the logic of the clock node, without ROS, and register its topics with `ports`.

    `record` is the swarm's state as the node saved it before any restart. `draw(n)` must return n
    random bits that nobody can foresee.
    """
    if scenario.clockless:
        raise InputError(f"{scenario.name} has `timing: clockless`: start no clock for it")
    # The clock node has no parameters for the timing. It keeps what its scenario gives all members.
    timing = MemberSettings(fingerprint=settings.fingerprint, **derive_member(scenario))
    timing = replace(timing, rate=scenario.rate or 0.0, periods=scenario.periods)
    signer, run = load_signer(settings.keys, CLOCK, _list_reporters(scenario)), draw(63) + 1
    DuplicateCheck(ports, signer, "the clock node", CLOCK, draw)
    return Clock(Supervisor(_make_state(ports, timing, scenario, draw, record), signer, run, draw))


def make_monitor(ports: Ports, settings: MemberSettings, scenario: Scenario, draw: Draw) -> Monitor:
    """Build the logic of the monitor, without ROS, and register its topics with `ports`.

    If the reference is steered to goals, the monitor moves `scenario.reference` along with the
    swarm, so nothing else may share that object.
    """
    course = _as_course(scenario.reference)
    schedule = _make_schedule(ports, settings, list(scenario.names.values()), course, draw)
    checker = None
    if settings.keys:
        trust = _make_trust(scenario)
        checker = ProofChecker(schedule.signer, trust, scenario.formation.size, scenario.tolerance)
    supervised = Supervised(schedule, _make_latch(schedule, scenario, draw, robot=False), draw)
    return Monitor(supervised, _list_reporters(scenario), _make_source(supervised, course), checker)


def make_operator(
    ports: Ports, settings: MemberSettings, scenario: Scenario, draw: Draw, record: Record
) -> Operator:
    """Build the logic of the operator, without ROS, and register its topics with `ports`.

    `record` is the swarm's state as the node saved it before any restart. Raise InputError unless
    the run is clockless.
    """
    if not settings.clockless:
        raise InputError("an operator is for `timing: clockless` only")
    leaders = _list_leaders(scenario)
    schedule = _make_schedule(ports, settings, _list_reporters(scenario) + leaders, None, draw)
    DuplicateCheck(ports, schedule.signer, "the operator", CLOCK, draw)
    state = _make_state(ports, settings, scenario, draw, record)
    return Operator(schedule, Supervisor(state, schedule.signer, schedule.run, draw), leaders)


def _make_state(
    ports: Ports, settings: MemberSettings, scenario: Scenario, draw: Draw, record: Record
) -> SwarmState:
    """Return a supervisor's first knowledge of the swarm, before it has asked who is there.

    That is the scenario's agents, formation and reference, and the `record` that the supervisor
    saved before any restart.
    """
    reference, agents = scenario.copy_reference(), set(scenario.agents) - set(scenario.external)
    return SwarmState(
        ports,
        settings,
        draw,
        record,
        agents={name: scenario.get_offsets(a) for a, name in scenario.names.items() if a in agents},
        formation=scenario.formation,
        trust=_make_trust(scenario),
        course=_as_course(reference),
        script=None if scenario.steered or scenario.sensed else reference,
        begin_stopped=scenario.begin == "stopped",
        roll_call_beats=to_beats(scenario.timeouts.discovery),
    )


def _make_schedule(
    ports: Ports, settings: MemberSettings, senders: list[str], course: Steered | None, draw: Draw
) -> Schedule:
    """Return what hands a member its steps: the clock node's ticks, or else the system time.

    Its signer can verify the messages of the supervisor and of `senders`. `course` is the reference
    if users steer it to goals, so that ticks can move it, and otherwise None.
    """
    signer = load_signer(settings.keys, get_key_name(settings.member), [CLOCK, *senders])
    if not settings.clockless:
        return Membership(ports, signer, settings, course, draw)
    if not (settings.start > 0 and settings.rate > 0):
        raise InputError("without a clock, every node needs `rate`, and `start` in Unix seconds")
    return Clockless(ports, signer, settings)


def _make_latch(
    schedule: Schedule, scenario: Scenario | None, draw: Draw, robot: bool
) -> StopLatch:
    """Return the object with which an agent or the monitor keeps each stop until it is resumed.

    If `robot` is true, a stop counts as confirmed only once the robot's controller has answered.
    """
    ports, settings = schedule.ports, schedule.settings
    agents = _list_reporters(scenario) if scenario else []
    latch = StopLatch(ports, schedule.signer, settings.member, draw, agents, robot)
    if settings.clockless:  # the swarm runs without its supervisor, so members pass stops on
        ports.subscribe(topics.STOP_REPORT, latch.hear_report)
    return latch


def _make_source(supervised: Supervised, course: Steered | None) -> Source:
    """Return the object that brings a member's copy of the reference up to date in each period.

    `course` is the reference if users steer it to goals, and otherwise None. In a clockless run the
    object moves it by the operator's orders. In every other case the object does nothing.
    """
    clockless = supervised.schedule.settings.clockless
    return Orders(supervised, course) if course and clockless else Source()


def _make_trust(scenario: Scenario) -> Trust:
    """Return the object that tells whether a group of agents must include an honest one.

    It judges by the scenario's graph, leaders and f.
    """
    names = scenario.names
    receivers = {name: [names[b] for b in scenario.graph.receivers(a)] for a, name in names.items()}
    return Trust(receivers, _list_leaders(scenario), scenario.f)


def _read_geometry(settings: AgentSettings) -> tuple[Formation, list[Value], Value]:
    """Return an agent's formation, its offset in each shape, and its initial state.

    Raise InputError if the settings' numbers do not fit together.
    """
    dimension, spans = len(settings.offset), tuple(settings.shape_spans)
    numbers = as_value([*settings.offset, *settings.shape_offsets], dimension * (1 + len(spans)))
    if not 0 < dimension <= MAX_DIMENSION:
        raise InputError(_SAME_SIZE)
    formation = Formation(dimension, settings.radius, spans)
    if numbers is None or not formation.sound:
        raise InputError(
            "`offset`, `shape_offsets`, `shape_spans` and `radius` do not fit together: "
            "copy them from the parameters/ of a run, or give `scenario` instead"
        )
    if (initial := as_value(settings.initial, formation.size)) is None:
        whole = f"`initial` must have {formation.size} finite numbers, with the heading and shape"
        raise InputError(_SAME_SIZE if formation.plain else whole)
    offsets = [numbers[at : at + dimension] for at in range(0, len(numbers), dimension)]
    return formation, offsets, initial


def _read_voting(settings: AgentSettings) -> dict[str, Any]:
    """Return an agent's `input_bound`, `on_no_quorum` and `tolerance`, as keyword arguments.

    A bound of 0 and a negative tolerance mean that there is none, and become None. Raise InputError
    for an unknown `on_no_quorum`.
    """
    if (rule := settings.on_no_quorum) not in NO_QUORUM_RULES:
        raise InputError(f"on_no_quorum: got {quote(rule)}: {suggest(rule, NO_QUORUM_RULES)}")
    bound = settings.input_bound or None
    tolerance = settings.tolerance if settings.tolerance >= 0 else None
    return {"input_bound": bound, "on_no_quorum": rule, "tolerance": tolerance}


def _read_links(text: str) -> Links:
    """Parse an agent's parameter `links`: JSON for the message loss and outages to emulate.

    Raise InputError if it is malformed.
    """
    try:
        loss, outages, seed = json.loads(text)
        return Links(float(loss), tuple(Outage(*outage) for outage in outages), seed)
    except (TypeError, ValueError):
        raise InputError(f"links: got {quote(text)}: give [loss, outages, seed] as JSON") from None


def _as_course(reference: Reference | None) -> Steered | None:
    """Return the reference if it is a `goal` reference, which a person steers; otherwise None."""
    return reference if isinstance(reference, Steered) else None


def _list_reporters(scenario: Scenario) -> list[str]:
    """Return the ROS names of the agents that report to the supervisor and the monitor.

    That is all of them, except any that is run by another package's executable.
    """
    return [name for agent, name in scenario.names.items() if agent not in scenario.external]


def _list_leaders(scenario: Scenario) -> list[str]:
    """Return the ROS names of the leaders, honest or not."""
    return [scenario.names[leader] for leader in scenario.leaders]
