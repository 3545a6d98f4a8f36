"""Tests each thing that the nodes expect of rclpy beyond its documented interface.

If one of these fails on a new rclpy, its name says what has changed.
"""

import ast
import re

import pytest
from rclpy.exceptions import InvalidHandle
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation as binding
from rclpy.serialization import deserialize_message
from std_msgs.msg import Int32
from std_srvs.srv import Trigger

from msrpa_ros.ros.node import SwarmNode
from support.isolation import ROOT
from support.probe import probing
from support.swarm import PATIENCE, wait_until

SOURCES = {path: path.read_text() for path in (ROOT / "msrpa_ros").rglob("*.py")}


@pytest.fixture
def probe():
    with probing(shared=True) as probe:
        yield probe


@pytest.fixture
def node(probe):
    """A node that no executor serves."""
    node = SwarmNode("unserved", ["--ros-args", "-p", "undeclared:=1"])
    yield node
    node.destroy_node()


def call(probe, service):
    client = probe.create_client(Trigger, service)
    assert client.wait_for_service(PATIENCE)
    return client.call_async(Trigger.Request())


def test_no_code_is_a_coroutine_that_rclpy_would_have_to_run():
    for path, text in SOURCES.items():
        if "rclpy" in text:
            assert not any(isinstance(n, ast.AsyncFunctionDef) for n in ast.walk(ast.parse(text)))
            assert "rclpy.task" not in text, path


def test_only_the_executor_uses_the_binding():
    users = [
        path.name for path, text in SOURCES.items() if re.search(r"rclpy\.impl|\.handle\.", text)
    ]
    assert users == ["executor.py"]


@pytest.mark.parametrize(
    ("kind", "sizes"),
    [
        ("subscription", (1, 0, 0, 0, 0, 0)),
        ("guard_condition", (0, 1, 0, 0, 0, 0)),
        ("timer", (0, 0, 1, 0, 0, 0)),
        ("service", (0, 0, 0, 0, 1, 0)),
    ],
)
def test_a_wait_set_can_be_used_again_and_names_what_is_ready_by_its_pointer(
    node, probe, kind, sizes
):
    entity = {
        "subscription": lambda: node.subscribe(Int32, "topic", lambda _: None),
        "guard_condition": lambda: node.create_guard_condition(lambda: None),
        "timer": lambda: node.create_steady_timer(10**6, lambda: None),
        "service": lambda: node.serve("ask", lambda: (True, "")),
    }[kind]()
    wait_set = binding.WaitSet(*sizes, node.context.handle)

    def ready(seconds):
        wait_set.clear_entities()
        getattr(wait_set, f"add_{kind}")(entity.handle)
        wait_set.wait(seconds * 10**9)
        return list(wait_set.get_ready_entities(kind))

    assert ready(0) == []
    if kind == "subscription":
        probe.connected(Int32, "topic").publish(Int32())
    elif kind == "guard_condition":
        entity.trigger()
    elif kind == "timer":
        entity.timer_period_ns = 1
        entity.reset()
    else:
        call(probe, "ask")
    assert ready(PATIENCE) == [entity.handle.pointer]


@pytest.mark.parametrize("raw", [False, True])
def test_take_message_gives_none_or_a_tuple_that_begins_with_the_message(node, probe, raw):
    subscription = node.subscribe(Int32, "topic", lambda _: None, raw=raw)

    def take():
        return subscription.handle.take_message(subscription.msg_type, subscription.raw)

    assert take() is None
    probe.connected(Int32, "topic").publish(Int32(data=7))
    message = wait_until(take, "the message")[0]
    assert (deserialize_message(message, Int32) if raw else message).data == 7


def test_service_take_request_gives_a_header_that_send_response_takes(node, probe):
    service = node.serve("ask", lambda: (True, ""))

    def header():
        return service.handle.service_take_request(Trigger.Request)[1]

    assert header() is None
    answer = call(probe, "ask")
    service.send_response(Trigger.Response(message="yes"), wait_until(header, "the call"))
    probe.spin_until(answer.done, "the answer")
    assert answer.result().message == "yes"


def test_call_timer_starts_the_next_period_and_leaves_the_callback_to_us(node):
    calls = []
    timer = node.create_steady_timer(1e-9, lambda: calls.append(1))
    wait_until(timer.handle.is_timer_ready, "the timer")
    timer.timer_period_ns = 10**15
    timer.handle.call_timer()
    assert not timer.handle.is_timer_ready() and not calls


def test_a_destroyed_handle_lasts_while_it_is_in_use_and_then_refuses_use(node):
    timer = node.create_steady_timer(1, lambda: None)
    with timer.handle as _:
        handle = timer.handle
        node.destroy_timer(timer)
        assert isinstance(handle.is_timer_ready(), bool)
    with pytest.raises(InvalidHandle), handle:
        pass


def test_a_node_wakes_its_executor_when_it_makes_or_destroys_an_entity(node):
    wakes = []

    class Counting(SingleThreadedExecutor):
        def wake(self):
            wakes.append(1)

    executor = Counting()
    executor.add_node(node)
    for make, destroy in (
        (lambda: node.subscribe(Int32, "topic", lambda _: None), node.destroy_subscription),
        (lambda: node.create_steady_timer(1, lambda: None), node.destroy_timer),
        (lambda: node.create_guard_condition(lambda: None), node.destroy_guard_condition),
        (lambda: node.serve("ask", lambda: (True, "")), node.destroy_service),
    ):
        before = len(wakes)
        entity = make()
        made = len(wakes)
        destroy(entity)
        assert before < made < len(wakes)
    executor.shutdown()


def test_the_stock_executor_answers_through_the_services_send_response(node, probe):
    replies = []
    node.serve_later("ask", replies.append)
    probe.executor.add_node(node)
    answer = call(probe, "ask")
    probe.spin_until(lambda: replies, "the call")
    probe.executor.remove_node(node)
    replies[0]((True, "later"))
    probe.spin_until(answer.done, "the answer")
    assert answer.result().message == "later"


def test_a_node_keeps_undeclared_parameters_in_parameter_overrides(node):
    assert "undeclared" in node._parameter_overrides and not node.has_parameter("undeclared")


def test_a_node_can_be_left_without_qos_event_handlers(node):
    node.advertise(Int32, "topic")
    node.subscribe(Int32, "topic", lambda _: None)
    assert list(node.waitables) == []
