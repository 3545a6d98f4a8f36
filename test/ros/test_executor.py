"""Tests that the lean executor and rclpy's stock executor serve a node alike."""

import time

import pytest
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Int32
from std_srvs.srv import Trigger

from msrpa_ros.members.ports import Wake
from msrpa_ros.ros.executor import LeanExecutor
from msrpa_ros.ros.member_node import MemberNode
from msrpa_ros.ros.node import SwarmNode
from support.probe import probing
from support.swarm import PATIENCE, wait_until


class Served(SwarmNode):
    def __init__(self):
        super().__init__("served", ["--ros-args", "-p", "use_sim_time:=true"])
        self.loop = LeanExecutor([self])
        # This timer has the condition looked at although nothing comes.
        self.create_steady_timer(0.01, lambda: None)

    def run_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        self.loop.run_until(lambda: condition() or time.monotonic() > deadline)
        assert condition()

    def heard(self, topic, kind=Int32):
        publisher = self.advertise(kind, topic)
        wait_until(publisher.get_subscription_count, topic)
        return publisher


@pytest.fixture
def probe():
    """It shares the node's DDS participant, so each knows at once of the other's endpoints."""
    with probing(shared=True) as probe:
        yield probe


@pytest.fixture(params=["lean", "stock"])
def node(request, monkeypatch, probe):
    monkeypatch.setenv("MSRPA_EXECUTOR", request.param)
    node = Served()
    yield node
    lean = node.loop.lean
    node.loop.shutdown()
    node.destroy_node()
    assert lean == (request.param == "lean" and "falls_back" not in request.node.name)


def test_subscriptions_are_served_in_their_order_and_a_flood_starves_none(node):
    served, publishers = [], {}

    def flood(_):
        served.append("flood")
        publishers["flood"].publish(Int32())

    node.subscribe(Int32, "first", lambda _: served.append("first"))
    node.subscribe(Int32, "flood", flood)
    node.subscribe(
        Int32, "raw", lambda b: served.append(deserialize_message(b, Int32).data), raw=True
    )
    for topic in ("raw", "flood", "first"):
        publishers[topic] = node.heard(topic)
    for topic in ("raw", "flood", "flood", "flood", "first"):
        publishers[topic].publish(Int32(data=7))
    node.run_until(lambda: len(served) > 5)
    assert served[:5] == ["first", "flood", 7, "flood", "flood"]


def test_calls_that_wait_hold_up_nothing_and_each_gets_its_own_answer(node, probe):
    waiting = []
    node.serve_later("wait", waiting.append)
    node.subscribe(Int32, "topic", lambda number: waiting.pop()((True, str(number.data))))
    publisher, client = node.heard("topic"), probe.create_client(Trigger, "wait")
    assert client.wait_for_service(PATIENCE)
    answers = [client.call_async(Trigger.Request()) for _ in range(2)]
    node.run_until(lambda: len(waiting) == 2)
    for number in (7, 8):
        publisher.publish(Int32(data=number))
    node.run_until(lambda: probe.executor.spin_once(0) or all(call.done() for call in answers))
    assert [call.result().message for call in answers] == ["8", "7"]


def test_a_call_wakes_the_node_and_what_has_low_priority_waits_for_a_timer(probe):
    node, served = SwarmNode("sleepy", []), []
    node.serve_later("stop", lambda _: served.append("stop"))
    node.low_priority.append(
        node.subscribe(Int32, "topic", lambda _: served.append("low_priority"))
    )
    publisher, client = probe.connected(Int32, "topic"), probe.create_client(Trigger, "stop")
    assert client.wait_for_service(PATIENCE)
    loop = LeanExecutor([node])
    for timer in node.timers:
        timer.cancel()
    publisher.publish(Int32())
    client.call_async(Trigger.Request())
    loop.run_until(lambda: served)
    node.wake_in(0, lambda: served.append("timer"))
    loop.run_until(lambda: "timer" in served)
    loop.shutdown()
    node.destroy_node()
    assert served == ["stop", "low_priority", "timer"]


def test_a_callback_may_make_and_destroy_entities(node):
    served = []

    def replace(_):
        node.destroy_subscription(old)
        node.subscribe(Int32, "late", lambda _: served.append("late"))
        node.create_steady_timer(0.01, lambda: late.publish(Int32()))

    node.subscribe(Int32, "topic", replace)
    old = node.subscribe(Int32, "topic", lambda _: served.append("old"))
    late, publisher = node.advertise(Int32, "late"), node.advertise(Int32, "topic")
    wait_until(lambda: publisher.get_subscription_count() == 2, "both")
    publisher.publish(Int32())
    node.run_until(lambda: served)
    assert served[0] == "late"


def test_pace_follows_simulated_time_both_ways_and_a_wake_up_comes_once(node):
    paced, woken = [], []
    node.create_ros_timer(1.0, lambda: paced.append(node.get_clock().now().nanoseconds // 10**9))
    node.wake_in(0, lambda: woken.append("replaced"))
    node.wake_in(0.01, lambda: woken.append("once"))
    node.run_until(lambda: woken)
    assert not paced
    clock = node.heard("/clock", Clock)
    for second in (100, 101, 5, 6):
        message = Clock()
        message.clock.sec = second
        clock.publish(message)
        node.run_until(lambda s=second: node.get_clock().now().nanoseconds == s * 10**9)
        node.run_until(lambda s=second: s in paced or s == 5)
    assert (paced, woken) == ([100, 101, 6], ["once"])


def test_it_falls_back_for_qos_events_and_still_serves_services(node, probe):
    def answer(_, response):
        response.message = "answered"
        return response

    clashes = []
    events = SubscriptionEventCallbacks(incompatible_qos=lambda event: clashes.append(event))
    node.create_subscription(Int32, "topic", lambda _: None, 1, event_callbacks=events)
    lossy = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    probe.create_publisher(Int32, "topic", lossy)
    node.create_service(Trigger, "ask", answer)
    client = probe.create_client(Trigger, "ask")
    assert client.wait_for_service(PATIENCE)
    future = client.call_async(Trigger.Request())
    node.create_steady_timer(0.01, lambda: probe.executor.spin_once(0))
    node.run_until(lambda: clashes and future.done())
    assert (future.result().message, clashes[0].total_count) == ("answered", 1)


def test_it_falls_back_in_mid_run_on_what_it_cannot_serve(node):
    futures = []

    def ask():
        client = node.create_client(Trigger, "ask")
        assert client.wait_for_service(PATIENCE)
        futures.append(client.call_async(Trigger.Request()))

    node.create_service(Trigger, "ask", lambda _, response: response)
    node.wake_in(0, ask)
    node.run_until(lambda: futures and futures[0].done())


def test_a_wake_up_counts_from_its_event_however_long_that_takes(node):
    def slow():
        wait_until(lambda: time.monotonic() > driver.ports.now.steady + 0.05, "time to pass")
        driver.ports.emit(Wake(0.05, slow))

    driver = MemberNode("driver", [])
    driver.ports.on_beat.append(slow)
    driver.on_beat()
    (alarm,) = driver.timers
    due = alarm.is_ready()
    driver.destroy_node()
    assert due
