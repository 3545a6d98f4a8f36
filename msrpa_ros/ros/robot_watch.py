"""The monitor's subscriptions to the robots: their controllers' reports, and any true poses."""

import math
from functools import partial

from rclpy.time_source import CLOCK_TOPIC

from msrpa_ros.formats.graph import AgentId
from msrpa_ros.health.robot_tracker import RobotReport, RobotTracker
from msrpa_ros.members.settings import MonitorSettings
from msrpa_ros.msg import RobotState
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.ros import cdr
from msrpa_ros.ros.node import SwarmNode
from msrpa_ros.ros.pose_feed import PoseFeed, listen_for_poses
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scoring import robot_score


def read_robot_report(data: bytes) -> RobotReport | None:
    """Read a serialized RobotState, or return None if it is malformed.

    If rclpy deserialized it, a text that is not UTF-8 would raise in the executor.
    """
    if (fields := cdr.decode("msrpa_ros/RobotState", data)) is None:
        return None
    ((seconds, nanoseconds), _), pose, _, holding, fault, blocked = fields
    return RobotReport.from_fields(seconds + nanoseconds / 1e9, pose, holding, fault, blocked)


class RobotWatch:
    """The monitor's subscriptions to each robot's `robot_state`, and to any ground-truth pose.

    What arrives goes to the attribute `fleet`, which tracks every robot's pose and faults. This
    class also gives the monitor the seconds that have passed, which are simulated ones under
    use_sim_time.
    """

    def __init__(self, node: SwarmNode, scenario: Scenario, settings: MonitorSettings) -> None:
        self._node = node
        self._reading, self._passed, self._began = node.read_clock(), 0.0, math.nan
        #: The agents that may have robots. Other hosts may have some although this one has none.
        self.driven = [agent for agent in scenario.agents if agent not in scenario.external]
        heard = self.driven if settings.robots or scenario.hosts else []
        self._truth = truth = settings.truth or scenario.robots.truth
        expected = self.driven if settings.robots else ()
        self.fleet = RobotTracker(expected, self._explain_missing_truth if truth else None)
        self._feeds: dict[AgentId, PoseFeed] = {}
        for agent in heard:
            name, on_report = scenario.names[agent], partial(self._on_report, agent)
            node.subscribe(RobotState, f"{name}/robot_state", on_report, 20, False, raw=True)
            if truth:
                topic, listener = f"{name}/{truth}", partial(self._on_truth, agent)
                self._feeds[agent] = listen_for_poses(node, topic, scenario.frame, listener)
        self._external = bool(heard) and not settings.simulated
        #: What the robots' poses rest on, such as odometry or the truth.
        self.basis = robot_score.LOCALISER if scenario.robots.pose else robot_score.ODOMETRY
        if truth:
            self.basis = robot_score.TRUTH
        elif settings.simulated:
            self.basis = robot_score.SIMULATED
        #: The gap in metres below which two bodies count as touching.
        self.gap = robot_score.SOLID_GAP if truth and self._external else 0.0

    def read_time(self) -> float:
        """Return the seconds since this object was made: simulated ones under use_sim_time.

        The result never decreases, even if a simulator is reset.
        """
        before, self._reading = self._reading, self._node.read_clock()
        self._passed += max(self._reading - before, 0.0) if before else 0.0  # 0 before any /clock
        return self._passed

    def start(self) -> None:
        """Note the present time as the start of the run, from which `read_run_time` counts."""
        self._began = self.read_time()

    def read_run_time(self) -> float:
        """Return the seconds since the run's first step began, or NaN before that."""
        return self.read_time() - self._began

    def ignores_simulator(self) -> bool:
        """Tell whether the user seems to run a simulator of their own, and forgot use_sim_time.

        That is so if /clock is published, the parameter is off, and the robots are not this
        package's simulated ones.
        """
        node = self._node
        return self._external and not node.sim_time and node.count_publishers(CLOCK_TOPIC) > 0

    def _on_report(self, agent: AgentId, data: bytes) -> None:
        if report := read_robot_report(data):
            self.fleet.hear(agent, report, self.read_run_time())

    def _on_truth(self, agent: AgentId, pose: Pose, stamp: float) -> None:
        self.fleet.hear_truth(agent, pose, stamp, self.read_run_time())

    def _explain_missing_truth(self, agent: AgentId) -> str:
        """Return the fault to show for an agent whose robot's true pose does not come."""
        why = self._feeds[agent].diagnose(patient=False, key="robots.truth")
        return f"it cannot be judged without its true pose: {why or f'none comes on {self._truth}'}"
