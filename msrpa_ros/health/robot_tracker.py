"""Tracks the robots for the monitor, from their controllers' reports, which may stop coming.

If something measures the robots' true poses, those alone say where a robot is. A controller's pose
is then only its belief. All times are by the clock that the robots move by, which may be simulated.
"""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from msrpa_ros.formats.graph import AgentId
from msrpa_ros.robots.controller import STOPPED
from msrpa_ros.robots.geometry import RATE, Pose
from msrpa_ros.scoring.reports import clamp_value, make_printable
from msrpa_ros.scoring.robot_score import LASTING_SECONDS, TroubleLog

#: The time without a report after which a controller counts as dead.
_SILENCE_SECONDS = 3.0
#: How long to wait for late reports of an instant. No pose is interpolated across a longer gap.
_LATE_SECONDS = 0.5
#: In metres a second. A robot that seems faster was put where it is, as by a simulator's reset.
_TOP_SPEED = 10.0
#: The fraction by which a robot's clock may run slower than the monitor's.
_DRIFT = 1e-3
#: How many of a robot's latest poses are kept.
_KEPT_POSES = 128
#: The least time between two true poses that are both kept.
_SPACING_SECONDS = 0.01

#: The kinds of trouble, the gravest first. A robot that is holding has been kept standing still by
#: its own controller, and one that is blocked has something in its way.
SILENT = "no report"
FAULT = "fault"
HOLDING = "holding"
BLOCKED = "blocked"


class RobotReport(NamedTuple):
    """What a robot's controller says about the robot: its pose, and anything that is wrong."""

    #: When `pose` was true, by the robot's clock.
    stamp: float
    #: None if the controller gave no valid pose.
    pose: Pose | None
    #: Why the controller keeps the robot still, and what fault it has found; each "" for none.
    holding: str = ""
    fault: str = ""
    blocked: bool = False

    @classmethod
    def from_fields(
        cls, stamp: float, pose: Sequence[float], holding: str, fault: str, blocked: bool
    ) -> "RobotReport":
        """Make a report from the fields of a RobotState, made safe whatever the sender wrote."""
        at = clamp_value(pose, len(Pose._fields))
        return cls(
            stamp,
            Pose(*at) if at else None,
            make_printable(holding),
            make_printable(fault),
            blocked,
        )


class Trouble(NamedTuple):
    """One thing that is wrong with a robot: its kind, such as FAULT, and the reason in words."""

    kind: str
    reason: str
    #: Whether this is a hold that a stop of the swarm accounts for.
    excused: bool = False

    def __str__(self) -> str:
        return f"{self.kind}: {self.reason}"


#: What is wrong with each agent's robot, the gravest trouble first.
Troubles = Mapping[AgentId, Sequence[Trouble]]


class RobotTracker:
    """Keeps track, for the monitor, of where the robots are and what is wrong with each.

    A robot whose controller stays silent is flagged if it is in `expected`, or has been heard
    before. Give `no_truth` only if something, such as Gazebo, measures the robots' true poses. It
    is called for an agent whose true pose has not come, and returns words that explain that.
    """

    def __init__(
        self, expected: Iterable[AgentId], no_truth: Callable[[AgentId], str] | None = None
    ) -> None:
        self._robots = defaultdict(_Robot, {agent: _Robot() for agent in expected})
        self._no_truth = no_truth
        self._step = 0  # the next instant, in steps of the controllers

    def hear(self, agent: AgentId, report: RobotReport, now: float) -> None:
        """Record a controller's report. `now` is seconds into the run, or NaN before it begins."""
        robot = self._robots[agent]
        robot.report, robot.quiet = report, 0.0
        if report.pose:
            robot.believed.add(report.stamp, report.pose, now)

    def hear_truth(self, agent: AgentId, pose: Pose, stamp: float, now: float) -> None:
        """Record a robot's true pose, measured at `stamp`. A `stamp` of 0 stands for `now`."""
        self._robots[agent].unmeasured = 0.0
        if place := clamp_value(pose, len(pose)):
            self._robots[agent].true.add(stamp or now, Pose(*place), now, _SPACING_SECONDS)

    def wait(self, seconds: float, driving: bool, resting: bool = False) -> None:
        """Advance each robot's timers by `seconds`, so that one that sends no reports is noticed.

        What is wrong with a robot counts toward the verdict only if `driving` says that the robots
        should be under way. `resting` says that the swarm is stopped, which excuses a robot that
        holds.
        """
        for agent, robot in self._robots.items():
            robot.wait(seconds, resting)
            if self._no_truth:
                robot.no_truth = self._no_truth(agent) if robot.unmeasured > _LATE_SECONDS else ""
            if driving:
                robot.log_trouble(seconds)

    @property
    def _tracks(self) -> dict[AgentId, "_Track"]:
        """Each robot's recent poses: the true ones if measured, else those its controller gave."""
        return {a: its.true if self._no_truth else its.believed for a, its in self._robots.items()}

    @property
    def poses(self) -> dict[AgentId, Pose]:
        """Each robot's last known pose: the true one if measured, else that its controller gave."""
        return {agent: track.last for agent, track in self._tracks.items() if track.last}

    @property
    def beliefs(self) -> dict[AgentId, Pose]:
        """The pose that each robot's controller last reported."""
        return {agent: at for agent, robot in self._robots.items() if (at := robot.believed.last)}

    def find_beliefs(self, time: float) -> dict[AgentId, Pose]:
        """Return each robot's pose at `time` as its own controller reported it.

        This is for comparing with the true poses, so the result is empty if those are not measured.
        """
        robots = self._robots.items() if self._no_truth else ()
        return {agent: pose for agent, robot in robots if (pose := robot.believed.locate(time))}

    @property
    def troubles(self) -> dict[AgentId, list[Trouble]]:
        """What is wrong with each robot at present, the gravest first."""
        return {agent: robot.troubles for agent, robot in self._robots.items()}

    @property
    def blocked(self) -> list[AgentId]:
        """The robots that have something in their way at present."""
        return [a for a, its in self.troubles.items() if any(t.kind == BLOCKED for t in its)]

    @property
    def faults(self) -> dict[AgentId, str]:
        """For the verdict, a text on what is wrong with each robot that has had a problem.

        It names the robot's present problem, or else the one that lasted longest.
        """
        return {agent: fault for agent, robot in self._robots.items() if (fault := robot.fault)}

    def take_instants(self, last: bool = False) -> Iterator[tuple[float, dict[AgentId, Pose]]]:
        """Yield evenly spaced times in seconds, each with all robots' poses interpolated to it.

        Robots report at different moments, but the gap between two can only be judged at a common
        one. The times are 1 / `RATE` apart, and each is yielded only once. The newest are held back
        to wait for late reports, unless this is the `last` call.
        """
        tracks = self._tracks
        if (newest := max((track.time for track in tracks.values()), default=-1)) < 0:
            return
        end = math.floor((newest - (0 if last else _LATE_SECONDS)) * RATE) + 1
        for step in range(max(self._step, end - _KEPT_POSES), end):
            self._step, time = step + 1, step / RATE
            poses = {a: pose for a, track in tracks.items() if (pose := track.locate(time))}
            if poses:
                yield time, poses


class _Robot:
    """What the monitor knows of one robot: its last report, its poses and its troubles."""

    def __init__(self) -> None:
        self.report: RobotReport | None = None
        self.believed, self.true, self.log = _Track(), _Track(), TroubleLog()
        #: Seconds since the robot's last report, and since its last true pose.
        self.quiet = self.unmeasured = 0.0
        #: Why the robot's true pose is missing, or "" if it is not.
        self.no_truth = ""
        self._resting = False
        #: Seconds for which the robot has told of a stop that the monitor does not know of.
        self._stopped_alone = 0.0

    def wait(self, seconds: float, resting: bool) -> None:
        """Add `seconds` to the times since the robot's last report and its last true pose.

        `resting` says that the monitor knows the swarm to be stopped, which excuses a robot that
        holds. If only the robot tells of a stop, the time for which it has done so is counted too.
        """
        self.quiet += seconds
        self.unmeasured += seconds
        self._resting = resting
        alone = self._tells_of_stop and not resting
        self._stopped_alone = self._stopped_alone + seconds if alone else 0.0

    @property
    def _tells_of_stop(self) -> bool:
        """Whether the robot's last report says that it holds because the swarm is stopped."""
        return self.report is not None and self.report.holding.startswith(STOPPED)

    @property
    def troubles(self) -> list[Trouble]:
        """What is wrong with the robot at present, the gravest first."""
        if self.quiet >= _SILENCE_SECONDS:
            return [Trouble(SILENT, "its controller is dead or out of reach")]
        if self.report is None:
            return [Trouble(HOLDING, "its controller has not been heard yet")]
        # A controller may learn of a stop a moment before the monitor does.
        excused = self._resting or (self._tells_of_stop and self._stopped_alone < LASTING_SECONDS)
        possible = (
            Trouble(FAULT, self.report.fault or self.no_truth),
            Trouble(HOLDING, self.report.holding, excused),
            Trouble(BLOCKED, "something is in its way" if self.report.blocked else ""),
        )
        return [trouble for trouble in possible if trouble.reason]

    def log_trouble(self, seconds: float) -> None:
        """Record for the verdict that the robot's gravest problem, if any, went on for `seconds`.

        Holding because the swarm is stopped does not count as a problem.
        """
        trouble = next((trouble for trouble in self.troubles if not trouble.excused), "")
        self.log.note(str(trouble), seconds, self.quiet if self.quiet >= _SILENCE_SECONDS else 0.0)

    @property
    def fault(self) -> str:
        """For the verdict, a text on the robot's present problem, or else its longest; or ""."""
        return f"{self.log.present} (at the end)" if self.log.present else self.log.longest


class _Track:
    """A robot's latest poses, with their times converted to the monitor's clock.

    The robot's clock may be off by any amount. That offset is estimated as the least difference
    between a pose's time of arrival and its stamp.
    """

    def __init__(self) -> None:
        self._poses: deque[tuple[float, Pose]] = deque(maxlen=_KEPT_POSES)
        self._stamp = self._offset = math.inf
        #: The latest pose, or None before the first.
        self.last: Pose | None = None
        #: The time of the latest pose that came during the run.
        self.time = -math.inf

    def add(self, stamp: float, pose: Pose, now: float, apart: float = 0.0) -> None:
        """Record a pose that the robot's clock stamped at `stamp`, and that arrived at `now`.

        It always becomes the robot's latest pose. It is also kept for interpolation, unless `now`
        is NaN, as before the run, or it is stamped less than `apart` seconds after the last one
        kept.
        """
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

    def locate(self, time: float) -> Pose | None:
        """Return the robot's pose at `time`, interpolated between the poses before and after.

        Return None if either is missing, or if they are over `_LATE_SECONDS` apart.
        """
        for (end, after), (start, before) in pairwise(reversed(self._poses)):
            if start <= time:
                if time > end or end - start > _LATE_SECONDS:
                    return None
                share = (time - start) / (end - start)
                if abs(after.point - before.point) > _TOP_SPEED * (end - start):
                    return after if share > 0.5 else before
                dx, dy = after.x - before.x, after.y - before.y
                turn = math.remainder(after.yaw - before.yaw, math.tau)
                return Pose(before.x + share * dx, before.y + share * dy, before.yaw + share * turn)
        return None
