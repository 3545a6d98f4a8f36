"""The agent node: one leader, follower or adversary.

It votes with its in-neighbours on where the swarm should be, and gives its robot a setpoint. Only
remapping says who its in-neighbours are. members/agent.py has its logic.

Publishes:
    broadcast (msrpa_ros/Broadcast): Its vote.
    out_N (msrpa_ros/Broadcast): In place of `broadcast`, a two-faced liar's vote to each listener.
    pulse (msrpa_ros/Broadcast): The step that it is in, if there is no clock node.
    setpoint (geometry_msgs/PoseStamped): Where its robot should go.
    state (msrpa_ros/AgentState): Its report to the monitor after each period.
    testimony (msrpa_ros/Testimony): That report with the proofs of any lies, if it has `keys`.
    stop_notice (msrpa_ros/StopNotice, latched): Tells its controller why the swarm is stopped.
    presence (msrpa_ros/Presence): Finds out whether this agent has been launched twice.
    done (std_msgs/Empty): Says that a finite run is over.
    SWARM/ack (msrpa_ros/Ack): Asks the clock node, if any, to admit it, and acknowledges steps.
    SWARM/status (msrpa_ros/MemberStatus): Tells the clock node or operator what it remembers.
    SWARM/stop_report (msrpa_ros/StopReport): Says that it has stopped.

Subscribes:
    in_N (msrpa_ros/Broadcast): The votes or pulses of each of its `inputs`.
    target (geometry_msgs/PoseStamped): Its measurement, if it leads with a `topic` reference.
    stop_confirmation (msrpa_ros/StopNotice): Its controller's answer to a stop, if it has a robot.
    presence (msrpa_ros/Presence): Any second process of the same agent.
    SWARM/tick (msrpa_ros/Tick): The steps of the clock node, if there is one.
    SWARM/directive (msrpa_ros/Directive): Whether the swarm may move, and any goals.
    SWARM/stop_request (std_msgs/String): A request from anyone to stop, with a reason.
    SWARM/resumed (msrpa_ros/Resume): The stops that are over.
    SWARM/stop_report (msrpa_ros/StopReport): Other members' stops, if there is no clock node.
    SWARM/status (msrpa_ros/MemberStatus): Other leaders' goals, if it leads without a clock node.

Services:
    None.

Parameters:
    scenario, fingerprint, member, keys: Which swarm it is in, its name, and its signing keys.
    inputs, f, eta, tolerance, on_no_quorum: Whom it hears, and how it counts their votes.
    initial, input_bound, reference_speed, frame: Where it starts, and how fast it may move.
    offset, radius, shape_spans, shape_offsets: Its place in the formation.
    realtime, patience, give_up: How long it waits for its neighbours and the clock node.
    clockless, start, rate, periods, operator: Its timing without a clock node.
    robot: Whether a controller must confirm its stops.
    links: Emulated faults on its inputs.
    memory: The file that keeps a stop and its last setpoint through a restart.
"""

import secrets
from functools import partial

from msrpa_ros.members import topics
from msrpa_ros.members.settings import AgentSettings
from msrpa_ros.parameters import factories
from msrpa_ros.parameters.defaults import fill_agent, read_node_scenario
from msrpa_ros.process.searcher import search_aside
from msrpa_ros.ros.member_node import MemberNode

#: The names of the topics that lie in the swarm's namespace, and not in the agent's.
_SHARED = {topic.name for topic in topics.SHARED}


class AgentNode(MemberNode):
    """The ROS node of one leader, follower or adversary, as its parameters describe it."""

    def __init__(self, arguments: list[str]) -> None:
        super().__init__("agent", arguments)
        settings = self.read_settings(AgentSettings, partial(fill_agent, self.get_namespace()))
        scenario = read_node_scenario(vars(settings)) if settings.scenario else None
        member = factories.make_agent(self.ports, settings, scenario, secrets.randbits)
        search_aside(member.source.course)
        self._member, self.memory = settings.member, lambda: member.guard.memory
        self.yields_cpu = member.waits and not settings.robot
        self.connect()
        sizes = len(settings.offset), len(settings.initial)
        self.react(member.guard.recall, self.open_memory(settings.memory).read_guard(*sizes))

    def locate(self, topic: str) -> list[str]:
        """Return the ROS name under which the agent uses `topic`, as a list of one.

        The agent's own topics keep their names. Those that the whole swarm shares, such as `tick`,
        are one namespace up, unless they are remapped or follow a remapping of `ack`.
        """
        if topic not in _SHARED or self.is_remapped(topic):
            return [topic]
        if (found := super().locate(topic)) != [topic]:
            return found
        swarm = self.get_namespace().removesuffix(f"/{self._member}").rstrip("/")
        return [self.name_beside(topic, topics.ACK) or f"{swarm}/{topic}"]
