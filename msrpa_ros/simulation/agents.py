"""The swarm in memory: the same agents as on ROS, with a loop in place of the clock and DDS.

Under MS-RPA an honest agent repeats one value for the rest of a period, and a repeat changes
nothing. So an honest edge is served only until a message has crossed it, and a period costs time
linear in the edges however large eta is. Adversaries are asked in every step. Under any other rule
everyone is, and a step is one hop whatever the timing.

Which edges are down in a period of a run in memory. On ROS the real radios decide that.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from msrpa_ros.errors import InputError, blame_user_code, list_some
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.protocol.agent import Agent, Outcome
from msrpa_ros.protocol.averaging import Average
from msrpa_ros.protocol.values import Value
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.simulation.crowd import Crowd

#: For rounding, which is coarser between setpoints than between the offsets that `check` judges.
_SLACK = 1 + 1e-9


def edges_down(
    scenario: Scenario,
    period: int,
    before: Mapping[AgentId, Outcome],
    robots: Sequence[Value] | None = None,
) -> set[tuple[int, int]]:
    """Return the edges, as indices, that the range or the user's function removes.

    Agents are where their `robots` are as the period begins, or else where the last left them.
    """
    links, agents = scenario.links, scenario.agents
    edges = ((a, b) for a, receivers in enumerate(scenario.graph.sends_to) for b in receivers)
    if links.function:
        with blame_user_code("the function given as `links`"):
            return {(a, b) for a, b in edges if not links.function(agents[a], agents[b], period)}
    if links.range is None:
        return set()
    places = robots or [scenario.setpoint(agent, before[agent].state) for agent in agents]
    reach = links.range * _SLACK
    return {(a, b) for a, b in edges if not math.dist(places[a], places[b]) <= reach}


def require_simulable(scenario: Scenario) -> None:
    if scenario.external:
        raise InputError(
            f"adversaries {list_some(scenario.external)} are ROS executables, which cannot run in "
            "memory: use `msrpa run`, or replace them with --adversaries"
        )
    if not scenario.periods:
        raise InputError(f"{scenario.name} has `periods: 0`, no end: give --periods to simulate it")


def outcomes(
    scenario: Scenario, robots: Callable[[], Sequence[Value]] | None = None
) -> Iterator[dict[AgentId, Outcome]]:
    """Yield how each period ends for every agent, from period 0, the start.

    `robots` tells where those are now, if there are any. The links' range goes by that.
    """
    swarm = _Swarm(scenario)
    ended = {agent: Outcome(scenario.start(agent)) for agent in scenario.agents}
    yield ended
    for period in range(1, scenario.periods + 1):
        down = edges_down(scenario, period, ended, robots() if robots else None)
        swarm.communicate(period, down)
        yield (ended := swarm.update())


#: A sender, and the out-neighbours that it is to reach. Agents go by their indices.
_Sending = tuple[int, list[int]]


class _Swarm:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, graph, rule = scenario, scenario.graph, scenario.rule
        self._names = [scenario.names[agent] for agent in scenario.agents]
        self._at_once = scenario.realtime and not rule
        liars = [graph.index[agent] for agent in scenario.adversaries]
        self._crowd: Crowd | None = None
        #: Those that are asked in every step, each with the out-neighbours that it is to reach.
        self._asked_always = {liar: graph.sends_to[liar] for liar in liars}
        if rule and isinstance(averaging := scenario.make_rule(rule), Average):
            self._leave_to_a_crowd(averaging, liars)
        else:
            self._agents = self._cast(range(len(graph.agents)))
            if rule:
                self._asked_always = dict(enumerate(graph.sends_to))
        #: Those from which MS-RPA's value spreads.
        self._leaders = [] if rule else [a for a in scenario.leader_indices if a not in liars]
        self._listening = {a for a, its in self._agents.items() if its.listens or its.overhears}

    def _leave_to_a_crowd(self, rule: Average, liars: list[int]) -> None:
        """Keep only the edges to and from liars, and let a crowd carry the others."""
        scenario, graph = self._scenario, self._scenario.graph
        beside = (a for liar in liars for a in (*graph.hears[liar], *graph.sends_to[liar]))
        self._agents = self._cast({*scenario.leader_indices, *liars, *beside})
        self._crowd = Crowd(scenario, self._agents, rule)
        for liar in (liar for liar in liars if self._agents[liar].overhears):
            for sender in set(graph.hears[liar]).difference(liars):
                self._asked_always.setdefault(sender, []).append(liar)

    def _cast(self, indices: Iterable[int]) -> dict[int, Agent]:
        return {index: self._scenario.make_agent(self._scenario.agents[index]) for index in indices}

    def communicate(self, period: int, down: set[tuple[int, int]]) -> None:
        """Play the steps of a period in which the edges `down` do not exist."""
        eta, sends_to, crowd = self._scenario.eta, self._scenario.graph.sends_to, self._crowd
        if crowd:
            crowd.begin(period, down)
        # Honest agents that have the value, each with the out-neighbours it has yet to reach.
        owed = [(leader, sends_to[leader]) for leader in self._leaders]
        for step in range(eta):
            if not (owed or self._asked_always or crowd):
                break
            loses = self._losses(period, step)
            sending, owed = [*owed, *self._asked_always.items()], []
            last = step == eta - 1 and not self._at_once  # too late to act on, in Algorithm 1
            while True:
                heard = self._send(sending, step, down, loses, owed)
                if crowd:
                    crowd.step(loses)
                    heard = heard.difference(crowd.beside_liars)
                informed = [] if last else [a for a in heard if self._agents[a].decide()]
                sending = [(a, sends_to[a]) for a in informed if a not in self._asked_always]
                if not (self._at_once and sending):
                    break
            owed += sending  # in lockstep, a relay waits for the next tick

    def update(self) -> dict[AgentId, Outcome]:
        names, crowd = self._scenario.agents, self._crowd
        ended = dict(crowd.update() if crowd else ())
        for index, agent in self._agents.items():
            if names[index] not in ended:
                ended[names[index]] = agent.update()
        return ended

    def _losses(self, period: int, step: int) -> Callable[[int, int], bool] | None:
        """Return a test of whether an edge loses this step's messages, if any may."""
        links, names = self._scenario.links, self._names
        count = (period - 1) * self._scenario.eta + step + 1
        if not links.lossy:
            return None
        return lambda a, b: not links.delivers(names[a], names[b], period, count)

    def _send(
        self,
        sending: list[_Sending],
        step: int,
        down: set[tuple[int, int]],
        loses: Callable[[int, int], bool] | None,
        owed: list[_Sending],
    ) -> set[int]:
        """Carry one step's messages. Return who was sent any, and add the lost to `owed`."""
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
                owed.append((sender, lost))
        return heard
