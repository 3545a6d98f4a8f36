"""How near the simulated robots of `formation` are to each setpoint, a period later, on DDS.

Times are the messages' stamps. As in avoidance.py, the first 10 s do not count, nor does a setpoint
if a liar's robot has been within 1 m in the 3 s before. It is measured on an idle machine, and
while other processes keep every core busy. `formation.py COMMIT` measures that commit too.
"""

import sys
from collections import defaultdict
from contextlib import nullcontext
from functools import partial

import numpy as np
from geometry_msgs.msg import PoseStamped
from harness import benchmark, environment_of, judge, medians
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message

from msrpa_ros import load_scenario
from support.driving import seconds
from support.probe import position, probing
from support.swarm import Swarm, busy_cores, read_summary
from support.trials import PASSED

SCENARIO = load_scenario("formation")
KINDS = {"odom": Odometry, "setpoint": PoseStamped}


def record(out, env):
    """Return the times and places of each agent's topics. They are decoded after the run."""
    heard, tracks = defaultdict(list), {}
    with probing() as probe:
        for agent, name in SCENARIO.names.items():
            for topic, kind in KINDS.items():
                keep = heard[agent, topic].append
                probe.create_subscription(kind, f"/{name}/{topic}", keep, 1000, raw=True)
        with Swarm("formation", out, "--robots", "simulated", env=env) as swarm:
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


def measure(scratch, env, load):
    """Return the metres within which 95% of setpoints are passed, and the contacts."""
    with load():
        missed = np.quantile(list(errors(record(out := scratch(), env))), 0.95)
    contacts = len(read_summary(out)["contacts"])
    print(f"  {100 * missed:.1f} cm, {contacts} contacts", flush=True)
    return missed, contacts


if __name__ == "__main__":
    with benchmark() as scratch:
        trees = {"now": None} | {name: environment_of(name, scratch()) for name in sys.argv[1:]}
        found = medians({n: partial(measure, scratch, e, nullcontext) for n, e in trees.items()})
        for name, env in trees.items():
            print(f"{name}: {100 * found[name][0]:.1f} cm; and once with busy cores:")
            measure(scratch, env, busy_cores)
        judge("contacts", found["now"][1], most=0)
        judge("metres within which 95% of setpoints are passed", found["now"][0], most=PASSED)
