"""What an agent does in a period: it sends votes, hears votes, and reports how the period ended.

When it sends and decides is up to its subclass, in timing/lockstep.py or timing/realtime.py.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from msrpa_ros.members import topics
from msrpa_ros.members.guard import Guard
from msrpa_ros.members.messages import AgentState, Broadcast, Empty, Header, Lie, Testimony
from msrpa_ros.members.schedule import Member, Schedule
from msrpa_ros.members.settings import AgentSettings
from msrpa_ros.members.sources import Source
from msrpa_ros.protocol.adversary import Compromised
from msrpa_ros.protocol.agent import Agent, Claim, Outcome
from msrpa_ros.protocol.follower import Follower
from msrpa_ros.protocol.links import Links
from msrpa_ros.protocol.rule import RuleFollower
from msrpa_ros.security.proofs import SignedVotes

#: Messages that an input queues if there are keys. Forgeries share it until they are checked.
_QUEUE_WITH_KEYS = 512


@dataclass(eq=False)
class AgentMember(Member):
    """An agent's logic without ROS: it sends and hears votes, and reports each period's end.

    It connects the protocol's leader, follower or liar to the topics, and to the guard that
    publishes the robot's setpoints.
    """

    schedule: Schedule
    settings: AgentSettings
    #: The protocol's object, which decides what to send and where to move.
    agent: Agent
    source: Source
    guard: Guard
    #: The topics for the agent's votes: one, or if it is two-faced, one for each listener.
    outputs: list[topics.Topic]
    #: The faults to emulate on the agent's inputs, if any.
    links: Links | None

    #: Whether the agent acts only once all of a step's votes have come. Lost ones are then resent.
    waits = False

    def __post_init__(self) -> None:
        self._ports = ports = self.schedule.ports
        self._votes = SignedVotes(len(self.agent.state)) if self.schedule.signer.active else None
        #: The in-neighbours that have been heard in this run.
        self._greeted: set[str] = set()
        self._beats_matched = 0
        #: `_can_vote` is false in a period in which an honest leader lacks the reference.
        self._begun = self._period_open = self._can_vote = False
        self._unreported: tuple[int, Outcome] | None = None
        self._why_silent, self._had_quorum = "", True

        depth = _QUEUE_WITH_KEYS if self._votes else topics.IN.depth
        for number, name in enumerate(self.settings.inputs):
            handler = partial(self._on_broadcast, name)
            ports.subscribe(topics.IN.add_number(number), handler, depth=depth, reliable=self.waits)
        ports.advertise(*self.outputs, topics.STATE, topics.DONE)
        if self._votes:  # the monitor then reads the testimony, which has the state in it
            ports.advertise(topics.TESTIMONY, topics.STATE._replace(on_demand=True))
        self.schedule.serve(self)

    def _on_broadcast(self, sender: str, message: Broadcast) -> None:
        """Handle a vote from the in-neighbour `sender`. `Lockstep` and `Realtime` override this."""
        raise NotImplementedError

    # Before the first step

    def on_join(self) -> None:
        """End any unfinished period and forget all votes, as the agent joins a run.

        The votes of an earlier run must not count in the new one.
        """
        self._greeted, self._beats_matched = set(), 0
        if self._period_open:  # the monitor may not have joined yet, so the report waits
            self._unreported = self.agent.period, self._close_period()
        if self._votes:
            self._votes.clear()
        period = self.agent.period
        self.agent.skip_to(period + 2)  # there and back, which drops the votes that it holds
        self.agent.skip_to(period)

    def on_roll_call(self) -> bool:
        """Send an empty vote and a report, so that listeners and the monitor hear of the agent.

        Return whether the agent is ready: it has heard every in-neighbour, or has waited long
        enough for those that are connected but silent.
        """
        for topic in self.outputs:
            self.schedule.send_signed(topic, Broadcast())
        self._report(self.agent.period - 1, Outcome(self.agent.state))
        # Another package's node may be connected and never greet.
        return self._hears_all or self._beats_matched > self.schedule.patience

    @property
    def _hears_all(self) -> bool:
        """Whether every in-neighbour has been heard in this run."""
        return len(self._greeted) == len(self.settings.inputs)

    def on_beat(self) -> None:
        """Before the first step, count the beats in which every input has a publisher.

        The count tells the roll call when to stop waiting for a connected but silent in-neighbour.
        """
        if not self.schedule.tick.step:
            self._beats_matched += all(
                name in self._greeted or self._ports.count_publishers(f"in_{number}")
                for number, name in enumerate(self.settings.inputs)
            )

    # Within a period

    def _enter_period(self, period: int) -> None:
        """Put the agent in `period`, after ending and reporting any other that is unfinished.

        A leader also fetches the period's reference, if it does not have that yet.
        """
        self.schedule.ready = self._hears_all
        if self._unreported and self._unreported[0] < period:
            self._announce(*self._unreported)
        self._unreported = None
        if period != self.agent.period and self._period_open:
            self._end_period()
        if period != self.agent.period:
            if not self._begun and isinstance(self.agent, Follower | RuleFollower):
                self.agent.placed = False  # restarted: the swarm has long left `initial`
            self.agent.skip_to(period)
        self._begun = self._period_open = True
        if not self._can_vote:
            self._prepare_reference(period)

    def _prepare_reference(self, period: int) -> None:
        """Bring a leader's reference up to date for `period`, from its orders or its sensor.

        If that fails, an honest leader warns, and sends no votes until it succeeds.
        """
        lack = self.source.prepare(period)
        self._can_vote = not lack or isinstance(self.agent, Compromised)
        if not self._can_vote:
            self._ports.warn(f"staying silent, since it has {lack}", lack.split(":")[0][:20])
        elif self._why_silent:
            self._ports.info("leading again")
        self._why_silent = "" if self._can_vote else lack

    def _speak(self, if_nothing: Sequence[Claim] = ()) -> None:
        """Broadcast the agent's votes for this step, or `if_nothing` if it has none."""
        step = self.schedule.tick.step
        step_in_period = (step - 1) % self.settings.eta
        for listener, topic in enumerate(self.outputs):
            claims = self.agent.speak(step_in_period, listener) if self._can_vote else ()
            claims = claims or if_nothing
            for count, (period, value) in enumerate(claims, start=1):
                vote = Broadcast(period, tuple(value), step, count < len(claims))
                self.schedule.send_signed(topic, vote)

    def _hear(self, sender: str, message: Broadcast) -> bool:
        """Count a vote from `sender`, and return whether its signature is good.

        A vote is not counted if its signature is bad, or if the scenario's link faults lose it.
        """
        if not self.schedule.verify(message, sender):
            return False
        self._greeted.add(sender)
        if self.links:
            step, name = message.step or self.schedule.tick.step, self.settings.member
            if not self.links.delivers(sender, name, self.settings.to_period(step), step):
                return True
        self.agent.hear(sender, message.period, message.value)
        if self._votes:
            self._votes.keep(sender, message, self.agent.period)
        return True

    def _end_step(self) -> None:
        """Let the agent accept a value from the votes so far; in a period's last step, end it."""
        if self.schedule.tick.step % self.settings.eta:
            self.agent.decide()
        else:
            self._end_period()

    # The end of a period

    def on_done(self) -> None:
        """End and report the run's last period, and publish on `done`."""
        if self._unreported:
            self._announce(*self._unreported)
        if self._period_open:
            self._end_period()
        self._ports.send(topics.DONE, Empty())

    def _end_period(self) -> None:
        """End the present period, report it to the monitor, and send the robot its setpoint."""
        self._announce(self.agent.period, self._close_period())

    def _close_period(self) -> Outcome:
        """Have the agent make this period's move and go on to the next, and return the outcome.

        Nothing is published. A leader that lacked the reference does not move.
        """
        could_vote = self._can_vote
        self._period_open = self._can_vote = False
        if could_vote:
            return self.agent.update()
        self.agent.skip_to(self.agent.period + 1)
        return Outcome(self.agent.state)

    def _announce(self, period: int, outcome: Outcome) -> None:
        """Report a finished period to the monitor, and send a setpoint if the robot may move.

        A follower also warns if this is the first of a series of periods without a quorum.
        """
        self._report(period, outcome)
        # A leader has only its own word for the time and the reference. In doubt its robot stops.
        doubt = not self.agent.listens and (self._why_silent or self.schedule.adrift)
        if self.schedule.going and self.agent.placed and not doubt:
            self.guard.send_setpoint(self._header, outcome.state)
        if isinstance(self.agent, Follower):
            if self._had_quorum and outcome.accepted is None:
                warning = f"no quorum in period {period}: {self.settings.on_no_quorum}"
                self._ports.warn(warning, "quorum")
            self._had_quorum = outcome.accepted is not None

    @property
    def _header(self) -> Header:
        """A header with the latest tick's stamp and the swarm's frame."""
        return Header(self.schedule.tick.header.stamp, self.settings.frame)

    def _report(self, period: int, outcome: Outcome) -> None:
        """Publish how `period` ended on the topic `state`, for the monitor.

        With signing keys the report also goes on `testimony`, with the signed votes that prove
        lies.
        """
        schedule, lies = self.schedule, tuple(map(Lie._make, outcome.lies.items()))
        if self._votes:
            proofs = self._votes.find_proofs(period, lies)
            lies = tuple(proofs)
        value = outcome.state if self.agent.placed else (math.nan,) * len(outcome.state)
        accepted = outcome.accepted or ()
        state = AgentState(
            self._header, period, value, accepted, outcome.conflict, lies, schedule.rejected
        )
        schedule.rejected = 0
        state = schedule.signer.sign(state, schedule.run)
        self._ports.send(topics.STATE, state)
        if self._votes:
            self._ports.send(topics.TESTIMONY, Testimony(state, tuple(proofs.values())))
