"""An agent's periods: speaking in them, hearing, and reporting how each ended.

When it speaks and decides is up to the timing: lockstep.py or realtime.py.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from msrpa_ros.members import topics
from msrpa_ros.members.guard import Guard
from msrpa_ros.members.messages import (
    AgentState,
    Broadcast,
    Empty,
    Header,
    Lie,
    Testimony,
    Tick,
)
from msrpa_ros.members.schedule import Member, Schedule
from msrpa_ros.members.sources import Source
from msrpa_ros.protocol.adversary import Compromised
from msrpa_ros.protocol.agent import Agent, Claim, Outcome
from msrpa_ros.protocol.follower import Follower
from msrpa_ros.protocol.links import Links
from msrpa_ros.protocol.rule import RuleFollower
from msrpa_ros.security.proofs import SignedVotes

#: With keys an input keeps more messages: forgeries share its queue until they are checked.
_QUEUE_WITH_KEYS = 512


@dataclass(frozen=True)
class AgentConfig:
    """An agent's place in the swarm."""

    name: str
    #: Whose key, and whose name in reports, `in_0`, `in_1`, ... have.
    inputs: list[str]
    #: The topics that it speaks on: one, or if it is two-faced, one for each listener.
    outputs: list[topics.Topic]
    eta: int
    frame: str
    on_no_quorum: str
    #: Faults to emulate on its inputs.
    links: Links | None


class AgentMember(Member):
    #: Whether a lost broadcast is sent again.
    resend: bool
    #: Whether it acts only once all of a step's messages have come.
    waits = False

    def __init__(
        self, schedule: Schedule, agent: Agent, config: AgentConfig, source: Source, guard: Guard
    ) -> None:
        self.guard = guard
        self.schedule, self._agent, self._config, self.source = schedule, agent, config, source
        self._ports = ports = schedule.ports
        self._votes = SignedVotes(len(agent.state)) if schedule.signer.active else None
        self._greeted: set[str] = set()
        self._beats_matched = 0
        self._begun = self._period_open = self._knows = False
        self._unreported: tuple[int, Outcome] | None = None
        self._silence, self._had_quorum = "", True

        depth = _QUEUE_WITH_KEYS if self._votes else topics.IN.depth
        for number, name in enumerate(config.inputs):
            handler = partial(self._on_broadcast, name)
            ports.subscribe(topics.IN.numbered(number), handler, depth=depth, reliable=self.resend)
        ports.advertise(*config.outputs, topics.STATE, topics.DONE)
        if self._votes:  # the monitor then reads the testimony, which has the state in it
            ports.advertise(topics.TESTIMONY, topics.STATE._replace(on_demand=True))
        schedule.serve(self)

    def _on_broadcast(self, sender: str, message: Broadcast) -> None:
        raise NotImplementedError

    # Before the first step

    def on_join(self) -> None:
        """Nothing that was said in an earlier run counts in this one."""
        agent = self._agent
        self._greeted, self._beats_matched = set(), 0
        if self._period_open:  # the monitor may not have joined yet, so the report waits
            self._unreported = agent.period, self._settle()
        if self._votes:
            self._votes.clear()
        period = agent.period
        agent.skip_to(period + 2)
        agent.skip_to(period)

    def on_roll_call(self) -> bool:
        for topic in self._config.outputs:
            self._send(topic, Broadcast())
        self._report(self._agent.period - 1, Outcome(self._agent.state))
        # Another package's node may be connected and never greet.
        return self._hears_all or self._beats_matched > self.schedule.patience

    @property
    def _hears_all(self) -> bool:
        return len(self._greeted) == len(self._config.inputs)

    def on_beat(self) -> None:
        if not self.schedule.tick.step:
            self._beats_matched += all(
                name in self._greeted or self._ports.publishers(f"in_{number}")
                for number, name in enumerate(self._config.inputs)
            )

    # Within a period

    def _enter(self, tick: Tick) -> None:
        """Be in the tick's period, whichever it was in before."""
        agent = self._agent
        self.schedule.ready = self._hears_all
        if self._unreported and self._unreported[0] < tick.period:
            self._announce(*self._unreported)
        self._unreported = None
        if tick.period != agent.period and self._period_open:
            self._end_period()
        if tick.period != agent.period:
            if not self._begun and isinstance(agent, Follower | RuleFollower):
                agent.placed = False  # restarted: the swarm has long left `initial`
            agent.skip_to(tick.period)
        self._begun = self._period_open = True
        if not self._knows:
            self._prepare(tick.period)

    def _prepare(self, period: int) -> None:
        silence = self.source.prepare(period)
        self._knows = not silence or isinstance(self._agent, Compromised)
        if self._knows:
            if self._silence:
                self._ports.info("leading again")
            self._silence = ""
        else:
            self._silence = silence
            self._ports.warn(f"staying silent, since it has {silence}", silence.split(":")[0][:20])

    def _speak(self, if_nothing: Sequence[Claim] = ()) -> None:
        agent, step = self._agent, self.schedule.tick.step
        for listener, topic in enumerate(self._config.outputs):
            claims = agent.speak((step - 1) % self._config.eta, listener) if self._knows else ()
            claims = claims or if_nothing
            for count, (period, value) in enumerate(claims, start=1):
                self._send(topic, Broadcast(period, tuple(value), step, count < len(claims)))

    def _send(self, topic: topics.Topic, message: Broadcast) -> None:
        self._ports.send(topic, self.schedule.signer.sign(message, self.schedule.run))

    def _hear(self, sender: str, message: Broadcast) -> bool:
        """Take a vote, unless the scenario's bad links lose it. Return whether it is genuine."""
        agent, config = self._agent, self._config
        if not self.schedule.genuine(message, sender):
            return False
        self._greeted.add(sender)
        if config.links:
            step = message.step or self.schedule.tick.step
            if not config.links.delivers(sender, config.name, (step - 1) // config.eta + 1, step):
                return True
        agent.hear(sender, message.period, message.value)
        if self._votes:
            self._votes.file(sender, message, agent.period)
        return True

    # The end of a period

    def on_done(self) -> None:
        if self._unreported:
            self._announce(*self._unreported)
        if self._period_open:
            self._end_period()
        self._ports.send(topics.DONE, Empty())

    def _end_period(self) -> None:
        self._announce(self._agent.period, self._settle())

    def _settle(self) -> Outcome:
        agent, knew = self._agent, self._knows
        self._period_open = self._knows = False
        if knew:
            return agent.update()
        agent.skip_to(agent.period + 1)
        return Outcome(agent.state)

    def _announce(self, period: int, outcome: Outcome) -> None:
        config, agent = self._config, self._agent
        self._report(period, outcome)
        # A leader has only its own word for the time and the reference. In doubt its robot stops.
        doubt = not agent.listens and (self._silence or self.schedule.adrift)
        if self.schedule.going and agent.placed and not doubt:
            self.guard.send_setpoint(self._header, outcome.state)
        if isinstance(agent, Follower):
            if self._had_quorum and outcome.accepted is None:
                self._ports.warn(f"no quorum in period {period}: {config.on_no_quorum}", "quorum")
            self._had_quorum = outcome.accepted is not None

    @property
    def _header(self) -> Header:
        return Header(self.schedule.tick.header.stamp, self._config.frame)

    def _report(self, period: int, outcome: Outcome) -> None:
        schedule, lies = self.schedule, tuple(map(Lie._make, outcome.lies.items()))
        if self._votes:
            proofs = self._votes.proofs(period, lies)
            lies = tuple(proofs)
        state = AgentState(
            self._header,
            period,
            outcome.state if self._agent.placed else (math.nan,) * len(outcome.state),
            outcome.accepted or (),
            outcome.conflict,
            lies,
            schedule.rejected,
        )
        schedule.rejected = 0
        state = schedule.signer.sign(state, schedule.run)
        self._ports.send(topics.STATE, state)
        if self._votes:
            self._ports.send(topics.TESTIMONY, Testimony(state, tuple(proofs.values())))
