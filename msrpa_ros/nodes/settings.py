"""Each node's ROS parameters. The plan fills these in, and the node declares and reads them."""

from dataclasses import dataclass, field
from typing import Any


def _about(text: str, default: Any = None) -> Any:
    if default is None:
        return field(default_factory=list, metadata={"about": text})
    return field(default=default, metadata={"about": text})


@dataclass(frozen=True)
class ClockSettings:
    scenario: str = _about("Path of the resolved scenario.", "")
    fingerprint: str = _about("Hash of the scenario. All members must have the same.", "")
    keys: str = _about("Folder of signing keys; empty for none.", "")


@dataclass(frozen=True)
class MemberSettings(ClockSettings):
    member: str = _about("The name that it has with the clock, and that its key has.", "")
    realtime: bool = _about("Whether the clock waits for nobody.", False)
    patience: float = _about("Seconds to wait for a neighbour, or for a tick.", 2.0)
    give_up: float = _about("Seconds without a clock before it exits; 0 for never.", 0.0)


@dataclass(frozen=True)
class AgentSettings(MemberSettings):
    """An honest follower gets no `scenario`, so it cannot know who leads or lies."""

    inputs: list[str] = _about("Whose key, and whose name in reports, in_0, in_1, ... have.")
    f: int = _about("How many inputs may lie.", 0)
    eta: int = _about("Steps in a period.", 1)
    input_bound: float = _about("Longest move in a period; 0 for no bound.", 0.0)
    on_no_quorum: str = _about("hold or repeat_input.", "hold")
    initial: list[float] = _about("The state at the start.")
    offset: list[float] = _about("Its place in the formation.")
    frame: str = _about("Frame of the setpoint.", "map")
    links: str = _about("Emulated faults on its inputs, as JSON: [loss, outages, seed].", "")


@dataclass(frozen=True)
class MonitorSettings(MemberSettings):
    out: str = _about("Folder for the results.", "")
    title: str = _about("The scenario's name.", "")
    robots: bool = _about("Whether to draw robots where their odometry says.", False)


@dataclass(frozen=True)
class RecorderSettings:
    bag: str = _about("Folder to write the bag to.", "")
    topics: list[str] = _about("What to record.")
    types: list[str] = _about("The type of each topic, as package/msg/Name.")


@dataclass(frozen=True)
class DriveSettings:
    max_speed: float = _about("Metres a second.", 0.8)
    max_turn_rate: float = _about("Radians a second.", 3.0)
    stamped: bool = _about("Whether cmd_vel is a TwistStamped rather than a Twist.", False)
    origin: list[float] = _about("x, y and yaw of the odometry's origin in the swarm's frame.")
    odom_frame: str = _about("Frame of the odometry.", "odom")
    base_frame: str = _about("Frame of the robot.", "base_link")


@dataclass(frozen=True)
class ControllerSettings(DriveSettings):
    setpoint_timeout: float = _about("Seconds after which a setpoint is stale.", 1.0)
    odom_timeout: float = _about("Seconds after which odometry is stale.", 1.0)


@dataclass(frozen=True)
class RobotSettings(DriveSettings):
    start: list[float] = _about("x and y at the start, in the swarm's frame.")
