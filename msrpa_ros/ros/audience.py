"""Holds back the start of a run until the viewers that were launched with it are watching."""

from collections.abc import Iterable

from msrpa_ros.members.ports import to_beats
from msrpa_ros.parameters.viewers import VIEWER_TOPICS, name_viewer_token
from msrpa_ros.process.reservation import reserve
from msrpa_ros.ros.node import SwarmNode

#: The longest that a run waits for its viewers. The clock node's roll call has 30 by default.
_WAIT_SECONDS = 20.0
#: How long a run waits for its viewers before the log says so.
_QUIET_SECONDS = 2.0
#: This package's own nodes, which subscribe to the viewers' topics too.
_OUR_NODES = ("recorder", "viewer")


class Audience:
    """Tracks which of the `viewers`, rviz2 and rqt_plot, the start of a run must still wait for.

    A viewer is open once it subscribes to its topic. While a viewer runs, the launcher holds a lock
    named after the viewer and the results `folder`. So a viewer that has exited is not awaited.
    """

    def __init__(self, node: SwarmNode, viewers: Iterable[str], folder: str) -> None:
        self._node, self._folder, self._beats_left = node, folder, to_beats(_WAIT_SECONDS)
        #: The names of the viewers that the run still waits for.
        self.awaited = [viewer for viewer in viewers if viewer in VIEWER_TOPICS]

    def on_beat(self) -> None:
        """Stop making the run wait for each viewer (RViz or rqt_plot) that has opened or exited.

        After 20 seconds of beats, give up on all that remain, with a warning.
        """
        self.awaited = [viewer for viewer in self.awaited if self._is_opening(viewer)]
        self._beats_left -= 1
        late = " and ".join(self.awaited)
        if late and self._beats_left == to_beats(_WAIT_SECONDS - _QUIET_SECONDS):
            self._node.get_logger().info(f"waiting up to {_WAIT_SECONDS:g} s for {late} to open")
        if late and not self._beats_left:
            self.awaited = []
            self._node.get_logger().warning(f"not waiting for {late} beyond {_WAIT_SECONDS:g} s")

    def _is_opening(self, viewer: str) -> bool:
        """Tell whether rviz2 or rqt_plot is running, but has yet to subscribe to what it shows."""
        if token := reserve(name_viewer_token(self._folder, viewer)):  # so it has exited
            token.close()
            return False
        listeners = self._node.get_subscriptions_info_by_topic(VIEWER_TOPICS[viewer])
        return all(listener.node_name in _OUR_NODES for listener in listeners)
