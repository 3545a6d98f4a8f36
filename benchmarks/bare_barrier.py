"""The floor for lockstep: rclpy nodes that only tick, broadcast and ack on the paper's graph.

They serve the swarm's 90 edges, since leaders do not listen, on rclpy's stock executor, without
parameter services, rosout or QoS event handlers. `bare_barrier.py N` is agent N, and 0 the clock,
which prints "ready" and then its steps a second.
"""

import os
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_msgs.msg import UInt64

AGENTS, LEADERS, REACH, STEPS = 14, 5, 5, 400


class Bare(Node):
    def __init__(self, number: int, says: list[str]) -> None:
        quiet = [Parameter("start_type_description_service", value=False)]
        super().__init__(
            f"bare_{number}",
            start_parameter_services=False,
            enable_rosout=False,
            parameter_overrides=quiet,
        )
        events = PublisherEventCallbacks(use_default_callbacks=False)
        self.out = [self.create_publisher(UInt64, t, 32, event_callbacks=events) for t in says]

    def listen(self, topic: str, callback: Callable[[Any], None]) -> None:
        events = SubscriptionEventCallbacks(use_default_callbacks=False)
        self.create_subscription(UInt64, topic, callback, 32, event_callbacks=events)


class Agent(Bare):
    def __init__(self, number: int) -> None:
        super().__init__(number, [f"broadcast_{number}", "ack"])
        self.heard: Counter[int] = Counter()
        self.listen("tick", self.on_tick)
        self.hops = {*range(-REACH, REACH + 1)} - {0} if number > LEADERS else set()
        for hop in self.hops:
            self.listen(f"broadcast_{(number - 1 + hop) % AGENTS + 1}", self.count)

    def on_tick(self, step: Any) -> None:
        self.out[0].publish(step)
        self.count(step)

    def count(self, step: Any) -> None:
        self.heard[step.data] += 1
        if self.heard[step.data] == len(self.hops) + 1:
            del self.heard[step.data]
            self.out[1].publish(step)


class Clock(Bare):
    def __init__(self) -> None:
        super().__init__(0, ["tick"])
        self.step = self.acks = self.first = 0
        self.started = 0.0
        self.listen("ack", self.on_ack)
        self.retry = self.create_timer(0.5, self.tick)  # until one step gets through whole

    def tick(self) -> None:
        self.step, self.acks = self.step + 1, 0
        self.out[0].publish(UInt64(data=self.step))

    def on_ack(self, step: Any) -> None:
        self.acks += step.data == self.step
        if self.acks < AGENTS:
            return
        if not self.first:
            self.retry.cancel()
            print("ready", flush=True)
            self.first, self.started = self.step, time.perf_counter()
        if self.step < self.first + STEPS:
            self.tick()
        else:
            print(STEPS / (time.perf_counter() - self.started), flush=True)


def measure() -> tuple[float, float]:
    """Run it, with a process for each node. Return its steps a second, and its memory in MB."""
    import psutil  # not at the top, where it would add to the nodes' memory

    from support.swarm import memory

    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    nodes = [
        subprocess.Popen([sys.executable, __file__, str(number)], stdout=subprocess.PIPE, env=env)
        for number in range(AGENTS + 1)
    ]
    try:
        assert nodes[0].stdout and nodes[0].stdout.readline() == b"ready\n"
        size = memory(psutil.Process(node.pid) for node in nodes)
        return float(nodes[0].stdout.readline()), size
    finally:
        for node in nodes:
            node.kill()
            node.communicate()


if __name__ == "__main__":
    rclpy.init()
    rclpy.spin(Agent(int(sys.argv[1])) if int(sys.argv[1]) else Clock())
