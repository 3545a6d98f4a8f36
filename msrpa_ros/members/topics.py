"""Every topic that a member of the swarm publishes or subscribes to.

To add one, list it here, and name it in the member's `ports.advertise` or `ports.subscribe`.
"""

from typing import NamedTuple

from msrpa_ros.members import messages


class Topic(NamedTuple):
    name: str
    #: A class of messages.py.
    kind: type
    depth: int = 10
    #: Whether a subscriber has a lost message sent again.
    reliable: bool = True
    #: Whether a subscriber that comes late still gets the last message.
    latched: bool = False
    #: Whether it mostly has no subscriber, so that looking for one is cheaper than sending.
    on_demand: bool = False

    def numbered(self, number: int) -> "Topic":
        return self._replace(name=f"{self.name}_{number}")


# An agent's own, in its namespace.

#: Its votes. A two-faced liar has `out_0`, `out_1`, ... instead, one for each listener.
BROADCAST, OUT = (Topic(name, messages.Broadcast, 32) for name in ("broadcast", "out"))
#: `in_0`, `in_1`, ...: its in-neighbours' votes, or for a leader without a clock, their pulses.
IN = Topic("in", messages.Broadcast, 32)
#: Without a clock: the step that it is in.
PULSE = Topic("pulse", messages.Broadcast)
#: How each period ended; and with keys, the same with the proofs of any lies.
STATE = Topic("state", messages.AgentState, 100)
TESTIMONY = Topic("testimony", messages.Testimony, 100)
SETPOINT = Topic("setpoint", messages.StampedPose)
#: What a leader that senses has measured, with any sensor's QoS.
TARGET = Topic("target", messages.StampedPose, reliable=False)
#: To its robot's controller: whether the swarm is stopped. And the controller's answer.
STOP_NOTICE = Topic("stop_notice", messages.StopNotice, 1, latched=True)
STOP_CONFIRMATION = Topic("stop_confirmation", messages.StopNotice)
#: Between a process and its double from a second launch. The supervisor has one too.
PRESENCE = Topic("presence", messages.Presence, reliable=False)
#: A finite run is over. The swarm has one too.
DONE = Topic("done", messages.Empty)

# The swarm's, in its namespace.

GOAL_POSE = Topic("goal_pose", messages.StampedPose)
#: A goal whose z means nothing, as from RViz's goal tool. A swarm that flies keeps its height.
GOAL_POSE_2D = Topic("goal_pose_2d", messages.StampedPose)
SHAPE = Topic("shape", messages.Text)
#: The clock's steps. Leaders of a `goal` reference take `steering` as their `tick`.
TICK, STEERING = (Topic(name, messages.Tick, 32) for name in ("tick", "steering"))
ACK = Topic("ack", messages.Ack)
#: From the supervisor, and to it. Both are repeated, so a lost one holds up no fresher one.
DIRECTIVE = Topic("directive", messages.Directive, 32, reliable=False)
STATUS = Topic("status", messages.MemberStatus, reliable=False)
#: From anyone, to every member: stop. And the members' answers, which are repeated.
STOP_REQUEST = Topic("stop_request", messages.StopRequest)
STOP_REPORT = Topic("stop_report", messages.StopReport, reliable=False)
#: From the supervisor: these stops are over. It is repeated for whoever still reports one.
RESUMED = Topic("resumed", messages.Resume, reliable=False)
#: Without a clock: the latest order, for whoever watches. Leaders have it from the directive.
ORDER = Topic("order", messages.Order)

#: Those of the swarm's that agents use. They are remapped from each agent's namespace.
SUPERVISION = (DIRECTIVE, STATUS, STOP_REQUEST, STOP_REPORT, RESUMED)
SHARED = (TICK, ACK, *SUPERVISION)
