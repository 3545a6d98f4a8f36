"""From a node's parameters to a member of the swarm. Only here does the timing choose a class.

Nothing here needs ROS, so a swarm in memory is put together by the same functions. `draw` must
give random bits that nobody can foresee.
"""

import json
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from msrpa_ros.errors import InputError, quote, suggest
from msrpa_ros.members import topics
from msrpa_ros.members.agent import AgentConfig, AgentMember
from msrpa_ros.members.clock import Clock, ClockConfig
from msrpa_ros.members.guard import Guard, SetpointLimiter, StopLatch
from msrpa_ros.members.messages import CLOCK, MONITOR, Ack, key_of
from msrpa_ros.members.monitor import Monitor
from msrpa_ros.members.operator import Operator
from msrpa_ros.members.ports import Ports, beats
from msrpa_ros.members.presence import DoubleCheck
from msrpa_ros.members.schedule import Schedule
from msrpa_ros.members.settings import AgentSettings, ClockSettings, MemberSettings
from msrpa_ros.members.sources import Orders, Sensor, Source
from msrpa_ros.members.supervised import Supervised, SupervisedLeader
from msrpa_ros.members.supervisor import Supervisor
from msrpa_ros.members.swarm_state import Record, SwarmConfig, SwarmState
from msrpa_ros.parameters.defaults import agent_named, require_timing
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
from msrpa_ros.security.signer import Signer
from msrpa_ros.security.trust import Trust
from msrpa_ros.timing.clockless import Calendar, Clockless
from msrpa_ros.timing.joining import Membership
from msrpa_ros.timing.lockstep import Lockstep
from msrpa_ros.timing.realtime import Realtime

Draw = Callable[[int], int]
_SAME_SIZE = "`initial` and `offset` must each have the same 1 to 3 finite numbers"


def agent(
    ports: Ports, settings: AgentSettings, scenario: Scenario | None, draw: Draw
) -> AgentMember:
    reference, outputs = None, [topics.BROADCAST]
    formation, offsets = _formation(settings)
    initial, voting = _initial(settings, formation), _voting(settings)
    if scenario is None:
        role: Agent = Follower(settings.f, initial, *voting.values())
    else:
        me = agent_named(scenario, settings.member)
        if formation.size != scenario.formation.size:
            raise InputError(f"offset: give {scenario.dimension} numbers, as the scenario has")
        scenario = replace(scenario, initial={**scenario.initial, me: initial}, **voting)
        require_timing(scenario)
        reference = scenario.own_reference() if scenario.knows_reference(me) else None
        role = scenario.make_agent(me, reference, on_ros=True)
        if role.two_faced:
            outputs = list(map(topics.OUT.numbered, range(len(scenario.graph.receivers(me)))))
    config = AgentConfig(
        settings.member,
        settings.inputs,
        outputs,
        settings.eta,
        settings.frame,
        settings.on_no_quorum,
        _links(settings.links),
    )
    # Without a clock, leaders pass the operator's directives on to each other.
    trust = _trust(scenario) if scenario and reference and settings.clockless else None
    senders = [*settings.inputs, *(trust.leaders if trust else ())]
    schedule = _schedule(ports, settings, senders, reference, draw)
    name, signer = config.name, schedule.signer
    DoubleCheck(ports, signer, name, name, draw(63) + 1)
    latch = _latch(schedule, settings, scenario, draw, settings.robot)
    if trust:
        supervised: Supervised = SupervisedLeader(schedule, name, latch, draw, trust)
    else:
        supervised = Supervised(schedule, name, latch, draw)
    if isinstance(reference, Sensed):
        source: Source = Sensor(ports, reference, settings.frame)
    else:
        source = _source(supervised, settings, reference)
    timing = Realtime if settings.realtime or settings.clockless else Lockstep
    bound = None if isinstance(role, Compromised) else settings.input_bound
    guard = Guard(
        ports, latch, SetpointLimiter(formation, offsets, bound, settings.reference_speed)
    )
    return timing(schedule, role, config, source, guard)


def clock(
    ports: Ports, settings: ClockSettings, scenario: Scenario, draw: Draw, record: Record
) -> Clock:
    if scenario.clockless:
        raise InputError(f"{scenario.name} has `timing: clockless`: start no clock for it")
    give_up = beats(scenario.timeouts.clock) if scenario.periods else 0
    steps = scenario.eta, scenario.periods, scenario.rate
    config = ClockConfig(settings.fingerprint, *steps, not scenario.realtime, give_up)
    signer, run = load_signer(settings.keys, CLOCK, _reporters(scenario)), draw(63) + 1
    supervisor = _supervisor(ports, signer, scenario, run, record, draw)
    return Clock(ports, signer, config, supervisor, run)


def monitor(ports: Ports, settings: MemberSettings, scenario: Scenario, draw: Draw) -> Monitor:
    """It keeps `scenario.reference` up with the steering, so give it one of its own."""
    schedule = _schedule(ports, settings, scenario.names.values(), scenario.reference, draw)
    checker = None
    if settings.keys:
        checker = ProofChecker(
            schedule.signer, _trust(scenario), scenario.formation.size, scenario.tolerance
        )
    latch = _latch(schedule, settings, scenario, draw, robot=False)
    supervised = Supervised(schedule, MONITOR, latch, draw)
    source = _source(supervised, settings, scenario.reference)
    return Monitor(schedule, _reporters(scenario), scenario.eta, source, checker, supervised)


def operator(
    ports: Ports, settings: MemberSettings, scenario: Scenario, draw: Draw, record: Record
) -> Operator:
    if not settings.clockless:
        raise InputError("an operator is for `timing: clockless` only")
    schedule = _schedule(ports, settings, _reporters(scenario) + _leaders(scenario), None, draw)
    supervisor = _supervisor(ports, schedule.signer, scenario, schedule.run, record, draw)
    return Operator(schedule, supervisor, settings.eta / settings.rate, _leaders(scenario))


def _supervisor(
    ports: Ports, signer: Signer, scenario: Scenario, run: int, record: Record, draw: Draw
) -> Supervisor:
    reference, agents = scenario.own_reference(), set(scenario.agents) - set(scenario.external)
    config = SwarmConfig(
        offsets={name: scenario.offsets_of(a) for a, name in scenario.names.items() if a in agents},
        formation=scenario.formation,
        trust=_trust(scenario),
        f=scenario.f,
        frame=scenario.frame,
        course=_course(reference),
        script=None if scenario.steered or scenario.sensed else reference,
        periods=scenario.periods,
        period_length=scenario.period_length,
        begin_stopped=scenario.begin == "stopped",
        roll_call=beats(scenario.timeouts.discovery),
        patience=beats(scenario.timeouts.step),
        clockless=scenario.clockless,
    )
    name = "the operator" if scenario.clockless else "the clock node"
    DoubleCheck(ports, signer, name, CLOCK, draw(63) + 1)
    return Supervisor(ports, signer, SwarmState(ports, config, record, draw), run, draw)


def _latch(
    schedule: Schedule, settings: MemberSettings, scenario: Scenario | None, draw: Draw, robot: bool
) -> StopLatch:
    agents = _reporters(scenario) if scenario else ()
    latch = StopLatch(schedule.ports, schedule.signer, settings.member, draw, agents, robot)
    if settings.clockless:  # the swarm runs without its supervisor, so members pass stops on
        schedule.ports.subscribe(topics.STOP_REPORT, latch.hear_report)
    return latch


def _formation(settings: AgentSettings) -> tuple[Formation, list[Value]]:
    """Return what an agent knows of the formation, and its own offset in each shape."""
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
    offsets = [numbers[at : at + dimension] for at in range(0, len(numbers), dimension)]
    return formation, offsets


def _initial(settings: AgentSettings, formation: Formation) -> Value:
    if (initial := as_value(settings.initial, formation.size)) is None:
        whole = f"`initial` must have {formation.size} finite numbers, with the heading and shape"
        raise InputError(_SAME_SIZE if formation.plain else whole)
    return initial


def _voting(settings: AgentSettings) -> dict[str, Any]:
    """Return how a follower acts on votes, as a scenario has it and in `Follower`'s order."""
    if (rule := settings.on_no_quorum) not in NO_QUORUM_RULES:
        raise InputError(f"on_no_quorum: got {quote(rule)}: {suggest(rule, NO_QUORUM_RULES)}")
    return {
        "input_bound": settings.input_bound or None,
        "on_no_quorum": rule,
        "tolerance": settings.tolerance if settings.tolerance >= 0 else None,
    }


def _links(text: str) -> Links | None:
    if not text:
        return None
    try:
        loss, outages, seed = json.loads(text)
        return Links(float(loss), tuple(Outage(*outage) for outage in outages), seed)
    except (TypeError, ValueError):
        raise InputError(f"links: got {quote(text)}: give [loss, outages, seed] as JSON") from None


def _schedule(
    ports: Ports,
    settings: MemberSettings,
    senders: Iterable[str],
    reference: Reference | None,
    draw: Draw,
) -> Schedule:
    signer = load_signer(settings.keys, key_of(settings.member), [CLOCK, *senders])
    patience = beats(settings.patience)
    if not settings.clockless:
        request, course = Ack(settings.member, scenario=settings.fingerprint), _course(reference)
        give_up, resend = beats(settings.give_up), not settings.realtime
        return Membership(ports, signer, patience, request, give_up, resend, course, draw)
    if not (settings.start > 0 and settings.rate > 0):
        raise InputError("without a clock, every node needs `rate`, and `start` in Unix seconds")
    steps = settings.start, settings.rate, settings.eta, settings.periods
    calendar = Calendar(*steps, settings.fingerprint)
    offers = {MONITOR: topics.DONE, CLOCK: None}.get(settings.member, topics.PULSE)
    return Clockless(ports, signer, patience, calendar, settings.f, offers, settings.operator)


def _source(
    supervised: Supervised, settings: MemberSettings, reference: Reference | None
) -> Source:
    course = _course(reference)
    return Orders(supervised, course) if course and settings.clockless else Source()


def _course(reference: Reference | None) -> Steered | None:
    return reference if isinstance(reference, Steered) else None


def _reporters(scenario: Scenario) -> list[str]:
    return [name for agent, name in scenario.names.items() if agent not in scenario.external]


def _leaders(scenario: Scenario) -> list[str]:
    return [scenario.names[leader] for leader in scenario.leaders]


def _trust(scenario: Scenario) -> Trust:
    names = scenario.names
    receivers = {name: [names[b] for b in scenario.graph.receivers(a)] for a, name in names.items()}
    return Trust(receivers, _leaders(scenario), scenario.f)
