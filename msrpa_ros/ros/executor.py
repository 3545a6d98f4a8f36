"""An executor that needs half the CPU of rclpy's. Only this file uses rclpy's private binding.

The stock executor builds a wait set for every wake, and a task and three coroutines for every
message, which is half of an agent's CPU. This one keeps its wait sets and calls plain callbacks
directly; it runs no coroutines. If the binding is not as expected, or MSRPA_EXECUTOR is "stock",
the stock one runs. test/ros/test_rclpy_internals.py names all that this expects of rclpy.

A turn serves each entity that is ready once, so a flooded topic cannot starve another: first the
subscriptions in the order of their creation, so that a timeout sees what has come; then the timers;
then the rest.

Waking costs more than most callbacks do, and more with each entity that is waited for. So a node's
`low_priority` entities, such as its parameter services, do not wake the process. They are served
when a timer is due, just before it. The process's timers start together, so that they share turns.

In lockstep nothing is gained by waking for each message, since a step needs them all. So a node
that `yields_cpu` lets the others finish sending before it looks, and takes several in one turn.
Such nodes are the lockstep agents without robots, and a clock node without a `rate`. They also run
under Linux's SCHED_BATCH, so that they wake less often, unless the user has chosen a policy.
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

#: A callback with its arguments bound, ready to be called.
_Call = Callable[[], object]
#: How many more messages a turn takes if the process has one urgent subscription, such as `ack`.
_BURST_MESSAGES = 32


class LeanExecutor(SingleThreadedExecutor):
    """A single-threaded executor for one process's `nodes`, which needs less CPU than rclpy's.

    It reuses its wait sets, where rclpy's executor builds a new one for every wait.
    """

    def __init__(self, nodes: list[Any]) -> None:
        super().__init__(context=nodes[0].context)
        #: Whether the lean loop is in use. It turns False when the stock executor takes over.
        self.lean = os.environ.get("MSRPA_EXECUTOR") != "stock" and all(n.lean for n in nodes)
        self._served, self._in_use, self._changed = nodes, ExitStack(), True
        self._yields_cpu = all(node.yields_cpu for node in nodes)
        if self._yields_cpu:
            _use_batch_scheduling()
        # Low-priority entities are served when a timer is due, so every process needs a timer.
        nodes[0].create_steady_timer(BEAT, lambda: None)
        for node in nodes:
            self.add_node(node)
        for timer in self._list_entities("timers"):
            if not timer.is_canceled():
                timer.reset()

    def wake(self) -> None:
        """End the current wait, and have the wait sets rebuilt before the next one.

        rclpy calls this whenever a node makes or destroys an entity.
        """
        self._changed = True
        super().wake()

    def run_until(self, is_over: Callable[[], bool]) -> None:
        """Run the nodes' callbacks until `is_over()` is true. It is asked before each wait."""
        with self._in_use:
            for call in self._take_calls(is_over) if self.lean else ():
                call()
        while not is_over():
            self.spin_once()

    def _take_calls(self, is_over: Callable[[], bool]) -> Iterator[_Call]:
        """Wait for messages, timers and requests, and yield their callbacks until `is_over()`.

        The caller must run each callback before it asks for the next. If the nodes or this version
        of rclpy need something that this loop lacks, it ends early and sets `lean` to False, so
        that rclpy's stock executor takes over.
        """
        try:
            while not is_over():
                if self._changed:
                    self._build_wait_sets()
                if self._yields_cpu:
                    os.sched_yield()
                ready = self._urgent.wait(-1)
                if any(take is _take_timer for take, _ in ready):
                    ready[:0] = self._low_priority.wait(0)
                for take, entity in ready:
                    if (not self._changed or _is_alive(entity)) and (call := take(entity)):
                        yield call
                for subscription in self._burst:
                    if self._changed or not (call := _take_message(subscription)):
                        break
                    yield call
        except (AttributeError, ImportError, NotImplementedError, TypeError) as error:
            self.lean = False
            get_logger("msrpa").info(f"using rclpy's stock executor, at twice the CPU: {error}")

    def _list_entities(self, kind: str) -> list[Any]:
        """Return all the served nodes' entities of one `kind`, such as "timers"."""
        return [entity for node in self._served for entity in getattr(node, kind)]

    def _build_wait_sets(self) -> None:
        """Build the two wait sets for the nodes' subscriptions, timers, guards and services.

        One has the entities that wake the process. The other has those that the nodes list as
        `low_priority`, which are served only when a timer is due. An entity in a set is not freed,
        even if it is destroyed, until the sets are built again.
        """
        self._in_use.close()
        self._changed = False
        if self._list_entities("clients") or self._list_entities("waitables"):
            raise NotImplementedError("a node is a service's client, or handles QoS events")
        low_priority = set(self._list_entities("low_priority"))
        entities = [self._list_entities(kind) for kind in _KINDS]
        urgent = [[entity for entity in each if entity not in low_priority] for each in entities]
        others = [[entity for entity in each if entity in low_priority] for each in entities]
        self._urgent = _WaitSet(self.context, self._in_use, urgent)
        self._low_priority = _WaitSet(self.context, self._in_use, others)
        self._burst = urgent[0] * _BURST_MESSAGES if len(urgent[0]) == 1 else []


class _WaitSet:
    """An rcl wait set that is built once and waited on many times.

    `entities` is four lists: the subscriptions, timers, guard conditions and services to wait for.
    Their handles stay valid until `in_use` is closed.
    """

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
        """Wait up to `nanoseconds` until a subscription, timer or other entity is ready.

        With -1, wait for ever. Return a pair (function, entity) for each entity that is ready.
        Given the entity, the function returns the callback to run, or None if there is nothing to
        do.
        """
        if not self._additions:
            return []
        self._set.clear_entities()
        for add, handle in self._additions:
            add(handle)
        self._set.wait(nanoseconds)
        ready = self._set.get_ready_entities
        return [each[pointer] for kind, each in self._kinds for pointer in ready(kind)]


def _use_batch_scheduling() -> None:
    """Put this process's threads, DDS's too, under SCHED_BATCH.

    A thread that wakes then waits its turn for a core, and does not preempt another process.
    """
    for thread in Path("/proc/self/task").glob("*"):
        with suppress(OSError):  # it has ended, or a sandbox forbids this
            if os.sched_getscheduler(int(thread.name)) == os.SCHED_OTHER:  # or the user has chosen
                os.sched_setscheduler(int(thread.name), os.SCHED_BATCH, os.sched_param(0))


def _is_alive(entity: Any) -> bool:
    """Tell whether a subscription, timer or other entity has not been destroyed."""
    with suppress(InvalidHandle), entity.handle:
        return True
    return False


def _take_timer(timer: Any) -> _Call | None:
    """Start a due timer's next period and return its callback, or None if it is not due."""
    if not timer.handle.is_timer_ready():  # an earlier call has cancelled or reset it
        return None
    timer.handle.call_timer()
    return timer.callback


def _take_message(subscription: Any) -> _Call | None:
    """Take one message, and return the subscription's callback bound to it; None if none waits."""
    taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
    return taken and partial(subscription.callback, taken[0])


def _take_request(service: Any) -> _Call | None:
    """Take one request, and return a function that answers it, or None if none waits."""
    request, header = service.handle.service_take_request(service.srv_type.Request)

    def answer() -> None:
        response = service.callback(request, service.srv_type.Response())
        with suppress(RuntimeError):  # the client has gone
            service.send_response(response, header)

    return None if header is None else answer


#: The kinds of entity, in the order of serving. Each key is the node's attribute that lists them.
#: Each value is the binding's name for the kind, and the function that takes an entity's work.
_KINDS: dict[str, tuple[str, Callable[[Any], _Call | None]]] = {
    "subscriptions": ("subscription", _take_message),
    "timers": ("timer", _take_timer),
    "guards": ("guard_condition", lambda guard: guard.callback),
    "services": ("service", _take_request),
}
