"""Judging the robots, in constant memory. The simulation and the monitor share it.

On ROS the poses are the true ones if something measures those, and else those that the controllers
report. Either are interpolated to common instants. During a stop no robot is judged against a
setpoint, but contacts still count.

What the verdict remembers of a robot's troubles. The simulation and the monitor share it.

The stops of a run, in time: for how long the swarm has run, and whether robots should stand.
"""

import math
from collections import Counter, deque
from collections.abc import Mapping

import numpy as np

from msrpa_ros.checks.places import place
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.protocol.values import Value
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.scenario.model import ADVERSARY, Scenario
from msrpa_ros.scoring.score import Summary

#: Seconds that a trouble must last for the verdict to name it, unless the run ends in it.
LASTING = 2.0


class TroubleLog:
    """Keeps the trouble that one robot is in, and the longest that it has been in."""

    def __init__(self) -> None:
        #: The trouble that it is in; and the longest, with its length. Each is empty for none.
        self.present = self.longest = ""
        self._lasted, self._most = 0.0, LASTING

    def note(self, trouble: str, seconds: float, at_least: float = 0.0) -> None:
        """Add `seconds` in `trouble`, or with "" in none. It has lasted `at_least` so long."""
        self.present = trouble
        self._lasted = max(self._lasted + seconds, at_least) if trouble else 0.0
        if self._lasted >= self._most:
            self.longest, self._most = f"{trouble} (for {self._lasted:.0f} s)", self._lasted


#: After a stop, robots have two periods and this many seconds to get a setpoint and to say so.
_GET_GOING = 2.0


class Stopwatch:
    """Runs while the swarm does. Times are seconds on a clock that never goes back."""

    def __init__(self, scenario: Scenario) -> None:
        period = scenario.period_length
        self._get_going = 2 * period + _GET_GOING
        self._stopped, self._resumed = False, -math.inf
        #: The seconds that the swarm had run by the time `_since`, which is None before the start.
        self._ran = 0.0
        self._since: float | None = None

    def start(self, now: float) -> None:
        self._since = now

    def note_stop(self, stopped: bool, now: float) -> None:
        """Learn whether the swarm is stopped from `now` on."""
        if self._since is not None:
            self._ran, self._since = self.ran(now), now
        if self._stopped and not stopped:
            self._resumed = now
        self._stopped = stopped

    def ran(self, now: float) -> float:
        """Return the seconds since the start, less the stops."""
        return self._ran if self._stopped or self._since is None else self._ran + now - self._since

    def resting(self, now: float) -> bool:
        """Tell whether robots are right to hold: during a stop, and for a moment after it."""
        return self._stopped or now - self._resumed < self._get_going


#: What a contact calls any part of the map.
WALL = "wall"
#: What a judgement of robots may rest on, and the words for that.
TRUTH, LOCALISER, ODOMETRY, SIMULATED = "truth", "localiser", "odometry", "simulated"
BASES = {
    TRUTH: "by their true poses",
    LOCALISER: "by their own localisation",
    ODOMETRY: "by their odometry alone",
    SIMULATED: "by their simulated sensors, which do not drift",
}
#: Metres. Solid bodies never overlap, so those that are truly this near count as touching.
SOLID_GAP = 0.005
#: Setpoints that may wait for a robot's next pose.
_PENDING = 64
#: Seconds between two poses, beyond which the robot's way between them is not known.
_LONGEST_GAP = 0.5


def astray(scenario: Scenario) -> float:
    """Return the metres from its setpoint beyond which a robot does not count as following."""
    return 4 * scenario.robots.radius


def by_basis(summary: Summary) -> str:
    """Return the words that say what a statement about a run's robots rests on."""
    return BASES.get(summary.robots_judged_by, "by the poses that they report")


class RobotScorer:
    """Judges robots by their poses, and keeps `summary` up to date.

    `basis` is what the poses rest on. Bodies touch if they are less than `gap` metres apart. Times
    are seconds on any one clock.
    """

    def __init__(
        self, scenario: Scenario, summary: Summary, basis: str = TRUTH, gap: float = 0.0
    ) -> None:
        self._scenario, self._summary, self._basis = scenario, summary, basis
        self._reach = scenario.robots.radius + gap
        self._period = scenario.period_length
        obstacles = scenario.robots.obstacles
        self._names = [*scenario.agents, *(f"obstacle {n + 1}" for n in range(len(obstacles)))]
        self._names.append(WALL)
        self._obstacles = [complex(x, y) for x, y, _ in obstacles]
        self._touched: set[tuple[int, int]] = set()
        self._seen: dict[AgentId, tuple[float, complex]] = {}
        self._due: dict[AgentId, deque[tuple[float, complex]]] = {
            agent: deque(maxlen=_PENDING)
            for agent, role in scenario.roles.items()
            if role != ADVERSARY
        }
        #: Each honest robot's distance from the last setpoint that was due.
        self.errors: dict[AgentId, float] = {}
        self._tally: Counter[float] = Counter()
        self._belief_errors: dict[AgentId, float] = {}

    def published(self, time: float, states: Mapping[AgentId, Value]) -> None:
        """Note the states with which a period ended."""
        for agent in self._due.keys() & states.keys():
            setpoint = place(self._scenario, agent, states[agent])
            self._due[agent].append((time + self._period, setpoint))
        if self._tally:
            self._summary.robot_error = _median(self._tally)

    def excuse(self) -> None:
        """Forget the setpoints that are not due yet: the robots have been told to hold."""
        for due in self._due.values():
            due.clear()

    def moved(self, time: float, poses: Mapping[AgentId, Pose]) -> None:
        """Note where robots are at one instant. Those left out are not judged."""
        if poses:
            self._summary.robots_judged_by = self._basis
            self._judge_gaps(poses)
        for agent in self._due.keys() & poses.keys():
            self._judge_error(agent, time, poses[agent].point)
        self._summary.final_robot_error = max(self.errors.values(), default=None)

    def believed(self, poses: Mapping[AgentId, Pose], beliefs: Mapping[AgentId, Pose]) -> None:
        """Note where robots truly are at one instant, and where they believe that they are."""
        for agent in self._due.keys() & poses.keys() & beliefs.keys():
            self._belief_errors[agent] = abs(beliefs[agent].point - poses[agent].point)
        if self._belief_errors:
            summary, worst = self._summary, max(self._belief_errors.values())
            summary.belief_error = max(summary.belief_error or 0.0, worst)
            summary.final_belief_error = worst

    def _judge_gaps(self, poses: Mapping[AgentId, Pose]) -> None:
        summary, robots, count = self._summary, self._scenario.robots, len(poses)
        centres = np.array([pose.point for pose in poses.values()] + self._obstacles)
        apart = np.abs(centres[:count, None] - centres)
        apart[range(count), range(count)] = math.inf
        if count > 1:
            closest, before = float(apart[:, :count].min()), summary.closest_approach
            summary.closest_approach = closest if before is None else min(closest, before)
        radii = np.array([robots.radius] * count + [disc.radius for disc in robots.obstacles])
        index = self._scenario.graph.index
        numbers = [*(index[agent] for agent in poses), *range(len(index), len(self._names))]
        touches = np.argwhere(apart < self._reach + radii).tolist()
        pairs = {(numbers[a], numbers[b]) for a, b in touches if numbers[a] < numbers[b]}
        if walls := self._scenario.walls:
            touching = np.flatnonzero(walls.gaps(centres[:count], self._reach) < self._reach)
            pairs |= {(numbers[robot], numbers[-1]) for robot in touching}
        if summary.contacts is None or not pairs <= self._touched:
            self._touched |= pairs
            summary.contacts = [(self._names[a], self._names[b]) for a, b in sorted(self._touched)]

    def _judge_error(self, agent: AgentId, time: float, at: complex) -> None:
        then, was = self._seen.get(agent, (-math.inf, at))
        self._seen[agent], due = (time, at), self._due[agent]
        while due and due[0][0] <= time:
            when, setpoint = due.popleft()
            if 0 < time - then <= _LONGEST_GAP and when > then - _LONGEST_GAP:
                error = abs(at + (was - at) * (time - when) / (time - then) - setpoint)
                self.errors[agent] = error
                self._tally[float(f"{round(error, 4):.2g}")] += 1  # few keys, however long the run


def _median(tally: Counter[float]) -> float:
    values = sorted(tally)
    counts = np.cumsum([tally[value] for value in values])
    return values[int(np.searchsorted(counts, counts[-1] / 2))]
