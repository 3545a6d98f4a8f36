"""The robots as the monitor knows them: from their controllers' reports, which may stop coming."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from msrpa_ros.analysis.reports import bounded, printable
from msrpa_ros.formats.agent_ids import AgentId
from msrpa_ros.robots.controller import STOPPED
from msrpa_ros.robots.geometry import RATE, Pose

#: Seconds without a report after which a controller counts as dead.
SILENCE = 3.0
#: Seconds that a trouble must last for the verdict to name it, unless the run ends in it.
LASTING = 2.0
#: Seconds that an instant waits for late reports. No pose is made up across a longer gap.
_LATE = 0.5
#: By how much a robot's clock may run slower than ours.
_DRIFT = 1e-3
_KEPT = 64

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


class Fleet:
    def __init__(self, expected: Iterable[AgentId]) -> None:
        """Silence is a trouble for the `expected` robots, and for any that has been heard."""
        self._robots = {agent: _Robot() for agent in expected}
        self._step = 0  # the next instant, in steps of the controllers
        self._newest = -math.inf

    def hear(self, agent: AgentId, report: RobotReport, now: float) -> None:
        """Take a report. `now` is seconds into the run, or NaN before it has begun."""
        robot = self._robots.get(agent) or self._robots.setdefault(agent, _Robot())
        robot.report, robot.quiet = report, 0.0
        robot.pose = report.pose or robot.pose
        if report.pose and not math.isnan(now):
            self._newest = max(self._newest, robot.way.add(report.stamp, report.pose, now))

    def wait(self, seconds: float, driving: bool, resting: bool = False) -> None:
        """Let time pass. Troubles count toward the verdict while the robots should be `driving`.

        Holding does not count while they are `resting` because of a stop.
        """
        for robot in self._robots.values():
            robot.wait(seconds, resting)
            if driving:
                robot.endure(seconds)

    @property
    def poses(self) -> dict[AgentId, Pose]:
        """Where each robot was last known to be."""
        return {agent: robot.pose for agent, robot in self._robots.items() if robot.pose}

    @property
    def troubles(self) -> dict[AgentId, list[Trouble]]:
        """What is wrong with each robot at present, the gravest first."""
        return {agent: robot.troubles for agent, robot in self._robots.items()}

    @property
    def faults(self) -> dict[AgentId, str]:
        """For the verdict: the trouble in which each robot is, or else its longest."""
        return {agent: fault for agent, robot in self._robots.items() if (fault := robot.fault)}

    def instants(self, last: bool = False) -> Iterator[tuple[float, dict[AgentId, Pose]]]:
        """Yield the poses at each instant that all reports should have reached, or that any has.

        Robots report at different moments, and a gap between two is true only at one and the same.
        """
        if self._newest < 0:
            return
        end = math.floor((self._newest - (0 if last else _LATE)) * RATE) + 1
        for step in range(max(self._step, end - _KEPT), end):
            self._step, time = step + 1, step / RATE
            poses = {a: pose for a, robot in self._robots.items() if (pose := robot.way.at(time))}
            if poses:
                yield time, poses


class _Robot:
    def __init__(self) -> None:
        self.report: RobotReport | None = None
        self.pose: Pose | None = None
        self.way, self.quiet = _Way(), 0.0
        self._present: Trouble | None = None
        self._lasted = 0.0
        self._longest: tuple[float, Trouble] | None = None
        self._resting = False
        #: Seconds for which it has told of a stop that the monitor does not know of.
        self._stopped_alone = 0.0

    def wait(self, seconds: float, resting: bool) -> None:
        self.quiet += seconds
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
            FAULT: self.report.fault,
            HOLDING: self.report.holding,
            BLOCKED: "something is in its way" if self.report.blocked else "",
        }
        # A controller may learn of a stop a moment before the monitor does.
        excused = self._resting or (self._tells_of_stop and self._stopped_alone < LASTING)
        return [
            Trouble(kind, why, excused and kind == HOLDING) for kind, why in reasons.items() if why
        ]

    def endure(self, seconds: float) -> None:
        self._present = next((trouble for trouble in self.troubles if not trouble.excused), None)
        self._lasted = self._lasted + seconds if self._present else 0.0
        if self._present:
            lasted = self.quiet if self._present.kind == SILENT else self._lasted
            if lasted >= (self._longest[0] if self._longest else LASTING):
                self._longest = lasted, self._present

    @property
    def fault(self) -> str:
        if self._present:
            return f"{self._present} (at the end)"
        return f"{self._longest[1]} (for {self._longest[0]:.0f} s)" if self._longest else ""


class _Way:
    """A robot's latest poses, on our clock.

    Its own clock may differ from ours by anything. The report that came quickest tells by how much.
    """

    def __init__(self) -> None:
        self._poses: deque[tuple[float, Pose]] = deque(maxlen=_KEPT)
        self._stamp = self._offset = math.inf

    def add(self, stamp: float, pose: Pose, now: float) -> float:
        """Return when the robot had this pose."""
        passed, self._stamp = stamp - self._stamp, stamp
        allowed = self._offset + _DRIFT * passed if passed >= 0 else math.inf
        self._offset = min(now - stamp, allowed)
        time = stamp + self._offset
        while self._poses and self._poses[-1][0] >= time:
            self._poses.pop()
        self._poses.append((time, pose))
        return time

    def at(self, time: float) -> Pose | None:
        for (end, after), (start, before) in pairwise(reversed(self._poses)):
            if start <= time:
                if time > end or end - start > _LATE:
                    return None
                share = (time - start) / (end - start)
                return Pose(
                    before.x + share * (after.x - before.x),
                    before.y + share * (after.y - before.y),
                    before.yaw + share * math.remainder(after.yaw - before.yaw, math.tau),
                )
        return None
