"""The monitor node: scores each period from the agents' reports, and records and shows the run.

It alone knows who is meant to be honest, and it tells the agents nothing of that. It writes the
results folder, and prints the verdict at the end. members/monitor.py gathers the reports for it.

Publishes:
    tracking_error (msrpa_ros/TrackingError): The error after each period.
    verdict (std_msgs/String, latched): The verdict once the run has ended, and empty before.
    /diagnostics (diagnostic_msgs/DiagnosticArray): The status of the swarm and of each agent.
    markers (visualization_msgs/MarkerArray): The scene, for RViz and the browser.
    walls (nav_msgs/OccupancyGrid, latched): The scenario's map.
    route (nav_msgs/Path, latched): The way that the swarm's centre takes, with `route: map`.
    /tf (tf2_msgs/TFMessage): The frame `formation`, which moves with the reference.
    ack (msrpa_ros/Ack): Asks the clock node, if any, to admit it, and acknowledges steps.
    status (msrpa_ros/MemberStatus): Tells the clock node or operator what it remembers.
    stop_report (msrpa_ros/StopReport): Says that it knows of a stop, and where the robots are.
    stop_notice (msrpa_ros/StopNotice, latched): Why the swarm is stopped, or that it is not.
    done (std_msgs/Empty): Says that a finite run is over, if there is no clock node.

Subscribes:
    AGENT/state (msrpa_ros/AgentState): Each agent's report, without `keys`.
    AGENT/testimony (msrpa_ros/Testimony): Each agent's report and proofs of lies, with `keys`.
    AGENT/robot_state (msrpa_ros/RobotState): Each controller's report, with `robots` or hosts.
    AGENT/TRUTH (geometry_msgs/PoseStamped or geometry_msgs/PoseWithCovarianceStamped or
        nav_msgs/Odometry): Each robot's true pose, with `truth`, once that has a publisher.
    tick (msrpa_ros/Tick): The steps of the clock node, if there is one.
    directive (msrpa_ros/Directive): Whether the swarm may move, and any goals.
    stop_request (std_msgs/String): A request from anyone to stop, with a reason.
    resumed (msrpa_ros/Resume): The stops that are over.
    stop_report (msrpa_ros/StopReport): Other members' stops, if there is no clock node.

Services:
    None.

Parameters:
    scenario, fingerprint, member, keys: Which swarm it watches, and its signing keys.
    f, eta, frame: The swarm's most liars, steps in a period, and frame.
    realtime, patience, give_up, clockless, start, rate, periods, operator: The run's timing.
    out, title: The results folder, and the scenario's name in it.
    robots, simulated, truth: Whether there are robots, and what is known of their poses.
    viewers: The viewers to wait for before the run begins.
"""

import dataclasses
import math
import secrets
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import String

from msrpa_ros.errors import InputError, RunError, list_some
from msrpa_ros.health.commentary import Commentary, Sentence
from msrpa_ros.health.statuses import Health
from msrpa_ros.members.goals import find_route, plan_routes
from msrpa_ros.members.messages import MONITOR
from msrpa_ros.members.monitor import Began, Gathered
from msrpa_ros.members.ports import BEAT
from msrpa_ros.members.settings import MonitorSettings
from msrpa_ros.msg import TrackingError
from msrpa_ros.nodes.recorder import DISK, LIMIT
from msrpa_ros.parameters import factories
from msrpa_ros.parameters.defaults import fill_member, read_node_scenario
from msrpa_ros.process.searcher import search_aside
from msrpa_ros.protocol.references import Steered
from msrpa_ros.protocol.values import Value
from msrpa_ros.results.disk import LIMITS
from msrpa_ros.results.folder import PLOT, TRACE, claim_folder, find_free_part
from msrpa_ros.results.recorder import Recorder
from msrpa_ros.ros import diagnostics
from msrpa_ros.ros.audience import Audience
from msrpa_ros.ros.conversions import to_ros_time
from msrpa_ros.ros.member_node import MemberNode
from msrpa_ros.ros.picture import Picture
from msrpa_ros.ros.robot_watch import RobotWatch
from msrpa_ros.scenario.model import ADVERSARY
from msrpa_ros.scoring.reports import to_outcomes
from msrpa_ros.scoring.robot_score import RobotScorer, Stopwatch
from msrpa_ros.scoring.score import Scorer
from msrpa_ros.scoring.terminal import PROGRESS_EVERY, format_progress, format_verdict
from msrpa_ros.scoring.verdict import IGNORED_SIM_TIME

#: The time between marker arrays when there are robots.
_DRAW_ROBOTS_SECONDS = 0.1
#: The time between marker arrays when only setpoints move.
_DRAW_SETPOINTS_SECONDS = 0.2
#: The least time between diagnostics. The beats round it up to one second.
_DIAGNOSE_SECONDS = 0.9


class MonitorNode(MemberNode):
    """The ROS node that scores, records and shows a run.

    Under use_sim_time, the durations that it measures are simulated ones.
    """

    def __init__(self, arguments: list[str]) -> None:
        super().__init__(MONITOR, arguments)
        settings = self.read_settings(MonitorSettings, partial(fill_member, MONITOR))
        scenario = read_node_scenario(vars(settings))
        self._scenario = scenario = dataclasses.replace(
            scenario, name=settings.title or scenario.name, reference=scenario.copy_reference()
        )
        search_aside(scenario.reference)
        self._agents = {name: agent for agent, name in scenario.names.items()}
        self._monitor = factories.make_monitor(self.ports, settings, scenario, secrets.randbits)
        self._schedule = self._monitor.schedule
        self._signed = bool(settings.keys)  # then the liar's signature proves each reported lie

        folder = Path(settings.out or claim_folder(None, scenario.name, overwrite=False))
        self._folder = find_free_part(folder, TRACE)
        LIMIT.sizes = {} if scenario.periods else LIMITS
        self._recorder = Recorder(scenario, self._folder, DISK, LIMIT)

        self._scorer = Scorer(scenario)
        self._summary = self._scorer.summary
        self._watch = watch = RobotWatch(self, scenario, settings)
        self._fleet, self._last_beat = watch.fleet, watch.read_time()
        self._robot_scorer = RobotScorer(scenario, self._summary, watch.basis, watch.gap)
        self._scorer.robot_errors = errors = self._robot_scorer.errors
        self._health = Health(scenario, self._summary, DISK, errors, self._signed)
        self._commentary = Commentary(scenario, self._summary, errors)
        self._picture = Picture(self, scenario, self._signed)
        self._stopwatch = Stopwatch(scenario)
        self._last_progress = self._last_diagnosis = -math.inf
        self._done = False

        self._error_topic = self.advertise(TrackingError, "tracking_error", depth=100)
        self._diagnostics_topic = self.advertise(DiagnosticArray, diagnostics.TOPIC)
        self._verdict_topic = self.advertise(String, "verdict", depth=1, latched=True)
        self._verdict_topic.publish(String())  # this withdraws an earlier monitor's
        seconds = _DRAW_ROBOTS_SECONDS if settings.robots else _DRAW_SETPOINTS_SECONDS
        self.create_steady_timer(seconds, lambda: self._picture.publish(self._fleet.poses))

        self._audience = Audience(self, settings.viewers, settings.out)
        self._monitor.waiting = bool(self._audience.awaited)
        assert self._schedule.latch
        self._schedule.latch.locate_robots = self._locate_robots
        self.connect()

    def carry_out(self, effect: Any) -> None:
        """Carry out an effect that the monitor's member has returned.

        `Began` starts the timing of the run, and `Gathered` has one period's reports scored. Any
        other effect, such as a line for the log, goes to the base class.
        """
        match effect:
            case Began():
                self._watch.start()
                self._stopwatch.start(self._watch.read_time())
            case Gathered():
                self._score_period(effect)
            case _:
                super().carry_out(effect)

    def _score_period(self, gathered: Gathered) -> None:
        """Score and record one period from the agents' reports, and publish its tracking error.

        From one call to the next, the period's number may skip some that the monitor could not
        watch, or may go back.
        """
        scenario, summary = self._scenario, self._summary
        number, states = gathered
        reports = to_outcomes(states, self._agents, scenario.formation.size, scenario.adversaries)
        now = self._watch.read_time()
        period = self._scorer.score(number, reports)
        if self._fleet.poses and not self._stopwatch.is_resting(now):
            self._robot_scorer.note_setpoints(self._watch.read_run_time(), period.states)
        self._recorder.add(period)
        self._picture.scene.update(period, reports)
        self._health.update(number, reports)
        self._commentary.update(period, reports)
        if number and (seconds := self._stopwatch.count_seconds(now)):
            summary.updates_per_second = (summary.periods + summary.unobserved) / seconds
        error = TrackingError(period=period.number, error=period.error, missed=period.missed)
        error.header.stamp = to_ros_time(self._schedule.tick.header.stamp)
        self._error_topic.publish(error)
        if time.monotonic() - self._last_progress >= PROGRESS_EVERY:
            self._last_progress = time.monotonic()
            self._save_summary()
            unrecorded = " (NOT RECORDING)" if DISK.failing else ""
            self.get_logger().info(
                format_progress(scenario, period, self._fleet.blocked) + unrecorded
            )

    def on_beat(self) -> None:
        """Do the monitor's periodic work: check its timeouts, and bring its records up to date.

        It notes whether the viewers have opened and whether the swarm is stopped, shows any new
        route, and scores the robots' new poses. About once a second it publishes /diagnostics.
        """
        super().on_beat()
        self._audience.on_beat()
        self._monitor.waiting = bool(self._audience.awaited)
        self._note_stop()
        self._show_route()
        driving = self._summary.periods > 0 and not self._done
        before, self._last_beat = self._last_beat, self._watch.read_time()
        seconds = self._last_beat - before if self.sim_time else BEAT
        self._fleet.wait(seconds, driving, self._stopwatch.is_resting(self._last_beat))
        self._done = self._schedule.tick.done
        if not self._summary.ignored_sim_time and self._watch.ignores_simulator():
            self._summary.ignored_sim_time = True
            self.get_logger().warning(IGNORED_SIM_TIME)
        self._score_robots()
        if self._summary.kept_from != LIMIT.kept_from:  # robots and bag go on in a stop
            self._save_summary()
        if self._done or time.monotonic() - self._last_diagnosis >= _DIAGNOSE_SECONDS:
            self._publish_diagnostics()

    def _note_stop(self) -> None:
        """Record in the run's scores whether the swarm is stopped at present, and why.

        If that has changed, write the run's summary to the results folder at once.
        """
        reason = self._schedule.stopped
        changed = reason != self._summary.stopped
        self._scorer.note_stop(reason)
        self._stopwatch.note_stop(bool(reason), self._watch.read_time())
        if reason:
            self._robot_scorer.drop_setpoints()
        if changed:  # no period may come to write this down
            self._last_diagnosis = -math.inf
            self._save_summary()

    def _show_route(self) -> None:
        """Publish the swarm's route across the map to its latest goal, for the viewers.

        The monitor plans that route for itself, as the leaders do. Nothing is published until that
        search has finished, or if the swarm is not steered along planned routes.
        """
        course, latest = self._scenario.reference, self._monitor.supervised.directive.orders[-1:]
        if isinstance(course, Steered) and course.router.plans and plan_routes(latest, course):
            for order in latest:
                self._summary.route = find_route(order, course)
                self._picture.show_route(self._summary.route)

    def _score_robots(self, last: bool = False) -> None:
        """Score and record the robots' poses that have been reported since the previous call.

        The newest are normally held back, since other robots' reports for the same moment may still
        come. `last` says that the run is over, so that those are scored too.
        """
        for seconds, poses in self._fleet.take_instants(last):
            self._robot_scorer.note_poses(seconds, poses)
            self._robot_scorer.note_beliefs(poses, beliefs := self._fleet.find_beliefs(seconds))
            self._recorder.add_robots(seconds, poses, beliefs)

    def _publish_diagnostics(self) -> None:
        """Publish the swarm's and each agent's status on /diagnostics.

        This also updates the line of text about the swarm that RViz and the browser show.
        """
        self._last_diagnosis = time.monotonic()
        troubles, clock_lost = self._fleet.troubles, self._schedule.lost
        comments = self._commentary.describe(troubles, clock_lost, self._done)
        self._picture.scene.sentence = Sentence(comments["tone"], comments["swarm"])
        statuses = self._health.make_statuses(troubles, clock_lost, self._done, **comments)
        array = diagnostics.to_diagnostics(statuses, self.get_namespace(), self.make_stamp())
        self._diagnostics_topic.publish(array)

    def _locate_robots(self) -> Value:
        """Return the robots' positions as (x0, y0, x1, y1, ...), for the monitor's StopReport.

        They are in metres, in the order of the agents, as the controllers last reported them. A
        liar's robot, or one whose pose is unknown, gets NaN. The result is () if no pose is known.
        """
        liars, unknown = self._scenario.adversaries, (math.nan, math.nan)
        poses = {agent: pose for agent, pose in self._fleet.beliefs.items() if agent not in liars}
        driven = self._watch.driven if poses else ()
        return tuple(x for agent in driven for x in poses.get(agent, unknown)[:2])

    def _save_summary(self) -> None:
        """Write the run's scores so far, and any honest robot's fault, to summary.json."""
        roles, faults = self._scenario.roles, self._fleet.faults
        self._summary.robot_faults = {a: why for a, why in faults.items() if roles[a] != ADVERSARY}
        self._recorder.summarize(self._summary)

    def close(self) -> None:
        """Save the results and the plot, and publish and print the verdict.

        Raise RunError if part of a finite run's results could not be written.
        """
        self._note_stop()
        summary, complete = self._summary, self._monitor.complete
        self._scorer.finish(complete)
        summary.rejected += self._schedule.rejected  # what the monitor itself has dropped
        if summary.periods and not self._done and complete:  # it was over within a beat
            resting = self._stopwatch.is_resting(self._watch.read_time())
            self._fleet.wait(0.0, driving=True, resting=resting)
        self._score_robots(last=True)
        self._save_summary()
        self._picture.publish(self._fleet.poses, last=True)
        self._publish_verdict()  # after Ctrl-C, the viewer cannot wait as long as the plot takes
        if summary.final_error is not None:
            self._save_plot()
        self._recorder.close(summary)
        if said := self._publish_verdict():  # which differs only if one of those writes failed
            with suppress(OSError):  # whoever started us may be gone, or its disk full
                encoding = sys.stdout.encoding  # which may lack a letter that a robot has sent
                print(said.encode(encoding, "replace").decode(encoding), flush=True)
        if summary.unrecorded and self._scenario.periods:
            lost = list_some(summary.unrecorded)
            raise RunError(f"{self._folder} lacks part of {lost}: make room")

    def _publish_verdict(self) -> str:
        """Publish the run's verdict on the topic `verdict`, and return its text.

        If no period was scored, and there is no stop or failed write to tell of, only return "".
        """
        summary = self._summary
        if summary.final_error is None and not (summary.unrecorded or summary.stops):
            return ""
        said = format_verdict(
            self._scenario, summary, self._folder, on_ros=True, signed=self._signed
        )
        self._verdict_topic.publish(String(data=said.encode(errors="replace").decode()))
        return said

    def _save_plot(self) -> None:
        """Draw the run's plot into the results folder, or note that it could not be written."""
        from msrpa_ros.plots.plot import plot  # matplotlib is large, and is needed only now

        with DISK.note_failure(PLOT):
            try:
                plot(self._folder)
            except InputError as error:  # there was no room for it, or for what it shows
                (self._folder / PLOT).unlink(missing_ok=True)
                cause = error.__context__
                raise cause if isinstance(cause, OSError) else OSError(str(error)) from None
