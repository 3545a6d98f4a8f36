"""How the monitor hears of the robots: from their controllers, and from a source of true poses."""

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
from msrpa_ros.ros.pose_feed import PoseFeed
from msrpa_ros.ros.sim_time import robot_clock
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scoring import robot_score


def robot_report(data: bytes) -> RobotReport | None:
    """Read a serialized RobotState, or return None if it is malformed.

    rclpy would raise in the executor instead, as it does for a text that is not UTF-8.
    """
    if (fields := cdr.decode("msrpa_ros/RobotState", data)) is None:
        return None
    ((seconds, nanoseconds), _), pose, _, holding, fault, blocked = fields
    return RobotReport.of(seconds + nanoseconds / 1e9, pose, holding, fault, blocked)


class RobotWatch:
    """Subscribes to what tells of the robots, and passes it to its `fleet`."""

    def __init__(self, node: SwarmNode, scenario: Scenario, settings: MonitorSettings) -> None:
        self._node, self._read_clock = node, robot_clock(node)
        self.sim_time = node.get_parameter("use_sim_time").value
        self._reading, self._passed, self._began = self._read_clock(), 0.0, math.nan
        #: The agents that may have robots. Other hosts may have some although this one has none.
        self.driven = [agent for agent in scenario.agents if agent not in scenario.external]
        heard = self.driven if settings.robots or scenario.hosts else []
        self._truth = truth = settings.truth or scenario.robots.truth
        self.fleet = RobotTracker(
            self.driven if settings.robots else (), self._no_truth if truth else None
        )
        self._feeds: dict[AgentId, PoseFeed] = {}
        for agent in heard:
            name, on_report = scenario.names[agent], partial(self._on_report, agent)
            node.subscribe(RobotState, f"{name}/robot_state", on_report, 20, False, raw=True)
            if truth:
                listener = partial(self._on_truth, agent)
                feed = PoseFeed.listen(node, f"{name}/{truth}", scenario.frame, listener)
                self._feeds[agent] = feed
        self._external = bool(heard) and not settings.simulated
        #: What the fleet's poses rest on, and the gap below which bodies count as touching.
        self.basis = robot_score.LOCALISER if scenario.robots.pose else robot_score.ODOMETRY
        if truth:
            self.basis = robot_score.TRUTH
        elif settings.simulated:
            self.basis = robot_score.SIMULATED
        self.gap = robot_score.SOLID_GAP if truth and self._external else 0.0

    def now(self) -> float:
        """Return the seconds by the clock that robots move by. It goes on through a reset."""
        before, self._reading = self._reading, self._read_clock()
        self._passed += max(self._reading - before, 0.0) if before else 0.0  # 0 before any /clock
        return self._passed

    def start(self) -> None:
        self._began = self.now()

    def run_time(self) -> float:
        """Return the seconds since `start`, and NaN before it."""
        return self.now() - self._began

    def ignores_simulator(self) -> bool:
        """Tell whether a simulator's time is on offer, while others' robots run on real time."""
        return self._external and not self.sim_time and self._node.count_publishers(CLOCK_TOPIC) > 0

    def _on_report(self, agent: AgentId, data: bytes) -> None:
        if report := robot_report(data):
            self.fleet.hear(agent, report, self.run_time())

    def _on_truth(self, agent: AgentId, pose: Pose, stamp: float) -> None:
        self.fleet.hear_truth(agent, pose, stamp, self.run_time())

    def _no_truth(self, agent: AgentId) -> str:
        why = self._feeds[agent].fault(patient=False, key="robots.truth")
        return f"it cannot be judged without its true pose: {why or f'none comes on {self._truth}'}"
