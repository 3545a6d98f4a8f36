"""Watching and steering a swarm in Gazebo, by the poses that Gazebo itself gives."""

import math
import os
import subprocess
from functools import partial
from itertools import combinations

from geometry_msgs.msg import PoseStamped

from msrpa_ros.process.reservation import get_domain
from support.driving import pose, seconds
from support.isolation import ROOT
from support.probe import position

#: A model as a user might have it.
ROVER = ROOT / "test/fixtures/gazebo/rover.sdf"


class Truth:
    """Follows each robot's `ground_truth`. It shares no code with the monitor."""

    def __init__(self, probe, scenario, prefix=""):
        self._probe, self._scenario, self._prefix = probe, scenario, prefix
        #: Where each robot is, how far it has driven, and the simulated time.
        self.at, self.driven, self.time = {}, dict.fromkeys(scenario.agents, 0.0), 0.0
        #: The least distance that there has been between two robots' centres.
        self.closest = math.inf
        for agent, name in scenario.names.items():
            topic = f"{prefix}/{name}/ground_truth"
            probe.create_subscription(PoseStamped, topic, partial(self._on_pose, agent), 1)
        probe.spin_until(lambda: len(self.at) == len(scenario.agents), "Gazebo")

    def _on_pose(self, agent, message):
        at, self.time = position(message)[:2], seconds(message)
        self.driven[agent] += math.dist(self.at.get(agent, at), at)
        self.at[agent] = at
        if agent == self._scenario.agents[-1]:
            gaps = (math.dist(a, b) for a, b in combinations(self.at.values(), 2))
            self.closest = min([self.closest, *gaps])

    def miss(self, centre):
        """Return how far the worst honest robot is from its place round `centre`."""
        scenario = self._scenario
        honest = set(scenario.agents).difference(scenario.adversaries)
        return max(math.dist(self.at[a], scenario.setpoint(a, centre)[:2]) for a in honest)

    def wait(self, simulated, until=lambda: False):
        """Let simulated seconds pass, or fewer `until` a condition holds. Return whether it did."""
        end = self.time + simulated
        patience = 60 + 10 * simulated
        self._probe.spin_until(lambda: until() or self.time >= end, "simulated time", patience)
        return until()

    def send_goal(self, centre):
        goal = pose(*centre, self._scenario.frame)
        self._probe.connected(PoseStamped, f"{self._prefix}/goal_pose").publish(goal)


def control(request):
    """Ask the swarm's Gazebo for something, such as `pause: true`, as its window's buttons do."""
    types = ["--reqtype", "gz.msgs.WorldControl", "--reptype", "gz.msgs.Boolean"]
    command = ["gz", "service", "-s", "/world/map/control", *types, "--timeout", "20000"]
    environment = os.environ | {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"msrpa_{get_domain()}"}
    answer = subprocess.check_output([*command, "--req", request], env=environment, text=True)
    assert "true" in answer
