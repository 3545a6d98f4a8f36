"""What must hold of a swarm in memory, whatever goes wrong.

- No honest member exits.
- No honest follower accepts a false value, and no honest agent is a suspect.
- No honest setpoint goes back toward the start or an old goal, or beyond the latest goal. A person
  may ask for that, by a `resume` that said so. So does a launch in which nobody remembers anything.
- With an `input_bound`, no honest setpoint is further than that from the last, across restarts too.
- No agent that has heard of a stop sends a setpoint before the next `resume`. Once all have
  confirmed it, that holds for restarted agents too.
- After the last fault, one `resume` is enough. That is *noticed* once all honest agents have
  begun a later step. It takes at most NOTICED seconds, and RECOVERY periods later all accept the
  reference again. They track it as soon as the bound allows.
"""

import math
from collections import defaultdict

from msrpa_ros.members.messages import MONITOR, StampedPose, StopNotice, StopReport, StopRequest
from msrpa_ros.protocol.values import is_within
from support.cluster import START

#: Periods from when the end of the faults is noticed until all accept the reference again.
RECOVERY = 3
#: Seconds that it may take to notice the end of the faults.
NOTICED = 8.0
#: Seconds that agents with an `input_bound` may take to catch up.
CATCHING_UP = 20.0


def honest(scenario):
    """Return the ROS names of the agents that are not adversaries."""
    return {scenario.names[a] for a in scenario.agents if a not in scenario.adversaries}


class Referee:
    """Judges every setpoint as it is sent. It must be told of each `stop` and `resume`."""

    def __init__(self, cluster):
        self._cluster, self._honest = cluster, honest(cluster.scenario)
        #: Where setpoints may be.
        self.lowest, self.highest = -math.inf, math.inf
        self.wrong_clocks, self.record_counts = set(), True
        self._resumes = 0
        #: How many resumes came before each stop, and before the last that a process has heard.
        self._issued, self._heard = {}, {}
        self._stop, self._all_stopped = None, False
        self._knowing, self._last = set(), {}
        cluster.watchers.append(self._watch)

    def stop(self):
        """Call the supervisor's `stop`, and from then on expect agents to stand."""
        self._stop = self._cluster.call("stop")

    def resume(self):
        """Call the supervisor's `resume`, allow agents to move, and return its answer."""
        success, said = self._cluster.call("resume")
        if success:
            self._resumes, self._stop, self._all_stopped = self._resumes + 1, None, False
            if "from wherever the robots stand" in said:
                self.lowest = -math.inf
        return success, said

    def excuse_leap(self, name):
        """Allow an agent's next setpoint to leap, since a new launch does not know the last."""
        self._last.pop(name, None)

    def look_for_memory(self):
        """After a death, allow the run to start anew if nobody is left who knows of it."""
        recorded = self.record_counts and self._cluster.record.history
        if not (recorded or any(process.alive for process in self._knowing)):
            self.lowest, self._stop, self._all_stopped = -math.inf, None, False

    def _watch(self, process, topic, message):
        kind, name = type(message), process.name
        if self._stop and self._honest.isdisjoint(self._stop.missing):
            self._stop, self._all_stopped = None, True
        if kind is StopRequest:
            self._issued.setdefault(message.number, self._resumes)
        elif name not in self._honest and name != MONITOR:
            return
        elif kind is StopNotice:
            self._knowing.add(process)
        elif kind is StopReport and message.stops:
            issued = [self._issued.setdefault(number, self._resumes) for number in message.stops]
            self._heard[process] = max(issued)
        elif kind is StampedPose:
            x = message.position[0]
            assert self.lowest <= x <= self.highest, f"{name} went to {x}, which nobody asked for"
            stopped = self._all_stopped or self._heard.get(process) == self._resumes
            assert not stopped, f"{name} moved during a stop"
            move, self._last[name] = abs(x - self._last.get(name, x)), x
            assert move <= (self._cluster.scenario.input_bound or move) + 1e-6, f"{name} leapt"


def steps(cluster):
    """Return the honest agents' latest steps, if all are going."""
    schedules = [cluster.processes[name].member.schedule for name in honest(cluster.scenario)]
    if all(schedule.tick.step and schedule.going for schedule in schedules):
        return [schedule.tick for schedule in schedules]
    return []


def assert_recovery(cluster):
    """Run the cluster after its last fault, and assert that all honest agents track in time."""
    scenario = cluster.scenario
    ticks_before = len(cluster.sent["/tick"])
    ended = (cluster.time - START) * scenario.rate + 1

    def noticed():
        ticks = steps(cluster)
        if scenario.clockless:
            step = (cluster.time - START) * scenario.rate + 1
            return ticks and all(tick.step > ended and abs(tick.step - step) <= 2 for tick in ticks)
        since = [tick for tick in cluster.sent["/tick"][ticks_before:] if tick.step]
        return (
            since
            and ticks
            and all(t.run == since[-1].run and t.step > since[0].step for t in ticks)
        )

    cluster.run_until(noticed, "the end of the faults to be noticed", NOTICED)
    first = max(tick.period for tick in steps(cluster)) + RECOVERY
    marks = {agent: len(cluster.states(agent)) for agent in scenario.list_agents("follower")}

    def reports(agent):
        return {state.period: state for state in cluster.states(agent)[marks[agent] :]}

    cluster.run_until(lambda: all(first + 1 in reports(a) for a in marks), "later periods", NOTICED)
    for agent in marks:
        for state in (reports(agent).get(period) for period in (first, first + 1)):
            assert state and state.accepted, f"{agent} does not track: {state}"

    def tracks(agent):
        state = cluster.states(agent)[-1]
        point = cluster.sent[f"/{scenario.names[agent]}/setpoint"][-1]
        return state.accepted == state.value == point.position[: scenario.dimension]

    agents = [*marks, *scenario.list_agents("leader")]
    catching_up = CATCHING_UP if scenario.input_bound else 0
    cluster.run_until(lambda: all(map(tracks, agents)), "all to track", catching_up + 0.5)


def assert_nothing_false(cluster):
    """Assert that no honest follower has accepted a false value or accused an honest agent."""
    scenario = cluster.scenario
    innocent = honest(scenario)
    truths = defaultdict(set)
    for leader in scenario.list_agents("leader"):
        for vote in cluster.sent[f"/{scenario.names[leader]}/broadcast"]:
            truths[vote.period].add(vote.value)
    for agent in scenario.list_agents("follower"):
        for state in cluster.states(agent):
            if state.accepted and scenario.steered:
                assert state.accepted in truths[state.period], f"{agent} accepted {state}"
            elif state.accepted:
                truth, noise = scenario.reference(state.period), scenario.reference.noise
                assert is_within(state.accepted, truth, noise), f"{agent} accepted {state}"
    if not scenario.steered:  # there, a restart may give one period two true values
        for _, reports in cluster.gathered:
            accused = {lie.agent for name in innocent & set(reports) for lie in reports[name].lies}
            assert not accused & innocent, f"{accused & innocent} are suspected"
