"""A node in the test's own process, to watch a swarm and to talk to it."""

import time
from contextlib import contextmanager

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions

from support.swarm import PATIENCE


class Probe(Node):
    """A node with its own executor, which spins only while the test waits for something."""

    def __init__(self, context):
        super().__init__("probe", context=context, start_parameter_services=False)
        self._spinner = SingleThreadedExecutor(context=context)
        self._spinner.add_node(self)

    def collect(self, kind, topic, latched=False):
        """Return a list that gets the topic's messages while the probe spins."""
        messages, qos = [], QoSProfile(depth=1000)
        if latched:
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        self.create_subscription(kind, topic, lambda message: messages.append(message), qos)
        return messages

    def spin_until(self, condition, what, seconds=PATIENCE):
        """Spin until `condition()` is true, and return its result. On a timeout, name `what`."""
        deadline = time.monotonic() + seconds
        while not (result := condition()):
            assert time.monotonic() < deadline, f"waited {seconds} s in vain for {what}"
            self._spinner.spin_once(timeout_sec=0.02)
        return result

    def connected(self, kind, topic, listeners=1):
        """Return a new publisher, once it has at least `listeners` subscribers."""
        publisher = self.create_publisher(kind, topic, 100)
        self.spin_until(lambda: publisher.get_subscription_count() >= listeners, topic)
        return publisher

    def ask(self, send):
        """Return a service's answer to `send()`, which is repeated until one comes.

        A server drops its answer if it has not yet discovered the client.
        """
        calls = [send()]
        timer = self.create_timer(1.0, lambda: calls.append(send()))
        done = self.spin_until(lambda: [call for call in calls if call.done()], "an answer")
        self.destroy_timer(timer)
        return done[0].result()

    def listening(self):
        """Return {namespace of an agent node: the topics that it subscribes to}."""
        return {
            space: {topic for topic, _ in self.get_subscriber_names_and_types_by_node(name, space)}
            for name, space in self.get_node_names_and_namespaces()
            if name == "agent"
        }


@contextmanager
def probing(shared=False):
    """Start rclpy, and yield a Probe.

    If `shared`, other nodes that the test makes are in the probe's DDS participant.
    """
    context = None if shared else rclpy.Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    probe = Probe(context or rclpy.get_default_context())
    try:
        yield probe
    finally:
        nodes = probe.executor.get_nodes()
        probe.executor.shutdown()
        for node in nodes:
            node.destroy_node()
        rclpy.shutdown(context=context)


def position(message):
    """Return x, y and z from a PoseStamped or an Odometry."""
    at = getattr(message.pose, "pose", message.pose).position
    return at.x, at.y, at.z
