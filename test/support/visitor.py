"""A probe on another host of a test's network: an operator, a sensor, or a stranger.

`visit` runs this file there, and returns an object whose methods are those of `Visitor`.
"""

import json
import select
import subprocess
import sys
from collections import defaultdict, deque
from functools import partial
from importlib import import_module

from rclpy.qos import qos_profile_sensor_data
from std_srvs.srv import Trigger

from support.isolation import ROOT
from support.probe import position, probing


def visit(network, host, prefix=()):
    """It looks for others both by multicast and as their static peer."""
    env = network.environment(ROS_AUTOMATIC_DISCOVERY_RANGE="SUBNET")
    env["PYTHONPATH"] += f":{ROOT / 'test'}"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [*prefix, sys.executable, "-m", __name__]
    return _Remote(network.spawn(host, *command, env=env, **pipes))


class _Remote:
    def __init__(self, process):
        self._process = process

    def __getattr__(self, method):
        def call(*arguments):
            print(json.dumps([method, arguments]), file=self._process.stdin, flush=True)
            return json.loads(self._process.stdout.readline())

        return call


class Visitor:
    def __init__(self, probe):
        self._probe, self._rounds = probe, 0
        self._tapes, self._recorders = defaultdict(partial(deque, maxlen=1000)), {}
        self._publishers, self._messages, self._clients, self._watched = {}, {}, {}, {}
        probe.create_timer(0.05, self._send)

    def keep_sending(self, topic, kind, fields):
        """Send this message in every round. `fields` are such as {"pose.position.x": 1.0}."""
        message = _type(kind)()
        for path, value in fields.items():
            *parents, name = path.split(".")
            holder = message
            for parent in parents:
                holder = getattr(holder, parent)
            setattr(holder, name, value)
        self._publisher(topic, kind)
        self._messages[topic] = message

    def stop_sending(self):
        self._messages.clear()

    def keep_calling(self, service):
        self._clients[service] = self._probe.create_client(Trigger, service)

    def record(self):
        """Record every topic that it knows of. Return those on which something has come."""
        for topic, (kind, *_) in self._probe.get_topic_names_and_types():
            if topic not in self._recorders:
                keep = partial(lambda tape, data: tape.append(data), self._tapes[topic, kind])
                self._recorders[topic] = self._probe.create_subscription(
                    _type(kind), topic, keep, qos_profile_sensor_data, raw=True
                )
        return [topic for (topic, _), tape in self._tapes.items() if tape]

    def stop_recording(self):
        for recorder in self._recorders.values():
            self._probe.destroy_subscription(recorder)

    def replay(self):
        """From now on, send some of each recording in every round, and start over at its end."""
        for topic, kind in self._tapes:
            self._publisher(topic, kind)

    def rounds(self):
        return self._rounds

    def reached(self):
        """Return the topics on which somebody listens to it, and the services that it can call."""
        topics = [topic for topic, p in self._publishers.items() if p.get_subscription_count()]
        return topics + [
            name for name, client in self._clients.items() if client.service_is_ready()
        ]

    def positions(self, topic, kind):
        """Return x and y from the messages that have come since it was last asked."""
        if topic not in self._watched:
            self._watched[topic] = self._probe.collect(_type(kind), topic)
        messages = self._watched[topic]
        found = [position(message)[:2] for message in messages]
        messages.clear()
        return found

    def _publisher(self, topic, kind):
        if topic not in self._publishers:
            self._publishers[topic] = self._probe.create_publisher(_type(kind), topic, 10)

    def _send(self):
        self._rounds += 1
        for (topic, _), tape in self._tapes.items():
            for _ in range(3 if tape and topic in self._publishers else 0):
                self._publishers[topic].publish(tape[0])
                tape.rotate(-1)
        for topic, message in self._messages.items():
            if topic == "/clock":
                message.clock.sec += 1
            self._publishers[topic].publish(message)
        for client in self._clients.values():
            client.call_async(Trigger.Request())


def _type(name):
    package, *_, kind = name.split("/")
    return getattr(import_module(f"{package}.msg"), kind)


if __name__ == "__main__":
    with probing() as probe:
        visitor = Visitor(probe)
        while True:
            probe.spin_until(lambda: select.select([sys.stdin], [], [], 0)[0], "a call", 600)
            method, arguments = json.loads(sys.stdin.readline())
            print(json.dumps(getattr(visitor, method)(*arguments)), flush=True)
