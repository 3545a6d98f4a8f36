"""The viewer node: serves to a browser what RViz would show, and passes its clicks on."""

import os
import sys
import time
from collections import deque
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rclpy.serialization import deserialize_message
from std_msgs.msg import String
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from msrpa_ros.members.messages import MONITOR
from msrpa_ros.msg import TrackingError
from msrpa_ros.parameters.defaults import scenario_at
from msrpa_ros.parameters.viewers import ViewerSettings
from msrpa_ros.protocol.values import Value
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.ros import diagnostics
from msrpa_ros.ros.conversions import put_pose
from msrpa_ros.ros.markers import shapes_in
from msrpa_ros.ros.node import SwarmNode
from msrpa_ros.ros.stops import StopCaller
from msrpa_ros.view.browser.local_server import ADDRESS, start_server, stop_server
from msrpa_ros.view.browser.page import BrowserView
from msrpa_ros.view.scene import Scene

_REFRESH = 0.2  # seconds
#: Refreshes without diagnostics after which the monitor counts as silent.
_PATIENCE = 20
#: Seconds that an open page waits for the verdict at the end. A viewer gets 3 to stop in.
_LAST_WAIT = 2.0
#: Seconds that the stop button waits for a first answer.
_STOP_WAIT = 2.0


class ViewerNode(SwarmNode):
    """It takes all but the verdict at best effort, so that no publisher ever waits for it."""

    lean = False  # it calls services

    def __init__(self, arguments: list[str]) -> None:
        super().__init__("viewer", arguments)
        settings = self.read_settings(ViewerSettings)
        self._scenario = scenario = scenario_at(settings.scenario)
        self._names = [*scenario.names.values(), MONITOR]
        self._clicks: deque[Value] = deque(maxlen=1)
        self._shapes: deque[str] = deque(maxlen=1)
        self._quiet = _PATIENCE + 1

        self._stop = StopCaller(self, _STOP_WAIT)
        self._resume = self.create_client(Trigger, "resume")
        self._presses: deque[str] = deque()
        self._pressed = self.create_guard_condition(self._call)

        self._server = start_server(settings.port)
        self._page = BrowserView(
            self._server,
            scenario,
            settings.title or scenario.name,
            self._clicks.append,
            self._shapes.append,
            self._on_button,
        )
        self._panel = self._page.panel
        self._page.draw(Scene(scenario, signed=True).shapes({}))
        self._goals = self.advertise(PoseStamped, "goal_pose")
        self._shape_topic = self.advertise(String, "shape")
        self.subscribe(MarkerArray, "markers", self._on_markers, 1, reliable=False, raw=True)
        self.subscribe(TrackingError, "tracking_error", self._on_error, reliable=False)
        self.subscribe(DiagnosticArray, diagnostics.TOPIC, self._on_diagnostics, reliable=False)
        self.subscribe(String, "verdict", self._on_verdict, 1, latched=True)
        self.create_steady_timer(_REFRESH, self._refresh)

        port = self._server.get_port()
        taken = f" (port {settings.port} is taken)" if settings.port not in (0, port) else ""
        self.get_logger().info(f"watch the swarm at http://{ADDRESS}:{port}{taken}")
        _open_browser(f"http://{ADDRESS}:{port}")

    def _on_button(self, name: str) -> None:
        self._presses.append(name)
        self._pressed.trigger()

    def _call(self) -> None:
        while self._presses:
            name = self._presses.popleft()
            self._panel.note_answer(False, f"No answer to `{name}` yet.")
            if name == "stop":
                self._stop.begin("`stop` was called")
            elif self._resume.service_is_ready():
                self._resume.call_async(Trigger.Request()).add_done_callback(self._on_answer)
            else:
                why = "no clock node or operator offers `resume`"
                self._panel.note_answer(False, f"NOT DONE: {why}.")

    def _on_answer(self, call: Any) -> None:
        self._panel.note_answer(call.result().success, call.result().message)

    def _on_markers(self, data: bytes) -> None:
        if self._page.watched:
            self._page.draw(shapes_in(deserialize_message(data, MarkerArray)))

    def _on_error(self, error: Any) -> None:
        self._panel.note_error(error.period, error.error)

    def _on_diagnostics(self, array: Any) -> None:
        if statuses := diagnostics.statuses_in(array, self.get_namespace(), self._names):
            self._panel.note_statuses(statuses)
            self._quiet = 0

    def _on_verdict(self, verdict: Any) -> None:
        self._panel.verdict = verdict.data

    @property
    def _live(self) -> bool:
        return self._quiet <= _PATIENCE

    def _refresh(self) -> None:
        self._quiet += 1
        if answer := self._stop.poll():
            self._panel.note_answer(*answer)
        self._panel.refresh(self._live)
        if self._clicks:
            self._send(self._goals, self._goal(*self._clicks.pop()))
        if self._shapes:
            self._send(self._shape_topic, String(data=self._shapes.pop()))

    def _send(self, publisher: Any, message: Any) -> None:
        if not publisher.get_subscription_count():
            self.get_logger().warning("nobody takes goals at present: click again later")
        publisher.publish(message)

    def _goal(self, x: float, y: float, z: float, yaw: float) -> Any:
        goal = PoseStamped()
        goal.header.frame_id = self._scenario.frame
        goal.header.stamp = self.stamp()
        put_pose(Pose(float(x), float(y), yaw), goal.pose)
        goal.pose.position.z = float(z)
        return goal

    def close(self) -> None:
        """Leave the verdict on any open page. After Ctrl-C the monitor is only now giving it."""
        deadline = time.monotonic() + _LAST_WAIT
        try:
            while self._page.watched and self._live and not self._panel.verdict:
                if (left := deadline - time.monotonic()) <= 0:
                    break
                self.executor.spin_once(timeout_sec=left)
            self._panel.close()
        finally:
            stop_server(self._server)


def _open_browser(address: str) -> None:
    """Do so where there is a screen, or BROWSER names a program. It outlives the swarm."""
    if any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
        silent = [(os.POSIX_SPAWN_OPEN, stream, os.devnull, os.O_RDWR, 0) for stream in range(3)]
        command = [sys.executable, "-m", "webbrowser", "-t", address]
        # Our stop signals are blocked, and a child would inherit that.
        os.posix_spawn(
            command[0], command, os.environ, file_actions=silent, setsid=True, setsigmask=()
        )
