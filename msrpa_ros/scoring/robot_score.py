"""Scores a run's robots in constant memory: their contacts, errors and troubles.

The simulation and the monitor share this module. On ROS the poses are the true ones if something
measures them, and otherwise the ones that the controllers report. Both kinds are interpolated to
common instants. During a stop no robot is judged against a setpoint, but contacts still count.
"""

import math
from collections import Counter, deque
from collections.abc import Mapping

import numpy as np

from msrpa_ros.checks.places import locate_place
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.protocol.values import Value
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scoring.score import Summary

#: What a judgement of the robots may rest on, as `Summary.robots_judged_by` spells it.
TRUTH = "truth"
LOCALISER = "localiser"
ODOMETRY = "odometry"
SIMULATED = "simulated"
#: The verdict's words for each basis of a judgement.
BASES = {
    TRUTH: "by their true poses",
    LOCALISER: "by their own localisation",
    ODOMETRY: "by their odometry alone",
    SIMULATED: "by their simulated sensors, which do not drift",
}
#: The gap in metres below which solid bodies count as touching, since they never overlap.
SOLID_GAP = 0.005
#: Seconds that a robot's trouble must last for the verdict to name it, unless the run ends in it.
LASTING_SECONDS = 2.0
#: After a stop, robots have two periods and this long to get a setpoint and to report that.
_RESUME_SECONDS = 2.0
#: The most setpoints that may wait for a robot's next pose.
_MOST_PENDING = 64
#: If two poses are further apart in time, the robot's path between them counts as unknown.
_LONGEST_GAP_SECONDS = 0.5

#: A time in seconds, and a point on the ground as x + iy.
_Sample = tuple[float, complex]


class TroubleLog:
    """Remembers one robot's present trouble, such as being blocked, and its longest so far."""

    def __init__(self) -> None:
        #: The present trouble, and the longest with its duration, in words. "" means none.
        self.present = self.longest = ""
        self._lasted, self._most = 0.0, LASTING_SECONDS

    def note(self, trouble: str, seconds: float, at_least: float = 0.0) -> None:
        """Record that a robot has spent `seconds` more in `trouble`, and keep its longest trouble.

        `trouble` says in words what is wrong, such as being blocked, and is "" if nothing is.
        `at_least` is how many seconds the trouble is known to have lasted in all.
        """
        self.present = trouble
        self._lasted = max(self._lasted + seconds, at_least) if trouble else 0.0
        if self._lasted >= self._most:
            self.longest, self._most = f"{trouble} (for {self._lasted:.0f} s)", self._lasted


class Stopwatch:
    """Measures how long the swarm has run, leaving out the time in which it was stopped.

    Every `now` is in seconds, on a clock that never goes back.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._grace_seconds = 2 * scenario.period_length + _RESUME_SECONDS
        self._stopped, self._resumed = False, -math.inf
        #: The seconds that the swarm had run by the time `_since`, which is None before the start.
        self._ran = 0.0
        self._since: float | None = None

    def start(self, now: float) -> None:
        """Start measuring at the time `now`, when the run begins."""
        self._since = now

    def note_stop(self, stopped: bool, now: float) -> None:
        """Record whether the swarm is stopped from the time `now` on."""
        if self._since is not None:
            self._ran, self._since = self.count_seconds(now), now
        if self._stopped and not stopped:
            self._resumed = now
        self._stopped = stopped

    def count_seconds(self, now: float) -> float:
        """Return the seconds from the start until `now`, less the time spent stopped."""
        return self._ran if self._stopped or self._since is None else self._ran + now - self._since

    def is_resting(self, now: float) -> bool:
        """Tell whether the swarm is stopped at `now`, in seconds, or has only just resumed.

        A robot that stands still then is not at fault.
        """
        return self._stopped or now - self._resumed < self._grace_seconds


def get_stray_limit(scenario: Scenario) -> float:
    """Return the distance from its setpoint, in metres, beyond which a robot has strayed."""
    return 4 * scenario.robots.radius


def name_basis(summary: Summary) -> str:
    """Return a phrase for the source of the poses that scored a run's robots.

    An example is "by their true poses".
    """
    return BASES.get(summary.robots_judged_by, "by the poses that they report")


class RobotScorer:
    """Scores a run's robots for collisions and for their distance from their setpoints.

    It writes the results into `summary` as it goes. `basis` names the source of the poses, such as
    "truth" or "odometry". Bodies count as touching if they are less than `gap` metres apart. Times
    are in seconds, on any one clock.
    """

    def __init__(
        self, scenario: Scenario, summary: Summary, basis: str = TRUTH, gap: float = 0.0
    ) -> None:
        self._scenario, self._summary, self._basis = scenario, summary, basis
        self._reach = scenario.robots.radius + gap
        self._obstacles = [complex(x, y) for x, y, _ in scenario.robots.obstacles]
        obstacles = (f"obstacle {number + 1}" for number in range(len(self._obstacles)))
        #: All that a robot can touch. `_touched` has pairs of indices into this list.
        self._names = [*scenario.agents, *obstacles, "wall"]
        self._touched: set[tuple[int, int]] = set()
        #: When and where each honest robot was last seen.
        self._seen: dict[AgentId, _Sample] = {}
        honest = (agent for agent in scenario.agents if agent not in scenario.adversaries)
        #: For each honest robot, the setpoints not yet judged, each after the time when it is due.
        self._due: dict[AgentId, deque[_Sample]] = {a: deque(maxlen=_MOST_PENDING) for a in honest}
        #: Each honest robot's distance from the last setpoint that was due.
        self.errors: dict[AgentId, float] = {}
        #: How often each error occurred, rounded, from which the median is taken.
        self._tally: Counter[float] = Counter()
        self._belief_errors: dict[AgentId, float] = {}

    def note_setpoints(self, time: float, states: Mapping[AgentId, Value]) -> None:
        """Record the honest robots' setpoints, from the agents' `states` at the end of a period.

        The period ended at `time` seconds, and each robot should reach its setpoint one period
        later. This also updates the summary's median distance of robots from their setpoints.
        """
        for agent in self._due.keys() & states.keys():
            setpoint = locate_place(self._scenario, agent, states[agent])
            self._due[agent].append((time + self._scenario.period_length, setpoint))
        if self._tally:
            errors = sorted(self._tally)
            counts = np.cumsum([self._tally[error] for error in errors])
            self._summary.robot_error = errors[int(np.searchsorted(counts, counts[-1] / 2))]

    def drop_setpoints(self) -> None:
        """Forget the setpoints that are yet to be scored, since the robots were told to hold."""
        for due in self._due.values():
            due.clear()

    def note_poses(self, time: float, poses: Mapping[AgentId, Pose]) -> None:
        """Score the robots' `poses` at `time`, for contacts and for their distance from setpoints.

        A robot that is not in `poses` is not judged.
        """
        if poses:
            self._summary.robots_judged_by = self._basis
            self._judge_gaps(poses)
        for agent in self._due.keys() & poses.keys():
            self._judge_error(agent, time, poses[agent].point)
        self._summary.final_robot_error = max(self.errors.values(), default=None)

    def note_beliefs(self, poses: Mapping[AgentId, Pose], beliefs: Mapping[AgentId, Pose]) -> None:
        """Record in the summary how far honest robots are from where they believe they are.

        `poses` are the true poses, and `beliefs` are the robots' own estimates at the same instant.
        """
        for agent in self._due.keys() & poses.keys() & beliefs.keys():
            self._belief_errors[agent] = abs(beliefs[agent].point - poses[agent].point)
        if self._belief_errors:
            summary, worst = self._summary, max(self._belief_errors.values())
            summary.belief_error = max(summary.belief_error or 0.0, worst)
            summary.final_belief_error = worst

    def _judge_gaps(self, poses: Mapping[AgentId, Pose]) -> None:
        """Record in the summary what the robots touch at these `poses`, and how near two come.

        A robot may touch another robot, an obstacle or a wall.
        """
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
            touching = np.flatnonzero(
                walls.measure_gaps(centres[:count], self._reach) < self._reach
            )
            pairs |= {(numbers[robot], numbers[-1]) for robot in touching}
        if summary.contacts is None or not pairs <= self._touched:
            self._touched |= pairs
            summary.contacts = [(self._names[a], self._names[b]) for a, b in sorted(self._touched)]

    def _judge_error(self, agent: AgentId, time: float, at: complex) -> None:
        """Record how far a robot was from each setpoint that it should have reached by `time`.

        `at` is the robot's position, x + iy, at `time` seconds. Its position when a setpoint was
        due is interpolated between its previous position and this one.
        """
        then, was = self._seen.get(agent, (-math.inf, at))
        self._seen[agent], due = (time, at), self._due[agent]
        while due and due[0][0] <= time:
            when, setpoint = due.popleft()
            if 0 < time - then <= _LONGEST_GAP_SECONDS and when > then - _LONGEST_GAP_SECONDS:
                error = abs(at + (was - at) * (time - when) / (time - then) - setpoint)
                self.errors[agent] = error
                self._tally[float(f"{round(error, 4):.2g}")] += 1  # few keys, however long the run
