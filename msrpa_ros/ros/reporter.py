"""What the monitor makes of each period: the error, diagnostics, markers and the results."""

import contextlib
import math
import sys
import time
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.logging import get_logger
from std_msgs.msg import String

from msrpa_ros.errors import InputError, RunError, list_some
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.health.commentary import Commentary, Sentence
from msrpa_ros.health.statuses import Health
from msrpa_ros.members.goals import planned, route_of
from msrpa_ros.members.messages import Order
from msrpa_ros.members.ports import BEAT
from msrpa_ros.members.settings import MonitorSettings
from msrpa_ros.msg import TrackingError
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.protocol.references import Steered
from msrpa_ros.protocol.values import Value
from msrpa_ros.results.disk import LIMITS, Disk, Limit
from msrpa_ros.results.folder import PLOT, TRACE, free_part
from msrpa_ros.results.recorder import Recorder
from msrpa_ros.ros import diagnostics
from msrpa_ros.ros.node import SwarmNode
from msrpa_ros.ros.picture import Picture
from msrpa_ros.ros.robot_watch import RobotWatch
from msrpa_ros.scenario.model import ADVERSARY, Scenario
from msrpa_ros.scoring.robot_score import RobotScorer, Stopwatch
from msrpa_ros.scoring.score import Scorer
from msrpa_ros.scoring.terminal import PROGRESS_EVERY, progress, verdict
from msrpa_ros.scoring.verdict import IGNORED_SIM_TIME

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


class Reporter:
    """Judges, records and shows a run. Under simulated time, its durations are simulated ones."""

    def __init__(
        self, node: SwarmNode, scenario: Scenario, folder: Path, settings: MonitorSettings
    ) -> None:
        signed = bool(settings.keys)  # then each lie in a report is proved by the liar's signature
        self._node, self._scenario, self._signed = node, scenario, signed
        self._folder, self._disk = free_part(folder, TRACE), shared_disk()
        shared_limit().sizes = {} if scenario.periods else LIMITS
        self._recorder = Recorder(scenario, self._folder, self._disk, shared_limit())
        self._scorer = Scorer(scenario)
        self._summary = self._scorer.summary
        self._watch = watch = RobotWatch(node, scenario, settings)
        self._fleet, self._last_beat = watch.fleet, watch.now()
        self._robot_scorer = RobotScorer(scenario, self._summary, watch.basis, watch.gap)
        self._scorer.robot_errors = self._robot_scorer.errors
        self._health = Health(
            scenario, self._summary, self._disk, self._robot_scorer.errors, signed
        )
        self._commentary = Commentary(scenario, self._summary, self._robot_scorer.errors)
        self._picture = Picture(node, scenario, signed)
        self._stopwatch = Stopwatch(scenario)
        self._last_progress = self._last_diagnosis = -math.inf
        self._done = False

        self._error_topic = node.advertise(TrackingError, "tracking_error", depth=100)
        self._diagnostics_topic = node.advertise(DiagnosticArray, diagnostics.TOPIC)
        self._verdict_topic = node.advertise(String, "verdict", depth=1, latched=True)
        self._verdict_topic.publish(String())  # this withdraws an earlier monitor's
        node.create_steady_timer(_ROBOT_FRAME if settings.robots else _SETPOINT_FRAME, self._draw)

    def on_start(self) -> None:
        """The first step has come."""
        self._watch.start()
        self._stopwatch.start(self._watch.now())

    def on_stop(self, reason: str) -> None:
        """Learn why the swarm is stopped, or with "" that it is not. Call it before each beat."""
        changed = reason != self._summary.stopped
        self._scorer.note_stop(reason)
        self._stopwatch.note_stop(bool(reason), self._watch.now())
        if reason:
            self._robot_scorer.excuse()
        if changed:  # no period may come to write this down
            self._last_diagnosis = -math.inf
            self._summarize()

    def locate_robots(self) -> Value:
        """Return x and y of each agent's robot, NaN for a liar's or a lost one; or () for none."""
        liars, unknown = self._scenario.adversaries, (math.nan, math.nan)
        poses = {agent: pose for agent, pose in self._fleet.beliefs.items() if agent not in liars}
        driven = self._watch.driven if poses else ()
        return tuple(x for agent in driven for x in poses.get(agent, unknown)[:2])

    def on_period(self, number: int, reports: Mapping[AgentId, Outcome], stamp: Any) -> None:
        """Judge a period. Numbers may leave a gap where the monitor could not watch, or go back."""
        summary, now = self._summary, self._watch.now()
        period = self._scorer.score(number, reports)
        if self._fleet.poses and not self._stopwatch.resting(now):
            self._robot_scorer.published(self._watch.run_time(), period.states)
        self._recorder.add(period)
        self._picture.scene.update(period, reports)
        self._health.update(number, reports)
        self._commentary.update(period, reports)
        if number and (seconds := self._stopwatch.ran(now)):
            summary.updates_per_second = (summary.periods + summary.unobserved) / seconds
        error = TrackingError(period=period.number, error=period.error, missed=period.missed)
        error.header.stamp = stamp
        self._error_topic.publish(error)
        if time.monotonic() - self._last_progress >= PROGRESS_EVERY:
            self._last_progress = time.monotonic()
            self._summarize()
            unrecorded = " (NOT RECORDING)" if self._disk.failing else ""
            line = progress(self._scenario, period, self._fleet.blocked)
            self._node.get_logger().info(line + unrecorded)

    def on_orders(self, orders: Sequence[Order]) -> None:
        """Show the route to the latest goal, as soon as this process has planned it too."""
        course = self._scenario.reference
        if isinstance(course, Steered) and course.router.plans and planned(orders[-1:], course):
            for order in orders[-1:]:
                self._summary.route = route_of(order, course)
                self._picture.show_route(self._summary.route)

    def on_beat(self, clock_lost: bool, done: bool) -> None:
        driving = self._summary.periods > 0 and not self._done
        before, self._last_beat = self._last_beat, self._watch.now()
        seconds = self._last_beat - before if self._watch.sim_time else BEAT
        self._fleet.wait(seconds, driving, self._stopwatch.resting(self._last_beat))
        self._done = done
        if not self._summary.ignored_sim_time and self._watch.ignores_simulator():
            self._summary.ignored_sim_time = True
            self._node.get_logger().warning(IGNORED_SIM_TIME)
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
            self._fleet.wait(0.0, driving=True, resting=self._stopwatch.resting(self._watch.now()))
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
            raise RunError(
                f"{self._folder} lacks part of {list_some(summary.unrecorded)}: make room"
            )

    def _publish_verdict(self) -> str:
        """Publish the verdict and return it. A run that never began has none."""
        summary = self._summary
        if summary.final_error is None and not (summary.unrecorded or summary.stops):
            return ""
        said = verdict(self._scenario, summary, self._folder, on_ros=True, signed=self._signed)
        self._verdict_topic.publish(String(data=said.encode(errors="replace").decode()))
        return said

    def _follow_robots(self, last: bool = False) -> None:
        for seconds, poses in self._fleet.instants(last):
            self._robot_scorer.moved(seconds, poses)
            self._robot_scorer.believed(poses, beliefs := self._fleet.beliefs_at(seconds))
            self._recorder.add_robots(seconds, poses, beliefs)

    def _draw(self) -> None:
        self._picture.publish(self._fleet.poses)

    def _summarize(self) -> None:
        roles, faults = self._scenario.roles, self._fleet.faults
        self._summary.robot_faults = {a: why for a, why in faults.items() if roles[a] != ADVERSARY}
        self._recorder.summarize(self._summary)

    def _plot(self) -> None:
        from msrpa_ros.plots.plot import plot

        with self._disk.writing(PLOT):
            try:
                plot(self._folder)
            except InputError as error:  # there was no room for it, or for what it shows
                (self._folder / PLOT).unlink(missing_ok=True)
                cause = error.__context__
                raise cause if isinstance(cause, OSError) else OSError(str(error)) from None
