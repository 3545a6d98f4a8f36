"""The clock node: admits the swarm's members, paces its steps, and takes goals, stops and resumes.

members/clock.py has its logic. A clockless run has the operator node in its place.

Publishes:
    tick (msrpa_ros/Tick): Announces each step.
    steering (msrpa_ros/Tick): The ticks with the reference added, with a `goal` reference.
    done (std_msgs/Empty): Says that a finite run is over.
    directive (msrpa_ros/Directive): Whether the swarm may move, and any goals.
    stop_request (std_msgs/String): Passes each stop on to all members.
    stop_report (msrpa_ros/StopReport): Who has confirmed a stop, and what `resume` would do.
    resumed (msrpa_ros/Resume): The stops that are over.
    presence (msrpa_ros/Presence): Finds out whether this node has been launched twice.

Subscribes:
    ack (msrpa_ros/Ack): The members' requests to be admitted, and acknowledgements of steps.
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
    scenario, fingerprint, keys: Which swarm it paces, and its signing keys.
    record: The file that keeps the swarm's state through a restart.
"""

import secrets

from msrpa_ros.members.messages import CLOCK
from msrpa_ros.members.settings import ClockSettings
from msrpa_ros.parameters import factories
from msrpa_ros.parameters.defaults import read_scenario_once
from msrpa_ros.process.searcher import search_aside
from msrpa_ros.ros.member_node import SupervisorNode


class ClockNode(SupervisorNode):
    """The ROS node that paces a lockstep or realtime run, and supervises its stops and goals."""

    def __init__(self, arguments: list[str]) -> None:
        super().__init__(CLOCK, arguments)
        settings = self.read_settings(ClockSettings)
        scenario = read_scenario_once(settings.scenario)
        search_aside(scenario.reference)
        record = self.open_memory(settings.record).read_record()
        clock = factories.make_clock(self.ports, settings, scenario, secrets.randbits, record)
        self.yields_cpu = not scenario.rate  # it then runs flat out, which no robot can follow
        self.supervise(clock.supervisor)

    def read_wall_time(self) -> int:
        """Return the time for the ticks' stamps in nanoseconds: simulated under use_sim_time.

        All other members take their stamps from the ticks, so only this node need follow /clock.
        """
        return self.get_clock().now().nanoseconds if self.sim_time else super().read_wall_time()
