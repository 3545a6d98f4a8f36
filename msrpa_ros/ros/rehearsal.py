"""Keeps a rehearsal, which is a run with simulated robots, off the topics of real robots.

A simulated robot marks itself by a publisher on `_simulated`, which never sends anything. More
publishers of the robot's odometry or pose than of that mark mean that a real robot is there.

A real robot that listens to `cmd_vel` and publishes neither cannot be told from a recorder, so it
goes unnoticed. A controller whose simulated robot has gone sends one stop, and then nothing.
"""

from msrpa_ros.members.ports import BEAT, to_beats
from msrpa_ros.ros.node import SwarmNode
from msrpa_ros.scenario.read_robots import SIMULATED_MARK

#: How long a node sends nothing, and only looks for a real robot, after finding the simulated one.
_LOOK_SECONDS = 1.0


class Rehearsal:
    """Tells a node in a rehearsal whether it may publish without disturbing a real robot.

    It watches the ROS graph for a publisher of `odom` other than the simulated robot. With
    `own_pose`, which says that the simulated robot publishes `pose`, it watches that topic too.
    """

    def __init__(self, node: SwarmNode, own_pose: bool) -> None:
        self._node = node
        topics = ["odom", "pose"] if own_pose else ["odom"]
        self._topics = list(map(node.resolve_topic_name, topics))
        self._simulated = 0
        self._beats_left = to_beats(_LOOK_SECONDS)
        self._timer = node.create_steady_timer(BEAT, self._count_down)
        #: Why the rehearsal must not go on, or "" while it may. Once set, it stays.
        self.refusal = ""

    def may_send(self) -> bool:
        """Tell whether the node may publish: its simulated robot is there, and no real one is.

        Ask before each message that is sent. For a second after the simulated robot is found, the
        answer is still False, so that a real one has time to be discovered. Finding a real robot
        puts an error message in `refusal`, and the answer then stays False.
        """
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
        """Count one beat off the second in which a node stays silent and looks for a real robot.

        That second begins once the simulated robot has been discovered.
        """
        self._beats_left -= self._simulated
        if not self._beats_left:
            self._timer.cancel()
