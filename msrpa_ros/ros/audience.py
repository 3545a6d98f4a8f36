"""Holds back the start of a run until the viewers that were launched with it are watching."""

from collections.abc import Iterable

from msrpa_ros.members.ports import beats
from msrpa_ros.parameters.viewers import VIEWER_TOPICS, viewer_token
from msrpa_ros.process.reservation import reserve
from msrpa_ros.ros.node import SwarmNode

#: Seconds that the run waits at most. The clock node's roll call takes up to 30 by default.
_PATIENCE = 20.0
#: Seconds for which it waits without saying so.
_QUIET = 2.0
#: Our own nodes that subscribe to the viewers' topics.
_OURS = ("recorder", "viewer")


class Audience:
    """The viewers that have yet to open. The launcher holds a token for each while it lives."""

    def __init__(self, node: SwarmNode, viewers: Iterable[str], folder: str) -> None:
        self._node, self._folder, self._beats_left = node, folder, beats(_PATIENCE)
        self.awaited = [viewer for viewer in viewers if viewer in VIEWER_TOPICS]

    def on_beat(self) -> None:
        self.awaited = [viewer for viewer in self.awaited if self._is_opening(viewer)]
        self._beats_left -= 1
        late = " and ".join(self.awaited)
        if late and self._beats_left == beats(_PATIENCE - _QUIET):
            self._node.get_logger().info(f"waiting up to {_PATIENCE:g} s for {late} to open")
        if late and not self._beats_left:
            self.awaited = []
            self._node.get_logger().warning(f"not waiting for {late} beyond {_PATIENCE:g} s")

    def _is_opening(self, viewer: str) -> bool:
        if token := reserve(viewer_token(self._folder, viewer)):  # so it has exited
            token.close()
            return False
        listeners = self._node.get_subscriptions_info_by_topic(VIEWER_TOPICS[viewer])
        return all(listener.node_name in _OURS for listener in listeners)
