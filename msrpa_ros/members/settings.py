"""The members' settings, which are their nodes' ROS parameters.

The plan fills one of these classes in, and the node reads its parameters into the same class. That
object then goes as it is to the member and its schedule.
"""

import math
from dataclasses import dataclass

from msrpa_ros.settings import setting

#: The bounds of a setting that may be any number, even a negative or an infinite one.
_UNBOUNDED = {"least": -math.inf, "finite": False}


@dataclass(frozen=True)
class SharedSettings:
    """The parameters that all members have, including the clock node."""

    scenario: str = setting("A scenario's path or bundled name. It fills in what is not given.", "")
    fingerprint: str = setting("The scenario's hash, by which nodes see that they agree.", "")
    keys: str = setting("Folder of signing keys; empty for none.", "")


@dataclass(frozen=True)
class ClockSettings(SharedSettings):
    """The clock node's parameters. It reads all else from the scenario."""

    record: str = setting("File that keeps the swarm's state through a restart of this node.", "")


@dataclass(frozen=True)
class MemberSettings(SharedSettings):
    """The parameters that an agent, the monitor and the operator have in common."""

    member: str = setting("Its name in the swarm; for an agent, by default its namespace.", "")
    f: int = setting("How many in-neighbours may lie.", 0)
    eta: int = setting("Steps in a period.", 1, least=1)
    frame: str = setting("The swarm's frame.", "map")
    realtime: bool = setting("Whether steps go on without waiting for late neighbours.", False)
    patience: float = setting("Seconds to wait for a neighbour, or for a tick.", 2.0)
    give_up: float = setting("Seconds without a clock before it exits; 0 for never.", 0.0)
    clockless: bool = setting("Whether it counts steps by the system time, from `start`.", False)
    start: float = setting("Without a clock: when period 1 begins, in Unix seconds.", 0.0)
    rate: float = setting("Without a clock: steps a second.", 0.0)
    periods: int = setting("Without a clock: how many periods to run; 0 for no end.", 0)
    operator: bool = setting("Without a clock: whether to wait for the operator's word.", False)

    @property
    def period_length(self) -> float:
        """The seconds that a period lasts; 0 if there is no `rate`."""
        return self.eta / self.rate if self.rate else 0.0

    def to_period(self, step: int) -> int:
        """Return the period that a step belongs to. Both are counted from 1 over the whole run."""
        return (step - 1) // self.eta + 1

    def find_step_after(self, period: int) -> int:
        """Return the number of the first step after `period` has ended."""
        return period * self.eta + 1


@dataclass(frozen=True)
class OperatorSettings(MemberSettings, ClockSettings):
    """The operator node's parameters: any member's, and the file that saves the swarm's state."""


@dataclass(frozen=True)
class AgentSettings(MemberSettings):
    """An agent node's parameters.

    A plan gives an honest follower no `scenario`, so that it cannot know who leads or lies.
    """

    inputs: list[str] = setting("The names of the agents that it hears on in_0, in_1, and so on.")
    input_bound: float = setting("Longest move in a period; 0 for no bound.", 0.0, finite=False)
    reference_speed: float = setting(
        "Longest move that the reference is meant to make. Setpoints may too, despite the bound.",
        0.0,
        **_UNBOUNDED,
    )
    tolerance: float = setting(
        "How far honest leaders may differ; negative if they agree.", -1.0, **_UNBOUNDED
    )
    on_no_quorum: str = setting(
        "What a follower does without a quorum: hold or repeat_input.", "hold"
    )
    initial: list[float] = setting("The state at the start.")
    offset: list[float] = setting("Its place in the formation.")
    radius: float = setting("The formation's radius in metres if it turns, or else 0.", 0.0)
    shape_spans: list[float] = setting(
        "For each further shape, the longest way into it, in metres."
    )
    shape_offsets: list[float] = setting("Its place in each further shape, one after another.")
    robot: bool = setting("Whether a controller must confirm a stop before the agent does.", True)
    links: str = setting("Emulated faults on its inputs, as JSON: [loss, outages, seed].", "")
    memory: str = setting("File that keeps a stop and the last setpoint through a restart.", "")


@dataclass(frozen=True)
class MonitorSettings(MemberSettings):
    """The monitor node's parameters."""

    out: str = setting("Folder for the results; by default a new one in results/.", "")
    title: str = setting("The scenario's name.", "")
    robots: bool = setting("Whether the agents have robots, whose controllers report.", False)
    simulated: bool = setting("Whether those are this package's simulated robots.", False)
    truth: str = setting("Each agent's topic with its robot's true pose; else the scenario's.", "")
    viewers: list[str] = setting(
        "Which of rviz2 and rqt_plot the launcher is opening, to wait for."
    )
