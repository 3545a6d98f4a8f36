"""Every topic that a member of the swarm publishes or subscribes to.

CONTRIBUTING.md has the steps for adding one.
"""

from typing import NamedTuple

from msrpa_ros.members import messages


class Topic(NamedTuple):
    """A topic's name, message type and quality of service."""

    name: str
    #: The type of its messages: a class of messages.py.
    kind: type
    depth: int = 10
    #: Whether a subscriber has a lost message sent again.
    reliable: bool = True
    #: Whether a subscriber that comes late still gets the last message.
    latched: bool = False
    #: Whether the topic mostly has no subscriber, so that looking for one is cheaper than sending.
    on_demand: bool = False

    def add_number(self, number: int) -> "Topic":
        """Return a copy of the topic with a number after its name, such as `in_3`."""
        return self._replace(name=f"{self.name}_{number}")


# An agent's own, in its namespace.

#: The agent's votes.
BROADCAST = Topic("broadcast", messages.Broadcast, 32)
#: `out_0`, `out_1`, ...: in place of `broadcast`, a two-faced liar's votes for each listener.
OUT = Topic("out", messages.Broadcast, 32)
#: `in_0`, `in_1`, ...: the in-neighbours' votes, or for a leader without a clock, their pulses.
IN = Topic("in", messages.Broadcast, 32)
#: Without a clock: the step that the agent is in, so that others can check their time by it.
PULSE = Topic("pulse", messages.Broadcast)
#: To the monitor: how each period ended.
STATE = Topic("state", messages.AgentState, 100)
#: With keys, to the monitor: how each period ended, and the proofs of any lies.
TESTIMONY = Topic("testimony", messages.Testimony, 100)
#: Where the agent's robot is to drive.
SETPOINT = Topic("setpoint", messages.StampedPose)
#: What a leader that senses has measured, with any sensor's QoS.
TARGET = Topic("target", messages.StampedPose, reliable=False)
#: To the robot's controller: whether the swarm is stopped.
STOP_NOTICE = Topic("stop_notice", messages.StopNotice, 1, latched=True)
#: From the robot's controller: the stop notice that it has obeyed.
STOP_CONFIRMATION = Topic("stop_confirmation", messages.StopNotice)
#: Lets a process find a duplicate of itself from a second launch. The supervisor has one too.
PRESENCE = Topic("presence", messages.Presence, reliable=False)
#: Says that a finite run is over. The swarm's namespace has one too.
DONE = Topic("done", messages.Empty)

# The swarm's, in its namespace.

#: From a person: where the swarm is to go.
GOAL_POSE = Topic("goal_pose", messages.StampedPose)
#: A goal whose z means nothing, as from RViz's goal tool. A swarm that flies keeps its height.
GOAL_POSE_2D = Topic("goal_pose_2d", messages.StampedPose)
#: From a person: the name of the shape that the formation is to take.
SHAPE = Topic("shape", messages.Text)
#: The clock node's steps.
TICK = Topic("tick", messages.Tick, 32)
#: The clock node's steps with a `goal` reference in them. Its leaders take this as their `tick`.
STEERING = Topic("steering", messages.Tick, 32)
#: To the clock node: a request to join, a sign of life, or the end of a step.
ACK = Topic("ack", messages.Ack)
#: From the supervisor: whether the swarm may move. It is repeated, so a lost one is not resent,
#: which would hold up fresher ones.
DIRECTIVE = Topic("directive", messages.Directive, 32, reliable=False)
#: To the supervisor: the members' answers to its directives. They are repeated too.
STATUS = Topic("status", messages.MemberStatus, reliable=False)
#: From anyone, to every member: stop.
STOP_REQUEST = Topic("stop_request", messages.StopRequest)
#: From each member that is stopped, again and again: which stops hold it.
STOP_REPORT = Topic("stop_report", messages.StopReport, reliable=False)
#: From the supervisor: which stops are over. It is repeated for whoever still reports one.
RESUMED = Topic("resumed", messages.Resume, reliable=False)
#: Without a clock: the latest order, for whoever watches. Leaders have it from the directive.
ORDER = Topic("order", messages.Order)

#: The topics between the supervisor and the other members.
SUPERVISION = (DIRECTIVE, STATUS, STOP_REQUEST, STOP_REPORT, RESUMED)
#: The swarm's topics that agents use. They are remapped from each agent's namespace.
SHARED = (TICK, ACK, *SUPERVISION)
