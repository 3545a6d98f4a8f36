"""A lean executor. This is the only file that uses rclpy's private binding.

The stock executor builds a wait set for every wake, and a task and three coroutines for every
message, which is half of an agent's CPU. This one keeps its wait sets and calls plain callbacks
directly; it runs no coroutines. If the binding is not as expected, or MSRPA_EXECUTOR is "stock",
the stock one runs. test/ros/test_rclpy_internals.py names all that this expects of rclpy.

A turn serves each entity that is ready once, so a flooded topic cannot starve another: first the
subscriptions in the order of their creation, so that a timeout sees what has come; then the timers;
then the rest.

Waking costs more than most callbacks do, and more with each entity that is waited for. So a node's
`unhurried` entities, such as its parameter services, do not wake the process. They are served when
a timer is due, just before it. The process's timers start together, so that they share their turns.

In lockstep nothing is gained by waking for each message, since a step needs them all. So a node
that `gives_way` lets the others finish sending before it looks, and takes several in one turn.
Those are the lockstep agents without robots, and a clock node without a `rate`. They also run under
Linux's SCHED_BATCH, so that they wake less often, unless the user has chosen a scheduling policy.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from rclpy.exceptions import InvalidHandle
from rclpy.executors import SingleThreadedExecutor
from rclpy.logging import get_logger

from msrpa_ros.members.ports import BEAT

_Call = Callable[[], object]
#: Further messages a turn for a process with a single subscription, such as a clock's `ack`.
_BURST = 32


class LeanExecutor(SingleThreadedExecutor):
    def __init__(self, nodes: list[Any]) -> None:
        super().__init__(context=nodes[0].context)
        self.lean = os.environ.get("MSRPA_EXECUTOR") != "stock" and all(n.lean for n in nodes)
        self._served, self._in_use, self._changed = nodes, ExitStack(), True
        self._gives_way = all(node.gives_way for node in nodes)
        if self._gives_way:
            _never_preempt()
        nodes[0].create_steady_timer(
            BEAT, lambda: None
        )  # so that the unhurried are served in any process
        for node in nodes:
            self.add_node(node)
        for timer in self._entities("timers"):
            if not timer.is_canceled():
                timer.reset()

    def wake(self) -> None:
        """rclpy calls this whenever a node makes or destroys an entity."""
        self._changed = True
        super().wake()

    def run_until(self, over: Callable[[], bool]) -> None:
        with self._in_use:
            for call in self._due(over) if self.lean else ():
                call()
        while not over():
            self.spin_once()

    def _due(self, over: Callable[[], bool]) -> Iterator[_Call]:
        """Yield the calls to make. It takes from an entity only when the call before is made."""
        try:
            while not over():
                if self._changed:
                    self._gather()
                if self._gives_way:
                    os.sched_yield()
                ready = self._urgent.wait(-1)
                if any(take is _take_time for take, _ in ready):
                    ready[:0] = self._unhurried.wait(0)
                for take, entity in ready:
                    if (not self._changed or _exists(entity)) and (call := take(entity)):
                        yield call
                for subscription in self._burst:
                    if self._changed or not (call := _take_message(subscription)):
                        break
                    yield call
        except (AttributeError, ImportError, NotImplementedError, TypeError) as error:
            self.lean = False
            get_logger("msrpa").info(f"using rclpy's stock executor, at twice the CPU: {error}")

    def _entities(self, kind: str) -> list[Any]:
        return [entity for node in self._served for entity in getattr(node, kind)]

    def _gather(self) -> None:
        """Make the wait sets. What is in them is not freed, even if destroyed, until the next."""
        self._in_use.close()
        self._changed = False
        if self._entities("clients") or self._entities("waitables"):
            raise NotImplementedError("a node is a service's client, or handles QoS events")
        unhurried = set(self._entities("unhurried"))
        entities = [self._entities(kind) for kind in _KINDS]
        urgent = [[entity for entity in each if entity not in unhurried] for each in entities]
        others = [[entity for entity in each if entity in unhurried] for each in entities]
        self._urgent = _WaitSet(self.context, self._in_use, urgent)
        self._unhurried = _WaitSet(self.context, self._in_use, others)
        self._burst = urgent[0] * _BURST if len(urgent[0]) == 1 else []


class _WaitSet:
    """A wait set that is used again and again. `entities` has a list for each of `_KINDS`."""

    def __init__(self, context: Any, in_use: ExitStack, entities: list[list[Any]]) -> None:
        binding: Any = import_module("rclpy.impl.implementation_singleton").rclpy_implementation
        subscriptions, timers, guards, services = map(len, entities)
        self._set = binding.WaitSet(subscriptions, guards, timers, 0, services, 0, context.handle)
        self._additions, self._kinds = [], []
        for (kind, take), each in zip(_KINDS.values(), entities, strict=True):
            for entity in each:
                in_use.enter_context(entity.handle)
                self._additions.append((getattr(self._set, f"add_{kind}"), entity.handle))
            if each:
                self._kinds.append((kind, {e.handle.pointer: (take, e) for e in each}))

    def wait(self, nanoseconds: int) -> list[tuple[Callable[[Any], _Call | None], Any]]:
        """Return the entities that are ready, each after the function that takes its work."""
        if not self._additions:
            return []
        self._set.clear_entities()
        for add, handle in self._additions:
            add(handle)
        self._set.wait(nanoseconds)
        ready = self._set.get_ready_entities
        return [each[pointer] for kind, each in self._kinds for pointer in ready(kind)]


def _never_preempt() -> None:
    """Have this process's threads, those of DDS too, wait their turn for a core when they wake."""
    for thread in Path("/proc/self/task").glob("*"):
        with suppress(OSError):  # it has ended, or a sandbox forbids this
            if os.sched_getscheduler(int(thread.name)) == os.SCHED_OTHER:  # or the user has chosen
                os.sched_setscheduler(int(thread.name), os.SCHED_BATCH, os.sched_param(0))


def _exists(entity: Any) -> bool:
    with suppress(InvalidHandle), entity.handle:
        return True
    return False


def _take_time(timer: Any) -> _Call | None:
    if not timer.handle.is_timer_ready():  # an earlier call has cancelled or reset it
        return None
    timer.handle.call_timer()
    return timer.callback


def _take_message(subscription: Any) -> _Call | None:
    taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
    return taken and partial(subscription.callback, taken[0])


def _take_request(service: Any) -> _Call | None:
    request, header = service.handle.service_take_request(service.srv_type.Request)

    def answer() -> None:
        response = service.callback(request, service.srv_type.Response())
        with suppress(RuntimeError):  # the client has gone
            service.send_response(response, header)

    return None if header is None else answer


#: In the order of serving: a node's name for the entities, the binding's, and what takes the work.
_KINDS: dict[str, tuple[str, Callable[[Any], _Call | None]]] = {
    "subscriptions": ("subscription", _take_message),
    "timers": ("timer", _take_time),
    "guards": ("guard_condition", lambda guard: guard.callback),
    "services": ("service", _take_request),
}
