"""The monitor node: publishes the tracking error, diagnostics and markers; writes the results.

It is the one node that knows who is honest, and nothing that it does reaches the agents.
"""

import contextlib
import dataclasses
import time
from functools import partial
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from visualization_msgs.msg import MarkerArray

from msrpa_ros.analysis.score import Period, Scorer
from msrpa_ros.msg import AgentState, TrackingError
from msrpa_ros.nodes.base import scenario_at
from msrpa_ros.nodes.collector import Collector
from msrpa_ros.nodes.diagnostics import diagnose
from msrpa_ros.nodes.drive import ORIGIN, Pose, pose_of
from msrpa_ros.nodes.markers import Scene
from msrpa_ros.nodes.member import Member
from msrpa_ros.nodes.settings import MonitorSettings
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.protocol.references import Steered
from msrpa_ros.protocol.values import as_value
from msrpa_ros.report.recorder import Recorder
from msrpa_ros.report.words import PROGRESS_EVERY, progress, verdict
from msrpa_ros.scenario.names import MONITOR, AgentId

#: Seconds between marker arrays when robots move, and when only setpoints do.
_ROBOT_FRAME, _SETPOINT_FRAME = 0.1, 0.2


class MonitorNode(Member):
    linger = 1  # its publishers live on while it draws the plot

    def __init__(self, arguments: list[str]) -> None:
        super().__init__(MONITOR, arguments)
        settings = self.read_settings(MonitorSettings)
        scenario = scenario_at(settings.scenario)
        self._scenario = scenario = dataclasses.replace(
            scenario, name=settings.title, reference=scenario.own_reference()
        )
        self.course = scenario.reference if isinstance(scenario.reference, Steered) else None
        self._agents = {name: agent for agent, name in scenario.names.items()}
        reporters = {a: name for a, name in scenario.names.items() if a not in scenario.external}
        self._unheard = set(reporters)
        self._collector, self._scorer = Collector(reporters), Scorer(scenario)
        self._scene = Scene(scenario)
        self._reports: dict[AgentId, Outcome] = {}
        self._rejections = dict.fromkeys(reporters, 0)
        self._started = self._last_progress = 0.0
        self._diagnosed = -1.0

        self._errors = self.advertise(TrackingError, "tracking_error", depth=100)
        self._diagnostics = self.advertise(DiagnosticArray, "/diagnostics")
        self._markers = self.advertise(MarkerArray, "markers", depth=2)
        for agent, name in reporters.items():
            self.subscribe(AgentState, f"{name}/state", partial(self._on_state, agent), depth=1000)
            if settings.robots:
                topic, on_odom = f"{name}/{scenario.robots.odom}", partial(self._on_odom, agent)
                self.subscribe(Odometry, topic, on_odom, depth=1, reliable=False)
        self.every(_ROBOT_FRAME if settings.robots else _SETPOINT_FRAME, self._draw)
        self.enrol(settings, reporters.values())
        self._folder = Path(settings.out)
        self._recorder = Recorder(scenario, self._folder)

    def on_roll_call(self) -> bool:
        return not self._unheard

    def on_step(self) -> None:
        self._started = self._started or time.monotonic()
        self._collector.clock_says(self.tick.period, self.tick.done)
        self._record()

    on_done = on_step

    def on_beat(self) -> None:
        self._collector.wait_a_beat(self.patience)
        self._record()
        if self._scorer.summary.periods and (
            time.monotonic() - self._diagnosed >= 0.9 or self.tick.done
        ):
            self._diagnosed = time.monotonic()
            facts = self._reports, self._rejections, self.ack.lost, self.get_namespace()
            array = diagnose(self._scenario, *facts)
            array.header.stamp = self.get_clock().now().to_msg()
            self._diagnostics.publish(array)

    def busy(self) -> bool:
        return self._collector.behind

    def _on_state(self, agent: AgentId, state: Any) -> None:
        if not self.genuine(state, self._scenario.names[agent]):
            return
        self._unheard.discard(agent)
        dimension = self._scenario.dimension
        outcome = Outcome(
            as_value(state.value, dimension) or (),
            as_value(state.accepted, dimension),
            {
                self._agents[lie.agent]: as_value(lie.value, dimension) or ()
                for lie in state.lies
                if lie.agent in self._agents
            },
            state.conflict,
            state.rejected,
        )
        self._collector.add(agent, state.period, outcome)
        self._record()

    def _record(self) -> None:
        summary = self._scorer.summary
        for number, reports in self._collector.whole_periods():
            self._reports = reports
            period = self._scorer.score(number, reports)
            self._recorder.add(period)
            self._scene.update(period, reports)
            for agent, outcome in reports.items():
                self._rejections[agent] += outcome.rejected
            if number:
                summary.updates_per_second = summary.periods / (time.monotonic() - self._started)
            self._announce(period)

    def _announce(self, period: Period) -> None:
        error = TrackingError(period=period.number, error=period.error, missed=period.missed)
        error.header.stamp = self.tick.header.stamp
        self._errors.publish(error)
        if time.monotonic() - self._last_progress >= PROGRESS_EVERY:
            self._last_progress = time.monotonic()
            self.get_logger().info(progress(self._scenario, period))
            self._recorder.summarize(self._scorer.summary)

    def _on_odom(self, agent: AgentId, odometry: Any) -> None:
        origin = Pose(*self._scenario.robots.origins.get(agent, ORIGIN))
        if pose := pose_of(odometry):
            self._scene.poses[agent] = origin.compose(pose)

    def _draw(self) -> None:
        if self._markers.get_subscription_count():
            self._markers.publish(self._scene.markers(self.get_clock().now().to_msg()))

    def close(self) -> None:
        summary = self._scorer.summary
        summary.complete = self.tick.done and not self.busy()
        summary.rejected += self.rejected
        self._recorder.close(summary)
        if summary.final_error is None:
            return
        from msrpa_ros.report.plot import plot

        plot(self._folder)
        with contextlib.suppress(BrokenPipeError):  # whoever started us may be gone
            print(verdict(self._scenario, summary, self._folder, on_ros=True), flush=True)
