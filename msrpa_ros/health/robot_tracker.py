"""The robots as the monitor knows them: from their controllers' reports, which may stop coming.

If something measures the robots' true poses, those alone say where a robot is. A controller's pose
is then only its belief. All times are by the clock that the robots move by, which may be simulated.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from msrpa_ros.formats.graph import AgentId
from msrpa_ros.robots.controller import STOPPED
from msrpa_ros.robots.geometry import RATE, Pose
from msrpa_ros.scoring.reports import bounded, printable
from msrpa_ros.scoring.robot_score import LASTING, TroubleLog

#: Seconds without a report after which a controller counts as dead.
SILENCE = 3.0
#: Seconds that an instant waits for late reports. No pose is made up across a longer gap.
_LATE = 0.5
#: Metres a second. A robot that seems faster was put where it is, as by a simulator's reset.
_FASTEST = 10.0
#: By how much a robot's clock may run slower than ours.
_DRIFT = 1e-3
#: How many poses of a robot are kept, and the least seconds between two true ones that are.
_KEPT, _THINNED = 128, 0.01

SILENT, FAULT, HOLDING, BLOCKED = "no report", "fault", "holding", "blocked"


class RobotReport(NamedTuple):
    #: When `pose` was true, by the robot's clock.
    stamp: float
    pose: Pose | None
    holding: str = ""
    fault: str = ""
    blocked: bool = False

    @classmethod
    def of(
        cls, stamp: float, pose: Sequence[float], holding: str, fault: str, blocked: bool
    ) -> "RobotReport":
        """Make a report from the fields of a RobotState, whatever its sender has put in them."""
        place = bounded(pose, len(Pose._fields))
        return cls(
            stamp, Pose(*place) if place else None, printable(holding), printable(fault), blocked
        )


class Trouble(NamedTuple):
    kind: str
    reason: str
    #: Whether this is a hold that a stop of the swarm accounts for.
    excused: bool = False

    def __str__(self) -> str:
        return f"{self.kind}: {self.reason}"


class RobotTracker:
    """Where the robots are, and what is wrong with them.

    Silence is a trouble for the `expected` robots, and for any that has been heard. If true poses
    are to come, `no_truth` says why a robot's does not.
    """

    def __init__(
        self, expected: Iterable[AgentId], no_truth: Callable[[AgentId], str] | None = None
    ) -> None:
        self._robots, self._no_truth = {agent: _Robot() for agent in expected}, no_truth
        self._step = 0  # the next instant, in steps of the controllers

    def hear(self, agent: AgentId, report: RobotReport, now: float) -> None:
        """Take a report. `now` is seconds into the run, or NaN before it has begun."""
        robot = self._robots.get(agent) or self._robots.setdefault(agent, _Robot())
        robot.report, robot.quiet = report, 0.0
        if report.pose:
            robot.believed.add(report.stamp, report.pose, now)

    def hear_truth(self, agent: AgentId, pose: Pose, stamp: float, now: float) -> None:
        """Take a robot's true pose. A `stamp` of 0 means now."""
        robot = self._robots.get(agent) or self._robots.setdefault(agent, _Robot())
        robot.unmeasured = 0.0
        if place := bounded(pose, len(pose)):
            robot.true.add(stamp or now, Pose(*place), now, _THINNED)

    def wait(self, seconds: float, driving: bool, resting: bool = False) -> None:
        """Let time pass. Troubles count toward the verdict while the robots should be `driving`.

        Holding does not count while they are `resting` because of a stop.
        """
        for agent, robot in self._robots.items():
            robot.wait(seconds, resting)
            if self._no_truth:
                robot.no_truth = self._no_truth(agent) if robot.unmeasured > _LATE else ""
            if driving:
                robot.endure(seconds)

    @property
    def _ways(self) -> dict[AgentId, "_Way"]:
        return {a: its.true if self._no_truth else its.believed for a, its in self._robots.items()}

    @property
    def poses(self) -> dict[AgentId, Pose]:
        """Where each robot was last known to be."""
        return {agent: way.last for agent, way in self._ways.items() if way.last}

    @property
    def beliefs(self) -> dict[AgentId, Pose]:
        """Where each robot last believed that it was."""
        return {agent: at for agent, robot in self._robots.items() if (at := robot.believed.last)}

    def beliefs_at(self, time: float) -> dict[AgentId, Pose]:
        """Return the beliefs at one of the `instants`, if there is a truth to compare them with."""
        robots = self._robots.items() if self._no_truth else ()
        return {agent: pose for agent, robot in robots if (pose := robot.believed.at(time))}

    @property
    def troubles(self) -> dict[AgentId, list[Trouble]]:
        """What is wrong with each robot at present, the gravest first."""
        return {agent: robot.troubles for agent, robot in self._robots.items()}

    @property
    def blocked(self) -> list[AgentId]:
        return [a for a, its in self.troubles.items() if any(t.kind == BLOCKED for t in its)]

    @property
    def faults(self) -> dict[AgentId, str]:
        """For the verdict: the trouble in which each robot is, or else its longest."""
        return {agent: fault for agent, robot in self._robots.items() if (fault := robot.fault)}

    def instants(self, last: bool = False) -> Iterator[tuple[float, dict[AgentId, Pose]]]:
        """Yield the poses at each instant that all reports should have reached, or that any has.

        Robots report at different moments, and a gap between two is true only at one and the same.
        """
        ways = self._ways
        if (newest := max((way.time for way in ways.values()), default=-1)) < 0:
            return
        end = math.floor((newest - (0 if last else _LATE)) * RATE) + 1
        for step in range(max(self._step, end - _KEPT), end):
            self._step, time = step + 1, step / RATE
            poses = {agent: pose for agent, way in ways.items() if (pose := way.at(time))}
            if poses:
                yield time, poses


class _Robot:
    def __init__(self) -> None:
        self.report: RobotReport | None = None
        self.believed, self.true, self.log = _Way(), _Way(), TroubleLog()
        #: Seconds since its last report and since its last true pose, and why that is missing.
        self.quiet = self.unmeasured = 0.0
        self.no_truth = ""
        self._resting = False
        #: Seconds for which it has told of a stop that the monitor does not know of.
        self._stopped_alone = 0.0

    def wait(self, seconds: float, resting: bool) -> None:
        self.quiet += seconds
        self.unmeasured += seconds
        self._resting = resting
        alone = self._tells_of_stop and not resting
        self._stopped_alone = self._stopped_alone + seconds if alone else 0.0

    @property
    def _tells_of_stop(self) -> bool:
        return self.report is not None and self.report.holding.startswith(STOPPED)

    @property
    def troubles(self) -> list[Trouble]:
        if self.quiet >= SILENCE:
            return [Trouble(SILENT, "its controller is dead or out of reach")]
        if self.report is None:
            return [Trouble(HOLDING, "its controller has not been heard yet")]
        reasons = {
            FAULT: self.report.fault or self.no_truth,
            HOLDING: self.report.holding,
            BLOCKED: "something is in its way" if self.report.blocked else "",
        }
        # A controller may learn of a stop a moment before the monitor does.
        excused = self._resting or (self._tells_of_stop and self._stopped_alone < LASTING)
        return [
            Trouble(kind, why, excused and kind == HOLDING) for kind, why in reasons.items() if why
        ]

    def endure(self, seconds: float) -> None:
        trouble = next((trouble for trouble in self.troubles if not trouble.excused), "")
        self.log.note(str(trouble), seconds, self.quiet if self.quiet >= SILENCE else 0.0)

    @property
    def fault(self) -> str:
        return f"{self.log.present} (at the end)" if self.log.present else self.log.longest


class _Way:
    """A robot's latest poses, on our clock.

    Its own clock may differ from ours by anything. The report that came quickest tells by how much.
    """

    def __init__(self) -> None:
        self._poses: deque[tuple[float, Pose]] = deque(maxlen=_KEPT)
        self._stamp = self._offset = math.inf
        #: The latest pose, and the time of the latest that came during the run.
        self.last: Pose | None = None
        self.time = -math.inf

    def add(self, stamp: float, pose: Pose, now: float, apart: float = 0.0) -> None:
        """Take a pose. It is not kept if it is stamped less than `apart` after the one before."""
        self.last, passed = pose, stamp - self._stamp
        if math.isnan(now) or 0 <= passed < apart:
            return
        self._stamp = stamp
        allowed = self._offset + _DRIFT * passed if passed >= 0 else math.inf
        self._offset = min(now - stamp, allowed)
        self.time = time = stamp + self._offset
        while self._poses and self._poses[-1][0] >= time:
            self._poses.pop()
        self._poses.append((time, pose))

    def at(self, time: float) -> Pose | None:
        for (end, after), (start, before) in pairwise(reversed(self._poses)):
            if start <= time:
                if time > end or end - start > _LATE:
                    return None
                share = (time - start) / (end - start)
                if abs(after.point - before.point) > _FASTEST * (end - start):
                    return after if share > 0.5 else before
                return Pose(
                    before.x + share * (after.x - before.x),
                    before.y + share * (after.y - before.y),
                    before.yaw + share * math.remainder(after.yaw - before.yaw, math.tau),
                )
        return None
