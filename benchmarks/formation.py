"""How near the simulated robots of `formation` are to each setpoint, a period later, on DDS.

Times are the messages' stamps. As in avoidance.py, the first 10 s do not count, nor does a setpoint
if a liar's robot has been within 1 m in the 3 s before.
"""

from collections import defaultdict

import numpy as np
from geometry_msgs.msg import PoseStamped
from harness import benchmark, judge
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message

from msrpa_ros import load_scenario
from support.driving import seconds
from support.probe import position, probing
from support.swarm import Swarm, read_summary
from support.trials import PASSED

SCENARIO = load_scenario("formation")
KINDS = {"odom": Odometry, "setpoint": PoseStamped}


def record(out):
    """Return the times and places of each agent's topics. They are decoded after the run."""
    heard, tracks = defaultdict(list), {}
    with probing() as probe:
        for agent, name in SCENARIO.names.items():
            for topic, kind in KINDS.items():
                keep = heard[agent, topic].append
                probe.create_subscription(kind, f"/{name}/{topic}", keep, 1000, raw=True)
        with Swarm("formation", out, "--robots", "simulated") as swarm:
            probe.spin_until(lambda: swarm.process.poll() is not None, "the end", 120)
    for (agent, topic), raws in heard.items():
        messages = [deserialize_message(raw, KINDS[topic]) for raw in raws]
        places = [complex(*position(message)[:2]) for message in messages]
        tracks[agent, topic] = np.array(list(map(seconds, messages))), np.array(places)
    return tracks


def errors(tracks):
    period = SCENARIO.eta / SCENARIO.rate
    for agent in set(SCENARIO.agents) - set(SCENARIO.adversaries):
        sent, setpoints = (each[round(10 / period) : -2] for each in tracks[agent, "setpoint"])
        times = sent[:, None] + period - np.arange(0, 3, 0.1)
        own = np.interp(times, *tracks[agent, "odom"])
        liars = np.array([np.interp(times, *tracks[liar, "odom"]) for liar in SCENARIO.adversaries])
        yield from np.abs(own[:, 0] - setpoints)[np.abs(liars - own).min(axis=(0, 2)) > 1]


if __name__ == "__main__":
    with benchmark() as scratch:
        out = scratch()
        missed = np.quantile(list(errors(record(out))), 0.95)
        judge("contacts", len(read_summary(out)["contacts"]), most=0)
        judge("metres within which 95% of setpoints are passed", missed, most=PASSED)
