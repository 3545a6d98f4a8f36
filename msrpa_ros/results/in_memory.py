"""The results that `simulate` and `compare` return."""

from dataclasses import dataclass, field
from pathlib import Path

from msrpa_ros.formats.graph import AgentId
from msrpa_ros.protocol.values import Value
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scoring.score import Summary, on_track

#: Seconds since the start, and where each robot is then.
Frame = tuple[float, dict[AgentId, Pose]]


@dataclass(frozen=True)
class Simulation:
    """A simulated run. `errors` and `states` have an entry for each period, from 0, the start."""

    summary: Summary
    errors: list[float]
    states: list[dict[AgentId, Value]]
    #: For each step of the robots, if there were any: the time in seconds, and their poses.
    poses: list[Frame] = field(default_factory=list)
    scenario: Scenario | None = None
    #: Where the results were saved, if they were.
    folder: Path | None = field(default=None, compare=False)
    #: Like `poses`, but where the robots believed that they were, if their odometry drifted.
    beliefs: list[Frame] = field(default_factory=list)


@dataclass(frozen=True)
class Tracking:
    """How one method did. `errors` has the tracking error of each period, from 0."""

    method: str
    errors: list[float]
    #: The error that the scenario's tolerance allows. Periods within it count as exact.
    error_bound: float = 0.0
    #: The weight of a follower's own estimate that did best, if several were tried.
    own_weight: float | None = None

    @property
    def settled_error(self) -> float:
        """The mean error over the second half of the run."""
        half = self.errors[(len(self.errors) + 1) // 2 :]
        return sum(half) / len(half)

    @property
    def exact_periods(self) -> int:
        return sum(on_track(error, self.error_bound) for error in self.errors[1:])
