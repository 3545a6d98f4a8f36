"""The results that `simulate` and `compare` return."""

from dataclasses import dataclass, field
from pathlib import Path

from msrpa_ros.formats.graph import AgentId
from msrpa_ros.protocol.values import Value
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scoring.score import Summary, is_on_track

#: Seconds since the start, and where each robot is then.
Frame = tuple[float, dict[AgentId, Pose]]


@dataclass(frozen=True)
class Simulation:
    """The results of a run in memory, as `simulate` returns them. `plot` can draw them.

    Attributes:
        summary: The outcome of the whole run.
        errors: The tracking error of each period, from period 0, which is the start.
        states: Every agent's state in each period, from period 0.
        poses: For each step of any simulated robots: the time in seconds, and each agent's pose.
        scenario: The scenario as it ran.
        folder: Where the results were saved, or None if they were not.
        beliefs: Like `poses`, but where the robots believed they were, if their odometry drifted.

    >>> from msrpa_ros import load_scenario, simulate
    >>> run = simulate(load_scenario("paper_unbounded", periods=3))
    >>> run.errors[1:], len(run.states), run.poses, run.folder
    ([0.0, 0.0, 0.0], 4, [], None)
    """

    summary: Summary
    errors: list[float]
    states: list[dict[AgentId, Value]]
    poses: list[Frame] = field(default_factory=list)
    scenario: Scenario | None = None
    folder: Path | None = field(default=None, compare=False)
    beliefs: list[Frame] = field(default_factory=list)


@dataclass(frozen=True)
class Tracking:
    """How well the followers tracked the leaders under one algorithm, or rule, in `compare`.

    Attributes:
        method: The rule's name, such as "MS-RPA".
        errors: The tracking error of each period, from period 0, which is the start.
        error_bound: The error that the scenario's tolerance allows; 0 without a tolerance.
        own_weight: The best weight of a follower's own estimate, or None if only one was tried.

    >>> result = Tracking("mine", errors=[4.0, 2.0, 1.0, 0.0])
    >>> result.exact_periods, result.settled_error
    (1, 0.5)
    """

    method: str
    errors: list[float]
    error_bound: float = 0.0
    own_weight: float | None = None

    @property
    def settled_error(self) -> float:
        """The mean tracking error over the second half of the run."""
        half = self.errors[(len(self.errors) + 1) // 2 :]
        return sum(half) / len(half)

    @property
    def exact_periods(self) -> int:
        """How many periods after the start had an error of 0, or one within `error_bound`."""
        return sum(is_on_track(error, self.error_bound) for error in self.errors[1:])
