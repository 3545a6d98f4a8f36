"""The swarm in memory: the same agents as on ROS, with a loop in place of the clock and DDS.

An honest agent repeats one value for the rest of a period, and a repeat changes nothing. So an
honest edge is served only until a message has crossed it, and a period costs time linear in the
edges however large eta is. Adversaries are asked in every step.
"""

from collections.abc import Callable, Iterator, Sequence

from msrpa_ros.analysis.radio import edges_down
from msrpa_ros.errors import InputError, listed
from msrpa_ros.formats.agent_ids import AgentId
from msrpa_ros.protocol.agent import Agent, Outcome
from msrpa_ros.protocol.values import Value
from msrpa_ros.scenario.model import Scenario


def require_simulable(scenario: Scenario) -> None:
    if scenario.external:
        raise InputError(
            f"adversaries {listed(scenario.external)} are ROS executables, which cannot run in "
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
    yield {agent: Outcome(scenario.start(agent)) for agent in scenario.agents}
    for period in range(1, scenario.periods + 1):
        states = [agent.state for agent in swarm.agents]
        swarm.down = edges_down(scenario, period, states, robots() if robots else None)
        swarm.communicate(period)
        yield dict(zip(scenario.agents, [agent.update() for agent in swarm.agents], strict=True))


class _Swarm:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, index = scenario, scenario.graph.index
        self.agents: list[Agent] = [scenario.cast(agent) for agent in scenario.agents]
        self._names = [scenario.names[agent] for agent in scenario.agents]
        self._links = scenario.links if scenario.links.lossy else None
        #: The edges that do not exist in this period.
        self.down: set[tuple[int, int]] = set()
        self._liars = {index[agent] for agent in scenario.adversaries}
        self._leaders = {index[agent] for agent in scenario.leaders} - self._liars

    def communicate(self, period: int) -> None:
        eta, realtime = self._scenario.eta, self._scenario.realtime
        sends_to = self._scenario.graph.sends_to
        # Honest agents that have the value, each with the out-neighbours it has yet to reach.
        owed = [(leader, sends_to[leader]) for leader in self._leaders]
        for step in range(eta):
            if not owed and not self._liars:
                break
            sending = owed + [(liar, sends_to[liar]) for liar in self._liars]
            owed = []
            while sending:
                heard = self._send(sending, period, step, owed)
                last = step == eta - 1 and not realtime  # too late to act on, in Algorithm 1
                informed = [] if last else [agent for agent in heard if self.agents[agent].decide()]
                sending = [(a, sends_to[a]) for a in informed if a not in self._liars]
                if not realtime:  # the relay waits for the next tick
                    owed += sending
                    break

    def _send(
        self,
        sending: list[tuple[int, list[int]]],
        period: int,
        step: int,
        owed: list[tuple[int, list[int]]],
    ) -> set[int]:
        """Carry one step's messages. Return who was sent any, and add the lost to `owed`."""
        agents, links, names, down = self.agents, self._links, self._names, self.down
        count = (period - 1) * self._scenario.eta + step + 1
        heard = set()
        for sender, receivers in sending:
            speaker, source = agents[sender], self._scenario.agents[sender]
            claims = () if speaker.two_faced else speaker.speak(step)
            lost = []
            for listener, receiver in enumerate(receivers):
                if speaker.two_faced:
                    claims = speaker.speak(step, listener)
                if not agents[receiver].listens or (down and (sender, receiver) in down):
                    continue
                heard.add(receiver)
                if links and not links.delivers(names[sender], names[receiver], period, count):
                    lost.append(receiver)
                    continue
                for claim in claims:
                    agents[receiver].hear(source, *claim)
            if lost and sender not in self._liars:
                owed.append((sender, lost))
        return heard
