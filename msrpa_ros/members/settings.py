"""Each node's ROS parameters. The plan fills these in, and the node declares and reads them."""

from dataclasses import dataclass, field
from typing import Any


def about(text: str, default: Any = None) -> Any:
    """Describe a parameter. One without a default is a list."""
    if default is None:
        return field(default_factory=list, metadata={"about": text})
    return field(default=default, metadata={"about": text})


@dataclass(frozen=True)
class SharedSettings:
    scenario: str = about("A scenario's path or bundled name. It fills in what is not given.", "")
    fingerprint: str = about("Hash of the scenario. Members that have one must have the same.", "")
    keys: str = about("Folder of signing keys; empty for none.", "")


@dataclass(frozen=True)
class ClockSettings(SharedSettings):
    record: str = about("File that keeps the swarm's state through a restart of this node.", "")


@dataclass(frozen=True)
class MemberSettings(SharedSettings):
    member: str = about("Its name, and its key's. An agent's default is from its namespace.", "")
    f: int = about("How many inputs may lie.", 0)
    eta: int = about("Steps in a period.", 1)
    frame: str = about("The swarm's frame.", "map")
    realtime: bool = about("Whether it waits for nobody.", False)
    patience: float = about("Seconds to wait for a neighbour, or for a tick.", 2.0)
    give_up: float = about("Seconds without a clock before it exits; 0 for never.", 0.0)
    clockless: bool = about("Whether it keeps its own time, by the next three.", False)
    start: float = about("Without a clock: when period 1 begins, in Unix seconds.", 0.0)
    rate: float = about("Without a clock: steps a second.", 0.0)
    periods: int = about("Without a clock: how many periods to run; 0 for no end.", 0)
    operator: bool = about("Without a clock: whether to wait for the operator's word.", False)


@dataclass(frozen=True)
class OperatorSettings(MemberSettings, ClockSettings):
    pass


@dataclass(frozen=True)
class AgentSettings(MemberSettings):
    """A plan gives an honest follower no `scenario`, so it cannot know who leads or lies."""

    inputs: list[str] = about("Whose key, and whose name in reports, in_0, in_1, ... have.")
    input_bound: float = about("Longest move in a period; 0 for no bound.", 0.0)
    reference_speed: float = about(
        "Longest move that the reference is meant to make. Setpoints may too, despite the bound.",
        0.0,
    )
    tolerance: float = about("How far honest leaders may differ; negative if they agree.", -1.0)
    on_no_quorum: str = about("hold or repeat_input.", "hold")
    initial: list[float] = about("The state at the start.")
    offset: list[float] = about("Its place in the formation.")
    radius: float = about("What a value's cosine and sine are scaled by; 0 if it has none.", 0.0)
    shape_spans: list[float] = about("What the share of each further shape is scaled by.")
    shape_offsets: list[float] = about("Its place in each further shape, one after another.")
    robot: bool = about("Whether a controller must confirm a stop before the agent does.", True)
    links: str = about("Emulated faults on its inputs, as JSON: [loss, outages, seed].", "")
    memory: str = about("File that keeps a stop and the last setpoint through a restart.", "")


@dataclass(frozen=True)
class MonitorSettings(MemberSettings):
    out: str = about("Folder for the results; by default a new one in results/.", "")
    title: str = about("The scenario's name.", "")
    robots: bool = about("Whether the agents have robots, whose controllers report.", False)
    simulated: bool = about("Whether those are this package's simulated robots.", False)
    truth: str = about("Each agent's topic with its robot's true pose; else the scenario's.", "")
    viewers: list[str] = about("Which of rviz2 and rqt_plot the launcher is opening, to wait for.")
