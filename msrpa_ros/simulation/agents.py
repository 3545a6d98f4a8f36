"""A scenario's agents in memory: the same objects as on ROS, with a loop for the clock and DDS.

Under MS-RPA an honest agent repeats one value for the rest of a period, and a repeat changes
nothing. So an honest edge is served only until a message has crossed it, and a period costs time
linear in the edges however large eta is. Adversaries are asked in every step. Under any other rule
everyone is, and a step is one hop whatever the timing.

This module also decides which edges are down in a period. On ROS the real radios decide that.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

from msrpa_ros.errors import InputError, blame_user_code, list_some
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.protocol.averaging import Average
from msrpa_ros.protocol.values import Value
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.simulation.crowd import Crowd, Edge, Loses

#: The factor by which radios reach beyond their range. It allows for rounding, which is coarser
#: between setpoints than between the offsets that `check` judges.
_RANGE_SLACK = 1 + 1e-9

#: The index of a sender, and those of the out-neighbours that it is to reach.
_Sending = tuple[int, list[int]]


def require_simulable(scenario: Scenario) -> None:
    """Raise InputError if a scenario cannot run in memory: it needs ROS, or has no end."""
    if scenario.external:
        raise InputError(
            f"adversaries {list_some(scenario.external)} are ROS executables, which cannot run in "
            "memory: use `msrpa run`, or replace them with --adversaries"
        )
    if not scenario.periods:
        raise InputError(f"{scenario.name} has `periods: 0`, no end: give --periods to simulate it")


def run_agents(
    scenario: Scenario, robots: Callable[[], Sequence[Value]] | None = None
) -> Iterator[dict[AgentId, Outcome]]:
    """Run a scenario's agents in memory, and yield how each period ends for every agent.

    The first period is 0, the start. If there are robots, `robots` returns their present positions,
    which then decide who is within radio range.
    """
    swarm = _Swarm(scenario)
    ended = {agent: Outcome(scenario.get_start(agent)) for agent in scenario.agents}
    yield ended
    for period in range(1, scenario.periods + 1):
        swarm.communicate(period, _find_down(scenario, period, ended, robots() if robots else ()))
        yield (ended := swarm.update())


def _find_down(
    scenario: Scenario, period: int, before: Mapping[AgentId, Outcome], robots: Sequence[Value]
) -> set[Edge]:
    """Return the graph's edges that the radio range, or the user's `links`, cuts in a period.

    The range is measured between the robots' positions in `robots`. If that is empty, it is
    measured between the setpoints that follow from `before`, the agents' outcomes of the previous
    period.
    """
    links, agents = scenario.links, scenario.agents
    edges = ((a, b) for a, receivers in enumerate(scenario.graph.sends_to) for b in receivers)
    if links.function:
        with blame_user_code("the function given as `links`"):
            return {(a, b) for a, b in edges if not links.function(agents[a], agents[b], period)}
    if links.range is None:
        return set()
    places = robots or [scenario.setpoint(agent, before[agent].state) for agent in agents]
    reach = links.range * _RANGE_SLACK
    return {(a, b) for a, b in edges if not math.dist(places[a], places[b]) <= reach}


class _Swarm:
    """Holds a scenario's agents in memory, and carries their messages in place of DDS.

    An agent is named by its index in the scenario's list. Under W-MSR or averaging, one `Crowd`
    computes for all honest followers at once, for speed.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, graph = scenario, scenario.graph
        self._names = [scenario.names[agent] for agent in scenario.agents]
        rule = scenario.make_rule(scenario.rule) if scenario.rule else None
        #: Whether a value is relayed at once, and so may cross many edges in one step.
        self._at_once = scenario.realtime and rule is None
        liars = [graph.index[agent] for agent in scenario.adversaries]
        self._crowd = Crowd(scenario, rule, liars) if isinstance(rule, Average) else None
        # `_asked_always` has those that are asked in every step, each with its receivers.
        if self._crowd:
            self._agents, self._asked_always = self._crowd.agents, self._crowd.senders
        else:
            self._agents = dict(enumerate(map(scenario.make_agent, scenario.agents)))
            asked = self._agents if scenario.rule else liars
            self._asked_always = {sender: graph.sends_to[sender] for sender in asked}
        honest = [leader for leader in scenario.leader_indices if leader not in liars]
        #: The agents from which MS-RPA's value spreads.
        self._leaders = [] if scenario.rule else honest
        #: Honest agents that have the value, each with the out-neighbours it has yet to reach.
        self._owed: list[_Sending] = []
        self._listening = {a for a, its in self._agents.items() if its.listens or its.overhears}

    def communicate(self, period: int, down: set[Edge]) -> None:
        """Deliver the agents' messages for all steps of a period, except over the edges `down`."""
        eta, sends_to, crowd = self._scenario.eta, self._scenario.graph.sends_to, self._crowd
        if crowd:
            crowd.begin(period, down)
        self._owed = [(leader, sends_to[leader]) for leader in self._leaders]
        for step in range(eta):
            if not (self._owed or self._asked_always or crowd):
                break
            loses = self._make_loss_test(period, step)
            sending, self._owed = [*self._owed, *self._asked_always.items()], []
            last = step == eta - 1 and not self._at_once  # too late to act on, in Algorithm 1
            while True:
                heard = self._send(sending, step, down, loses)
                if crowd:
                    crowd.step(loses)
                    heard = heard.difference(crowd.proxies)
                informed = [] if last else [a for a in heard if self._agents[a].decide()]
                sending = [(a, sends_to[a]) for a in informed if a not in self._asked_always]
                if not (self._at_once and sending):
                    break
            self._owed += sending  # in lockstep, a relay waits for the next tick

    def update(self) -> dict[AgentId, Outcome]:
        """End the period: let every agent move, and return each one's outcome."""
        names, ended = self._scenario.agents, self._crowd.update() if self._crowd else {}
        for index, agent in self._agents.items():
            if names[index] not in ended:
                ended[names[index]] = agent.update()
        return ended

    def _make_loss_test(self, period: int, step: int) -> Loses | None:
        """Return a test of whether an edge loses this step's messages; None if no edge can."""
        links, names = self._scenario.links, self._names
        count = (period - 1) * self._scenario.eta + step + 1
        if not links.lossy:
            return None
        return lambda a, b: not links.delivers(names[a], names[b], period, count)

    def _send(
        self, sending: list[_Sending], step: int, down: set[Edge], loses: Loses | None
    ) -> set[int]:
        """Deliver one step's messages, and return the indices of the agents that were sent any.

        `sending` pairs each sender with its receivers. Nothing crosses the edges in `down`. A
        message for which `loses(sender, receiver)` is true is lost, and is queued for the next
        step, unless its sender sends in every step anyway.
        """
        agents, listening = self._agents, self._listening
        heard = set()
        for sender, receivers in sending:
            speaker, source = agents[sender], self._scenario.agents[sender]
            claims = () if speaker.two_faced else speaker.speak(step)
            lost = []
            for listener, receiver in enumerate(receivers):
                if speaker.two_faced:
                    claims = speaker.speak(step, listener)
                if receiver not in listening or (down and (sender, receiver) in down):
                    continue
                heard.add(receiver)
                if loses and loses(sender, receiver):
                    lost.append(receiver)
                    continue
                for claim in claims:
                    agents[receiver].hear(source, *claim)
            if lost and sender not in self._asked_always:
                self._owed.append((sender, lost))
        return heard
