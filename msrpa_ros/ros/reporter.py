"""What the monitor makes of each period: the error, diagnostics, markers and the results."""

import contextlib
import math
import sys
import time
from collections.abc import Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.logging import get_logger
from std_msgs.msg import String

from msrpa_ros.analysis.robot_score import RobotScorer
from msrpa_ros.analysis.score import Scorer
from msrpa_ros.analysis.stops import Stopwatch
from msrpa_ros.errors import InputError, RunError, listed
from msrpa_ros.formats.agent_ids import AgentId
from msrpa_ros.members.ports import BEAT
from msrpa_ros.msg import RobotState, TrackingError
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.protocol.values import Value
from msrpa_ros.results.disk import Disk
from msrpa_ros.results.folder import PLOT, TRACE, free_part
from msrpa_ros.results.limit import LIMITS, Limit
from msrpa_ros.results.recorder import Recorder
from msrpa_ros.results.terminal import PROGRESS_EVERY, progress, verdict
from msrpa_ros.ros import cdr, diagnostics
from msrpa_ros.ros.node import SwarmNode
from msrpa_ros.ros.picture import Picture
from msrpa_ros.scenario.model import ADVERSARY, Scenario
from msrpa_ros.view.commentary import Commentary, Sentence
from msrpa_ros.view.fleet import Fleet, RobotReport
from msrpa_ros.view.health import Health

#: Seconds between marker arrays when robots move, and when only setpoints do.
_ROBOT_FRAME, _SETPOINT_FRAME = 0.1, 0.2
_DIAGNOSE_EVERY = 0.9  # seconds, which the beats round up to one


@cache
def shared_disk() -> Disk:
    """Return this process's account of failed writes, so that the monitor knows of the bag's."""
    return Disk(get_logger("results").error)


@cache
def shared_limit() -> Limit:
    """Return this process's limit on results. The monitor sets it, and the bag keeps to it too."""
    return Limit(get_logger("results").info)


def robot_report(data: bytes) -> RobotReport | None:
    """Read a serialized RobotState, or return None if it is malformed.

    rclpy would raise in the executor instead, as it does for a text that is not UTF-8.
    """
    if (fields := cdr.decode("msrpa_ros/RobotState", data)) is None:
        return None
    ((seconds, nanoseconds), _), pose, _, holding, fault, blocked = fields
    return RobotReport.of(seconds + nanoseconds / 1e9, pose, holding, fault, blocked)


class Reporter:
    """`signed` says that each lie in a report has been proved by the liar's own signature."""

    def __init__(
        self, node: SwarmNode, scenario: Scenario, folder: Path, robots: bool, signed: bool
    ) -> None:
        self._node, self._scenario, self._signed = node, scenario, signed
        self._folder, self._disk = free_part(folder, TRACE), shared_disk()
        shared_limit().sizes = {} if scenario.periods else LIMITS
        self._recorder = Recorder(scenario, self._folder, self._disk, shared_limit())
        self._scorer = Scorer(scenario)
        self._summary = self._scorer.summary
        self._robot_scorer = RobotScorer(scenario, self._summary)
        self._scorer.robot_errors = self._robot_scorer.errors
        self._health = Health(
            scenario, self._summary, self._disk, self._robot_scorer.errors, signed
        )
        self._commentary = Commentary(scenario, self._summary, self._robot_scorer.errors)
        self._picture = Picture(node, scenario, signed)
        self._driven = [agent for agent in scenario.agents if agent not in scenario.external]
        self._fleet = Fleet(self._driven if robots else ())
        self._sim_time = node.get_parameter("use_sim_time").value
        self._stopwatch = Stopwatch(scenario)
        self._reading = self._elapsed = math.nan
        self._last_progress = self._last_diagnosis = -math.inf
        self._done = False

        self._error_topic = node.advertise(TrackingError, "tracking_error", depth=100)
        self._diagnostics_topic = node.advertise(DiagnosticArray, diagnostics.TOPIC)
        self._verdict_topic = node.advertise(String, "verdict", depth=1, latched=True)
        self._verdict_topic.publish(String())  # this withdraws an earlier monitor's
        for agent in self._driven if robots or scenario.hosts else ():  # other hosts may have some
            topic, on_robot = f"{scenario.names[agent]}/robot_state", partial(self._on_robot, agent)
            node.subscribe(RobotState, topic, on_robot, depth=20, reliable=False, raw=True)
        node.every(_ROBOT_FRAME if robots else _SETPOINT_FRAME, self._draw)

    def on_start(self) -> None:
        """The first step has come."""
        self._run_time()
        self._elapsed = 0.0
        self._stopwatch.start(time.monotonic())

    def on_stop(self, reason: str) -> None:
        """Learn why the swarm is stopped, or with "" that it is not. Call it before each beat."""
        changed = reason != self._summary.stopped
        self._scorer.note_stop(reason)
        self._stopwatch.note_stop(bool(reason), time.monotonic())
        if reason:
            self._robot_scorer.excuse()
        if changed:  # no period may come to write this down
            self._last_diagnosis = -math.inf
            self._summarize()

    def locate_robots(self) -> Value:
        """Return x and y of each agent's robot, NaN for a liar's or a lost one; or () for none."""
        liars, unknown = self._scenario.adversaries, (math.nan, math.nan)
        poses = {agent: pose for agent, pose in self._fleet.poses.items() if agent not in liars}
        return tuple(x for agent in self._driven if poses for x in poses.get(agent, unknown)[:2])

    def on_period(self, number: int, reports: Mapping[AgentId, Outcome], stamp: Any) -> None:
        """Judge a period. Numbers may leave a gap where the monitor could not watch, or go back."""
        summary, now = self._summary, time.monotonic()
        period = self._scorer.score(number, reports)
        if self._fleet.poses and not self._stopwatch.resting(now):
            self._robot_scorer.published(self._run_time(), period.states)
        self._recorder.add(period)
        self._picture.scene.update(period, reports)
        self._health.update(number, reports)
        self._commentary.update(period, reports)
        if number and (seconds := self._stopwatch.ran(now)):
            summary.updates_per_second = (summary.periods + summary.unobserved) / seconds
        error = TrackingError(period=period.number, error=period.error, missed=period.missed)
        error.header.stamp = stamp
        self._error_topic.publish(error)
        if now - self._last_progress >= PROGRESS_EVERY:
            self._last_progress = now
            self._summarize()
            unrecorded = " (NOT RECORDING)" if self._disk.failing else ""
            self._node.get_logger().info(progress(self._scenario, period) + unrecorded)

    def on_beat(self, clock_lost: bool, done: bool) -> None:
        driving = self._summary.periods > 0 and not self._done
        self._fleet.wait(BEAT, driving, self._stopwatch.resting(time.monotonic()))
        self._done = done
        self._follow_robots()
        if self._summary.kept_from != shared_limit().kept_from:  # robots and bag go on in a stop
            self._summarize()
        if done or time.monotonic() - self._last_diagnosis >= _DIAGNOSE_EVERY:
            self._last_diagnosis, node = time.monotonic(), self._node
            troubles = self._fleet.troubles
            comments = self._commentary.facts(troubles, clock_lost, done)
            self._picture.scene.sentence = Sentence(comments["tone"], comments["swarm"])
            statuses = self._health.statuses(troubles, clock_lost, done, **comments)
            self._diagnostics_topic.publish(
                diagnostics.diagnostics_of(statuses, node.get_namespace(), node.stamp())
            )

    def close(self, complete: bool, rejected: int) -> None:
        """Save the results and give the verdict. `rejected` is what the monitor itself dropped."""
        scenario, summary = self._scenario, self._summary
        self._scorer.finish(complete)
        summary.rejected += rejected
        if summary.periods and not self._done and complete:  # it was over within a beat
            self._fleet.wait(0.0, driving=True, resting=self._stopwatch.resting(time.monotonic()))
        self._follow_robots(last=True)
        self._summarize()
        self._picture.publish_last(self._fleet.poses)
        self._publish_verdict()  # after Ctrl-C, the viewer cannot wait as long as the plot takes
        if summary.final_error is not None:
            self._plot()
        self._recorder.close(summary)
        if said := self._publish_verdict():  # which differs only if one of those writes failed
            with contextlib.suppress(OSError):  # whoever started us may be gone, or its disk full
                encoding = sys.stdout.encoding  # which may lack a letter that a robot has sent
                print(said.encode(encoding, "replace").decode(encoding), flush=True)
        if summary.unrecorded and scenario.periods:
            raise RunError(f"{self._folder} lacks part of {listed(summary.unrecorded)}: make room")

    def _publish_verdict(self) -> str:
        """Publish the verdict and return it. A run that never began has none."""
        summary = self._summary
        if summary.final_error is None and not (summary.unrecorded or summary.stops):
            return ""
        said = verdict(self._scenario, summary, self._folder, on_ros=True, signed=self._signed)
        self._verdict_topic.publish(String(data=said.encode(errors="replace").decode()))
        return said

    def _run_time(self) -> float:
        """Return the seconds since the start, NaN before it, by the clock that robots move by."""
        before, clock = self._reading, self._node.get_clock()
        self._reading = clock.now().nanoseconds / 1e9 if self._sim_time else time.monotonic()
        self._elapsed += max(self._reading - before, 0.0)  # a simulator may be reset
        return self._elapsed

    def _on_robot(self, agent: AgentId, data: bytes) -> None:
        if report := robot_report(data):
            self._fleet.hear(agent, report, self._run_time())

    def _follow_robots(self, last: bool = False) -> None:
        for seconds, poses in self._fleet.instants(last):
            self._robot_scorer.moved(seconds, poses)
            self._recorder.add_robots(seconds, poses)

    def _draw(self) -> None:
        self._picture.publish(self._fleet.poses)

    def _summarize(self) -> None:
        roles, faults = self._scenario.roles, self._fleet.faults
        self._summary.robot_faults = {a: why for a, why in faults.items() if roles[a] != ADVERSARY}
        self._recorder.summarize(self._summary)

    def _plot(self) -> None:
        from msrpa_ros.results.plot import plot

        with self._disk.writing(PLOT):
            try:
                plot(self._folder)
            except InputError as error:  # there was no room for it, or for what it shows
                (self._folder / PLOT).unlink(missing_ok=True)
                cause = error.__context__
                raise cause if isinstance(cause, OSError) else OSError(str(error)) from None
