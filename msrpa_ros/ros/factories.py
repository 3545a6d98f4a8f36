"""From a node's parameters to a member of the swarm. Only here does the timing choose a class.

Nothing here needs ROS, so a swarm in memory is put together by the same functions. `draw` must
give random bits that nobody can foresee.
"""

import json
from collections.abc import Callable, Iterable
from pathlib import Path

from msrpa_ros.errors import InputError, advice, shown
from msrpa_ros.members import topics
from msrpa_ros.members.agent import AgentConfig, AgentMember
from msrpa_ros.members.clock import Clock, ClockConfig
from msrpa_ros.members.messages import CLOCK, MONITOR, Ack
from msrpa_ros.members.monitor import Monitor
from msrpa_ros.members.orders import Operator, Orders
from msrpa_ros.members.ports import Ports, beats
from msrpa_ros.members.schedule import Schedule
from msrpa_ros.members.sources import Sensor, Source
from msrpa_ros.protocol.agent import Agent
from msrpa_ros.protocol.follower import NO_QUORUM_RULES, Follower
from msrpa_ros.protocol.links import Links, Outage
from msrpa_ros.protocol.references import Reference, Sensed, Steered
from msrpa_ros.protocol.values import MAX_DIMENSION, as_value
from msrpa_ros.ros.defaults import agent_named
from msrpa_ros.ros.settings import AgentSettings, ClockSettings, MemberSettings
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.security.proofs import ProofChecker
from msrpa_ros.security.signer import Signer
from msrpa_ros.security.trust import Trust
from msrpa_ros.timing.clockless import Calendar, Clockless
from msrpa_ros.timing.joining import Membership
from msrpa_ros.timing.lockstep import Lockstep
from msrpa_ros.timing.realtime import Realtime

Draw = Callable[[int], int]


def agent(
    ports: Ports, settings: AgentSettings, scenario: Scenario | None, draw: Draw
) -> AgentMember:
    reference, outputs = None, [topics.BROADCAST]
    if scenario is None:
        role = _follower(settings)
    else:
        me = agent_named(scenario, settings.member)
        reference = scenario.own_reference() if scenario.leads(me) else None
        role = scenario.cast(me, reference)
        if role.two_faced:
            outputs = list(map(topics.OUT.numbered, range(len(scenario.graph.receivers(me)))))
    links = None
    if settings.links:
        loss, outages, seed = json.loads(settings.links)
        links = Links(loss, tuple(Outage(*outage) for outage in outages), seed)
    config = AgentConfig(
        settings.member,
        settings.inputs,
        outputs,
        settings.eta,
        tuple(settings.offset),
        settings.frame,
        settings.on_no_quorum,
        links,
    )
    schedule = _schedule(ports, settings, settings.inputs, reference, draw)
    if isinstance(reference, Sensed):
        source: Source = Sensor(ports, reference, settings.frame)
    else:
        source = _orders(schedule, settings, reference, repeats=True)
    timing = Realtime if settings.realtime or settings.clockless else Lockstep
    return timing(schedule, role, config, source)


def clock(ports: Ports, settings: ClockSettings, scenario: Scenario, draw: Draw) -> Clock:
    if scenario.clockless:
        raise InputError(f"{scenario.name} has `timing: clockless`: start no clock for it")
    config = ClockConfig(
        agents=_reporters(scenario),
        fingerprint=settings.fingerprint,
        eta=scenario.eta,
        periods=scenario.periods,
        rate=scenario.rate,
        waits=not scenario.realtime,
        roll_call=beats(scenario.timeouts.discovery),
        patience=beats(scenario.timeouts.step),
        frame=scenario.frame,
    )
    signer = _signer(settings, CLOCK, config.agents)
    course = _course(scenario.own_reference())
    return Clock(ports, signer, config, _trust(scenario), draw(63) + 1, course)


def monitor(ports: Ports, settings: MemberSettings, scenario: Scenario, draw: Draw) -> Monitor:
    """It keeps `scenario.reference` up with the steering, so give it one of its own."""
    schedule = _schedule(ports, settings, scenario.names.values(), scenario.reference, draw)
    checker = None
    if settings.keys:
        checker = ProofChecker(
            schedule.signer, _trust(scenario), scenario.dimension, scenario.tolerance
        )
    source = _orders(schedule, settings, scenario.reference, repeats=False)
    return Monitor(schedule, _reporters(scenario), scenario.eta, source, checker)


def operator(ports: Ports, settings: MemberSettings, scenario: Scenario, draw: Draw) -> Operator:
    course = _course(scenario.own_reference())
    if not (course and settings.clockless):
        raise InputError("an operator is for `timing: clockless` with a `goal` reference only")
    leaders = [scenario.names[leader] for leader in scenario.leaders]
    schedule = _schedule(ports, settings, leaders, course, draw)
    return Operator(schedule, course, settings.eta / settings.rate, settings.frame, leaders)


def _follower(settings: AgentSettings) -> Agent:
    initial = as_value(settings.initial, min(len(settings.offset), MAX_DIMENSION))
    if initial is None or len(initial) != len(settings.offset):
        raise InputError("`initial` and `offset` must each have the same 1 to 3 finite numbers")
    if settings.f < 0 or settings.input_bound < 0:
        raise InputError("`f` and `input_bound` cannot be negative: give 0 or more")
    if (rule := settings.on_no_quorum) not in NO_QUORUM_RULES:
        raise InputError(f"on_no_quorum: got {shown(rule)}: {advice(rule, NO_QUORUM_RULES)}")
    tolerance = settings.tolerance if settings.tolerance >= 0 else None
    return Follower(settings.f, initial, settings.input_bound or None, rule, tolerance)


def _schedule(
    ports: Ports,
    settings: MemberSettings,
    senders: Iterable[str],
    reference: Reference | None,
    draw: Draw,
) -> Schedule:
    if settings.eta < 1:
        raise InputError(f"eta: got {settings.eta}: give at least 1")
    senders, watches = list(senders), settings.member == MONITOR
    signer = _signer(settings, CLOCK if watches else settings.member, [CLOCK, *senders])
    patience = beats(settings.patience)
    if not settings.clockless:
        request = Ack(settings.member, draw(64), scenario=settings.fingerprint)
        give_up, resend = beats(settings.give_up), not settings.realtime
        return Membership(ports, signer, patience, request, give_up, resend, _course(reference))
    if not (settings.start > 0 and settings.rate > 0):
        raise InputError("without a clock, every node needs `rate`, and `start` in Unix seconds")
    steps = settings.start, settings.rate, settings.eta, settings.periods
    calendar = Calendar(*steps, settings.fingerprint)
    offers = {MONITOR: "done", CLOCK: ""}.get(settings.member, "pulse")
    return Clockless(ports, signer, patience, calendar, settings.f, len(senders), offers)


def _orders(
    schedule: Schedule, settings: MemberSettings, reference: Reference | None, repeats: bool
) -> Source:
    if settings.clockless and (course := _course(reference)):
        return Orders(schedule, course, settings.eta / settings.rate, repeats)
    return Source()


def _course(reference: Reference | None) -> Steered | None:
    return reference if isinstance(reference, Steered) else None


def _signer(settings: ClockSettings, owner: str, senders: Iterable[str]) -> Signer:
    if not settings.keys:
        return Signer(None, owner)
    from msrpa_ros.formats.keys import Keyring  # the library takes long to load

    return Signer(Keyring(Path(settings.keys).expanduser(), owner, senders), owner)


def _reporters(scenario: Scenario) -> list[str]:
    return [name for agent, name in scenario.names.items() if agent not in scenario.external]


def _trust(scenario: Scenario) -> Trust:
    names = scenario.names
    receivers = {name: [names[b] for b in scenario.graph.receivers(a)] for a, name in names.items()}
    return Trust(receivers, [names[leader] for leader in scenario.leaders], scenario.f)
