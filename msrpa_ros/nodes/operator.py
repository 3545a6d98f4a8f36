"""The operator node: takes goals, stops and resumes in a run that has no clock node.

It turns each goal into an order for the leaders. members/operator.py has its logic.

Publishes:
    order (msrpa_ros/Order): The latest goal, for whoever watches.
    directive (msrpa_ros/Directive): Whether the swarm may move, and any goals.
    stop_request (std_msgs/String): Passes each stop on to all members.
    stop_report (msrpa_ros/StopReport): Who has confirmed a stop, and what `resume` would do.
    resumed (msrpa_ros/Resume): The stops that are over.
    presence (msrpa_ros/Presence): Finds out whether this node has been launched twice.

Subscribes:
    in_N (msrpa_ros/Broadcast): Each leader's `pulse`, to compare its time with this host's.
    goal_pose (geometry_msgs/PoseStamped): A goal from the user, with a `goal` reference.
    goal_pose_2d (geometry_msgs/PoseStamped): Such a goal, whose z is ignored.
    shape (std_msgs/String): The name of a shape to take, with a `goal` reference.
    status (msrpa_ros/MemberStatus): What each member remembers.
    stop_request (std_msgs/String): A request from anyone to stop, with a reason.
    stop_report (msrpa_ros/StopReport): The members' stops and confirmations.
    resumed (msrpa_ros/Resume): The stops that are over.
    presence (msrpa_ros/Presence): Any second clock node or operator.

Services:
    stop (std_srvs/Trigger): Stops the swarm, and answers with who has confirmed.
    resume (std_srvs/Trigger): Lets a stopped swarm go on.

Parameters:
    scenario, fingerprint, member, keys: Which swarm it supervises, and its signing keys.
    f, eta, frame: The swarm's most liars, steps in a period, and frame.
    clockless, start, rate, periods, operator, realtime, patience, give_up: The run's timing.
    record: The file that keeps the swarm's state through a restart.
"""

import secrets
from functools import partial

from msrpa_ros.members.messages import CLOCK
from msrpa_ros.members.settings import OperatorSettings
from msrpa_ros.parameters import factories
from msrpa_ros.parameters.defaults import fill_member, read_node_scenario
from msrpa_ros.process.searcher import search_aside
from msrpa_ros.ros.member_node import SupervisorNode


class OperatorNode(SupervisorNode):
    """The ROS node that supervises the stops and goals of a clockless run."""

    def __init__(self, arguments: list[str]) -> None:
        super().__init__("operator", arguments)
        # It signs with the clock node's key, and so goes by that member's name.
        settings = self.read_settings(OperatorSettings, partial(fill_member, CLOCK))
        scenario = read_node_scenario(vars(settings))
        search_aside(scenario.reference)
        record = self.open_memory(settings.record).read_record()
        operator = factories.make_operator(self.ports, settings, scenario, secrets.randbits, record)
        self.supervise(operator.supervisor)
