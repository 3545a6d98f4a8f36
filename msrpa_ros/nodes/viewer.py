"""The viewer node: serves to a browser what RViz would show, and passes the user's clicks on.

Its resume button calls the service `resume` of the clock node or operator.

Publishes:
    goal_pose (geometry_msgs/PoseStamped): A goal that the user has clicked.
    shape (std_msgs/String): The name of a shape that the user has chosen.
    stop_request (std_msgs/String): Stops the swarm when the user presses the stop button.

Subscribes:
    markers (visualization_msgs/MarkerArray): The scene to draw.
    tracking_error (msrpa_ros/TrackingError): The error to plot.
    /diagnostics (diagnostic_msgs/DiagnosticArray): The status of the swarm and of each agent.
    verdict (std_msgs/String): The verdict, once the run has ended.
    stop_report (msrpa_ros/StopReport): The confirmations of its request to stop.

Services:
    None.

Parameters:
    scenario, title: The scenario that is running, and its name on the page.
    port: The port on 127.0.0.1 at which it serves the page.
"""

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
from msrpa_ros.parameters.defaults import read_scenario_once
from msrpa_ros.parameters.viewers import ViewerSettings
from msrpa_ros.protocol.values import Value
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.ros import diagnostics
from msrpa_ros.ros.conversions import write_pose
from msrpa_ros.ros.markers import read_shapes
from msrpa_ros.ros.node import SwarmNode
from msrpa_ros.ros.stops import StopCaller
from msrpa_ros.view.browser.local_server import ADDRESS, start_server, stop_server
from msrpa_ros.view.browser.page import BrowserView
from msrpa_ros.view.scene import Scene

#: The time between refreshes of the page's panel.
_REFRESH_SECONDS = 0.2
#: How many refreshes may pass without diagnostics before the monitor counts as silent.
_SILENT_REFRESHES = 20
#: How long an open page waits for the verdict at the end. The launcher gives a viewer 3 s to stop.
_VERDICT_WAIT_SECONDS = 2.0
#: How long the stop button waits for a first answer.
_STOP_WAIT_SECONDS = 2.0


class ViewerNode(SwarmNode):
    """The ROS node that serves the browser page of a run.

    It subscribes to all but the verdict at best effort, so that no publisher ever waits for it.
    """

    lean = False  # it calls services

    def __init__(self, arguments: list[str]) -> None:
        super().__init__("viewer", arguments)
        settings = self.read_settings(ViewerSettings)
        scenario = read_scenario_once(settings.scenario)
        self._frame = scenario.frame
        self._names = [*scenario.names.values(), MONITOR]
        self._clicks: deque[Value] = deque(maxlen=1)
        self._shapes: deque[str] = deque(maxlen=1)
        self._quiet = _SILENT_REFRESHES + 1  # refreshes since the monitor was last heard

        self._stop = StopCaller(self, _STOP_WAIT_SECONDS)
        self._resume = self.create_client(Trigger, "resume")
        self._presses: deque[str] = deque()
        self._pressed = self.create_guard_condition(self._handle_presses)

        self._server = start_server(settings.port)
        title = settings.title or scenario.name
        self._page = BrowserView(
            self._server, scenario, title, self._clicks.append, self._shapes.append, self._on_button
        )
        self._panel = self._page.panel
        self._page.draw(Scene(scenario, signed=True).draw({}))
        self._goals = self.advertise(PoseStamped, "goal_pose")
        self._shape_topic = self.advertise(String, "shape")
        self.subscribe(MarkerArray, "markers", self._on_markers, 1, reliable=False, raw=True)
        self.subscribe(TrackingError, "tracking_error", self._on_error, reliable=False)
        self.subscribe(DiagnosticArray, diagnostics.TOPIC, self._on_diagnostics, reliable=False)
        self.subscribe(String, "verdict", self._on_verdict, 1, latched=True)
        self.create_steady_timer(_REFRESH_SECONDS, self._refresh)

        port = self._server.get_port()
        taken = f" (port {settings.port} is taken)" if settings.port not in (0, port) else ""
        self.get_logger().info(f"watch the swarm at http://{ADDRESS}:{port}{taken}")
        _open_browser(f"http://{ADDRESS}:{port}")

    def _on_button(self, name: str) -> None:
        """Queue a press of the button `stop` or `resume`. The web server's thread calls this."""
        self._presses.append(name)
        self._pressed.trigger()

    def _handle_presses(self) -> None:
        """Request a stop, or call the service `resume`, for each queued press of a button."""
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
        """Show on the page the result of a finished call of `resume`."""
        self._panel.note_answer(call.result().success, call.result().message)

    def _on_markers(self, data: bytes) -> None:
        if self._page.watched:
            self._page.draw(read_shapes(deserialize_message(data, MarkerArray)))

    def _on_error(self, error: Any) -> None:
        self._panel.note_error(error.period, error.error)

    def _on_diagnostics(self, array: Any) -> None:
        if statuses := diagnostics.read_statuses(array, self.get_namespace(), self._names):
            self._panel.note_statuses(statuses)
            self._quiet = 0

    def _on_verdict(self, verdict: Any) -> None:
        self._panel.verdict = verdict.data

    @property
    def _monitor_is_live(self) -> bool:
        """Whether the monitor's diagnostics have come within the last few seconds."""
        return self._quiet <= _SILENT_REFRESHES

    def _refresh(self) -> None:
        """Update the status panel of the browser page, and pass on what the user has asked for.

        That means publishing any newly clicked goal or chosen formation shape, and repeating a
        request to stop that the swarm has yet to confirm.
        """
        self._quiet += 1
        if answer := self._stop.poll():
            self._panel.note_answer(*answer)
        self._panel.refresh(self._monitor_is_live)
        if self._clicks:
            self._send(self._goals, self._make_goal(*self._clicks.pop()))
        if self._shapes:
            self._send(self._shape_topic, String(data=self._shapes.pop()))

    def _send(self, publisher: Any, message: Any) -> None:
        """Publish the user's goal or choice of formation shape, and warn if nobody subscribes."""
        if not publisher.get_subscription_count():
            self.get_logger().warning("nobody takes goals at present: click again later")
        publisher.publish(message)

    def _make_goal(self, x: float, y: float, z: float, yaw: float) -> Any:
        """Return a clicked position and heading as a PoseStamped in the swarm's frame."""
        goal = PoseStamped(header=self.make_header(self._frame))
        write_pose(Pose(float(x), float(y), yaw), goal.pose)
        goal.pose.position.z = float(z)
        return goal

    def close(self) -> None:
        """Wait briefly for the verdict, show it on any open page, and stop the web server.

        After Ctrl-C, the monitor is only now giving its verdict.
        """
        deadline = time.monotonic() + _VERDICT_WAIT_SECONDS
        try:
            while self._page.watched and self._monitor_is_live and not self._panel.verdict:
                if (left := deadline - time.monotonic()) <= 0:
                    break
                self.executor.spin_once(timeout_sec=left)
            self._panel.close()
        finally:
            stop_server(self._server)


def _open_browser(address: str) -> None:
    """Open `address` in a web browser, if there is a screen or BROWSER names a program.

    The browser outlives the swarm.
    """
    if any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
        silent = [(os.POSIX_SPAWN_OPEN, stream, os.devnull, os.O_RDWR, 0) for stream in range(3)]
        command = [sys.executable, "-m", "webbrowser", "-t", address]
        # Our stop signals are blocked, and a child would inherit that.
        os.posix_spawn(
            command[0], command, os.environ, file_actions=silent, setsid=True, setsigmask=()
        )
