"""Keeps a rehearsal with simulated robots off the topics of real ones.

A simulated robot marks itself by a publisher on `_simulated`, which never sends anything. More
publishers of the robot's odometry or pose than of that mark mean that a real robot is there.

A real robot that listens to `cmd_vel` and publishes neither cannot be told from a recorder, so it
goes unnoticed. A controller whose simulated robot has gone sends one stop, and then nothing.
"""

from std_msgs.msg import Empty

from msrpa_ros.members.ports import BEAT, beats
from msrpa_ros.ros.node import SwarmNode
from msrpa_ros.scenario.read_robots import SIMULATED_MARK

#: Seconds, from finding the simulated robot, in which a node only looks for a real one.
_LOOKING = 1.0


def mark_simulated(node: SwarmNode) -> None:
    """Call before advertising anything else, so that the mark is discovered first."""
    node.advertise(Empty, SIMULATED_MARK, 1)


class Rehearsal:
    """Watches for a real robot on `odom`, and on `pose` if that is the simulated robot's own."""

    def __init__(self, node: SwarmNode, own_pose: bool) -> None:
        self._node = node
        topics = ["odom", "pose"] if own_pose else ["odom"]
        self._topics = list(map(node.resolve_topic_name, topics))
        self._simulated = 0
        self._beats_left = beats(_LOOKING)
        self._timer = node.create_steady_timer(BEAT, self._count_down)
        #: Why the rehearsal must not go on. Once set, it stays.
        self.refusal = ""

    def may_send(self) -> bool:
        """Look at the graph. To be asked before everything that is sent."""
        for topic in self._topics:
            # The order matters: a simulated robot that is counted here is then found marked.
            publishers = self._node.count_publishers(topic)
            if publishers > self._simulated:
                self._simulated = min(self._node.count_publishers(SIMULATED_MARK), 1)
            if publishers > self._simulated:
                self.refusal = self.refusal or (
                    f"refusing to rehearse: a real robot, or another simulator, publishes {topic}: "
                    "rehearse in a namespace or ROS_DOMAIN_ID of your own, "
                    "or drive it with robots:=external"
                )
        # Once the simulated robot has gone, a single publisher can only be a real one.
        marked = self._node.count_publishers(SIMULATED_MARK) > 0
        return marked and not (self._beats_left or self.refusal)

    def _count_down(self) -> None:
        self._beats_left -= self._simulated
        if not self._beats_left:
            self._timer.cancel()
